"""Where starts end up, in one form for every method that finds it, and which of these ends are the same."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ecoepi.analysis.equilibria.result import Equilibrium

LimitKind = Literal[
    "rest",
    "cycle",
    "chaos",
    "oscillation",  # swings that go on, and were not seen to repeat or to attract
    "heteroclinic",  # troughs that grow ever deeper
    "unbounded",
    "negative",  # a population is driven below zero
    "breakdown",  # a rate or a pulse loses its value, or pulses pile up
]
# "runs" are those of the report's figures, and "starts" those that are tried in the search for rivals.
LimitSource = Literal[
    "equilibria", "runs", "starts", "basins", "diagram", "periodic", "advice", "counterexample"
]

SWINGING = ("cycle", "chaos", "oscillation", "heteroclinic")
ENDLESS = ("unbounded", "negative", "breakdown")  # these have no long run

_KINDS: Mapping[str, LimitKind] = {
    "settles": "rest",
    "cycles": "cycle",
    "chaotic": "chaos",
    "blows-up": "unbounded",
}
_STOPS: Mapping[str, LimitKind] = {
    "blow-up": "unbounded",
    "overflow": "unbounded",
    "negative": "negative",
    "pulse-negative": "negative",
    "undefined": "breakdown",
    "pulse-undefined": "breakdown",
    "pile-up": "breakdown",
    "deepening": "heteroclinic",
}
_EXACT, _ROUGH = 2e-3, 0.25  # shares of a swing
_LEVEL = 1e-4  # share of a population's size


@dataclass(frozen=True)
class LimitSet:
    """An attractor, or a way in which solutions cease. What is not known of it is left empty."""

    kind: LimitKind
    sources: tuple[LimitSource, ...]
    # It is known to draw in positive starts. Any other may be a slow passage, and refutes nothing.
    confirmed: bool
    present: tuple[str, ...] | None
    min: Mapping[str, float]
    max: Mapping[str, float]
    equilibrium: int | None = None  # its index among the equilibria
    share: float | None = None  # of the random starts of the basins
    hits: int = 0  # of the starts that were tried for rivals
    rough: bool = False  # the extremes are interpolated, or those of a sample

    @classmethod
    def bare(cls, kind: LimitKind, source: LimitSource, *, confirmed: bool = False) -> LimitSet:
        return cls(kind, (source,), confirmed, None, {}, {})

    @classmethod
    def at(cls, point: Equilibrium, index: int) -> LimitSet:
        return cls("rest", ("equilibria",), True, point.present, point.state, point.state, index)


def limit_kind(outcome: str, cause: str = "") -> LimitKind | None:
    """The kind of end for a long run's outcome, or the cause of a stop. None where they tell nothing."""
    return _KINDS.get(outcome) or _STOPS.get(cause)


def placed(end: LimitSet, points: Sequence[Equilibrium], sizes: Mapping[str, float]) -> LimitSet | None:
    """`end` with the equilibrium at which it rests, if any. None if that is unstable: runs only pass it."""
    if end.kind != "rest" or end.equilibrium is not None:
        return end

    def distance(point: Equilibrium) -> float:
        return max(abs(end.max[x] - y) / (abs(y) + 0.01 * sizes[x]) for x, y in point.state.items())

    near = [k for k, point in enumerate(points) if distance(point) < (0.05 if end.rough else 0.01)]
    if not near:
        return end
    k = min(near, key=lambda k: (points[k].stability == "unstable", distance(points[k])))
    if points[k].stability == "unstable":
        return None
    known = LimitSet.at(points[k], k)
    stable = points[k].stability == "stable"
    return replace(known, sources=end.sources, confirmed=stable, share=end.share, hits=end.hits)


def alike(a: LimitSet, b: LimitSet, sizes: Mapping[str, float]) -> bool:
    """Whether the two are seen to be one attractor. `sizes` gives each population's scale."""
    if a.kind != b.kind and not (a.kind in SWINGING and b.kind in SWINGING and (a.rough or b.rough)):
        return False
    if a.equilibrium is not None or b.equilibrium is not None:
        return a.equilibrium == b.equilibrium
    if not (a.max and b.max):
        return a.kind == b.kind
    if a.present != b.present and None not in (a.present, b.present):
        return False
    rough = a.rough or b.rough
    for name, size in sizes.items():
        swing = max(end.max[name] - end.min[name] for end in (a, b))
        level = max(abs(a.max[name]), abs(a.min[name]), 0.01 * size)
        # A small cycle must not pass for its neighbour because both are small beside their level.
        slack = (0.02 if rough else 1e-6 if swing > _LEVEL * level else _LEVEL) * level
        gap = max(abs(a.min[name] - b.min[name]), abs(a.max[name] - b.max[name]))
        if not gap <= (_ROUGH if rough else _EXACT) * swing + slack:
            return False
    return True


def merged(ends: Iterable[LimitSet], sizes: Mapping[str, float]) -> list[LimitSet]:
    """Each attractor once, as the first that is confirmed describes it."""
    kept: list[LimitSet] = []
    for end in sorted(ends, key=lambda end: not end.confirmed):
        k = next((k for k, other in enumerate(kept) if alike(other, end, sizes)), None)
        if k is None:
            kept.append(end)
        else:
            kept[k] = joined(kept[k], end)
    return kept


def joined(first: LimitSet, second: LimitSet) -> LimitSet:
    """`first`, with the sources, share and hits of `second` added to it."""
    shares = [end.share for end in (first, second) if end.share is not None]
    return replace(
        first,
        sources=tuple(dict.fromkeys((*first.sources, *second.sources))),
        share=sum(shares) if shares else None,
        hits=first.hits + second.hits,
    )
