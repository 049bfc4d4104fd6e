"""An `.ode` file to a model, with the meaning that XPPAUT gives it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ecoepi.formats.common.checks import check_counts
from ecoepi.formats.common.clocks import without_clocks
from ecoepi.formats.common.draft import Draft, unsupported
from ecoepi.formats.common.extent import Extent
from ecoepi.formats.common.infinity import infinite
from ecoepi.formats.common.names import once
from ecoepi.formats.common.reshaping import put_in, variants
from ecoepi.formats.xpp.formulas import XppNames
from ecoepi.formats.xpp.lines import NAME, Text, statements
from ecoepi.model import limits
from ecoepi.model.arithmetic import number
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import ZERO, Apply, Comparison, Expr, Negative, Number, Sum, Symbol
from ecoepi.model.model import Definition, Model, Population, Scenario
from ecoepi.model.pulses import ThresholdPulse
from ecoepi.model.spelling import canonical
from ecoepi.model.values import DECIMAL, decimal, unknown

# XPPAUT misses an event that falls exactly on a step, so written files have theirs this much earlier.
LEAD = Number(Fraction(1, 10**9))

_DEFAULT_TOTAL = 20
# XPPAUT knows a keyword by its first letters.
_REFUSED = {
    "w": "noise (`wiener`)",
    "m": "a Markov chain (`markov`)",
    "t": "a lookup table (`table`)",
    "v": "an integral equation (`volterra`)",
    "so": "an algebraic equation (`solve`)",
    "sp": "a network function (`special`)",
    "e": "compiled code (`export`)",
    "op": "another file (`options`)",
}
_OUTPUT_ONLY = ("b", "on")  # `bdry` and `only` change no run


@dataclass
class _File:
    """The statements by kind. Names may be used before they are declared, so formulas are still text."""

    rates: list[tuple[Text, Text]] = field(default_factory=list)
    fixed: list[tuple[Text, Text]] = field(default_factory=list)
    derived: list[Text] = field(default_factory=list)  # those of the fixed names that are worked out once
    outputs: list[tuple[Text, Text]] = field(default_factory=list)
    functions: list[tuple[Text, list[str], Text]] = field(default_factory=list)
    parameters: list[tuple[Text, Text]] = field(default_factory=list)
    starts: list[tuple[Text, Text]] = field(default_factory=list)
    options: dict[str, Text] = field(default_factory=dict)
    sets: list[tuple[Text, Text]] = field(default_factory=list)
    events: list[tuple[Text, Text, Text]] = field(default_factory=list)

    def add(self, text: Text) -> None:
        def parts(pattern: str) -> list[Text]:
            found = re.fullmatch(pattern, text.code, re.IGNORECASE)
            return [text.part(found, k + 1) for k in range(len(found.groups()))] if found else []

        if text.code.startswith("@"):
            self.options |= {
                name.code.lower(): value for name, value in _pairs(replace(text, start=text.start + 1))
            }
        elif found := parts(rf"({NAME})\s*'\s*=(.*)") or parts(rf"d({NAME})\s*/\s*dt\s*=(.*)"):
            self.rates.append((found[0], found[1]))
        elif found := parts(rf"!?\s*({NAME})\s*=(.*)"):
            self.fixed.append((found[0], found[1]))
            self.derived += found[:1] if text.code.startswith("!") else []
        elif found := parts(rf"({NAME})\(0\)\s*=\s*(.*)"):
            self.starts.append((found[0], found[1]))
        elif parts(rf"({NAME})\(t\s*\+\s*1\)\s*=.*"):
            raise unsupported("a map, or difference equation (`x(t+1)=`)", text.place)
        elif parts(rf"({NAME})\(t\)\s*=.*\bint\s*[{{\[].*"):
            raise unsupported("an integral equation (`int`)", text.place)
        elif found := parts(rf"({NAME})\((\s*{NAME}\s*(?:,\s*{NAME}\s*)*)\)\s*=(.*)"):
            self.functions.append((found[0], re.findall(NAME, found[1].code), found[2]))
        elif parts(r"(0)\s*=.*"):
            raise unsupported("an algebraic equation (`0=`)", text.place)
        elif found := parts(r"g[a-z]*\s++([-+]?\d)\s++(\{[^{}]*\}|[^{}]++)\s*\{([^{}]*)\}"):
            self.events.append((found[0], found[1], found[2]))
        elif found := parts(r"se[a-z]*\s+([^\s{]+)\s*\{(.*)\}"):
            self.sets.append((found[0], found[1]))
        elif found := parts(r"a[a-z]*\s+([^\s=]+)\s*=(.*)"):
            self.outputs.append((found[0], found[1]))
        elif found := parts(r"[pn][a-z]*\s+(.*)"):
            self.parameters += _pairs(found[0])
        elif found := parts(r"i[a-z]*\s+(.*)"):
            self.starts += _pairs(found[0])
        elif not any(parts(rf"({keyword})[a-z]*\s.*") for keyword in _OUTPUT_ONLY):
            for keyword, construct in _REFUSED.items():
                if parts(rf"({keyword})[a-z]*\s.*"):
                    raise unsupported(construct, text.place)
            raise InputError(
                "This line is not a statement of an XPPAUT file.",
                "Write it like `x'=r*x`, `par r=1` or `init x=0.1`, and put notes after a `#`.",
                text.place,
            )


def read(text: str, name: str, file: str) -> Model:
    source = _File()
    for statement in statements(text, file):
        source.add(statement)
    _check_options(source.options)
    check_counts(*([own.place for own, _ in kind] for kind in (source.rates, source.parameters, source.sets)))
    names = _declared(source)
    draft = Draft(name, file, until=_total(source.options))
    starts = {
        _target(own, names): _number(value)
        for own, value in source.starts
        if own.code.lower() in names.values
    }
    for own, rate in source.rates:
        draft.populations.append(
            Population(own.code, names.quantity(rate), starts.get(own.code, ZERO), place=own.place)
        )
    for own, arguments, body in source.functions:
        formula = names.within(arguments).quantity(body)
        draft.definitions.append(Definition(own.code, tuple(arguments), formula, place=own.place))
    draft.pulses += [pulse for event in source.events if (pulse := _pulse(*event, names, draft)).jumps]
    jumping = {target for pulse in draft.pulses for target, _ in pulse.jumps}
    for own, value in source.parameters:
        if own.code in jumping:
            draft.populations.append(Population(own.code, ZERO, _number(value), place=own.place))
        else:
            draft.define(own.code, _number(value), own.place)
    for own, body in source.fixed:
        draft.define(own.code, names.quantity(body), own.place)
    _add_outputs(draft, source, names)
    _check_targets(draft, source, names)
    draft.scenarios += _scenarios(source, names, draft)
    model = draft.model()
    if (first := source.options.get("t0")) and _number(first) != ZERO and not model.time_invariant:
        raise unsupported("a first time other than 0 (`t0`)", first.place)
    moving = {model.time, *(own.code for own, _ in source.rates)}
    for own in source.derived:
        if not model.expand(Symbol(own.code)).names.isdisjoint(moving):
            raise unsupported("a derived parameter (`!`) that depends on a state or the time", own.place)
    return without_clocks(model)


def _pairs(text: Text) -> Iterator[tuple[Text, Text]]:
    """The names and values in a list such as `a=1, b=2 c=3`. A name without a value has an empty one."""
    for found in re.finditer(r"([^\s,;=]+)(?:\s*=\s*|)([^\s,;]*)", text.code):
        yield text.part(found, 1), text.part(found, 2)


def _number(text: Text) -> Expr:
    if re.fullmatch(f"[-+]?(inf|infinity|{DECIMAL})", text.code, re.IGNORECASE) and (
        endless := infinite(text.code)
    ):
        return endless
    if not re.fullmatch(f"([-+]?{DECIMAL})?", text.code):
        raise InputError(
            "`{text}` is not a plain number, and XPPAUT would read only its first digits.",
            "Write it as one number, such as 0.5 or 2e-3.",
            text.place,
            text=text.code[:60],
        )
    return Number(decimal(text.code or "0", text.place))


def _total(options: dict[str, Text]) -> Expr | None:
    """The length of the run from the option `total`, or None where that is infinite."""
    total = _number(options["total"]) if "total" in options else ZERO
    return number(abs(total.value) or _DEFAULT_TOTAL) if isinstance(total, Number) else None


def _check_options(options: dict[str, Text]) -> None:
    for option, value in options.items():
        if option.startswith("meth") and value.code.lower().startswith(("d", "0")):
            raise unsupported("a map, or difference equation (`meth=discrete`)", value.place)
        if option == "fold":
            raise unsupported("a state on a circle (`fold`)", value.place)
        if option == "dt" and value.code.startswith("-"):
            raise unsupported("time that runs backwards (a negative `dt`)", value.place)


def _declared(source: _File) -> XppNames:
    values = [own for own, _ in (*source.rates, *source.parameters, *source.fixed)]
    seen: dict[str, Place] = {}
    for own in (*values, *(own for own, _, _ in source.functions)):
        if not re.fullmatch(NAME, own.code) or own.code.lower() in ("t", "pi"):
            raise InputError(
                "`{name}` cannot be declared in an XPPAUT file.",
                "Use letters, digits and `_`, and neither `t` nor `pi`. Write decimals with a point.",
                own.place,
                name=own.code[:60],
            )
        once(seen, own.code.lower(), own.place)
    return XppNames(
        {"t": "t"} | {own.code.lower(): own.code for own in values},
        {own.code.lower(): (own.code, len(arguments)) for own, arguments, _ in source.functions},
    )


def _target(own: Text, names: XppNames) -> str:
    if own.code.lower() not in names.values:
        raise unknown("name", own.code, names.values.values(), own.place)
    return names.values[own.code.lower()]


def _check_targets(draft: Draft, source: _File, names: XppNames) -> None:
    states = [p.name for p in draft.populations]
    targets = [(_target(own, names), own.place) for own, _ in source.starts]
    for name, place in (*targets, *((name, p.place) for p in draft.pulses for name, _ in p.jumps)):
        if name not in states:
            raise unknown("population", name, states, place)


def _add_outputs(draft: Draft, source: _File, names: XppNames) -> None:
    """`aux` lines have names of their own, which no formula uses."""
    taken = {*names.values.values(), *(own for own, _ in names.functions.values())}
    spare: dict[str, Iterator[str]] = {}  # so that a name which repeats does not start its search again
    for own, body in source.outputs:
        formula = names.quantity(body)
        if formula != Symbol(names.values.get(own.code.lower(), "")):
            wanted = re.sub(r"\W", "_", own.code, flags=re.ASCII).lstrip("_0123456789") or "aux"
            name = next(each for each in spare.setdefault(wanted, variants(wanted)) if each not in taken)
            taken.add(name)
            draft.define(name, formula, own.place)


def _pulse(sign: Text, trigger: Text, listing: Text, names: XppNames, draft: Draft) -> ThresholdPulse:
    """The pulse of a `global` line.

    XPPAUT makes the changes one after another, but parameters and named quantities change only after.
    """
    if not int(sign.code):
        raise unsupported("an event at an exact zero (`global 0`)", sign.place)
    if trigger.code.startswith("{") and trigger.code.endswith("}"):
        trigger = replace(trigger, start=trigger.start + 1, end=trigger.end - 1)
    functions = {d.name: d for d in draft.definitions}
    states = {p.name for p in draft.populations}
    jumps: dict[str, Expr] = {}
    for found in re.finditer(r"([^;=\s]+)\s*=?([^;]*)", listing.code):
        if found[1].lower() == "arret":
            raise unsupported("an event that ends the run (`arret`)", listing.place)
        if found[1].lower() == "out_put":
            continue
        value = names.quantity(listing.part(found, 2))
        if jumps and any(isinstance(n, Apply) and _reads(functions[n.function], jumps) for n in value.walk()):
            raise unsupported("a function of a state that the same event has just changed", listing.place)
        Extent({}).check(value, listing.place)
        jumps[_target(listing.part(found, 1), names)] = value = put_in(
            value, {name: new for name, new in jumps.items() if name in states}
        )
        Extent({}).check(value, listing.place)
    left, right = _sides(names.quantity(trigger))
    condition = Comparison(left, ">=" if int(sign.code) > 0 else "<=", right)
    return ThresholdPulse(condition, tuple(jumps.items()), place=sign.place)


def _reads(function: Definition, changed: dict[str, Expr]) -> bool:
    calls = any(isinstance(node, Apply) for node in function.body.walk())
    return calls or not (function.body.names - set(function.arguments)).isdisjoint(changed)


def _sides(margin: Expr) -> tuple[Expr, Expr]:
    match margin:
        case Sum((left, Negative(right), *rest)) if not rest or (rest == [LEAD] and left == Symbol("t")):
            return left, right
    return margin, ZERO


def _scenarios(source: _File, names: XppNames, draft: Draft) -> Iterator[Scenario]:
    """A scenario for each `set`. Sets may share a name, and options for plots and solvers are dropped."""
    given = (own.code for own, _ in source.parameters)
    keys = {name: name for name in (*given, *(p.name for p in draft.parameters))}
    keys |= {p.name: f"{p.name}(0)" for p in draft.populations}
    taken: set[str] = set()
    for own, listing in source.sets:
        changes = {
            key: _number(value)
            for name, value in _pairs(listing)
            if (key := keys.get(names.values.get(name.code.lower(), "")))
        }
        spellings = variants(re.sub(r"\W", "_", own.code), limits.NAME_LENGTH)
        title = next(each for each in spellings if canonical(each) not in taken)
        taken.add(canonical(title))
        yield Scenario(title, tuple(changes.items()))
