"""Tornado plots: a bar for each parameter, the longest on top."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecoepi.model.expr import Symbol
from ecoepi.model.notation import to_text
from ecoepi.present.figures.canvas import INK, ROUND, WIDTH, line_style, ticks
from ecoepi.present.symbols import unicode_name
from ecoepi.present.wording import Words

if TYPE_CHECKING:
    from ecoepi.management.sensitivity.result import Elasticities, Estimate, SampledIndices, Sensitivity

_MOST_BARS, _MOST_EXACT, _MOST_SAMPLED = 10, 2, 3
_BAR, _AROUND = 0.17, 0.75  # inches


def draw_tornado(
    result: Sensitivity,
    exact: Sequence[Elasticities],
    sampled: Sequence[SampledIndices],
    say: Words,
    figure: Figure,
) -> None:
    exact, sampled = exact[: _MOST_EXACT * (1 if sampled else 3)], sampled[:_MOST_SAMPLED]
    known = [{p: x for p, x in e.by_parameter.items() if x and not math.isnan(x)} for e in exact]
    top = math.ceil(len(exact) / 2)
    counts = [max(map(len, known[2 * k : 2 * k + 2])) for k in range(top)] + [
        len(each.prcc) for each in sampled
    ]
    bars = [max(min(count, _MOST_BARS), 3) for count in counts]
    figure.set_size_inches(WIDTH, sum(_AROUND + _BAR * count for count in bars))
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(len(bars), 2, height_ratios=bars)
    for k, (e, values) in enumerate(zip(exact, known, strict=True)):
        axes = figure.add_subplot(grid[k // 2, slice(None) if k == len(exact) - 1 and not k % 2 else k % 2])
        _signed(axes, values)
        name = (
            say.plain("sensitivity.invader", names=e.name) if e.kind == "invasion" else unicode_name(e.name)
        )
        _label(
            axes, f"{name} = {say.number(e.value, 4).plain}", say.plain("sensitivity.head.elasticity"), say
        )
    for k, indices in enumerate(sampled, top):
        text = to_text(indices.output, " ")
        named = isinstance(indices.output, Symbol)
        name = unicode_name(text) if named else textwrap.shorten(text, 30, placeholder="…")
        if indices.at_end and result.sampling and result.sampling.until:
            time = f"{unicode_name(result.model.time)} = {say.number(result.sampling.until).plain}"
            name = say.plain("sensitivity.at-end", output=name, time=time)
        axes = figure.add_subplot(grid[k, 0 if indices.total else slice(None)])
        _whiskers(axes, indices.prcc, _signed(axes, {p: e.value for p, e in indices.prcc.items()}), 0)
        axes.set_xlim(-1.05, 1.05)
        _label(axes, name, say.plain("sensitivity.head.prcc"), say)
        if indices.total:
            axes = figure.add_subplot(grid[k, 1])
            _shares(axes, indices, say)
            _label(axes, name, say.plain("sensitivity.share"), say)
            if k == top:
                axes.legend(loc="lower right", handlelength=1)


def _ordered(axes: Axes, values: Mapping[str, float]) -> list[str]:
    order = sorted(values, key=lambda p: -round(abs(values[p]), 9))[:_MOST_BARS]
    axes.set_yticks(range(len(order)), map(unicode_name, order))
    axes.set_ylim(len(order) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color=INK, linewidth=0.7)
    return order


def _signed(axes: Axes, values: Mapping[str, float]) -> list[str]:
    order = _ordered(axes, values)
    lengths = [values[p] for p in order]
    axes.barh(range(len(order)), lengths, 0.7, color=[line_style(int(x < 0))["color"] for x in lengths])
    axes.set_xlim(-1.08 * abs(lengths[0]), 1.08 * abs(lengths[0]))
    return order


def _shares(axes: Axes, indices: SampledIndices, say: Words) -> None:
    order = _ordered(axes, {p: e.value for p, e in indices.total.items()})
    for key, shift, colour in (("first", -0.19, "#9fd8c6"), ("total", 0.19, line_style(2)["color"])):
        estimates, label = getattr(indices, key), say.plain(f"sensitivity.head.{key}")
        axes.barh(
            np.arange(len(order)) + shift,
            [estimates[p].value for p in order],
            0.38,
            color=colour,
            label=label,
        )
        _whiskers(axes, estimates, order, shift)


def _whiskers(axes: Axes, estimates: Mapping[str, Estimate], order: Sequence[str], shift: float) -> None:
    low, high = np.array([estimates[p].interval for p in order]).T
    axes.hlines(np.arange(len(order)) + shift, low, high, color=INK, linewidth=0.8)


def _label(axes: Axes, title: str, measure: str, say: Words) -> None:
    axes.set_title(title, fontsize=9, loc="left")
    axes.set_xlabel(measure)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=ROUND))
    axes.xaxis.set_major_formatter(ticks(say))
