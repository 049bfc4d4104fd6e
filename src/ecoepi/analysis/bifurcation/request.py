"""`bifurcate`: check what is asked, and hand it to the search in one parameter or in two."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ecoepi.analysis.bifurcation.diagram import one_parameter, with_cycles
from ecoepi.analysis.bifurcation.result import Axis, Bifurcations
from ecoepi.analysis.ranges import Vary, parameter_ranges
from ecoepi.analysis.running_totals import without_running_totals
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model, Range
from ecoepi.model.trace import giving_up

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.two_parameters.result import BifurcationMap

_WIDE = 10_000  # a range whose ends have this ratio gets a logarithmic axis


def bifurcate(
    model: Model, vary: Vary, *, cycles: bool = True, time_limit: float = 60.0
) -> Bifurcations | BifurcationMap:
    """The whole bifurcation diagram in one parameter, or the map of two.

    Args:
        model: A model without pulses, whose rates do not depend on time.
        vary: One or two parameters with their ranges, as in `{"c": (0.05, 1)}`. A name alone takes its
            range from the model, and `(0.05, 1, "log")` gives a logarithmic axis.
        cycles: Whether to follow limit cycles too. It has no effect with two parameters.
        time_limit: Seconds, after which the result holds what was found and says what is left open.

    Returns:
        For one parameter, the `branches` of equilibria with their stability, the special `points`, the
        `cycles`, and the `regimes` that say what attracts. `complete` is true where it is proved that no
        branch of equilibria and no special point on one is missing; cycles are only found.
        For two, the bifurcation curves (`branches`), their `points` of codimension two, and the regions
        between them (`regimes`). A map is never `complete`.

    Method:
        Resultants or interval arithmetic find every value at which equilibria can appear or change their
        stability, and pseudo-arclength continuation traces the branches between those values. Cycles are
        followed by orthogonal collocation, and judged by their Floquet multipliers. In two parameters,
        curves are continued from sampled equilibria (Kuznetsov, Elements of Applied Bifurcation Theory).
    """
    kind_for(model, "bifurcate")
    budget = Budget.from_time_limit(time_limit)
    if not model.time_invariant:
        raise InputError(
            "A model with pulses, or with rates that depend on time, has no equilibria to follow.",
            "Use `sweep` to see how its runs change with a parameter.",
        )
    varied = parameter_ranges(model, vary, log=True)
    asked = [Axis(each.name, float(each.low), float(each.high), each.logarithmic) for each in varied]
    model, counters = without_running_totals(model, [axis.name for axis in asked])
    if len(asked) == 2:
        from ecoepi.analysis.bifurcation.two_parameters.search import two_parameters

        across, up = (replace(axis, log=axis.log or _is_wide(axis)) for axis in asked)
        chart = budget.persist(partial(two_parameters, model, (across, up)), lambda found: found.shortfall())
        return budget.marked(replace(chart, counters=counters))
    (only,) = varied
    survey = partial(one_parameter, model, only.name, only.low, only.high, cycles=False)
    diagram = budget.persist(_with_all_cycles(survey) if cycles else survey, Bifurcations.shortfall)
    return budget.marked(_drawn(diagram, counters, log=asked[0].log))


def _with_all_cycles(survey: Callable[[Budget], Bifurcations]) -> Callable[[Budget], Bifurcations]:
    """A search for `Budget.persist` that adds cycles to the diagram that `survey` gives.

    Once the equilibria are settled, later rounds keep them and give all their work to the cycles.
    """
    found: Bifurcations | None = None

    def search(budget: Budget) -> Bifurcations:
        nonlocal found
        work = budget.remaining
        if not found or found.shortfall():
            found = survey(budget.share(0.8))
        share = budget.share(least=0.1 * work) if found.shortfall() else budget.allowance(work, 1)
        return with_cycles(found, share, thorough=True)

    return search


def _is_wide(axis: Axis) -> bool:
    return 0 < _WIDE * axis.low <= axis.high


def _drawn(diagram: Bifurcations, counters: tuple[str, ...], *, log: bool) -> Bifurcations:
    return replace(diagram, vary=(replace(diagram.vary[0], log=log),), counters=counters)


def ranged_parameters(model: Model) -> dict[str, Range]:
    """The range of each parameter that has one and acts on the rates. Empty if time or pulses occur."""
    acting = frozenset().union(*(rate.names for rate in model.rates))
    spans = {p.name: p.range for p in model.parameters if p.range and p.name in acting}
    return {name: span for name, span in spans.items() if span[0] < span[1] and model.time_invariant}


def brief_diagram(model: Model, name: str, budget: Budget) -> Bifurcations | None:
    """A report's diagram, over the parameter's own range. None where an assumption forbids all of that."""
    with giving_up("a bifurcation diagram", InputError):
        studied, counters = without_running_totals(model, [name])
        for_cycles = 0.25 * budget.remaining
        diagram = one_parameter(studied, name, *ranged_parameters(model)[name], budget, cycles=False)
        diagram = with_cycles(diagram, budget.share(least=for_cycles))
        return _drawn(diagram, counters, log=_is_wide(diagram.vary[0]))
    return None
