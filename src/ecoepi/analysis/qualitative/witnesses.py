"""Short parameter values at which to look for a counterexample, and the conditions that a proof needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import chain
from random import Random
from typing import TypeVar

from flint import arb

from ecoepi.algebra.numbers.balls import to_ball
from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.signs.region import Inequality
from ecoepi.algebra.signs.truth import truth
from ecoepi.algebra.writing import Writer
from ecoepi.analysis.equilibria.result import Equilibrium
from ecoepi.analysis.qualitative.result import NotShown
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.model.arithmetic import join
from ecoepi.model.budget import OutOfBudget
from ecoepi.model.expr import Expr, Number
from ecoepi.model.trace import giving_up

Values = dict[str, Fraction]
T = TypeVar("T")

SHORT = tuple(map(Fraction, ("1", "2", "0.5", "5", "0.2", "10", "0.1", "3", "100", "0.01")))
_DRAWS = 400
_MOST_NEEDS = 8
_DIGITS = (1, 2, 3, 4, 6, 9)


def holds(condition: Expr, values: Mapping[str, Fraction]) -> bool:
    """Whether the condition is proved true at these values."""
    return condition.names <= values.keys() and bool(truth(Point.at(values), condition))


def enclosing(point: Equilibrium) -> dict[str, arb]:
    """A ball round each coordinate of the point."""
    return {
        name: to_ball(Fraction(a)).union(to_ball(Fraction(b))) for name, (a, b) in point.enclosure.items()
    }


def parameter_values(setting: ProofSetting) -> Iterator[Values]:
    """Values of the free parameters that meet the premises on them: the file's own first."""
    model, free = setting.model, setting.free
    if not free:
        yield {}
        return
    random = Random(0)
    given = {p.name: p.value.value for p in model.parameters if isinstance(p.value, Number)}
    base = {name: given.get(name, Fraction(1)) for name in free}
    scenarios = (
        base | {k: v.value for k, v in scenario.changes if k in base and isinstance(v, Number)}
        for scenario in model.scenarios
    )

    def drawn(changed: int) -> Values:
        values = dict(base)
        for name in random.sample(free, min(changed, len(free))):
            side = random.choice((1, -1)) if model.sign(name) == "any" else 1
            values[name] = side * random.choice(SHORT) * random.choice((1, 1, abs(base[name]) or 1))
        return values

    near, far = ((drawn(1 + k // 12) for k in ks) for ks in (range(12), range(12, _DRAWS)))
    narrow = _decided_values(setting) if setting.facts else ()
    yield from _admitted(setting, chain([base], scenarios, near, narrow, far))


def _decided_values(setting: ProofSetting) -> Iterator[Values]:
    """Values from z3 that meet the premises, with ever more digits, for sets too narrow to hit by chance."""
    if (decision := setting.decide([])).status == "satisfiable":
        found = {name: decision.witness.get(k, Fraction(1)) for k, name in enumerate(setting.free)}
        for digits in _DIGITS:
            yield {name: Fraction(f"{float(x):.{digits}g}") for name, x in found.items()}
        yield found


def _admitted(setting: ProofSetting, candidates: Iterable[Values]) -> Iterator[Values]:
    """The distinct candidates that have the assumed signs and meet the premises."""
    premises = [premise for premise in setting.premises if premise.names <= set(setting.free)]
    seen: list[Values] = []
    for values in candidates:
        setting.budget.check()
        signed = all((x > 0) - (x < 0) in setting.known[name] for name, x in values.items())
        if values not in seen and signed and all(holds(premise, values) for premise in premises):
            seen.append(values)
            yield values


def with_needs(setting: ProofSetting, prove: Callable[[ProofSetting], T]) -> tuple[ProofSetting, T]:
    """A proof under further conditions that the model's values meet, with none that it can do without."""

    def under(needs: list[Expr]) -> tuple[ProofSetting, T]:
        narrower = ProofSetting(
            setting.model, setting.budget, setting.free, join("and", setting.condition, *needs)
        )
        return narrower, prove(narrower)

    trial = ProofSetting(setting.model, setting.budget, setting.free, setting.condition)
    trial.supposed = []
    prove(trial)
    writer = Writer(trial.ring, ())
    forms = [Inequality.of(poly) for poly in trial.supposed]
    plain = [
        Inequality(form.sign, tuple(f for f in form.factors if any(c < 0 for c in f.coeffs())))
        for form in forms
    ]
    needs = list(dict.fromkeys(writer.inequality(form) for form in plain if form.factors))
    if len(needs) > _MOST_NEEDS:
        raise NotShown("no-total")
    best = under(needs)
    with giving_up("the search for fewer conditions", OutOfBudget):
        for need in sorted(needs, key=lambda need: -need.size):
            with suppress(NotShown):  # the proof needs this one
                best = under(fewer := [other for other in needs if other != need])
                needs = fewer
    return best
