"""All the curves of a family: from the seeds of a proof, or else from samples and from each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from ecoepi.analysis.bifurcation.arcs import Arc, axis, course_for, equilibrium_near, trace
from ecoepi.analysis.bifurcation.completeness import Completeness, distinct
from ecoepi.analysis.bifurcation.curves import ArcEnd, CurveEvent, EquilibriumCurve, is_inner, join
from ecoepi.analysis.bifurcation.family import Face, ModelFamily
from ecoepi.analysis.bifurcation.piece import Piece
from ecoepi.analysis.bifurcation.samples import between, coordinates, solve_at
from ecoepi.engine.continuation import Course
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.trace import giving_up

SmoothFace = tuple[Piece, Face]  # a face within one smooth piece of the rates
Seed = tuple[SmoothFace, Floats]  # an equilibrium from which an arc is traced

_MOST_ARCS = 100  # on one face: a periodic rate may have no end of them
_NUDGES = (1e-3, 1e-5)


class Explorer:
    def __init__(self, family: ModelFamily, pieces: Sequence[Piece]) -> None:
        self.family = family
        self.untraced: list[tuple[Face, float, float]] = []
        self.continua: set[Face] = set()
        self._pieces = pieces
        self._range = family.span
        self._sizes = np.ones(len(family.model.states))
        self._arcs: dict[Face, list[Arc]] = defaultdict(list)
        self._curves: dict[Face, list[EquilibriumCurve]] = {}
        self._counted: set[SmoothFace] = set()
        self._unexplored: list[Face] = []
        self._asked: set[tuple[Face, float]] = set()

    def curves(self) -> list[EquilibriumCurve]:
        return [curve for face in list(self._arcs) for curve in self._curves_on(face)]

    def _curves_on(self, face: Face) -> list[EquilibriumCurve]:
        if face not in self._curves:
            self._curves[face] = join(self._arcs[face])
        return self._curves[face]

    def take(self, proofs: Mapping[SmoothFace, Completeness]) -> None:
        """Traces each arc that a completeness proof counted, across its own gap."""
        counted = {sheet: proof for sheet, proof in proofs.items() if proof.counted}
        self._counted.update(counted)
        self._calibrate([seed for proof in counted.values() for seed, _ in proof.seeds])
        for (piece, face), proof in counted.items():
            for seed, gap in proof.seeds:
                arc = trace(piece, face, self._course(piece, face, seed, gap), seed)
                parted = arc.parting(distinct(proof.crossings)) if arc else None
                if not parted or not parted.spans(*gap):
                    self.untraced.append((face, *gap))
                self._keep(parted or arc)

    def sample(self, sheets: Sequence[SmoothFace], value: Fraction, budget: Budget) -> list[Seed]:
        """The equilibria that the complete solver finds at one value, in the time given."""
        seeds = []
        for piece, face in sheets:
            with giving_up("a sample of the equilibria on a face", Undefined, OutOfBudget):
                budget.check()
                found = solve_at(piece.systems(face, budget), self.family, value, budget.share(0.5))
                seeds += [((piece, face), coordinates(point, self.family, face)) for point in found.points]
                if found.families:
                    self.continua.add(face)
        return seeds

    def explore(self, seeds: Sequence[Seed], budget: Budget) -> None:
        """Trace the arcs through these equilibria, and every arc that one leads to."""
        if not self._arcs:
            self._calibrate([seed for _, seed in seeds])
        self._start_from(seeds)
        while self._unexplored and budget.remaining:
            face = min(self._unexplored, key=len)
            self._unexplored.remove(face)
            for curve in self._curves_on(face):
                for end, _ in curve.free_ends():
                    self._go_on(end)
                for event in curve.events:
                    self._branch_off(event, budget)

    def _calibrate(self, seeds: Sequence[Floats]) -> None:
        """Takes each population's typical size from these equilibria."""
        states = abs(np.reshape(seeds, (-1, len(self._sizes) + 1))[:, :-1])
        usual = np.median(states[states > 0]) if states.any() else 1.0
        self._sizes = np.array(
            [np.median(column[column > 0]) if column.any() else usual for column in states.T]
        )

    def _course(self, piece: Piece, face: Face, seed: Floats, gap: tuple[float, float]) -> Course:
        own = np.array([name not in self.family.model.signed for name in self.family.model.states])
        sizes = np.where(own & (seed[:-1] > 0), np.minimum(self._sizes, seed[:-1]), self._sizes)
        return course_for(piece, face, sizes, gap)

    def _keep(self, arc: Arc | None) -> None:
        if arc and len(arc.points) > 3:  # else no step could be taken
            self._arcs[arc.face].append(arc)
            self._curves.pop(arc.face, None)
            if arc.face not in self._unexplored:
                self._unexplored.append(arc.face)

    def _start_from(self, seeds: Sequence[Seed]) -> None:
        for (piece, face), seed in seeds:
            self._start(piece, face, seed, self._course(piece, face, seed, self._range))

    def _start(self, piece: Piece, face: Face, seed: Floats, course: Course) -> None:
        known = self._arcs[face]
        if len(known) < _MOST_ARCS and not any(arc.holds(seed) for arc in known if arc.piece is piece):
            self._keep(trace(piece, face, course, seed))

    def _try(self, face: Face, guesses: Sequence[Floats] | Floats, normal: Floats, sizes: Floats) -> None:
        """Start from the first guess that leads to an equilibrium, in each piece that was not counted."""
        for piece in self._pieces:
            if (piece, face) not in self._counted and not piece.case.zero:
                course = course_for(piece, face, sizes, self._range)
                seeds = (equilibrium_near(piece, face, course, guess, normal) for guess in guesses)
                if (seed := next((seed for seed in seeds if seed is not None), None)) is not None:
                    self._start(piece, face, seed, course)

    def _go_on(self, end: ArcEnd) -> None:
        """Looks for the arc that continues this one: round a fold, over a border, or on a smaller face."""
        arc, side = end
        point, course, states = arc.points[side], arc.course, self.family.model.states
        if arc.escapes(side) or not self._range[0] < point[-1] < self._range[1]:
            return
        sizes, units, along = 10 * course.floor[:-1], course.units(point), axis(point, -1)
        sideways = list(point + np.multiply.outer(np.outer((1, -1), _NUDGES), units * along))
        if not is_inner(end):
            face = tuple(
                name for k, name in enumerate(states) if name in arc.face and point[k] > course.low[k]
            )
            if not any(known.passes(point) for known in self._arcs.get(face, ())):
                self._try(face, sideways[0], along, sizes)
        elif arc.bordered[side]:
            for guesses in sideways:
                self._try(arc.face, guesses, along, sizes)
        else:
            normal = arc.outwards[side] / units / abs(arc.outwards[side] / units).max()
            self._try(arc.face, [point + nudge * normal * units for nudge in _NUDGES], normal, sizes)

    def _branch_off(self, event: CurveEvent, budget: Budget) -> None:
        """Looks for the arcs that leave a point where a real eigenvalue crosses zero."""
        face, states = event.arc.face, self.family.model.states
        for block in dict.fromkeys(block for block, _, kind in event.crossing if kind == "real"):
            if invaders := [k for k in block if states[k] not in face]:
                feeds = event.arc.jacobians[len(event.arc.points) // 2] != 0
                for k in invaders:  # those that they feed, such as the recovered, arrive with them
                    fed = np.flatnonzero(feeds[:, k]).tolist()
                    invaders += [i for i in fed if states[i] not in face and i not in invaders]
                larger = tuple(name for k, name in enumerate(states) if name in face or k in invaders)
                guesses = list(self._arrivals(event.point, invaders))
                self._try(larger, guesses, axis(event.point, invaders[0]), self._sizes)
            elif not event.turns and (face, value := float(f"{event.point[-1]:.6g}")) not in self._asked:
                self._asked.add((face, value))
                sheets = [(piece, face) for piece in self._pieces if (piece, face) not in self._counted]
                for end in self._range:
                    nearby = between(*sorted((value, value + (end - value) / 100)))
                    self._start_from(self.sample(sheets, nearby, budget))

    def _arrivals(self, point: Floats, invaders: Sequence[int]) -> Iterator[Floats]:
        for nudge in (*_NUDGES, 1e-8):
            guess = point.copy()
            guess[invaders] = nudge * self._sizes[invaders]
            yield guess
