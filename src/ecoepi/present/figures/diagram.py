"""The compartment diagram: a row for a chain of populations, and a ring otherwise. Units are inches."""

from __future__ import annotations

import cmath
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from ecoepi.analysis.flows import Flow
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model, Population
from ecoepi.model.notation import to_text
from ecoepi.present.document import printable
from ecoepi.present.figures.canvas import GREY, INK, WIDTH, line_style
from ecoepi.present.symbols import unicode_name
from ecoepi.present.wording import Words

_LETTER = 0.068  # the width of one in a label
_LONGEST_TERM = 28
_MOST_LABELLED_LINKS = 5
_STUB = 0.42  # the length of an arrow from or to the outside


@dataclass(frozen=True)
class _Box:
    centre: complex
    half: complex  # half the width and half the height
    outward: complex  # the direction that is free of other boxes

    def edge(self, direction: complex, shift: complex = 0) -> complex:
        """Where a ray from the centre, moved by `shift`, leaves the box."""
        sides = ((self.half.real, shift.real, direction.real), (self.half.imag, shift.imag, direction.imag))
        reach = min((half + 0.03 - math.copysign(1, d) * s) / abs(d) for half, s, d in sides if abs(d) > 1e-9)
        return self.centre + shift + reach * direction


def _term(expr: Expr) -> str:
    text = re.sub(r"(?<![\d.])[A-Za-z]\w*", lambda name: unicode_name(name[0]), to_text(expr, " "))
    return (
        re.sub(r"\^([23])\b", lambda n: "²³"[int(n[1]) - 2], text)
        .replace("-", "−")
        .replace(" ", "\N{THIN SPACE}")
    )


def _links(flows: Sequence[Flow]) -> list[Flow]:
    return [flow for flow in flows if flow.source and flow.target]


def _is_chain(model: Model, flows: Sequence[Flow]) -> bool:
    place = {name: k for k, name in enumerate(model.states)}
    return (
        len(place) <= 5
        and 2 * _half(model).real + 0.4 <= WIDTH / len(place)
        and all(abs(place[f.source or ""] - place[f.target or ""]) == 1 for f in _links(flows))
    )


def term_labels(model: Model, flows: Sequence[Flow]) -> list[str] | None:
    """The terms to write on the arrows, or None where they would not fit and numbers must serve."""
    labels = [
        "\n→ ".join(map(_term, filter(None, (flow.loss, None if flow.kind == "transfer" else flow.gain))))
        for flow in flows
    ]
    n, chain = len(model.states), _is_chain(model, flows)
    room = (WIDTH / n - 0.1) / _LETTER if chain else _LONGEST_TERM
    between = room - 2 * _half(model).real / _LETTER if chain else 18
    for flow, label in zip(flows, labels, strict=True):
        if max(map(_length, label.split("\n"))) > (between if flow.source and flow.target else room):
            return None
    return labels if chain or (n <= 4 and len(_links(flows)) <= _MOST_LABELLED_LINKS) else None


def _length(line: str) -> float:
    return len(line) - 0.6 * line.count("\N{THIN SPACE}")


def _name(name: str) -> str:
    shown = unicode_name(name)
    return shown if len(shown) <= 12 else shown[:11] + "…"


def _caption(population: Population) -> list[str]:
    return textwrap.wrap(printable(population.label), 13, max_lines=2, placeholder="…")


def _half(model: Model) -> complex:
    captions = [_caption(p) for p in model.populations] if len(model.states) <= 10 else [[]]
    letters = max((len(line) for lines in captions for line in lines), default=0)
    name = max(len(_name(name)) for name in model.states)
    return complex(
        max(0.22, 0.03 * letters + 0.07, 0.055 * name + 0.07), 0.18 + 0.06 * max(map(len, captions))
    )


def _boxes(model: Model, flows: Sequence[Flow], labelled: bool) -> list[_Box]:
    n, half = len(model.states), _half(model)
    if _is_chain(model, flows):
        return [_Box(min(3.0, WIDTH / n) * (k - (n - 1) / 2), half, 1j) for k in range(n)]
    across = 2.35 if n > 4 else 2.0 if labelled and n == 4 else 1.75
    up = min(2.2, 0.22 * n) if n > 4 else 1.3 if labelled and n == 4 else 1.0
    first = math.pi * (5 / 6 if n == 3 else 3 / 4 if n == 4 else 1)
    turns = [cmath.rect(1, first - 2 * math.pi * k / n) for k in range(n)]
    return [_Box(complex(across * z.real, up * z.imag) * (1.15 if n <= 4 else 1), half, z) for z in turns]


def draw_diagram(model: Model, flows: Sequence[Flow], say: Words, figure: Figure) -> None:
    terms = term_labels(model, flows)
    terms = terms and list(map(say.decimals, terms))
    boxes = dict(zip(model.states, _boxes(model, flows, terms is not None), strict=True))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    for population in model.populations:
        _draw_box(axes, population, boxes[population.name], model)
    chain = _is_chain(model, flows)
    arrows = [
        _link(f, flows, boxes) if f.source and f.target else _stub(f, flows, boxes, chain) for f in flows
    ]
    taken = list(boxes.values())
    for k, (flow, (tail, head)) in enumerate(zip(flows, arrows, strict=True)):
        linked = bool(flow.source and flow.target)
        axes.add_patch(
            FancyArrowPatch(
                (tail.real, tail.imag),
                (head.real, head.imag),
                arrowstyle="-|>",
                mutation_scale=11,
                shrinkA=0,
                shrinkB=0,
                color=INK if linked else GREY,
                linewidth=1.1,
                linestyle=(0, (4, 2)) if flow.kind == "conversion" else "-",
            )
        )
        label = terms[k] if terms else str(k + 1)
        size = complex(_LETTER * max(map(_length, label.split("\n"))), 0.15 * (label.count("\n") + 1)) / 2
        if not linked:
            tip, root = (head, tail) if flow.source else (tail, head)
            at = _Box(tip, size, 0).edge((tip - root) / abs(tip - root))
        elif chain:
            at = (tail + head) / 2 + (1j if tail.imag >= 0 else -1j) * (size.imag + 0.05)
        elif abs(head - tail) < 0.45:  # a label on it would hide it
            at = (tail + head) / 2 + 0.13j * (head - tail) / abs(head - tail)
        else:
            at = _clearest(tail, head, size, arrows, taken)
        taken.append(_Box(at, size, 0))
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1.2} if linked and not chain else None
        axes.text(
            at.real,
            at.imag,
            label,
            ha="center",
            va="center",
            fontsize=8.5,
            bbox=backing,
            style="italic" if terms else "normal",
        )
    low = min(box.centre.imag - box.half.imag for box in taken) - 0.1
    high = max(box.centre.imag + box.half.imag for box in taken) + 0.1
    figure.set_size_inches(WIDTH, high - low)
    axes.set(xlim=(-WIDTH / 2, WIDTH / 2), ylim=(low, high))


def _draw_box(axes: Axes, population: Population, box: _Box, model: Model) -> None:
    colour = line_style(model.states.index(population.name))["color"]
    corner, (x, y) = box.centre - box.half, (box.centre.real, box.centre.imag)
    shape = {"boxstyle": "round,pad=0,rounding_size=0.06", "facecolor": colour + "1a", "edgecolor": colour}
    axes.add_patch(
        FancyBboxPatch(
            (corner.real, corner.imag), 2 * box.half.real, 2 * box.half.imag, linewidth=1.3, **shape
        )
    )
    lines = _caption(population) if len(model.states) <= 10 else []
    axes.text(
        x,
        y + 0.06 * len(lines),
        _name(population.name),
        ha="center",
        va="center",
        fontsize=12,
        style="italic",
    )
    if lines:
        axes.text(x, y - 0.1, "\n".join(lines), ha="center", va="center", fontsize=7.5)


def _link(flow: Flow, flows: Sequence[Flow], boxes: dict[str, _Box]) -> tuple[complex, complex]:
    """Arrows between the same two boxes run side by side."""
    source, target = boxes[flow.source or ""], boxes[flow.target or ""]
    direction = (target.centre - source.centre) / abs(target.centre - source.centre)
    beside = [other for other in flows if {other.source, other.target} == {flow.source, flow.target}]
    normal = 1j * direction * (1 if flow.source == beside[0].source else -1)
    shift = normal * min(0.2, 0.32 / len(beside)) * ((len(beside) - 1) / 2 - beside.index(flow))
    return source.edge(direction, shift), target.edge(-direction, shift)


def _stub(flow: Flow, flows: Sequence[Flow], boxes: dict[str, _Box], chain: bool) -> tuple[complex, complex]:
    """In a row, gains come from above and losses leave below. On a ring both point away from the middle."""
    name = flow.source or flow.target or ""
    box = boxes[name]
    if chain:
        direction = -1j if flow.source else 1j
    elif len(boxes) <= 4:
        vertical = 1j * math.copysign(1, box.outward.imag)
        both = sum((other.source, other.target) in ((name, None), (None, name)) for other in flows) > 1
        direction = math.copysign(1, box.outward.real) if both and flow.source else vertical
    else:
        direction = box.outward * cmath.rect(1, 0.45 if flow.source else -0.45)
    root = box.edge(direction)
    tip = root + (_STUB if chain or direction.imag else 0.7 * _STUB) * direction
    return (root, tip) if flow.source else (tip, root)


def _clearest(
    tail: complex,
    head: complex,
    size: complex,
    arrows: Sequence[tuple[complex, complex]],
    taken: Sequence[_Box],
) -> complex:
    """The place on an arrow, near its middle, where a label is clearest of other arrows, labels and boxes."""
    dots = [
        start + (end - start) * k / 40
        for start, end in arrows
        if (start, end) != (tail, head)
        for k in range(41)
    ]
    obstacles = [*((box.centre, box.half + size) for box in taken), *((dot, size) for dot in dots)]

    def clearance(z: complex) -> float:
        gaps = (max(abs((z - at).real) - half.real, abs((z - at).imag) - half.imag) for at, half in obstacles)
        return min(0.1, *gaps)

    return max(
        (tail + (0.5 + sign * k / 30) * (head - tail) for k in range(11) for sign in (1, -1)), key=clearance
    )
