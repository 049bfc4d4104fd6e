"""Maps in which each cell of a grid has one of a few colours."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from ecoepi.analysis.sweep.grid import GridAxis
from ecoepi.model.arrays import Floats
from ecoepi.model.model import Model, Parameter, Population
from ecoepi.present.document import Text, plain, printable
from ecoepi.present.figures.canvas import ticks
from ecoepi.present.symbols import unicode_name
from ecoepi.present.wording import Words

# Okabe and Ito's colours and then Paul Tol's, safe for colour-blind readers.
_FILLS = (
    *("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00"),
    *("#332288", "#999933", "#882255", "#aaddcc", "#ffccbb"),
)
MOST_COLOURS = len(_FILLS)
UNKNOWN = "#b5b5b5"
_FIXED = {"undecided": UNKNOWN, "blows-up": "#1a1a1a", "stops": "#5c5c5c", "others": "#e4dccb"}


def colours_for(outcomes: Sequence[str]) -> list[str]:
    fills = cycle(_FILLS)
    return [_FIXED.get(outcome) or next(fills) for outcome in outcomes]


def edges(axis: GridAxis, *, inside: bool) -> Floats:
    """The edges of the cells. The outer cells are centred on the range's ends, or with `inside` end there."""
    half = 0 if inside else 0.5 / (axis.count - 1)
    low, high = np.log([axis.low, axis.high]) if axis.log else (axis.low, axis.high)
    spaced = low + (high - low) * np.linspace(-half, 1 + half, axis.count + 1)
    return np.asarray(np.exp(spaced) if axis.log else spaced)


def label_axes(panel: Axes, model: Model, axes: Sequence[GridAxis], say: Words) -> None:
    items: dict[str, Parameter | Population] = {p.name: p for p in model.parameters}
    items |= {f"{p.name}(0)": p for p in model.populations}
    for side, axis in zip("xy", axes, strict=False):
        item = items[axis.name]
        name = unicode_name(item.name) + axis.name[len(item.name) :]
        label = textwrap.shorten(printable(item.label).partition(";")[0], 45, placeholder="…")
        settings: dict[str, Any] = {f"{side}label": f"{label}, {name}" if label else name}
        panel.set(**settings, **({f"{side}scale": "log"} if axis.log else {}))
        ruler = panel.xaxis if side == "x" else panel.yaxis
        ruler.set_major_formatter(ticks(say))
        if axis.log:
            ruler.set_minor_formatter(ticks(say) if axis.high < 100 * axis.low else "")
            if 10 * axis.low <= axis.high < 100 * axis.low:  # it may hold only one power of ten
                ruler.set_minor_locator(LogLocator(subs=(3,)))


def paint(panel: Axes, bounds: Sequence[Floats], labels: Any, colours: Sequence[str]) -> None:
    """Colours each cell of a grid by its label. A grid with one axis is drawn as a strip."""
    x, y = bounds[0], bounds[1] if len(bounds) > 1 else np.array([0, 1])
    grid = labels.reshape(len(x) - 1, len(y) - 1).T
    panel.pcolormesh(
        x, y, grid, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(colours) - 0.5, rasterized=True
    )
    if len(bounds) == 1:
        panel.set_yticks([])
        panel.spines["left"].set_visible(False)


def legend(figure: Figure, names: Sequence[Text], colours: Sequence[str]) -> float:
    """Adds a legend below the figure, and returns its height in inches."""
    texts = [textwrap.fill(plain(name), 48) for name in names]
    patches = [Patch(facecolor=colour, edgecolor="#767676", linewidth=0.4) for colour in colours]
    figure.legend(patches, texts, loc="outside lower center", ncols=2, handlelength=1.4)
    return 0.1 * sum(text.count("\n") + 1.2 for text in texts)
