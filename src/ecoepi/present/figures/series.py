"""Populations over time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from ecoepi.present.figures.canvas import (
    GREY,
    ROUND,
    WIDTH,
    line_style,
    population_label,
    power_of_ten,
    ticks,
)
from ecoepi.present.symbols import unicode_name
from ecoepi.present.wording import Words

if TYPE_CHECKING:
    from ecoepi.analysis.periodic.result import Orbit
    from ecoepi.analysis.simulation.result import Simulation
    from ecoepi.model.arrays import Floats
    from ecoepi.model.model import Model

_SAME_SCALE = 10  # a population smaller than the largest by this factor gets another panel
_BRIEF = 0.07  # of the whole run
_DEEP = 6  # decades
_MOST_PANELS = 3
_MOST_IN_LEGEND = 16
_MOST_MARKED = 100  # pulses
_PANEL, _MARGIN = 1.9, 0.6  # inches


def draw_series(run: Simulation, say: Words, figure: Figure, others: Sequence[Simulation] = ()) -> None:
    """A row for each scale, one more in logarithms for deep troughs, and a column for a brief transient."""
    logarithmic = [name for name in run.states if name in run.logarithms] if _dips(run) else []
    panels = [*_by_scale(run.states), *([logarithmic] if logarithmic else [])]
    eventful = run.stop or (run.pulses and run.pulses[-1].time == run.t[-1])
    ends = [*_transient(run), (float(run.t[-1]) or 1.0) * (1.02 if eventful else 1)]
    labels = _labels(run.model)
    legend = 1 < len(labels) <= _MOST_IN_LEGEND
    grid = _grid(figure, [[labels[name] for name in names if legend] for names in panels], len(ends))
    for row, names in zip(grid, panels, strict=True):
        for axes, end in zip(row, ends, strict=True):
            count = int(np.searchsorted(run.t, end, side="right")) + 1
            for name in names:
                for other in others if names is not logarithmic else ():
                    axes.plot(other.t, other.states[name], color=GREY, linewidth=0.7)
                values = _decades(run, name) if names is logarithmic else run.states[name]
                style = line_style(run.model.states.index(name))
                axes.plot(run.t[:count], values[:count], label=labels[name], **style)
            _mark_pulses(axes, [each.time for each in run.pulses if each.time <= end])
            if run.stop:
                axes.axvline(run.stop.time, color=GREY, linewidth=0.8, linestyle=":")

        if names is logarithmic:
            row[0].set_ylabel(say.plain("figure.logarithmic"))
            row[0].yaxis.set_major_locator(MaxNLocator(5, integer=True))
            row[0].yaxis.set_major_formatter(FuncFormatter(lambda y, _: power_of_ten(round(y))))
        else:
            row[0].set_ylabel(say.plain("figure.population") if len(labels) > 1 else labels[names[0]])
            _linear_axis(row[0], [run, *others], names, say)
        if legend:
            _legend(row[-1])
    for axes, end in zip(grid[-1], ends, strict=True):
        label = say.plain(
            "figure.time" if end == ends[-1] else "figure.early", name=unicode_name(run.model.time)
        )
        time_axis(axes, end, 6 if len(ends) == 1 and end < 1e5 else 4, label, say)


def draw_orbit(model: Model, orbit: Orbit, say: Words, figure: Figure) -> None:
    """Two turns, so that a pulse at the end of one is seen, and a panel for each scale."""
    t = np.append(orbit.t, orbit.t + orbit.t[-1])
    jumps = orbit.t[1:][np.diff(orbit.t) == 0]
    states = {name: np.tile(series, 2) for name, series in orbit.states.items()}
    panels, labels = _by_scale(states), _labels(model)
    legend = 1 < len(labels) <= _MOST_IN_LEGEND
    grid = _grid(figure, [[labels[name] for name in names if legend] for names in panels], 1)
    for (axes,), names in zip(grid, panels, strict=True):
        for name in names:
            axes.plot(t, states[name], label=labels[name], **line_style(model.states.index(name)))
        _mark_pulses(axes, np.append(jumps, jumps + orbit.t[-1]))
        axes.set_ylabel(say.plain("figure.population") if len(labels) > 1 else labels[names[0]])
        fit_limits(axes, [states[name] for name in names], say)
        if legend:
            _legend(axes)
    time_axis(axes, 1.01 * t[-1], 6, say.plain("figure.time", name=unicode_name(model.time)), say)


def _labels(model: Model) -> dict[str, str]:
    """Each population's label, wrapped narrow for a legend, or wider for the axis of a lone population."""
    return {p.name: population_label(p, 20 if len(model.states) > 1 else 30) for p in model.populations}


def _mark_pulses(axes: Axes, times: ArrayLike) -> None:
    """Ticks along the top edge."""
    if 0 < len(moments := np.unique(times)) <= _MOST_MARKED:
        axes.vlines(moments, 0.965, 1, transform=axes.get_xaxis_transform(), color=GREY, linewidth=0.8)


def _legend(axes: Axes) -> None:
    axes.legend(loc="center left", bbox_to_anchor=(1.02, 0.5), borderaxespad=0.2)


def time_axis(axes: Axes, end: float, most_ticks: int, label: str, say: Words) -> None:
    axes.set_xlim(0, end)
    axes.xaxis.set_major_locator(MaxNLocator(most_ticks, steps=ROUND))
    axes.xaxis.set_major_formatter(ticks(say))
    axes.set_xlabel(label)


def _grid(figure: Figure, legends: Sequence[Sequence[str]], columns: int) -> Any:
    """Lays out the panels. Margins are worked out here, since a layout engine would draw the figure twice."""
    longest = max(
        (len(line) for labels in legends for label in labels for line in label.split("\n")), default=0
    )
    beside = 0.55 + 0.07 * longest if longest else 0.0
    lines = max(sum(label.count("\n") + 1.5 for label in labels) for labels in legends)
    height = _MARGIN + max(2.2, max(_PANEL - 0.3 * (len(legends) > 2), 0.125 * lines) * len(legends))
    figure.set_size_inches(WIDTH, height)
    margins = {
        "left": 0.125,
        "right": 0.97 - beside / WIDTH,
        "bottom": 0.48 / height,
        "top": 1 - 0.12 / height,
    }
    spaces = {"hspace": 0.14, "wspace": 0.14}
    return figure.subplots(
        len(legends), columns, squeeze=False, sharex="col", sharey="row", gridspec_kw=margins | spaces
    )


def _transient(run: Simulation) -> list[float]:
    """The time by which most of the movement is over, where that is too soon to be seen in the whole."""
    moved = np.cumsum(sum(np.abs(np.diff(x)) / (np.ptp(x) or 1.0) for x in run.states.values()))
    if run.stop or not moved.size or not moved[-1]:
        return []
    mostly, over = (float(run.t[1 + np.searchsorted(moved, share * moved[-1])]) for share in (0.7, 0.9))
    # A first outbreak may itself be too brief to be seen beside its small echoes.
    end = 2 * mostly if mostly < _BRIEF * over else over
    return [float(f"{1.5 * end:.1g}")] if end < _BRIEF * run.t[-1] else []


def _linear_axis(axes: Axes, runs: Sequence[Simulation], names: Sequence[str], say: Words) -> None:
    """Sets up a linear axis, whose limits do not follow a run that blows up."""

    def seen(run: Simulation, name: str) -> Floats:
        series = run.states[name]
        if not (run.stop and run.stop.cause == "blow-up"):
            return series
        reach = 3 * np.abs(series[run.t <= 0.8 * run.t[-1]]).max()
        return series.clip(-reach, reach)

    fit_limits(axes, [seen(run, name) for run in runs for name in names], say)


def fit_limits(axes: Axes, curves: Sequence[Floats], say: Words) -> None:
    values = np.concatenate([[0.0], *curves])
    low, high = values.min(), values.max()
    span = (high - low) or 1.0
    axes.set_ylim(low - (0.05 if low else 0.02) * span, low + 1.05 * span)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=ROUND))
    axes.yaxis.set_major_formatter(ticks(say))


def _by_scale(states: Mapping[str, Floats]) -> list[list[str]]:
    sizes = {name: float(np.abs(series).max()) for name, series in states.items()}
    groups: list[list[str]] = []
    for name in sorted(sizes, key=lambda name: -sizes[name]):
        if not groups or (
            0 < sizes[name] < sizes[groups[-1][0]] / _SAME_SCALE and len(groups) < _MOST_PANELS
        ):
            groups.append([])
        groups[-1].append(name)
    return [sorted(group, key=list(states).index) for group in groups]


def _decades(run: Simulation, name: str) -> Floats:
    return run.logarithms[name] / math.log(10)


def _dips(run: Simulation) -> bool:
    """Whether a population rises by many orders of magnitude, which a linear axis hides."""
    return any(
        (logarithm - np.minimum.accumulate(logarithm)).max() > _DEEP * math.log(10)
        for logarithm in run.logarithms.values()
        if np.isfinite(logarithm).all()
    )
