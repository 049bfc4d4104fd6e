"""Syntax trees to expression trees, in the user's own order. What has two readings is refused here."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import cast

from ecoepi.formats.common.extent import Extent, too_deep
from ecoepi.formats.common.lexemes import Lexeme, typed
from ecoepi.formats.common.names import BUILT_IN, two_readings
from ecoepi.formats.common.syntax import Node, SyntaxPart, is_a, items, leaves, place_of, token
from ecoepi.formats.eco.scope import Scope
from ecoepi.model import limits
from ecoepi.model.errors import InputError
from ecoepi.model.expr import (
    ZERO,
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
    Relation,
    Sum,
    Symbol,
)
from ecoepi.model.functions import NAMED
from ecoepi.model.notation import is_decay, to_text
from ecoepi.model.values import decimal, unknown

# Such as `(2)`, `(3.1)`, `(3-1)`, ` (2a)` or `[12]`, at the end of a line.
_LABEL = re.compile(r"(?:[(\[][1-9]\d*(?:[.-][1-9]\d*)?|(?<=\s)\([1-9][\d.]*[a-h])[)\]](?=[\s,.;]*(?:#|$))")


def arguments(part: SyntaxPart, count: int | None) -> list[SyntaxPart]:
    """The members of a bracketed list, where none of its commas can be a decimal comma."""
    assert isinstance(part, Node)
    commas = [(k, token(part.parts[k]), leaves(part.parts[k + 1])[0]) for k in range(1, len(part.parts), 2)]
    fits = len(commas) + 1 == count if count else len(commas) == 1
    for k, comma, after in commas:
        before = leaves(part.parts[k - 1])[-1]
        digits = before.text.isdigit() and after.kind == "NUMBER" and "." not in after.text
        joined = digits and comma.text == "," and comma.tight and after.tight and after.text != "0"
        if joined and (not fits or after.text[0] == "0" or not all(other.tight for _, _, other in commas)):
            raise InputError(
                "`{left},{right}` has two readings: one decimal number, or two numbers.",
                "Write `{left}.{right}` for one number, or `{left}, {right}` for two.",
                before.place,
                left=before.text,
                right=after.text,
            )
    return items(part)


def population(part: SyntaxPart, scope: Scope) -> str:
    if not isinstance(part, Lexeme) or part.text not in scope.states:
        raise unknown("population", _shown(part), scope.states, place_of(part))
    return part.text


def point(part: SyntaxPart, scope: Scope) -> str:
    if token(part).text not in scope.points:
        raise unknown("point", token(part).text, scope.points, place_of(part))
    return token(part).text


def _shown(*parts: SyntaxPart) -> str:
    tokens = [leaf for part in parts for leaf in leaves(part)]
    # The factors of a word such as `XY` share its place.
    if any(leaf.letters and leaf.text != "".join(leaf.letters) for leaf in (tokens[0], tokens[-1])):
        text = "".join(" " * (not leaf.tight) + leaf.text for leaf in tokens).strip()
    else:
        text = tokens[0].text if len(tokens) == 1 else typed(tokens)
    return text if len(text) <= 60 else f"{text[:28]} ... {text[-28:]}"


class Builder:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def quantity(self, part: SyntaxPart) -> Expr:
        return self._checked(self._quantity(part, 0), part)

    def condition(self, part: SyntaxPart) -> Expr:
        return self._checked(self._condition(part, 0), part)

    def _checked(self, expr: Expr, part: SyntaxPart) -> Expr:
        Extent({}).check(expr, place_of(part))
        return expr

    def _inner(self, part: SyntaxPart, depth: int) -> SyntaxPart:
        """The part without the brackets around it."""
        if depth > limits.DEPTH:
            raise too_deep(place_of(part))
        while isinstance(part, Node) and part.rule == "group":
            if len(items(part.parts[1])) > 1:
                arguments(part.parts[1], 1)
                raise InputError(
                    "These brackets hold a list, but no function comes before them.",
                    "Remove the comma, or define the function on a line such as `f(u, a) = a u`.",
                    place_of(part),
                )
            (part,) = items(part.parts[1])
        return part

    def _condition(self, part: SyntaxPart, depth: int) -> Expr:
        match part := self._inner(part, depth):
            case Node("condition" | "conjunction" as rule, operands):
                joined = tuple(self._condition(operand, depth + 1) for operand in operands)
                return Logic("or" if rule == "condition" else "and", joined)
            case Node("comparison", parts):
                sides = [self._quantity(side, depth + 1) for side in parts[::2]]
                if len(sides) > 2 and any(token(sign).text == "!=" for sign in parts[1::2]):
                    raise InputError(
                        "`!=` cannot stand in a chain.", "Join conditions with `and`.", place_of(part)
                    )
                signs = ["=" if is_a(sign, "EQUALS") else token(sign).text for sign in parts[1::2]]
                links = tuple(
                    Comparison(left, cast(Relation, sign), right)
                    for (left, right), sign in zip(pairwise(sides), signs, strict=True)
                )
                return links[0] if len(links) == 1 else Logic("and", links)
        raise InputError(
            "`{text}` is a quantity, but a condition is needed here.",
            "Compare it with something, as in `x > 0`.",
            place_of(part),
            text=_shown(part),
        )

    def _quantity(self, part: SyntaxPart, depth: int) -> Expr:
        match part := self._inner(part, depth):
            case Lexeme(kind="NUMBER"):
                return self._number(part)
            case Lexeme(text=name):
                if name in self.scope.values:
                    return Symbol(name)
                if name in self.scope.functions:
                    return Apply(name, (Symbol(self.scope.time),))
                return Call("pi", ()) if name == "pi" else Symbol(name)
            case Node("sum" | "signed", parts):
                return self._sum(parts, depth + 1)
            case Node("term", parts):
                return self._term(parts, depth + 1)
            case Node("power", [base, _, exponent]):
                raised = self._quantity(exponent, depth + 1)
                if self._is_euler(base):
                    return Call("exp", (raised,))
                self._check_power(base, exponent, raised)
                return Power(self._quantity(base, depth + 1), raised)
            case Node("coordinate", [name, coordinate]):
                return Symbol(f"{point(name, self.scope)}.{population(coordinate, self.scope)}")
            case Node("call", [name, _, inside, _]):
                return self._call(token(name), inside, depth + 1)
        raise InputError(
            "`{text}` is a condition, but a quantity is needed here.",
            "To switch a term on and off, write `piecewise(value, condition, otherwise)`.",
            place_of(part),
            text=_shown(part),
        )

    def _check_power(self, base: SyntaxPart, exponent: SyntaxPart, raised: Expr) -> None:
        if not isinstance(base, Lexeme) or base.kind != "NAME":
            return
        bare_zero = raised == ZERO and (is_a(exponent, "NUMBER") or leaves(exponent)[1].typed == "⁰")
        if bare_zero and self.scope.declares(f"{base.text}0"):
            raise two_readings(f"{base.text}^0", f"{base.text}0", "1", base.place)
        # An efficiency `e` often stands beside a decay.
        if base.text == "e" and is_decay(raised):
            above = to_text(raised)[:60]
            raise two_readings(f"e^({above})", f"exp({above})", f"(e)^({above})", base.place)

    def _is_euler(self, base: SyntaxPart) -> bool:
        return isinstance(base, Lexeme) and base.text == "e" and not self.scope.declares("e")

    def _number(self, number: Lexeme) -> Expr:
        if not number.text.isascii():
            return Number(Fraction(unicodedata.numeric(number.text)).limit_denominator(10))
        digits = number.text.lower().partition("e")[0]
        if (name := number.text[len(digits) :]) in self.scope.values:
            raise two_readings(number.text, f"{digits}*10^{name[1:]}", f"{digits} {name}", number.place)
        return Number(decimal(number.text, number.place))

    def _sum(self, parts: Sequence[SyntaxPart], depth: int) -> Expr:
        terms: list[Expr] = []
        minuses = 0
        for part in parts:
            if is_a(part, "SIGN"):
                minuses += token(part).text == "-"
                if minuses == 2 and token(part).tight:
                    raise two_readings("--", "-", "+", place_of(part))
                continue
            term = self._quantity(part, depth)
            for _ in range(minuses):
                term = Negative(term)
            terms.append(term)
            minuses = 0
        return Sum(tuple(terms)) if len(terms) > 1 else terms[0]

    def _term(self, parts: Sequence[SyntaxPart], depth: int) -> Expr:
        def product() -> Expr:
            return Product(tuple(factors)) if len(factors) > 1 else factors[0]

        factors = [self._quantity(parts[0], depth)]
        for k, (before, part) in enumerate(pairwise(parts), 1):
            if is_a(part, "OVER", "TIMES"):
                self._check_exponent_ends(before, token(part), parts[k + 1])
            elif is_a(before, "OVER"):
                factors = [Quotient(product(), self._quantity(part, depth))]
            else:
                if not is_a(before, "TIMES"):
                    self._check_neighbours(parts, k)
                factors.append(self._quantity(part, depth))
        return product()

    def _check_exponent_ends(self, left: SyntaxPart, sign: Lexeme, right: SyntaxPart) -> None:
        """Refuses an exponent whose end is unclear, as in `x^1/2` and `e^-t/tau`."""
        match left:
            case Node("power", [base, _, exponent]) if not is_a(leaves(exponent)[-1], "CLOSE"):
                root = sign.kind == "OVER" and [t.text for t in leaves(exponent) if t.kind != "SIGN"] == ["1"]
                if root or (self._is_euler(base) and is_a(exponent, "signed") and sign.tight):
                    a, b, c = _shown(base), _shown(exponent), sign.text + _shown(right)
                    raise two_readings(f"{a}^{b}{c}", f"{a}^({b}{c})", f"{a}^({b}){c}", place_of(left))

    def _check_neighbours(self, parts: Sequence[SyntaxPart], k: int) -> None:
        """Refuses two factors with no sign between them, where they have another reading."""
        left, right = parts[k - 1], parts[k]
        first = right if isinstance(right, Lexeme) else leaves(right)[0]
        if first.kind == "OPEN" and (label := _LABEL.match(first.line.text, first.start)):
            raise InputError(
                "`{text}` may be the number of an equation or a source, or a factor.",
                "Delete it or put it after a `#`. For a product, put `*` before it.",
                first.place,
                text=label[0][:60],
            )
        if k > 1 and is_a(parts[k - 2], "OVER"):
            a, b, c = _shown(*parts[: k - 2]), _shown(left), _shown(right)
            raise two_readings(f"{a}/{b} {c}", f"({a}/{b}) {c}", f"{a}/({b} {c})", place_of(parts[k - 2]))
        if first.kind == "NUMBER":
            lowered_or_raised = is_a(left, "NAME") and is_a(right, "NUMBER") and len(first.text) == 1
            if is_a(left, "NUMBER") or first.tight or lowered_or_raised:  # a paste gives `x 2` for `x²`
                raise InputError(
                    "The number `{number}` follows `{left}` with no sign between them.",
                    "Write `*` for a product or `^` for a power. Write a large number without separators.",
                    first.place,
                    number=first.text,
                    left=_shown(left),
                )
        match left:
            case Node("power", [base, _, exponent]) if not is_a(leaves(exponent)[-1], "CLOSE"):
                whole = is_a(leaves(exponent)[-1], "NUMBER") and not is_a(base, "NUMBER")
                exponential = isinstance(base, Lexeme) and base.text == "e"
                runs_on = first.tight and (exponential or (first.kind != "OPEN" and not whole))
                if runs_on or (exponential and is_a(exponent, "signed")):
                    a, b, c = _shown(base), _shown(exponent), _shown(right)
                    raise two_readings(f"{a}^{b} {c}", f"{a}^({b}) {c}", f"{a}^({b} {c})", place_of(exponent))

    def _call(self, name: Lexeme, inside: SyntaxPart, depth: int) -> Expr:
        own = self.scope.functions.get(name.text)
        count = len(own) if own else BUILT_IN.get(name.text, 1)
        switch = not own and name.text == "piecewise"
        given = len(items(inside))
        if given > limits.ARGUMENTS:
            raise limits.past_limit("arguments of a function", limits.ARGUMENTS, name.place)
        parts = arguments(inside, given if switch and given % 2 else count)
        if switch and (given < 3 or given % 2 == 0):
            raise InputError(
                "`piecewise` takes each value before its condition, and ends with the value otherwise.",
                "Write it like `piecewise(a, x < 1, b, x < 2, c)`.",
                name.place,
            )
        if given != count if count else given < 2:
            raise InputError(
                "`{name}` is given {given} argument(s), but takes {count}.",
                "Write it like `{name}({example})`.",
                name.place,
                name=name.text,
                given=given,
                count=count or "2 or more",
                example=", ".join(own or "xy"[: count or 2]),
            )
        built = tuple(
            (self._condition if switch and k % 2 else self._quantity)(part, depth)
            for k, part in enumerate(parts)
        )
        return Apply(name.text, built) if own else Call(NAMED.get(name.text, name.text), built)
