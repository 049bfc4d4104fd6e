"""Elasticities of R0, of equilibria, of invasion rates and of bifurcation values."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ecoepi.analysis.disease_free import DiseaseFree
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.formulas.result import Formulas, SymbolicEquilibrium
from ecoepi.analysis.reproduction import NextGeneration, next_generation
from ecoepi.dynamics.kinds import kind_of
from ecoepi.management.checks import acting_parameters
from ecoepi.management.sensitivity.implicit import HeldEquilibrium, eigenvalue, parameter_values
from ecoepi.management.sensitivity.result import Elasticities, QuantityKind, Sensitivity
from ecoepi.management.sensitivity.symbolic import Symbolic
from ecoepi.model.arithmetic import subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ONE, Call, Expr
from ecoepi.model.functions import having

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.result import SpecialPoint

_ROUND_OFF = 1e-12


def reproduction_elasticities(
    found: Equilibria, derived: Formulas | None, budget: Budget
) -> Sensitivity | None:
    """The elasticities of R0 for a report, from results that it already has. None without an R0."""
    of_r0 = Exact(found, derived, budget).reproduction()
    return Sensitivity(found.model, (of_r0,)) if of_r0 else None


class Exact:
    """Works out the elasticities at the model's values, in numbers and where it can in symbols."""

    def __init__(self, found: Equilibria, derived: Formulas | None, budget: Budget) -> None:
        found = found.without_counters or found
        self._found, self._model, self._budget = found, found.model, budget
        self._entries = derived.equilibria if derived else ()
        self._values = parameter_values(found.model)
        self._laws = [law.quantity for law in found.conservation_laws]
        self._symbolic = Symbolic(self._values, budget)
        self._acting = acting_parameters(found.model, starts=True)

    def reproduction(self) -> Elasticities | None:
        """The elasticities of R0, with the disease-free state moving as the parameters do."""
        model, r0, split = self._model, self._found.R0, next_generation(self._model)
        if not (r0 and split):
            return None
        points = [p for p in self._found.equilibria if r0 == p.R0]
        if points and not any(set(c.present).isdisjoint(split.infected) for c in self._found.continua):
            point = min(points, key=lambda p: kind_of(model).unstable_count(p.eigenvalues))
            site = HeldEquilibrium(model, self._values, point.state, self._laws)
        elif reached := self._end_of_run(split):
            site = reached
        else:
            return None
        F, V = (split.slopes([*map(site.one_sided, s)], split.infected) for s in (split.gains, split.losses))
        residence = np.linalg.inv(site.table(V))
        K = site.table(F) @ residence
        # d(F V^-1) = (dF - F V^-1 dV) V^-1
        inner = site.matrix_slopes(F) - np.einsum("ij,jkp->ikp", K, site.matrix_slopes(V))
        # K is non-negative, so its spectral radius is its rightmost eigenvalue (Perron and Frobenius).
        radius, slopes = eigenvalue(K, np.einsum("ijp,jk->ikp", inner, residence), np.real)
        relative = slopes.real / (r0 if math.isclose(radius.real, r0, rel_tol=1e-6) else np.nan)
        return self._made("R0", "R0", r0, relative, self._reproduction_numbers())

    def _end_of_run(self, split: NextGeneration) -> HeldEquilibrium | None:
        """The state that the disease-free run from the start approaches."""
        model, budget = self._model, self._budget.share(least=1)
        run = DiseaseFree.of(model, split)
        if not run or not (rest := run.rest(budget)):
            return None
        populations = (
            replace(p, rate=rate) for p, rate in zip(model.populations, run.pinned().values(), strict=True)
        )
        state = dict.fromkeys(model.states, 0.0) | {x: approximate(at) for x, at in rest.state.items()}
        site = HeldEquilibrium(replace(model, populations=tuple(populations)), self._values, state)
        calls = (node for rate in run.rates.values() for node in rate.walk() if isinstance(node, Call))
        jumps = any(call.function in ("piecewise", *having("jumps")) for call in calls)
        if np.isnan(site.motion).all() and not jumps:
            # No linear totals fix the state, so that it depends on the whole run.
            drifts = [run.drift(p, rest, budget) for p in self._values]
            rows = [[drift[x] if drift else np.nan for drift in drifts] for x in site.present]
            site.motion = np.reshape(rows, site.motion.shape)
        return site

    def equilibria(self) -> Iterator[Elasticities]:
        """The elasticities of each equilibrium and its invasion rates, the stable points first."""
        for k, point in enumerate(sorted(self._found.equilibria, key=lambda p: p.stability != "stable")):
            self._budget.check()
            yield from self._equilibrium(point, k)

    def threshold(self, point: SpecialPoint) -> Elasticities | None:
        """The elasticities of a bifurcation value c: where g(c, p) = 0 marks it, dc/dp = -g_p/g_c."""
        (name,) = point.parameters
        if not point.value:
            return None
        site = HeldEquilibrium(self._model, {**self._values, name: point.value}, point.state, self._laws)
        slopes, conditions = np.full(len(self._values), np.nan), list[Expr]()
        if point.kind == "fold":
            slopes = site.fold(name)
        elif point.invaders or point.frequency:
            near = 1j * (point.frequency or 0.0)
            moving = site.growth_slopes(point.invaders or site.present, near)
            if own := moving[site.parameters.index(name)]:
                slopes = -moving / own
        if point.invaders:
            conditions = [*self._invasion_rates(point.present, point.invaders)]
            conditions += [subtract(r0, ONE) for r0 in self._reproduction_numbers()]
        return self._made(
            "threshold",
            name,
            point.value,
            slopes,
            self._symbolic.roots(conditions, name),
            present=point.present,
            attracting=point.attracting,
            bifurcation=point.kind,
            invaders=point.invaders,
        )

    def _equilibrium(self, point: Equilibrium, index: int) -> Iterator[Elasticities]:
        site = HeldEquilibrium(self._model, self._values, point.state, self._laws)
        where: dict[str, Any] = {
            "present": point.present,
            "point": index,
            "attracting": point.stability == "stable",
        }
        for x, slopes in zip(site.present, site.motion, strict=True):
            if size := point.state[x]:
                forms = (entry.state[x].full for entry in self._on(point.present))
                yield self._made("equilibrium", x, size, slopes / size, forms, **where)
        for invasion in point.invasions:
            if invasion.sign:
                invaders, rate = invasion.invaders, invasion.rate
                slopes, rates = site.growth_slopes(invaders), self._invasion_rates(point.present, invaders)
                yield self._made(
                    "invasion", "+".join(invaders), rate, slopes / rate, rates, invaders=invaders, **where
                )

    def _on(self, present: tuple[str, ...]) -> Iterator[SymbolicEquilibrium]:
        return (entry for entry in self._entries if entry.present == present)

    def _invasion_rates(self, present: tuple[str, ...], invaders: tuple[str, ...]) -> Iterator[Expr]:
        blocks = (block for entry in self._on(present) for block in entry.blocks)
        return (
            block.eigenvalue.full for block in blocks if block.eigenvalue and block.populations == invaders
        )

    def _reproduction_numbers(self) -> list[Expr]:
        return [entry.R0.value.full for entry in self._entries if entry.R0 and entry.R0.value]

    def _made(
        self, kind: QuantityKind, name: str, value: float, slopes: Floats, forms: Iterable[Expr], **where: Any
    ) -> Elasticities:
        by_parameter = {
            p: math.nan if not math.isfinite(e) else 0.0 if abs(e) < _ROUND_OFF else e
            for p, e in zip(self._values, slopes.tolist(), strict=True)
            if p in self._acting and not (kind == "threshold" and p == name)
        }
        formulas = self._symbolic.formulas(forms, value, by_parameter)
        return Elasticities(kind, name, value, by_parameter, formulas, **where)
