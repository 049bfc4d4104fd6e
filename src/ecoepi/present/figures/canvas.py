"""The style of all figures, and figures as files. Nothing here touches pyplot."""

from __future__ import annotations

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ecoepi.model.model import Parameter, Population
from ecoepi.present.document import printable
from ecoepi.present.symbols import unicode_name
from ecoepi.present.wording import Words

Drawing = Callable[[Figure], None]

WIDTH = 6.8  # inches: the text of an A4 page
ROUND = (1, 2, 2.5, 5, 10)  # steps between ticks
INK, GREY = "#1a1a1a", "#767676"

# Okabe and Ito's colours, safe for colour-blind readers. Dashes tell the lines apart in greyscale.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9")
_DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1.2)), (0, (8, 2)))
_MOST_VERTICES = 20_000  # a longer curve is stored as pixels, which keeps the file small
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "font.size": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.6,
    "path.simplify_threshold": 0.15,
    "agg.path.chunksize": 10_000,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
# matplotlib has one style for the whole process, so threads take turns.
_TURN = threading.RLock()


@contextmanager
def styled(salt: str = "ecoepi") -> Iterator[None]:
    with _TURN, matplotlib.rc_context(_STYLE | {"svg.hashsalt": salt}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def picture(draw: Drawing, ending: str, salt: str = "ecoepi") -> bytes:
    """The drawing as the bytes of a file. They are the same on each run, since no date is written."""
    undated = {"svg": dict.fromkeys(("Date", "Creator", "Format", "Type")), "pdf": {"CreationDate": None}}
    sink = io.BytesIO()
    with styled(salt):
        figure = Figure()
        draw(figure)
        for line in (line for axes in figure.axes for line in axes.lines):
            line.set_rasterized(np.size(line.get_xdata()) > _MOST_VERTICES)
        figure.savefig(sink, format=ending, dpi=300, metadata=undated.get(ending))
    return sink.getvalue()


def inline_svg(draw: Drawing, number: int) -> str:
    """The drawing as SVG for a page. Its ids hold `number`, so that several figures do not clash."""
    svg = picture(draw, "svg", f"figure {number}").decode()
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    return re.sub(r"\n +", "\n", re.sub(r'<g id="[^"]*"', "<g", svg))


def line_style(k: int) -> dict[str, Any]:
    return {"color": _COLOURS[k % len(_COLOURS)], "linestyle": _DASHES[k % len(_DASHES)]}


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_RAISED)


def ticks(say: Words) -> FuncFormatter:
    """Each tick carries its own exponent, so that no factor hides in a corner of the axes."""

    def label(value: float, position: int) -> str:
        mantissa, _, exponent = say.number(float(f"{value:.10g}"), 6).plain.partition("e")
        return mantissa.replace("-", "−") + (f"×{power_of_ten(int(exponent))}" if exponent else "")

    return FuncFormatter(label)


def population_label(population: Population | Parameter, width: int = 28, lines: int = 2) -> str:
    """`prey (x) [kg]`, cut to fit."""
    name = unicode_name(population.name)
    label = textwrap.shorten(printable(population.label), lines * width - 12, placeholder="…")
    unit = f" [{printable(population.unit)[:20]}]" if population.unit else ""
    return textwrap.fill((f"{label} ({name})" if label else name) + unit, width)
