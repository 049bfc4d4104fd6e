"""The nonlinear program of collocation at three Radau points an interval.

Every interval has the same equations, so they are differentiated once, and the program's Jacobian and
Hessian are put together from the blocks. Differentiating the whole anew for each mesh takes far longer.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from ecoepi.management.control.coordinates import Coordinates
from ecoepi.management.control.ipopt import ProgramFormulas, casadi
from ecoepi.model.arrays import Floats

POINTS = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
WEIGHTS = np.array([(16 - 6**0.5) / 36, (16 + 6**0.5) / 36, 1 / 9])
STAGES = len(POINTS)
_BASIS = np.linalg.inv(np.vander(np.append(0.0, POINTS), increasing=True))
_BEFORE = 1 - 1e-9  # a rate that jumps at a node is read on the interval's own side


def values(shares: Floats) -> Floats:
    """The weights on an interval's start and points that give its polynomial at these shares of it."""
    return np.vander(shares, STAGES + 1, increasing=True) @ _BASIS


def slopes(shares: Floats) -> Floats:
    """As `values`, for the polynomial's derivative."""
    return (np.vander(shares, STAGES, increasing=True) * np.arange(1, STAGES + 1)) @ _BASIS[1:]


def work(coordinates: Coordinates, count: int) -> float:
    """The work of an iteration, in which the blocks are factored, and the rates differentiated."""
    n = len(coordinates.start)
    return float(count * (20 + 1.2 * n**2 + n * coordinates.point.n_instructions() / 100))


def transcribed(coordinates: Coordinates, count: int) -> ProgramFormulas:
    """The program on `count` intervals. The mesh and scales are parameters, so it serves every strategy."""
    problem, sym, n = coordinates.problem, casadi.MX.sym, len(coordinates.start)
    interval, jacobians, hessian = (each.map(count) for each in _interval(coordinates))
    closing, closing_jacobians, closing_hessian = _closing(coordinates)
    width, lifted = STAGES * n + len(problem.controls), len(coordinates.nonlinear)
    x = sym("x", width * count + lifted)
    mesh, scale, unit = sym("mesh", 1, count + 1), sym("scale", n, count), sym("unit", len(problem.controls))
    paths, budgets = sym("paths", len(problem.paths)), sym("budgets", len(problem.budgets))
    total_scale, worth, softness = sym("totals", lifted), sym("worth"), sym("softness")
    p = casadi.veccat(mesh, scale, unit, paths, budgets, total_scale, worth, softness)

    # Each interval sees the last point of the one before, and its own unknowns. The first sees the start.
    own = np.arange(width * count).reshape(count, width)
    ends = own[:, (STAGES - 1) * n : STAGES * n]
    seen = _selection(np.hstack((np.vstack((np.full(n, -1), ends[:-1])), own)).ravel(), x.numel())
    seen_last = _selection(np.append(ends[-1], own.size + np.arange(lifted)), x.numel())
    start = np.pad(coordinates.start, (0, seen.size1() - n))
    local = casadi.reshape(seen @ x + start, -1, count)
    earlier = casadi.horzcat(casadi.DM.ones(n), scale[:, : count - 1])
    given = local, earlier, mesh[:, :count], mesh[:, 1:] - mesh[:, :count], scale, unit, paths, softness
    last = seen_last @ x, scale[:, count - 1], budgets, total_scale, worth, softness

    equations, shares = interval(*given)
    f, tail = closing(casadi.sum2(shares), *last)
    g = casadi.veccat(equations, tail)

    # The integrals enter the cost and the budgets linearly, so their values are not needed for the slopes.
    cost_by_integrals, tail_by_integrals, tail_by_last = closing_jacobians(*last)
    of_equations, of_shares = jacobians(*given)
    jacobian = casadi.vertcat(
        _diagonal(of_equations, count) @ seen, tail_by_integrals @ of_shares @ seen + tail_by_last @ seen_last
    )
    of_f, of_g = sym("of f"), sym("of g", g.numel())
    of_intervals, of_tail = casadi.vertsplit(of_g, [0, equations.numel(), g.numel()])
    prices = casadi.densify(cost_by_integrals.T * of_f + tail_by_integrals.T @ of_tail)
    blocks = _diagonal(hessian(*given, casadi.reshape(of_intervals, -1, count), prices), count)
    upper = seen.T @ blocks @ seen + seen_last.T @ closing_hessian(*last, of_f, of_tail) @ seen_last
    derivatives = {
        "jac_g": casadi.Function("jac_g", [x, p], [g, jacobian]),
        "hess_lag": casadi.Function("hess_lag", [x, p, of_f, of_g], [upper]),
    }
    return ProgramFormulas({"x": x, "p": p, "f": f, "g": g}, derivatives)


def _selection(indices: np.typing.NDArray[np.intp], size: int) -> Any:
    """The matrix that picks these from a vector, and zero for a negative index."""
    rows = np.flatnonzero(indices >= 0)
    return casadi.DM(casadi.Sparsity.triplet(len(indices), size, rows.tolist(), indices[rows].tolist()), 1.0)


def _diagonal(blocks: Any, count: int) -> Any:
    """Blocks that stand side by side, moved to the diagonal."""
    return casadi.diagcat(*casadi.horzsplit(blocks, blocks.size2() // count))


@lru_cache(maxsize=1)
def _interval(coordinates: Coordinates) -> tuple[Any, Any, Any]:
    """An interval's equations and its shares of the integrals; their Jacobians; and a weighted Hessian."""
    problem, sym, n = coordinates.problem, casadi.SX.sym, len(coordinates.start)
    local = sym("local", (STAGES + 1) * n + len(problem.controls))
    t, h, earlier, scale, softness = sym("t"), sym("h"), sym("earlier", n), sym("scale", n), sym("softness")
    unit, paths = sym("unit", len(problem.controls)), sym("paths", len(problem.paths))
    y = casadi.horzcat(*(local[j * n : (j + 1) * n] * (scale if j else earlier) for j in range(STAGES + 1)))
    rises, u = casadi.mtimes(y, slopes(POINTS).T), local[(STAGES + 1) * n :] * unit
    rates, inner, excess = zip(
        *(coordinates.point(t + h * POINTS[j] * _BEFORE, y[:, j + 1], u, softness) for j in range(STAGES)),
        strict=True,
    )
    defects = [(rises[:, j] - h * rates[j]) / scale for j in range(STAGES)]
    shares = casadi.densify(coordinates.integrands(h * casadi.mtimes(casadi.horzcat(*inner), WEIGHTS)))
    # A control steps at the interval's start, which is no Radau point, and may break a mixed limit there.
    opening = coordinates.point(t + h * (1 - _BEFORE), y[:, 0], u, softness)[2] / paths
    mixed = (opening[problem.paths.index(limit)] for limit in problem.mixed)
    equations = casadi.densify(casadi.vertcat(*defects, *(each / paths for each in excess), *mixed))

    given = [local, earlier, t, h, scale, unit, paths, softness]
    multipliers, prices = sym("multipliers", equations.numel()), sym("prices", shares.numel())
    hessian, _ = casadi.hessian(casadi.dot(multipliers, equations) + casadi.dot(prices, shares), local)
    return (
        casadi.Function("interval", given, [equations, shares]),
        casadi.Function("jacobians", given, [casadi.jacobian(each, local) for each in (equations, shares)]),
        casadi.Function("hessian", [*given, multipliers, prices], [casadi.triu(hessian)]),
    )


@lru_cache(maxsize=1)
def _closing(coordinates: Coordinates) -> tuple[Any, Any, Any]:
    """The cost and the last constraints, from the integrals and the last unknowns; and their derivatives.

    A total that enters nonlinearly would fill the Hessian, so it is linked to an unknown of its own.
    """
    problem, sym, n = coordinates.problem, casadi.SX.sym, len(coordinates.start)
    integrals, last = sym("integrals", len(problem.totals)), sym("last", n + len(coordinates.nonlinear))
    scale, total_scale = sym("scale", n), sym("totals", len(coordinates.nonlinear))
    budgets, worth, softness = sym("budgets", len(problem.budgets)), sym("worth"), sym("softness")
    totals, links = coordinates.totals(integrals, last[:n] * scale, softness), []
    for j, k in enumerate(coordinates.nonlinear):
        links.append(totals[k] / total_scale[j] - last[n + j])
        totals[k] = last[n + j] * total_scale[j]
    cost, *spent = coordinates.outer.call(totals)
    f = cost / worth
    tail = casadi.vertcat(casadi.SX(0, 1), *(each / budgets[k] for k, each in enumerate(spent)), *links)

    given = [last, scale, budgets, total_scale, worth, softness]
    of_f, of_tail = sym("f"), sym("g", tail.numel())
    pairs = (f, integrals), (tail, integrals), (tail, last)
    hessian, _ = casadi.hessian(of_f * f + casadi.dot(of_tail, tail), last)
    *jacobians, upper = casadi.substitute(
        [*(casadi.jacobian(*pair) for pair in pairs), casadi.triu(hessian)],
        [integrals],
        [casadi.SX.zeros(integrals.shape)],
    )
    return (
        casadi.Function("closing", [integrals, *given], [f, tail]),
        casadi.Function("jacobians", given, jacobians),
        casadi.Function("hessian", [*given, of_f, of_tail], [upper]),
    )
