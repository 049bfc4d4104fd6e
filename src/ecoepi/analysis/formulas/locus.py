"""Where one solution of a face lies, and the signs of quantities there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ecoepi.algebra.polynomials.bounded import length, remainder
from ecoepi.algebra.polynomials.rational import Poly, Rational, coefficients, degree, support
from ecoepi.algebra.signs.region import Constraints, Inequality, Region, Samples
from ecoepi.algebra.solving.triangular import TriangularRoot, TriangularSolution, argument
from ecoepi.analysis.formulas.clauses import Clause
from ecoepi.analysis.formulas.face import SymbolicFace, is_exponential
from ecoepi.analysis.formulas.result import ConditionOrigin
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget, TooLarge
from ecoepi.model.expr import Call, Expr, Power
from ecoepi.model.trace import gave_up, giving_up

# A form with more terms is of no use to a reader, and of little to a proof.
_MOST_USEFUL_TERMS = 400
_MOST_GROWTH = 1000
_DRAWS = 1200
_MOST_TERMS_FOR_NO_ROOT = 40


class Locus:
    """One triangular solution of a face's equations, with the regions in which signs are decided.

    `levels[k]` is where the first k roots are real and positive, whatever the solved coordinates are.
    """

    def __init__(self, face: SymbolicFace, solution: TriangularSolution, budget: Budget) -> None:
        self.face, self.solution = face, solution
        self._implicit = any(root.degree is None for root in solution.roots)
        self.lone_roots: list[TriangularRoot] = []  # roots of quadratics whose other root is negative
        ring, hidden = face.ring, frozenset(solution.solved)
        positive = face.domain.positive - hidden
        numeric = len(ring.generators) == len(face.present) and not solution.free
        samples = Samples.drawn(ring.context.nvars(), positive, 1 if numeric else _DRAWS)
        region = Region(positive, (Constraints(hidden=hidden),), samples, budget)
        for fact in face.setting.facts:
            region = self._given(region, fact)
        self.levels = [region]
        for root in solution.roots:
            samples = region.samples
            if root.degree:
                samples = samples.with_roots(root.unknown, root.equation)
                samples = (
                    samples.where(samples.values[root.unknown] > 0) if root.unknown in positive else samples
                )
            (system,) = region.systems
            region = replace(
                region, systems=(replace(system, zeros=(*system.zeros, root.equation)),), samples=samples
            )
            self.levels.append(region)
        samples = region.samples
        for index, value in solution.solved.items():
            samples = samples.with_value(index, value)
        self.levels[-1] = replace(region, samples=samples)
        self.levels[-1] = self._with_exponentials(self.levels[-1], kept_only=True)

    def existing(self, top: Region) -> Region:
        """The part of the `top` level where every coordinate is positive, described by the rates as well."""
        face, solved = self.face, self.solution.solved
        (system,) = top.systems
        samples = top.samples
        signs = []
        for index in face.domain.positive & solved.keys():
            samples = samples.where(samples.values[index] > 0)
            if length(value := solved[index]) <= _MOST_USEFUL_TERMS:
                signs.append(self.levels[0].reduce(Inequality.of(value.numerator, value.denominator)))
        explicit = replace(system, inequalities=(*system.inequalities, *signs))
        by_rates = Constraints(face.equations, system.inequalities)
        region = Region(face.domain.positive, (explicit, by_rates), samples, top.budget)
        return self._with_exponentials(region, kept_only=False)

    def _given(self, region: Region, positive: Expr) -> Region:
        value = self.face.ring.rational(positive)
        return region.given(Inequality.of(value.numerator, value.denominator)) if value else region

    def _with_exponentials(self, region: Region, *, kept_only: bool) -> Region:
        """Adds that exp(u) - 1 has the sign of u, where the region's positive generators settle that."""
        ring = self.face.ring
        for function in filter(is_exponential, self.face.functions):
            inner, index = ring.rational(argument(function) or function), ring.index[function]
            if not (kept_only and index in self.solution.solved) and not self.vanishes(inner):
                sign = region.reduce(Inequality.of(inner.numerator, inner.denominator))
                if not sign.factors:
                    region = region.given(sign * Inequality.of(ring.context.gen(index) - 1))
        return region

    def vanishes(self, value: Rational) -> bool:
        """Whether it is zero throughout. Raises `TooLarge` where that is likely, and cannot be settled."""
        poly, top = value.numerator, self.levels[-1]
        if not value or self.face.domain.sign(poly):
            return not value
        if not self._implicit and not top.may_vanish(poly):
            return False
        if self.solution.vanishes(poly):
            return True
        # An equation may factor once an earlier root is known, and then division misses a zero.
        if len(self.solution.roots) > 1 and top.samples and not top.samples.evaluate(poly).all():
            raise TooLarge
        return False

    def explicit(self, value: Rational) -> Rational:
        """The value with the solved coordinates put in. Raises `TooLarge` where it grows too long."""
        solved = self.solution.solved
        growth = [
            length(solved[k]) ** degree(value.numerator, k) for k in support(value.numerator) & solved.keys()
        ]
        if length(value) > 2 and length(value) * max(growth, default=1) > _MOST_GROWTH:
            raise TooLarge
        value = self.solution.explicit(value)
        if length(value) > _MOST_USEFUL_TERMS:
            raise TooLarge
        for root in reversed(self.solution.roots):
            if root.degree and degree(value.numerator, root.unknown) >= root.degree:
                with giving_up("a lower degree for a formula", TooLarge):
                    lower = remainder(value.numerator, root.equation, root.unknown) / Rational.of(
                        value.denominator
                    )
                    value = min(value, lower, key=length)
        return value

    def clause(
        self,
        quantity: Expr,
        region: Region,
        origin: ConditionOrigin,
        populations: tuple[str, ...] = (),
        expanded: Expr | None = None,
    ) -> Clause:
        """That `quantity` is positive, in a region. `expanded` has its named parts written out."""
        clause = Clause(origin, populations, quantity)
        try:
            value = self.face.ring.rational(expanded or quantity)
        except TooLarge as error:
            gave_up("the simplification of a condition", error)
            return clause
        try:
            if self.vanishes(value):
                return replace(clause, vanishes=True)
        except TooLarge as error:
            gave_up("the test of whether a condition vanishes", error)
            if self._implicit:  # no sample suggests a zero, so the condition can stand unsimplified
                return clause
            raise
        if length(value) > _MOST_USEFUL_TERMS and not self.face.domain.sign(value.numerator):
            return clause
        inline = region.reduce(Inequality.of(value.numerator, value.denominator))
        clause = replace(clause, inline=inline)
        with giving_up("a condition in the parameters alone", TooLarge):
            explicit = Inequality(inline.sign)
            for factor in inline.factors:
                part = self.explicit(Rational.of(factor))
                if not part:
                    raise Undefined
                explicit *= Inequality.of(part.numerator, part.denominator)
            return replace(clause, explicit=self._plainer(region.reduce(explicit), region))
        return clause

    def _plainer(self, inequality: Inequality, region: Region) -> Inequality:
        """With logarithms and square roots taken out where that can be done."""
        result = Inequality(inequality.sign)
        for factor in inequality.factors:
            same = self._without_function(factor) or self._without_root(factor, region)
            result *= region.reduce(same) if same else Inequality(1, (factor,))
        return result

    def _without_function(self, factor: Poly) -> Inequality | None:
        """log(v) has the sign of v - 1, and so has v^n - 1 for a positive n."""
        face, solved = self.face, self.solution.solved
        ring = face.ring
        for function in face.functions:
            index = ring.index[function]
            generator = ring.context.gen(index)
            match function:
                case Call("exp") if index in solved and factor == ring.context.gen(face.spare[index]):
                    value = solved[index]
                case Call("log", (inner,)) if factor == generator:
                    value = self.explicit(ring.rational(inner))
                case Power(inner, exponent) if factor == generator - 1 and face.is_positive(exponent):
                    value = self.explicit(ring.rational(inner))
                case _:
                    continue
            if value.numerator == value.denominator:
                raise Undefined
            return Inequality.of(value.numerator - value.denominator, value.denominator)
        return None

    def in_parameters(self, clause: Clause, region: Region) -> list[Clause]:
        """The clause without a square root, where that can be done.

        `u x > v` with a positive v needs u > 0, and once that is known, the square root in x can be taken
        out.
        """
        form = clause.explicit
        for root in self.lone_roots:
            if form and len(form.factors) == 1 and degree(form.factors[0], root.unknown) == 1:
                v, u = coefficients(form.sign * form.factors[0], root.unknown)
                if region.reduce(Inequality.of(v)) == Inequality(-1):
                    rising = region.reduce(Inequality.of(u))
                    rest = self._plainer(form, region.given(rising))
                    if root.unknown not in rest.support:
                        return [
                            replace(clause, quantity=None, inline=None, explicit=f) for f in (rising, rest)
                        ]
        return [clause]

    def _without_root(self, factor: Poly, region: Region) -> Inequality | None:
        """`u x + v` at a lone root has its sign from its product with the value at the negative root."""
        for root in (root for root in self.lone_roots if root.unknown in support(factor)):
            lowered = remainder(factor, root.equation, root.unknown)
            v, *slope = coefficients(lowered.numerator, root.unknown)
            if not slope or v.is_zero():
                return Inequality.of(lowered.numerator, lowered.denominator)
            u, (c, b, a) = slope[0], coefficients(root.equation, root.unknown)
            if len(u) + len(v) > _MOST_TERMS_FOR_NO_ROOT or len(root.equation) > _MOST_TERMS_FOR_NO_ROOT:
                continue
            if region.reduce(Inequality.of(u, v)) == Inequality(-1):
                same = region.reduce(
                    Inequality.of(a * v * v - b * u * v + c * u * u, a, v, lowered.denominator)
                )
                if same.length <= _MOST_TERMS_FOR_NO_ROOT:
                    return same
        return None

    def on_branches(self, region: Region, branches: Mapping[int, int]) -> Region:
        """Where each quadratic's slope `2 a x + b` at its root has the sign given, which picks the root."""
        for root in self.solution.roots:
            if sign := branches.get(root.unknown):
                x, (c, b, a) = (
                    self.face.ring.context.gen(root.unknown),
                    coefficients(root.equation, root.unknown),
                )
                slopes = [2 * a * x + b]
                if root.unknown in self.face.domain.positive:
                    slopes += [a * x * x - c, -b * x - 2 * c]  # x times the slope, by the equation
                for slope in slopes:
                    region = region.given(Inequality.of(sign * slope))
        return region
