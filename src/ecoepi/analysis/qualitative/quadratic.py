"""The derivative of a Volterra function as a quadratic form in the distances from the equilibrium.

With per-capita rates g, `g_i(x) - g_i(x*) = sum_j A_ij(x) (x_j - x_j*)`, and the form is that of `-W A`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np

from ecoepi.algebra.polynomials.bounded import length
from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE
from ecoepi.analysis.qualitative.setting import NEGATIVE, NONPOSITIVE, NONZERO
from ecoepi.analysis.qualitative.target import Placed
from ecoepi.analysis.qualitative.terms import scaled, written
from ecoepi.analysis.qualitative.weights import SymbolicWeights
from ecoepi.model.arithmetic import Undefined, add, multiply, negate, number, power
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import TooLarge, spend
from ecoepi.model.expr import Expr
from ecoepi.model.trace import giving_up

QuadraticForm = dict[tuple[str, str], Rational]

_ROUNDS, _DRAWS = 12, 60
_LONGEST_ENTRY = 300  # terms


@dataclass(frozen=True)
class Square:
    """`factor` times the square of the sum of each distance times its entry in `form`."""

    factor: Rational
    form: Mapping[str, Rational]


def interactions(placed: Placed, rows: Mapping[str, Iterable[Rational]]) -> QuadraticForm:
    """The matrix A for the functions g whose terms are the `rows`. No term may have a pole."""
    setting = placed.setting
    matrix = {(i, j): setting.of(0) for i in rows for j in rows}
    for i, row in rows.items():
        for term in row:
            below = Rational.of(term.denominator)
            # Differences are taken above the bar, so that a functional response keeps one denominator.
            excess = Rational.of(term.numerator) - placed.at_point(term) * below
            for j in sorted(rows, key=lambda j: j == i):
                moved = setting.at(excess, {j: placed.star[j]})
                if moved != excess:
                    matrix[i, j] = setting.total([matrix[i, j], (excess - moved) / placed.gap(j) / below])
                excess = moved
    return matrix


def proposed_weights(
    placed: Placed, inner: Sequence[str], matrix: QuadraticForm
) -> Iterator[SymbolicWeights]:
    """Weights to try for the Volterra function.

    Those whose form is plainly indefinite at random states are left out, which spares completing squares.
    """
    entries = _sampled(placed, [matrix[i, j] for i in inner for j in inner])
    for weights in _guesses(placed, inner, matrix):
        factors = None if entries is None else _sampled(placed, [weights[name] for name in inner])
        if entries is None or factors is None or not _is_indefinite(entries, factors):
            yield weights


def _sampled(placed: Placed, values: Sequence[Rational]) -> Floats | None:
    """The `values` at random states, with a row for each state. None where they cannot be drawn."""
    columns = []
    for value in values:
        above, below = map(placed.setting.sampled, (value.numerator, value.denominator))
        if above is None or below is None:
            return None
        with np.errstate(all="ignore"):
            columns.append(above / below)
    return np.array(columns).T


def _is_indefinite(entries: Floats, weights: Floats) -> bool:
    draws, size = weights.shape
    spend(draws * (2 + size**2 / 10))
    with np.errstate(all="ignore"):
        halves = -weights[:, :, None] * entries.reshape(draws, size, size)
        forms = halves + halves.transpose(0, 2, 1)
        forms[abs(forms) < 1e-6 * abs(halves)] = 0
        sizes = np.sqrt(abs(np.einsum("kii->ki", forms)))
        sizes[:, ~sizes.any(axis=0)] = 1e-100
        forms = np.clip(forms / (sizes[:, :, None] * sizes[:, None, :]), -2, 2)
    least = np.linalg.eigvalsh(forms[np.isfinite(forms).all(axis=(1, 2))])[:, 0]
    return bool((least < -1e-3).sum() > draws // 20)


def _guesses(placed: Placed, inner: Sequence[str], matrix: QuadraticForm) -> Iterator[SymbolicWeights]:
    """Weights that cancel or balance the cross terms along a spanning tree, then a numerical guess."""
    setting = placed.setting
    linear = {place: placed.at_point(entry) for place, entry in matrix.items()}
    if not all(setting.signs(linear[i, i]) != POSITIVE for i in inner):
        return
    ratios = {}
    for (i, j), entry in linear.items():
        if i != j and entry and linear[j, i]:
            ratio = entry / linear[j, i]
            signs = setting.signs(ratio)
            if signs in (POSITIVE, NEGATIVE) and 0 not in setting.signs(linear[j, i]):
                ratios[i, j] = ratio if signs == POSITIVE else -ratio
    for (i, j), entry in linear.items():
        limited = all(setting.signs(linear[k, k]) == NEGATIVE for k in (i, j))
        if limited and not linear[j, i] and setting.signs(entry) <= NONZERO:
            # Where j acts on i alone, a weight this large lets the two squares outweigh the cross term.
            ratios[i, j] = entry**2 / (linear[i, i] * linear[j, j])
            ratios[j, i] = ratios[i, j] ** -1
    seen = []
    for root in inner:
        setting.charge(len(inner) ** 2)
        weights: SymbolicWeights = {}
        for name in (root, *inner):
            reached = [] if name in weights else [name]
            weights.setdefault(name, setting.of(1))
            for i in reached:
                for j in (j for j in inner if (i, j) in ratios and j not in weights):
                    weights[j] = weights[i] * ratios[i, j]
                    reached.append(j)
        if (weights := {name: weights[name] / weights[inner[0]] for name in inner}) not in seen:
            seen.append(weights)
            yield weights
    if len(inner) > 1 and all(setting.signs(linear[i, i]) <= NONPOSITIVE and linear[i, i] for i in inner):
        estimates = [[setting.estimate(linear[i, j]) for j in inner] for i in inner]
        if all(entry is not None for row in estimates for entry in row):
            setting.charge(_ROUNDS * _DRAWS * (2 + len(inner) ** 2 / 20))
            with giving_up("the numerical search for weights", OverflowError, Undefined):
                found = _most_definite(np.array(estimates, dtype=float))
                yield {name: setting.of(Fraction(f"{w:.2g}")) for name, w in zip(inner, found, strict=True)}


def _most_definite(matrix: Floats) -> list[float]:
    """The weights, by random search, at which `-(W A + A' W)`, with a unit diagonal, is most definite."""
    random = np.random.default_rng(0)
    best = np.zeros(len(matrix))
    with np.errstate(all="ignore"):
        for done in range(_ROUNDS):
            trials = np.vstack([best, best + random.normal(size=(_DRAWS, len(best))) * 3 * 0.7**done])
            forms = -np.exp(trials)[:, :, None] * matrix
            forms += forms.transpose(0, 2, 1)
            sizes = np.sqrt(np.einsum("kii->ki", forms))
            forms /= sizes[:, :, None] * sizes[:, None, :]
            if not np.isfinite(forms).all():
                raise Undefined
            best = trials[np.linalg.eigvalsh(forms)[:, 0].argmax()]
    return [float(w) for w in np.exp(best - best[0])]


def squares(
    placed: Placed, weights: SymbolicWeights, matrix: QuadraticForm, present: Sequence[str]
) -> list[Square] | None:
    """The completed squares, if each factor is proved non-negative with the `present` positive."""
    setting = placed.setting
    left, half = list(weights), setting.of(Fraction(1, 2))
    form = {(i, j): -half * (weights[i] * matrix[i, j] + weights[j] * matrix[j, i]) for i, j in matrix}
    found = []
    while left:
        if len(left) > 1 and any(length(entry) > _LONGEST_ENTRY for entry in form.values()):
            raise TooLarge
        form = {place: setting.of(0) if setting.vanishes(entry) else entry for place, entry in form.items()}
        if any(not form[i, i] and form[i, j] for i in left for j in left):
            return None
        if not (left := [i for i in left if form[i, i]]):
            break
        pivot = min(left, key=lambda i: setting.signs(form[i, i], present) != POSITIVE)
        left.remove(pivot)
        factor, coupled = form[pivot, pivot], [j for j in left if form[pivot, j]]
        if not setting.always(factor, POSITIVE if coupled else NONNEGATIVE, present):
            return None
        found.append(Square(factor, {j: form[pivot, j] / factor for j in (pivot, *coupled)}))
        ratios = found[-1].form
        form = {
            (i, j): setting.afforded(form[i, j] - form[i, pivot] * ratios[j]) if j in coupled else form[i, j]
            for i in left
            for j in left
        }
    return found


def square_trees(placed: Placed, square: Square, gaps: Mapping[str, Expr]) -> tuple[Expr, Expr]:
    """The linear form that is squared, in the distances `gaps`, and the negative of the whole square."""
    form = add(*(scaled(written(placed.setting, c), gaps[j]) for j, c in square.form.items()))
    return form, negate(scaled(written(placed.setting, square.factor), power(form, number(2))))


def form_tree(placed: Placed, weights: SymbolicWeights, matrix: QuadraticForm) -> Expr:
    """The quadratic form of `-W A`, written out in the distances."""
    terms = []
    for i, j in combinations_with_replacement(weights, 2):
        entry = weights[i] * matrix[i, j] + (weights[j] * matrix[j, i] if i != j else placed.setting.of(0))
        gap = placed.distance(i)
        pair = multiply(gap, placed.distance(j)) if i != j else power(gap, number(2))
        terms.append(scaled(written(placed.setting, -entry), pair))
    return add(*terms)
