"""Trees as LaTeX. What is wider than a line is broken between terms, inside brackets and fractions too."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf

from ecoepi.model.arithmetic import multiply
from ecoepi.model.expr import (
    ONE,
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
from ecoepi.model.functions import SMOOTH, spelling
from ecoepi.model.notation import decimal_text, to_text
from ecoepi.present.document import Math, Numeral
from ecoepi.present.symbols import latex_name, name_width
from ecoepi.present.wording import Words

LINE = 40.0  # em
_NARROWEST = 16.0

_RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
_OPERATORS = {function: spelling(function, "latex") for function in (*SMOOTH, "min", "max")}
_WORD = re.compile(rf"\\(mathrm|{'|'.join(_OPERATORS.values())})\b")
_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor ")}


@dataclass(frozen=True)
class _Box:
    latex: str
    width: float
    tall: bool = False

    def __add__(self, other: _Box) -> _Box:
        return _Box(f"{self.latex} {other.latex}", self.width + other.width, self.tall or other.tall)


_THIN = _Box(r"\,", 0.2)


def _fenced(box: _Box, left: str = "(", right: str = ")") -> _Box:
    if box.tall or left != "(":
        return _Box(rf"\left{left}{_grouped(box).latex}\right{right}", box.width + 1.5, box.tall)
    return _Box(f"({_grouped(box).latex})", box.width + 0.8)


def _grouped(box: _Box) -> _Box:
    """The box with braces where they keep a leading minus close to its operand."""
    return replace(box, latex=f"{{{box.latex}}}") if box.latex.startswith("-") else box


def _led(lead: _Box, pieces: Sequence[_Box]) -> list[_Box]:
    return [lead + _grouped(pieces[0]), *pieces[1:]]


def _times(before: _Box, after: _Box, factor_before: Expr) -> _Box:
    """`before`, with what must stand between it and the next factor."""
    # Side by side, 2 and 3 would read as 23, and 2 and a fraction as a mixed number.
    if after.latex[0].isdigit() or (after.latex.startswith(r"\frac") and isinstance(factor_before, Number)):
        return before + _Box(r"\cdot", 0.7)
    if isinstance(factor_before, Symbol) and latex_name(factor_before.name).startswith(r"\mathrm"):
        return before + _THIN
    return before + _THIN if _WORD.match(after.latex) else before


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
    return _Box(stack([line.latex for line in lines]), max(line.width for line in lines), True)


def stack(lines: Sequence[str]) -> str:
    return r"\begin{aligned} & " + r" \\ & ".join(lines) + r" \end{aligned}"


def lines_of(latex: str) -> list[str]:
    """The lines that `stack` joined, if the whole formula is such a stack."""
    whole = re.fullmatch(r"\\begin\{aligned\} & (.*) \\end\{aligned\}", latex)
    if not whole:
        return [latex]
    lines, depth = [""], 0
    for piece in re.split(r"(\\begin|\\end| \\\\ & )", whole[1]):
        depth += (piece == r"\begin") - (piece == r"\end")
        if depth < 0:
            return [latex]
        if piece == r" \\ & " and not depth:
            lines.append("")
        else:
            lines[-1] += piece
    return lines


def short_decimal(value: Fraction) -> str | None:
    """The exact decimal, with an exponent in place of many final zeros."""
    decimal = decimal_text(value)
    if not decimal or not decimal.endswith("000000"):
        return decimal
    digits = decimal.lstrip("-")
    return f"{'-' * (value < 0)}{digits[0]}.{digits[1:]}".rstrip("0").rstrip(".") + f"e{len(digits) - 1}"


def _number(value: Fraction) -> _Box:
    if value < 0:
        return _Box("-", 0.8) + _number(-value)
    decimal = short_decimal(value)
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
    """Writes trees as LaTeX in one language, since conditions hold words such as "or" and "if"."""

    def __init__(self, say: Words) -> None:
        self._say = say
        self._boxes: dict[tuple[Expr, float], _Box] = {}  # a part is measured again by each that holds it

    def math(self, expr: Expr, room: float = LINE) -> Math:
        box = self._box(expr, room)
        return Math(self._decimals(box.latex), self._say.decimals(to_text(expr, " ")), box.width)

    def equation(self, left: Math, right: Expr, room: float = LINE, relation: str = "=") -> Math:
        head = _Box(f"{left.latex} {_RELATIONS.get(relation, relation)}", (left.width or 2) + 1.4)
        box = _stacked(_led(head, self._pieces(right, room - head.width)), room)
        text = self._say.decimals(to_text(right, " "))
        return Math(self._decimals(box.latex), f"{left.plain} {relation} {text}", box.width)

    def matrix(self, left: Math, rows: Sequence[Sequence[Expr]]) -> Math:
        cells = [[self._box(entry, inf) for entry in row] for row in rows]
        body = r" \\ ".join(" & ".join(cell.latex for cell in row) for row in cells)
        width = sum(max(cell.width for cell in column) + 1 for column in zip(*cells, strict=True))
        text = "".join(f"\n  [{', '.join(to_text(entry, ' ') for entry in row)}]" for row in rows)
        latex = rf"{left.latex} = \begin{{bmatrix}} {body} \end{{bmatrix}}"
        return Math(
            self._decimals(latex), f"{left.plain} ={self._say.decimals(text)}", left.width + width + 2.5
        )

    def _decimals(self, latex: str) -> str:
        """The text with the language's decimal mark. Braces keep TeX from spacing a comma as in a list."""
        return latex if self._say.decimal == "." else latex.replace(".", f"{{{self._say.decimal}}}")

    def _word(self, key: str) -> _Box:
        word = self._say.plain(key)
        return _Box(rf"\text{{ {word} }}", 0.5 * len(word) + 0.7)

    def _factor(self, node: Expr, room: float) -> _Box:
        return _fenced(self._box(node, room - 1.5)) if _is_signed(node) else self._box(node, room)

    def _pieces(self, node: Expr, room: float) -> list[_Box]:
        """The parts between which a line may end."""
        match node:
            case Sum((first, *rest)):
                later = (piece for term in rest for piece in self._signed(term, room - 2.5))
                return [*self._pieces(first, room), *later]
            case Product(factors) if self._runs_on(node, room):
                return self._opened(factors, room)
            case Negative(operand) if self._runs_on(node, room):
                return _led(_Box("-", 0.8), self._opened([operand], room))
            case Comparison(left, relation, right):
                sign = _Box(_RELATIONS.get(relation, relation), 1.4)
                return [*self._pieces(left, room), *_led(sign, self._pieces(right, room - 2.5))]
            case Logic(connective, operands) if operands:
                first_box, *others = (
                    _fenced(self._box(part, room - 5))
                    if isinstance(part, Logic)
                    else self._box(part, room - 3)
                    for part in operands
                )
                return [first_box, *(self._word(f"math.{connective}") + box for box in others)]
        return [self._box(node, room)]

    def _signed(self, term: Expr, room: float) -> list[_Box]:
        sign = "+"
        match term:
            case Negative(operand):
                sign, term = "-", operand
            case Number(value) if value < 0:
                sign, term = "-", Number(-value)
        pieces = self._opened([term], room) if self._runs_on(term, room) else [self._factor(term, room)]
        return _led(_Box(sign, 1.25), pieces)

    def _runs_on(self, node: Expr, room: float) -> bool:
        """A long term without fractions runs on like text, its brackets closing on a later line."""
        if room == inf or not any(isinstance(part, Sum) for part in node.walk()):
            return False
        whole = self._box(node, inf)
        return not whole.tall and whole.width > max(room, _NARROWEST) / 2

    def _opened(self, factors: Sequence[Expr], room: float) -> list[_Box]:
        pieces: list[_Box] = []
        for k, factor in enumerate(factors):
            inner = self._pieces(factor, room)
            if _is_signed(factor):
                inner = _led(_Box("(", 0.4), inner)
                inner[-1] += _Box(")", 0.4)
            pieces = (
                [*pieces[:-1], *_led(_times(pieces[-1], inner[0], factors[k - 1]), inner)] if k else inner
            )
        return pieces

    def _box(self, node: Expr, room: float) -> _Box:
        key = node, max(room, _NARROWEST)
        if key not in self._boxes:
            self._boxes[key] = self._new_box(*key)
        return self._boxes[key]

    def _new_box(self, node: Expr, room: float) -> _Box:
        match node:
            case Number(value):
                return _number(value)
            case Symbol(name):
                return _Box(latex_name(name), name_width(name))
            case Logic(connective, ()):
                return self._word("math.always" if connective == "and" else "math.never")
            case Sum() | Comparison() | Logic():
                return _stacked(self._pieces(node, room), room)
            case Product() | Negative() if self._runs_on(node, room):
                return _stacked(self._pieces(node, room), room)
            case Negative(operand):
                box = self._factor(operand, room - 1)
                return _Box(f"-{box.latex}", box.width + 0.8, box.tall)
            case Product((*others, Quotient(top, bottom))) if (
                top == ONE and others
            ):  # as derivatives leave it
                return self._box(Quotient(multiply(*others), bottom), room)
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
        for k, factor in enumerate(factors[:-1]):
            boxes[k] = _times(boxes[k], boxes[k + 1], factor)
        return _stacked(boxes, room, r"\times")

    def _power(self, base: Expr, exponent: Expr, room: float) -> _Box:
        below, above = self._box(base, room - 2), self._box(exponent, room)
        bare = isinstance(base, Symbol) or below.latex.replace(".", "").isdigit()
        below = below if bare and not re.search(r"\^|'_", below.latex) else _fenced(below)
        return _Box(f"{below.latex}^{{{above.latex}}}", below.width + 0.8 * above.width, below.tall)

    def _arguments(self, arguments: Sequence[Expr], room: float) -> _Box:
        *first, last = (self._box(argument, room - 4) for argument in arguments)
        numbers = [Numeral(box.latex) for box in (*first, last) if re.search(r"^\d|\.", box.latex)]
        comma = self._say.comma(*numbers).strip()
        return _fenced(_stacked([*(box + _Box(comma, 0.5) for box in first), last], room - 3))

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
        name = f"\\{_OPERATORS[function]}" if function in _OPERATORS else rf"\mathrm{{{function}}}"
        return _Box(name, 0.5 * len(function)) + self._arguments(arguments, room)


def symbol(name: str) -> Math:
    return Math(latex_name(name), name, name_width(name))
