"""A bifurcation diagram: a panel for each population, solid where stable and dashed where not."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from ecoepi.present.figures import MOST_PANELS
from ecoepi.present.figures.canvas import GREY, INK, ROUND, WIDTH, line_style, population_label, ticks
from ecoepi.present.symbols import unicode_name
from ecoepi.present.wording import Words

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.cycles.result import CycleBranch, CyclePoint
    from ecoepi.analysis.bifurcation.result import Bifurcations, SpecialPoint
    from ecoepi.model.arrays import Floats

Style = dict[str, Any]

_CYCLE = "#009e73"
_STYLES: dict[str, Style] = {
    "unstable": {"color": GREY, "linewidth": 0.9, "linestyle": (0, (4, 2.5)), "zorder": 2},
    "undecided": {"color": INK, "linewidth": 1.3, "linestyle": (0, (1, 1.5)), "zorder": 2.2},
    "stable-cycle": {"color": _CYCLE, "linewidth": 1.2, "zorder": 2.4},
    "unstable-cycle": {"color": _CYCLE, "linewidth": 0.9, "linestyle": (0, (1.2, 1.6)), "zorder": 2.3},
}
_COLOURS = [colour for k in range(7) if (colour := line_style(k)["color"]) != _CYCLE]
_MARKERS = {"fold": "o", "transcritical": "s", "pitchfork": "^", "hopf": "D", "border": "v"}
_LABEL = 0.3, 0.13  # inches: a label's width and height
_BESIDE = [(0.6, 0.8), (-0.6, 0.8), (0.6, -0.8), (-0.6, -0.8), (0, 1.9), (1.2, 1.9), (0, -1.9), (0, 3)]


def draw_branches(
    found: Bifurcations, points: Mapping[str, SpecialPoint | CyclePoint], say: Words, figure: Figure
) -> None:
    populations = found.model.populations[:MOST_PANELS]
    columns = 1 if len(populations) < 4 else 2
    rows = math.ceil(len(populations) / columns)
    stable, legend = _styles(found, say)
    across = max(1, min(len(legend), 4, int(WIDTH / (0.75 + 0.065 * max(map(len, legend), default=0)))))
    above = 0.2 + 0.19 * math.ceil(len(legend) / across)
    height = above + 0.5 + (3.0 if rows == 1 else 2.0 if rows == 2 else 1.6) * rows
    figure.set_size_inches(WIDTH, height)
    # Margins are worked out here, since a layout engine would draw the figure twice.
    margins = {"left": 0.115, "right": 0.975, "bottom": 0.5 / height, "top": 1 - above / height}
    grid = figure.add_gridspec(rows, columns, hspace=0.14, wspace=0.3, **margins)
    parameter = next(p for p in found.model.parameters if p.name == found.parameter)
    for k, population in enumerate(populations):
        axes = figure.add_subplot(grid[k // columns, k % columns])
        _frame(axes, found, k, say)
        axes.set_ylabel(population_label(population, 24))
        if k >= len(populations) - columns:
            axes.set_xlabel(population_label(parameter, 80 // columns, 1))
        else:
            axes.tick_params(labelbottom=False)
        for values, heights, style in _curves(found, k, stable):
            axes.plot(values, heights, marker="." if len(values) == 1 else "", **style)
        for branch, run, attracts in _cycle_runs(found):
            if attracts:
                band = branch.parameter[run], branch.minimum[run, k], branch.maximum[run, k]
                axes.fill_between(*band, color=_CYCLE, alpha=0.13, linewidth=0)
        _mark(axes, found, points, k)
    if legend:
        handles = [Line2D([], [], **style) for style in legend.values()]
        figure.legend(handles, list(legend), loc="upper center", ncols=across, columnspacing=1.4)


def _styles(found: Bifurcations, say: Words) -> tuple[dict[tuple[str, ...], Style], dict[str, Style]]:
    """A colour for each set of populations that is stable somewhere, and the legend."""
    faces = list(dict.fromkeys(present for regime in found.regimes for present in regime.equilibria))
    living = {frozenset(present) - found.model.signed for present in faces}
    coloured = 1 < len(living) == len(faces) <= len(_COLOURS) and len(found.model.states) <= MOST_PANELS
    solid = {"linewidth": 2.0, "zorder": 3, "solid_capstyle": "butt"}
    stable = {
        branch.present: solid
        | {"color": _COLOURS[faces.index(branch.present) if coloured and branch.present in faces else 0]}
        for branch in found.branches
    }
    legend = {}
    for present in faces:
        names = ", ".join(map(unicode_name, present)) or say.plain("who.nobody")
        key = "bifurcations.legend.stable-with" if coloured else "bifurcations.legend.stable"
        legend[say.plain(key, present=names)] = stable[present]
    used = [style for _, _, style in _curves(found, 0, stable)]
    return stable, legend | {
        say.plain(f"bifurcations.legend.{key}"): style for key, style in _STYLES.items() if style in used
    }


def _cycle_runs(found: Bifurcations) -> Iterator[tuple[CycleBranch, slice, bool]]:
    for branch in found.cycles.branches if found.cycles else ():
        steps = (branch.stable[:-1] & branch.stable[1:]).tolist()
        for attracts, run in groupby(range(len(steps)), steps.__getitem__):
            rows = list(run)
            yield branch, slice(rows[0], rows[-1] + 2), attracts


def _curves(
    found: Bifurcations, k: int, stable: Mapping[tuple[str, ...], Style]
) -> Iterator[tuple[Floats, Floats, Style]]:
    zero: list[tuple[float, float]] = []
    for branch in found.branches:
        for part in branch.segments:
            if part.stability == "stable":
                yield part.values, part.states[:, k], stable[branch.present]
            elif part.stability != "unstable":
                yield part.values, part.states[:, k], _STYLES["undecided"]
            elif part.states[:, k].any():
                yield part.values, part.states[:, k], _STYLES["unstable"]
            else:
                zero.append((part.values.min(), part.values.max()))
    # Dashes drawn over each other would look solid.
    merged: list[list[float]] = []
    for low, high in sorted(zero):
        if merged and low <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], high)
        else:
            merged.append([low, high])
    for span in merged:
        yield np.array(span), np.zeros(2), _STYLES["unstable"]
    for cycles, run, attracts in _cycle_runs(found):
        for bound in (cycles.minimum, cycles.maximum):
            yield (
                cycles.parameter[run],
                bound[run, k],
                _STYLES["stable-cycle" if attracts else "unstable-cycle"],
            )


def _frame(axes: Axes, found: Bifurcations, k: int, say: Words) -> None:
    """Sets the limits of the panel of population `k`. They do not follow a branch to infinity."""
    low, high = found.range
    grid = np.geomspace(low, high, 41) if found.vary[0].log else np.linspace(low, high, 41)
    seen = [0.0, *(list(point.state.values())[k] for point in found.points)]
    for part in (part for branch in found.branches for part in branch.segments):
        order = part.values.argsort()
        values, heights = part.values[order], part.states[order, k]
        own = np.quantile(values[[0, -1]], np.linspace(0, 1, 41))
        inside = grid[(grid >= values[0]) & (grid <= values[-1])]
        reach = 3 * np.quantile(abs(np.interp(inside if len(inside) > 8 else own, values, heights)), 0.85)
        seen += [max(heights.min(), -reach), min(heights.max(), reach)]
    for cycles in found.cycles.branches if found.cycles else ():
        reach = 10 * np.median(abs(cycles.maximum[:, k])) if cycles.ending == "unbounded" else np.inf
        seen += [max(cycles.minimum[:, k].min(), -reach), min(cycles.maximum[:, k].max(), reach)]
    span = (max(seen) - min(seen)) or 1.0
    axes.set_ylim(min(seen) - 0.05 * span, min(seen) + 1.12 * span)
    if found.vary[0].log:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if not found.vary[0].log or high < 30 * low:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=ROUND))
    axes.set_xlim(low, high)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=ROUND))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(ticks(say))


def _mark(axes: Axes, found: Bifurcations, points: Mapping[str, SpecialPoint | CyclePoint], k: int) -> None:
    """A label takes a free place beside its point, off the curves if it can, or else is left out."""
    inches = axes.transData + axes.figure.dpi_scale_trans.inverted()
    (left, bottom), (right, top) = inches.transform(np.array([axes.get_xlim(), axes.get_ylim()]).T) / _LABEL
    places = {label: _place(found, point, k) for label, point in points.items()}
    lines = [np.asarray(line.get_xydata()) for line in axes.lines]  # before the markers join them
    for kind in dict.fromkeys(point.kind for point in points.values()):
        values, heights = zip(*(places[label] for label in points if points[label].kind == kind), strict=True)
        colour = INK if kind in _MARKERS else _CYCLE
        style = {"markersize": 4, "markerfacecolor": "white", "markeredgecolor": colour, "zorder": 4}
        axes.plot(values, heights, _MARKERS.get(kind, "o"), **style)  # type: ignore[arg-type]
    taken: list[Floats] = []
    ink = np.concatenate(
        [np.empty((0, 2)), *(_along(inches.transform(xy) / _LABEL) for xy in lines if len(xy))]
    )
    spots = {label: inches.transform(place) / _LABEL for label, place in places.items()}
    for label in sorted(points, key=lambda label: not getattr(points[label], "attracting", True)):
        # Beside a close neighbour, the side away from it leaves no doubt whose label it is.
        close = [
            spot - spots[label] for spot in spots.values() if (abs(spot - spots[label]) < (1.2, 1.6)).all()
        ]
        near = ink[(abs(ink - spots[label]) < 4).all(axis=1)] - spots[label]
        faults = {
            way: (
                any(gap[0] * way[0] > 0 for gap in close),
                (abs(near - way) < (0.4, 0.45)).all(axis=1).any(),
            )
            for way in _BESIDE
        }
        for offset in sorted(faults, key=faults.__getitem__):
            centre = spots[label] + offset
            inside = left + 0.4 < centre[0] < right - 0.3 and bottom + 0.4 < centre[1] < top
            covers = any((abs(centre - spot) < 0.5).all() for spot in spots.values())
            if inside and not covers and not any((abs(centre - other) < (0.9, 1)).all() for other in taken):
                taken.append(centre)
                line = {"arrowstyle": "-", "linewidth": 0.4, "color": GREY, "shrinkA": 0, "shrinkB": 2}
                axes.annotate(
                    label,
                    places[label],
                    tuple(72 * np.multiply(offset, _LABEL)),
                    textcoords="offset points",
                    arrowprops=line if abs(offset[1]) > 1 else None,
                    ha="center",
                    va="center",
                    fontsize=7,
                    zorder=5,
                )
                break


def _along(line: Floats) -> Floats:
    """Points close enough together that no label fits between them."""
    length = np.cumsum(np.nan_to_num(np.hypot(*np.diff(line, axis=0, prepend=line[:1]).T), posinf=0))
    marks = np.linspace(0, length[-1], 300)
    return np.column_stack([np.interp(marks, length, column) for column in line.T])


def _place(found: Bifurcations, point: SpecialPoint | CyclePoint, k: int) -> tuple[float, float]:
    """Where a special point is marked in the panel of population `k`: for a cycle, at its maximum."""
    value = point.parameters[found.parameter]
    if cycles := found.cycles:
        for other in (other for other in cycles.points if other is point):
            return value, cycles.branches[other.branch].maximum[other.row, k]
    return value, list(point.state.values())[k]
