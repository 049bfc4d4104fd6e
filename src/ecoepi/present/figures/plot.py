"""The one figure that best shows a result."""

from __future__ import annotations

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from ecoepi.analysis.flows import flows
from ecoepi.model.display import Displayed
from ecoepi.model.errors import InputError
from ecoepi.present.figures.canvas import Drawing, styled
from ecoepi.present.figures.diagram import draw_diagram
from ecoepi.present.figures.portraits import Portrait
from ecoepi.present.figures.series import draw_series
from ecoepi.present.kinds import kind_of
from ecoepi.present.sections.naming import PointNames
from ecoepi.present.wording import Words, words


def plot(result: Displayed) -> Figure:
    """A run's time series, the phase portrait of equilibria or of an analysis, or a model's diagram."""
    from matplotlib import pyplot

    draw = drawing(result, words())
    with styled():
        figure = pyplot.figure()
        draw(figure)
    if "inline" in pyplot.get_backend():  # a notebook shows the value, and would show an open figure again
        pyplot.close(figure)
    return figure


def drawing(result: Any, say: Words) -> Drawing:
    match kind_of(result):
        case "Simulation":
            return partial(draw_series, result, say)
        case "Model":
            return partial(draw_diagram, result, flows(result))
        case "Equilibria" if not result.not_applicable:
            names = PointNames(result.model, result.equilibria).numeric(result.equilibria)
            return Portrait(result.model, result, names, None, (), say).draw
        case "Analysis" if (case := result.scenarios[0]).simulation:
            names = PointNames.of(result).numeric(case.equilibria.equilibria if case.equilibria else ())
            portrait = Portrait(case.model, case.equilibria, names, case.simulation, case.orbits, say)
            return portrait.draw if portrait.kind else partial(draw_series, case.simulation, say)
    raise InputError("This result has nothing to plot.", "Plot the result of `simulate`, or a model.")
