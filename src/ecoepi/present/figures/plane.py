"""A map over two parameters: coloured regions, the curves between them, and their special points."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, NullFormatter
from scipy import ndimage

from ecoepi.model.constants import approximate
from ecoepi.present.document import Text, plain, printable
from ecoepi.present.figures.canvas import GREY, INK, ROUND, WIDTH, ticks
from ecoepi.present.symbols import unicode_name
from ecoepi.present.wording import Words

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.two_parameters.result import BifurcationMap, MapCurve
    from ecoepi.model.arrays import Floats

# Paul Tol's pale and light schemes. Numbers tell the regions apart in greyscale.
_FILLS = ("#bbccee", "#ccddaa", "#eeeebb", "#ffcccc", "#cceeff", "#eedd88", "#a9e2d1", "#f6c3b2", "#dcc6e8")
_NOTHING_STABLE = "#ececec"
_CURVES: dict[str, dict[str, Any]] = {
    "fold": {"color": INK},
    "transcritical": {"color": "#0072b2"},
    "pitchfork": {"color": "#009e73"},
    "hopf": {"color": "#d55e00"},
    "border": {"color": "#aa3377"},
}
_SUBCRITICAL = {**_CURVES["hopf"], "linestyle": (0, (3, 1.2))}
_THIN: dict[str, Any] = {"linewidth": 0.6, "alpha": 0.6}
_MOST_THIN = 30  # more curves than this would hide the regions, so only their borders are drawn
_MARKERS = {"cusp": "^", "bogdanov-takens": "o", "generalized-hopf": "s", "zero-hopf": "D"}
_POINT = {"linestyle": "", "markersize": 5.5, "markerfacecolor": "white", "markeredgecolor": INK}
_OWN = {"linestyle": "", "marker": "*", "markersize": 8, "color": INK, "markeredgewidth": 0}
_PLOT, _LEFT, _LINE = (WIDTH - 1.15, 4.1), 0.9, 0.165  # inches
_GRID = 150  # of places for a region's number, along each side
_ROOMY = 3.0  # cells of that grid from a border, for a number to fit


def draw_map(found: BifurcationMap, outcomes: Sequence[Text], say: Words, figure: Figure) -> None:
    captions = [
        textwrap.fill(f"{k}. {plain(told)}", 92, subsequent_indent="    ")
        for k, told in enumerate(outcomes, 1)
    ]
    axes = figure.add_axes((0, 0, 1, 1))
    _frame(axes, found, say)
    fills, patches = cycle(_FILLS), []
    for region, caption in zip(found.regimes, captions, strict=True):
        style: dict[str, Any] = {
            "facecolor": next(fills) if region.equilibria else _NOTHING_STABLE,
            "linewidth": 0,
        }
        if len(region.equilibria) > 1:
            style |= {"hatch": "////", "edgecolor": "white"}
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in region.outline))
        axes.add_patch(PathPatch(outline, **style))
        patches.append(Patch(label=caption, **style))
    keys = [*_curves(axes, found, say), *_points(axes, found, say), *_own_values(axes, found, say)]

    key_height = 0.2 * -(-len(keys) // 3) + 0.1
    below = sum(_LINE * (caption.count("\n") + 1) + 0.04 for caption in captions) + 0.28
    height = below + key_height + 0.55 + _PLOT[1] + 0.15
    figure.set_size_inches(WIDTH, height)
    axes.set_position((_LEFT / WIDTH, 1 - (_PLOT[1] + 0.15) / height, _PLOT[0] / WIDTH, _PLOT[1] / height))
    legends = (keys, below + key_height, 3, None), (patches, below, 1, say.plain("plane.legend"))
    for handles, top, columns, title in legends:
        if handles:
            figure.legend(
                handles=handles,
                title=title,
                alignment="left",
                loc="upper left",
                bbox_to_anchor=(0.04, top / height),
                ncols=columns,
                borderaxespad=0,
                handleheight=1.1,
            )
    _label(axes, found, say)


def _frame(axes: Axes, found: BifurcationMap, say: Words) -> None:
    parameters = {p.name: p for p in found.model.parameters}
    for letter, axis, varied in zip("xy", (axes.xaxis, axes.yaxis), found.vary, strict=True):
        name, span, logarithmic = varied.name, (varied.low, varied.high), varied.log
        axes.set(**{f"{letter}scale": "log" if logarithmic else "linear", f"{letter}lim": span})
        label, unit = (
            textwrap.shorten(printable(text).partition(";")[0], 44, placeholder="…")
            for text in (parameters[name].label, parameters[name].unit)
        )
        axis.set_label_text(
            (f"{label} ({unicode_name(name)})" if label else unicode_name(name))
            + (f" [{unit}]" if unit else "")
        )
        if not logarithmic or span[1] < 20 * span[0]:
            axis.set_major_locator(MaxNLocator(7, steps=ROUND))
        axis.set_major_formatter(ticks(say))
        axis.set_minor_formatter(NullFormatter())
    axes.spines[:].set_visible(True)


def _stretches(curve: MapCurve, chosen: Any) -> Iterator[Floats]:
    """Each unbroken piece of the curve whose steps are all `chosen`."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]])))
    return (curve.values[first : last + 1] for first, last in edges.reshape(-1, 2))


def _curves(axes: Axes, found: BifurcationMap, say: Words) -> list[Artist]:
    keys: dict[str, dict[str, Any]] = {}
    faint = False
    for curve in found.branches:
        style, matters = _CURVES[curve.kind], curve.attracting[:-1] | curve.attracting[1:]
        parts = [(say.plain(f"plane.curve.{curve.kind}"), style, matters)]
        if (lyapunov := curve.lyapunov_coefficient) is not None:
            known = np.nan_to_num(lyapunov)
            sign = np.sign(known[:-1] + known[1:])
            parts = [
                (say.plain("plane.criticality.supercritical"), style, matters & (sign < 0)),
                (say.plain("plane.criticality.subcritical"), _SUBCRITICAL, matters & (sign > 0)),
                (
                    say.plain("plane.curve.hopf"),
                    {**style, "linestyle": ":"},
                    matters & (sign == 0) & np.isfinite(lyapunov[:-1] + lyapunov[1:]),
                ),
            ]
        for label, own, chosen in parts:
            for line in _stretches(curve, chosen):
                axes.plot(*line.T, **own, zorder=3)
                keys[label] = own
        for line in _stretches(curve, ~matters) if len(found.branches) <= _MOST_THIN else ():
            axes.plot(*line.T, **style, **_THIN)
            faint = True
    if faint:
        keys[say.plain("plane.unstable")] = {"color": GREY, "linewidth": _THIN["linewidth"]}
    return [Line2D([], [], label=label, **style) for label, style in keys.items()]


def _points(axes: Axes, found: BifurcationMap, say: Words) -> Iterator[Artist]:
    for kind, marker in _MARKERS.items():
        if places := [tuple(point.parameters.values()) for point in found.points if point.kind == kind]:
            label = f"{say.plain(f'plane.point.{kind}')} ({say.plain(f'plane.label.{kind}')})"
            style: dict[str, Any] = {**_POINT, "marker": marker, "zorder": 5, "clip_on": False}
            yield from axes.plot(*np.transpose(places), label=label, **style)


def _own_values(axes: Axes, found: BifurcationMap, say: Words) -> Iterator[Artist]:
    values = {p.name: approximate(p.value) for p in found.model.parameters if p.value}
    if all(axis.low <= values.get(axis.name, np.nan) <= axis.high for axis in found.vary):
        style: dict[str, Any] = {**_OWN, "zorder": 4, "clip_on": False}
        yield from axes.plot(
            *(values[axis.name] for axis in found.vary), label=say.plain("plane.own-values"), **style
        )


def _label(axes: Axes, found: BifurcationMap, say: Words) -> None:
    """Labels the map. Positions are shares of the axes, so that they serve linear and logarithmic scales."""
    to_axes = (axes.transData + axes.transAxes.inverted()).transform
    marks = [to_axes(line.get_xydata()) for line in axes.lines if line.get_linestyle() == "None"]
    taken = [place for mark in marks for place in mark]
    lines = [to_axes(line.get_xydata()) for line in axes.lines if line.get_linestyle() != "None"]
    ink = np.concatenate([np.full((1, 2), 9.0), *lines])
    halo = [withStroke(linewidth=2.2, foreground="white")]
    badge = {"boxstyle": "circle,pad=0.25", "facecolor": "white", "edgecolor": GREY, "linewidth": 0.5}
    centred: dict[str, Any] = {
        "xycoords": "axes fraction",
        "ha": "center",
        "va": "center",
        "fontsize": 8,
        "zorder": 6,
    }

    def beside(place: Floats, distance: float) -> tuple[float, float]:
        """The direction with the most room."""
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        aspect = np.array([_PLOT[0] / _PLOT[1], 1])
        choices = place + distance * np.column_stack([np.cos(angles), np.sin(angles)]) / aspect
        from_marks, from_lines = (
            np.linalg.norm((choices[:, None] - others) * aspect, axis=2).min(axis=1)
            for others in (np.array([*taken, place]), ink)
        )
        outside = (np.abs(choices - 0.5) > 0.475).any(axis=1)
        taken.append(
            best := choices[
                (3 * np.minimum(from_marks, 0.05) + np.minimum(from_lines, 0.05) - outside).argmax()
            ]
        )
        return best[0], best[1]

    cramped = []
    for number, region in enumerate(found.regimes, 1):
        places, roomy = _heart([to_axes(ring) for ring in region.outline], taken)
        if roomy:
            taken += places
            for x, y in places:
                axes.annotate(str(number), (x, y), bbox=badge, **centred)
        else:
            cramped.append((number, places[0] if places else to_axes(list(region.example.values()))))
    # Mirror images in a symmetric model lie at one place.
    distinct = {(p.kind, *to_axes(list(p.parameters.values())).round(6)): p for p in found.points}
    for point in distinct.values():
        place = beside(to_axes(list(point.parameters.values())), 0.042)
        axes.annotate(
            say.plain(f"plane.label.{point.kind}"), place, path_effects=halo, weight="bold", **centred
        )
    for number, inside in cramped:
        leader = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
        axes.annotate(
            str(number),
            (inside[0], inside[1]),
            beside(inside, 0.09),
            bbox=badge,
            arrowprops=leader,
            **centred,
        )


def _heart(rings: Sequence[Floats], taken: Sequence[Floats]) -> tuple[list[Floats], bool]:
    """The deepest place in each piece that has room for a number, or else the deepest of all."""
    centres = (np.arange(_GRID) + 0.5) / _GRID
    grid = np.stack(np.meshgrid(centres, centres, indexing="ij"), axis=-1)
    inside = reduce(np.logical_xor, (Path(ring).contains_points(grid.reshape(-1, 2)) for ring in rings))
    inside = inside.reshape(_GRID, _GRID)
    pieces, count = ndimage.label(inside)
    depth = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    depth -= 1e-3 * np.linalg.norm(grid - 0.5, axis=-1)  # along a strip, the middle
    for place in taken:
        depth = np.minimum(depth, _GRID * np.linalg.norm(grid - place, axis=-1) / 1.5)
    deepest = sorted(
        ndimage.maximum_position(depth, pieces, range(1, count + 1)) if count else [],
        key=lambda at: -depth[at],
    )
    roomy = [grid[at] for at in deepest if depth[at] >= _ROOMY]
    return roomy or [grid[at] for at in deepest[:1]], bool(roomy)
