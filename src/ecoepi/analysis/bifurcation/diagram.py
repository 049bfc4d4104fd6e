"""The whole diagram in one parameter: prove what can be proved, trace, and name what is found."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, takewhile

import numpy as np

from ecoepi.analysis.bifurcation.arcs import course_for, distance
from ecoepi.analysis.bifurcation.completeness import Completeness, distinct, prove_complete
from ecoepi.analysis.bifurcation.curves import CROSSED, TOUCHING, EquilibriumCurve
from ecoepi.analysis.bifurcation.cycles.result import Cycles
from ecoepi.analysis.bifurcation.explorer import Explorer, SmoothFace
from ecoepi.analysis.bifurcation.family import Face, ModelFamily
from ecoepi.analysis.bifurcation.piece import pieces
from ecoepi.analysis.bifurcation.points import special_points
from ecoepi.analysis.bifurcation.regimes import regimes
from ecoepi.analysis.bifurcation.result import (
    Axis,
    Bifurcations,
    Branch,
    DiagramCaveat,
    OpenPart,
    Segment,
    SingularFace,
    SpecialPoint,
)
from ecoepi.analysis.bifurcation.samples import allowed_range, between
from ecoepi.analysis.evaluation import evaluate
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model
from ecoepi.model.structure import point_name
from ecoepi.model.trace import gave_up

_SHARES = (0.4817, 0.0213, 0.9791, 0.2533, 0.7411)  # of the range, where an unproved face is sampled
_AFTER_A_DOUBT = 3.0  # work that the proof goes on for once it cannot close
_FEW_FACES = 32
_LOOKS = 5  # values across the range at which runs look for cycles
_LOCATED = 1e-6


def one_parameter(
    model: Model,
    name: str,
    low: float | Fraction,
    high: float | Fraction,
    budget: Budget,
    *,
    cycles: bool = True,
    prove: bool = True,
) -> Bifurcations:
    """The diagram as `name` runs from `low` up to `high`. The model must be autonomous and without pulses.

    Without `prove` no completeness proof is tried.
    """
    kind_for(model, "bifurcate")
    for_cycles = 0.1 * budget.remaining
    family = ModelFamily(model, name, Fraction(str(low)), Fraction(str(high)))
    if narrowed := (allowed := allowed_range(family, budget.share(0, least=1))) != (family.low, family.high):
        family = ModelFamily(model, name, *allowed)
    with np.errstate(all="ignore"):
        survey = _Survey(family)
        survey.run(budget.share(0.8 if cycles else 1), prove)
        found = replace(
            survey.diagram(budget.share(0, least=0.5)),
            warnings=(DiagramCaveat("narrowed"),) if narrowed else (),
        )
    return (
        with_cycles(found, budget.share(least=for_cycles), thorough=True) if cycles else _with_regimes(found)
    )


def with_cycles(found: Bifurcations, budget: Budget, *, thorough: bool = False) -> Bifurcations:
    """The diagram with the limit cycles that its Hopf points and some runs lead to.

    Runs start around the equilibria that repel in two directions, or if `thorough` around all.
    """
    cycles = Cycles()
    births = [(point.value, point.state) for point in found.points if point.kind == "hopf"]
    if (equilibria := _spread_equilibria(found, 0 if thorough else 2)) or births:
        from ecoepi.analysis.bifurcation.cycles.follow import follow_cycles

        cycles = follow_cycles(
            found.model, found.parameter, found.range, births, budget, equilibria=equilibria
        )
    unfollowed = (DiagramCaveat("unfollowed", {found.parameter: value}) for value in cycles.unfollowed)
    return _with_regimes(replace(found, cycles=cycles, warnings=(*found.warnings, *unfollowed)))


def _spread_equilibria(found: Bifurcations, least_unstable: int) -> list[tuple[float, Mapping[str, float]]]:
    """A few equilibria from each segment that has at least so many unstable eigenvalues.

    Those at the range's ends come first, where branches of cycles enter.
    """
    low, high = found.range
    ends, others = [], []
    for part in (part for branch in found.branches for part in branch.segments):
        if part.unstable_eigenvalues >= least_unstable and len(found.model.states) > 1:
            values = part.parameters[found.parameter].clip(low, high)
            count = 1 if least_unstable else 1 + int(_LOOKS * np.ptp(values) / (high - low))
            wanted = np.linspace(values[0], values[-1], count + 2)[1:-1]
            rows = np.unique(np.abs(values[:, None] - wanted).argmin(axis=0))
            others += [(values[k], part.states[k]) for k in rows]
            ends += [
                (values[k], part.states[k])
                for k in (0, -1)
                if np.isclose(values[k], found.range, 1e-9, 0).any()
            ]
    return [(float(at), dict(zip(found.model.states, x, strict=True))) for at, x in (*ends, *others)]


def _with_regimes(found: Bifurcations) -> Bifurcations:
    stretches, loops = regimes(found)
    return replace(found, regimes=stretches, hysteresis=loops)


class _Survey:
    def __init__(self, family: ModelFamily) -> None:
        self._family = family
        self._range = family.span
        self._open: list[OpenPart] = []
        self._proofs: dict[SmoothFace, Completeness] = {}
        self._faces: list[Face] = []
        self._explorer = Explorer(family, [])

    def run(self, budget: Budget, prove: bool) -> None:
        sheets = self._sheets(budget.share(0.2))
        self._explorer = explorer = Explorer(self._family, list(dict.fromkeys(piece for piece, _ in sheets)))
        if prove:
            self._prove(sheets, budget.share(0.7))
            explorer.take(self._proofs)
        else:
            self._open.append(OpenPart(self._family.model.states, *self._range, "not-attempted"))
        unknown = [sheet for sheet in sheets if sheet not in self._proofs or not self._proofs[sheet].counted]
        # Coexistence matters most. Small faces are quick to solve, and their invasions lead on to the others.
        unknown.sort(key=lambda sheet: (sheet[1] != self._family.model.states, len(sheet[1])))
        sampling = budget.share(least=0.2)
        low, high = self._range
        values = [between(low, high, share) for share in _SHARES]
        values += [between(high / 9, high, share) for share in (0.5, 0.8) if 0 < 10 * low < high]
        for value in values if unknown else ():
            seeds = explorer.sample(unknown, value, sampling.share(0.5))
            explorer.explore(seeds, budget.share(least=0.2))
            if not sampling.remaining:
                break
        for sheet in (sheet for sheet in unknown if sheet in self._proofs):
            for gap in pairwise(distinct(self._proofs[sheet].cuts + self._proofs[sheet].crossings)):
                explorer.explore(explorer.sample([sheet], between(*gap), budget), budget)

    def _sheets(self, budget: Budget) -> list[SmoothFace]:
        """Each pair of a smooth piece and a face, in the order in which they are to be proved."""
        family, states = self._family, self._family.model.states
        smooth, faces = [], []
        try:
            smooth = pieces(family, budget.share(least=0.2))
            for face in family.faces(budget.share(least=0.2)):
                faces.append(face)
        except OutOfBudget as error:
            gave_up("the list of faces", error)
            self._open.append(OpenPart(states, *self._range, "time-limit"))
            faces.append(states)
        # The largest face is the likeliest to defeat the proof, which is best known before very many others.
        first = states if len(faces) > _FEW_FACES else None
        self._faces = sorted(dict.fromkeys(faces), key=lambda face: (face != first, len(face)))
        return [(piece, face) for face in self._faces for piece in smooth]

    def _prove(self, sheets: Sequence[SmoothFace], budget: Budget) -> None:
        briefly = max(_AFTER_A_DOUBT, budget.remaining / 10)
        for piece, face in sheets:
            if not budget.remaining:
                self._open.append(OpenPart(face, *self._range, "time-limit"))
                continue
            proof = self._proofs[piece, face] = prove_complete(piece, face, budget.share(0.8))
            self._open += [OpenPart(face, *doubt) for doubt in proof.doubts]
            if any(reason != "continuum" for _, _, reason in proof.doubts):
                budget = budget.share(most=briefly)

    def diagram(self, budget: Budget) -> Bifurcations:
        family, explorer = self._family, self._explorer
        curves = explorer.curves()
        self._open += [OpenPart(*part, "untraced") for part in explorer.untraced]
        self._open += [OpenPart(face, *self._range, "continuum") for face in explorer.continua]
        for curve in curves:
            self._confirm(curve)
        points = special_points(curves)
        self._open += self._unexplained_ends(curves, [point.value for point in points])
        neutral = {face for (_, face), proof in self._proofs.items() if proof.neutral}
        branches = [*(_branch(curve, curve.face in neutral) for curve in curves), *self._lone_points(curves)]
        states = family.model.states
        branches.sort(key=lambda branch: (len(branch.present), list(map(states.index, branch.present))))
        # Of very many faces that are left open, not each is looked at.
        faces = takewhile(lambda _: not self._open or budget.remaining, self._faces)
        return Bifurcations(
            family.model,
            (Axis(family.parameter, *self._range),),
            complete=not self._open,
            branches=tuple(branches),
            points=tuple(map(self._beside_continua, points)),
            singular=tuple(SingularFace(face) for face in faces if family.is_singular(face)),
            open=tuple(dict.fromkeys(self._open)),
        )

    def _beside_continua(self, point: SpecialPoint) -> SpecialPoint:
        """The point, with a degenerate direction if its invaders have a continuum of equilibria there."""
        upright = any(
            part.cause == "continuum"
            and math.isclose(part.low, point.value)
            and math.isclose(part.high, point.value)
            and not set(point.invaders).isdisjoint(part.present)
            for part in self._open
        )
        return replace(point, direction="degenerate") if upright else point

    def _confirm(self, curve: EquilibriumCurve) -> None:
        """Moves each event to the value that the proof gives it. One that has none is left open."""
        proofs = [proof for (_, face), proof in self._proofs.items() if face == curve.face]
        allowed = distinct([value for proof in proofs for value in (*proof.cuts, *proof.crossings)])
        proved = proofs and not any(proof.doubts for proof in proofs)
        if proved and not curve.is_legible(allowed, any(proof.neutral for proof in proofs)):
            self._open.append(OpenPart(curve.face, *self._range, "undecided"))
        for event in curve.events:
            value, unit = event.point[-1], event.arc.course.units(event.point)[-1]
            nearest, second = sorted([*allowed, np.inf, np.inf], key=lambda other: abs(other - value))[:2]
            error, tolerance = abs(nearest - value), _LOCATED * unit
            if event.branches and proved and error < abs(second - value) / 10:
                tolerance = CROSSED * max(unit, abs(value))
            if error < tolerance:
                event.point[-1], event.error = nearest, error
            elif proved:
                self._open.append(OpenPart(curve.face, float(value), float(value), "untraced"))

    def _unexplained_ends(
        self, curves: Sequence[EquilibriumCurve], values: Sequence[float]
    ) -> Iterator[OpenPart]:
        """The places where a branch ends at no special point, which are left open.

        A branch may run into an equilibrium that is never hyperbolic, where no eigenvalue marks it.
        """
        neutral = [set(face) for (_, face), proof in self._proofs.items() if proof.neutral]
        for curve in (curve for curve in curves if any(face < set(curve.face) for face in neutral)):
            for (arc, side), place in curve.free_ends():
                point = curve.points[place]
                value, near = float(point[-1]), CROSSED * arc.course.units(point)[-1]
                known = (*self._range, *values)
                if not arc.escapes(side) and all(abs(value - other) > near for other in known):
                    yield OpenPart(curve.face, value, value, "undecided")

    def _lone_points(self, curves: Sequence[EquilibriumCurve]) -> Iterator[Branch]:
        """Equilibria that exist at one value of the parameter alone."""
        arcs = [arc for curve in curves for arc, _ in curve.path]
        for (piece, face), proof in self._proofs.items():
            for point in proof.lone if proof.counted else ():
                course = course_for(
                    piece, face, abs(point[:-1]) + abs(point[:-1]).max() + 1e-300, self._range
                )
                if not any(
                    distance(arc.course, point, arc.points[[0, -1]]).min() < TOUCHING
                    or distance(course, point, arc.points[[0, -1]]).min() < TOUCHING
                    or (set(arc.face) >= set(face) and arc.holds(point))
                    for arc in arcs
                ):
                    values = {self._family.parameter: point[-1:]}
                    yield Branch(face, (Segment("undecided", 0, values, point[None, :-1]),))


def _branch(curve: EquilibriumCurve, neutral: bool) -> Branch:
    family, segments = curve.family, curve.segments(neutral)
    states = family.model.states
    present = tuple(name for k, name in enumerate(states) if curve.points[:, k].any())
    middle = dict(zip(family.names, curve.points[len(curve.points) // 3].tolist(), strict=True))
    return Branch(present, segments, curve.closed, _name(family.problem.model, present, middle))


def _name(model: Model, present: Face, point: Mapping[str, float]) -> str | None:
    def is_at(coordinates: Sequence[Expr]) -> bool:
        with suppress(InputError):  # a point may have no value at these parameters
            given = [evaluate(model.bind(coordinate), point) for coordinate in coordinates]
            return np.allclose(given, [point[name] for name in model.states], rtol=1e-8, atol=0)
        return False

    return point_name(model, present, is_at)
