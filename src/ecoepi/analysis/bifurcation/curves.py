"""Arcs joined into whole curves, and the places on them where eigenvalues cross the edge of stability."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, combinations, pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.bifurcation.arcs import CLOSE, Arc, distance
from ecoepi.analysis.bifurcation.result import Segment
from ecoepi.analysis.equilibria.result import Stability
from ecoepi.dynamics.kinds import kind_of
from ecoepi.dynamics.linearisation import float_eigenvalues, floats_at_fixed_totals
from ecoepi.model.arrays import Floats
from ecoepi.model.structure import irreducible_blocks

TOUCHING = 1e-4  # how near the ends of arcs come where they meet at a singular point
CROSSED = 1e-3  # how far from a crossing Newton's method may fail, with a fold close by
_ROUNDING = 1e-13  # a growth rate this much smaller than the spectrum has no sign
_SAME = 1e-8

ArcEnd = tuple[Arc, int]  # 0 for the first point, -1 for the last
Block = tuple[int, ...]


@dataclass
class CurveEvent:
    """A place where a curve turns, passes a border or has an eigenvalue on the axis."""

    place: float  # in the numbering of the curve's points
    point: Floats
    arc: Arc
    turns: bool = False
    border: bool = False
    change: int = 0  # in the number of unstable eigenvalues, on to the next point
    crossing: list[tuple[Block, int, Literal["real", "complex"]]] = field(default_factory=list)
    rising: bool = False  # the growth rate rises with the parameter
    attracting: bool = False
    error: float | None = None  # how far it was found from the value that the proof gave it

    @property
    def residents(self) -> set[str]:
        """The kinds of eigenvalue that cross among those who are present."""
        states, face = self.arc.piece.family.model.states, self.arc.face
        return {kind for block, _, kind in self.crossing if all(states[k] in face for k in block)}

    @property
    def branches(self) -> bool:
        """Whether another curve of the same face passes through it."""
        return "real" in self.residents and not self.turns and not self.border


def join(arcs: Sequence[Arc]) -> list[EquilibriumCurve]:
    """The curves that the arcs form. Where more than two ends meet, the straightest pairs are joined."""
    loose = [(arc, side) for arc in arcs for side in (0, -1) if is_inner((arc, side))]
    fits = []
    for (a, i), (b, j) in combinations(loose, 2):
        gap = distance(a.course, a.points[i], b.points[j])
        units = a.course.units(a.points[i])
        level = abs(a.points[i, -1] - b.points[j, -1]) < 10 * CLOSE * units[-1]
        if a is not b and gap < TOUCHING and level:
            u, v = a.outwards[i] / units, b.outwards[j] / units
            fits.append((gap / TOUCHING + u @ v / np.sqrt((u @ u) * (v @ v)), (a, i), (b, j)))
    partner: dict[ArcEnd, ArcEnd] = {}
    for _, one, other in sorted(fits, key=lambda fit: fit[0]):
        if one not in partner and other not in partner:
            partner[one], partner[other] = other, one

    curves, left = [], set(arcs)
    ends = sorted(
        ((arc, side) for arc in arcs for side in (0, -1)), key=lambda end: end[0].points[end[1], -1]
    )
    # An open curve is entered at a free end, and a closed one at its leftmost turn.
    for first in sorted(ends, key=partner.__contains__):
        path: list[ArcEnd] = []
        entry: ArcEnd | None = first
        while entry and entry[0] in left:
            left.remove(entry[0])
            path.append(entry)
            entry = partner.get((entry[0], -1 - entry[1]))
        if path:
            curves.append(EquilibriumCurve(path, closed=first in partner))
    return curves


def is_inner(end: ArcEnd) -> bool:
    """Whether an arc ends short of the ends of the range and of the edges of its face."""
    arc, side = end
    family, point = arc.piece.family, arc.points[side]
    return family.span[0] < point[-1] < family.span[1] and bool((point > arc.course.low)[:-1].all())


class EquilibriumCurve:
    """A curve of equilibria, with its stability and events. `path` has the end that enters each arc."""

    def __init__(self, path: Sequence[ArcEnd], closed: bool) -> None:
        self.path, self.closed = path, closed
        self.face = path[0][0].face
        self.family = path[0][0].piece.family
        self._kind = kind_of(self.family.model)
        self._totals = {k: np.array(w, dtype=float) for k, w in self.family.totals(self.face).items()}
        # A closed curve goes round to its second point, so that its first turn lies within it.
        parts = [(arc, slice(None, None, 1 + 2 * side)) for arc, side in path]
        parts += [(path[0][0], slice(0, 2))] if closed else []
        self.points = np.concatenate([arc.points[part] for arc, part in parts])
        self._arcs: list[Arc] = []
        self._headings: list[int] = []
        self._joints: list[int] = []
        for arc, part in parts:
            self._joints += [len(self._arcs)] * bool(self._arcs)
            self._arcs += [arc] * len(arc.points[part])
            self._headings += [part.step or 1] * len(arc.points[part])
        self._ends = [0, len(self.points) - 1, *self._joints, *(k - 1 for k in self._joints)]  # of arcs
        jacobians = np.concatenate([arc.jacobians[part] for arc, part in parts])
        matrices = floats_at_fixed_totals(jacobians, self._totals)
        kept = [k for k in range(matrices.shape[1]) if k not in self._totals]
        pattern = np.asarray(matrices.any(axis=0))[kept][:, kept].tolist()
        self._blocks = [tuple(kept[k] for k in block) for block in irreducible_blocks(pattern)]
        self._ranks = [(block, k) for block in self._blocks for k in range(len(block))]
        self._read_signs([self._kind.ranked(_spectra(matrices, block)) for block in self._blocks])
        self.events = self._events()

    def _read_signs(self, spectra: Sequence[NDArray[Any]]) -> None:
        """Notes the sign of each growth rate, or 0 where rounding hides it.

        There is a column for each rank in each block, since ranked growth rates are continuous along a curve.
        """
        spectrum = np.concatenate([np.empty((len(self.points), 0)), *spectra], axis=1)
        self._growth, size = self._kind.growth(spectrum), np.fmax(abs(spectrum), 0)
        usual = np.sort(size.max(axis=1, initial=0))[len(size) // 2]
        for first, last in pairwise(accumulate(map(len, self._blocks), initial=0)):
            if last - first > 1:
                size[:, first:last] = size[:, first:last].max(axis=1, keepdims=True)
        noise = _ROUNDING * np.maximum(size, usual)
        self._signs = np.where(abs(self._growth) > noise, np.sign(self._growth), 0)
        if len(self.points) > 4:  # an arc may end at a singular point, or far out
            self._signs[[0, *self._joints, *(k - 1 for k in self._joints), *[-1] * (not self.closed)]] = 0
        self._neutral = (self._signs != 0).mean(axis=0) < 0.2
        self._signs[:, self._neutral] = 0

    def _events(self) -> list[CurveEvent]:
        events = []
        for k in self._joints:
            turns = self._headings[k - 1] != self._headings[k]
            border = self._arcs[k - 1].piece is not self._arcs[k].piece
            if turns or border:
                events.append(CurveEvent(k - 0.5, self.points[k].copy(), self._arcs[k], turns, border))
        changing = (self._signs.max(axis=0) > 0) & (self._signs.min(axis=0) < 0)
        for column in np.flatnonzero(changing).tolist():
            clear = np.flatnonzero(self._signs[:, column])
            for change in np.flatnonzero(np.diff(self._signs[clear, column])):
                self._add_crossing(events, column, int(clear[change]), int(clear[change + 1]))
        events.sort(key=lambda event: event.place)
        counts = self._counts(events)
        for event, before, after in zip(events, counts, counts[1:], strict=False):
            # Each eigenvalue that crosses is unstable on one side, and any other on both.
            event.attracting = before + after <= len(event.crossing) and not self._neutral.any()
        return events

    def _add_crossing(self, events: list[CurveEvent], column: int, a: int, b: int) -> None:
        block, rank = self._ranks[column]
        joint = next((e for e in events if a < e.place < b and (e.turns or e.border)), None)
        value: complex = 0
        if joint and joint.border:
            event = joint
        else:
            share, point, value = self._locate(column, a, b)
            same = (e for e in events if distance(e.arc.course, e.point, point) < _SAME and a <= e.place <= b)
            folds = joint if joint and not joint.crossing and not value.imag else None
            event = folds or next(same, None) or CurveEvent(a + share * (b - a), point, self._arcs[a])
            event.point = point
            # A growth rate that is larger here than on either side has a pole or a jump.
            event.border = abs(self._kind.growth(value)) > abs(self._growth[[a, b], column]).max()
            if not any(event is other for other in events):
                events.append(event)
        event.change += int(self._signs[b, column])
        event.rising = self._signs[b, column] * self._headings[b] > 0
        event.crossing.append((block, rank, "complex" if value.imag else "real"))

    def _locate(self, column: int, a: int, b: int) -> tuple[float, Floats, complex]:
        """Where between two points a growth rate is zero: the share of the way, the point, the eigenvalue."""
        arc, (block, rank) = self._arcs[a], self._ranks[column]
        start, chord = self.points[a], self.points[b] - self.points[a]
        normal = chord / arc.course.units(start)
        length = abs(normal).max()

        def probe(guess: Floats) -> tuple[Floats, complex] | None:
            if not (found := arc.piece.kernel.correct(arc.course, guess, normal / length)):
                return None
            matrices = floats_at_fixed_totals(
                arc.piece.jacobians(found[0][None], found[2][None]), self._totals
            )
            spectrum = self._kind.ranked(_spectra(matrices, block))[0]
            value = complex(spectrum[rank])
            return found[0], value if abs(value.imag) > 1e-7 * abs(spectrum).max() else value.real

        share, point, value = 0.5, start + chord / 2, 0j

        def growth(trial: float) -> float:
            nonlocal share, point, value
            guess = start + trial * chord
            nearby = point + (trial - share) * chord if abs(trial - share) * length < TOUCHING else guess
            share, (point, value) = trial, probe(guess) or (nearby, 0j)
            return self._kind.growth(value)

        _regula_falsi(growth, self._growth[a, column], self._growth[b, column])
        resident = self.family.names[block[0]] in self.face
        if resident and not value.imag and self._headings[a] == self._headings[b] and length > TOUCHING:
            # Newton's method loses half its digits where curves cross, so interpolate from a little way off.
            around = [found for k in (-2, -1, 1, 2) if (found := probe(point + k * 3e-4 * chord / length))]
            rates = np.array([self._kind.growth(eigenvalue) for _, eigenvalue in around])
            if len(rates) == 4 and (slopes := np.diff(rates) / (1, 2, 1)).std() < 0.05 * abs(slopes.mean()):
                weights = [np.prod([other / (other - r) for other in rates if other != r]) for r in rates]
                point = around[0][0] + np.array(weights) @ [near - around[0][0] for near, _ in around]
        return share, point, value

    def _counts(self, events: Sequence[CurveEvent]) -> list[int]:
        """The number of unstable eigenvalues at the start, and after each event."""
        first = self._signs[(self._signs != 0).argmax(axis=0), np.arange(len(self._ranks))]
        return np.cumsum([(first > 0).sum(), *(event.change for event in events)]).tolist()  # type: ignore[no-any-return]

    def is_legible(self, values: Sequence[float], neutral: bool) -> bool:
        """Whether every growth rate shows its sign on each arc between any two of the sorted `values`."""
        defined = ~np.isnan(self._growth).all(axis=0) & ~(self._neutral & neutral)
        rows = np.setdiff1d(np.arange(len(self.points)), self._ends)
        stretches = np.searchsorted(values, self.points[rows, -1])
        stretches += (len(values) + 1) * np.searchsorted(self._joints, rows)
        clear = self._signs[rows][:, defined] != 0
        return all(clear[stretches == stretch].any(axis=0).all() for stretch in set(stretches.tolist()))

    def segments(self, neutral: bool) -> tuple[Segment, ...]:
        """The curve cut at its events. `neutral` says that growth rates which look like zero are so."""
        last = len(self.points) - 1
        marks = [(0.0, self.points[0]), *((e.place, e.point) for e in self.events), (last, self.points[-1])]
        if self.closed and self.events:
            marks[0] = (0.0, marks.pop(-2)[1])
            marks[-1] = (last - 1.5, marks[0][1])
        inner = np.ones(len(self.points), dtype=bool)
        inner[self._ends] = False
        found = []
        for ((a, start), (b, end)), count in zip(pairwise(marks), self._counts(self.events), strict=False):
            between = slice(int(a) + 1, math.ceil(b))
            points = np.concatenate([start[None], self.points[between][inner[between]], end[None]])
            rows = np.arange(last + 1)[between][inner[between]]
            stability = self._stability(count, self._arcs[round((a + b) / 2)], rows, neutral)
            values = {self.family.parameter: points[:, -1].copy()}
            growing = max(count, int(stability == "unstable"))
            found.append(Segment(stability, growing, values, points[:, :-1].copy()))
        return tuple(found)

    def _stability(self, unstable: int, arc: Arc, rows: NDArray[np.intp], neutral: bool) -> Stability:
        if arc.piece.case.zero:  # on a kink the rates have no one Jacobian
            return "undecided"
        # A derivative may exist along a part only, as that of x^p does at 0 while p varies.
        if (lacking := np.isnan(self._growth[rows]).any(axis=0)).any():
            grows = (self._signs[rows][:, ~lacking] > 0).any() or arc.piece.repels(self.face)
            return "unstable" if grows else "undecided"
        if unstable:
            return "unstable"
        if np.isnan(self._growth[len(self._growth) // 2]).any():
            return "undecided"
        return "stable" if not self._neutral.any() else "nonhyperbolic" if neutral else "undecided"

    def attracts_at(self, place: int) -> bool:
        """Whether the curve is stable at its first point (`place` 0) or its last (-1)."""
        return not self._counts(self.events)[place] and not self._neutral.any()

    def free_ends(self) -> Iterator[tuple[ArcEnd, int]]:
        """The two ends of an open curve, each with its index among the curve's points."""
        if not self.closed:
            yield self.path[0], 0
            yield (self.path[-1][0], -1 - self.path[-1][1]), -1


def _spectra(matrices: Floats, block: Block) -> NDArray[Any]:
    """The eigenvalues of one diagonal block, a row for each matrix."""
    if len(block) == 1:
        entries = matrices[:, block[0], block[0], None]
        return np.where(np.isinf(entries), np.nan, entries)
    parts = matrices.take(block, axis=1).take(block, axis=2)
    if len(block) == 2:
        (a, b), (c, d) = parts.transpose(1, 2, 0)
        half = (a + d) / 2
        larger = half + np.copysign(1, half) * np.sqrt(((a - d) / 2) ** 2 + b * c + 0j)
        smaller = np.where(larger.imag != 0, larger.conj(), (a * d - b * c) / np.where(larger, larger, 1))
        return np.array([larger, smaller]).T
    return float_eigenvalues(parts)


def _regula_falsi(f: Callable[[float], float], at_zero: float, at_one: float) -> None:
    """Evaluates `f` ever nearer to its root between 0 and 1, by the Illinois rule."""
    (a, fa), (b, fb) = (0.0, at_zero), (1.0, at_one)
    for _ in range(60):
        c = (a * fb - b * fa) / (fb - fa)
        fc = f(c)
        if not abs(fc) > 0 or abs(fc * (c - b)) < 1e-13 * abs(fc - fb):
            return
        a, fa = (b, fb) if (fc > 0) != (fb > 0) else (a, fa / 2)
        b, fb = c, fc
