"""Eigenvalues of a large matrix: found in floats, and the signs of their real parts then proved in balls."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from ecoepi.algebra.numbers.balls import ball_sign
from ecoepi.algebra.numbers.point import PRECISIONS, Point
from ecoepi.algebra.numbers.precision import precision
from ecoepi.algebra.numbers.spectrum import Eigenvalue
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend
from ecoepi.model.expr import Expr
from ecoepi.model.trace import giving_up

_DOUBLINGS = 60


def large_eigenvalues(matrix: Sequence[Sequence[Expr]], point: Point) -> list[Eigenvalue]:
    """The eigenvalues at the point. The signs of their real parts are all proved, or all None."""
    spend(len(matrix) ** 3)
    values = np.full(len(matrix), np.nan)
    with (
        precision(PRECISIONS[0]),
        giving_up("the proof of the eigenvalues' signs", np.linalg.LinAlgError, ZeroDivisionError),
        np.errstate(all="ignore"),
    ):
        balls = arb_mat([[point.ball(entry) for entry in row] for row in matrix])
        floats = np.array([[float(entry) for entry in row] for row in balls.tolist()])
        values, vectors = np.linalg.eig(floats)
        found = _by_discs(balls, values.astype(complex).tolist(), vectors.astype(complex).tolist())
        if found is None and values.real.all() and _growing(balls, floats) == (values.real > 0).sum():
            found = [Eigenvalue(complex(z), 1 if z.real > 0 else -1, None) for z in values]
        if found:
            return found
    return [Eigenvalue(complex(z), None, None) for z in values]


def _by_discs(
    matrix: arb_mat, values: list[complex], vectors: list[list[complex]]
) -> list[Eigenvalue] | None:
    """Gershgorin's theorem in the basis of the eigenvectors: m discs apart from the rest hold m of them."""
    basis = acb_mat(vectors)
    similar = basis.solve(acb_mat(matrix) * basis, nonstop=True, algorithm="precond").tolist()
    discs = []
    for k, row in enumerate(similar):
        row[k] -= values[k]
        error = arb(0, sum(map(abs, row), arb(0)).upper())
        discs.append(acb(values[k]) + acb(error, error))
    if not all(disc.is_finite() and ball_sign(disc.real) for disc in discs):
        return None
    off_axis = all(
        0 not in d.imag or not any(d.overlaps(e) and 0 not in e.imag for e in discs) for d in discs
    )

    def is_real(disc: acb) -> bool | None:
        if 0 not in disc.imag:
            return False if off_axis else None
        # An eigenvalue's conjugate is one too, so that alone in a disc about the axis is its own.
        return True if disc.imag.mid() == 0 and sum(map(disc.overlaps, discs)) == 1 else None

    return [Eigenvalue(z, ball_sign(disc.real), is_real(disc)) for z, disc in zip(values, discs, strict=True)]


def _growing(matrix: arb_mat, floats: Floats) -> int | None:
    """How many real parts are positive, where none is zero. Eigenvectors may be lacking, as in a chain.

    Where A'P + PA is positive definite, A has the inertia of P (Ostrowski and Schneider, 1962).
    """
    # Newton's iteration for the sign of the matrix also solves Lyapunov's equation (Roberts, 1980).
    sign, form = floats, np.eye(len(floats))
    for _ in range(_DOUBLINGS):
        inverse = np.linalg.inv(sign)
        sign, form = (sign + inverse) / 2, (form + inverse.T @ form @ inverse) / 2
    form = form @ sign
    form = (form + form.T) / 2
    if not np.isfinite(form).all():
        return None
    change = arb_mat(form.tolist()) * matrix
    if _positive_eigenvalues(change + change.transpose()) != len(floats):
        return None
    return _positive_eigenvalues(arb_mat(form.tolist()))


def _positive_eigenvalues(symmetric: arb_mat) -> int | None:
    """How many eigenvalues are positive, by Sylvester's law of inertia and diagonal dominance."""
    sizes, vectors = np.linalg.eigh([[float(entry) for entry in row] for row in symmetric.tolist()])
    basis = arb_mat((vectors / np.sqrt(abs(sizes))).tolist())
    rows = (basis.transpose() * symmetric * basis).tolist()
    if all(2 * abs(row[k]) > sum(map(abs, row), arb(0)) for k, row in enumerate(rows)):
        return sum(row[k] > 0 for k, row in enumerate(rows))
    return None
