"""Phase portraits: a line, a plane with nullclines, orbits in space, or projections."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.nullclines import directions, nullcline
from ecoepi.model.arrays import Floats
from ecoepi.model.model import Model
from ecoepi.present.document import Text
from ecoepi.present.figures.canvas import GREY, INK, ROUND, WIDTH, line_style, population_label, ticks
from ecoepi.present.symbols import unicode_name
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.analysis.equilibria.result import Equilibria
    from ecoepi.analysis.simulation.result import Simulation

PortraitKind = Literal["line", "plane", "space", "projections"]

_MARKS: dict[str, dict[str, Any]] = {
    "unstable": {"marker": "o", "markerfacecolor": "white"},
    "nonhyperbolic": {
        "marker": "o",
        "fillstyle": "left",
        "markerfacecolor": INK,
        "markerfacecoloralt": "white",
    },
    "undecided": {"marker": "D", "markerfacecolor": "#bbbbbb"},
    "singular": {"marker": "x"},
    "stable": {"marker": "o", "markerfacecolor": INK},
}
_LABEL = {"zorder": 4, "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.6}}
_MOST_MARKED = 24  # beyond this, unstable points are left out
_FARTHEST = 4.0  # an unstable point this many times beyond the orbits is left outside the view
_GRID = 240


class Portrait:
    def __init__(
        self,
        model: Model,
        found: Equilibria | None,
        names: Sequence[str],
        run: Simulation | None,
        orbits: Sequence[Simulation],
        say: Words,
    ) -> None:
        self.model, self.say = model, say
        self.has_run = run is not None
        runs = [*filter(None, [run]), *orbits]
        self.orbits = [np.array([*each.states.values()]) for each in runs]
        points = [
            (n, p.stability, p.state) for n, p in zip(names, found.equilibria if found else (), strict=True)
        ]
        self.crowded = len(points) > _MOST_MARKED
        self.points = [
            (name, mark, np.array([state[x] for x in model.states]))
            for name, mark, state in (
                *points,
                *(("", "singular", p.state) for p in (found.singular if found else ())),
            )
            if not (self.crowded and mark == "unstable")
        ]
        self.low, self.high = self._view([each.stop is not None for each in runs])
        self.shown = [p for p in self.points if ((self.low <= p[2]) & (p[2] <= self.high)).all()]
        self.legend: dict[str, Any] = {}

    @property
    def kind(self) -> PortraitKind | None:
        n = len(self.model.states)
        if n == 1:
            return "line" if self.model.autonomous else None
        return "plane" if n == 2 else "space" if n == 3 else "projections"

    def caption(self) -> Text:
        say, kind = self.say, self.kind
        return joined(
            [
                say(
                    "figure.orbits-only"
                    if kind == "plane" and not self.model.autonomous
                    else f"figure.{kind}"
                ),
                say("figure.orbits") if kind != "line" else "",
                say("figure.jumps") if self.model.pulses and kind != "line" else "",
                say("figure.crowded") if self.crowded else "",
                say("figure.outside") if len(self.shown) < len(self.points) else "",
            ]
        )

    def _view(self, stopped: Sequence[bool]) -> tuple[Floats, Floats]:
        """Around the orbits and equilibria, but not after an orbit that blows up."""
        seen = [
            orbit[:, :1] if stop or len(orbit) == 1 else orbit
            for orbit, stop in zip(self.orbits, stopped, strict=True)
        ]
        seen += [at[:, None] for _, mark, at in self.points if mark == "stable" or not self.orbits]
        reach = np.abs(np.hstack(seen)).max(axis=1) if seen else np.ones(len(self.model.states))
        seen += [
            at[:, None] for _, _, at in self.points if len(at) == 1 or (np.abs(at) <= _FARTHEST * reach).all()
        ]
        values = np.hstack([*seen, np.zeros((len(reach), 1))])
        low, high = values.min(axis=1), values.max(axis=1)
        span = np.where(high > low, high - low, 1.0)
        margin = span * (0.08 if self.orbits and not any(stopped) else 0.2)
        signed = np.array([name in self.model.signed for name in self.model.states])
        return np.where(signed, low - margin, 0.0), np.where(high > low, high, low + 1) + margin

    def draw(self, figure: Figure) -> None:
        self.legend = {}
        {"line": self._line, "plane": self._plane, "space": self._space}.get(
            self.kind or "", self._projections
        )(figure)
        beside = self.kind in ("plane", "space")
        figure.legend(
            self.legend.values(),
            self.legend,
            loc="center left" if beside else "lower center",
            bbox_to_anchor=(0.78, 0.55) if beside else None,
            ncols=1 if beside else len(self.legend) or 1,
        )

    def _line(self, figure: Figure) -> None:
        figure.set_size_inches(WIDTH, 2.9)
        axes = figure.add_axes((0.125, 0.27, 0.845, 0.68))
        (name,) = self.model.states
        x = np.linspace(self.low[0], self.high[0], 1200)
        rate = evaluate(self.model.bound_rates[0], {name: x})
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.plot(x, rate, **line_style(0))
        # Past the last equilibrium the rate may grow so fast that it would flatten all between them.
        places = [at[0] for _, _, at in self.shown]
        between = rate[(min(places) <= x) & (x <= max(places))] if len(places) > 1 else rate
        if (finite := between[np.isfinite(between)]).size:
            bottom, top = np.quantile(finite, [0.06, 0.98])
            size = max(abs(bottom), abs(top)) or 1.0
            axes.set_ylim(min(1.5 * bottom, -0.7 * size), max(1.5 * top, 0.7 * size))
        ends = sorted({x[0], x[-1], *places})
        for left, right in pairwise(ends):
            middle = float(evaluate(self.model.bound_rates[0], {name: (left + right) / 2}))
            if right - left > 0.05 * (x[-1] - x[0]) and abs(middle) > 0:
                axes.plot((left + right) / 2, 0, marker=">" if middle > 0 else "<", color=GREY, markersize=6)
        self._mark(axes, [0])
        self._axes(axes, [0])
        axes.yaxis.set_major_formatter(ticks(self.say))
        axes.set_ylabel(
            self.say.plain("figure.rate", name=unicode_name(name), time=unicode_name(self.model.time))
        )

    def _plane(self, figure: Figure) -> None:
        figure.set_size_inches(WIDTH, 4.1)
        axes = figure.add_axes((0.125, 0.12, 0.62, 0.85))
        if self.model.autonomous:
            self._directions(axes)
            for k in (0, 1):
                self._nullcline(axes, k)
        self._panel(axes, [0, 1])

    def _space(self, figure: Figure) -> None:
        figure.set_size_inches(WIDTH, 4.1)
        axes: Any = figure.add_axes((0.0, 0.06, 0.68, 0.98), projection="3d", computed_zorder=False)
        axes.view_init(elev=22, azim=-52)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_pane_color((0.97, 0.97, 0.97))
            axis.set_tick_params(pad=0)

        self._panel(axes, [0, 1, 2])

    def _projections(self, figure: Figure) -> None:
        n = len(self.model.states)
        pairs = [(0, 1), (0, n // 2), (1, n // 2 + 1), (n - 2, n - 1)]
        figure.set_size_inches(WIDTH, 5.0)
        margins = {"left": 0.125, "right": 0.97, "bottom": 0.19, "top": 0.97, "wspace": 0.36, "hspace": 0.4}
        for axes, pair in zip(figure.subplots(2, 2, gridspec_kw=margins).flat, pairs, strict=True):
            self._panel(axes, list(pair))

    def _panel(self, axes: Axes, shown: list[int]) -> None:
        for k, whole in reversed(list(enumerate(self.orbits))):
            main = self.has_run and k == 0
            colour = INK if len(self.model.states) == 2 and main else line_style(0)["color"] if main else GREY
            orbit = whole[shown]
            inside = ((self.low[shown, None] <= orbit) & (orbit <= self.high[shown, None])).all(axis=0)
            drawn = np.where(inside, orbit, np.nan) if len(shown) == 3 else orbit
            (line,) = axes.plot(*drawn, color=colour, linewidth=1.4 if main else 0.7)
            (start,) = axes.plot(*orbit[:, :1], "s", color=colour, markersize=3.5)
            if len(shown) == 2:
                self._arrow(axes, orbit[:, inside], (self.high - self.low)[shown], colour)
            self.legend |= {self.say.plain("figure.orbit"): line, self.say.plain("figure.start"): start}
        self._mark(axes, shown)
        self._axes(axes, shown)

    @staticmethod
    def _arrow(axes: Axes, orbit: Floats, span: Floats, colour: str) -> None:
        travelled = np.cumsum(np.hypot(*np.diff(orbit / span[:, None])))
        if travelled.size and travelled[-1] > 0.1:
            k = int(np.searchsorted(travelled, min(0.15, travelled[-1] / 2)))
            head = {
                "arrowstyle": "-|>",
                "color": colour,
                "linewidth": 0,
                "shrinkA": 0,
                "shrinkB": 0,
                "mutation_scale": 12,
            }
            axes.annotate("", tuple(orbit[:, k + 1]), tuple(orbit[:, k]), arrowprops=head)

    def _mark(self, axes: Any, shown: list[int]) -> None:
        """Points that fall together share one label, and the stable one is drawn on top."""
        labels: list[tuple[Floats, list[str]]] = []
        span = (self.high - self.low)[shown]
        for mark, style in _MARKS.items():
            minor = mark == "unstable" and self.kind == "projections"
            style = {**style, "linestyle": "", "markersize": 4.5 if minor else 6.5, "markeredgecolor": INK}
            for name, at in ((name, at[shown]) for name, kind, at in self.shown if kind == mark):
                axes.plot(*at[:, None], *([[0]] if len(shown) == 1 else []), **style, zorder=5, clip_on=False)
                key = "figure.singular" if mark == "singular" else f"stability.{mark}"
                self.legend[self.say.plain(key)] = Line2D([], [], **style)
                if len(shown) == 3:  # a drop to the floor shows where the point lies
                    axes.plot(at[[0, 0]], at[[1, 1]], [self.low[2], at[2]], ":", color=GREY, linewidth=0.7)
                if minor or not name:
                    continue
                reach = span * [0.04, 0.05, 0.07][len(shown) - 1]
                near = next((names for place, names in labels if (abs(place - at) < reach).all()), None)
                if near is None:
                    labels.append((at, near := []))
                near.append(unicode_name(name))
        for at, names in labels:
            text = ", ".join(names if len(names) <= 3 else [*names[-2:], "…"])
            if len(shown) == 3:
                axes.text(*(at + np.array([0, 0, 0.05]) * span), text, ha="center", va="bottom", **_LABEL)
            else:
                place = (at[0], at[1] if len(at) > 1 else 0)
                axes.annotate(text, place, (6, 7), textcoords="offset points", **_LABEL)

    def _axes(self, axes: Any, shown: list[int]) -> None:
        for letter, k in zip("xyz", shown, strict=False):
            pad = 0 if len(shown) == 3 else 0.025 * (self.high[k] - self.low[k])
            getattr(axes, f"set_{letter}lim")(self.low[k] - pad, self.high[k])
            axis = getattr(axes, f"{letter}axis")
            wide = letter == "x" and self.kind != "space" and self.high[k] > 1e5
            axis.set_major_locator(
                MaxNLocator(3 if wide else 4 if len(self.model.states) > 2 else 6, steps=ROUND)
            )
            axis.set_major_formatter(ticks(self.say))
            axis.set_label_text(population_label(self.model.populations[k], 32))

    def _grid(self, count: int, inset: float) -> dict[str, Floats]:
        steps = np.linspace(inset, 1 - inset, count)
        axes = (low + (high - low) * steps for low, high in zip(self.low, self.high, strict=True))
        return dict(zip(self.model.states, np.meshgrid(*axes), strict=True))

    def _directions(self, axes: Axes) -> None:
        grid = self._grid(15, 0.04)
        span = self.high - self.low
        arrows = np.ma.masked_invalid(0.035 * span[:, None, None] * directions(self.model, grid, span))
        axes.quiver(
            *grid.values(),
            *arrows,
            angles="xy",
            scale_units="xy",
            scale=1,
            pivot="mid",
            color="#c4c4c4",
            width=0.003,
            headwidth=4,
        )

    def _nullcline(self, axes: Axes, k: int) -> None:
        """With a per-capita form the rate's zeros are an axis and a curve, which are drawn apart."""
        name, style = self.model.states[k], line_style(k)
        curves, on_axis = nullcline(self.model, k, self._grid(_GRID, 1e-9))
        for curve in curves:
            axes.plot(*curve, **style)
        if on_axis:
            (axes.axvline if k == 0 else axes.axhline)(0, **style)
        label = self.say.plain(
            "figure.nullcline", name=unicode_name(name), time=unicode_name(self.model.time)
        )
        self.legend[label] = Line2D([], [], **style)
