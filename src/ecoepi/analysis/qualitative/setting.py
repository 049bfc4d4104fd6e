"""The signs that are proved in a model, under what is assumed of its free parameters."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence, Set
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cached_property, reduce
from math import prod

import numpy as np
from flint import arb

from ecoepi.algebra.numbers.balls import ball_sign
from ecoepi.algebra.numbers.precision import SAME_PRECISION
from ecoepi.algebra.polynomials.rational import Poly, Rational, atoms, coefficients, factorisation, support
from ecoepi.algebra.polynomials.term_signs import (
    ANY,
    NONNEGATIVE,
    NOUGHT,
    POSITIVE,
    Signs,
    possible_signs,
    signs_of_product,
    signs_of_sum,
)
from ecoepi.algebra.signs.decision import (
    AllOf,
    AnyOf,
    Decision,
    SignCondition,
    SignFormula,
    decide,
    leaves,
    negation,
)
from ecoepi.algebra.signs.half_line import sign_on_half_line
from ecoepi.algebra.signs.region import Samples
from ecoepi.analysis.qualitative.quotients import Quotients
from ecoepi.analysis.qualitative.result import NotShown
from ecoepi.model.arithmetic import Undefined, substitute, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import FALSE, SIGNS_OF, TRUE, Call, Comparison, Expr, Logic, Number
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up

NEGATIVE, NONPOSITIVE, NONZERO = SIGNS_OF["<"], SIGNS_OF["<="], SIGNS_OF["!="]

_SHARE_OF_ONE_DECISION = 0.2
_FAIR_TRY = 0.4  # of work; what z3 does not decide in this, it seldom decides in more
_DRAWS = 200
_MOST_UNKNOWNS = 9  # populations and irrational coordinates, in one decision


class ProofSetting(Quotients):
    """Proves signs in a model: from those of the terms, else from enclosures, else by z3 with the `facts`."""

    def __init__(
        self,
        model: Model,
        budget: Budget,
        free: Collection[str] = (),
        condition: Expr = TRUE,
        trees: Collection[Expr] = (),
    ) -> None:
        super().__init__(model, budget, free, condition, trees)
        self._own = [possible_signs(g, self.known) for g in self.ring.generators]

        assumed = (*self.premises, *self.of_states)
        required = (side for each in assumed if isinstance(each, Comparison) for side in each.children)
        self.facts = [self.constraint(each) for each in self.premises if each != FALSE]
        self.facts += self._atom_facts([*self.rates.values(), *required, *map(self.bind, trees)])
        self.solved: dict[int, Rational] = {}  # constants that are given by others
        self.box: dict[int, arb] = {}  # enclosures of constants
        self._zeros: list[Poly] = []  # some of the facts, to spare z3 their multiples
        # While this is a list, a sign that is not proved is taken from the model's values, and noted in it.
        self.supposed: list[Poly] | None = None
        self._signs: dict[str, Signs] = {}
        self._tied: frozenset[int] = frozenset()  # the generators in the facts that have been read
        self._facts_read = 0
        self._longest_in_vain = 0.0  # the most work that z3 had for a question that it left open

    def constraint(self, condition: Expr) -> SignFormula:
        if isinstance(condition, Logic):
            return (AllOf if condition.connective == "and" else AnyOf)(
                tuple(map(self.constraint, condition.operands))
            )
        assert isinstance(condition, Comparison)
        gap = self.of(subtract(condition.left, condition.right))
        return self.sign_is(gap, SIGNS_OF[condition.relation])

    def sign_is(self, value: Rational, signs: Signs) -> SignFormula:
        """The condition, for z3, that the value is defined and has one of these signs."""
        below = self._evident(value.denominator)
        if below in (POSITIVE, NEGATIVE):
            return SignCondition(value.numerator, signs_of_product(signs, below))
        product = SignCondition(value.numerator * value.denominator, signs)
        return AllOf((product, SignCondition(value.denominator, NONZERO)))

    def _atom_facts(self, certain: Iterable[Expr]) -> Iterator[SignFormula]:
        """What is true of the constant square roots, minima and maxima among the generators.

        A root that stands only in one alternative, of an `or` or a `piecewise`, need not be real.
        """
        real = atoms(certain)
        for root in self.ring.generators:
            if isinstance(root, Call) and root.function == "sqrt" and not self.moves(root):
                radicand = self.of(root.arguments[0])
                fact = self.sign_is(self.of(root) ** 2 - radicand, NOUGHT)
                yield fact if root in real else AnyOf((fact, negation(self.sign_is(radicand, NONNEGATIVE))))
        for atom in real:
            if isinstance(atom, Call) and atom.function in ("min", "max") and not self.moves(atom):
                gaps = [self.of(atom) - self.of(each) for each in atom.arguments]
                side = NONNEGATIVE if atom.function == "max" else NONPOSITIVE
                yield from (self.sign_is(gap, side) for gap in gaps)
                yield AnyOf(tuple(self.sign_is(gap, NOUGHT) for gap in gaps))

    def learn(self, value: Rational, signs: Signs) -> None:
        """Adds the fact that the value has one of these signs."""
        self.facts.append(self.sign_is(self.reduced(value), signs))
        self._signs.clear()

    def learn_zero(self, value: Rational) -> None:
        if top := self.reduced(value).numerator:
            doubtful = (
                f for f, _ in factorisation(top)[1] if 0 in self._evident(f) and not ball_sign(self._ball(f))
            )
            self._zeros.append(prod(doubtful, start=self.ring.context.constant(1)))
            self.learn(value, NOUGHT)

    def solve(self, generator: int, value: Rational) -> None:
        """Makes the positive constant `generator` stand for `value`, in all facts old and new."""

        def replaced(fact: SignFormula) -> SignFormula:
            if isinstance(fact, SignCondition):
                return self.sign_is(Rational.of(fact.poly).substitute({generator: value}), fact.signs)
            return type(fact)(tuple(map(replaced, fact.parts)))

        self.facts = list(map(replaced, self.facts))
        self._tied, self._facts_read = frozenset(), 0
        self.solved = {k: old.substitute({generator: value}) for k, old in self.solved.items()}
        self.solved[generator] = value
        self.learn(value, POSITIVE)

    def reduced(self, value: Rational) -> Rational:
        """The value with each solved constant replaced by its formula."""
        used = support(value.numerator) | support(value.denominator)
        return value.substitute({k: x for k, x in self.solved.items() if k in used})

    def signs(self, value: Rational, present: Collection[str] = ()) -> Signs:
        """The signs that the value may have where it is defined, judged coefficient by coefficient.

        Some of them may never occur. The `present` populations are positive, and the others non-negative.
        """
        if not self.afforded(value):
            return NOUGHT
        positive = {self.index[name] for name in present}

        def of_poly(poly: Poly) -> Signs:
            if poly.is_constant() or support(poly).isdisjoint(self.moving):
                return self._of_constant(poly)
            found = NOUGHT
            for monomial, c in self.by_monomial(poly).items():
                term = signs_of_product(self._of_monomial(monomial, positive), self._of_constant(c))
                if (found := signs_of_sum(found, term)) == ANY:
                    break
            return found

        return signs_of_product(of_poly(value.numerator), of_poly(value.denominator) - NOUGHT or NONZERO)

    def vanishes(self, value: Rational) -> bool:
        return self.signs(value) == NOUGHT

    def always(
        self, value: Rational, signs: Signs, present: Collection[str] = (), within: Sequence[SignFormula] = ()
    ) -> bool:
        """Whether the value is proved to have one of these signs where it is defined, with z3 if need be."""
        if self.signs(value, present) <= signs:
            return True
        if not within and self._seen_outside(value, signs):
            return False
        value = self.reduced(value)
        above, below = (self._on_half_line(part, present) for part in (value.numerator, value.denominator))
        if above and below and signs_of_product(above, below - NOUGHT) <= signs:
            return True
        contrary = self.sign_is(value, ANY - signs)
        return self.decide([contrary, *within], present).status == "impossible"

    def decide(self, constraints: Sequence[SignFormula], present: Collection[str] = ()) -> Decision:
        """Asks z3 whether the constraints can hold together with the facts."""
        facts = self.facts
        if self.box and constraints:
            # An irrational point's equations are true, and z3 may stall on them where they are not needed.
            used = frozenset().union(*(support(leaf.poly) for each in constraints for leaf in leaves(each)))
            if used.isdisjoint(self._constrained()):
                facts = []
            elif used & self.moving and len(used | self.box.keys()) > _MOST_UNKNOWNS:
                return Decision("unknown")
        generator = self.ring.context.gen
        own = [
            SignCondition(generator(k), s) for k, s in enumerate(self._own) if s in (NEGATIVE, NONPOSITIVE)
        ]
        positive = {k for k, s in enumerate(self._own) if s == POSITIVE} | {self.index[n] for n in present}
        nonnegative = {k for k, s in enumerate(self._own) if s == NONNEGATIVE} - positive
        return self.ask([*facts, *own, *constraints], positive, nonnegative)

    def ask(self, constraints: Sequence[SignFormula], positive: Set[int], nonnegative: Set[int]) -> Decision:
        """Asks z3 whether constraints in any ring can hold, with a share of the budget."""
        self.budget.check()
        share = self.budget.share(_SHARE_OF_ONE_DECISION)
        work = share.remaining
        decision = decide(constraints, share, positive=positive, nonnegative=nonnegative)
        if decision.status == "unknown":
            gave_up("a sign", "z3 left it open")
            self._longest_in_vain = max(self._longest_in_vain, work)
        return decision

    @contextmanager
    def proving(self) -> Iterator[None]:
        """Turns `NotShown` into `OutOfBudget` if z3 left questions open and never had a fair try at one."""
        try:
            yield
        except NotShown:
            if 0 < self._longest_in_vain < _FAIR_TRY:
                raise OutOfBudget from None
            raise

    def estimate(self, value: Rational) -> Fraction | None:
        """The value of a constant, exact or from the enclosures. None if they do not fix it."""
        value = self.reduced(value)
        if value.numerator.is_constant() and value.denominator.is_constant():
            return Fraction(int(sum(value.numerator.coeffs())), int(sum(value.denominator.coeffs())))
        ball = self._quotient(value)
        return Fraction(float(ball)) if ball.is_finite() and abs(ball) < 1e300 else None

    def _ball(self, poly: Poly) -> arb:
        if not support(poly) <= self.box.keys():
            return arb("nan")
        terms = (
            prod((self.box[k] ** int(n) for k, n in enumerate(m) if n), start=arb(c)) for m, c in poly.terms()
        )
        with SAME_PRECISION:
            return sum(terms, arb(0))

    def _quotient(self, value: Rational) -> arb:
        with SAME_PRECISION:
            return self._ball(value.numerator) / self._ball(value.denominator)

    def _on_half_line(self, poly: Poly, present: Collection[str]) -> Signs | None:
        """The signs of a monomial times a polynomial in one population whose coefficients have enclosures."""
        if (signs := self.signs(Rational.of(poly), present)) != ANY:
            return signs
        content = poly.term_content()
        rest = poly / content
        populations = support(rest) & self.moving
        if len(populations) != 1 or not self._own[min(populations)] <= NONNEGATIVE:
            return None
        sign = sign_on_half_line([self._ball(c) for c in coefficients(rest, min(populations))])
        return (
            signs_of_product(self.signs(Rational.of(content), present), frozenset({sign})) if sign else None
        )

    def _of_monomial(self, exponents: Iterable[int], positive: Collection[int] = ()) -> Signs:
        factors = (
            frozenset(s ** int(n) for s in self._own[k])
            for k, n in enumerate(exponents)
            if n and k not in positive
        )
        return reduce(signs_of_product, factors, POSITIVE)

    def _evident(self, poly: Poly) -> Signs:
        """The signs that the polynomial may have, from those of its terms alone."""
        terms = (
            signs_of_product(POSITIVE if c > 0 else NEGATIVE, self._of_monomial(m)) for m, c in poly.terms()
        )
        return reduce(signs_of_sum, terms, NOUGHT)

    def _of_constant(self, poly: Poly) -> Signs:
        if poly.is_constant():
            return POSITIVE if poly.leading_coefficient() > 0 else NEGATIVE if poly else NOUGHT
        if (key := str(poly)) not in self._signs:
            self._signs[key] = self._judged(poly)
        return self._signs[key]

    def _judged(self, poly: Poly) -> Signs:
        """The signs that a polynomial in the constants may have, by each method in turn."""
        signs = self._evident(poly)
        if len(signs) == 1:
            return signs
        value = self.reduced(Rational.of(poly))
        if sign := ball_sign(self._quotient(value)):
            return frozenset({sign})
        if not value or any(not divmod(value.numerator, zero)[1] for zero in self._zeros):
            return NOUGHT
        signs &= signs_of_product(self._evident(value.numerator), self._evident(value.denominator) - NOUGHT)
        if len(signs) > 1 and self.supposed is not None and (sign := self._at_values(poly)):
            self.supposed.append(sign * poly)
            return frozenset({sign})
        if self._ball(value.numerator).is_finite():  # so near zero that only its being zero is worth a proof
            return NOUGHT if self.decide([self.sign_is(value, NONZERO)]).status == "impossible" else signs
        if len(signs) > 1 and support(value.numerator * value.denominator) & self._constrained():
            for asked in (POSITIVE, NEGATIVE, NOUGHT):
                useful = asked < signs and (asked, signs) != (NOUGHT, ANY)
                if useful and self.decide([self.sign_is(value, asked)]).status == "impossible":
                    signs -= asked
        return signs

    def _constrained(self) -> frozenset[int]:
        """The generators that occur in the facts."""
        for fact in self.facts[self._facts_read :]:
            self._tied = self._tied.union(*(support(leaf.poly) for leaf in leaves(fact)))
        self._facts_read = len(self.facts)
        return self._tied

    def _at_values(self, poly: Poly) -> int | None:
        values = {p.name: p.value for p in self.model.parameters if p.value}
        with suppress(Undefined):
            if isinstance(value := substitute(self.ring.expr(poly), values), Number):
                return (value.value > 0) - (value.value < 0)
        return None

    @cached_property
    def _samples(self) -> Samples:
        signed = {k for k, signs in enumerate(self._own) if not signs <= NONNEGATIVE}
        return Samples.drawn(len(self._own), set(range(len(self._own))) - signed, _DRAWS)

    def sampled(self, poly: Poly) -> Floats | None:
        """The polynomial at random states, in floats, which serve only to skip a proof that must fail.

        None where the facts tie its constants together, so that they cannot be drawn at random.
        """
        if (support(poly) - self.box.keys()) & (self._constrained() | self.solved.keys()):
            return None
        if not poly:
            return np.zeros(_DRAWS)
        self.charge(20 + len(poly) * (5 + len(self._own) / 10))
        samples = self._samples
        for k, ball in self.box.items():
            samples.values[k] = float(ball)
        return samples.evaluate(poly)

    def _seen_outside(self, value: Rational, signs: Signs) -> bool:
        """Whether at some random state the value has a sign other than these."""
        above, below = self.sampled(value.numerator), self.sampled(value.denominator)
        if above is None or below is None:
            return False
        seen = np.sign(above) * np.sign(below)
        return bool(((seen > 0).any() and 1 not in signs) or ((seen < 0).any() and -1 not in signs))
