"""Switches that change just where populations vanish, set as they are for a few individuals.

`piecewise(r I, I > 0, 0)` is `r I` at every state, yet the slope of its branch at I = 0 is zero. The slope
that decides an invasion is that of the side on which the populations are present.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache

from ecoepi.algebra.polynomials.rational import cancels
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE, Signs, possible_signs
from ecoepi.algebra.solving.cases import Case, cases
from ecoepi.model.arithmetic import (
    Undefined,
    compare,
    negate,
    number,
    rebuild,
    replace_parts,
    rewrite,
    subtract,
)
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.calculus import as_piecewise
from ecoepi.model.expr import ZERO, Call, Comparison, Expr, Power, Symbol
from ecoepi.model.functions import SWITCHES
from ecoepi.model.model import Model
from ecoepi.model.structure import per_capita
from ecoepi.model.trace import giving_up

TIE_WORK = 2.0  # for the branches that meet at one place, whose number can be exponential
_FACTOR = "#factor"  # no user's name starts so


class OneSided:
    """Rewrites trees in the populations of `rates`. Their values change at no state at which a run stays."""

    def __init__(self, rates: Mapping[str, Expr], signs: Mapping[str, Signs]) -> None:
        self._rates, self._signs = rates, dict(signs)
        self._done: dict[Expr, Expr] = {}

    @staticmethod
    def of(model: Model) -> OneSided:
        """For the model's trees in symbols. A parameter that is zero is taken as positive, as in formulas."""
        # A parameter that is left free has its own symbol as its value.
        valued = (p.name for p in model.parameters if not (p.value and p.value.names))
        signs = {name: POSITIVE for name in valued if model.sign(name) != "any"}
        return _shared(model.states, model.rates, model.signed, tuple(signs.items()))

    @staticmethod
    def at_values(model: Model) -> OneSided:
        return _shared(model.states, model.bound_rates, model.signed, ())

    def __call__(self, expr: Expr) -> Expr:
        if expr not in self._done:
            unfolded = eased = as_switches(expr) if has_switch(expr) else expr
            while simpler := next(self._with_one_set(eased), None):
                eased = simpler
            self._done[expr] = expr if eased is unfolded else eased
        return self._done[expr]

    def near(self, expr: Expr, absent: frozenset[str]) -> Expr:
        """As a call, but it also sets each switch that keeps one side while the `absent` are rare."""

        def rule(node: Expr, _: object) -> Expr | None:
            with suppress(Undefined):
                if isinstance(node, Comparison):
                    gap = without(subtract(node.left, node.right), absent)
                    if not has_switch(node) and (signs := possible_signs(gap, self._signs)) in ({1}, {-1}):
                        return compare(number(min(signs)), node.relation, ZERO)
            return None

        return rewrite(as_switches(self(expr)), rule) if has_switch(expr) else expr

    def _with_one_set(self, expr: Expr) -> Iterator[Expr]:
        """The tree with one switch at a time set to the side on which its populations are present."""
        for switch in (node for node in expr.walk() if isinstance(node, Comparison)):
            for cofactor, absent in self._factorings(subtract(switch.left, switch.right)):
                with giving_up("the one-sided form of a switch", Undefined, OutOfBudget):
                    side = self._decided(compare(cofactor, switch.relation, ZERO))
                    inside: dict[Expr, Expr] = {switch: side}
                    eased = replace_parts(expr, inside)
                    if self._agree(expr, eased, self._with_feeders(absent, inside)):
                        yield eased

    def _factorings(self, gap: Expr) -> Iterator[tuple[Expr, frozenset[str]]]:
        """Each g with `gap` = g w, where w is positive unless all of some populations are absent."""
        for factor in (negate(gap), *gap.walk()):
            names = (x for x in factor.names & self._rates.keys() if self._signs.get(x) == NONNEGATIVE)
            absent = frozenset(x for x in names if self._is_positive(factor, x))
            with suppress(Undefined):
                if not absent or without(factor, absent) != ZERO:
                    continue
                if factor == negate(gap):
                    yield number(-1), absent
                elif cofactor := per_capita(replace_parts(gap, {factor: Symbol(_FACTOR)}), _FACTOR):
                    yield replace_parts(cofactor, {Symbol(_FACTOR): factor}), absent

    def _is_positive(self, expr: Expr, present: str) -> bool:
        return possible_signs(expr, self._signs | {present: POSITIVE}) == POSITIVE

    def _decided(self, switch: Expr) -> Expr:
        if isinstance(switch, Comparison) and len(signs := possible_signs(switch.left, self._signs)) == 1:
            return compare(number(min(signs)), switch.relation, ZERO)
        return switch

    def _with_feeders(self, absent: frozenset[str], inside: Mapping[Expr, Expr]) -> frozenset[str]:
        """`absent`, and those that must be absent too for them to stay so, as the exposed must."""
        for name in sorted(absent):
            rate = as_switches(self._rates[name])
            sides = [without(side, absent) for side in (rate, replace_parts(rate, inside))]
            for other in sorted(rate.names & self._rates.keys() - absent):
                if self._signs.get(other) == NONNEGATIVE and all(self._is_positive(s, other) for s in sides):
                    return self._with_feeders(absent | {other}, inside)
        return absent

    def _agree(self, first: Expr, second: Expr, absent: frozenset[str]) -> bool:
        both = Case((without(first, absent), without(second, absent)))
        if both.exprs[0] is both.exprs[1]:
            return True
        parts = cases(both, lambda gap: possible_signs(gap, self._signs), Budget(TIE_WORK))
        return all(cancels(subtract(*part.exprs)) for part in parts)


@lru_cache(maxsize=16)
def _shared(
    states: tuple[str, ...],
    rates: tuple[Expr, ...],
    signed: frozenset[str],
    parameters: tuple[tuple[str, Signs], ...],
) -> OneSided:
    signs = dict(parameters) | {name: NONNEGATIVE for name in states if name not in signed}
    return OneSided(dict(zip(states, rates, strict=True)), signs)


@lru_cache(maxsize=4096)
def has_switch(expr: Expr) -> bool:
    return any(isinstance(node, Call) and node.function in ("piecewise", *SWITCHES) for node in expr.walk())


def as_switches(expr: Expr) -> Expr:
    """With `piecewise` for `abs`, `min`, `max` and `heav`."""
    return rewrite(expr, lambda node, visit: rebuild(as_piecewise(node), visit))


def without(expr: Expr, absent: frozenset[str]) -> Expr:
    """With these at zero. An exponent in symbols, such as that of `I^p`, is taken as positive."""

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if absent.isdisjoint(node.names):
            return node
        vanishes = isinstance(node, Power) and node.exponent.names and visit(node.base) == ZERO
        return ZERO if vanishes or isinstance(node, Symbol) else None

    return rewrite(expr, rule)
