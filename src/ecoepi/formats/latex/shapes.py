"""The outline of a row of tokens, by which its form is told."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ecoepi.formats.common.lexemes import Lexeme

_OPENING, _CLOSING = ("OPEN", "BEGIN", "CASES"), ("CLOSE", "END", "ENDCASES")
_SHAPES = {"NAME": "w", "NUMBER": "n", "FRAC": "F", "FUNCTION": "f", "RELATION": "<"}
_AS_TYPED = ("OPEN", "CLOSE", "BEGIN", "END", "COMMA", "SIGN", "TIMES", "OVER", "RAISED", "EQUALS")


def shape(tokens: Sequence[Lexeme]) -> str:
    """One character a token, so that forms can be told by patterns."""
    return "".join(
        t.text
        if (t.kind, t.text) in (("NAME", "d"), ("NUMBER", "0")) or t.kind in _AS_TYPED
        else _SHAPES.get(t.kind, "?")
        for t in tokens
    )


def with_depths(tokens: Sequence[Lexeme]) -> Iterator[tuple[Lexeme, int]]:
    """Each token with the number of brackets that are open before it."""
    depth = 0
    for token in tokens:
        yield token, depth
        depth = max(0, depth + (token.kind in _OPENING) - (token.kind in _CLOSING))
