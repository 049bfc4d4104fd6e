"""The orbit diagram, the regime map, and end states."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecoepi.analysis.sweep.result import Sweep, SweepRegime, regimes_of
from ecoepi.present.document import Text
from ecoepi.present.figures import MOST_PANELS
from ecoepi.present.figures.canvas import INK, WIDTH, line_style, population_label, ticks
from ecoepi.present.figures.regimes import (
    MOST_COLOURS,
    UNKNOWN,
    colours_for,
    edges,
    label_axes,
    legend,
    paint,
)
from ecoepi.present.wording import Words


def draw_sweep(found: Sweep, say: Words, name: Callable[[SweepRegime], Text], figure: Figure) -> None:
    figure.set_layout_engine("constrained")
    populations = found.model.populations[:MOST_PANELS]
    if len(found.vary) == 2 and found.until is not None:
        _end_maps(found, say, figure)
    elif len(found.vary) == 2:
        panel = figure.subplots()
        figure.set_size_inches(WIDTH, 4.4 + _regimes(found, say, name, figure, panel))
        label_axes(panel, found.model, found.vary, say)
    else:
        strip, *panels = figure.subplots(
            1 + len(populations), sharex=True, height_ratios=[0.15] + [1] * len(populations)
        )
        figure.set_size_inches(WIDTH, 1.4 + 1.3 * len(panels) + _regimes(found, say, name, figure, strip))
        for i, (panel, population) in enumerate(zip(panels, populations, strict=True)):
            if found.until is None:
                _orbits(found, i, panel)
            else:
                panel.plot(found.vary[0].values, found.cells["final"][:, i], ".", ms=2.5, color=INK)
            panel.set_ylabel(population_label(population, 20))
            panel.yaxis.set_major_formatter(ticks(say))
        label_axes(panels[-1], found.model, found.vary, say)
        figure.align_ylabels()


def _regimes(
    found: Sweep, say: Words, name: Callable[[SweepRegime], Text], figure: Figure, panel: Axes
) -> float:
    regimes, labels = regimes_of(found.model, found.cells)

    def coloured(regime: SweepRegime) -> SweepRegime:
        """An outcome with several causes has one colour, and the table tells them apart."""
        alone = all(other.cause == regime.cause for other in regimes if other.outcome == regime.outcome)
        return regime if alone else regime._replace(cause="")

    merged, shown = [*map(coloured, regimes)], [*dict.fromkeys(map(coloured, found.regimes))]
    names, outcomes = [*map(name, shown)], [regime.outcome for regime in shown]
    if len(shown) > MOST_COLOURS:
        names[MOST_COLOURS:], outcomes[MOST_COLOURS:] = [say("sweep.rarer")], ["others"]
    places = np.array([min(shown.index(regime), MOST_COLOURS) for regime in merged])
    paint(panel, [edges(axis, inside=False) for axis in found.vary], places[labels], colours_for(outcomes))
    return legend(figure, names, colours_for(outcomes))


def _orbits(found: Sweep, i: int, panel: Axes) -> None:
    cells, values, colour = found.cells, found.vary[0].values, line_style(0)["color"]
    low, high, outcome = cells["min"][:, i], cells["max"][:, i], cells["outcome"]
    swinging, resting = np.isin(outcome, ("cycles", "chaotic")), outcome == "settles"
    dot = np.clip(500 / len(values), 1.2, 3)
    bounds = np.repeat(edges(found.vary[0], inside=False), 2)[1:-1]
    for chosen, fill in (swinging, colour), (outcome == "undecided", UNKNOWN):
        bottom, top = (np.repeat(np.where(chosen, end, np.nan), 2) for end in (low, high))
        panel.fill_between(bounds, bottom, top, color=fill, alpha=0.25, linewidth=0, rasterized=True)
        peaks = np.column_stack((cells["peaks"][:, i], high) if "peaks" in cells else (high,))[chosen]
        x = np.repeat(values[chosen], peaks.shape[1])
        panel.plot(
            x, peaks.ravel(), ".", ms=dot, mew=0, color=INK if fill == colour else fill, rasterized=True
        )
    # Dots, since a line would bridge a jump from one attractor to another.
    panel.plot(values[resting], high[resting], ".", ms=3, mew=0, color=colour, rasterized=True)


def _end_maps(found: Sweep, say: Words, figure: Figure) -> None:
    populations = found.model.populations[:MOST_PANELS]
    columns = min(2, len(populations))
    rows = -(-len(populations) // columns)
    figure.set_size_inches(WIDTH, rows * 5.2 / columns)
    x, y = (edges(axis, inside=False) for axis in found.vary)
    for i, population in enumerate(populations):
        panel = figure.add_subplot(rows, columns, i + 1, facecolor=UNKNOWN)
        mesh = panel.pcolormesh(x, y, found.cells["final"][:, i].reshape(len(x) - 1, -1).T, rasterized=True)
        figure.colorbar(mesh, format=ticks(say))
        panel.set_title(population_label(population), fontsize=9)
        label_axes(panel, found.model, found.vary, say)
