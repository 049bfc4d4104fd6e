"""LaTeX's formulas to trees. What has two readings is refused."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise, takewhile
from typing import cast

from ecoepi.formats.common.conditions import piecewise
from ecoepi.formats.common.draft import check_count, unsupported
from ecoepi.formats.common.extent import too_deep
from ecoepi.formats.common.lexemes import Lexeme, check_separator, closing
from ecoepi.formats.common.names import BUILT_IN, two_readings
from ecoepi.formats.common.syntax import (
    Node,
    SyntaxPart,
    formula,
    is_a,
    items,
    leaves,
    not_understood,
    place_of,
    token,
)
from ecoepi.formats.latex.derivatives import derivative_in
from ecoepi.model import limits
from ecoepi.model.errors import InputError
from ecoepi.model.expr import (
    ONE,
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
from ecoepi.model.functions import NAMED, PERIODIC
from ecoepi.model.notation import to_text
from ecoepi.model.spelling import GREEK
from ecoepi.model.values import decimal

# With no value, and before a bracket, these are more likely functions than factors.
_FUNCTION_LETTERS = ("f", "g", "h", "F", "G", "H", "Phi", "O", "O_cal")
_FUNCTION_WORDS = (
    "Theta",
    "Heaviside",
    "heaviside",
    "sgn",
    "sign",
    "erf",
    "erfc",
    "sech",
    "logit",
    "round",
    "ceil",
)
_CONSTRUCTS = {
    **dict.fromkeys(("partial", "nabla", "∂"), "a partial derivative"),
    **dict.fromkeys(("sum", "prod"), "an indexed sum or product"),
    "int": "an integral",
}


def refusal(stray: Lexeme) -> InputError:
    if stray.text in _CONSTRUCTS:
        return unsupported(_CONSTRUCTS[stray.text], stray.place)
    if stray.text.startswith("_") and "+" in stray.text:
        return unsupported("a shifted index, as in a difference equation", stray.place)
    return not_understood(stray)


@dataclass(frozen=True)
class LatexFormulaReader:
    time: str = "t"
    states: Collection[str] = ()
    varying: Collection[str] = ()  # may be written with `(t)`
    functions: Mapping[str, int] = field(default_factory=dict)  # with the number of arguments
    declared: Collection[str] = ()  # those of `e` and `pi` that the document uses as names
    valued: Collection[str] = ()  # the names to which the document gives a number
    exponents: Collection[str] = ()  # the names that a population or a bracket is raised to
    circular: bool = False  # whether `pi` is the constant here. Elsewhere it is often a rate of recruitment
    commas: bool = False  # whether the document writes decimals with a comma
    fixed: bool = False  # a value or a start: it may hold `2e-3` and `X(0)`

    def quantity(self, tokens: Sequence[Lexeme]) -> Expr:
        for each in tokens:
            if each.kind == "STRAY":
                raise refusal(each)
        closing(list(tokens))
        primed = (t for t in tokens if t.text.endswith("_prime") and t.text[:-6] in self.states)
        if derivative := derivative_in(tokens) or next(primed, None):
            raise InputError(
                "A derivative cannot stand on the right side.", "Write out its formula.", derivative.place
            )
        return self._built(formula(tokens, "latex/latex.lark"), 0)

    def _built(self, part: SyntaxPart, depth: int) -> Expr:
        if depth > 2 * limits.DEPTH:
            raise too_deep(place_of(part))

        def built(inner: SyntaxPart) -> Expr:
            return self._built(inner, depth + 1)

        match part:
            case Lexeme(kind="NUMBER"):
                return self._number(part)
            case Lexeme(kind="NAME", text=name):
                if name in self.functions:
                    return self._applied(part, [Symbol(self.time)])
                constant = self.circular or (self.fixed and "pi" not in self.declared)
                return Call("pi", ()) if name == "pi" and constant else Symbol(name)
            case Node("sum" | "signed", parts):
                return _sum(parts, [built(each) for each in parts if not is_a(each, "SIGN")])
            case Node("term", parts):
                _check_bare_quotient(parts)
                return _term(parts, [built(each) for each in parts[::2]])
            case Node("factors", parts):
                factors = self._factors(parts, depth + 1)
                return Product(tuple(factors)) if len(factors) > 1 else factors[0]
            case Node("power", [base, _, exponent]):
                return self._raised(base, built(base), exponent, depth)
            case Node("bracket" | "argument", [_, inside, _]):
                return built(inside)
            case Node("fraction", [_, top, bottom]):
                return Quotient(built(top), built(bottom))
            case Node("root", [_, degree, inside]):
                return Power(built(inside), Quotient(ONE, built(degree)))
            case Node("cases", [first, *cases, _]):
                if any(len(items(case)) == 1 for case in cases[:-1]):
                    raise not_understood(token(first))
                parts = [part for case in cases for part in items(case)]
                given = [self._condition(p, depth + 1) if k % 2 else built(p) for k, p in enumerate(parts)]
                return piecewise(given, place_of(first))
            case Node("comparison", [_, sign, *_]):
                raise not_understood(token(sign))
        raise not_understood(leaves(part)[0])

    def _condition(self, part: SyntaxPart, depth: int) -> Expr:
        if depth > 2 * limits.DEPTH:
            raise too_deep(place_of(part))
        match part:
            case Node("bracket", [_, inside, _]):
                return self._condition(inside, depth + 1)
            case Node("condition" | "conjunction" as rule, operands):
                joined = tuple(self._condition(operand, depth + 1) for operand in operands)
                return Logic("or" if rule == "condition" else "and", joined)
            case Node("comparison", parts):
                sides = pairwise(self._built(side, depth + 1) for side in parts[::2])
                signs = (cast(Relation, token(sign).text) for sign in parts[1::2])
                links = [Comparison(a, sign, b) for (a, b), sign in zip(sides, signs, strict=True)]
                return links[0] if len(links) == 1 else Logic("and", tuple(links))
        raise not_understood(leaves(part)[0])

    def _number(self, number: Lexeme) -> Expr:
        digits, scientific, exponent = number.text.lower().partition("e")
        if scientific and not self.fixed:
            name = number.text[len(digits)]
            raise two_readings(
                number.text,
                rf"{digits} \times 10^{{{exponent}}}",
                f"{digits} {name} {exponent}",
                number.place,
            )
        check_separator(number, self.commas)
        return Number(decimal(number.text.replace(",", "."), number.place))

    def _raised(self, base: SyntaxPart, below: Expr, exponent: SyntaxPart, depth: int) -> Expr:
        above, inside = self._built(exponent, depth + 1), items(exponent)[1]
        index = is_a(inside, "bracket") and isinstance(above, Number | Symbol)
        if isinstance(base, Lexeme) and base.kind == "NUMBER" and base.text.endswith(".10"):
            whole = base.text[:-3]
            raise two_readings(f"{base.text}^n", rf"{whole} \cdot 10^n", f"{whole}.1^n", base.place)
        if isinstance(below, Symbol) and (above == ZERO or index or self._is_label(below.name, inside)):
            raise InputError(
                "This superscript may be a power, or a part of the name `{name}`.",
                "Make it a subscript if it is a part of the name.",
                place_of(exponent),
                name=below.name,
            )
        if isinstance(base, Lexeme) and base.text == "e":
            if "e" not in self.declared:
                return Call("exp", (above,))
            if not isinstance(above, Number):
                raise InputError(
                    "`e` is also a name in this model, so this power has two readings.",
                    r"Write `\exp(...)` for the exponential, or give the name another letter.",
                    base.place,
                )
        return Power(below, above)

    def _is_label(self, name: str, superscript: SyntaxPart) -> bool:
        """Whether the superscript is part of the name, as in `S^{in}`: nothing shows that it is a number."""
        marks = leaves(superscript)
        known = {*self.valued, self.time, *self.varying}
        if (
            name == "e"
            or name in self.valued
            or not all(mark.kind == "NAME" and mark.text.isalpha() for mark in marks)
        ):
            return False
        if all(mark.text in known or mark.text in GREEK.values() for mark in marks):
            return len(marks) == 1 and marks[0].text in self.states and name not in self.varying
        return len("".join(mark.text for mark in marks)) > 1 or marks[0].text not in self.exponents

    def _factors(self, parts: Sequence[SyntaxPart], depth: int) -> list[Expr]:
        """Factors side by side. A function, or a name that varies, takes the bracket after it."""
        factors: list[Expr] = []
        k = 0
        while k < len(parts):
            head, exponent = _unraised(parts[k])
            following, outer = _unraised(parts[k + 1]) if k + 1 < len(parts) else (None, None)
            value, used = None, 2
            if isinstance(head, Lexeme) and head.kind == "FUNCTION":
                if not is_a(following, "bracket", "argument"):
                    following, outer, used = self._bare_argument(head, parts[k + 1 :]), None, len(parts) - k
                value = self._call(head, following, depth)
            elif isinstance(head, Lexeme) and head.kind == "NAME" and is_a(following, "bracket"):
                value = self._with_bracket(head, following, depth)
            if value is None:
                if k:
                    _check_neighbours(parts[k - 1], parts[k])
                    self._check_timed(parts[k - 1], parts[k])
                turn = (
                    k == 1 and factors == [Number(Fraction(2))] and (self.fixed or "pi" not in self.declared)
                )
                value, used = (self._with_constant_pi() if turn else self)._built(parts[k], depth), 1
            else:
                for each in filter(None, (exponent, outer)):
                    value = self._raised(None, value, each, depth)
                if exponent and isinstance(value, Power) and value.exponent == Negative(ONE):
                    raise unsupported("an inverse function", place_of(exponent))
            factors.append(value)
            k += used
        return factors

    def _check_timed(self, left: SyntaxPart, right: SyntaxPart) -> None:
        """Refuses a time that follows a bracket, as in `(SI)(t - \\tau)`."""
        if is_a(left, "bracket") and is_a(right, "bracket") and leaves(right)[1].text == self.time:
            varying = next((each for each in leaves(left) if each.text in self.varying), None)
            if varying:
                raise unsupported(f"a delay, or the value of `{varying.text}` at another time", varying.place)

    def _bare_argument(self, function: Lexeme, rest: Sequence[SyntaxPart]) -> SyntaxPart:
        """The argument of a function without brackets, as in `\\ln x` and `\\cos \\omega t`."""
        last = leaves(rest[-1]) if rest else []
        angle = (
            function.text in PERIODIC
            and any(t.text == self.time for t in last)
            and not is_a(rest[-1], "bracket")
        )
        if not (len(rest) == 1 or angle) or any(is_a(part, "FUNCTION") for part in rest):
            raise _unclear_argument(function)
        return Node("argument", [function, Node("factors", list(rest)), function])

    def _call(self, function: Lexeme, bracket: SyntaxPart, depth: int) -> Expr:
        inner = self._with_constant_pi() if function.text in PERIODIC else self
        given = tuple(inner._built(part, depth + 1) for part in items(bracket)[1:-1])
        check_count(
            function, len(given), BUILT_IN[function.text] or min(max(len(given), 2), limits.ARGUMENTS)
        )
        return Call(NAMED[function.text], given)

    def _with_constant_pi(self) -> LatexFormulaReader:
        return replace(self, circular=True)

    def _applied(self, name: Lexeme, given: Sequence[Expr]) -> Expr:
        check_count(name, len(given), self.functions[name.text])
        return Apply(name.text, tuple(given))

    def _with_bracket(self, name: Lexeme, bracket: SyntaxPart, depth: int) -> Expr | None:
        """The name applied to the bracket after it. None where the bracket is a factor."""
        parts = items(bracket)[1:-1]
        inside = [t for part in parts for t in leaves(part)]
        if name.text in self.functions:
            return self._applied(name, [self._built(part, depth + 1) for part in parts])
        if name.text in self.varying and len(parts) == 1:
            if len(inside) == 1 and inside[0].text == self.time:
                return Symbol(name.text)
            if len(inside) == 1 and inside[0].text == "0" and self.fixed and name.text in self.states:
                return Symbol(f"{name.text}(0)")
            before_functions = takewhile(lambda t: t.kind != "FUNCTION", inside)
            if any(t.text == self.time for t in before_functions):
                raise unsupported(f"a delay, or the value of `{name.text}` at another time", name.place)
        if len(parts) > 1 or is_a(parts[0], "NAME") or self._looks_applied(name.text, parts[0]):
            raise InputError(
                "`{name}` is used as a function, but the document gives no formula for it.",
                "Add `{name}({first}) = ...` beside the equations. For a product, write `\\cdot`.",
                name.place,
                name=name.typed,
                first=next((t.typed for t in inside if t.kind == "NAME"), "x"),
            )
        return None

    def _looks_applied(self, name: str, inside: SyntaxPart) -> bool:
        """Whether the name seems to be a function, as in `g(x/y)`, `u(t - \\tau)` and `\\Theta(x - K)`."""
        if name in self.valued or name in self.varying or self.fixed:
            return False
        if is_a(inside, "sum"):
            return leaves(inside)[0].text == self.time or name in _FUNCTION_WORDS
        return name in _FUNCTION_LETTERS or name in _FUNCTION_WORDS


def _unclear_argument(function: Lexeme) -> InputError:
    return InputError(
        "It is not clear what `{name}` applies to.",
        "Put its argument in brackets.",
        function.place,
        name=function.typed,
    )


def _check_bare_quotient(parts: Sequence[SyntaxPart]) -> None:
    """Refuses a quotient after a function without brackets, as in `\\cos 2\\pi t/365`."""
    for left, sign in zip(parts[::2], parts[1::2], strict=False):
        left = items(left)[-1] if is_a(left, "signed") else left
        factors = [_unraised(each)[0] for each in items(left)] if is_a(left, "factors") else []
        for function, following in pairwise(factors if is_a(sign, "OVER") else ()):
            if is_a(function, "FUNCTION") and not is_a(following, "bracket", "argument"):
                raise _unclear_argument(token(function))


def _unraised(part: SyntaxPart) -> tuple[SyntaxPart, SyntaxPart]:
    return (part.parts[0], part.parts[2]) if isinstance(part, Node) and part.rule == "power" else (part, None)


def _check_neighbours(left: SyntaxPart, right: SyntaxPart) -> None:
    tokens = leaves(right)
    numeric = all(each.kind != "NAME" for each in tokens)
    number = is_a(_unraised(right)[0], "NUMBER") and not is_a(left, "bracket", "fraction")
    label = is_a(right, "bracket") and len(tokens) == 3 and numeric
    if number or label or (is_a(left, "NUMBER") and is_a(right, "fraction") and numeric):
        raise InputError(
            "This number follows a factor with no sign between them.",
            r"Write `\cdot` for a product, braces around a long subscript or power, and `\tag` for a label.",
            tokens[0].place,
        )


def _sum(parts: Sequence[SyntaxPart], terms: list[Expr]) -> Expr:
    k = 0
    for part in parts:
        if not is_a(part, "SIGN"):
            k += 1
        elif token(part).text == "-":
            terms[k] = Negative(terms[k])
    return Sum(tuple(terms)) if len(terms) > 1 else terms[0]


def _term(parts: Sequence[SyntaxPart], operands: list[Expr]) -> Expr:
    def product() -> Expr:
        return Product(tuple(factors)) if len(factors) > 1 else factors[0]

    def spread(part: SyntaxPart, operand: Expr) -> list[Expr]:
        return list(operand.factors) if is_a(part, "factors") and isinstance(operand, Product) else [operand]

    factors = spread(parts[0], operands[0])
    for sign, part, operand in zip(parts[1::2], parts[2::2], operands[1:], strict=True):
        first, *others = spread(part, operand)
        if is_a(sign, "TIMES"):
            factors += [first, *others]
        elif is_a(part, "signed"):
            raise not_understood(leaves(part)[0])
        elif others:
            a, b, c = (to_text(Product(each), " ") for each in (tuple(factors), (first,), tuple(others)))
            raise two_readings(f"{a}/{b} {c}", f"({a}/{b}) {c}", f"{a}/({b} {c})", place_of(sign))
        else:
            factors = [Quotient(product(), operand)]
    return product()
