"""The flows of a compartment diagram, found by matching the terms of different rates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Literal

from ecoepi.model.arithmetic import add, divide, multiply, negate
from ecoepi.model.expr import (
    ONE,
    ZERO,
    Expr,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    is_negative,
    terms_of,
)
from ecoepi.model.model import Model

#   transfer    one population loses a term, and another gains the same
#   conversion  a gain that is fed by another population, which may lose a multiple of it
FlowKind = Literal["transfer", "conversion", "gain", "loss"]

_MOST_PIECES = 64


@dataclass(frozen=True)
class Flow:
    kind: FlowKind
    source: str | None
    target: str | None
    loss: Expr | None  # of the source, without its minus sign
    gain: Expr | None  # of the target


@dataclass(eq=False)
class _Term:
    owner: str
    expr: Expr  # without its sign
    gain: bool
    pieces: list[_Term]  # empty where it cannot be multiplied out
    shape: frozenset[tuple[Hashable, int]]  # the factors that hold populations, with their powers
    coefficient: frozenset[tuple[Hashable, int]]  # the other factors
    populations: frozenset[str]  # those outside denominators
    written: bool = True  # as a term of the rate, not as a piece of one
    matched: bool = False

    def leaves(self) -> Iterator[_Term]:
        if not self.pieces:
            yield self
        for piece in self.pieces:
            yield from piece.leaves()

    def unmatched(self) -> Iterator[_Term]:
        """Its parts that are in no flow yet, as large as can be, so that a logistic term stays whole."""
        if not any(leaf.matched for leaf in self.leaves()):
            yield self
        else:
            for piece in self.pieces:
                yield from piece.unmatched()


def flows(model: Model) -> list[Flow]:
    """The flows into, out of and between the populations: at most one of each kind for each pair."""
    terms = [
        _term(model, population.name, part, _MOST_PIECES)
        for population in model.populations
        for part in terms_of(population.rate)
        if part != ZERO
    ]
    found = []
    # A term that one loses and another gains, just as it is written, is not multiplied out.
    for gain in [term for term in terms if term.gain and term.shape]:
        for loss in _same(gain, [term for term in terms if not term.gain and term.owner != gain.owner]):
            gain.matched = loss.matched = True
            gain.pieces = loss.pieces = []
            found.append(Flow("transfer", loss.owner, gain.owner, loss.expr, gain.expr))
    leaves = [leaf for term in terms for leaf in term.leaves() if leaf.shape]
    rules: list[tuple[FlowKind, _Rule]] = [
        ("transfer", _same),
        ("conversion", _multiple),
        ("conversion", _meeting),
    ]
    for kind, rule in rules:
        for gain in [leaf for leaf in leaves if leaf.gain and not leaf.matched]:
            for loss in rule(gain, [leaf for leaf in leaves if not leaf.gain and leaf.owner != gain.owner]):
                gain.matched = loss.matched = True
                found.append(Flow(kind, loss.owner, gain.owner, loss.expr, gain.expr))
    for term in (part for whole in terms for part in whole.unmatched()):
        if not term.gain:
            found.append(Flow("loss", term.owner, None, term.expr, None))
        elif len(term.populations) == 1 and term.owner not in term.populations:
            found.append(Flow("conversion", min(term.populations), term.owner, None, term.expr))
        else:
            found.append(Flow("gain", None, term.owner, None, term.expr))
    return _merged(found, model)


# Picks, from the losses of the other populations, those that feed a gain.
_Rule = Callable[[_Term, list[_Term]], list[_Term]]


def _same(gain: _Term, losses: list[_Term]) -> list[_Term]:
    """The first free loss that is equal to the gain."""
    equal = (loss for loss in losses if (loss.shape, loss.coefficient) == (gain.shape, gain.coefficient))
    return [loss for loss in equal if not loss.matched][:1]


def _multiple(gain: _Term, losses: list[_Term]) -> list[_Term]:
    """The losses of which the gain is a multiple: for a predator, one from each prey.

    Births `b S` are not fed by deaths `d S`, but `p d S` is.
    """
    alike = [loss for loss in losses if loss.shape == gain.shape]
    # Crowding inside a logistic term can look like predation, so the likeliest loss is put last.
    alike.sort(key=lambda loss: (len(loss.coefficient & gain.coefficient), not loss.matched, loss.written))
    if gain.owner in gain.populations:
        return list({loss.owner: loss for loss in alike}.values())
    return [loss for loss in alike if loss.coefficient <= gain.coefficient][-1:]


def _meeting(gain: _Term, losses: list[_Term]) -> list[_Term]:
    """A prey's loss that needs the same two populations as the predator's gain, whatever its law."""
    free = (loss for loss in losses if loss.written and not loss.matched)
    return [loss for loss in free if loss.populations == gain.populations == {loss.owner, gain.owner}][:1]


def _term(model: Model, owner: str, signed: Expr, room: int) -> _Term:
    signed = multiply(signed)
    gain = not is_negative(signed)
    expr = signed if gain else negate(signed)
    shape: Counter[Hashable] = Counter()
    coefficient: Counter[Hashable] = Counter()
    above: set[str] = set()
    for factor, power in _factors(expr, 1):
        inside = model.expand(factor).names & {*model.states}
        above |= inside if power > 0 else set()
        (shape if inside else coefficient)[
            frozenset(factor.terms) if isinstance(factor, Sum) else factor
        ] += power
    parts = _multiplied_out(expr, model)
    if len(parts) > room:
        parts = []
    pieces = [_term(model, owner, part if gain else negate(part), room // len(parts)) for part in parts]
    for piece in pieces:
        piece.written = False
    return _Term(
        owner, expr, gain, pieces, frozenset(shape.items()), frozenset(coefficient.items()), frozenset(above)
    )


def _factors(expr: Expr, power: int) -> Iterator[tuple[Expr, int]]:
    match expr:
        case Product(factors):
            for factor in factors:
                yield from _factors(factor, power)
        case Quotient(numerator, denominator):
            yield from _factors(numerator, power)
            yield from _factors(denominator, -power)
        case Power(base, Number(n)) if n.denominator == 1:
            yield from _factors(base, power * n.numerator)
        case _ if expr != ONE:
            yield expr, power


def _multiplied_out(expr: Expr, model: Model) -> list[Expr]:
    """The terms after opening one bracket, if there is one. A share such as `(1 - p)` stays closed."""
    match expr:
        case Sum(terms):
            share = any(isinstance(term, Negative) for term in terms) and not model.expand(expr).names & {
                *model.states
            }
            return [] if share else list(terms)
        case Quotient(numerator, denominator):
            return [divide(part, denominator) for part in _multiplied_out(numerator, model)]
        case Product(factors):
            for k, factor in enumerate(factors):
                if parts := _multiplied_out(factor, model):
                    return [
                        _in_order(multiply(*factors[:k], part, *factors[k + 1 :]), model) for part in parts
                    ]
    return []


def _in_order(term: Expr, model: Model) -> Expr:
    """Parameters before populations."""
    if isinstance(term, Negative):
        return negate(_in_order(term.operand, model))
    if isinstance(term, Product):
        return multiply(*sorted(term.factors, key=lambda factor: bool(factor.names & {*model.states})))
    return term


def _merged(found: list[Flow], model: Model) -> list[Flow]:
    groups: dict[tuple[FlowKind, str | None, str | None], list[Flow]] = {}
    for flow in sorted(
        found,
        key=lambda flow: (
            model.states.index(flow.source or flow.target or ""),
            flow.source is not None,
            flow.target is None,
        ),
    ):
        groups.setdefault((flow.kind, flow.source, flow.target), []).append(flow)

    def total(parts: list[Expr | None]) -> Expr | None:
        return add(*dict.fromkeys(filter(None, parts))) if any(parts) else None

    return [
        Flow(*key, total([f.loss for f in group]), total([f.gain for f in group]))
        for key, group in groups.items()
    ]
