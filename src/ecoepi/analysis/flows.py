"""The flows of a compartment diagram, found by matching the terms of different rates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Literal

from ecoepi.model.arithmetic import add, divide, multiply, negate
from ecoepi.model.expr import ONE, ZERO, Expr, Negative, Number, Power, Product, Quotient, Sum
from ecoepi.model.model import Model

#   transfer    one population loses a term, and another gains the same
#   conversion  a gain that is fed by another population, which may lose a multiple of it
Kind = Literal["transfer", "conversion", "gain", "loss"]

_MOST_PIECES = 64


@dataclass(frozen=True)
class Flow:
    kind: Kind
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
    populations: frozenset[str]  # those that it is proportional to, or else all in it
    matched: bool = False

    def leaves(self) -> Iterator[_Term]:
        if not self.pieces:
            yield self
        for piece in self.pieces:
            yield from piece.leaves()

    def unmatched(self) -> Iterator[_Term]:
        """In the largest parts, so that a logistic term stays as it was written."""
        if not any(leaf.matched for leaf in self.leaves()):
            yield self
        else:
            for piece in self.pieces:
                yield from piece.unmatched()


def flows(model: Model) -> list[Flow]:
    """At most one of each kind for a pair of populations."""
    terms = [
        term
        for population in model.populations
        for part in (population.rate.terms if isinstance(population.rate, Sum) else (population.rate,))
        if part != ZERO
        for term in _opened(_term(model, population.name, part, _MOST_PIECES))
    ]
    leaves = [leaf for term in terms for leaf in term.leaves() if leaf.shape]
    losses: dict[Hashable, list[_Term]] = {}
    for leaf in leaves:
        if not leaf.gain:
            losses.setdefault(leaf.shape, []).append(leaf)
    found = []
    for exact in (True, False):
        for gain in leaves:
            for loss in (
                _sources(gain, losses.get(gain.shape, []), exact) if gain.gain and not gain.matched else ()
            ):
                gain.matched = loss.matched = True
                found.append(
                    Flow("transfer" if exact else "conversion", loss.owner, gain.owner, loss.expr, gain.expr)
                )
    for term in (part for whole in terms for part in whole.unmatched()):
        if not term.gain:
            found.append(Flow("loss", term.owner, None, term.expr, None))
        elif len(term.populations) == 1 and term.owner not in term.populations:
            found.append(Flow("conversion", min(term.populations), term.owner, None, term.expr))
        else:
            found.append(Flow("gain", None, term.owner, None, term.expr))
    return _merged(found, model)


def _opened(term: _Term) -> list[_Term]:
    """A rate written as `y (b x - d)` is as many terms as its bracket has, unless it is one logistic term."""
    return (
        term.pieces
        if len({frozenset(piece.populations) for piece in term.pieces}) > 1 and _per_capita(term)
        else [term]
    )


def _per_capita(term: _Term) -> bool:
    return (
        isinstance(term.expr, Product)
        and len(term.expr.factors) == 2
        and not any(isinstance(factor, Sum) and factor.terms[0] == ONE for factor in term.expr.factors)
    )


def _sources(gain: _Term, losses: list[_Term], exact: bool) -> list[_Term]:
    """One loss, or for a predator one from each prey that loses such a term."""

    def fits(loss: _Term) -> bool:
        if exact:
            return not loss.matched and loss.coefficient == gain.coefficient
        # Births `b S` are not fed by the deaths `d S`, but `p d S` is a share of them.
        return gain.owner in gain.populations or loss.coefficient <= gain.coefficient

    candidates = [loss for loss in losses if loss.owner != gain.owner and fits(loss)]
    # Crowding inside a logistic term can look like predation, so a loss that was written out comes first.
    candidates.sort(
        key=lambda loss: (len(loss.coefficient & gain.coefficient), not loss.matched, -len(loss.coefficient))
    )
    if exact or gain.owner not in gain.populations:
        return candidates[-1:]
    return list({loss.owner: loss for loss in candidates}.values())


def _term(model: Model, owner: str, signed: Expr, room: int) -> _Term:
    signed = multiply(signed)
    gain = not (isinstance(signed, Negative) or (isinstance(signed, Number) and signed.value < 0))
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
                    return [multiply(*factors[:k], part, *factors[k + 1 :]) for part in parts]
    return []


def _merged(found: list[Flow], model: Model) -> list[Flow]:
    groups: dict[tuple[Kind, str | None, str | None], list[Flow]] = {}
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
