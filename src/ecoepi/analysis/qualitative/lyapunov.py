"""Volterra-Goh functions: `x - x* - x* ln(x/x*)` for each population present, and `x` for each one absent.

The derivative is split into its value on the point's face, which is written as squares or by the
inequality of the means, and a remainder in the absent populations, whose coefficients have one sign.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from ecoepi.algebra.polynomials.rational import Rational, over_common_denominator
from ecoepi.algebra.polynomials.term_signs import POSITIVE
from ecoepi.analysis.qualitative.lasalle import largest_invariant_set
from ecoepi.analysis.qualitative.means import means
from ecoepi.analysis.qualitative.quadratic import (
    QuadraticForm,
    Square,
    form_tree,
    interactions,
    proposed_weights,
    square_trees,
    squares,
)
from ecoepi.analysis.qualitative.quotients import Exponents
from ecoepi.analysis.qualitative.result import Lyapunov, NotShown
from ecoepi.analysis.qualitative.setting import NEGATIVE, NONZERO
from ecoepi.analysis.qualitative.target import Placed
from ecoepi.analysis.qualitative.terms import pieces, rounded, scaled, written
from ecoepi.analysis.qualitative.weights import SymbolicWeights, WeightInequality, positive_weights, weighted
from ecoepi.model.arithmetic import Undefined, add, multiply, negate, number, subtract
from ecoepi.model.expr import Apply, Expr
from ecoepi.model.structure import per_capita
from ecoepi.model.trace import gave_up

_SOLUTIONS_TRIED = 3
_LONGEST_SQUARES = 16  # terms


@dataclass(frozen=True)
class _Summand:
    """A part of the derivative that is never positive. Where it is zero, so are the `zeros`."""

    tree: Expr
    zeros: Sequence[tuple[Rational, Expr]]
    factors: tuple[Expr, ...] = ()


class FirstIntegral(Exception):
    """The function is constant along solutions, so that none comes nearer to the point."""

    def __init__(self, function: Expr) -> None:
        self.function = function


def lyapunov(placed: Placed) -> Lyapunov:
    """The proof by a Volterra-Goh function and LaSalle's principle. Raises `NotShown` or `FirstIntegral`."""
    setting, present = placed.setting, placed.target.present
    if not all(placed.points_inwards(name, present) for name in setting.model.states if name not in present):
        raise NotShown("outward")
    followers = placed.followers()
    # The function itself keeps its own populations positive, but says nothing of those left out.
    region = placed.region([name for name in followers if name in present], present)
    members = [name for name in setting.model.states if name not in followers]
    core = [name for name in members if name in present]
    # Where several classes are fed by others, squares seldom serve, and z3 is slow to say so.
    staged = sum(per_capita(setting.rates[name], name) is None for name in core) > 1
    ways = (_by_means, _by_squares) if staged else (_by_squares, _by_means)
    attempts = chain(
        *(way(placed, members, core) for way in ways),
        _by_squares(placed, members, members) if core != members else (),
    )
    failure = NotShown("no-function")
    for weights, summands in attempts:
        function = add(*(scaled(written(setting, weights[name]), placed.volterra(name)) for name in members))
        if not summands and core:
            raise FirstIntegral(function)
        steps = largest_invariant_set(placed, members, [zero for each in summands for zero in each.zeros])
        if steps is not None:
            trees = tuple(each.tree for each in summands)
            gap = next((n.function for tree in trees for n in tree.walk() if isinstance(n, Apply)), None)
            factors = tuple(factor for each in summands for factor in each.factors)
            return Lyapunov(function, trees, gap, steps, tuple(reversed(followers)), factors, region)
        failure = NotShown("invariant-set")
    raise failure


def _split(
    placed: Placed, members: Sequence[str], inner: Sequence[str]
) -> tuple[dict[str, Rational], dict[str, Rational]]:
    """Zeros for the members outside `inner`, and what each member's derivative has beyond its value there."""
    setting = placed.setting
    zero = {name: setting.of(0) for name in members if name not in inner}
    whole = {name: placed.gap(name) / setting.of(name) * placed.rate(name) for name in members}
    on_face = {name: setting.at(whole[name], zero) for name in inner}
    return zero, {name: whole[name] - on_face.get(name, setting.of(0)) for name in members}


def _remainder_rows(placed: Placed, remainder: Mapping[str, Rational]) -> list[WeightInequality] | None:
    """Inequalities on the weights that keep the remainder from being positive.

    Over a common denominator, no monomial may have a positive coefficient. None if that denominator has no
    proved sign.
    """
    setting = placed.setting
    common = Rational.of(over_common_denominator(list(remainder.values()))[0])
    signs = setting.signs(common, placed.target.present)
    if signs not in (POSITIVE, NEGATIVE):
        return None
    common *= setting.of(min(signs))
    rows: dict[Exponents, dict[str, Rational]] = defaultdict(dict)
    for name, part in remainder.items():
        for monomial, c in setting.by_monomial((part * common).numerator).items():
            rows[monomial][name] = Rational.of(c)
    return list(map(WeightInequality, rows.values()))


def _remainder(placed: Placed, weights: SymbolicWeights, remainder: Mapping[str, Rational]) -> list[_Summand]:
    value = weighted(placed.setting, weights, remainder)
    if placed.setting.vanishes(value):
        return []
    return [_Summand(written(placed.setting, value), [(value, written(placed.setting, -value))])]


def _by_squares(
    placed: Placed, members: Sequence[str], inner: Sequence[str]
) -> Iterator[tuple[SymbolicWeights, list[_Summand]]]:
    """Weights, each with the derivative written as negative squares and a remainder."""
    setting = placed.setting
    try:
        zero, remainder = _split(placed, members, inner)
        growth = {
            i: [setting.at(piece, zero) / setting.of(i) for piece in pieces(setting, setting.rates[i])]
            for i in inner
        }
        below = (Rational.of(term.denominator) for row in growth.values() for term in row)
        if any(0 in setting.signs(each, placed.target.present) for each in below):
            return
        matrix = interactions(placed, growth)
        for name in (name for name in inner if name not in placed.target.present):
            remainder[name] += setting.of(name) * placed.at_point(setting.total(growth[name]))
    except Undefined as error:
        gave_up("the derivative as a sum of squares", error)
        return
    if (rows := _remainder_rows(placed, remainder)) is None:
        return
    for fixed in proposed_weights(placed, inner, matrix) if inner else [{}]:
        if (completed := squares(placed, fixed, matrix, placed.target.present)) is None:
            continue
        summands = list(_squared(placed, fixed, matrix, completed))
        for weights in islice(positive_weights(setting, members, rows, fixed), _SOLUTIONS_TRIED):
            yield weights, summands + _remainder(placed, weights, remainder)


def _squared(
    placed: Placed, weights: SymbolicWeights, matrix: QuadraticForm, completed: Sequence[Square]
) -> Iterator[_Summand]:
    """The completed squares as parts of the derivative, or the whole form where they would be long."""
    setting, gaps = placed.setting, {name: placed.distance(name) for name in weights}
    strict = [setting.always(square.factor, POSITIVE, placed.target.present) for square in completed]
    length = sum(len(c.numerator) + len(c.denominator) for square in completed for c in square.form.values())
    held = dict.fromkeys(name for square in completed for name in square.form)
    if length > _LONGEST_SQUARES and sum(strict) == len(held):
        # The form is definite in the distances that it holds, and reads better as it stands.
        zeros = [(placed.gap(name), gap) for name, gap in gaps.items() if name in held]
        factors = tuple(rounded(setting, square.factor) for square in completed)
        yield _Summand(negate(form_tree(placed, weights, matrix)), zeros, factors)
        return
    yield from (_square(placed, *pair) for pair in zip(completed, strict, strict=True))


def _square(placed: Placed, square: Square, positive: bool) -> _Summand:
    """One square as a part of the derivative. `positive` says that its factor is never zero."""
    setting = placed.setting
    form, tree = square_trees(placed, square, {name: placed.distance(name) for name in square.form})
    value = setting.total(c * placed.gap(j) for j, c in square.form.items())
    if not positive:
        value, form = square.factor * value, multiply(written(setting, square.factor), form)
    return _Summand(tree, [(value, form)])


def _by_means(
    placed: Placed, members: Sequence[str], inner: Sequence[str]
) -> Iterator[tuple[SymbolicWeights, list[_Summand]]]:
    """Weights, each with the derivative written by the inequality of the means."""
    setting = placed.setting
    zero, remainder = _split(placed, members, inner)
    if not inner or (rows := _remainder_rows(placed, remainder)) is None:
        return
    for way in means(placed, inner, zero):
        for weights in islice(positive_weights(setting, members, [*way.rows(), *rows]), _SOLUTIONS_TRIED):
            if parts := way.parts(weights):
                summands = [_logarithmic(placed, c, ratio) for c, ratio in parts[0]]
                for name, factor in parts[1].items():
                    if not setting.vanishes(factor):
                        positive = setting.always(factor, NEGATIVE, placed.target.present)
                        summands.append(_square(placed, Square(-factor, {name: setting.of(1)}), positive))
                yield weights, summands + _remainder(placed, weights, remainder)


def _logarithmic(placed: Placed, c: Rational, ratio: Rational) -> _Summand:
    """The part `-c (z - 1 - ln z)` of the derivative, where z is the `ratio`."""
    setting = placed.setting
    z = written(setting, ratio)
    zero, zero_tree = ratio - setting.of(1), subtract(z, number(1))
    if not setting.signs(c) <= NONZERO:
        zero, zero_tree = c * zero, multiply(written(setting, c), zero_tree)
    return _Summand(negate(scaled(written(setting, c), Apply(setting.fresh("g"), (z,)))), [(zero, zero_tree)])
