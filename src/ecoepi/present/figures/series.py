"""Populations over time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ecoepi.present.figures.canvas import GREY, WIDTH, line_style, population_label, power_of_ten, ticks
from ecoepi.present.symbols import unicode_name
from ecoepi.present.wording import Words

if TYPE_CHECKING:
    from ecoepi.analysis.simulation.result import Series, Simulation

_SAME_SCALE = 25  # a population smaller than the largest by this factor gets another panel
_DEEP = 6  # decades
_MOST_PANELS = 3
_MOST_IN_LEGEND = 16
_PANEL, _MARGIN = 1.9, 0.6  # inches


def draw_series(run: Simulation, say: Words, figure: Figure, others: Sequence[Simulation] = ()) -> None:
    groups = _by_scale(run)
    logarithmic = [name for name in run.states if name in run.logarithms] if _dips(run) else []
    panels = [*groups, *([logarithmic] if logarithmic else [])]
    labels = {p.name: population_label(p, 22) for p in run.model.populations}
    longest = max(len(line) for label in labels.values() for line in label.split("\n"))
    legend = 0.0 if len(labels) == 1 or len(labels) > _MOST_IN_LEGEND else 0.55 + 0.07 * longest
    rows = max(sum(labels[name].count("\n") + 1.5 for name in panel) for panel in panels) if legend else 0
    height = _MARGIN + max(2.2, max(_PANEL - 0.3 * (len(panels) > 2), 0.125 * rows) * len(panels))
    figure.set_size_inches(WIDTH, height)
    margins = {
        "left": 0.125,
        "right": 0.97 - legend / WIDTH,
        "bottom": 0.48 / height,
        "top": 1 - 0.12 / height,
    }
    grid = figure.subplots(len(panels), squeeze=False, sharex=True, gridspec_kw=margins | {"hspace": 0.14})
    for axes, names in zip(grid[:, 0], panels, strict=True):
        in_logarithms = names is logarithmic
        for name in names:
            for other in others if not in_logarithms else ():
                axes.plot(other.t, other.states[name], color=GREY, linewidth=0.7)
            values = _decades(run, name) if in_logarithms else run.states[name]
            axes.plot(run.t, values, label=labels[name], **line_style(run.model.states.index(name)))
        title = say.plain("figure.population") if len(labels) > 1 else labels[names[0]]
        axes.set_ylabel(say.plain("figure.logarithmic", label=title) if in_logarithms else title)
        if in_logarithms:
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: power_of_ten(round(y))))
        else:
            _linear_axis(axes, [run.states[name] for name in names], say, clipped=any(o.stop for o in others))
        if legend:
            axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5), borderaxespad=0.2)
        if run.stop:
            axes.axvline(run.stop.time, color=GREY, linewidth=0.8, linestyle=":")
    axes.set_xlim(0, (float(run.t[-1]) or 1.0) * (1.02 if run.stop else 1))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(ticks(say))
    axes.set_xlabel(say.plain("figure.time", name=unicode_name(run.model.time)))


def _linear_axis(axes: Axes, shown: Sequence[Series], say: Words, clipped: bool) -> None:
    """`clipped` keeps the view on the run where the other orbits blow up."""
    low, high = axes.get_ylim()
    if clipped:
        high = min(high, 3 * max(float(np.abs(series).max()) for series in shown) or 1.0)
        low = -high
    axes.set_ylim(
        -0.02 * high if min(series.min() for series in shown) >= 0 and axes.dataLim.y0 >= 0 else low, high
    )
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(ticks(say))


def _by_scale(run: Simulation) -> list[list[str]]:
    sizes = {name: float(np.abs(series).max()) for name, series in run.states.items()}
    groups: list[list[str]] = []
    for name in sorted(sizes, key=lambda name: -sizes[name]):
        if not groups or (
            0 < sizes[name] < sizes[groups[-1][0]] / _SAME_SCALE and len(groups) < _MOST_PANELS
        ):
            groups.append([])
        groups[-1].append(name)
    return [sorted(group, key=run.model.states.index) for group in groups]


def _decades(run: Simulation, name: str) -> Series:
    return run.logarithms[name] / math.log(10)


def _dips(run: Simulation) -> bool:
    """Whether a population rises by many orders of magnitude, which a linear axis hides."""
    return any(
        (logarithm - np.minimum.accumulate(logarithm)).max() > _DEEP * math.log(10)
        for logarithm in run.logarithms.values()
        if np.isfinite(logarithm).all()
    )
