"""A solution that is proved unbounded: on an invariant face, some quantity never stops growing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice

from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.algebra.polynomials.term_signs import POSITIVE
from ecoepi.analysis.qualitative.nonnegativity import invariance
from ecoepi.analysis.qualitative.regularity import is_rational
from ecoepi.analysis.qualitative.result import GlobalCounterexample, NotShown
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.analysis.qualitative.terms import written
from ecoepi.analysis.qualitative.witnesses import holds, parameter_values
from ecoepi.model.arithmetic import Undefined, add, call
from ecoepi.model.expr import Expr, Symbol
from ecoepi.model.trace import giving_up

_PARAMETER_SETS, _MOST_FACES = 30, 40
_LEVELS = (1, 10, 1000, 10**6)


def unbounded_solution(setting: ProofSetting) -> GlobalCounterexample | None:
    """Parameter values and a start whose solution is proved unbounded, if any are found."""
    model = setting.model
    if not model.time_invariant or not model.signed.isdisjoint(model.states):
        return None
    for values in islice(parameter_values(setting), _PARAMETER_SETS):
        if not all(holds(premise, values) for premise in setting.premises):
            continue
        with giving_up("the search for an unbounded solution at one set of values", NotShown, Undefined):
            fixed = ProofSetting(model.set(values), setting.budget)
            proof = invariance(fixed)
            if proof.regularity not in ("lipschitz", "extended") or proof.region or not is_rational(fixed):
                continue
            for level, face, quantity, rate in _growing(fixed):
                start = {name: Fraction(level if name in face else 0) for name in model.states}
                if all(holds(each, values | start) for each in setting.of_states):
                    return GlobalCounterexample("unbounded", values, start, quantity, written(fixed, rate))
    return None


def _growing(setting: ProofSetting) -> Iterator[tuple[int, Sequence[str], Expr, Rational]]:
    """The quantities proved to keep growing, each as (starting level, invariant face, quantity, rate).

    A bounded solution would stay in a compact set, where these rates have a positive minimum.
    """
    states = setting.model.states
    subsets = (face for size in range(1, len(states)) for face in combinations(states, size))
    for face in (*islice(subsets, _MOST_FACES), states):
        setting.budget.check()
        absent = {name: setting.of(0) for name in states if name not in face}
        try:
            rates = {name: setting.at(setting.of(rate), absent) for name, rate in setting.rates.items()}
        except Undefined:  # a rate has no value on this face
            continue
        if any(rates[name] for name in absent):
            continue
        for members in dict.fromkeys((tuple(face), *((name,) for name in face))):
            rate = setting.total(rates[name] for name in members)
            for level in _LEVELS:
                if _positive_beyond(setting, rate, members, level):
                    yield level, face, add(*map(Symbol, members)), rate
                    break
        logarithmic = setting.total(rates[name] / setting.of(name) for name in face)
        if _positive(setting, logarithmic, ()):
            yield 1, face, add(*(call("log", Symbol(name)) for name in face)), logarithmic


def _positive_beyond(setting: ProofSetting, rate: Rational, members: Sequence[str], level: int) -> bool:
    """Whether the rate is positive wherever the members add up to `level` or more."""
    if len(members) > 1:
        return level == 1 and all(_positive(setting, rate, [name]) for name in members)
    (name,) = members
    return _positive(setting, setting.at(rate, {name: setting.of(name) + setting.of(level)}), ())


def _positive(setting: ProofSetting, value: Rational, present: Sequence[str]) -> bool:
    below = setting.signs(Rational.of(value.denominator), present)
    return setting.signs(value, present) == POSITIVE and 0 not in below
