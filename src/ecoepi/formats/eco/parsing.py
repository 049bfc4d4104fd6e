"""A statement's tokens to its syntax tree, by the grammar in `eco.lark`."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache
from typing import Any

from lark import Token, UnexpectedToken

from ecoepi.formats.common.lexemes import Lexeme, closing, typed
from ecoepi.formats.common.names import two_readings
from ecoepi.formats.common.syntax import (
    SyntaxPart,
    converted,
    grammar,
)
from ecoepi.formats.eco.scope import Scope
from ecoepi.formats.eco.slips import check_slips
from ecoepi.formats.eco.statements import FORMS, EcoStatement
from ecoepi.model.errors import InputError
from ecoepi.model.spelling import canonical

_GRAMMAR = "eco/eco.lark"


@cache
def _keywords() -> dict[str, str]:
    """Each word of the language with its terminal."""
    terminals = {
        symbol.name for rule in grammar(_GRAMMAR).rules for symbol in rule.expansion if symbol.is_term
    }
    heads = {f"_{kind.upper()}" for kind in FORMS} | {"_COLON", "_ARROW", "_DOT"}
    return {"R0" if name == "_R0" else name[1:].lower(): name for name in terminals - heads if name[0] == "_"}


def parts(statement: EcoStatement, scope: Scope) -> list[SyntaxPart]:
    """The parts of the statement's rule in the grammar."""
    found = _Feeder(statement, scope).run()
    check_slips(statement)
    return found


class _Feeder:
    """Decides what each word is, from the declarations and from what the grammar can take next."""

    def __init__(self, statement: EcoStatement, scope: Scope) -> None:
        self.statement, self.scope, self.tokens = statement, scope, statement.body
        self.partners = closing(self.tokens)
        self.parser: Any = grammar(_GRAMMAR).parse_interactive("")  # lark leaves its methods untyped
        self.fed: list[Lexeme] = []
        self.around = [""]  # for each open bracket, the function or the `^` that it lies in
        self.subjects: dict[int, Lexeme] = {}  # for the bracket at an index, the name whose time it may give
        self.opened: list[int] = []  # where in `fed` each open bracket stands
        self.last_opened = 0  # and the one that was closed last

    def run(self) -> list[SyntaxPart]:
        self.parser.feed_token(Token(f"_{self.statement.kind.upper()}", ""))
        index = 0
        while index < len(self.tokens):
            if self.tokens[index].kind == "WORD":
                index = self._word(index)
            elif index in self.subjects:
                index = self._after_name(self.subjects.pop(index), index)
            else:
                self._check_after_bracket(index)
                self._feed(self.tokens[index])
                index += 1
        try:
            tree = self.parser.feed_eof()
        except UnexpectedToken:
            last = self.statement.last
            raise InputError(
                "The statement stops short after `{last}`.",
                "Complete it. An example of its kind is `{form}`.",
                last.place,
                last=last.typed,
                form=self.statement.example,
            ) from None
        return converted(tree, self.fed)

    def _at(self, index: int) -> tuple[str, str]:
        return (self.tokens[index].kind, self.tokens[index].text) if index < len(self.tokens) else ("", "")

    def _feed(self, token: Lexeme, kind: str = "") -> None:
        token = replace(token, kind=kind) if kind else token
        if token.kind == "OPEN":
            self.around.append(self._within())
            self.opened.append(len(self.fed))
        elif token.kind == "CLOSE":
            self.last_opened = self.opened.pop()
            self.around.pop()
        try:
            self.parser.feed_token(Token(token.kind, str(len(self.fed))))
        except UnexpectedToken:
            raise self._unexpected(token) from None
        self.fed.append(token)

    def _within(self) -> str:
        kinds = [token.kind for token in self.fed[-2:]]
        if kinds[-1:] == ["FUNCTION"]:
            return self.fed[-1].text
        return "^" if kinds[-1:] == ["RAISED"] or kinds == ["RAISED", "SIGN"] else self.around[-1]

    def _word(self, index: int) -> int:
        """Feeds the word and what belongs to it, and gives the index of the next token."""
        word, choices = self.tokens[index], self.parser.choices()
        following = self._at(index + 1)[0]
        if self._is_keyword(index):
            self._feed(word, _keywords()[word.text])
            return self._scenario(index + 1) if word.text == "at" else index + 1
        if "NAME" not in choices or "WORD" in choices:
            self._feed(word)
            return index + 1
        if following == "_DOT" and self.statement.kind == "claim" and not self._is_product(word):
            self._feed(word, "POINT")
            return index + 1
        *others, last = self.scope.factors(word, following, self._within())
        for factor in others:
            self._feed(factor, "NAME")
        if self.scope.is_function(last.text):
            if following != "OPEN" and self.scope.functions.get(last.text) != (self.scope.time,):
                raise InputError(
                    "`{name}` is a function, so brackets must follow it.",
                    "Write `{name}(x)`, and a power of it as `{name}(x)^2`.",
                    last.place,
                    name=last.text,
                )
            self._feed(last, "FUNCTION" if following == "OPEN" else "NAME")
            return index + 1
        start = "".join([last.text, *(token.text for token in self.tokens[index + 1 : index + 4])])
        if following == "OPEN" and start in self.scope.values:
            self._feed(replace(last, text=start, letters=(), end=self.tokens[index + 3].end), "NAME")
            return index + 4
        self._feed(last, "NAME")
        timed = last.text in self.scope.varying and following == "RAISED"
        after = self._past_exponent(index + 2) if timed else index + 1
        if self._at(after)[0] == "OPEN":
            self.subjects.setdefault(after, last)
        return index + 1

    def _past_exponent(self, index: int) -> int:
        """Papers print the square of `X(t)` as `X^2(t)`."""
        index += self._at(index)[0] == "SIGN"
        text = self._at(index)[1]
        own_bracket = self.scope.is_function(text) or text in self.scope.varying
        return index if own_bracket else self.partners.get(index, index) + 1

    def _check_after_bracket(self, index: int) -> None:
        """Refuses a time that follows a bracket, as in `(S I)(t - tau)`."""
        if self._at(index)[0] != "OPEN" or not self.fed or self.fed[-1].kind != "CLOSE":
            return
        before, end = self.fed[self.last_opened :], self.partners[index]
        shown = (typed(before) + typed(self.tokens[index : end + 1]))[-60:]
        if [token.text for token in self.tokens[index + 1 : end]] == [self.scope.time]:
            first = typed(before)[-60:]
            raise two_readings(shown, first, f"{first}*{self.scope.time}", before[0].place)
        if any(token.text in self.scope.varying for token in before) and self._shifts_time(index):
            raise _delay(shown, before[0])

    def _is_product(self, word: Lexeme) -> bool:
        return word.text in self.scope.values and word.text not in self.scope.points

    def _is_keyword(self, index: int) -> bool:
        word = self.tokens[index].text
        terminal = _keywords().get(word)
        choices = self.parser.choices()
        if terminal not in choices or (len(self.around) > 1 and word not in ("and", "or")):
            return False
        # After a factor, the table merges the words that can follow one anywhere.
        if "NAME" in choices and terminal not in self.parser.accepts():
            return False
        kind, text = self._at(index + 1)
        if "WORD" in choices:
            return text == "[" if word == "jacobian" else text not in (".", "is", "exists", "has")
        if "NAME" not in choices or not self.scope.declares(word):
            return True
        if word == "in" and self.statement.kind == "claim":
            return kind == "WORD" and self._at(index + 2)[1] in ("", "if", "iff", "at")
        if word == "in":
            return kind == "OPEN" and any(
                t.kind == "COMMA" for t in self.tokens[index : self.partners[index + 1]]
            )
        compares = any(token.kind in ("RELATION", "EQUALS") for token in self.tokens[index:])
        return kind in ("WORD", "NUMBER", "OPEN") and (compares or word == "at")

    def _scenario(self, index: int) -> int:
        """After `at`, text up to a comma that holds no `=` is a scenario's name."""
        end = next((k for k in range(index, len(self.tokens)) if self._at(k)[0] == "COMMA"), len(self.tokens))
        name = self.tokens[index:end]
        if not name or (
            any(token.kind == "EQUALS" for token in name)
            and canonical(typed(name)) not in self.scope.scenarios
        ):
            return index
        self._feed(replace(name[0], text=typed(name)), "SCENARIO")
        return end

    def _after_name(self, name: Lexeme, index: int) -> int:
        """A bracket after a name is a factor, unless it gives a time."""
        end = self.partners[index]
        inside, time = self.tokens[index + 1 : end], self.scope.time
        texts = [token.text for token in inside]
        shown = name.text + typed(self.tokens[index : end + 1])[:60]
        if name.text not in self.scope.values:
            return index
        if time.startswith("time") and texts[:1] == ["t"] and name.text in self.scope.varying:
            raise InputError(
                "`{text}` has two readings, since `t` is declared: a value in time, or a product.",
                "Give `t` another name, or put `*` before the bracket.",
                name.place,
                text=shown,
            )
        if texts == [time]:
            if name.text in self.scope.varying:
                return end + 1
            raise two_readings(shown, name.text, f"{name.text}*{time}", name.place)
        if name.text not in self.scope.varying:
            return index
        if self._shifts_time(index):
            raise _delay(shown, name)
        if texts == ["0"] and self.statement.kind == "start" and name.text in self.scope.states:
            raise InputError(
                "`{text}` is not given.", "Add a line such as `{text} = 1`.", name.place, text=shown
            )
        if [token.kind for token in inside] == ["NUMBER"] and (self.tokens[index].tight or texts == ["0"]):
            raise InputError(
                "`{text}` is a value at a fixed time, which a formula cannot use.",
                "Give the value a name, as in `{name}0 = 1` and `{name}(0) = {name}0`, and use that.",
                name.place,
                text=shown,
                name=name.text,
            )
        return index

    def _shifts_time(self, opening: int) -> bool:
        """Whether the bracket starts with the time, adds it as a term of its own, or is a multiple of it."""
        time, index, outline = self.scope.time, opening + 1, ""
        while self._at(index)[0] == "OPEN" and self._at(self.partners[index] + 1)[0] == "CLOSE":
            opening, index = index, index + 1
        while index < self.partners[opening]:
            kind, text = self._at(index)
            alone = text == time or (not outline and kind == "OPEN" and self._at(index + 1)[1] == time)
            outline += "t" if alone else text if kind == "SIGN" else "x"
            index = self.partners.get(index, index) + 1
        return bool(re.search(r"^t|\+t([-+]|$)|^-?x*tx*$", outline))

    def _unexpected(self, token: Lexeme) -> InputError:
        before = self.fed[-1] if self.fed else None
        if (
            token.text == ","
            and self.statement.kind == "claim"
            and any(t.kind in ("_IF", "_IFF") for t in self.fed)
        ):
            remedy = "Join conditions with `and`, and write decimals with a point."
        elif token.text == "," and before and before.kind == "NUMBER" and token.tight:
            remedy = "Inside a formula, write decimals with a point, as in `0.5`. Give one statement a line."
        elif token.kind == "_DOT":
            remedy = "Multiply with a space or `*`."
        elif token.kind == "PRIME":
            remedy = "A derivative cannot stand on the right side: write out its formula."
        elif token.kind == "WORD" and self.statement.kind == "claim":
            remedy = (
                "A point `exists`, `is stable`, `is unstable`, `is a saddle`, `is globally stable` or "
                "`has eigenvalue ...`. A formula is claimed as `E.X = ...` or `R0 = ...`."
            )
        elif token.kind == "WORD":
            remedy = "Put commas between names. An example of this statement is `{form}`."
        else:
            remedy = "Check for a missing or an extra sign. An example of this statement is `{form}`."
        return InputError(
            "`{text}` is not expected here.",
            remedy,
            token.place,
            text=token.typed or token.text,
            form=self.statement.example,
        )


def _delay(text: str, first: Lexeme) -> InputError:
    return InputError(
        "`{text}` is a value at another time, and delays are not supported.",
        "If a product is meant, put `*` before the bracket.",
        first.place,
        text=text,
    )
