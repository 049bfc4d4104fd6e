"""What a file declares, and what each word in a formula stands for."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.common.names import BUILT_IN, TOTALS, once, time_name, two_readings
from ecoepi.formats.eco.statements import EcoStatement
from ecoepi.formats.eco.tokens import outermost
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.functions import PERIODIC
from ecoepi.model.spelling import GREEK, canonical, nearest

_CONSTANT_WORDS = {*BUILT_IN, "pi", "e", "in"}
_INVERSES = {
    f"{arc}{function}{h}" for arc in ("a", "arc") for function in ("sin", "cos", "tan") for h in ("", "h")
}
_HINTS = {
    **dict.fromkeys(TOTALS, "`{name}(...)` belongs in `minimize:` and `subject to:` lines."),
    **dict.fromkeys(("if", "else"), "To switch a term, write `piecewise(value, condition, otherwise)`."),
    **dict.fromkeys(("per", "day", "days", "year", "hari"), "Put units after a `#`: `r = 0.5  # [1/day]`."),
    **dict.fromkeys(
        ("log10", "log2"), "`log` is the natural logarithm. For base 10, write `log(x)/log(10)`."
    ),
    **dict.fromkeys(("nan", "NaN", "inf", "Inf"), "Give a finite number."),
    "in": "A range follows a parameter or a start, as in `c = 0.8 in [0.05, 1]`.",
    "e": "For the exponential, write `e^x` or `exp(x)`. Otherwise add a line such as `e = 0.5`.",
    "t": "In this model the time is called `{time}`.",
}


@dataclass(frozen=True)
class Scope:
    time: str = "t"
    values: frozenset[str] = frozenset()  # populations, parameters, definitions and local names
    functions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    states: tuple[str, ...] = ()
    varying: frozenset[str] = frozenset()  # may be written with `(t)`
    points: tuple[str, ...] = ()
    scenarios: dict[str, str] = field(default_factory=dict)  # by their canonical spelling
    totals: tuple[str, ...] = ()
    in_file: bool = True  # where more can be declared

    def declares(self, name: str) -> bool:
        return name in self.values or name in self.functions

    def is_function(self, name: str) -> bool:
        return name not in self.values and (name in self.functions or name in BUILT_IN or name in self.totals)

    def with_locals(self, names: Collection[str]) -> Scope:
        return replace(self, values=self.values.union(names))

    def factors(self, word: Lexeme, following: str, within: str) -> list[Lexeme]:
        """The word as one known name, or as the only product of names that it spells.

        `within` is the function around the word, or `^` in an exponent.
        """
        name = word.text
        spelt_pi = word.letters == ("p", "i") and not self.declares(name)
        if spelt_pi and {"p", "i"} <= self.values and within not in PERIODIC:
            raise two_readings("pi", "π", "p i", word.place)
        if self.declares(name) or self._ends(name, following) or name in (self.time, "pi"):
            return [word]
        ways = self._splits(word, following, within)
        spaced = [" ".join(way) for way in ways]
        if len(ways) > 1:
            raise two_readings(word.typed, spaced[0], spaced[1], word.place)
        if not ways:
            raise self._undeclared(word, following)
        if name in _INVERSES:
            raise InputError(
                "`{name}` may be an inverse function, which is not supported, or the product `{product}`.",
                "For the product, write `{product}`.",
                word.place,
                name=name,
                product=spaced[0],
            )
        # These are more likely a slip than a product: `mu` for `mu1`, or `Sh` for `S_h`.
        alike = [other for other in self.values if other.replace("_", "") == name]
        if alike or name.rstrip("0123456789") in GREEK.values():
            raise InputError(
                "`{name}` is not declared, and may be one name or the product `{product}`.",
                "Write `{product}`, or use a declared name such as `{meant}`.",
                word.place,
                name=word.typed,
                product=spaced[0],
                meant=min(alike, default=nearest(name, self.values) or ways[0][0]),
            )
        return [replace(word, text=part, tight=word.tight or k > 0) for k, part in enumerate(ways[0])]

    def _ends(self, name: str, following: str) -> bool:
        """Whether the name has a meaning that it takes from what follows it."""
        return (name == "e" and following == "RAISED") or self.is_function(name)

    def _splits(self, word: Lexeme, following: str, within: str) -> list[tuple[str, ...]]:
        """Up to two readings of the word as a product of names. No cut falls inside a Greek letter's name."""
        text = word.text
        inside = bool(within) and within not in self.totals  # so that `integral(X dt)` is no product
        cuts = [0, *accumulate(map(len, word.letters))]
        ways: dict[int, list[tuple[str, ...]]] = {len(text): [()]}
        for k in reversed(range(len(cuts) - 1)):
            start = cuts[k]
            found: list[tuple[str, ...]] = []
            for end in ways:
                part = text[start:end]
                if (
                    part in self.values
                    # Elsewhere `Nt` is more likely a name that was left undeclared.
                    or (part in (self.time, "pi") and (inside or word.letters[k] == "pi"))
                    or (end == len(text) and following in ("OPEN", "RAISED") and self._ends(part, following))
                ):
                    found += [(part, *rest) for rest in ways[end]]
            if found:
                ways[start] = found[:2]
        return ways.get(0, [])

    def _undeclared(self, word: Lexeme, following: str) -> InputError:
        # In `βXY`, the culprit is most likely the Greek letter.
        greek = [part for part in word.letters if len(part) > 1 and not self.declares(part)]
        if greek and any(part in self.states for part in word.letters) and "_" not in word.letters:
            remedy = "If it is a product, declare each name in it, and put spaces between them."
            return InputError("`{name}` is not declared.", remedy, word.place, name=word.typed)
        name = word.text
        meant = nearest(name, {*self.values, *self.functions, *(BUILT_IN if following == "OPEN" else ())})
        if name in _HINTS:
            remedy = _HINTS[name]
        elif name == f"d{self.time}" and self.totals:
            remedy = "Leave it out: `integral(X)` runs over the whole time."
        elif name == f"d{self.time}" or (name[0] == "d" and name[1:] in self.states and following == "OVER"):
            remedy = "A derivative cannot stand on the right side: write out its formula."
        elif not self.in_file:
            remedy = "Give a number, such as 0.25, 1/4 or 2e-3."
        elif meant:
            remedy = "Did you mean `{meant}`? Otherwise add a line such as `{name} = 0.5`."
        else:
            remedy = "Add a line such as `{name} = 0.5`, or list it on a `parameters:` line."
        return InputError(
            "`{name}` is not declared.", remedy, word.place, name=word.typed, meant=meant, time=self.time
        )


def listed(statement: EcoStatement) -> list[Lexeme]:
    """The names that a `parameters:` or `control:` line declares."""
    tokens = list(outermost(statement.body))
    firsts = [*tokens[:1], *(after for before, after in pairwise(tokens) if before.kind == "COMMA")]
    return [token for token in firsts if token.kind == "WORD"]


def declarations(statements: Sequence[EcoStatement], file: str) -> Scope:
    def of(*kinds: str) -> list[EcoStatement]:
        return [statement for statement in statements if statement.kind in kinds]

    rates = of("rate")
    if not rates:
        raise InputError(
            "The model has no equations.",
            "Give each population a rate, on a line such as `dX/dt = r X (1 - X/k)`.",
            statements[0].place if statements else Place(file, 1, 1),
        )
    if len(rates) > limits.POPULATIONS:
        raise limits.past_limit("populations", limits.POPULATIONS, rates[limits.POPULATIONS].place)
    states = tuple(rate.name for rate in rates)
    places: dict[str, Place] = {}
    for statement in of("rate", "value", "function"):
        if statement.kind == "value" and statement.name in states:
            raise InputError(
                "`{name}` is a population, since it has a rate.",
                "To give its starting value, write `{name}(0) = ...`.",
                statement.place,
                name=statement.name,
            )
        once(places, statement.name, statement.place)
    for kind in ("point", "scenario", "claim", "start"):
        seen: dict[str, Place] = {}
        for statement in of(kind):
            # A scenario is chosen by any spelling of its name.
            name = canonical(statement.name) if kind == "scenario" else statement.name
            once(seen, name + "(0)" * (kind == "start"), statement.place)
    for function in of("function"):
        seen = {}
        for argument in function.arguments:
            once(seen, argument, function.place)
    for statement in of("parameters", "control"):
        for word in listed(statement):
            places.setdefault(word.text, word.place)
    functions = {statement.name: statement.arguments for statement in of("function")}
    values = frozenset(places.keys() - functions.keys())
    # A formula may vary in time, and a number cannot.
    formulas = [
        s.name
        for s in of("value")
        if any(t.kind == "WORD" and (t.text in places or t.text not in _CONSTANT_WORDS) for t in s.body)
    ]
    return Scope(
        time=_time(rates, places),
        values=values,
        functions=functions,
        states=states,
        varying=frozenset([*states, *formulas, *(word.text for s in of("control") for word in listed(s))]),
        points=tuple(statement.name for statement in of("point")),
        scenarios={canonical(statement.name): statement.name for statement in of("scenario")},
    )


def _time(rates: Sequence[EcoStatement], places: dict[str, Place]) -> str:
    naming = [rate for rate in rates if rate.arguments]
    if not naming:
        return time_name(places)
    (time,) = naming[0].arguments
    for rate in naming:
        if rate.arguments != (time,):
            raise InputError(
                "The time is called `{other}` here, but `{time}` on line {line}.",
                "Use one name for the time in all equations.",
                rate.place,
                other=rate.arguments[0],
                time=time,
                line=naming[0].place.line,
            )
    if time in places:
        raise InputError(
            "`{time}` is the time in the equation on line {line}, so it cannot be declared as well.",
            "Use another name, or write the rates as `X' = ...`. The time horizon is set by `until: 100`.",
            places[time],
            time=time,
            line=naming[0].place.line,
        )
    return time
