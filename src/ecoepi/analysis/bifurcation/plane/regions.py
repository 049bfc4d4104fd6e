"""The curves cut the rectangle into cells, and the solver says what is stable in each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import contourpy
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from ecoepi.analysis.bifurcation.plane.rectangle import PIXELS, Rectangle
from ecoepi.analysis.bifurcation.plane.result import Curve, Region
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.field import Array

Pixel = tuple[int, int]
Outcome = tuple[tuple[tuple[str, ...], ...], bool]  # who is present at each stable equilibrium; undecided

_SMALLEST = 3  # pixels in a cell that is worth a sample
_CLEAR = 2.0  # pixels from a curve, beyond which a sample is surely on the side that the grid shows
_SPACING = PIXELS / 6  # no pixel is further than this from a sample of its own cell
_FINEST = PIXELS / 80  # between the samples along a border that no curve explains


@dataclass(frozen=True)
class Sample:
    pixel: Pixel
    parameters: Mapping[str, float]
    found: Equilibria

    @cached_property
    def stable(self) -> list[Equilibrium]:
        return [point for point in self.found.equilibria if point.stability == "stable"]

    @cached_property
    def outcome(self) -> Outcome:
        model = self.found.model
        # A variable that may be negative is not absent at zero.
        present = (
            tuple(name for name in model.states if name in point.present or name in model.signed)
            for point in self.stable
        )
        doubtful = any(point.stability in ("nonhyperbolic", "undecided") for point in self.found.equilibria)
        return tuple(sorted(present, key=_order)), doubtful or bool(self.found.continua)


def _order(present: tuple[str, ...]) -> tuple[int, tuple[str, ...]]:
    return len(present), present


class Partition:
    def __init__(self, rectangle: Rectangle, curves: Iterable[Curve]) -> None:
        self._rectangle = rectangle
        free = np.ones((PIXELS, PIXELS), dtype=bool)
        for curve in curves:
            free[self._wall(curve)] = False
        self._cells, _ = ndimage.label(free)
        self._depth = ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1]
        self._pixels: dict[int, NDArray[np.intp]] = {
            cell: np.column_stack(where)
            for cell, where in ndimage.value_indices(self._cells, ignore_value=0).items()
            if len(where[0]) >= _SMALLEST
        }

    def _wall(self, curve: Curve) -> tuple[NDArray[np.intp], ...]:
        """The pixels under the stretches of the curve that change what is stable."""
        line = np.column_stack(
            [side.position(v) for side, v in zip(self._rectangle, curve.values.T, strict=True)]
        )
        marked = [
            np.linspace(line[k], line[k + 1], int(2 * np.abs(line[k + 1] - line[k]).max()) + 2)
            for k in np.flatnonzero(curve.attracting[:-1] | curve.attracting[1:])
        ]
        return tuple(np.concatenate([np.empty((0, 2)), *marked]).astype(np.intp).clip(0, PIXELS - 1).T)

    def _by_cell(self, samples: Iterable[Sample]) -> dict[int, list[Sample]]:
        grouped = defaultdict(list)
        for sample in samples:
            if (cell := int(self._cells[sample.pixel])) in self._pixels:
                grouped[cell].append(sample)
        return {
            cell: [s for s in own if self._depth[s.pixel] >= _CLEAR]
            or [max(own, key=lambda s: self._depth[s.pixel])]
            for cell, own in grouped.items()
        }

    def unexplained(self, samples: Iterable[Sample]) -> bool:
        """Whether what is stable changes somewhere with no curve in between."""
        return any(len({s.outcome for s in own}) > 1 for own in self._by_cell(samples).values())

    def wanted(self, samples: Sequence[Sample]) -> list[Pixel]:
        """Where to sample next: the bare cells, largest first, and then the gaps and doubts in the others."""
        grouped = self._by_cell(samples)
        bare, others = [], []
        for cell, pixels in sorted(self._pixels.items(), key=lambda item: -len(item[1])):
            depth = self._depth[*pixels.T]
            if cell not in grouped:
                bare.append(_pixel(pixels[depth.argmax()]))
            else:
                others += _further(pixels[(depth >= _CLEAR) & (pixels % 2 == 0).all(axis=1)], grouped[cell])
        taken = {sample.pixel for sample in samples}
        return [pixel for pixel in (*bare, *others) if pixel not in taken]

    def regions(self, samples: Sequence[Sample]) -> list[Region]:
        """Largest first. A pixel takes the outcome of the nearest sample in its cell."""
        grouped = self._by_cell(samples)
        trusted = [sample for own in grouped.values() for sample in own]
        outcomes = list(dict.fromkeys(sample.outcome for sample in trusted))
        unknown, wall = -1, -2
        colours = np.full((PIXELS, PIXELS), wall)
        for cell, pixels in self._pixels.items():
            if own := grouped.get(cell):
                codes = np.array([outcomes.index(sample.outcome) for sample in own])
                mixed = len(set(codes)) > 1
                colours[*pixels.T] = codes[KDTree([s.pixel for s in own]).query(pixels)[1] if mixed else 0]
            else:
                colours[*pixels.T] = unknown
        nearest = ndimage.distance_transform_edt(colours == wall, return_distances=False, return_indices=True)
        colours = colours[*nearest]

        def region(code: int) -> Region:
            alike = (sample for sample in trusted if sample.outcome == outcomes[code])
            example = max(alike, key=lambda s: (s.found.complete, self._depth[s.pixel]))
            across, up = (np.diff(side.edges) / side.width for side in self._rectangle)
            mask = colours == code
            states = tuple(point.state for point in example.stable)
            return Region(
                *outcomes[code], float(across @ mask @ up), example.parameters, states, self._outline(mask)
            )

        return sorted(map(region, range(len(outcomes))), key=lambda found: -found.share)

    def _outline(self, mask: NDArray[np.bool_]) -> tuple[Array, ...]:
        centres = np.concatenate([[0], np.arange(PIXELS) + 0.5, [PIXELS]])
        height = np.pad(mask, 1, mode="edge").T.astype(float)
        filled = contourpy.contour_generator(
            centres, centres, height, fill_type="ChunkCombinedOffset"
        ).filled(0.5, 2)
        points, offsets = np.asarray(filled[0][0]), np.asarray(filled[1][0])
        across, up = self._rectangle
        rings = (ring[_corners(ring)] for ring in np.split(points, offsets[1:-1]))
        return tuple(np.column_stack([across.value(ring[:, 0]), up.value(ring[:, 1])]) for ring in rings)


def _corners(ring: Array) -> NDArray[np.bool_]:
    """The points to keep. The axes are uneven, so only runs along one of them stay straight."""
    steps = np.diff(ring, axis=0)
    straight = ((steps[:-1] == 0) & (steps[1:] == 0)).any(axis=1)
    return np.concatenate([[True], ~straight, [True]])


def _pixel(row: NDArray[np.intp]) -> Pixel:
    return int(row[0]), int(row[1])


def _further(pixels: NDArray[np.intp], own: Sequence[Sample]) -> Iterator[Pixel]:
    """Pixels of one cell that are far from its samples, or half way between two that disagree."""
    if not len(pixels):
        return
    known = np.array([sample.pixel for sample in own])
    codes = np.array([hash(sample.outcome) for sample in own])
    if len(set(codes)) > 1:
        distances, nearest = KDTree(known).query(pixels, k=2)
        disputed = (codes[nearest[:, 0]] != codes[nearest[:, 1]]) & (distances[:, 1] - distances[:, 0] < 3)
        gaps, allowed = distances[:, 0], np.where(disputed, _FINEST, _SPACING)
    else:
        gaps, allowed = KDTree(known).query(pixels)[0], np.full(len(pixels), _SPACING)
    for _ in range(16):
        k = (gaps / allowed).argmax()
        if gaps[k] <= allowed[k]:
            return
        yield _pixel(pixels[k])
        gaps = np.minimum(gaps, np.hypot(*(pixels - pixels[k]).T))
