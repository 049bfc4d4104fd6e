"""Tokens to syntax trees, by a reader's own lark grammar."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from ecoepi.formats.common.lexemes import Lexeme, too_long
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place


@dataclass(frozen=True)
class Node:
    rule: str
    parts: list[SyntaxPart]


# None stands for an optional part that is absent.
SyntaxPart = Node | Lexeme | None


class _NoLexer(Lexer):
    """Tokens are fed to the parser one by one."""

    def __init__(self, _: object) -> None: ...

    def lex(self, *_: object) -> Iterator[Token]:
        return iter(())


@cache
def grammar(file: str) -> Lark:
    text = (Path(__file__).parents[1] / file).read_text(encoding="utf-8")
    return Lark(text, parser="lalr", lexer=_NoLexer, maybe_placeholders=True)


def converted(tree: Tree[Token], fed: Sequence[Lexeme]) -> list[SyntaxPart]:
    """The syntax tree from lark's, built without recursion, since its depth has not been checked yet."""
    top: list[SyntaxPart] = []
    pending = [(tree, top)]
    while pending:
        source, target = pending.pop()
        for child in source.children:
            if isinstance(child, Tree):
                node = Node(str(child.data), [])
                pending.append((child, node.parts))
                target.append(node)
            else:
                target.append(None if child is None else fed[int(child)])
    return top


def formula(tokens: Sequence[Lexeme], file: str) -> SyntaxPart:
    """The syntax tree of one formula in another tool's grammar, whose terminals are the tokens' kinds."""
    if len(tokens) > limits.FORMULA_SIZE:
        raise too_long(tokens[0].place)
    parser: Any = grammar(file).parse_interactive("")
    for index, token in enumerate(tokens):
        try:
            parser.feed_token(Token(token.kind, str(index)))
        except UnexpectedToken:
            raise not_understood(token) from None
    try:
        return converted(parser.feed_eof(), tokens)[0]
    except UnexpectedToken:
        raise stops_short(tokens[-1]) from None


def not_understood(token: Lexeme) -> InputError:
    return InputError(
        "`{text}` is not understood here.",
        "Check for a missing or an extra sign, and write the formula out in plain operations.",
        token.place,
        text=token.typed[:60],
    )


def stops_short(last: Lexeme) -> InputError:
    return InputError("The formula stops short after `{last}`.", "Complete it.", last.place, last=last.typed)


def leaves(part: SyntaxPart) -> list[Lexeme]:
    found: list[Lexeme] = []
    pending = [part]
    while pending:
        match pending.pop():
            case Node(_, inner):
                pending.extend(reversed(inner))
            case Lexeme() as token:
                found.append(token)
    return found


def place_of(part: SyntaxPart) -> Place:
    return leaves(part)[0].place


def token(part: SyntaxPart) -> Lexeme:
    assert isinstance(part, Lexeme)
    return part


def items(part: SyntaxPart) -> list[SyntaxPart]:
    """The members of a list, without the commas."""
    assert isinstance(part, Node)
    return [item for item in part.parts if not is_a(item, "COMMA")]


def is_a(part: SyntaxPart, *kinds: str) -> bool:
    return part is not None and (part.kind if isinstance(part, Lexeme) else part.rule) in kinds
