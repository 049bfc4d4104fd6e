"""Formulas in the notation of other programs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import reduce

from ecoepi.formats.common.lexemes import prose
from ecoepi.formats.common.queues import CAUTION, is_queued
from ecoepi.formats.common.reshaping import transformed
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Call, Comparison, Expr, Logic, Negative, Number, Sum, Symbol
from ecoepi.model.functions import UNARY, Language, spelling
from ecoepi.model.model import Model
from ecoepi.model.notation import to_text

# A template for each function, relation and connective that differs from the model language's own.
Dialect = Mapping[str, str]


def unary_templates(language: Language, prefix: str = "") -> Dialect:
    """Templates for the built-in functions of one argument that have another name in that language."""
    names = {function: prefix + spelling(function, language) for function in UNARY}
    return {function: name + "({0})" for function, name in names.items() if name != function}


def spelt(expr: Expr, dialect: Dialect) -> str:
    """The formula as text in the dialect, whose templates bring their own brackets.

    The user's functions must have been written out.
    """

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Number) and len(to_text(node)) > 24:
            return Symbol(f"({digits(node)})")
        if not isinstance(node, Call | Comparison | Logic):
            return None
        parts = [to_text(visit(child)) for child in node.children]
        match node:
            case Comparison(_, relation, _):
                return Symbol(dialect.get(relation, f"(({{0}}) {relation} ({{1}}))").format(*parts))
            case Logic(connective, ()):
                return Symbol("(1 > 0)" if connective == "and" else "(0 > 1)")
            case Logic(word, _) | Call("min" | "max" as word, _):
                return Symbol(reduce(dialect.get(word, f"{word}({{0}}, {{1}})").format, parts))
            case Call("piecewise", _):
                text = parts[-1]
                for value, condition in reversed(list(zip(parts[:-1:2], parts[1::2], strict=True))):
                    text = dialect["piecewise"].format(condition, value, text)
                return Symbol(text)
            case Call(function, _) if function in dialect:
                return Symbol(dialect[function].format(*parts))
        return None

    return to_text(transformed(expr, rule))


def digits(constant: Expr) -> str:
    return repr(approximate(constant)).removesuffix(".0")


def margin(condition: Expr, place: Place | None) -> Expr:
    """A quantity that rises through zero as the condition turns true."""
    match condition:
        case Comparison(left, ">" | ">=", right) | Comparison(right, "<" | "<=", left):
            return Sum((left, Negative(right)))
        case Logic(connective, operands) if operands:
            margins = tuple(margin(operand, place) for operand in operands)
            return Call("min" if connective == "and" else "max", margins) if margins[1:] else margins[0]
    raise InputError(
        "This pulse has a condition that the chosen format cannot watch.", "Write it with `<` or `>`.", place
    )


def heading(model: Model, changes: Mapping[str, str]) -> Iterator[str]:
    """The lines of a file's first comment."""
    yield from filter(None, map(remark, (model.title or model.name, model.source)))
    yield from (f"{old} is called {new} here." for old, new in changes.items())
    yield from [CAUTION] * is_queued(model)


def remark(text: str) -> str:
    """Text that stays inside a comment: one short line, that no backslash continues."""
    return prose(text).replace("\\", "/")[:200]
