"""A claim at one set of values, in exact or ball arithmetic."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.signs.sentences import defined
from ecoepi.algebra.signs.truth import truth
from ecoepi.analysis.claims.goals import Identity, identity
from ecoepi.analysis.claims.located import Located, Locator, jointly
from ecoepi.analysis.claims.question import Question
from ecoepi.analysis.claims.result import Counterexample, Failure
from ecoepi.analysis.claims.site import Site
from ecoepi.analysis.equilibria.stability import Linearisation, LinearStability
from ecoepi.dynamics.kinds import kind_of
from ecoepi.model import claims
from ecoepi.model.arithmetic import Undefined, compare, join, number
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ZERO, Expr, Number, Symbol
from ecoepi.model.trace import giving_up

Values = Mapping[str, Fraction]

_ANY_Z = number(Fraction(731, 1000))


@dataclass(frozen=True)
class InstanceOutcome:
    counterexample: Counterexample | None = None
    settled: bool = False  # proved: nothing at these values is against the claim
    covered: bool = False  # the claim asserts something here
    borderline: bool = False  # a real part is zero, or the rates have a kink


class Instances:
    """Tests a claim at one set of values after another, and remembers what it has seen.

    With `attracts`, global stability is already proved wherever the condition holds.
    """

    def __init__(self, question: Question, *, attracts: bool = False) -> None:
        self.question, self._attracts = question, attracts
        self.poles = False  # a formula that divides by zero counts as wrong
        self.tested = 0
        self.late = False  # the last test was cut short
        self.covered = self.borderline = self.valued = self.not_at_rest = False
        self.invalid = False  # it failed where the formula for R0 is no reproduction number

    def __call__(self, values: Values, budget: Budget) -> InstanceOutcome:
        outcome, self.late = InstanceOutcome(), False
        with giving_up("a claim at one set of values", Undefined, OutOfBudget, InputError):
            trees = self.question.at(values)
            outcome = self._examine(trees, budget)
            if outcome.counterexample and not self.question.is_R0_valid(trees):
                outcome, self.invalid = InstanceOutcome(), True
        self.late |= not budget.remaining
        self.tested += outcome.covered
        self.covered |= outcome.covered
        self.borderline |= outcome.borderline
        return outcome

    def _examine(self, values: Mapping[str, Expr], budget: Budget) -> InstanceOutcome:
        question, base = self.question, Point.at({}).extended(values)
        if not truth(base, question.assumed):
            return InstanceOutcome()
        on_points = not question.condition.names <= values.keys()
        if not on_points and all(truth(base, side) is False for side in question.sides):
            return InstanceOutcome(settled=True)
        parameters = {name: value for name, value in values.items() if name not in question.moving}
        model = question.model.set(
            {name: parameters[name] for name in (*question.parameters, *question.stratum.values)}
        )
        locate, subject = Locator(model, parameters, question.shared.located, budget), question.subject
        irrational = not all(isinstance(value, Number) for value in parameters.values())
        if irrational and subject and len(locate.problem.fixed_laws) < len(question.totals.fixed):
            return InstanceOutcome()  # the solver knows no total with an irrational weight
        own = locate(subject, loose=question.loose) if subject else Located([base])
        others = {point.name: locate(point) for point in question.others}
        self.late = any(found.late for found in (own, *others.values()))
        self.not_at_rest |= own.complete and own.lack == "not-at-rest"
        starts = {key: value for key, value in question.claim.changes or () if key.endswith("(0)")}
        blank = Counterexample("absent", parameters | starts)
        exists = question.asks("exists") and not question.loose
        if not own.points and own.complete and question.at_values and not exists and not question.loose:
            if not on_points and not (asserted := truth(base, question.sides[0])):
                # As an `iff` says, a missing point lacks the property.
                return InstanceOutcome(settled=asserted is False)
            return InstanceOutcome(replace(blank, cause=own.lack), covered=True)

        settled = all(found.complete for found in others.values()) and (
            own.complete or (exists and bool(own.points))
        )
        covered = borderline = False
        for point, *rest in product(
            (own.points[:1] or [base]) if exists else own.points, *(f.points for f in others.values())
        ):
            named = dict(zip(others, rest, strict=True))
            if subject and own.points:
                named[subject.name] = point
            joint = jointly(point, named, model.states)
            sides = [truth(joint, side) for side in question.sides]
            if True not in sides:
                settled &= None not in sides
                continue
            covered |= bool(sides[0])
            if self._attracts and sides[0]:
                continue
            if exists:
                true = True if own.points else False if own.complete else None
                evidence = replace(blank, cause="exists" if true else own.lack)
            elif isinstance(question.assertion, claims.PointProperty):
                true, evidence = self._property(locate, point, blank)
                borderline |= true is None
            else:
                true, evidence = self._equality(locate, point, joint, blank)
            if true is None:
                settled = False
            elif true is not sides[0]:
                shown = model.states if subject and own.points else question.moving
                state = {name: point.value(Symbol(name)) for name in shown}
                return InstanceOutcome(replace(evidence, state=state, converse=not sides[0]), covered=True)
        return InstanceOutcome(None, settled, covered, borderline)

    def _property(
        self, locate: Locator, point: Point, blank: Counterexample
    ) -> tuple[bool | None, Counterexample]:
        """Whether the point has the claimed property (None if unknown), and the evidence to show."""
        question = self.question
        if question.loose:
            present = question.subject.present if question.subject else None
            tests = (compare(Symbol(x), ">", ZERO) for x in (present or frozenset()) - locate.model.signed)
            positive = truth(point, join("and", *tests))
            return positive, replace(blank, cause="exists" if positive else "negative")
        verdict = _linearised(locate, point)
        # A point has a kind only where the sign of each growth rate is proved.
        rates = map(kind_of(locate.model).growth, verdict.eigenvalues if verdict.kind else ())
        parts = {(rate > 0) - (rate < 0) for rate in rates}
        failure: Failure = "stable" if verdict.stability == "stable" else "unstable"
        true = {"stable": True, "unstable": False}.get(verdict.stability)
        if question.asks("saddle"):
            true = False if true or parts == {1} else True if true is False and -1 in parts else None
            failure = "saddle" if true else "source" if failure == "unstable" else failure
        elif question.asks("unstable") and true is not None:
            true = not true
        elif question.asks("globally-stable") and true:
            true = None
        return true, replace(blank, cause=failure, eigenvalues=verdict.eigenvalues)

    @cached_property
    def _identity(self) -> Identity:
        subject = self.question.subject
        return identity(self.question, Site(self.question, subject) if subject else None)

    def _equality(
        self, locate: Locator, point: Point, joint: Point, blank: Counterexample
    ) -> tuple[bool | None, Counterexample]:
        """Whether the claimed formula is right at the point (None if unknown), and the evidence to show."""
        question, sides = self.question, self._identity
        assertion, stated = question.assertion, question.stated
        if isinstance(assertion, claims.CharacteristicPolynomial):
            joint = joint.extended({assertion.variable: _ANY_Z})
        if not truth(joint, join("and", sides.given, sides.needed)):
            return None, blank
        if (finite := truth(joint, defined(stated, poles_only=True))) is False:
            return (False if self.poles else None), replace(blank, cause="no-value")
        real, true = truth(joint, defined(stated)), truth(joint, sides.equal)
        if real is None or (finite is None and not true):
            return None, blank
        self.valued = True
        evidence = replace(blank, cause="holds", stated=joint.value(stated) if real else None)
        if isinstance(assertion, claims.CharacteristicPolynomial):
            true = False if true is False else None  # one value of the variable can only refute
            evidence = replace(evidence, cause="other-polynomial")
        elif true is not False:
            return true, evidence
        elif sides.actual:
            return False, replace(
                evidence, cause="differs" if real else "no-value", actual=joint.value(sides.actual)
            )
        else:
            evidence = replace(evidence, cause="no-eigenvalue" if real else "no-complex-eigenvalue")
        return true, replace(evidence, eigenvalues=_linearised(locate, point).eigenvalues)


def _linearised(locate: Locator, point: Point) -> LinearStability:
    model = locate.model
    absent = {name for name in model.states if name not in model.signed and point.sign(Symbol(name)) == 0}
    return Linearisation(locate.problem).verdict(point, absent)
