"""The left side of a rate: one first derivative, perhaps with factors, as in `\\frac{1}{N}\\frac{dN}{dt}`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.latex.lexing import named
from ecoepi.formats.latex.shapes import shape, with_depths

Tokens = list[Lexeme]

TIMES = ("t", "T", "tau", "s", "theta", "xi", "time")
_LONGEST = 40  # tokens on a left side
_OF = r"(?:\((?P<argument>[wd])\))?"
_STATE = rf"(?P<state>[wd]){_OF}"
_PLAIN = (
    rf"F\{{d{_STATE}\}}\{{d(?P<time>w)\}}",
    r"F\{d\((?P<state>[wd])\)\}\{d(?P<time>w)\}",
    r"F\{d(?P<state>[wd])\}\{d(?P<time>w)\}\((?P<argument>w)\)",
    rf"F\{{d\}}\{{d(?P<time>w)\}}[(\[]?{_STATE}[)\]]?",
    rf"d{_STATE}/d(?P<time>w)",
    rf"(?P<state>w){_OF}",
)
_LOGARITHM = rf"[(\[]?(?P<log>[f?])[(\[]?{_STATE}[)\]]{{0,2}}"
_NAMES = r"(?:[wd](?:\(w\))?\*?)+?"
_INDIRECT = (
    rf"F\{{d{_LOGARITHM}\}}\{{d(?P<time>w)\}}",
    rf"F\{{d\}}\{{d(?P<time>w)\}}{_LOGARITHM}",
    rf"d{_LOGARITHM}/d(?P<time>w)",
    rf"d/d(?P<time>w){_LOGARITHM}",
    rf"(?=[(\[]){_LOGARITHM}(?<=[)\]])(?P<prime>\?)",
    rf"F\{{d{_STATE}\}}\{{(?P<below>{_NAMES})d(?P<time>w)\}}",
    rf"F\{{d{_STATE}\}}\{{d(?P<time>w)(?P<below>\*?{_NAMES})\}}",
    rf"d{_STATE}/\((?P<below>{_NAMES})d(?P<time>w)\)",
    rf"d{_STATE}/(?P<below>{_NAMES})/?d(?P<time>w)",
)


@dataclass(frozen=True)
class Rate:
    state: Lexeme
    time: str | None
    primed: bool
    factors: tuple[Tokens, ...] = ()  # as in `\epsilon \dot x = ...`
    divisors: tuple[Tokens, ...] = ()  # as in `\dot x / x = ...`
    indirect: bool = False  # the derivative is of a logarithm, or is not the last factor: proofs do this too


def derivative_in(tokens: Sequence[Lexeme]) -> Lexeme | None:
    for found in re.finditer(r"F\{d[^{}]*\}\{dw\}|dw/dw", shape(tokens)):
        if tokens[found.start() + found[0].rindex("w")].text in ("t", "tau"):
            return tokens[found.start()]
    return next((token for token in tokens if {"dot", "ddot"} & set(token.letters[2:])), None)


def differentiated(side: Sequence[Lexeme]) -> list[Lexeme]:
    """The names that a derivative of any kind is taken of."""
    derivative = r"F\{[d?](?:\^\{[^{}]*\})?\(?(w)[^{}]*\}\{[d?]w|F\{[d?]\}\{[d?]w\}\(?(w)|d(w)/dw"
    names = [side[found.start(found.lastindex or 0)] for found in re.finditer(derivative, shape(side))]
    return names + [
        named(t, *t.letters[:-1]) for t in side if t.letters[2:] and t.letters[-1] in ("dot", "ddot")
    ]


def rate_of(head: Tokens) -> Rate | None:
    if len(head) >= _LONGEST:
        return None
    rate = _at_end(head)
    if rate and rate.indirect and rate.primed:  # `\beta'/N` may be about the name `\beta'`
        return rate if any(t.text == rate.state.text for t in head) else None
    return rate


def _at_end(head: Tokens) -> Rate | None:
    outline = shape(head)
    for pattern in (*_PLAIN, *_INDIRECT):
        if (found := re.search(f"{pattern}$", outline)) and (rate := _matched(head, found)):
            return _times(replace(rate, indirect=pattern in _INDIRECT), head[: found.start()])
    return _within(head)


def _matched(head: Tokens, found: re.Match[str]) -> Rate | None:
    parts = {key: head[slice(*found.span(key))] for key, there in found.groupdict().items() if there}
    (state,), clocks = parts["state"], [*parts.get("time", ()), *parts.get("argument", ())]
    if len({t.text for t in clocks}) > 1 or any(t.letters[0] not in TIMES for t in clocks):
        return None
    time = clocks[0].text if clocks else None
    if "log" in parts:
        sound = parts["log"][0].text in ("ln", "log") and all(t.text == "'" for t in parts.get("prime", ()))
        return Rate(state, time, False, divisors=([state],)) if sound else None
    if "time" in parts:
        return Rate(state, time, False, divisors=(_trimmed(parts["below"]),) if "below" in parts else ())
    *letters, mark = state.letters
    if mark in ("dot", "prime") and len(letters) > 1 and not {"dot", "prime"} & set(letters[2:]):
        return Rate(named(state, *letters), time, mark == "prime")
    return None


def _within(head: Tokens) -> Rate | None:
    """A derivative in a last bracket or numerator, or one that a last factor or divisor follows."""
    outline = shape(head)
    starts = [k for k, (_, depth) in enumerate(with_depths(head)) if not depth]
    tops = "".join(outline[k] for k in starts)
    rate = None
    if tops.endswith("F{{"):
        before, above, below = (
            head[: starts[-3]],
            head[starts[-2] + 1 : starts[-1] - 1],
            head[starts[-1] + 1 : -1],
        )
        if inner := _at_end(above):
            rate = _times(_over(inner, below), before)
        else:
            rate = _times(_at_end(_trimmed(before)), head[starts[-3] :])
    elif "/" in tops and (inner := _at_end(head[: (cut := starts[tops.rindex("/")])])):
        rate = _over(inner, head[cut + 1 :]) if re.fullmatch(r".*/([wdn(\[]|w\()", tops) else None
    elif tops.endswith(("(", "[")) and (inner := _at_end(head[starts[-1] + 1 : -1])):
        rate = None if inner.primed else _times(inner, head[: starts[-1]])  # `f(x')` is a function
    elif "*" in tops:
        cut = starts[tops.rindex("*")]
        rate = _times(_at_end(head[:cut]), head[cut + 1 :])
    return rate and replace(rate, indirect=True)


def _trimmed(tokens: Tokens) -> Tokens:
    """The tokens without a `\\cdot` at either end."""
    outline = shape(tokens)
    return tokens[outline.startswith("*") : len(tokens) - outline.endswith("*")]


def _is_factor(tokens: Tokens) -> bool:
    apart = any(t.kind == "STRAY" or (t.kind == "SIGN" and not depth) for t, depth in with_depths(tokens))
    return not apart and not derivative_in(tokens)


def _times(rate: Rate | None, factor: Tokens) -> Rate | None:
    if not rate or not (factor := _trimmed(factor)):
        return rate
    indirect = rate.indirect or any(token.kind == "SIGN" for token in factor)
    return replace(rate, factors=(*rate.factors, factor), indirect=indirect) if _is_factor(factor) else None


def _over(rate: Rate, divisor: Tokens) -> Rate | None:
    sound = divisor and all(token.kind != "STRAY" for token in divisor) and not derivative_in(divisor)
    return replace(rate, divisors=(*rate.divisors, divisor)) if sound else None
