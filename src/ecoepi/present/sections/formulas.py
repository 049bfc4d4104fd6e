"""Equilibria, their conditions and R0 in symbols, as a paper states them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from ecoepi.analysis.formulas.choice import CONTRADICTED
from ecoepi.analysis.running_totals import without_running_totals
from ecoepi.model.arithmetic import add, multiply, number, power
from ecoepi.model.display import Medium
from ecoepi.model.expr import ZERO, Comparison, Expr, Symbol
from ecoepi.present.document import (
    Block,
    Caution,
    Document,
    FormulaList,
    Math,
    Paragraph,
    Section,
    Strong,
    Text,
)
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import LINE, Typesetter, symbol
from ecoepi.present.sections.naming import (
    FEW,
    PointNames,
    face,
    free_name,
    in_order,
    some,
    symbols,
    title_of,
    who,
)
from ecoepi.present.wording import R0, Words, capitalised, joined

if TYPE_CHECKING:
    from ecoepi.analysis.formulas import result

FormulaLine = tuple[Math, Text]

_MOST_FACES = 12
_MOST_POINTS = 32
_MOST_NODES = 2500  # about a page
_LARGEST_MATRIX = 20
_LARGEST_MATRIX_AT_A_POINT = 6


def document(derived: result.Formulas, say: Words, medium: Medium) -> Document:
    names = PointNames(derived.model, derived.equilibria)
    return Document(title_of(derived.model), list(blocks(derived, names, say)), derived.model.source)


def warnings(derived: result.Formulas, say: Words) -> Iterator[Text]:
    if derived.not_applicable:
        yield say(f"not-applicable.{derived.not_applicable}")
    if any(each.with_subsets for each in derived.open):
        yield say("formulas.unlisted")
    elif derived.open:
        faces = [(face(f.present, say), " (", say(f"cause.{f.cause}"), ")") for f in derived.open]
        yield say("formulas.open", faces=some(faces, say, _MOST_FACES), count=len(faces))


def blocks(derived: result.Formulas, names: PointNames, say: Words) -> Iterator[Block]:
    if not derived.not_applicable:
        yield Paragraph(_preface(derived, say))
    yield from map(Caution, warnings(derived, say))
    labels = names.symbolic(derived.equilibria)
    if derived.conservation_laws:
        yield Paragraph(say("formulas.totals"))
        typeset = Typesetter(say)
        yield FormulaList(
            [(typeset.equation(symbol(t.name), t.quantity), "") for t in derived.conservation_laws]
        )
    if derived.jacobian:
        general = _Writer(derived, (), say)
        yield Section(say("formulas.jacobian"), list(general.matrix("J", symbol("J"), derived.jacobian)))
    if derived.next_generation:
        yield Section(say("formulas.reproduction"), list(_reproduction(derived, labels, say)))
    for k in in_order(derived.equilibria)[:_MOST_POINTS]:
        point = derived.equilibria[k]
        yield _Writer(derived, point.parts, say).point(point, labels[k])
    if len(labels) > _MOST_POINTS:
        yield Caution(say("formulas.more", count=len(labels) - _MOST_POINTS))


def _preface(derived: result.Formulas, say: Words) -> Text:
    model, count = derived.model, len(derived.equilibria)
    kind = "all" if derived.complete else "found"
    sentences = [say(f"formulas.{kind}", count=count) if count else say(f"formulas.no-{kind}")]
    if others := [p.name for p in model.parameters if model.sign(p.name) == "any"]:
        sentences.append(say("formulas.signed", names=symbols(others, say)))
    elif model.parameters:
        sentences.append(say("formulas.positive"))
    if zero := [p.name for p in model.parameters if model.sign(p.name) == "nonnegative"]:
        sentences.append(say("formulas.zero", names=symbols(zero, say), count=len(zero)))
    if model.assumptions:
        conditions = say.listed(map(Typesetter(say).math, model.assumptions))
        sentences.append(say("model.assumed", conditions=conditions))
    if any(point.present for point in derived.equilibria):
        sentences.append(say("formulas.star"))
    if () in derived.singular:
        sentences.append(say("formulas.singular-origin"))
    if faces := [face(present, say) for present in derived.singular if present]:
        sentences.append(say("formulas.singular", faces=some(faces, say, _MOST_FACES)))
    if cumulative := without_running_totals(model, ())[1]:
        sentences.append(say("formulas.counters", names=symbols(cumulative, say), count=len(cumulative)))
    return joined(sentences)


def _reproduction(derived: result.Formulas, labels: Sequence[Math], say: Words) -> Iterator[Block]:
    assert derived.next_generation
    split, taken = derived.next_generation, derived.reproduction
    writer = _Writer(derived, derived.equilibria[taken.equilibrium].parts if taken else (), say)
    yield Paragraph(say("formulas.new-infections", names=symbols(split.infected, say)))
    counted = [
        (Math(rf"\mathcal{{F}}_{{{symbol(name).latex}}}", f"F[{name}]", 2), add(*terms), "")
        for name, terms in split.new_infections.items()
    ]
    yield from writer.display(counted)
    if not taken:
        yield Caution(say("formulas.no-R0"))
        return
    point = derived.equilibria[taken.equilibrium]
    yield Paragraph(say(f"formulas.choice.{taken.choice}", point=labels[taken.equilibrium]))
    for letter, matrix in (("F", taken.number.F), ("V", taken.number.V)):
        yield from writer.matrix(letter, Math(rf"\mathbf{{{letter}}}", letter, 1), matrix)
    if not (taken.number.value or taken.number.polynomial):
        cause = "no-threshold" if taken.number.valid else "R0-too-large"
        yield Caution(say(f"formulas.{'R0-contradicted' if CONTRADICTED in taken.number.valid else cause}"))
    else:
        yield from writer.reproduction_number(taken.number)
        if taken.valid:
            yield Paragraph(say("formulas.R0-valid", count=len(taken.valid)))
            yield from writer.conditions(taken.valid)
    if point.present and not point.root_of and not point.free and writer.starred:
        yield Paragraph(say("formulas.with"))
        yield from writer.display((_star(name), point.state[name].short, "") for name in point.present)


def _star(name: str) -> Math:
    return symbol(f"{name}*")


class _Writer:
    """Sets formulas, and explains each named part after its first use."""

    def __init__(self, derived: result.Formulas, parts: Sequence[result.NamedPart], say: Words) -> None:
        self.derived = derived
        self.say = say
        self.typeset = Typesetter(say)
        self.unexplained = {part.name: part.value for part in parts}
        self.starred = False  # whether a coordinate of the point has been used

    def _line(self, left: Math | None, expr: Expr, remark: Text) -> FormulaLine:
        if expr.size > _MOST_NODES:
            dots = Math(rf"{left.latex} = \dots", f"{left.plain} = ...") if left else Math(r"\dots", "...")
            return dots, joined([remark, self.say("formulas.too-long")], "; ")
        return self.typeset.equation(left, expr) if left else self.typeset.math(expr), remark

    def display(self, lines: Iterable[tuple[Math | None, Expr, Text]]) -> Iterator[Block]:
        listed = list(lines)
        if listed:
            yield FormulaList([self._line(*line) for line in listed])
            yield from self._explain(expr for _, expr, _ in listed)

    def _explain(self, exprs: Iterable[Expr]) -> Iterator[Block]:
        used = {name for expr in exprs for name in expr.names}
        for name, value in reversed(self.unexplained.items()):
            if name in used:
                used |= value.names
        self.starred |= any(name.endswith("*") for name in used)
        if needed := [name for name in self.unexplained if name in used]:
            yield Paragraph(self.say("formulas.where"))
            yield FormulaList([self._line(symbol(name), self.unexplained.pop(name), "") for name in needed])

    def matrix(self, letter: str, left: Math, rows: result.Matrix) -> Iterator[Block]:
        """Its widest entries are named and written below it, until it fits the line."""
        if len(rows) > _LARGEST_MATRIX:
            yield Paragraph(self.say("formulas.unprinted", name=left, count=len(rows)))
            return
        shown = [list(row) for row in rows]
        places = [(i, j) for i, row in enumerate(rows) for j in range(len(row)) if row[j].size > 1]
        widths = [
            [
                self.typeset.math(entry, float("inf")).width if entry.size <= _MOST_NODES else LINE
                for entry in row
            ]
            for row in rows
        ]
        places.sort(key=lambda place: widths[place[0]][place[1]])
        named = []
        while places and left.width + sum(max(column) + 1 for column in zip(*widths, strict=True)) > LINE:
            i, j = places.pop()
            name = f"{letter}_{i + 1}{j + 1}" if len(rows) < 10 else f"{letter}_{i + 1}_{j + 1}"
            shown[i][j], widths[i][j] = Symbol(name), 1.5
            named.append((i, j, name))
        entries = [self._line(symbol(name), rows[i][j], "") for i, j, name in sorted(named)]
        whole = self._line(left, rows[0][0], "") if len(rows) == 1 else (self.typeset.matrix(left, shown), "")
        yield FormulaList([whole, *(entries if len(rows) > 1 else ())])
        yield from self._explain(entry for row in rows for entry in row)

    def reproduction_number(self, R: result.SymbolicR0) -> Iterator[Block]:
        if R.value:
            yield from self.display([(R0, R.value.short, "")])
        elif R.polynomial:
            yield Paragraph(self.say("formulas.R0-root", variable=symbol(R.variable)))
            yield from self.display([(None, Comparison(R.polynomial.short, "=", ZERO), "")])

    def point(self, point: result.SymbolicEquilibrium, label: Math) -> Section:
        model = self.derived.model
        title: Text = label
        if len(model.states) <= FEW:
            shown = [_star(name) if name in point.present else Math("0", "0") for name in model.states]
            comma = self.say.comma(self.say.number(0))
            latex, plain = comma.join(m.latex for m in shown), comma.join(m.plain for m in shown)
            title = Math(f"{label.latex} = ({latex})", f"{label.plain} = ({plain})")
        if len(model.states) > FEW or (len(model.states) > 1 and any(p.label for p in model.populations)):
            title = (
                title,
                ": ",
                who(model, point.present, self.say) if point.present else self.say("who.nobody"),
            )
        return Section(
            self.say("formulas.point", point=title),
            [
                *self._state(point),
                *self._existence(point),
                *self._linearisation(point, label),
                *self._stability(point),
            ],
        )

    def _state(self, point: result.SymbolicEquilibrium) -> Iterator[Block]:
        say, root = self.say, point.root_of
        implicit = {*point.free, *([root.variable] if root else [])}
        if point.free:
            yield Paragraph(
                say("formulas.free", names=say.listed(map(_star, point.free)), count=len(point.free))
            )
        yield from self.display(
            (_star(n), point.state[n].short, "") for n in point.present if n not in implicit
        )
        if root:
            key = "formulas.root" if root.degree else "formulas.solution"
            yield Paragraph(say(key, name=_star(root.variable), degree=root.degree or 0))
            yield from self.display([(None, Comparison(root.short, "=", ZERO), "")])
        taken = self.derived.reproduction
        if point.R0 and not (taken and self.derived.equilibria[taken.equilibrium] is point):
            number_here = point.R0.value
            if number_here and number_here.short != ZERO:
                yield Paragraph(say("formulas.own-R0"))
                yield from self.display([(Math(r"\tilde{R}_0", "R0 here", 1.5), number_here.short, "")])
                if point.R0.valid:
                    yield Paragraph(say("formulas.provided"))
                    yield from self.conditions(point.R0.valid)

    def conditions(self, conditions: Iterable[result.Condition]) -> Iterator[Block]:
        def remark(condition: result.Condition) -> Text:
            names = condition.populations
            shown = self.say.listed(map(_star if condition.origin == "positive" else symbol, names))
            evident = condition.origin == "positive" and set(condition.short.children) == {
                ZERO,
                *(Symbol(f"{name}*") for name in names),
            }
            why = "" if evident else self.say(f"origin.{condition.origin}", names=shown)
            if not (condition.threshold and (taken := self.derived.reproduction)):
                return why
            same = Math(condition.threshold.replace("R0", R0.latex), condition.threshold)
            always = not (taken.number.valid or self.derived.equilibria[taken.equilibrium].exists)
            key = "formulas.that-is" if always else "formulas.that-is-where-valid"
            return joined([why, self.say(key, condition=same)], "; ")

        return self.display((None, condition.short, remark(condition)) for condition in conditions)

    def _lead(self, head: str, key: str, count: int = 0) -> Paragraph:
        return Paragraph((Strong(self.say(head)), " ", capitalised(self.say(key, count=count))))

    def _existence(self, point: result.SymbolicEquilibrium) -> Iterator[Block]:
        of = "root" if point.root_of else "point"
        key = f"exists.{of}.{'when' if point.exists else 'always'}"
        yield self._lead("formulas.existence", key, len(point.exists))
        yield from self.conditions(point.exists)

    def _linearisation(self, point: result.SymbolicEquilibrium, label: Math) -> Iterator[Block]:
        say = self.say
        if point.jacobian and 1 < len(point.jacobian) <= _LARGEST_MATRIX_AT_A_POINT:
            yield self._lead("formulas.linearisation", "formulas.jacobian-there")
            left = Math(f"J({label.latex})", f"J({label.plain})", label.width + 1.5)
            yield from self.matrix("J", left, point.jacobian)
        z = Symbol(free_name(self.derived.model, ("lambda", "z", "zeta", "chi")))
        lines: list[tuple[Math | None, Expr, Text]] = []
        for block in point.blocks:
            names = symbols(block.populations, say)
            if block.eigenvalue:
                remark = say("formulas.invasion-rate", names=names) if block.invading else ""
                lines.append((symbol(z.name), block.eigenvalue.short, remark))
            elif block.coefficients:
                n = len(block.coefficients)
                terms = (multiply(a, power(z, number(n - k))) for k, a in enumerate(block.coefficients, 1))
                polynomial = add(power(z, number(n)), *terms)
                lines.append((None, Comparison(polynomial, "=", ZERO), say("formulas.block", names=names)))
        if lines:
            whole = len(lines) == len(point.blocks)
            yield Paragraph(say("formulas.eigenvalues" if whole else "formulas.some-eigenvalues"))
            yield from self.display(lines)

    def _stability(self, point: result.SymbolicEquilibrium) -> Iterator[Block]:
        yield self._lead("formulas.stability", f"verdict.{point.verdict}", len(point.stable or ()))
        if point.verdict == "conditional":
            yield from self.conditions(point.stable or ())
        elif point.neutral:
            yield Paragraph(self.say("formulas.neutral"))
            yield from self.conditions(point.neutral)


WORDING = Wording(document, warnings, drawing=None)
