"""A proof by intervals that a population falls to zero, at a rate that does not slacken.

On a box that reaches down to its edge, its rate is below a negative bound. From a start near enough to the
edge, it gets there before any other population can reach a wall of the box.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.rational import degree
from ecoepi.algebra.signs.truth import sign, truth
from ecoepi.analysis.qualitative.regularity import divisors, has_no_pole, radicand
from ecoepi.analysis.qualitative.result import GlobalCounterexample
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.analysis.qualitative.witnesses import Values
from ecoepi.model.arithmetic import (
    Undefined,
    add,
    call,
    multiply,
    negate,
    number,
    rebuild,
    replace_parts,
    rewrite,
    substitute,
    subtract,
)
from ecoepi.model.calculus import as_piecewise, derivative
from ecoepi.model.expr import FALSE, ONE, TRUE, ZERO, Call, Comparison, Expr, Symbol, terms_of
from ecoepi.model.structure import per_capita
from ecoepi.model.trace import gave_up

_RADII = (0.5, 1e-2, 1e-4, 1e-8)
_MARGIN = 2  # on the distance that a population can move, far more than floats round away
_SHARE = "?"  # a number from 0 to 1, by a name that no model has


def descent(
    setting: ProofSetting, rates: Mapping[str, Expr], name: str, near: Point, starts: Sequence[Values]
) -> GlobalCounterexample | None:
    """The first of the `starts` from which `name` is proved to fall to zero, as a counterexample.

    The starts close in on `near`, at which its rate is negative.
    """
    if not starts:
        return None
    from ecoepi.engine.interval_tape import Enclosure

    branches, strict, weak = _in_force(setting, {**rates, setting.model.time: ONE}, near)
    names, own = list(branches), list(branches).index(name)
    # A population that cannot cross zero needs no wall below it, as where its loss has a pole on the edge.
    closed = (x for x in rates if x != name and x in setting.populations and per_capita(branches[x], x))
    floored = [names.index(x) for x in closed]
    cases = list(product(starts, _RADII, [[], floored] if floored and has_no_pole(setting, [name]) else [[]]))
    middles = np.array([[float(start.get(x, 0)) for x in names] for start, _, _ in cases])
    boxes = np.tile([0.0, 1.0], (len(cases), len(names) + 1, 1))
    for box, middle, (_, radius, floor) in zip(boxes[:, :-1], middles, cases, strict=True):
        box[:, 0], box[:, 1] = middle - radius * abs(middle), middle + radius * abs(middle)
        box[floor, 0], box[own], box[-1] = 0, (0, middle[own] * (1 + 1e-9)), (0, radius)
    trees = [add(*(_tamed(setting, term, name) for term in terms_of(rate))) for rate in branches.values()]
    setting.charge(2000 + 10 * sum(tree.size for tree in trees))
    try:
        enclose = Enclosure([*trees, *strict, *weak], [*names, _SHARE])
    except TypeError as error:  # a function with no interval form
        gave_up("the proof that a population falls to zero", error)
        return None
    bounds = enclose(boxes)
    for (start, _, floor), box, middle, found in zip(cases, boxes[:, :-1], middles, bounds, strict=True):
        speeds, lows = found[: len(names)], found[len(names) :, 0]
        slowest = speeds[own, 1]
        if slowest < 0 and middle[own] < 1 and (lows[: len(strict)] > 0).all() and (lows >= 0).all():
            reach = middle[:, None] + speeds * (_MARGIN * middle[own] / -slowest)
            reach[[own, -1, *floor], 0], reach[own, 1] = np.inf, -np.inf
            if (reach[:, 0] > box[:, 0]).all() and (reach[:, 1] < box[:, 1]).all():
                bound = number(Fraction(f"{0.94 * slowest:.2g}"))  # rounded towards zero
                return GlobalCounterexample("leaves", {}, start, Symbol(name), bound)
    return None


def _tamed(setting: ProofSetting, term: Expr, name: str) -> Expr:
    """The term with `x ln x` written as a share of `-sqrt(x)`, which holds for x up to 1.

    Intervals would make `x ln x` infinite near zero.
    """
    x, k, logarithm = Symbol(name), setting.index[name], Symbol(_SHARE)
    parts: dict[Expr, Expr] = {}
    for node in term.walk():
        if isinstance(node, Call) and node.function == "log" and node in setting.moving_atoms:
            value = setting.of(node.arguments[0])
            if n := degree(value.numerator.term_content(), k) - degree(value.denominator.term_content(), k):
                rest = setting.ring.expr(value / setting.of(name) ** n)
                parts[node] = add(call("log", rest), multiply(number(n), logarithm))
    if not parts or not (growth := per_capita(replace_parts(term, parts), name)):
        return term
    if _SHARE in (slope := derivative(growth, _SHARE)).names:
        return term
    tame = multiply(x, substitute(growth, {_SHARE: ZERO}))
    return subtract(tame, multiply(slope, Symbol(_SHARE), call("sqrt", x)))


def _in_force(
    setting: ProofSetting, rates: Mapping[str, Expr], point: Point
) -> tuple[dict[str, Expr], list[Expr], list[Expr]]:
    """The rates with each switch set as it is at the point.

    Also returns what must stay positive, and what non-negative, for those rates to apply and have values.
    """
    strict: list[Expr] = []
    weak: list[Expr] = []

    def signed(tree: Expr) -> Expr:
        return tree if sign(point, tree) != -1 else negate(tree)

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        match node:
            case Call("abs" | "min" | "max", arguments):
                values = [*map(visit, arguments)]
                values += [negate(values[0])] * (node.function == "abs")
                side = min if node.function == "min" else max
                chosen = side(values, key=point.value)
                gaps = (subtract(chosen, each) for each in values if each != chosen)
                weak.extend(negate(gap) if side is min else gap for gap in gaps)
                return chosen
            case Call("heav"):
                return visit(as_piecewise(node))
            case Comparison():
                if not isinstance(plain := rebuild(node, visit), Comparison):
                    return plain
                strict.append(signed(subtract(plain.left, plain.right)))
                return TRUE if truth(point, plain) else FALSE
        return None

    branches = {name: rewrite(rate, rule) for name, rate in rates.items()}
    nodes = [node for rate in branches.values() for node in rate.walk()]
    weak += [signed(divisor) for divisor, _ in divisors(setting, nodes)]
    weak += filter(None, map(radicand, nodes))
    if any(sign(point, rate) is None for rate in branches.values()):
        raise Undefined
    return branches, strict, weak
