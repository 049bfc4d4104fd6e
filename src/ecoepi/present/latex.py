"""Trees as LaTeX. What is wider than a line is broken between terms, inside brackets and fractions too."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ecoepi.model.expr import (
    Apply,
    Call,
    Comparison,
    Expr,
    Logic,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
)
from ecoepi.model.notation import decimal_text, to_text
from ecoepi.present.document import Math
from ecoepi.present.symbols import latex_name, name_width
from ecoepi.present.wording import Words

LINE = 40.0  # em
_NARROWEST = 16.0

_RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
_OPERATORS = {"exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "min", "max"}
_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor ")}


@dataclass(frozen=True)
class _Box:
    latex: str
    width: float
    tall: bool = False

    def __add__(self, other: _Box) -> _Box:
        return _Box(f"{self.latex} {other.latex}", self.width + other.width, self.tall or other.tall)


def _fenced(box: _Box, left: str = "(", right: str = ")") -> _Box:
    if box.tall or left != "(":
        return _Box(rf"\left{left}{box.latex}\right{right}", box.width + 1.5, box.tall)
    return _Box(f"({box.latex})", box.width + 0.8)


def _grouped(box: _Box) -> _Box:
    """Braces keep a leading minus close to its operand."""
    return replace(box, latex=f"{{{box.latex}}}") if box.latex.startswith("-") else box


def _fraction(top: _Box, bottom: _Box) -> _Box:
    return _Box(rf"\frac{{{top.latex}}}{{{bottom.latex}}}", max(top.width, bottom.width) + 0.4, True)


def _stacked(pieces: Sequence[_Box], room: float, joint: str = "") -> _Box:
    lines = [pieces[0]]
    for piece in pieces[1:]:
        if lines[-1].width + piece.width <= room or lines[-1].width < 2:
            lines[-1] += piece
        else:
            lines.append(_Box(rf"\quad {{}}{joint}", 2.0 if joint else 1.0) + piece)
    if len(lines) == 1:
        return lines[0]
    body = r" \\ ".join(f"& {line.latex}" for line in lines)
    return _Box(rf"\begin{{aligned}} {body} \end{{aligned}}", max(line.width for line in lines), True)


def _number(value: Fraction) -> _Box:
    if value < 0:
        return _Box("-", 0.8) + _number(-value)
    decimal = decimal_text(value)
    if decimal is None:
        return _fraction(_number(Fraction(value.numerator)), _number(Fraction(value.denominator)))
    mantissa, _, exponent = decimal.partition("e")
    if exponent:
        return _Box(rf"{mantissa} \times 10^{{{int(exponent)}}}", 0.5 * len(decimal) + 2)
    return _Box(decimal, 0.5 * len(decimal))


def _is_signed(node: Expr) -> bool:
    """Whether it needs brackets as a factor or after a sign."""
    return isinstance(node, Sum | Negative) or (isinstance(node, Number) and node.value < 0)


class Typesetter:
    """Conditions hold words ("or", "if"), so typesetting needs a language."""

    def __init__(self, say: Words) -> None:
        self._say = say

    def math(self, expr: Expr, room: float = LINE) -> Math:
        box = self._box(expr, room)
        return Math(box.latex, to_text(expr, " "), box.width)

    def equation(self, left: Math, right: Expr, room: float = LINE) -> Math:
        head = _Box(f"{left.latex} =", (left.width or 2) + 1.4)
        first, *rest = self._pieces(right, room - head.width)
        box = _stacked([head + _grouped(first), *rest], room)
        return Math(box.latex, f"{left.plain} = {to_text(right, ' ')}", box.width)

    def matrix(self, left: Math, rows: Sequence[Sequence[Expr]]) -> Math:
        cells = [[self._box(entry, float("inf")) for entry in row] for row in rows]
        body = r" \\ ".join(" & ".join(cell.latex for cell in row) for row in cells)
        width = sum(max(cell.width for cell in column) + 1 for column in zip(*cells, strict=True))
        text = "".join(f"\n  [{', '.join(to_text(entry, ' ') for entry in row)}]" for row in rows)
        latex = rf"{left.latex} = \begin{{bmatrix}} {body} \end{{bmatrix}}"
        return Math(latex, f"{left.plain} ={text}", left.width + width + 2.5)

    def _word(self, key: str) -> _Box:
        word = self._say.plain(key)
        return _Box(rf"\text{{ {word} }}", 0.5 * len(word) + 0.7)

    def _factor(self, node: Expr, room: float) -> _Box:
        return _fenced(self._box(node, room - 1.5)) if _is_signed(node) else self._box(node, room)

    def _pieces(self, node: Expr, room: float) -> list[_Box]:
        """The parts between which a line may end."""
        match node:
            case Sum((first, *rest)):
                return [self._box(first, room), *(self._signed(term, room - 2.5) for term in rest)]
            case Comparison(left, relation, right):
                head, *tail = self._pieces(right, room - 2.5)
                sign = _Box(_RELATIONS.get(relation, relation), 1.4)
                return [*self._pieces(left, room), sign + _grouped(head), *tail]
            case Logic(connective, operands) if operands:
                first_box, *others = (
                    _fenced(self._box(part, room - 5))
                    if isinstance(part, Logic)
                    else self._box(part, room - 3)
                    for part in operands
                )
                return [first_box, *(self._word(f"math.{connective}") + box for box in others)]
        return [self._box(node, room)]

    def _signed(self, term: Expr, room: float) -> _Box:
        match term:
            case Negative(operand):
                return _Box("-", 1.25) + self._factor(operand, room)
            case Number(value) if value < 0:
                return _Box("-", 1.25) + _number(-value)
        return _Box("+", 1.25) + self._factor(term, room)

    def _box(self, node: Expr, room: float) -> _Box:
        room = max(room, _NARROWEST)
        match node:
            case Number(value):
                return _number(value)
            case Symbol(name):
                return _Box(latex_name(name), name_width(name))
            case Logic(connective, ()):
                return self._word("math.always" if connective == "and" else "math.never")
            case Sum() | Comparison() | Logic():
                return _stacked(self._pieces(node, room), room)
            case Negative(operand):
                box = self._factor(operand, room - 1)
                return _Box(f"-{box.latex}", box.width + 0.8, box.tall)
            case Product(factors):
                return self._product(factors, room)
            case Quotient(numerator, denominator):
                return _fraction(self._box(numerator, room - 1), self._box(denominator, room - 1))
            case Power(base, exponent):
                return self._power(base, exponent, room)
            case Call(function, arguments):
                return self._call(function, arguments, room)
            case Apply(function, arguments):
                return _Box(latex_name(function), name_width(function)) + self._arguments(arguments, room)
        raise TypeError(f"cannot typeset {node}")

    def _product(self, factors: Sequence[Expr], room: float) -> _Box:
        boxes = [self._factor(factor, room - 2) for factor in factors]
        for k in range(len(boxes) - 1, 0, -1):
            before, after = boxes[k - 1].latex, boxes[k].latex
            # Side by side, 2 and 3 would read as 23, and 2 and a fraction as a mixed number.
            if after[0].isdigit() or (after.startswith(r"\frac") and isinstance(factors[k - 1], Number)):
                boxes[k - 1] += _Box(r"\cdot", 0.7)
            elif r"\mathit" in before + after or isinstance(factors[k], Call):
                boxes[k - 1] += _Box(r"\,", 0.2)
        return _stacked(boxes, room, r"\times")

    def _power(self, base: Expr, exponent: Expr, room: float) -> _Box:
        below, above = self._box(base, room - 2), self._box(exponent, room)
        bare = isinstance(base, Symbol) or below.latex.replace(".", "").isdigit()
        below = below if bare and "^" not in below.latex else _fenced(below)
        return _Box(f"{below.latex}^{{{above.latex}}}", below.width + 0.8 * above.width, below.tall)

    def _arguments(self, arguments: Sequence[Expr], room: float) -> _Box:
        *first, last = (self._box(argument, room - 4) for argument in arguments)
        return _fenced(_stacked([*(box + _Box(",", 0.5) for box in first), last], room - 3))

    def _call(self, function: str, arguments: Sequence[Expr], room: float) -> _Box:
        if not arguments:
            return _Box(latex_name(function), 0.6)
        if function == "sqrt":
            inner = self._box(arguments[0], room - 1.5)
            return _Box(rf"\sqrt{{{inner.latex}}}", inner.width + 1.1, inner.tall)
        if function in _FENCES:
            return _fenced(self._box(arguments[0], room - 1.5), *_FENCES[function])
        if function == "piecewise":
            values = [self._box(value, room / 2) for value in arguments[::2]]
            tests = [self._word("math.if") + self._box(test, room / 2) for test in arguments[1::2]]
            tests.append(self._word("math.otherwise"))
            body = r" \\ ".join(f"{v.latex} & {t.latex}" for v, t in zip(values, tests, strict=True))
            width = max(box.width for box in values) + max(box.width for box in tests) + 2
            return _Box(rf"\begin{{cases}} {body} \end{{cases}}", width, True)
        name = (
            r"\ln"
            if function == "log"
            else f"\\{function}"
            if function in _OPERATORS
            else rf"\mathrm{{{function}}}"
        )
        return _Box(name, 0.5 * len(function)) + self._arguments(arguments, room)


def symbol(name: str) -> Math:
    return Math(latex_name(name), name, name_width(name))
