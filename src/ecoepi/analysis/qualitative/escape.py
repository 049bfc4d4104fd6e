"""A start from which a population is proved to be driven below zero."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from random import Random

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.signs.truth import sign
from ecoepi.analysis.qualitative.descent import descent
from ecoepi.analysis.qualitative.edges import at_zero, holds_back
from ecoepi.analysis.qualitative.regularity import divisors
from ecoepi.analysis.qualitative.result import GlobalCounterexample
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.analysis.qualitative.tree_signs import decided, has_signs
from ecoepi.analysis.qualitative.witnesses import SHORT, Values, holds, parameter_values
from ecoepi.model.arithmetic import Undefined, add, compare, join, number, substitute, subtract
from ecoepi.model.errors import InputError
from ecoepi.model.expr import FALSE, ZERO, Call, Comparison, Expr, Symbol
from ecoepi.model.pulses import ThresholdPulse
from ecoepi.model.trace import giving_up

_PARAMETER_SETS, _STARTS = 25, 12
_DEPTHS = [Fraction(1, 10**k) for k in (*range(1, 13), 16, 24)]  # of a start, above the edge


def leaving(setting: ProofSetting) -> GlobalCounterexample | None:
    """Parameter values and a start from which a population turns negative, if any are found.

    The start is on an edge if the rates have values there, and otherwise near one.
    """
    suspects = _suspects(setting)
    for name in suspects:
        for values, start in _trials(setting, name):
            if found := _outward(setting, name, values, start):
                return found
    for values in islice(parameter_values(setting), _PARAMETER_SETS if suspects else 0):
        with giving_up("the search for a leaving start at one set of values", InputError, Undefined):
            fixed = ProofSetting(setting.model.set(values), setting.budget)
            fixed.of_states = [substitute(each, _trees(values)) for each in setting.of_states]
            if all(holds(each, values) for each in setting.premises) and (
                found := driven_out(fixed) or _driven_out_alone(fixed)
            ):
                return replace(found, parameters=values)
    return None


def driven_out(setting: ProofSetting) -> GlobalCounterexample | None:
    """An allowed start with all populations present from which one turns negative, at the model's values."""
    for name in () if setting.model.pulses or setting.free else _suspects(setting):
        for edge in _positive_edges(setting, name):
            with giving_up("the starts near one point of an edge", Undefined):
                if found := _falls(setting, setting.rates, name, edge):
                    return found
    return None


def _suspects(setting: ProofSetting) -> list[str]:
    """The populations that are not readily proved to stay non-negative."""

    def is_safe(name: str) -> bool:
        rate = setting.rates[name]
        with suppress(Undefined):  # the rate has no value on the edge
            smooth = all(has_signs(setting, *needed) for needed in divisors(setting, rate.walk()))
            return smooth and holds_back(setting, rate, name)
        return False

    return [name for name in setting.populations if not is_safe(name)]


def _trees(values: Mapping[str, Fraction]) -> dict[str, Expr]:
    return {name: number(x) for name, x in values.items()}


def _outward(setting: ProofSetting, name: str, values: Values, start: Values) -> GlobalCounterexample | None:
    """A counterexample, if the rates are continuous at this start on the edge and `name` falls there."""
    everything = {**values, **start, setting.model.time: Fraction(0)}
    point = Point.at(everything)
    setting.charge(20 * setting.rates[name].size)
    if sign(point, setting.rates[name]) != -1:
        return None
    triggers = (setting.bind(p.condition) for p in setting.model.pulses if isinstance(p, ThresholdPulse))
    nodes = (*setting.nodes, *(node for trigger in triggers for node in trigger.walk()))
    if (
        all(sign(point, gap) for gap in filter(None, map(_jump, nodes)))
        and all(sign(point, rate) is not None for rate in setting.rates.values())
        and all(holds(each, everything) for each in (*setting.premises, *setting.of_states))
    ):
        rate = substitute(setting.rates[name], _trees(everything))
        return GlobalCounterexample("leaves", values, start, Symbol(name), rate)
    return None


def _jump(node: Expr) -> Expr | None:
    """What is zero wherever the node jumps."""
    match node:
        case Comparison(left, _, right):
            return subtract(left, right)
        case Call("heav", (u,)):
            return u
        case Call("mod", _):
            return node
        case Call("floor", (u,)):
            return subtract(u, node)
    return None


def _trials(setting: ProofSetting, absent: str) -> Iterator[tuple[Values, Values]]:
    """Parameter values and starts to try, each with the population `absent` at zero."""
    states, random = setting.model.states, Random(0)
    for values in islice(parameter_values(setting), _PARAMETER_SETS):
        for k in range(_STARTS):
            choices = (SHORT[0],) if k == 0 else (Fraction(0), *SHORT[:k])
            yield values, {name: Fraction(0) if name == absent else random.choice(choices) for name in states}
    if found := _decided_edge(setting, absent, ()):
        yield {name: found[name] for name in setting.free}, {name: found[name] for name in states}


def _positive_edges(setting: ProofSetting, absent: str) -> Iterator[Values]:
    """States to try, each with the population `absent` at zero and all the others positive."""
    states, random = setting.model.states, Random(0)
    for k in range(1, _STARTS + 1):
        yield {name: Fraction(0) if name == absent else random.choice(SHORT[:k]) for name in states}
    if found := _decided_edge(setting, absent, [name for name in setting.populations if name != absent]):
        yield {name: found[name] for name in states}


def _decided_edge(setting: ProofSetting, absent: str, present: Collection[str]) -> Values | None:
    """Values at which z3 finds the rate negative on the edge, for sets too thin to be met by chance."""
    edge = {absent: ZERO, setting.model.time: ZERO}
    with suppress(Undefined):  # the rate has no value on the edge
        rate = at_zero(setting, setting.rates[absent], edge)
        jumps = (compare(gap, "!=", ZERO) for gap in filter(None, map(_jump, rate.walk())))
        admitted = (substitute(each, edge) for each in setting.of_states if not _excludes(each, absent))
        asked = join("and", compare(rate, "<", ZERO), *jumps, *admitted)
        if found := _witness(setting, asked, present):
            return found | {absent: Fraction(0)}
    return None


def _excludes(condition: Expr, name: str) -> bool:
    """Whether the condition rules out the edge `name = 0` by itself, as `x > 0` does."""
    return condition.names == {name} and substitute(condition, {name: ZERO}) == FALSE


def _witness(setting: ProofSetting, condition: Expr, present: Collection[str]) -> Values | None:
    decision, names = decided(setting, condition, present)
    if decision.status != "satisfiable":
        return None
    found = {name: decision.witness[k] for k, name in enumerate(names) if k in decision.witness}
    return dict.fromkeys((*setting.free, *setting.model.states), Fraction(1)) | found


def _driven_out_alone(setting: ProofSetting) -> GlobalCounterexample | None:
    """A start with one population alone from which it turns negative.

    A share of a harvest, such as `H x/(x + y)`, is the whole of it where the others stay absent.
    """
    for name in () if setting.model.pulses else _suspects(setting):
        others = [other for other in setting.model.states if other != name]
        edge = dict.fromkeys(setting.model.states, Fraction(0))
        with giving_up("the starts with one population alone", Undefined):
            if any(at_zero(setting, setting.rates[other], others) != ZERO for other in others):
                continue
            if setting.knows(rate := at_zero(setting, setting.rates[name], others)) and (
                found := _falls(setting, {name: setting.ring.expr(setting.of(rate))}, name, edge)
            ):
                return found
    return None


def _starts_near(setting: ProofSetting, name: str, edge: Values) -> Iterator[Values]:
    """Starts ever nearer to `edge` that the `assume:` lines allow.

    Under a fixed total they lie on the line towards another allowed start.
    """
    inner: Values | None = edge | {name: Fraction(1)}
    if any(isinstance(each, Comparison) and each.relation == "=" for each in setting.of_states):
        inner = _witness(setting, join("and", *setting.of_states), list(setting.populations))
    for depth in _DEPTHS if inner else ():
        assert inner
        start = {other: x + depth * (inner[other] - x) for other, x in edge.items()}
        same_face = all((start[x] > 0) == (x == name or edge[x] > 0) for x in setting.populations)
        if same_face and all(
            holds(each, start | {setting.model.time: Fraction(0)}) for each in setting.of_states
        ):
            yield start


def _falls(
    setting: ProofSetting, rates: Mapping[str, Expr], name: str, edge: Values
) -> GlobalCounterexample | None:
    """A start near `edge` from which `name` is proved to fall to zero, if there is one."""
    nearest = _DEPTHS[-1] ** 2
    near = Point.at({**edge, name: nearest, setting.model.time: nearest})
    setting.charge(20 * rates[name].size)
    if sign(near, add(rates[name], number(_DEPTHS[-1]))) != -1:
        return None
    return descent(setting, rates, name, near, [*_starts_near(setting, name, edge)])
