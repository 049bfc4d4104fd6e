"""What is printed in papers, or left of it by a paste, and would read as arithmetic that nobody meant."""

from __future__ import annotations

import re
from bisect import bisect_right
from itertools import accumulate

from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.common.names import two_readings
from ecoepi.formats.eco.statements import EcoStatement
from ecoepi.model.errors import InputError
from ecoepi.model.values import DECIMAL

# The patterns see a statement with single spaces, and with `×` for each times sign but `*`.
_N = rf"(?<![\w.])(?>{DECIMAL})"
_RAISED = r"\^\(?-?[0-9]+\)?"
# Each with its two readings.
_IN_ANY_FORMULA = (
    (rf"({_N}) ?(?:[×xX] ?10 ?- ?|\* ?10-)([0-9]+)(?![.0-9])", r"\1*10^-\2", r"\1*10 - \2"),  # 1.5×10-3
    (rf"({_N}) ?× ?10([1-9]|1[0-2])(?![.0-9])", r"\1*10^\2", r"\1*10\2"),  # 2×105
    (rf"(?<![\w.^])([0-9]+)\.10 ?({_RAISED})", r"\1*10\2", r"\1.1\2"),  # 2.10^-3
    (rf"({_N}) ?([xX]) ({_N}(?:{_RAISED})?)", r"\1*\3", r"\1*\2*\3"),  # 70 x 365
    (rf"({_N}) ?/ ?({_N}) ?× ?({_N}(?:{_RAISED})?)", r"(\1/\2)*\3", r"\1/(\2*\3)"),  # 1/70×365
)
_RAISED_POINT = r"(?<![\w.^])([0-9]+)·([0-9]+)(?![.0-9^])"  # 0·5
_STAR = r"\b([A-Za-z]\w*)\* [-+]"  # X* - a
_DURATION = rf"{_N} [dh](?=$| ?:)"  # 7 d
# The rest are sought as the whole of a value.
_VALUE = r"(?:^|= ?)(?P<value>{})(?=$| ?[,;]| in\b)"
_LOST_POWER = "10 ?-([0-9]{1,2})"  # 10-3
_RANGE = rf"(?:{_N} ?[(\[])?(?P<low>{_N}) ?- ?(?P<high>{_N})[)\]]?"  # 0.1-0.5 and 0.3 (0.1-0.5)
_NOTED = rf"{_N} ?\+ ?- ?{_N}|{_N} \[[^\[\]]*\]|{_N} [dh] ?\^\(?-1\)?"  # 3 +- 1, 3 [12] and 3 d^-1


def check_slips(statement: EcoStatement) -> None:
    tokens = statement.body
    pieces = [" " * (k > 0 and not token.tight) + _seen(token) for k, token in enumerate(tokens)]
    ends, dotted = list(accumulate(map(len, pieces))), "".join(pieces)
    text = dotted.replace("·", "×")

    def at(position: int) -> Lexeme:
        return tokens[bisect_right(ends, position)]

    for pattern, first, second in _IN_ANY_FORMULA:
        if found := re.search(pattern, text):
            raise two_readings(found[0], found.expand(first), found.expand(second), at(found.start()).place)
    if found := re.search(_RAISED_POINT, dotted):
        raise two_readings(found[0], found.expand(r"\1.\2"), found.expand(r"\1*\2"), at(found.start()).place)
    if found := re.search(_STAR, text):
        raise InputError(
            "The `*` in `{name}*` may be a part of the name, or a product.",
            "Write an equilibrium's coordinate as `E.{name}`, and a product as `{name}*(-a)`.",
            at(found.start()).place,
            name=found[1],
        )
    if statement.kind in ("until", "every") and (found := re.match(_DURATION, text)):
        raise _not_one_number(found[0], tokens[0])
    if statement.kind in ("value", "start", "until", "scenario"):
        if found := re.search(_VALUE.format(_LOST_POWER), text):
            power, place = found[2], at(found.start("value")).place
            raise two_readings(found["value"], f"10^-{power}", str(10 - int(power)), place)
        for found in re.finditer(_VALUE.format(f"{_RANGE}|{_NOTED}"), text):
            if not found["low"] or float(found["low"]) < float(found["high"]):
                raise _not_one_number(found["value"], at(found.start("value")))


def _seen(token: Lexeme) -> str:
    if token.kind != "TIMES" or token.typed == "*":
        return token.text
    return "·" if token.typed == "·" else "×"


def _not_one_number(text: str, first: Lexeme) -> InputError:
    return InputError(
        "`{text}` may be arithmetic, or a number with its range, unit or source.",
        "Give one number, and put notes after a `#`. For a product, write `*`.",
        first.place,
        text=text[:60],
    )
