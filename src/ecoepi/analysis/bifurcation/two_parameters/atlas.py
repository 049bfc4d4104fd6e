"""The curves and points found so far. A guess adds its curve, if that is new, and then its neighbours."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, takewhile
from typing import get_args

import numpy as np

from ecoepi.analysis.bifurcation.two_parameters.conditions import (
    MOST_OSCILLATING,
    DefiningCondition,
    conditions,
)
from ecoepi.analysis.bifurcation.two_parameters.field import Block, Field
from ecoepi.analysis.bifurcation.two_parameters.points import MapEvent, events
from ecoepi.analysis.bifurcation.two_parameters.result import CurveKind, MapCurve, MapPoint, MapPointKind
from ecoepi.analysis.bifurcation.two_parameters.tracing import FAINT, CurvePoint, Tracer, Track
from ecoepi.analysis.newton import Diverged
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget

_ARRIVAL = 0.01  # of its usual size: an invader in a guess
_SAME = 1e-5  # in `Jet.scale`


class Atlas:
    def __init__(self, fields: Sequence[Field], budget: Budget) -> None:
        self._fields = fields
        self._field = fields[0]  # for what the pieces share: names, sizes and ranges
        self._budget = budget
        self._tracks: dict[tuple[str, Block, Block], list[Track]] = defaultdict(list)
        self._placed: list[tuple[CurvePoint, MapPoint]] = []
        self.curves: list[MapCurve] = []
        self.too_large = False  # Hopf curves were not sought on some face

    def sorted_curves(self) -> tuple[MapCurve, ...]:
        """By kind, and then by who is present."""
        kinds, column = get_args(CurveKind), self._field.names.index
        return tuple(
            sorted(self.curves, key=lambda c: (kinds.index(c.kind), len(c.present), *map(column, c.present)))
        )

    def sorted_points(self) -> tuple[MapPoint, ...]:
        """By kind, and then by place."""
        kinds, points = get_args(MapPointKind), (point for _, point in self._placed)
        return tuple(sorted(points, key=lambda point: (kinds.index(point.kind), *point.parameters.values())))

    def explore(self, guesses: Iterable[Floats]) -> None:
        """Trace each curve that Newton's method reaches from a guess, on the guess's face.

        Should time run out, the curves that bound regions matter most, so their neighbours come first.
        """
        urgent: deque[Floats] = deque()
        later: deque[Floats] = deque()
        for guess in chain(guesses, _drained(later)):
            for point in chain([guess], _drained(urgent)):
                if not self._budget.remaining:
                    return
                for curve, neighbours in self._new_near(point):
                    (urgent if curve.attracting.any() else later).extend(neighbours)

    def _new_near(self, guess: Floats) -> Iterator[tuple[MapCurve, Iterator[Floats]]]:
        for field in self._fields:
            face, point = field.face_at(guess, FAINT), guess.copy()
            point[[k for block in face.outer for k in block]] = 0.0
            self.too_large |= any(len(block) > MOST_OSCILLATING for block in face.inner)
            for condition in takewhile(lambda _: self._budget.remaining, conditions(face)):
                yield from self._add(Tracer(field, condition), point)

    def _add(self, tracer: Tracer, guess: Floats) -> Iterator[tuple[MapCurve, Iterator[Floats]]]:
        try:
            condition, start = tracer.condition, tracer.start_near(guess)
        except Diverged:  # no such curve passes nearby
            return
        # Two pieces share the border between them, and any curve that lies in it.
        known = self._tracks[condition.kind, condition.face.present, condition.block]
        if any(tracer.passes(track.points, start) for track in known):
            return
        track = tracer.trace(start, self._budget)
        if len(track.nodes) < 3:
            return
        known.append(track)
        found = events(tracer, track)
        self.curves.append(self._curve(tracer.field, track, found))
        for event in found:
            self._place(condition, event)
        yield self.curves[-1], self._neighbours(track, found)

    def _neighbours(self, track: Track, found: Sequence[MapEvent]) -> Iterator[Floats]:
        """Guesses at the curves that begin where this one ends or meets a second condition."""
        own = track.condition
        for event in found:
            if event.kind not in ("cusp", "generalized-hopf"):
                yield event.node.point
            if event.other:
                yield from self._invaded(event.node.point, own, event.other)
        for end, point in zip(track.ends, track.points[[0, -1]], strict=True):
            if end == "border":
                yield point
            if end == "face":
                yield np.where(np.abs(point) < 1e-3 * np.append(self._field.sizes, (0, 0)), 0.0, point)
        for point in track.points[::20]:
            yield from self._invaded(point, own)

    def _invaded(self, point: Floats, *holding: DefiningCondition) -> Iterator[Floats]:
        blocks = [list(condition.block) for condition in holding if condition.kind == "transcritical"]
        for block in [*blocks, blocks[0] + blocks[1]] if len(blocks) == 2 else blocks:
            guess = point.copy()
            guess[block] = _ARRIVAL * self._field.sizes[block]
            yield guess

    def _names(self, indices: Sequence[int]) -> tuple[str, ...]:
        return tuple(self._field.names[k] for k in indices)

    def _place(self, condition: DefiningCondition, event: MapEvent) -> None:
        node = event.node
        if not event.kind or any(
            point.kind == event.kind and np.abs((other.point - node.point) / node.scale).max() < _SAME
            for other, point in self._placed
        ):
            return
        further = {"zero-hopf": 2, "bogdanov-takens": 1} if condition.kind == "fold" else {"zero-hopf": 1}
        values = list(zip(self._field.names, map(float, node.point), strict=True))
        point = MapPoint(
            event.kind,
            dict(values[-2:]),
            dict(values[:-2]),
            self._names(condition.face.present),
            condition.attracting(node.jet, further.get(event.kind, 0)),
            event.frequency,
        )
        self._placed.append((node, point))

    def _curve(self, field: Field, track: Track, found: Sequence[MapEvent]) -> MapCurve:
        """The curve with the events among its points, so that cusps are sharp and stability changes there."""
        condition, nodes = track.condition, track.nodes
        placed = {id(node): (k, 0.0, node) for k, node in enumerate(nodes)}
        for event in found:
            before = nodes[event.after]
            distance = float(np.linalg.norm((event.node.point - before.point) / before.scale))
            placed.setdefault(id(event.node), (event.after, distance, event.node))
        ordered = [node for *_, node in sorted(placed.values(), key=lambda entry: entry[:2])]
        points = np.array([node.point for node in ordered])
        lowest = np.where(self._field.signed, -np.inf, 0.0)
        bounds = np.array([(side.low, side.high) for side in self._field.rectangle]).T
        return MapCurve(
            self._kind(track),
            self._names(condition.face.present),
            self._names(condition.block) if condition.kind == "transcritical" else (),
            dict(zip(self._field.names[-2:], points[:, -2:].clip(*bounds).T, strict=True)),
            points[:, :-2].clip(lowest),
            np.array([self._matters(field, condition, node) for node in ordered]),
            np.array([_lyapunov(field, condition, s) for s in ordered]) if condition.kind == "hopf" else None,
            track.ends,
        )

    def _matters(self, field: Field, condition: DefiningCondition, node: CurvePoint) -> bool:
        """Whether crossing the curve at this point changes what is stable."""
        if condition.kind != "border":
            return field.face_at(node.point, FAINT) == condition.face and condition.attracting(node.jet)
        # An equilibrium that is stable on both sides of a kink passes it unchanged.
        sides = [(own.jet(node.point), own.face_at(node.point, FAINT)) for own in self._fields]
        stable = [
            jet.at_rest(face) and DefiningCondition("border", face, ()).attracting(jet) for jet, face in sides
        ]
        return sum(stable) == 1

    def _kind(self, track: Track) -> CurveKind:
        condition, nodes = track.condition, track.nodes
        if crossing := Counter(node.crossing for node in nodes).most_common(1)[0][0]:
            return crossing
        if condition.kind == "transcritical" and self._field.signed[k := condition.block[0]]:
            even = not any(node.jet.dg[:, k].any() for node in nodes)
            return "pitchfork" if even else "transcritical"
        return condition.kind


def _drained(queue: deque[Floats]) -> Iterator[Floats]:
    while queue:
        yield queue.popleft()


def _lyapunov(field: Field, hopf: DefiningCondition, node: CurvePoint) -> float:
    if not hopf.oscillates(node.jet) or field.face_at(node.point, FAINT) != hopf.face:
        return np.nan
    own = field.hopf(node.point)
    return 0.0 if own.criticality == "degenerate" and np.isfinite(own.lyapunov) else own.lyapunov
