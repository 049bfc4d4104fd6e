"""Permanence from invasion rates, by an average Lyapunov function: a product of powers of the populations.

Solutions must come to a common bound, and each population needs a continuous per-capita rate g. Then it is
enough that some `sum p_i g_i` with `p > 0` has a positive mean for each ergodic measure on the boundary
(Hutson 1984; Garay and Hofbauer 2003). Each face is shown to have no means but its equilibria's.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from ecoepi.algebra.numbers.balls import Balls, bounds
from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.qualitative.boundedness import bound
from ecoepi.analysis.qualitative.lyapunov import FirstIntegral
from ecoepi.analysis.qualitative.proofs import attraction_proof, check_applies
from ecoepi.analysis.qualitative.regularity import is_rational
from ecoepi.analysis.qualitative.result import FaceReason, NotShown, Persistence
from ecoepi.analysis.qualitative.setting import NEGATIVE, ProofSetting
from ecoepi.analysis.qualitative.target import place, target_of
from ecoepi.analysis.qualitative.weights import WeightInequality, positive_weights
from ecoepi.analysis.qualitative.witnesses import enclosing
from ecoepi.model.arithmetic import Undefined, substitute
from ecoepi.model.budget import Budget, TooLarge
from ecoepi.model.expr import TRUE, ZERO
from ecoepi.model.trace import giving_up

_MOST_POPULATIONS = 10


def persistence(found: Equilibria, budget: Budget) -> Persistence:
    """The proof of permanence from the invasion rates at the equilibria `found`. Raises `NotShown`."""
    model = found.model
    check_applies(model)
    if len(model.states) > _MOST_POPULATIONS:
        raise TooLarge
    setting = ProofSetting(model, budget)
    if not is_rational(setting):
        raise NotShown("not-rational")
    growth = {name: setting.of(rate) / setting.of(name) for name, rate in setting.rates.items()}
    if any(setting.at(setting.of(rate), {name: setting.of(0)}) for name, rate in setting.rates.items()):
        raise NotShown("inflow")
    bounded = bound(setting)
    if bounded.invariance.regularity != "lipschitz" or not bounded.ultimate:
        raise NotShown("no-total" if bounded.invariance.regularity == "lipschitz" else "singular")
    size = len(model.states)
    # Even a continuum with all present may end on the boundary, in equilibria that are not listed.
    if not found.complete or found.continua or setting.of_states:
        raise NotShown("boundary")
    boundary = [point for point in found.equilibria if len(point.present) < size]
    rates = [_invasion_rates(setting, growth, point) for point in boundary]
    rows = [WeightInequality({x: -setting.of(r) for x, r in each.items()}, strict=True) for each in rates]
    for solution in positive_weights(setting, model.states, rows):
        weights = {name: setting.estimate(weight) or Fraction(0) for name, weight in solution.items()}
        sums = (float(sum(weights[name] * rate for name, rate in each.items())) for each in rates)
        faces = (face for k in range(1, size) for face in combinations(model.states, k))
        reasons = {face: _reason(setting, growth, face, found) for face in faces}
        return Persistence(bounded, weights, tuple(zip(boundary, sums, strict=True)), reasons)
    raise NotShown("no-weights")


def _invasion_rates(
    setting: ProofSetting, growth: Mapping[str, Rational], point: Equilibrium
) -> dict[str, Fraction]:
    """The invasion rate of each population absent at the point: exact, or else a lower bound."""
    absent = [name for name in growth if name not in point.present]
    if len(point.exact) == len(growth):
        state = {name: setting.of(x) for name, x in point.exact.items()}
        exact = {name: setting.estimate(setting.at(growth[name], state)) for name in absent}
        if None not in exact.values():
            return {name: rate or Fraction(0) for name, rate in exact.items()}
    balls = Balls(enclosing(point))
    try:
        return {name: Fraction(bounds(balls(setting.ring.expr(growth[name])))[0]) for name in absent}
    except OverflowError:
        raise NotShown("boundary") from None


def _reason(
    setting: ProofSetting, growth: Mapping[str, Rational], face: tuple[str, ...], found: Equilibria
) -> FaceReason:
    """Why the long-run averages on this face are those of its equilibria. Raises `NotShown`."""
    setting.budget.check()
    if len(face) == 1:
        return "line"
    zero = {name: setting.of(0) for name in growth if name not in face}
    rates = {name: setting.at(rate, zero) for name, rate in growth.items()}
    if any(setting.signs(rates[name], face) == NEGATIVE for name in face):
        return "declining"
    if all(map(setting.is_affine, rates.values())):
        return "linear"
    if len(face) == 2 and not any(point.present == face for point in found.equilibria):
        return "plane"
    if any(_attracts(point, face, setting) for point in found.equilibria if set(point.present) <= set(face)):
        return "attracted"
    raise NotShown("boundary")


def _attracts(point: Equilibrium, face: tuple[str, ...], setting: ProofSetting) -> bool:
    """Whether the point is proved globally stable in the model of the face's populations alone."""
    if any(invasion.sign == 1 and set(invasion.invaders) <= set(face) for invasion in point.invasions):
        return False
    model = setting.model
    zero = {name: ZERO for name in model.states if name not in face}
    populations = (
        replace(p, rate=substitute(setting.rates[p.name], zero)) for p in model.populations if p.name in face
    )
    smaller = replace(model, populations=tuple(populations))
    within = replace(point, exact={name: x for name, x in point.exact.items() if name in face})
    with giving_up("global stability within a face", NotShown, Undefined, FirstIntegral, TooLarge):
        attraction_proof(place(smaller, target_of(smaller, within, ()), setting.budget, (), TRUE))
        return True
    return False
