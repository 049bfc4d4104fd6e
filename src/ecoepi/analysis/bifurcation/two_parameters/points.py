"""What happens along one curve: where it meets others, and its points of codimension two."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from ecoepi.analysis.bifurcation.two_parameters.conditions import DefiningCondition, conditions
from ecoepi.analysis.bifurcation.two_parameters.result import MapPointKind
from ecoepi.analysis.bifurcation.two_parameters.tracing import FAINT, CurvePoint, Tracer, Track
from ecoepi.analysis.newton import Diverged
from ecoepi.model.trace import giving_up


@dataclass(frozen=True)
class MapEvent:
    """A point of codimension two. With no `kind` it only tells where other curves are to be found."""

    after: int  # the node before it
    node: CurvePoint
    kind: MapPointKind | None
    frequency: float | None = None
    other: DefiningCondition | None = None  # which holds there too


def events(tracer: Tracer, track: Track) -> list[MapEvent]:
    """The points of codimension two on a curve, and the places where it meets other curves."""
    own, inner = tracer.condition, _short_of_ends(tracer, track)
    found = [
        event for other in conditions(own.face) if other != own for event in _meetings(tracer, inner, other)
    ]
    if own.kind == "fold":
        found += _cusps(tracer, inner)
    if own.kind == "hopf":
        found += _generalized_hopf(tracer, inner)
        ends = zip(track.ends, (0, len(track.nodes) - 1), strict=True)
        found += [MapEvent(k, track.nodes[k], end) for end, k in ends if end == "bogdanov-takens"]
    return [event if _clear_of_faces(tracer, event.node) else replace(event, kind=None) for event in found]


def _short_of_ends(tracer: Tracer, track: Track) -> Track:
    """The curve with its ends drawn back a little, since a test function may be zero or infinite there."""
    nodes = list(track.nodes)
    for end, last, before in zip(track.ends, (0, -1), (1, -2), strict=True):
        if end in ("face", "bogdanov-takens"):
            chord = track.points[last] - track.points[before]
            with giving_up("a point just short of a curve's end", Diverged):
                nodes[last] = tracer.correct(track.points[last] - 1e-3 * chord, nodes[last].tangent)
    return replace(track, nodes=nodes)


def _clear_of_faces(tracer: Tracer, node: CurvePoint) -> bool:
    return tracer.field.face_at(node.point, 10 * FAINT) == tracer.condition.face


def _crossings(values: Sequence[float]) -> Iterator[int]:
    """The steps over which the values change sign. A zero counts as positive, and NaN as neither."""
    return (k for k, (a, b) in enumerate(pairwise(values)) if a < 0 <= b or b < 0 <= a)


def _zero(tracer: Tracer, track: Track, k: int, test: Callable[[CurvePoint], float]) -> Iterator[CurvePoint]:
    """Yields the test's zero in step `k`, or nothing where its sign changes by a pole or a jump."""
    a, b = track.nodes[k : k + 2]
    with giving_up("a special point on a curve", Diverged):
        node = tracer.locate(a, b, test)
        if abs(test(node)) <= 1e-5 * max(abs(test(a)), abs(test(b))):
            yield node


def _meetings(tracer: Tracer, track: Track, other: DefiningCondition) -> Iterator[MapEvent]:
    def test(node: CurvePoint) -> float:
        return other.test(node.jet)

    def apart(node: CurvePoint) -> bool:
        """In a symmetric model two conditions hold together, and the test is round-off."""
        residual, matrix = other.equations(node.jet)
        return bool(residual[-1] > 1e-10 * np.abs(matrix[-1] * node.scale[other.unknowns]).max())

    pair = {condition.kind: condition for condition in (tracer.condition, other)}
    for k in _crossings([test(node) for node in track.nodes]):
        for node in _zero(tracer, track, k, test) if any(map(apart, track.nodes[k : k + 2])) else ():
            kind: MapPointKind | None = None
            frequency = None
            if pair.keys() == {"fold", "hopf"}:
                hopf, jet = pair["hopf"], node.jet
                if hopf.oscillates(jet):
                    kind, frequency = "zero-hopf", hopf.squared_frequency(jet) ** 0.5
                elif hopf.block == pair["fold"].block and hopf.double_zero(jet):
                    kind = "bogdanov-takens"
            yield MapEvent(k, node, kind, frequency, other)


def _cusps(tracer: Tracer, track: Track) -> Iterator[MapEvent]:
    """The cusps of a fold curve: where the equilibrium moves on while the parameters stop and turn back."""

    def velocity(node: CurvePoint, like: CurvePoint) -> float:
        own, given = ((s.tangent / like.scale)[-2:] for s in (node, like))
        return float(own @ given)

    for k, (a, b) in enumerate(pairwise(track.nodes)):
        faster = max((a, b), key=lambda s: velocity(s, s))
        if velocity(a, b) <= 0 and not a.crossing:
            for node in _zero(tracer, track, k, partial(velocity, like=faster)):
                if velocity(node, node) < 1e-10 * velocity(faster, faster):
                    yield MapEvent(k, node, "cusp")


def _generalized_hopf(tracer: Tracer, track: Track) -> Iterator[MapEvent]:
    hopf = tracer.condition
    fold = DefiningCondition("fold", hopf.face, hopf.block)

    def test(node: CurvePoint) -> float:
        # The coefficient has a pole at a zero-Hopf point, which the determinant cancels.
        return tracer.field.hopf(node.point).lyapunov * fold.test(node.jet)

    for k in _crossings([test(node) for node in track.nodes]):
        around = [tracer.field.hopf(point) for point in track.points[k : k + 2]]
        if any(own.criticality != "degenerate" for own in around):
            for node in _zero(tracer, track, k, test):
                own = tracer.field.hopf(node.point)
                if abs(own.lyapunov) <= 1e-4 * max(abs(other.lyapunov) for other in around):
                    yield MapEvent(k, node, "generalized-hopf", own.frequency)
