"""The special points of a diagram, each once, from the events on its curves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Literal

import numpy as np

from ecoepi.algebra.numbers.point import Point
from ecoepi.analysis.bifurcation.arcs import distance
from ecoepi.analysis.bifurcation.curves import CROSSED, TOUCHING, CurveEvent, EquilibriumCurve
from ecoepi.analysis.bifurcation.family import ModelFamily
from ecoepi.analysis.bifurcation.normal_forms import first_lyapunov
from ecoepi.analysis.bifurcation.result import PointKind, SpecialPoint
from ecoepi.analysis.equilibria.slopes import gradient
from ecoepi.analysis.one_sided import OneSided
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import OutOfBudget
from ecoepi.model.expr import Expr
from ecoepi.model.trace import giving_up

InvasionSide = Literal["above", "below"]

_SAME_VALUE = 1e-7


def special_points(curves: Sequence[EquilibriumCurve]) -> list[SpecialPoint]:
    """The special points of the curves, in order. A curve that ends at one is made to end exactly there."""
    events = [event for curve in curves for event in curve.events]
    found: list[SpecialPoint] = []
    done: set[int] = set()
    for event in (event for event in events if id(event) not in done):
        meeting = [other for other in events if other.arc.face == event.arc.face and _meet(event, other)]
        # Two folds may be close, and yet are two.
        meeting = meeting if any(other.branches for other in meeting) else [event]
        done.update(map(id, meeting))
        found += _named(meeting, curves)
    for curve in curves:
        for (arc, side), place in curve.free_ends():
            point = curve.points[place]
            if arc.bordered[side] and curve.family.span[0] < point[-1] < curve.family.span[1]:
                found.append(_point("border", curve.family, point, curve.attracts_at(place)))
    return sorted(found, key=lambda point: (point.value, list(point.state.values())))


def _meet(event: CurveEvent, other: CurveEvent) -> bool:
    gap = abs(event.point[-1] - other.point[-1]) / max(abs(event.point[-1]), event.arc.course.floor[-1])
    apart = distance(event.arc.course, event.point, other.point)
    if event.branches and other.branches:
        return bool(apart < CROSSED and (gap < _SAME_VALUE or None in (event.error, other.error)))
    return bool(gap < _SAME_VALUE and apart < TOUCHING)


def _invaders(meeting: Sequence[CurveEvent]) -> dict[InvasionSide, tuple[str, ...]]:
    """The populations that grow when rare above the point's value, and those that do below it."""
    states = meeting[0].arc.piece.family.model.states
    sides: dict[InvasionSide, set[int]] = {"above": set(), "below": set()}
    for event in meeting:
        # Only the leading eigenvalue of an absent block is an invasion rate: others have mixed-sign vectors.
        for block in (block for block, rank, kind in event.crossing if (rank, kind) == (0, "real")):
            if absent := {k for k in block if states[k] not in event.arc.face}:
                rising = event.rising if len(event.crossing) == 1 else _rises(event, block)
                sides["above" if rising else "below"] |= absent
    return {side: tuple(states[k] for k in sorted(found)) for side, found in sides.items() if found}


def _rises(event: CurveEvent, block: Sequence[int]) -> bool:
    """Whether the block's leading eigenvalue rises with the parameter, along the event's arc."""
    arc = event.arc
    after = int(arc.points[:, -1].searchsorted(event.point[-1]).clip(1, len(arc.points) - 1))
    blocks = np.nan_to_num(arc.jacobians[np.ix_((after - 1, after), block, block)])
    low, high = arc.piece.family.kind.growth(np.linalg.eigvals(blocks)).max(axis=1)
    return bool(high > low)


def _point(kind: PointKind, family: ModelFamily, point: Floats, attracting: bool) -> SpecialPoint:
    state = dict(zip(family.model.states, point[:-1].tolist(), strict=True))
    present = tuple(name for name, value in state.items() if value)
    return SpecialPoint(kind, {family.parameter: float(point[-1])}, state, present, attracting)


def _named(meeting: Sequence[CurveEvent], curves: Sequence[EquilibriumCurve]) -> Iterator[SpecialPoint]:
    event = min(meeting, key=lambda other: (not other.branches, other.error or 0))
    family = event.arc.piece.family
    plain = _point("fold", family, event.point, any(other.attracting for other in meeting))
    for other in meeting:
        other.point = event.point
    if event.border:
        yield replace(plain, kind="border")
        return
    if event.branches:
        yield replace(plain, kind="pitchfork" if any(other.turns for other in meeting) else "transcritical")
    elif event.turns:
        yield plain
    for side, invaders in _invaders(meeting).items():
        if not event.arc.piece.case.zero or _has_invasion_rate(event, invaders):
            yield _invasion(replace(plain, invaders=invaders, invades=side), event, curves)
    if "complex" in event.residents:
        yield _hopf(plain, event)


def _has_invasion_rate(event: CurveEvent, invaders: tuple[str, ...]) -> bool:
    """On a kink, whether the branch that was followed has the slopes that rare invaders meet."""
    piece = event.arc.piece
    problem, states = piece.family.problem, piece.family.model.states
    point = Point.at(dict(zip(piece.family.names, map(Fraction, event.point.tolist()), strict=True)))
    one_sided, absent = OneSided(problem.rates, problem.signs), set(states) - set(event.arc.face)

    def slopes(rate: Expr) -> list[float]:
        return [*map(point.value, gradient(rate, invaders, point, absent).values())]

    with giving_up("an invasion rate on a kink", Undefined, OutOfBudget):
        pairs = ((one_sided(problem.rates[x]), piece.case.exprs[states.index(x)]) for x in invaders)
        return all(np.allclose(slopes(met), slopes(followed)) for met, followed in pairs)
    return False


def _invasion(point: SpecialPoint, event: CurveEvent, curves: Sequence[EquilibriumCurve]) -> SpecialPoint:
    """The point with its kind and direction, read from the branches that leave it with the invaders.

    It has a direction, or is a pitchfork, only if they all agree.
    """
    forward, upright = set(), set()
    for curve in (curve for curve in curves if set(event.arc.face) < set(curve.face)):
        for (arc, side), place in curve.free_ends():
            if (
                set(point.invaders) & set(curve.face)
                and distance(arc.course, event.point, arc.points[side]) < TOUCHING
            ):
                curve.points[place] = event.point
                forward.add((side == 0) == (point.invades == "above"))
                upright.add(arc.ends_upright(side))
    return replace(
        point,
        kind="pitchfork" if upright == {True} else "transcritical",
        direction="degenerate" if len(forward) != 1 else "forward" if True in forward else "backward",
    )


def _hopf(plain: SpecialPoint, event: CurveEvent) -> SpecialPoint:
    piece, face = event.arc.piece, event.arc.face
    family, states = piece.family, piece.family.model.states
    kept = [states.index(name) for name in face]
    laws = np.array(list(family.totals(face).values()), dtype=float).reshape(-1, len(states))
    rates = [family.restricted(piece.case.exprs[k], face) for k in kept]
    hopf = first_lyapunov(
        rates, face, [family.parameter], event.point[[*kept, -1]], laws[:, kept], alone=True
    )
    return replace(
        plain,
        kind="hopf",
        frequency=hopf.frequency,
        lyapunov_coefficient=hopf.lyapunov,
        criticality=hopf.criticality,
    )
