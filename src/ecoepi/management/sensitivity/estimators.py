"""PRCC and Sobol indices, with their 95% intervals, from outputs on Saltelli's design."""

from __future__ import annotations

import numpy as np
from scipy import stats

from ecoepi.management.sensitivity.result import Estimate
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget

_RESAMPLES = 200
_Z = 1.959964


def design(dimension: int, samples: int, seed: int) -> Floats:
    """In the unit cube, by page, sample and input. The pages are A, B, and A with each column of B."""
    points = stats.qmc.Sobol(2 * dimension, seed=np.random.default_rng(seed)).random(samples)
    A, B = points[:, :dimension], points[:, dimension:]
    return np.array([A, B, *(np.where(own, B, A) for own in np.eye(dimension, dtype=bool))])


def prcc(inputs: Floats, output: Floats) -> list[Estimate]:
    """The correlation of ranks once the other inputs are regressed out. The interval is Fisher's."""
    count, dimension = inputs.shape
    ranks = stats.rankdata(np.column_stack((inputs, output)), axis=0) - (count + 1) / 2
    products = ranks.T @ ranks
    half = _Z / np.sqrt(count - dimension - 2)
    found = []
    for i in range(dimension):
        pair, others = [i, dimension], [j for j in range(dimension) if j != i]
        cross = products[np.ix_(others, pair)]
        left = products[np.ix_(pair, pair)] - cross.T @ np.linalg.solve(
            products[np.ix_(others, others)], cross
        )
        # Where another input decides the order alone, nothing is left to correlate with.
        r = left[0, 1] / np.sqrt(left[0, 0] * left[1, 1]) if left[1, 1] > 1e-10 * products[-1, -1] else 0.0
        z = np.arctanh(np.clip(r, -1 + 1e-15, 1 - 1e-15))
        value, low, high = np.tanh([z, z - half, z + half]).tolist()
        found.append(Estimate(value, (low, high)))
    return found


def sobol(outputs: Floats, seed: int, budget: Budget) -> tuple[list[Estimate], list[Estimate]]:
    """First-order and total indices, from outputs by page and sample. The intervals are by the bootstrap."""
    count = outputs.shape[1]
    outputs = outputs / np.abs(outputs).max()  # so that no square overflows

    def indices(f: Floats) -> Floats:
        budget.check()
        # SciPy fails on a single output of a single parameter, so a lone parameter is given twice.
        mixed = f[2:] if len(f) > 3 else f[[2, 2]]
        found = stats.sobol_indices(func={"f_A": f[:1], "f_B": f[1:2], "f_AB": mixed[:, None]}, n=count)
        return np.reshape([found.first_order, found.total_order], (2, -1))[:, : len(f) - 2]

    rng = np.random.default_rng([seed, 1])
    again = [indices(outputs[:, rng.integers(count, size=count)]) for _ in range(_RESAMPLES)]
    table = np.stack((indices(outputs), *np.quantile(again, (0.025, 0.975), axis=0)), axis=-1)
    first, total = ([Estimate(value, (low, high)) for value, low, high in order] for order in table.tolist())
    return first, total
