"""Conditions before they are written, and the pruning of lists of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ecoepi.algebra.signs.region import Inequality, Region
from ecoepi.analysis.formulas.result import ConditionOrigin
from ecoepi.model.expr import Expr

# A longer product stays one condition, since it can then be written by the name of what it tests.
_MOST_SPLIT_TERMS = 40


@dataclass(frozen=True)
class Clause:
    """That some quantity is positive, in up to three equivalent forms."""

    origin: ConditionOrigin
    populations: tuple[str, ...]
    quantity: Expr | None
    inline: Inequality | None = None  # in the coordinates
    explicit: Inequality | None = None  # with the solved coordinates replaced
    vanishes: bool = False  # the quantity is zero throughout

    @property
    def forms(self) -> tuple[Inequality, ...]:
        return tuple(form for form in (self.explicit, self.inline) if form)

    @property
    def truth(self) -> bool | None:
        """True or False if the clause is so throughout the region, and otherwise None."""
        if self.vanishes:
            return False
        return next((form.sign > 0 for form in self.forms if not form.factors), None)


def within(region: Region, clauses: Sequence[Clause]) -> Region:
    """The part of the region where the clauses hold."""
    for clause in clauses:
        region = region.given(*clause.forms)
    return region


def prune(clauses: Sequence[Clause], region: Region) -> list[Clause] | None:
    """Fewer and simpler clauses that mark out the same part of the region, or None where that is empty."""
    if any(clause.truth is False for clause in clauses):
        return None
    open_ = [clause for clause in clauses if clause.truth is None]
    if not open_:
        return []
    joint = within(region, open_)
    if joint.is_empty():
        return None
    kept: list[Clause] = []
    for clause in (piece for whole in open_ for piece in _split(whole, joint)):
        twin = next((k for k, other in enumerate(kept) if any(f in other.forms for f in clause.forms)), None)
        if twin is None:
            kept.append(clause)
        elif clause.quantity and not kept[twin].quantity:
            # A factor of one condition is the whole of this one, which therefore gives its reason.
            kept[twin] = replace(kept[twin], origin=clause.origin, populations=clause.populations)
    for clause in sorted(kept, key=_length, reverse=True):
        others = [other for other in kept if other is not clause]
        if within(region, others).implies(*clause.forms):
            kept = others
    return kept


def _length(clause: Clause) -> int:
    return min((form.length for form in clause.forms), default=0)


def _split(clause: Clause, joint: Region) -> Iterator[Clause]:
    """A product as a clause for each factor whose sign follows from all the clauses, and one for the rest."""
    form = clause.explicit
    if (
        not form
        or len(form.factors) < 2
        or form.length > _MOST_SPLIT_TERMS
        or (rest := joint.reduce(form)) == form
    ):
        yield clause
        return
    known = [Inequality(sign, (factor,)) for factor in form.factors if (sign := joint.sign(factor))]
    for piece in known + [rest] * bool(rest.factors or rest.sign < 0):
        if piece.factors:
            yield replace(clause, quantity=None, inline=None, explicit=piece)
        else:
            yield clause
