"""Values at which to look for a counterexample, and the shortening of one that is found."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Set
from fractions import Fraction
from itertools import count
from random import Random

from ecoepi.algebra.polynomials.term_signs import POSITIVE
from ecoepi.analysis.claims.instance import Values
from ecoepi.analysis.claims.question import Question
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Expr, Number
from ecoepi.model.model import Model
from ecoepi.model.trace import giving_up

_MOST_DIGITS = 40
_SPREADS = (0.5, 1.0, 1.5, 3.0)  # in powers of ten
_WIDENING = 100  # draws before the next spread is used


def rounded(value: Fraction, digits: int) -> Fraction:
    """The value to so many significant digits."""
    if not value:
        return value
    size = math.floor(math.log10(abs(value.numerator)) - math.log10(value.denominator))
    return round(value, digits - 1 - size)


def own_values(question: Question, model: Model) -> dict[str, Fraction]:
    """The model's values and starts, with 1 for each that it lacks."""
    trees: dict[str, Expr | None] = {p.name: p.value for p in model.parameters}
    trees |= {p.name: p.start for p in model.populations}
    return {
        name: tree.value if isinstance(tree := trees.get(name), Number) else Fraction(1)
        for name in question.free
    }


def completed(question: Question, witnesses: Iterable[Values]) -> Iterator[Values]:
    """Each of z3's witnesses, with the file's values for the names that it leaves out."""
    own = own_values(question, question.model)
    return ({name: witness.get(name, value) for name, value in own.items()} for witness in witnesses)


def file_values(question: Question) -> Iterator[Values]:
    """The model's own values, and then those of each scenario."""
    model = question.model
    yield own_values(question, model)
    for scenario in model.scenarios if question.parameters else ():
        with giving_up("the values of a scenario", InputError):
            values = own_values(question, model.scenario(scenario.name))
            if admissible(question, values):
                yield values


def neighbours(question: Question, first: Set[str]) -> Iterator[Values]:
    """The file's values with one of them doubled, beginning with the names in `first`."""
    own = own_values(question, question.model)
    for name in sorted(own, key=lambda name: name not in first):
        yield own | {name: 2 * own[name] or Fraction(1)}


def admissible(question: Question, values: Values) -> bool:
    """Whether each value has a sign that its name may have."""
    return all((value > 0) - (value < 0) in question.signs[name] for name, value in values.items())


def random_values(question: Question) -> Iterator[Values]:
    """Endless random values, the same on each call. Some lie around the file's values, and some around 1."""
    random, own = Random(0), own_values(question, question.model)
    for drawn in count():
        spread = random.choice(_SPREADS[: 2 + drawn // _WIDENING])
        near = random.random() < 0.6
        values = {}
        for name, value in own.items():
            size = (abs(value) if near and value else 1) * Fraction(10 ** random.uniform(-spread, spread))
            signs = question.signs[name]
            sign = 1 if signs == POSITIVE else random.choice([1, 1, *sorted(signs)])
            values[name] = sign * rounded(size, 1)
        yield values


def shortened(
    question: Question, values: Values, refutes: Callable[[Values], bool], budget: Budget
) -> Values:
    """Values that still refute the claim: as many as possible the file's own, and the rest in few digits."""
    own, best = own_values(question, question.model), dict(values)

    def adopt(changes: Values) -> bool:
        trial = best | dict(changes)
        if trial == best or (budget.remaining and admissible(question, trial) and refutes(trial)):
            best.update(changes)
            return True
        return False

    for _ in range(2):
        for name in best:
            adopt({name: own[name]})
    changed = [name for name in best if best[name] != own[name]]
    for names in (changed, *([name] for name in changed)):
        any(adopt({n: rounded(best[n], digits) for n in names}) for digits in range(1, _MOST_DIGITS))
    return best
