"""The rates split into cases, in each of which they are smooth."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from ecoepi.algebra.polynomials.rational import atoms_throughout
from ecoepi.algebra.polynomials.term_signs import ANY, NOUGHT, POSITIVE, Signs, possible_signs
from ecoepi.analysis.formulas.result import ConditionOrigin, Matrix
from ecoepi.model.arithmetic import Undefined, negate, rebuild, replace_parts, rewrite, subtract
from ecoepi.model.budget import TooLarge
from ecoepi.model.calculus import as_piecewise, jacobian
from ecoepi.model.expr import FALSE, SIGNS_OF, TRUE, ZERO, Call, Comparison, Expr, Power, Quotient
from ecoepi.model.functions import DOMAINS
from ecoepi.model.structure import per_capita

_MOST_CASES = 32


@dataclass(frozen=True)
class Guard:
    """The sign of `quantity` is one of `signs`."""

    quantity: Expr
    signs: Signs
    origin: ConditionOrigin

    @property
    def positive(self) -> Expr | None:
        """The quantity or its negative, whichever the guard makes positive. None if it is neither."""
        strict = self.signs - {0}
        return self.quantity if strict == {1} else negate(self.quantity) if strict == {-1} else None


@dataclass(frozen=True)
class SmoothCase:
    """The rates where each `min`, `max`, `abs` and `piecewise` keeps to one branch."""

    states: tuple[str, ...]
    rates: tuple[Expr, ...]
    guards: tuple[Guard, ...] = ()
    decisions: tuple[tuple[Comparison, Expr], ...] = ()  # each switch and its truth, in the order taken

    def on_branch(self, expr: Expr) -> Expr:
        """Another expression with the rates' switches, such as a derivative, in this case."""
        expr = rewrite(expr, _unfold)
        for switch, truth in self.decisions:
            expr = replace_parts(expr, {switch: truth})
        return expr

    @cached_property
    def divisors(self) -> list[Expr]:
        parts = (part for rate in self.rates for part in rate.walk())
        return list(dict.fromkeys(part.denominator for part in parts if isinstance(part, Quotient)))

    @cached_property
    def jacobian(self) -> Matrix:
        return jacobian(self.rates, self.states)

    @cached_property
    def growth(self) -> tuple[Expr | None, ...]:
        """The per-capita rates, where there are any."""
        return tuple(map(per_capita, self.rates, self.states))

    @cached_property
    def growth_jacobian(self) -> Matrix:
        return jacobian([rate or ZERO for rate in self.growth], self.states)


def smooth_cases(
    states: tuple[str, ...], rates: Sequence[Expr], signs: Mapping[str, Signs]
) -> list[SmoothCase]:
    """The rates in each case where they are smooth. `signs` hold where every population is present."""
    found: list[SmoothCase] = []
    pending = [SmoothCase(states, tuple(rewrite(rate, _unfold) for rate in rates))]
    while pending:
        case = pending.pop()
        switches = [part for rate in case.rates for part in rate.walk() if isinstance(part, Comparison)]
        if switches:
            pending += _either_side(case, min(switches, key=lambda switch: switch.size))
        elif parts := list(_inside_or_on_edge(case, signs)):
            pending += parts
        else:
            found.append(case)
        if len(found) + len(pending) > _MOST_CASES:
            raise TooLarge
    return found


def _inside_or_on_edge(case: SmoothCase, signs: Mapping[str, Signs]) -> Iterator[SmoothCase]:
    """Splits by the first logarithm or root whose argument is not known to be positive, if there is one."""
    for function in atoms_throughout(case.rates):
        match function:
            case Call(name) if name not in DOMAINS:
                pass
            case Call(_, (inner,)) | Power(inner, _) if not inner.names.isdisjoint(case.states):
                inside = Guard(inner, POSITIVE, "real")
                if inside in case.guards or possible_signs(inner, signs) == POSITIVE:
                    continue
                if (needed := _zero_at_zero(function, signs)) is not None:
                    with suppress(Undefined):
                        rates = tuple(replace_parts(rate, {function: ZERO}) for rate in case.rates)
                        guards = (*case.guards, *needed, Guard(inner, NOUGHT, "branch"))
                        yield replace(case, rates=rates, guards=guards)
                yield replace(case, guards=(*case.guards, inside))
                return


def _zero_at_zero(function: Expr, signs: Mapping[str, Signs]) -> tuple[Guard, ...] | None:
    """What it takes for the function to vanish with its argument. None if it never does."""
    if not isinstance(function, Power):
        return () if isinstance(function, Call) and function.function == "sqrt" else None
    exponent = possible_signs(function.exponent, signs)
    if exponent == POSITIVE:
        return ()
    return (Guard(function.exponent, POSITIVE, "real"),) if 1 in exponent else None


def _unfold(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
    if isinstance(node, Call) and (unfolded := as_piecewise(node)) is not node:
        return rebuild(unfolded, visit)
    return None


def _either_side(case: SmoothCase, switch: Comparison) -> Sequence[SmoothCase]:
    def side(truth: Expr, signs: Signs) -> SmoothCase:
        rates = tuple(replace_parts(rate, {switch: truth}) for rate in case.rates)
        guard = Guard(subtract(switch.left, switch.right), signs, "branch")
        return SmoothCase(case.states, rates, (*case.guards, guard), (*case.decisions, (switch, truth)))

    holds = SIGNS_OF[switch.relation]
    return side(FALSE, ANY - holds), side(TRUE, holds)
