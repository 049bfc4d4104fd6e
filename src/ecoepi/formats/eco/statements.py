"""Lines to statements. The head of each says what it is and what it declares."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ecoepi.formats.common.lexemes import Lexeme, prose, too_long, typed
from ecoepi.formats.eco.tokens import TokenLine, check_characters, outermost
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.spelling import nearest

# Each kind of statement, with an example to show when one goes wrong.
FORMS = {
    "rate": "dX/dt = r X (1 - X/k)",
    "value": "c = 0.8 in [0.05, 1]",
    "function": "f(u, a) = a u/(1 + u)",
    "start": "X(0) = 0.4",
    "point": "point E2 = {X, Y}",
    "title": "title: A pest and its predator",
    "source": "source: Author (year), journal",
    "until": "until: 100",
    "parameters": "parameters: a, b",
    "infected": "infected: E, I",
    "signed": "signed: v",
    "assume": "assume: V >= 0",
    "scenario": "scenario mild: c = 0.25, X(0) = 1",
    "every": "every T: x -> (1 - p) x, y -> y + mu",
    "when": "when x > 5: x -> 0.2 x",
    "claim": "claim lemma1: E2 is stable if c > k",
    "goal": "goal: X + Y < 0.7 and Z > 0",
    "control": "control: u in [0, 1]",
    "minimize": "minimize: integral(X + u^2) + final(X)",
    "subject": "subject to: integral(u) <= 5",
}
_KEYWORDS = tuple(FORMS)[5:]
_LINKS = ("and", "or", "if", "iff", "at")
_OPERATORS = {"SIGN", "TIMES", "OVER", "RAISED", "EQUALS", "RELATION", "_ARROW"}


@dataclass(frozen=True)
class EcoStatement:
    kind: str
    place: Place
    body: list[Lexeme]
    last: Lexeme
    name: str = ""  # what it declares; or the text of a title or a source
    arguments: tuple[str, ...] = ()  # of a function; for a rate, the time's name if it is written
    label: str = ""
    unit: str = ""
    form: str = ""  # the example to show, where it is typed after a flag and not in a file

    @property
    def example(self) -> str:
        return self.form or FORMS[self.kind]


def statements(lines: Iterable[TokenLine]) -> Iterator[EcoStatement]:
    for line in _joined(lines):
        label, unit = " ".join(filter(None, line.comments)), ""
        statement = _keyed(line) if _colon(line.tokens) is not None else _equation(line)
        if statement.kind in ("rate", "value", "function", "start", "control") and label.endswith("]"):
            before, bracket, after = label[:-1].rpartition("[")
            label, unit = (before.strip(), after.strip()) if bracket else (label, "")
        body = statement.body
        check_characters(body)
        if statement.kind in ("rate", "value", "function", "start"):
            _check_one_equation(body)
        # A paper ends its equations with a comma or a full stop.
        if body and body[-1].kind in ("COMMA", "_DOT"):
            body = body[:-1]
        yield replace(statement, body=body, label=label, unit=unit)


def _check_one_equation(body: list[Lexeme]) -> None:
    for token in outermost(body):
        if token.kind == "EQUALS":
            raise InputError("This statement has a second `=`.", "Give one statement a line.", token.place)


def _colon(tokens: list[Lexeme]) -> int | None:
    """Where the head of a keyed statement ends."""
    for index, token in enumerate(tokens):
        if token.kind == "_COLON":
            return index
        if token.kind == "EQUALS" and tokens[0].text.lower() not in ("when", "scenario", "claim"):
            break
    return None


def _joined(lines: Iterable[TokenLine]) -> Iterator[TokenLine]:
    current: TokenLine | None = None
    depth, keyed = 0, False
    for line in lines:
        if current and _continues(current.tokens, line.tokens, depth, keyed):
            current.tokens += line.tokens
            current.comments += line.comments
            if len(current.tokens) > limits.FORMULA_SIZE:
                raise too_long(current.place)
        else:
            if current:
                yield current
            current, depth, keyed = line, 0, _colon(line.tokens) is not None
        depth += sum((token.kind == "OPEN") - (token.kind == "CLOSE") for token in line.tokens)
    if current:
        yield current


def _continues(before: list[Lexeme], after: list[Lexeme], depth: int, keyed: bool) -> bool:
    last = before[-1]
    if keyed and before[0].text.lower() in ("title", "source"):
        return False
    if after[0].kind in _OPERATORS:
        return True
    if _colon(after) is not None:
        return False
    equation = any(token.kind == "EQUALS" for token in after)
    # A link word may also be a name, but then no word or number follows it in a head.
    if keyed and after[0].text in _LINKS and (not equation or after[1].kind in ("WORD", "NUMBER")):
        return True
    unfinished = last.kind in _OPERATORS or last.kind in ("OPEN", "_COLON")
    if keyed and (last.kind == "COMMA" or last.text in _LINKS):
        # A last comma may be mere punctuation, and a last word may be a name.
        return not equation or (before[0].text.lower() in ("scenario", "claim") and last.kind == "COMMA")
    if depth > 0 and last.kind == "COMMA":
        return True
    return (unfinished or depth > 0) and not equation


def _keyed(line: TokenLine) -> EcoStatement:
    tokens = line.tokens
    colon = _colon(tokens) or 0
    kind = tokens[0].text.lower().replace("minimise", "minimize")
    rest, body = tokens[1:colon], tokens[colon + 1 :]
    statement = EcoStatement(kind, line.place, body, tokens[-1])
    if kind not in _KEYWORDS:
        meant = nearest(kind, _KEYWORDS)
        raise InputError(
            "No statement starts with `{word}` and has a colon.",
            "Did you mean a line like `{form}`?"
            if meant
            else "Give values with `=`, and put notes after a `#`.",
            line.place,
            word=tokens[0].typed[:40],
            form=FORMS[meant or "value"],
        )
    if kind in ("every", "when"):
        return replace(statement, body=tokens[1:])
    if kind in ("scenario", "claim") and rest:
        return replace(statement, name=typed(rest))
    if kind in ("scenario", "claim"):
        raise InputError(
            "This `{word}` has no name, and results refer to it by one.",
            "Put a name of your own before the colon, as in `{form}`.",
            tokens[colon].place,
            word=kind,
            form=FORMS[kind],
        )
    if [t.text.lower() for t in rest] != ["to"] * (kind == "subject"):
        raise malformed(kind, (rest[0] if rest else tokens[colon]).place)
    if kind in ("title", "source"):
        text = tokens[colon].line.text[tokens[colon].end :]
        return replace(statement, body=[], name=prose(text.partition("#")[0]))
    return statement


def malformed(kind: str, place: Place) -> InputError:
    return InputError(
        "This statement does not have the expected form.", "Write it like `{form}`.", place, form=FORMS[kind]
    )


def _equation(line: TokenLine) -> EcoStatement:
    tokens = line.tokens
    equals = next((index for index, token in enumerate(tokens) if token.kind == "EQUALS"), len(tokens))
    head = tokens[:equals]
    # The `d` of `dX/dt` is no part of a name.
    derived = any(token.kind == "OVER" for token in head)
    check_characters([replace(t, text=t.text.removeprefix("d")) for t in head] if derived else head)
    # One letter a token, so that the heads can be told by their shapes.
    shape = "".join({"WORD": "w", "NUMBER": "n"}.get(token.kind, token.text[0]) for token in head)
    words = [token.text for token in head if token.kind == "WORD"]

    def statement(kind: str, name: str, *arguments: str) -> EcoStatement:
        return EcoStatement(kind, line.place, tokens[equals + 1 :], tokens[-1], name, arguments)

    if equals < len(tokens):
        if shape == "w":
            return statement("value", words[0])
        if shape == "ww" and words[0].lower() == "point":
            return statement("point", words[1])
        if shape == "w(n)" and not head[2].text.strip("0."):
            return statement("start", words[0])
        if re.fullmatch(r"w\(w(,w)*\)", shape):
            return statement("function", *words)
        if shape in ("w'", "w'(w)", "w(w)'"):
            return statement("rate", *words)
        if derivative := _derivative(head, shape):
            return statement("rate", *derivative)
    raise _not_a_statement(line, shape, equals < len(tokens))


def _derivative(head: list[Lexeme], shape: str) -> tuple[str, str] | None:
    """The population and the time in `dX/dt`, `d X(t)/d t`, `d(X)/dt`, `(dX)/(dt)` or `d/dt X`."""
    if "/" not in shape or len(shape) > 20 or re.match(r"w\(w/", shape):
        return None
    text = " ".join(token.text for token in head)
    name = r"([A-Za-z]\w*)"
    flat = re.sub(r"[()\[\]] ?", "", text).strip()
    if found := re.fullmatch(rf"d ?{name}(?: {name})? / d ?{name}", flat):
        population, argument, time = found.groups()
    elif found := re.fullmatch(rf"d / d ?{name} {name}(?: {name})?", flat):
        time, population, argument = found.groups()
    else:
        return None
    fits = argument is None or (argument == time and f"( {time} )" in text)
    return (population, time) if fits else None


def _not_a_statement(line: TokenLine, shape: str, has_equals: bool) -> InputError:
    first = line.tokens[0]
    if first.text.lower() in (*_KEYWORDS, "point"):
        return malformed(first.text.lower(), line.place)
    if not has_equals:
        cause = "This line is not a statement: it has no `=` or `:`."
        remedy = "Put notes after a `#`. To continue an equation, start the line with `+` or `-`."
    elif "''" in shape or (first.text in ("d", "D") and "^" in shape):
        cause = "Only first derivatives are supported, not higher or fractional ones."
        remedy = "Write `dX/dt = ...`. For a second derivative, add a population: `x' = v`, `v' = ...`."
    elif re.fullmatch(r"w[(\[]w\+n[)\]]", shape):
        cause = "This is a difference equation, and only differential equations are supported."
        remedy = "Give the rate of change, as in `dX/dt = r X`."
    elif "'" in shape or re.search(r"/.*\bd ?(t|tau)\b", " ".join(t.text for t in line.tokens[: len(shape)])):
        cause = "The derivative on this left side is not in a form that is read."
        remedy = "Let it stand alone. For a rate per head, write `dN/dt = N (...)`."
    elif shape == "w(n)":
        cause = "A starting value is given at time 0."
        remedy = "Write it like `X(0) = 0.4`."
    else:
        cause = "The left side of this `=` is not understood."
        remedy = "Write a rate as `dX/dt` or `X'`, a start as `X(0)`, and a value under a name such as `c1`."
    return InputError(cause, remedy, line.place)
