"""The goal's quantities along one lever, and the map of two."""

from __future__ import annotations

from typing import get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.sweep.grid import GridAxis
from ecoepi.management.advice.bounds import BOUNDED
from ecoepi.management.advice.result import Advice, GoalVerdict, LeverLine
from ecoepi.model.expr import Expr, Symbol
from ecoepi.model.notation import to_text
from ecoepi.present.figures.canvas import INK, WIDTH, line_style, population_label, ticks
from ecoepi.present.figures.regimes import UNKNOWN, label_axes, legend
from ecoepi.present.wording import Words

# Each is lighter or darker than the others, for greyscale.
_FILLS: dict[GoalVerdict, str] = {
    "met": "#009e73",
    "depends": "#f5c863",
    "missed": "#f7f0ec",
    "undecided": UNKNOWN,
}
_MOST_PANELS = 5


def draw_advice(found: Advice, say: Words, figure: Figure) -> None:
    figure.set_layout_engine("constrained")
    shown = [
        v
        for v in get_args(GoalVerdict)
        if any(s.verdict == v for line in found.lines for s in line.stretches)
    ]
    room = legend(figure, [say(f"advice.verdict.{v}") for v in shown], [_FILLS[v] for v in shown])
    axes = [GridAxis(v.name, v.low, v.high, 2, v.log) for v in found.vary]
    if len(axes) == 2:
        figure.set_size_inches(WIDTH, 4.4 + room)
        panel, second = figure.subplots(), axes[1]
        values = np.array([line.held[second.name] for line in found.lines])
        walls = [second.low, *(values[1:] + values[:-1]) / 2, second.high]
        for k, line in enumerate(found.lines):
            _band(panel, line, walls[k], walls[k + 1])
        panel.set_ylim(second.low, second.high)
    else:
        (line,) = found.lines
        watched = [*(part.quantity for part in found.aim.parts), *(b.quantity for b in line.backfires)]
        quantities = [*dict.fromkeys(watched)][:_MOST_PANELS]
        figure.set_size_inches(WIDTH, 1.2 + 1.6 * len(quantities) + room)
        strip, *panels = figure.subplots(
            1 + len(quantities), sharex=True, height_ratios=[0.12] + [1] * len(quantities)
        )
        _band(strip, line, 0, 1)
        strip.set(yticks=[], ylim=(0, 1))
        strip.spines[:].set_visible(True)
        for panel, quantity in zip(panels, quantities, strict=True):
            _levels(found, line, quantity, panel)
            panel.yaxis.set_major_formatter(ticks(say))
        figure.align_ylabels()
    label_axes(panel, found.model, axes, say)
    panel.set_xlim(axes[0].low, axes[0].high)


def _band(panel: Axes, line: LeverLine, bottom: float, top: float) -> None:
    for s in line.stretches:
        panel.fill_between([s.low, s.high], bottom, top, color=_FILLS[s.verdict], linewidth=0.3)


def _levels(found: Advice, line: LeverLine, quantity: Expr, panel: Axes) -> None:
    model, k, colour = found.model, found.aim.quantities.index(quantity), line_style(0)["color"]
    for stretch in line.ranges:
        panel.axvspan(stretch.low, stretch.high, color=_FILLS["met"], alpha=0.13, linewidth=0)
    rows = [(t.value, a.min[k], a.max[k]) for t in line.trials for a in t.attractors if a.outcome in BOUNDED]
    value, low, high = np.reshape(rows, (-1, 3)).T
    panel.vlines(value, low, high, color=colour, alpha=0.45, linewidth=1.5)
    panel.plot(np.tile(value, 2), [*low, *high], ".", ms=4.5, mew=0, color=colour)
    along = np.linspace(found.vary[0].low, found.vary[0].high, 200)
    for part in (part for part in found.aim.parts if part.quantity == quantity):
        others = {name: evaluate(model.bind(Symbol(name)), {}) for name in part.bound.names - {found.lever}}
        panel.plot(
            along, evaluate(part.bound, {**others, found.lever: along}), "--", color=INK, linewidth=0.9
        )
    population = next((p for p in model.populations if Symbol(p.name) == quantity), None)
    panel.set_ylabel(population_label(population, 20) if population else to_text(quantity, " ")[:24])
