"""Reasons not to take a fit or its intervals at face value."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from ecoepi.management.caveat import Caveat
from ecoepi.management.fitting.estimation import Estimation
from ecoepi.management.fitting.noise import RESOLUTION, Misfit, Noise
from ecoepi.management.fitting.result import FitConcern
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.structure import irreducible_blocks

_UNLIKELY = 0.005  # several tests are made, and each should seldom cry wolf
_RARE = 3  # starts
_Z = -float(special.ndtri(_UNLIKELY))


def about_estimates(found: Estimation) -> Iterator[Caveat[FitConcern]]:
    keys, ends = list(found.ends), found.ends
    if found.plateau:
        yield Caveat(found.plateau)
    pairs = zip(ends.values(), found.intervals.values(), strict=True)
    loose = np.array([sides != ("closed", "closed") or high > 100 * low > 0 for sides, (low, high) in pairs])
    for group in _confounded(found.best.information[0], loose):
        yield Caveat("confounded", tuple(keys[k] for k in group))
    kinds: tuple[FitConcern, ...] = ("open", "bound", "undecided")
    for kind in kinds:
        if names := tuple(key for key in keys if any(end == kind for end in ends[key])):
            yield Caveat(kind, names)
    if found.out_of_time:
        yield Caveat("time-limit")
    if found.rivals:
        yield Caveat("rivals", found.rivals)
    if found.agreeing < _RARE and not found.plateau:
        yield Caveat("rare")


def _confounded(information: Floats, loose: Flags) -> list[list[int]]:
    """Groups in which a change of one is undone by the others: exactly, or nearly among the `loose`."""
    lengths = np.sqrt(np.diag(information))
    felt = lengths > 1e-7 * lengths.max()
    scale = np.divide(1, lengths, out=np.zeros_like(lengths), where=felt)
    sizes, axes = np.linalg.eigh(information * scale * scale[:, None] + np.diag(~felt))
    exactly, nearly = (np.abs(axes * (sizes < flat) @ axes.T) > 0.02 for flat in (1e-10, 1e-3))
    linked = exactly | (nearly & loose & loose[:, None])
    return sorted(sorted(group) for group in irreducible_blocks(linked.tolist()) if len(group) > 1)


def about_residuals(
    noise: Noise, mean: Floats, misfit: Misfit, free: int, columns: Sequence[str]
) -> Iterator[Caveat[FitConcern]]:
    data, r = noise.data, misfit.residual[0]
    left = len(r) - free
    if np.abs(mean - data.y).max() < 100 * RESOLUTION * np.abs(data.y).max() and noise.kind.endswith(
        "normal"
    ):
        yield Caveat("exact")
        return
    if left < max(5, free):
        yield Caveat("few")
    if noise.kind == "poisson" and r @ r > 1.3 * left and special.chdtrc(left, r @ r) < _UNLIKELY:
        yield Caveat("overdispersed")
    own = [data.series == k for k in range(len(columns))]
    if noise.spreads == 1 and len(own) > 1 and _unequal([r[each] for each in own]):
        yield Caveat("unequal")
    if noise.kind == "normal" and _correlation(_ranks(mean), _ranks(np.abs(r))) > _Z / np.sqrt(len(r) - 1):
        yield Caveat("growing")
    if names := tuple(c for c, each in zip(columns, own, strict=True) if _patterned(data.t[each], r[each])):
        yield Caveat("patterned", names)


def _unequal(groups: Sequence[Floats]) -> bool:
    """Bartlett's test, where the spreads also differ by half."""
    counts = np.array([len(r) for r in groups])
    variances = np.array([r @ r / len(r) for r in groups]) + 1e-300
    statistic = counts @ np.log(counts @ variances / counts.sum() / variances)
    return bool(
        variances.max() > 2.25 * variances.min() and special.chdtrc(len(groups) - 1, statistic) < _UNLIKELY
    )


def _ranks(values: Floats) -> Floats:
    return np.searchsorted(np.sort(values), values).astype(float)


def _correlation(a: Floats, b: Floats) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / (np.sqrt((a @ a) * (b @ b)) + 1e-300))


def _patterned(t: Floats, r: Floats) -> bool:
    """Whether residuals that follow one another are alike, about zero. Replicates are averaged first."""
    _, moment, repeats = np.unique(t, return_inverse=True, return_counts=True)
    means = np.bincount(moment, r) / np.sqrt(repeats)
    return bool(means[1:] @ means[:-1] > _Z / np.sqrt(len(means)) * (means @ means))
