"""Proofs about all solutions, step by step."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import get_args

from ecoepi.analysis.formulas.result import STAR
from ecoepi.analysis.qualitative.result import (
    Bound,
    Decay,
    Extinction,
    FaceReason,
    Finding,
    Invariance,
    LaSalleStep,
    Lyapunov,
    Persistence,
    Planar,
    Target,
    WeightedTotal,
)
from ecoepi.model.arithmetic import Undefined, add, call, divide, multiply, negate, number, power, subtract
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ONE, ZERO, Apply, Comparison, Expr, Number, Power, Relation, Symbol
from ecoepi.model.model import Model
from ecoepi.present.document import Block, Bullets, FormulaList, Math, Paragraph, Table, Text
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections.model import rate_of
from ecoepi.present.sections.naming import assignment, face, free_name, named_state, symbols
from ecoepi.present.wording import Words, joined


def proof_blocks(finding: Finding, say: Words) -> Iterator[Block]:
    writer = _Writer(finding.model, say)
    if finding.eliminated:
        lines = (writer.relation(Symbol(name), "=", tree) for name, tree in finding.eliminated.items())
        yield Paragraph(say("finding.eliminated", equations=say.listed(lines)))
    match finding.proof, finding.target:
        case Invariance() as proof, _:
            yield from writer.invariance(proof)
        case Bound() as proof, _:
            yield from writer.bound(proof)
        case Lyapunov() as proof, Target() as target:
            yield from writer.lyapunov(proof, target)
        case Extinction() as proof, Target() as target:
            yield from writer.extinction(proof, target)
        case Planar() as proof, Target() as target:
            yield from writer.planar(proof, target)
        case Persistence() as proof, _:
            yield from writer.persistence(proof)


class _Writer:
    def __init__(self, model: Model, say: Words) -> None:
        self.model, self.say, self.typeset = model, say, Typesetter(say)

    def relation(self, left: Expr, relation: Relation, right: Expr) -> Math:
        return self.typeset.math(Comparison(left, relation, right))

    def rate(self, name: str) -> Math:
        return rate_of(name, self.model.time)

    def rate_of_sum(self, quantity: Expr) -> Math:
        if isinstance(quantity, Symbol):
            return self.rate(quantity.name)
        own, time = self.typeset.math(quantity), symbol(self.model.time)
        return Math(rf"\frac{{d}}{{d{time.latex}}}\left({own.latex}\right)", f"({own.plain})'")

    def line(self, left: Math, right: Expr, relation: Relation = "=") -> Block:
        return FormulaList([(self.typeset.equation(left, right, relation=relation), "")])

    def invariance(self, proof: Invariance) -> Iterator[Block]:
        say, rough = self.say, proof.regularity == "rough"
        region = say.listed(self.relation(quantity, ">=", ZERO) for quantity in proof.region)
        lines, closing = [], []
        for edge in proof.edges:
            if edge.rate is None:
                closing.append(say("finding.invariance.undefined", name=self.typeset.math(edge.quantity)))
                continue
            where = say("finding.invariance.where", edge=self.relation(edge.quantity, "=", ZERO))
            lines.append((self.typeset.equation(self.rate_of_sum(edge.quantity), edge.rate), where))
        opening = [
            say(f"finding.regularity.{proof.regularity}"),
            say("finding.invariance.region", conditions=region) if proof.region else "",
            say("finding.invariance.edges") if lines else "",
        ]
        closing.append(say("finding.invariance.beyond") if rough else say("finding.invariance.nagumo"))
        if proof.lasting and proof.regularity in ("partial", "rough"):
            closing.append(say("finding.invariance.lasting"))
        yield Paragraph(joined(opening))
        yield from [FormulaList(lines)] if lines else []
        yield Paragraph(joined([*closing, say("finding.invariance.pulses") if self.model.pulses else ""]))

    def bound(self, proof: Bound) -> Iterator[Block]:
        say = self.say
        if proof.invariance.region:
            yield from self.invariance(proof.invariance)
        for k, total in enumerate(proof.totals):
            if total.ceiling:
                yield Paragraph(
                    say("finding.bound.ceiling", total=self.relation(total.quantity, "<=", total.ceiling))
                )
                continue
            caps = say.listed(self.relation(Symbol(x), "<=", Symbol(cap)) for x, cap in total.caps.items())
            opening = say("finding.bound.next") if k else say("finding.bound.total")
            yield Paragraph(joined([say("finding.bound.caps", bounds=caps) if total.caps else "", opening]))
            yield self.line(symbol(total.name), total.quantity)
            yield Paragraph(say("finding.bound.derivative"))
            yield self.line(self.rate(total.name), total.derivative)
            if total.decay:
                yield from self._decay(total, total.decay)
            elif total.level:
                level = self.typeset.math(total.level)
                yield Paragraph(say("finding.bound.level", total=symbol(total.name), level=level))
            else:
                yield Paragraph(say("finding.bound.falling", total=symbol(total.name)))
        yield from [Paragraph(say("finding.bound.pulses"))] if self.model.pulses else []

    def _decay(self, total: WeightedTotal, decay: Decay) -> Iterator[Block]:
        say, typeset = self.say, self.typeset
        if total.majorant != total.derivative:
            yield Paragraph(say("finding.bound.majorant"))
            yield self.line(self.rate(total.name), total.majorant, "<=")
        rate = typeset.equation(symbol(decay.name), decay.rate)
        if any(isinstance(node, Power) for node in total.majorant.walk()):
            a, b, z = map(Symbol, ("A", "B", "z"))
            parabola = typeset.math(subtract(multiply(a, z), multiply(b, power(z, number(2)))))
            peak = typeset.math(divide(power(a, number(2)), multiply(number(4), b)))
            yield Paragraph(say("finding.bound.peak", rate=rate, parabola=parabola, peak=peak))
        else:
            yield Paragraph(say("finding.bound.linear", rate=rate))
        slope, term = self.rate(total.name), typeset.math(multiply(Symbol(decay.name), Symbol(total.name)))
        left = Math(
            f"{slope.latex} + {term.latex}", f"{slope.plain} + {term.plain}", slope.width + term.width + 1
        )
        yield self.line(left, decay.supply, "<=")
        key = "finding.bound.pulsed" if self.model.pulses else "finding.bound.conclusion"
        sentences = [say(key, total=symbol(total.name), bound=typeset.math(decay.bound))]
        if decay.value and not (isinstance(decay.bound, Number) and decay.bound.value.denominator == 1):
            with suppress(Undefined, OverflowError):
                sentences.append(say("finding.bound.value", value=say.number(approximate(decay.value), 4)))
        yield Paragraph(joined(sentences))

    def lyapunov(self, proof: Lyapunov, target: Target) -> Iterator[Block]:
        say, name = self.say, free_name(self.model, ("V", "L", "U"))
        yield Paragraph(say("finding.lyapunov.function"))
        yield self.line(symbol(name), proof.function)
        yield Paragraph(joined([self._stars(target, proof.function), say("finding.lyapunov.proper")]))
        yield self.line(self.rate(name), add(*proof.terms))
        sign = say("finding.lyapunov.sign")
        if proof.factors:
            yield Paragraph(say("finding.lyapunov.form"))
            yield FormulaList([(self.typeset.math(factor), "") for factor in proof.factors])
            sign = say("finding.lyapunov.definite")
        if proof.gap:
            z = Symbol("z")
            gap = self.relation(Apply(proof.gap, (z,)), "=", add(z, number(-1), negate(call("log", z))))
            sign = say("finding.lyapunov.gap", gap=gap, one=self.relation(z, "=", ONE))
        zero = self.typeset.equation(self.rate(name), ZERO)
        yield Paragraph(joined([sign, say("finding.lyapunov.compact", function=symbol(name), zero=zero)]))
        yield Bullets([self._step(step, target, proof.function) for step in proof.steps])
        followers = (say("finding.lyapunov.follower", name=symbol(each)) for each in proof.followers)
        yield Paragraph(joined([say("finding.lyapunov.conclusion"), *followers]))

    def _stars(self, target: Target, tree: Expr) -> Text:
        starred = [name for name in target.present if name + STAR in tree.names]
        known: list[Text] = []
        for name in starred:
            if target.equilibrium:
                known.append(assignment(name + STAR, self.say.number(target.equilibrium.state[name])))
            elif (value := target.state[name]) != Symbol(name + STAR):
                known.append(self.typeset.equation(symbol(name + STAR), value))
        if known:
            return self.say("finding.lyapunov.coordinates", coordinates=self.say.listed(known))
        return self.say("finding.lyapunov.stars") if starred else ""

    def _step(self, step: LaSalleStep, target: Target, function: Expr) -> Text:
        def coordinate(name: str) -> Expr:
            return Symbol(name + STAR) if name + STAR in function.names else target.state[name]

        return self.say(
            f"finding.lyapunov.{step.source}",
            zeros=self.say.listed(self.relation(zero, "=", ZERO) for zero in step.zeros),
            pinned=self.say.listed(
                self.relation(Symbol(name), "=", coordinate(name)) for name in step.pinned
            ),
            name=symbol(step.constant) if step.constant else "",
        )

    def extinction(self, proof: Extinction, target: Target) -> Iterator[Block]:
        say, name = self.say, free_name(self.model, ("L", "V", "U"))
        yield from self.bound(proof.bound)
        for count in proof.counts:
            low, high = map(self.typeset.math, (count.low, count.high))
            total = self.typeset.math(count.quantity)
            key = "settles" if count.low == count.high else "count"
            yield Paragraph(say(f"finding.extinction.{key}", total=total, low=low, high=high))
            yield self.line(self.rate_of_sum(count.quantity), count.derivative)
        yield Paragraph(say("finding.extinction.attractor"))
        yield self.line(symbol(name), proof.function)
        if proof.latent:
            sign = say("finding.extinction.latent", names=symbols(proof.latent, say))
        else:
            sign = say("finding.extinction.derivative", zero=self.relation(Symbol(name), "=", ZERO))
        yield Paragraph(joined([self._stars(target, proof.function), sign]))
        yield self.line(self.rate(name), proof.derivative)
        yield Paragraph(say("finding.extinction.conclusion", function=symbol(name)))

    def planar(self, proof: Planar, target: Target) -> Iterator[Block]:
        say = self.say
        yield from self.bound(proof.bound)
        yield Paragraph(say("finding.plane.equilibria"))
        if dulac := proof.dulac:
            stars = self._stars(target, dulac.multiplier)
            yield Paragraph(joined([stars, say("finding.dulac.multiplier")]))
            yield FormulaList([(self.typeset.math(dulac.multiplier), "")])
            yield Paragraph(say("finding.dulac.divergence"))
            yield FormulaList([(self.typeset.math(dulac.divergence), "")])
        conclusion = say("finding.dulac.conclusion") if dulac else say("finding.plane.conclusion")
        followers = (say("finding.lyapunov.follower", name=symbol(each)) for each in proof.followers)
        yield Paragraph(joined([conclusion, *followers]))

    def persistence(self, proof: Persistence) -> Iterator[Block]:
        say = self.say
        yield Paragraph(say("finding.persistence.bounded"))
        product = multiply(*(power(Symbol(name), number(weight)) for name, weight in proof.weights.items()))
        yield FormulaList([(self.typeset.math(product), "")])
        yield Paragraph(say("finding.persistence.sums"))
        rows = [
            [named_state(point.state, say, 4) or say("who.none"), say.number(total, 4)]
            for point, total in proof.sums
        ]
        yield Table([say("head.point"), say("finding.persistence.head")], rows)
        if proof.faces:
            yield Paragraph(say("finding.persistence.faces"))
            groups = {
                reason: [face(f, say) for f, own in proof.faces.items() if own == reason]
                for reason in get_args(FaceReason)
            }
            yield Bullets(
                [
                    say(f"finding.face.{reason}", faces=say.series(faces))
                    for reason, faces in groups.items()
                    if faces
                ]
            )
        yield Paragraph(say("finding.persistence.conclusion"))
