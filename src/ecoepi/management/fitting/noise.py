"""The likelihood of the counts. The noise's own spread is always at its best value for the run."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ecoepi.management.fitting.observations import Indices, Observations
from ecoepi.management.fitting.result import NoiseKind
from ecoepi.model.arrays import Floats

TINY = 1e-200  # an expected count is never taken as smaller
RESOLUTION = 1e-6  # the least noise, as a share of a count: well above the error of integration
_LEAST_K, _MOST_K = 1e-3, 1e6


class Misfit(NamedTuple):
    """How far each run is from the counts. `cost` has an entry for each run, and the others for each count
    too.

    With J the slopes of the expected counts, the gradient of the cost is (weight J)' residual, and the Fisher
    information is (weight J)' (weight J).
    """

    cost: Floats  # minus the log-likelihood
    residual: Floats
    weight: Floats
    spread: Floats


@dataclass(frozen=True, eq=False)
class Noise:
    data: Observations
    kind: NoiseKind
    offset: float = 0.0
    separate: bool = False  # each series has its own spread

    @cached_property
    def groups(self) -> Indices:
        return self.data.series * self.separate

    @property
    def spreads(self) -> int:
        return 0 if self.kind == "poisson" else int(self.groups.max()) + 1

    def __call__(self, mean: Floats) -> Misfit:
        y = self.data.y
        if self.kind == "normal":
            return self.gaussian(mean - y, np.ones_like(mean), self.data.sizes[self.data.series], 0.0)
        mean = np.maximum(mean + self.offset, TINY)
        if self.kind == "lognormal":
            logarithm = np.log(y + self.offset)
            return self.gaussian(np.log(mean) - logarithm, 1 / mean, np.ones_like(y), logarithm.sum())
        if self.kind == "poisson":
            k = np.full_like(mean, np.inf)
            terms = mean - y * np.log(mean) + special.gammaln(y + 1)
        else:
            k = self._dispersion(mean)
            ways = -special.betaln(k, y + 1) - np.log(k + y)
            terms = k * np.log1p(mean / k) + y * np.log1p(k / mean) - ways
        weight = (mean * (1 + mean / k)) ** -0.5
        return Misfit(terms.sum(axis=1), (mean - y) * weight, weight, k)

    def gaussian(self, error: Floats, slope: Floats, size: Floats, constant: float) -> Misfit:
        variance = (self._means(error**2) + RESOLUTION**2 * self._means(size[None] ** 2))[:, self.groups]
        sigma = np.sqrt(variance)
        cost = 0.5 * (np.log(2 * np.pi * variance) + 1).sum(axis=1) + constant
        return Misfit(cost, error / sigma, slope / sigma, sigma)

    def _means(self, values: Floats) -> Floats:
        """The mean over the counts that share a spread, by run and group."""
        firsts = np.flatnonzero(np.diff(self.groups, prepend=-1))
        return np.add.reduceat(values, firsts, axis=1) / np.diff(firsts, append=len(self.groups))

    def _dispersion(self, mean: Floats) -> Floats:
        """The best k, for a variance of mean + mean²/k: Newton's method in log k, from the moments."""
        y, bounds = self.data.y, np.log([_LEAST_K, _MOST_K])

        def score(log_k: Floats, mean: Floats) -> Floats:
            k = np.exp(log_k)[:, self.groups]
            gain = special.digamma(y + k) - special.digamma(k) - np.log1p(mean / k)
            return self._means(k * (gain + (mean - y) / (mean + k)))

        excess = self._means((y - mean) ** 2 - mean) / self._means(mean**2)
        log_k = -np.log(np.nan_to_num(excess, nan=1.0).clip(1 / _MOST_K, 10))
        active = np.flatnonzero(np.isfinite(mean).all(axis=1))
        for _ in range(40):
            u = log_k[active]
            rise = score(u, mean[active])
            bend = (rise - score(u + 0.01, mean[active])) / 0.01
            log_k[active] = (u + rise / np.maximum(bend, np.abs(rise) / 2 + 1e-300)).clip(*bounds)
            active = active[(np.abs((log_k[active] - u) * rise) > 1e-7).any(axis=1)]
            if not len(active):
                break
        return np.asarray(np.exp(log_k)[:, self.groups])

    def beats_constants(self, cost: float, free: int) -> bool:
        """Whether a fit of `free` values has an AIC as low as that of a constant for each series."""
        data, logged = self.data, self.kind == "lognormal"
        sums = np.bincount(data.series, np.log(data.y + self.offset) if logged else data.y)
        levels = sums / np.bincount(data.series)
        constants = np.exp(levels) - self.offset if logged else levels
        return bool(cost + free <= self(constants[data.series][None]).cost[0] + len(levels))

    def quantile(self, share: float, mean: Floats, spread: float) -> Floats:
        z = special.ndtri(share)
        if self.kind == "normal":
            return np.asarray(mean + z * spread)
        if self.kind == "lognormal":
            return np.asarray((mean + self.offset) * np.exp(z * spread) - self.offset)
        mean = np.maximum(mean, 1e-6)
        if self.kind == "poisson":
            return np.asarray(np.ceil(special.pdtrik(share, mean)))
        return np.asarray(np.ceil(special.nbdtrik(share, spread, spread / (spread + mean))))

    def critical(self, level: float, free: int) -> float:
        """How far above its least the cost lies at the ends of an interval.

        Where a spread is estimated this is the F test's value, which is exact for a linear model.
        """
        if self.kind == "poisson":
            return float(special.ndtri((1 + level) / 2) ** 2 / 2)
        count = len(self.data.y)
        left = count - free - self.spreads + 1
        return float(count / 2 * np.log1p(special.stdtrit(left, (1 + level) / 2) ** 2 / left))


class Forgiving(Noise):
    """For the search alone: errors count in proportion, except near zero, so that no wild run dominates."""

    def __call__(self, mean: Floats) -> Misfit:
        unit = 0.05 * self.data.sizes[self.data.series]
        error = np.arcsinh(mean / unit) - np.arcsinh(self.data.y / unit)
        return self.gaussian(error, 1 / np.hypot(mean, unit), np.full_like(unit, 1e4), 0.0)
