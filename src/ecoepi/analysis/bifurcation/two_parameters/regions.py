"""The curves cut the rectangle into cells, and the solver says what is stable in each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations

import contourpy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay, KDTree

from ecoepi.analysis.bifurcation.two_parameters.rectangle import PIXELS, Rectangle
from ecoepi.analysis.bifurcation.two_parameters.result import MapCurve, MapRegion
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.evaluation import evaluate
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.constants import approximate
from ecoepi.model.model import Model

Pixel = tuple[int, int]
StableSet = tuple[tuple[tuple[str, ...], ...], bool]  # who is present at each stable equilibrium; undecided

_SMALLEST = 3  # pixels in a cell that is worth a sample
_CLEAR = 2.0  # pixels from a curve, beyond which a sample is surely on the side that the grid shows
_SPACING = PIXELS / 6  # no pixel is further than this from a sample of its own cell
_FINEST = PIXELS / 64  # between the samples along a border that no curve explains


@dataclass(frozen=True)
class Sample:
    pixel: Pixel
    parameters: Mapping[str, float]
    found: Equilibria

    @cached_property
    def stable(self) -> list[Equilibrium]:
        return [point for point in self.found.equilibria if point.stability == "stable"]

    @property
    def tells(self) -> bool:
        """Whether it says what is stable: not if time ran out before it met a stable equilibrium."""
        return bool(self.stable) or all(part.cause != "time-limit" for part in self.found.open)

    @cached_property
    def outcome(self) -> StableSet:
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


def allowed_pixels(model: Model, rectangle: Rectangle) -> Flags:
    """Where the `assume:` lines that speak of parameters alone hold."""
    across, up = (side.value(np.arange(PIXELS) + 0.5) for side in rectangle)
    values: dict[str, ArrayLike] = {p.name: approximate(p.value) for p in model.parameters if p.value}
    values |= {rectangle[0].name: across[:, None], rectangle[1].name: up}
    allowed = np.ones((PIXELS, PIXELS), dtype=bool)
    for assumption in map(model.expand, model.assumptions):
        if assumption.names <= values.keys():
            allowed &= evaluate(assumption, values) != 0
    return allowed


class Partition:
    def __init__(self, rectangle: Rectangle, allowed: Flags, curves: Sequence[MapCurve]) -> None:
        self._rectangle = rectangle
        self._allowed = allowed
        self._curves = tuple(curves)
        free = allowed.copy()
        for curve in curves:
            free[self._wall(curve)] = False
        self._cells, _ = ndimage.label(free)
        self._depth = ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1]
        self._pixels: dict[int, NDArray[np.intp]] = {
            cell: np.column_stack(where)
            for cell, where in ndimage.value_indices(self._cells, ignore_value=0).items()
            if len(where[0]) >= _SMALLEST
        }

    def _line(self, curve: MapCurve) -> Floats:
        """The curve's points, in pixels."""
        return np.column_stack([side.position(curve.parameters[side.name]) for side in self._rectangle])

    def _wall(self, curve: MapCurve) -> tuple[NDArray[np.intp], ...]:
        """The pixels under the stretches of the curve that change what is stable."""
        line = self._line(curve)
        marked = [
            np.linspace(line[k], line[k + 1], int(2 * np.abs(line[k + 1] - line[k]).max()) + 2)
            for k in np.flatnonzero(curve.attracting[:-1] | curve.attracting[1:])
        ]
        return tuple(np.concatenate([np.empty((0, 2)), *marked]).astype(np.intp).clip(0, PIXELS - 1).T)

    def _by_cell(self, samples: Iterable[Sample]) -> dict[int, list[Sample]]:
        grouped = defaultdict(list)
        for sample in samples:
            if sample.tells and (cell := int(self._cells[sample.pixel])) in self._pixels:
                grouped[cell].append(sample)
        return {cell: self._trusted(own) for cell, own in grouped.items()}

    def _trusted(self, own: Sequence[Sample]) -> list[Sample]:
        clear = [s for s in own if self._depth[s.pixel] >= _CLEAR] or [
            max(own, key=lambda s: self._depth[s.pixel])
        ]
        # A search that was cut short may lack a stable equilibrium, but what it has found is there.
        proved = [set(s.outcome[0]) for s in clear if s.found.complete]
        return [s for s in clear if s.found.complete or not any(set(s.outcome[0]) <= full for full in proved)]

    def unexplained(self, samples: Iterable[Sample]) -> bool:
        """Whether what is stable changes somewhere with no curve in between."""
        return any(len({s.outcome for s in own}) > 1 for own in self._by_cell(samples).values())

    def wanted(self, samples: Sequence[Sample]) -> list[Pixel]:
        """Where to sample next: the bare cells, largest first, and then the gaps and doubts in the others."""
        grouped = self._by_cell(samples)
        bare: list[Pixel] = []
        others: list[Pixel] = []
        for cell, pixels in sorted(self._pixels.items(), key=lambda item: -len(item[1])):
            depth = self._depth[*pixels.T]
            if cell not in grouped:
                bare.append(_pixel(pixels[depth.argmax()]))
            else:
                others += _gaps(pixels[(depth >= _CLEAR) & (pixels % 4 == 0).all(axis=1)], grouped[cell])
                others += self._midpoints(grouped[cell])
        taken = {sample.pixel for sample in samples}
        return [pixel for pixel in dict.fromkeys((*bare, *others)) if pixel not in taken]

    def _midpoints(self, own: Sequence[Sample]) -> Iterator[Pixel]:
        """The pixels halfway between neighbouring samples that disagree, with no curve between them."""
        if len({sample.outcome for sample in own}) == 1:
            return
        places = np.array([sample.pixel for sample in own])
        triangles = (
            Delaunay(places, qhull_options="QJ").simplices.tolist() if len(own) > 3 else [range(len(own))]
        )
        pairs = {pair for triangle in triangles for pair in combinations(sorted(triangle), 2)}
        for j, k in sorted(pairs):
            length = np.hypot(*(places[j] - places[k]))
            if own[j].outcome != own[k].outcome and length > _FINEST:
                line = np.linspace(places[j], places[k], 2 * int(length)).round().astype(np.intp)
                if self._cells[*line.T].all():
                    yield _pixel(line[len(line) // 2])

    def regions(self, samples: Sequence[Sample]) -> list[MapRegion]:
        """The regions, largest first. A pixel takes the outcome of the nearest sample in its cell."""
        grouped = self._by_cell(samples)
        trusted = [sample for own in grouped.values() for sample in own]
        outcomes = list(dict.fromkeys(sample.outcome for sample in trusted))
        unknown, wall = -1, -2
        colours = np.where(self._allowed, wall, unknown)
        for cell, pixels in self._pixels.items():
            if own := grouped.get(cell):
                codes = np.array([outcomes.index(sample.outcome) for sample in own])
                mixed = len(set(codes)) > 1
                colours[*pixels.T] = (
                    _spread(self._cells == cell, [s.pixel for s in own], codes) if mixed else codes[0]
                )
            else:
                colours[*pixels.T] = unknown
        nearest = ndimage.distance_transform_edt(colours == wall, return_distances=False, return_indices=True)
        colours = colours[*nearest]
        cycles = set(self._births(colours, outcomes))

        def region(code: int) -> MapRegion:
            alike = (sample for sample in trusted if sample.outcome == outcomes[code])
            example = max(alike, key=lambda s: (s.found.complete, self._depth[s.pixel]))
            across, up = (np.diff(side.edges) / side.width for side in self._rectangle)
            mask = colours == code
            states = tuple(point.state for point in example.stable)
            stable, undecided = outcomes[code]
            return MapRegion(
                stable,
                tuple(sorted((present for own, present in cycles if own == code), key=_order)),
                undecided or not example.found.complete,
                float(across @ mask @ up),
                example.parameters,
                states,
                self._outline(mask),
            )

        # An outcome that holds on a borderline alone may have lost its one pixel to a neighbour.
        shown = (code for code in range(len(outcomes)) if (colours == code).any())
        return sorted(map(region, shown), key=lambda found: -found.share)

    def _births(
        self, colours: NDArray[np.intp], outcomes: Sequence[StableSet]
    ) -> Iterator[tuple[int, tuple[str, ...]]]:
        """Each outcome that has a stable cycle, with who is present on it.

        It lies beside a supercritical Hopf curve, on the side where that curve's equilibrium is not stable.
        """
        for curve in self._curves:
            if curve.lyapunov_coefficient is None:
                continue
            gentle, line = curve.attracting & (curve.lyapunov_coefficient < 0), self._line(curve)
            for k in np.flatnonzero(gentle[:-1] & gentle[1:]):
                across = (line[k + 1] - line[k])[::-1] * (1, -1)
                across *= _CLEAR / (np.hypot(*across) + 1e-300)
                sides = ((line[k] + line[k + 1]) / 2 + [across, -across]).astype(np.intp).clip(0, PIXELS - 1)
                for lacking, holding in permutations(colours[*sides.T].tolist()):
                    if min(lacking, holding) >= 0:
                        with_it = sorted([*outcomes[lacking][0], curve.present], key=_order)
                        if tuple(with_it) == outcomes[holding][0]:
                            yield lacking, curve.present

    def _outline(self, mask: Flags) -> tuple[Floats, ...]:
        centres = np.concatenate([[0], np.arange(PIXELS) + 0.5, [PIXELS]])
        height = np.pad(mask, 1, mode="edge").T.astype(float)
        filled = contourpy.contour_generator(
            centres, centres, height, fill_type="ChunkCombinedOffset"
        ).filled(0.5, 2)
        points, offsets = np.asarray(filled[0][0]), np.asarray(filled[1][0])
        across, up = self._rectangle
        rings = (ring[_corners(ring)] for ring in np.split(points, offsets[1:-1]))
        return tuple(np.column_stack([across.value(ring[:, 0]), up.value(ring[:, 1])]) for ring in rings)


def _corners(ring: Floats) -> Flags:
    """The points to keep. The axes are uneven, so only runs along one of them stay straight."""
    steps = np.diff(ring, axis=0)
    straight = ((steps[:-1] == 0) & (steps[1:] == 0)).any(axis=1)
    return np.concatenate([[True], ~straight, [True]])


def _pixel(row: NDArray[np.intp]) -> Pixel:
    return int(row[0]), int(row[1])


def _gaps(pixels: NDArray[np.intp], own: Sequence[Sample]) -> Iterator[Pixel]:
    """Pixels of one cell that are far from its samples."""
    gaps = KDTree([sample.pixel for sample in own]).query(pixels)[0]
    while gaps.max(initial=0) > _SPACING:
        yield (farthest := _pixel(pixels[gaps.argmax()]))
        gaps = np.minimum(gaps, np.hypot(*(pixels - farthest).T))


def _spread(cell: Flags, pixels: Sequence[Pixel], codes: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each pixel of a cell, the code of the sample that is nearest without crossing a curve, smoothed."""
    index = np.cumsum(cell).reshape(cell.shape) - 1
    size = int(cell.sum())
    down, right = cell[:-1] & cell[1:], cell[:, :-1] & cell[:, 1:]
    pairs = np.concatenate(
        [[index[:-1][down], index[1:][down]], [index[:, :-1][right], index[:, 1:][right]]], axis=1
    )
    links = sparse.csr_matrix((np.ones(pairs.shape[1]), tuple(pairs)), shape=(size, size))
    links = links + links.T + sparse.identity(size)
    sources = index[*np.transpose(pixels)]
    nearest = csgraph.dijkstra(links, indices=sources, min_only=True, return_predecessors=True)[2]
    known = np.zeros(size, dtype=np.intp)
    known[sources] = codes
    choices = np.unique(codes)
    votes = (known[nearest, None] == choices).astype(float)
    for _ in range(int(_FINEST**2)):
        votes = links @ votes
    return np.asarray(choices[votes.argmax(axis=1)])
