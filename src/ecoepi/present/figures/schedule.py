"""The controls' schedules, and each population with and without them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ecoepi.model.model import Parameter, Population
from ecoepi.present.figures.canvas import GREY, WIDTH, line_style, population_label
from ecoepi.present.figures.series import fit_limits, time_axis
from ecoepi.present.symbols import unicode_name
from ecoepi.present.wording import Words

if TYPE_CHECKING:
    from ecoepi.management.control.result import OptimalControl

_PANEL, _MARGIN = 1.6, 0.75  # inches
_MOST_PANELS = 15


def draw_schedule(result: OptimalControl, say: Words, figure: Figure) -> None:
    model, t = result.model, result.t
    levers = [p for p in model.parameters if p.name in result.controls][: _MOST_PANELS // 2]
    populations = model.populations[: _MOST_PANELS - len(levers)]
    columns = min(max(len(levers), len(populations)), 2 if len(populations) == 4 and len(levers) < 3 else 3)
    rows = [math.ceil(len(group) / columns) for group in (levers, populations)]
    figure.set_size_inches(WIDTH, _MARGIN + _PANEL * sum(rows))
    figure.set_layout_engine("constrained")
    # Each group has a grid of its own: before 3.11, matplotlib fails to lay out panels of mixed spans.
    halves = figure.add_gridspec(2, 1, height_ratios=rows)
    panels = []
    groups: list[Sequence[Parameter | Population]] = [levers, populations]
    for half, (count, group) in enumerate(zip(rows, groups, strict=True)):
        across = math.ceil(len(group) / count)
        grid = halves[half].subgridspec(count, across)
        for k, item in enumerate(group):
            axes = figure.add_subplot(grid[k])
            axes.set_title(population_label(item, 78 // across), fontsize=8.5, loc="left")
            is_lowest = group is populations and k // across == count - 1
            time_axis(axes, t[-1], 4 if across > 2 else 6, unicode_name(model.time) * is_lowest, say)
            panels.append(axes)
    dose, line = (line_style(k)["color"] for k in (1, 0))
    for axes, lever in zip(panels, levers, strict=False):
        u = result.controls[lever.name]
        axes.fill_between(t, u, step="post", color=dose, alpha=0.15, linewidth=0)
        axes.plot(t, u, drawstyle="steps-post", color=dose, linewidth=1.3)
        fit_limits(axes, [u], say)
    idle: dict[str, Any] = {"color": GREY, "linestyle": (0, (4, 1.5)), "linewidth": 1.1}
    for axes, population in zip(panels[len(levers) :], populations, strict=True):
        curves = [result.states[population.name]]
        axes.plot(t, curves[0], color=line, zorder=3)
        if result.uncontrolled:
            curves.append(result.uncontrolled[population.name])
            axes.plot(t, curves[1], **idle)
        fit_limits(axes, curves, say)
    handles = [Line2D([], [], color=line, label=say.plain("control.with"))]
    handles += [Line2D([], [], label=say.plain("control.uncontrolled"), **idle)] * bool(result.uncontrolled)
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
