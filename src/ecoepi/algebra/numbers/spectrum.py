"""Eigenvalues of a matrix at a point, with the sign of each real part proved."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod

from flint import acb, acb_mat, acb_poly, arb, arb_mat

from ecoepi.algebra.numbers.balls import ball_sign
from ecoepi.algebra.numbers.number_field import Inexact, Polynomial
from ecoepi.algebra.numbers.point import PRECISIONS, Point
from ecoepi.algebra.numbers.precision import precision
from ecoepi.model.budget import spend
from ecoepi.model.expr import Expr
from ecoepi.model.structure import irreducible_blocks
from ecoepi.model.trace import giving_up


@dataclass(frozen=True)
class Eigenvalue:
    value: complex
    sign: int | None  # of the real part; None where undecided
    is_real: bool | None


def eigenvalues(matrix: Sequence[Sequence[Expr]], point: Point) -> list[Eigenvalue]:
    """The eigenvalues, each as often as it is repeated. Every entry must have a value at the point."""
    if len(matrix) == 1:
        return [Eigenvalue(point.value(matrix[0][0]), point.sign(matrix[0][0]), True)]

    def characteristic(bits: int) -> list[arb]:
        return list(
            arb_mat([[point.ball(entry, bits) for entry in row] for row in matrix]).charpoly().coeffs()
        )

    with precision(PRECISIONS[0]):
        is_even = all(coefficient.is_zero() for coefficient in characteristic(PRECISIONS[0])[-2::-2])
    found, settled = _roots(characteristic, PRECISIONS[:2], symmetric=is_even)
    if settled:
        return found
    with giving_up("the exact eigenvalues", Inexact):
        return _exact_eigenvalues(matrix, point)
    return _roots(characteristic, PRECISIONS[2:3], symmetric=False)[0]


def _exact_eigenvalues(matrix: Sequence[Sequence[Expr]], point: Point) -> list[Eigenvalue]:
    """The eigenvalues by exact gcds, since balls cannot show a repeated or an imaginary root.

    The roots on the axis are among the common roots of p(z) and p(-z), which lie symmetric about it.
    """
    field = point.root.field
    characteristic = field.characteristic_polynomial(
        [[point.element(entry) for entry in row] for row in matrix]
    )

    def balls(poly: Polynomial, bits: int) -> list[arb]:
        return [point.element_ball(coefficient, bits) for coefficient in poly]

    found = []
    for layer in field.squarefree_layers(characteristic):
        mirrored = field.gcd(layer, [-c if k % 2 else c for k, c in enumerate(layer)])
        found += _roots(partial(balls, mirrored), PRECISIONS, symmetric=True)[0]
        found += _roots(partial(balls, field.divide(layer, mirrored)[0]), PRECISIONS, symmetric=False)[0]
    return found


def _roots(
    monic: Callable[[int], list[arb]], precisions: Sequence[int], *, symmetric: bool
) -> tuple[list[Eigenvalue], bool]:
    """The roots of a real polynomial, and whether one of the precisions settled them all."""
    for bits in precisions:
        with precision(bits + 16):
            discs = _inclusion_discs(monic(bits), bits + 16)
            clusters = irreducible_blocks([[a.overlaps(b) for b in discs] for a in discs])
            found = [_judge(discs, k, cluster, symmetric) for cluster in clusters for k in cluster]
        if all(accurate for _, accurate in found):
            break
    return [eigenvalue for eigenvalue, _ in found], all(accurate for _, accurate in found)


def _inclusion_discs(monic: list[arb], bits: int) -> list[acb]:
    """Sets that cover the roots, each connected group of m holding just m (Braess and Hadeler, 1973)."""
    n = len(monic) - 1
    if n < 2:
        return [acb(-monic[0])] * n
    spend((100 * n + 15 * n**3) * (1 + bits / 300))
    companion = [[-monic[i].mid() if j == n - 1 else int(i == j + 1) for j in range(n)] for i in range(n)]
    guesses = [z.mid() for z in acb_mat(companion).eig(algorithm="approx")]
    nudge = arb(2) ** (-bits // n)
    guesses = [
        (z + k * nudge * (abs(z) + nudge)).mid() if z in guesses[:k] else z for k, z in enumerate(guesses)
    ]
    poly = acb_poly([acb(coefficient) for coefficient in monic])
    discs = []
    for k, z in enumerate(guesses):
        radius = n * abs(poly(z) / prod(z - other for j, other in enumerate(guesses) if j != k))
        error = arb(0, radius.upper() if radius.is_finite() else arb.pos_inf())
        discs.append(z + acb(error, error))
    return discs


def _judge(discs: list[acb], k: int, cluster: Sequence[int], symmetric: bool) -> tuple[Eigenvalue, bool]:
    disc = discs[k]

    def is_own_image(image: acb) -> bool:
        return len(cluster) == 1 and all(image.overlaps(other) == (j == k) for j, other in enumerate(discs))

    signs = {ball_sign(discs[j].real) for j in cluster}
    sign = 0 if symmetric and is_own_image(-disc.conjugate()) else signs.pop() if len(signs) == 1 else None
    is_real = True if is_own_image(disc.conjugate()) else None
    if all(0 not in discs[j].imag for j in cluster):
        is_real = False
    real, imaginary = (0.0 if 0 in part else float(part) for part in (disc.real, disc.imag))
    accurate = (sign == 0 or disc.real.rel_accuracy_bits() > 45) and (
        is_real or disc.imag.rel_accuracy_bits() > 45
    )
    settled = accurate and sign is not None and is_real is not None
    return Eigenvalue(complex(real, imaginary), sign, is_real), settled
