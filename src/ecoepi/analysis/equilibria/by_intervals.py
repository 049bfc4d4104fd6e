"""Solving a smooth system by interval methods."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from flint import arb

from ecoepi.algebra.numbers.newton import identify
from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.numbers.precision import precision
from ecoepi.algebra.polynomials.sizes import refuse_too_large
from ecoepi.algebra.solving.balance import total_rate
from ecoepi.algebra.solving.system import Solutions, System
from ecoepi.analysis.equilibria.one_unknown import is_only_root, root_bounds
from ecoepi.engine.interval_search import IntervalSearch, Krawczyk
from ecoepi.engine.interval_tape import Contractor
from ecoepi.model.arithmetic import Undefined, add, divide, negate, rewrite, substitute
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, TooLarge
from ecoepi.model.expr import Expr, Quotient, Sum, Symbol, terms_of
from ecoepi.model.structure import per_capita
from ecoepi.model.trace import giving_up

_MOST_OPEN_BOXES = 6
# Past so many unknowns a full batch of boxes takes seconds and fills the memory, so boxes are rationed.
_MANY_UNKNOWNS, _MOST_SLOPES = 24, 3_000_000


class _Watched(Krawczyk):
    """Krawczyk's test, with a check of the budget before each step."""

    def __init__(self, equations: Sequence[Expr], variables: Sequence[str], budget: Budget) -> None:
        super().__init__(equations, variables)
        self._budget = budget

    def __call__(self, boxes: Floats) -> tuple[Floats, Floats, Floats]:
        self._budget.check()
        return super().__call__(boxes)


def solve_by_intervals(system: System, budget: Budget, most_boxes: int) -> Solutions:
    """The roots of the system, each proved, and the boxes that are left open after `most_boxes`."""
    names = system.unknowns
    solutions = Solutions()
    constant = [equation for equation in system.equations if not equation.names]
    equations = [equation for equation in system.equations if equation.names]
    if _vanish(constant, Point.at({})) is False:
        return solutions
    square, further = equations[: len(names)], [*equations[len(names) :], *constant]

    def consider(point: Point) -> None:
        admitted, solves = system.admits(point), _vanish(further, point)
        if admitted is not False and solves is not False:
            solutions.consider(point, admitted and solves, system)

    if not names:
        consider(Point.at({}))
        return solutions

    positive = list(system.signs)
    implied = []
    if system.balance and len(names) > 1:
        with giving_up("the total rate as a further equation", TooLarge):
            refuse_too_large([term for rate in system.balance for term in terms_of(rate)])
            implied.append(total_rate(system.balance))
    budget.check()
    contractor = Contractor(
        [*(saturating(equation, positive) for equation in equations), *implied],
        [*(saturating(condition, positive) for condition in system.positive), *map(Symbol, positive)],
        names,
    )
    large = len(names) > _MANY_UNKNOWNS
    if large:
        most_boxes = min(most_boxes, _MOST_SLOPES // len(names) ** 2)
    budget.check()
    # The last Newton steps come when the work has run out, and in a small system only the clock stops them.
    watch = budget if large else budget.share(least=math.inf)
    krawczyk = _Watched(square, names, watch) if len(square) == len(names) else None
    single = square[0] if len(names) == len(square) == 1 else None
    found = IntervalSearch(contractor, krawczyk).run(_first_box(system), budget, most_boxes)

    for root in found.roots:
        assert krawczyk
        tight, region = _balls(names, root.tight), _balls(names, root.region, inner=True)
        consider(Point(identify(square, krawczyk.slopes, tight, region)))
    for hull in _hulls(found.open):
        guess = _simplest(*hull[0]) if single and np.isfinite(hull).all() else None
        if single and guess is not None and is_only_root(single, names[0], guess, *hull[0]):
            if not any(root.region[0, 0] <= guess <= root.region[0, 1] for root in found.roots):
                consider(Point.at({names[0]: guess}))
        else:
            solutions.open.append(
                {name: (low, high) for name, (low, high) in zip(names, hull.tolist(), strict=True)}
            )
            solutions.timed_out = found.timed_out
    return solutions


def _first_box(system: System) -> Floats:
    """The whole domain, less the ends that an equation in one unknown rules out."""
    box = dict(system.box)
    for equation in system.equations:
        if len(equation.names) == 1:
            (name,) = equation.names
            low, high = root_bounds(equation, name)
            if name in system.signed:
                low = -root_bounds(substitute(equation, {name: negate(Symbol(name))}), name)[1]
            box[name] = max(low, box[name][0]), min(high, box[name][1])
    return np.array(list(box.values()), dtype=float)


def _vanish(equations: Sequence[Expr], point: Point) -> bool | None:
    """Whether all the equations are zero at the point. None where that is undecided."""
    try:
        signs = [point.sign(equation) for equation in equations]
    except Undefined:
        return False
    return False if any(signs) else None if None in signs else True


def saturating(expr: Expr, positive: Sequence[str]) -> Expr:
    """x/(a + x) as 1/(a/x + 1), whose enclosure is exact, and so bounded even where x is not."""

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Quotient) and isinstance(node.denominator, Sum):
            for name in (name for name in positive if name in node.denominator.names):
                top = per_capita(node.numerator, name)
                terms = {term: per_capita(term, name) for term in node.denominator.terms}
                if top and any(terms.values()):
                    bottom = add(
                        *(terms[term] or divide(term, Symbol(name)) for term in node.denominator.terms)
                    )
                    return visit(divide(top, bottom))
        return None

    return rewrite(expr, rule)


def _balls(names: Sequence[str], box: Floats, *, inner: bool = False) -> dict[str, arb]:
    """Balls around the box, or with `inner` inside it."""
    with precision(128):
        return {
            name: arb((arb(low) + high) / 2, (high - low) * (0.499 if inner else 0.501))
            for name, (low, high) in zip(names, box.tolist(), strict=True)
        }


def _hulls(boxes: Sequence[Floats]) -> list[Floats]:
    """Fewer boxes that cover these: neighbours along the first variable are merged."""
    if not boxes:
        return []
    ordered = np.array(boxes)
    ordered = ordered[ordered[:, 0, 0].argsort(kind="stable")]
    reach = np.maximum.accumulate(ordered[:-1, 0, 1])
    (gaps,) = np.nonzero(ordered[1:, 0, 0] > reach + 1e-3 * abs(reach))
    groups = np.split(ordered, gaps[: _MOST_OPEN_BOXES - 1] + 1)
    return [np.stack([group[..., 0].min(axis=0), group[..., 1].max(axis=0)], axis=1) for group in groups]


def _simplest(low: float | Fraction, high: float | Fraction) -> Fraction:
    """The fraction with the smallest denominator in an interval."""
    if math.ceil(low) <= high:
        return Fraction(min(max(0, math.ceil(low)), math.floor(high)))
    whole = math.floor(low)
    return whole + 1 / _simplest(1 / (Fraction(high) - whole), 1 / (Fraction(low) - whole))
