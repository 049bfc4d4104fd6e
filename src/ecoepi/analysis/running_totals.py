"""The model whose long run is studied. With a total that grows for ever, nothing would seem to rest."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction

from ecoepi.algebra.polynomials.conservation import conservation_laws, pivot
from ecoepi.model.arithmetic import Undefined, number, substitute
from ecoepi.model.budget import OutOfBudget
from ecoepi.model.model import Model
from ecoepi.model.running_totals import leaving_out, running_totals
from ecoepi.model.trace import giving_up


def without_running_totals(model: Model, varied: Collection[str]) -> tuple[Model, tuple[str, ...]]:
    """The model without its running totals, and the names of those left out.

    `varied` holds parameters, and starts such as `X(0)`. A total that is conserved along with the others
    stays, as the recovered of a closed epidemic do: it rests when they rest, and its value is the final size.
    """
    cumulative = running_totals(model)
    tied = _tied(model, cumulative, varied) if cumulative and not model.pulses else set()
    growing = tuple(name for name in cumulative if name not in tied and f"{name}(0)" not in varied)
    return leaving_out(model, growing), growing


def _tied(model: Model, cumulative: Collection[str], varied: Collection[str]) -> set[str]:
    """The totals whose rate is a weighted sum of the rates of the populations that act."""
    values = {p.name: p.value for p in model.parameters if p.value is not None}
    # Values that meet no relation by chance stand for the whole range.
    values |= {name: number(Fraction(1009 + k, 997)) for k, name in enumerate(varied)}
    tied = set()
    with giving_up("the search for conserved running totals", OutOfBudget, Undefined):
        rates = {name: substitute(rate, values) for name, rate in zip(model.states, model.rates, strict=True)}
        acting = [rate for name, rate in rates.items() if name not in cumulative]
        for name in cumulative:
            if any(pivot(law) == len(acting) for law in conservation_laws([*acting, rates[name]])):
                tied.add(name)
    return tied
