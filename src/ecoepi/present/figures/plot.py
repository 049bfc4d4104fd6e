"""The one figure that best shows a result."""

from __future__ import annotations

from matplotlib.figure import Figure

from ecoepi.model.display import Displayed
from ecoepi.model.errors import InputError
from ecoepi.present.figures.canvas import Drawing, styled
from ecoepi.present.kinds import result_kind, wording_of
from ecoepi.present.relabelling import relabelled
from ecoepi.present.wording import Words, words


def plot(result: Displayed, *, lang: str = "en") -> Figure:
    """The one figure that best shows a result.

    Args:
        result: a model, or a result that has a figure. Any other raises `InputError`.
        lang: the language of the labels, "en" or "id".

    Returns:
        A Matplotlib figure, which can be changed and saved.

    Method:
        It is the picture that `-o FILE.png` writes: a run's time series, the phase portrait of equilibria or
        of an analysis, a bifurcation diagram, or a model's flow diagram, for example.
    """
    from matplotlib import pyplot

    draw = drawing(result, words(lang))
    with styled():
        figure = pyplot.figure()
        draw(figure)
    if "inline" in pyplot.get_backend():  # a notebook shows the value, and would show an open figure again
        pyplot.close(figure)
    return figure


def drawing(result: Displayed, say: Words) -> Drawing:
    drawing_of = wording_of(result_kind(result)).drawing
    draw = drawing_of(relabelled(result, say), say) if drawing_of else None
    if draw is None:
        raise InputError("This result has nothing to plot.", "Plot the result of `simulate`, or a model.")
    return draw
