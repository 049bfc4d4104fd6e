"""Sets given by polynomial equations and inequalities, and the signs that hold throughout them.

Each answer is a proof, by `positivity`. Floating-point samples serve only to skip proofs that must fail.
"""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod

import numpy as np
from numpy.typing import NDArray

from ecoepi.algebra.polynomials.rational import Poly, Rational, coefficients, factorisation, support
from ecoepi.algebra.polynomials.term_signs import definite_sign
from ecoepi.algebra.signs.positivity import impossible
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget, spend

_MOST_SPLIT_FACTORS = 5
# A sum that is this small beside its terms may be a rounded zero.
_CANCELLED = 1e-9


@dataclass(frozen=True, eq=False)
class Inequality:
    """`sign` times the product of `factors` is positive. These are irreducible, as FLINT normalises them."""

    sign: int
    factors: tuple[Poly, ...] = ()

    @staticmethod
    def of(*polys: Poly) -> Inequality:
        """The inequality that the product of these polynomials, none of them zero, is positive."""
        result = Inequality(1)
        for content, factors in (factorisation(poly) for poly in polys):
            result *= Inequality(1 if content > 0 else -1, tuple(factor for factor, n in factors if n % 2))
        return result

    def __mul__(self, other: Inequality) -> Inequality:
        both = (*self.factors, *other.factors)
        return Inequality(self.sign * other.sign, tuple(f for f in both if both.count(f) == 1))

    def __neg__(self) -> Inequality:
        return Inequality(-self.sign, self.factors)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inequality) and (both := self * other).sign > 0 and not both.factors

    @property
    def length(self) -> int:
        return sum(map(len, self.factors))

    @property
    def support(self) -> frozenset[int]:
        return frozenset().union(*map(support, self.factors))


@dataclass(frozen=True)
class Samples:
    values: Floats  # a row for each generator, a column for each point

    @staticmethod
    def drawn(generators: int, positive: Set[int], draws: int) -> Samples:
        random = np.random.default_rng(0)
        values = np.exp(random.normal(size=(generators, draws)) * random.uniform(0.5, 3, draws))
        for k in set(range(generators)) - positive:
            values[k] *= random.choice((-1, 1), draws)
        return Samples(values)

    def __len__(self) -> int:
        return int(self.values.shape[1])

    def where(self, chosen: Flags | NDArray[np.intp]) -> Samples:
        return Samples(self.values[:, chosen])

    def evaluate(self, poly: Poly) -> Floats:
        """The polynomial's value at each sample: zero where rounding hides the sign, and NaN on overflow."""
        if poly.is_zero():
            return np.zeros(len(self))
        used = sorted(support(poly))
        exponents = np.array([[int(monomial[k]) for k in used] for monomial in poly.monoms()], dtype=float)
        weights = np.array([float(c) if c.bit_length() < 1000 else np.nan for c in poly.coeffs()])
        values = self.values[used]
        spend(60 + len(poly) * len(used) / 2 + len(self) * (len(poly) + 4) * (len(used) + 10) / 1500)
        with np.errstate(all="ignore"):
            sizes = np.exp(np.einsum("tg,gs->ts", exponents, np.log(np.abs(values))))
            negative = (values < 0).any(axis=1)
            odd = (
                np.einsum("tg,gs->ts", exponents[:, negative], values[negative] < 0) % 2
                if negative.any()
                else 0
            )
            total = np.einsum("t,ts->s", weights, sizes * (1 - 2 * odd))
            return np.where(
                np.abs(total) < _CANCELLED * np.einsum("t,ts->s", np.abs(weights), sizes), 0, total
            )

    def holds(self, inequality: Inequality) -> Flags:
        signs = np.full(len(self), float(inequality.sign))
        for factor in inequality.factors:
            signs *= np.sign(self.evaluate(factor))
        return signs > 0

    def with_value(self, generator: int, value: Rational) -> Samples:
        values = self.values.copy()
        with np.errstate(all="ignore"):
            values[generator] = self.evaluate(value.numerator) / self.evaluate(value.denominator)
        return Samples(values)

    def with_roots(self, generator: int, poly: Poly) -> Samples:
        """The samples with `generator` set to a real root of `poly`, each repeated for each root."""
        *lower, lead = (self.evaluate(c) for c in coefficients(poly, generator))
        n = len(lower)
        companion = np.tile(np.eye(n, k=-1), (len(self), 1, 1))
        with np.errstate(all="ignore"):
            companion[:, :, -1] = -(np.array(lower) / lead).T
        (usable,) = np.nonzero(np.isfinite(companion).all(axis=(1, 2)))
        spend(len(usable) * n**2)
        roots = np.linalg.eigvals(companion[usable])
        points, which = np.nonzero(roots.imag == 0)
        values = self.values[:, usable[points]]
        values[generator] = roots.real[points, which]
        return Samples(values)


@dataclass(frozen=True)
class Constraints:
    """Equations and inequalities that hold throughout a region, and omit the `hidden` generators."""

    zeros: tuple[Poly, ...] = ()
    inequalities: tuple[Inequality, ...] = ()
    hidden: frozenset[int] = frozenset()

    def given(self, forms: Iterable[Inequality]) -> Constraints:
        usable = [form for form in forms if not form.support & self.hidden]
        if not usable:
            return self
        return replace(self, inequalities=(*self.inequalities, min(usable, key=lambda form: form.length)))

    def impossible(self, positive: Set[int], budget: Budget) -> bool:
        """Whether it is proved that no point meets them, by refuting each choice of the factors' signs."""
        factors: list[Poly] = []
        kept = []
        choices = 0
        # The latest come first, since the last of all is the one to refute.
        latest = self.inequalities[::-1]
        for inequality in sorted(latest, key=lambda each: len(each.factors) > 1):
            new = [factor for factor in inequality.factors if factor not in factors]
            if len(inequality.factors) < 2 or (choices := choices + len(new)) <= _MOST_SPLIT_FACTORS:
                factors += new
                kept.append((inequality.sign, [factors.index(factor) for factor in inequality.factors]))
        fixed = {places[0]: sign for sign, places in kept if len(places) == 1}
        spend(20 + 5 * len(factors) ** 2)
        return all(
            impossible(self.zeros, [s * f for s, f in zip(signs, factors, strict=True)], positive, budget)
            for signs in product(*([fixed[k]] if k in fixed else [1, -1] for k in range(len(factors))))
            if all(sign * prod(signs[k] for k in places) > 0 for sign, places in kept)
        )


@dataclass(frozen=True)
class Region:
    """One set, with several descriptions since a proof may be short in only one of them.

    What is proved may fail on a boundary: a polynomial of sign 1 is nowhere negative.
    """

    positive: frozenset[int]
    systems: tuple[Constraints, ...]
    samples: Samples
    budget: Budget
    _signs: list[tuple[Poly, int | None]] = field(default_factory=list, init=False)

    def given(self, *forms: Inequality) -> Region:
        """The part where an inequality holds. Its `forms` are equivalent here; with none it is ignored."""
        if not forms:
            return self
        samples = self.samples.where(self.samples.holds(min(forms, key=lambda form: form.length)))
        return replace(self, systems=tuple(system.given(forms) for system in self.systems), samples=samples)

    def is_empty(self) -> bool:
        return not self.samples and any(s.impossible(self.positive, self.budget) for s in self.systems)

    def implies(self, *forms: Inequality) -> bool:
        opposite = [-form for form in forms]
        if not forms or self.samples.holds(min(opposite, key=lambda form: form.length)).any():
            return False
        narrowed = [new for system in self.systems if (new := system.given(opposite)) is not system]
        return any(system.impossible(self.positive, self.budget) for system in narrowed)

    def may_vanish(self, poly: Poly) -> bool:
        """Whether the samples leave open that `poly` is zero throughout."""
        values = self.samples.evaluate(poly)
        return bool(np.count_nonzero(np.nan_to_num(values)) <= len(values) / 2)

    def sign(self, factor: Poly) -> int | None:
        """The sign of an irreducible factor that is not zero throughout, or None if no one sign is proved."""
        if sign := definite_sign(factor, self.positive):
            return sign
        for known, sign in self._signs:
            if known == factor:
                return sign
        sign = next((s for s in (1, -1) if self.implies(Inequality(s, (factor,)))), None)
        self._signs.append((factor, sign))
        return sign

    def reduce(self, inequality: Inequality) -> Inequality:
        """The inequality without the factors whose sign is known in the region."""
        signs = [(factor, self.sign(factor)) for factor in inequality.factors]
        unknown = tuple(factor for factor, sign in signs if not sign)
        return Inequality(inequality.sign * prod(sign or 1 for _, sign in signs), unknown)
