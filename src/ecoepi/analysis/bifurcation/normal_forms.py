"""What the nonlinear terms do at a Hopf point (Kuznetsov, Elements of Applied Bifurcation Theory, ch. 5)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecoepi.analysis.bifurcation.result import Criticality
from ecoepi.engine.lowering import compile_expressions
from ecoepi.model.arithmetic import add, multiply, substitute
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import Expr, Symbol

Eigenvector = NDArray[Any]

_ON_AXIS = 1e-7  # a real part, beside its eigenvalue
_CANCELLED = 1e-8  # a coefficient this much smaller than its terms is zero as far as floats can tell


@dataclass(frozen=True)
class Hopf:
    frequency: float
    lyapunov: float
    criticality: Criticality


def first_lyapunov(
    rates: Sequence[Expr],
    states: Sequence[str],
    parameters: Sequence[str],
    point: ArrayLike,
    conserved: ArrayLike = (),
    *,
    alone: bool = False,
) -> Hopf:
    """The frequency and first Lyapunov coefficient at `point`: the states, and then the parameters.

    The eigenvector has length 1, and the coefficient is divided by the frequency. `conserved` has the weights
    of each conserved total. With no complex eigenvalue the numbers are NaN. `alone` asks that no other
    eigenvalue be on the axis; if one is, there is no coefficient, and the frequency is the lowest.
    """
    n = len(states)
    along = partial(_along(tuple(rates), tuple(states), tuple(parameters)), np.asarray(point, dtype=float))
    A = np.array([along(axis)[0] for axis in np.eye(n)]).T
    if not np.isfinite(A).all() or not (spectrum := np.linalg.eig(A)).eigenvalues.imag.any():
        return Hopf(math.nan, math.nan, "degenerate")
    values, vectors = spectrum
    k = min(np.flatnonzero(values.imag > 0), key=lambda k: abs(values[k].real / values[k].imag))
    omega, q = float(values[k].imag), vectors[:, k]
    laws = np.reshape(conserved, (-1, n))
    critical = values[abs(values.real) <= _ON_AXIS * np.maximum(abs(values), _ON_AXIS**0.5 * omega)]
    if alone and len(critical) > 2 + np.linalg.matrix_rank(np.vstack([laws, np.zeros(n)])):
        turning = critical.imag[critical.imag > _ON_AXIS * omega]
        return Hopf(float(turning.min(initial=omega)), math.nan, "degenerate")
    adjoint_values, adjoints = np.linalg.eig(A.T)
    p = adjoints[:, abs(adjoint_values - values[k]).argmin()]
    p = p / (p @ q)

    def real_form(u: Eigenvector, v: Eigenvector) -> Eigenvector:
        size = np.linalg.norm(u) * np.linalg.norm(v)
        if not size:
            return np.zeros(n)
        u, v = u / np.linalg.norm(u), v / np.linalg.norm(v)
        return np.asarray(size * (along(u + v)[1] - along(u - v)[1]) / 4)

    def B(u: Eigenvector, v: Eigenvector) -> Eigenvector:
        real = real_form(u.real, v.real) - real_form(u.imag, v.imag)
        return np.asarray(real + 1j * (real_form(u.real, v.imag) + real_form(u.imag, v.real)))

    a, b, plus, minus = (along(u)[2] for u in (q.real, q.imag, q.real + q.imag, q.real - q.imag))
    cubic = (4 * a + plus + minus + 1j * (4 * b + plus - minus)) / 6  # C(q, q, conj q)
    try:
        # Adding this changes nothing at fixed totals, and takes away their zero eigenvalues.
        mean = -np.linalg.solve(A + omega * laws.T @ laws, B(q, q.conj()))
        double = np.linalg.solve(2j * omega * np.eye(n) - A, B(q, q))
    except np.linalg.LinAlgError:
        return Hopf(omega, math.nan, "degenerate")
    terms = np.array([p @ cubic, 2 * p @ B(q, mean), p @ B(q.conj(), double)]) / (2 * omega)
    l1 = float(terms.sum().real)
    if not abs(l1) > _CANCELLED * abs(terms).sum():
        return Hopf(omega, l1, "degenerate")
    return Hopf(omega, l1, "subcritical" if l1 > 0 else "supercritical")


@lru_cache(maxsize=64)
def _along(rates: tuple[Expr, ...], states: tuple[str, ...], parameters: tuple[str, ...]) -> Any:
    """A compiled function of a point and a direction: the rates' first three derivatives along it."""
    steps = {name: f"#{name}" for name in states}  # no user's name starts so
    line = {name: add(Symbol(name), multiply(Symbol("#"), Symbol(step))) for name, step in steps.items()}
    orders = [[substitute(rate, line) for rate in rates]]
    for _ in range(3):
        orders.append([derivative(rate, "#") for rate in orders[-1]])
    evaluate = compile_expressions(
        tuple(rate for order in orders[1:] for rate in order), ("#", *states, *parameters, *steps.values())
    )
    return lambda point, direction: evaluate(np.concatenate([[0], point, direction])).reshape(3, -1)
