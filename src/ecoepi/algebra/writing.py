"""Polynomials written as a person would: factored, common factors drawn out, positive terms first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from fractions import Fraction
from math import prod

from flint import fmpz

from ecoepi.algebra.polynomials.rational import Poly, Rational, Ring, factorisation, support
from ecoepi.algebra.signs.region import Inequality
from ecoepi.model.arithmetic import add, compare, divide, multiply, negate, number, power, rebuild
from ecoepi.model.expr import (
    ZERO,
    Comparison,
    Expr,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
    is_negative,
)

# Up to this many terms several groupings are tried, and past it only the most promising.
_MOST_SEARCHED_TERMS = 8


def shortest(candidates: Iterable[Expr]) -> Expr:
    return min(candidates, key=lambda expr: expr.size)


def positive_first(expr: Expr) -> Expr:
    return add(*sorted(expr.terms, key=is_negative)) if isinstance(expr, Sum) else expr


class Tidier:
    """Rewrites trees with each term as one fraction, its names in `order`, and positive terms first.

    A part that has one of `values` is replaced by it. Results are kept, since formulas share many parts.
    """

    def __init__(self, order: Mapping[Expr, int], values: Callable[[Expr], Expr | None]) -> None:
        self._order, self._values = order, values
        self._done: dict[Expr, Expr] = {}

    def __call__(self, node: Expr) -> Expr:
        if (done := self._done.get(node)) is None:
            done = self._done[node] = self._tidy(node)
        return done

    def without_divisors(self, comparison: Expr, positive: Set[str]) -> Expr:
        """The comparison multiplied by each `positive` name that divides several terms, if no longer."""
        if not isinstance(comparison, Comparison):
            return comparison
        sides = [summands(comparison.left), summands(comparison.right)]
        dividing: Counter[Expr] = Counter()
        for term in (*sides[0], *sides[1]):
            powers: Counter[Expr] = Counter()
            _collect(term, 1, powers)
            dividing.update(
                f for f, n in powers.items() if n < 0 and isinstance(f, Symbol) and f.name in positive
            )
        if not (shared := [name for name, n in dividing.items() if n > 1]):
            return comparison
        left, right = (add(*(self._fraction(multiply(*shared, term)) for term in side)) for side in sides)
        return shortest([comparison, compare(left, comparison.relation, right)])

    def _tidy(self, node: Expr) -> Expr:
        if value := self._values(node):
            return value
        match node:
            case Sum(terms):
                return positive_first(
                    self._gathered([term for part in terms for term in summands(self(part))])
                )
            case Product() | Quotient() | Negative():
                return self._fraction(rebuild(node, self))
        return rebuild(node, self)

    def _gathered(self, terms: Sequence[Expr]) -> Expr:
        """Their sum, with those that differ by a constant factor as one."""
        like: dict[frozenset[tuple[Expr, int]], list[tuple[Fraction | int, Expr]]] = {}
        for term in terms:
            powers: Counter[Expr] = Counter()
            constant = _collect(term, 1, powers)
            like.setdefault(frozenset(powers.items()), []).append((constant, term))
        return add(
            *(
                self._fraction(multiply(number(Fraction(sum(c for c, _ in group)) / first), term))
                if len(group) > 1 and first
                else add(*(each for _, each in group))
                for group in like.values()
                for first, term in group[:1]
            )
        )

    def _fraction(self, term: Expr) -> Expr:
        powers: Counter[Expr] = Counter()
        constant = _collect(term, 1, powers)
        ordered = [(factor, powers[factor]) for factor in sorted(powers, key=self._place)]
        above, below = (
            [
                factor if abs(n) == 1 else Power(factor, number(abs(n)))
                for factor, n in ordered
                if n * side > 0
            ]
            for side in (1, -1)
        )
        # (a + b)/1000 reads better than 0.001 (a + b).
        if not below and not (abs(constant.numerator) == 1 and any(isinstance(f, Sum) for f in above)):
            return multiply(number(constant), *above)
        top, bottom = map(number, constant.as_integer_ratio())
        return divide(multiply(top, *above), multiply(bottom, *below))

    def _place(self, factor: Expr) -> tuple[bool, int]:
        unlisted = -1 if isinstance(factor, Symbol) else len(self._order)
        return isinstance(factor, Sum), self._order.get(factor, unlisted)


def _collect(node: Expr, n: int, powers: Counter[Expr]) -> Fraction | int:
    """Counts the factors of `node^n`, and returns its constant."""
    match node:
        case Number(value):
            return value**n
        case Negative(operand):
            return (-1 if n % 2 else 1) * _collect(operand, n, powers)
        case Product(factors):
            return prod(_collect(factor, n, powers) for factor in factors)
        case Quotient(numerator, denominator):
            return _collect(numerator, n, powers) * _collect(denominator, -n, powers)
        case Power(base, Number(k)) if k.denominator == 1:
            return _collect(base, n * k.numerator, powers)
        case Sum(terms) if all(map(is_negative, terms)):
            return _collect(Negative(add(*map(negate, terms))), n, powers)
    powers[node] += n
    return 1


def summands(expr: Expr) -> Sequence[Expr]:
    match expr:
        case Sum(terms):
            return terms
        case Negative(Sum(terms)):
            return [negate(term) for term in terms]
    return [expr]


def exceeds_zero(expr: Expr) -> Expr:
    """`expr > 0`, with its negative terms moved to the right."""
    terms = summands(expr)
    left = add(*(term for term in terms if not is_negative(term)))
    right = add(*(negate(term) for term in terms if is_negative(term)))
    return compare(right, "<", ZERO) if left == ZERO else compare(left, ">", right)


class Writer:
    """Writes polynomials as trees, with names in the ring's order and the `sums`, such as `c + d1`, whole."""

    def __init__(self, ring: Ring, sums: Iterable[Expr]) -> None:
        self._ring = ring
        self._written: dict[str, Expr] = {}
        self._monomials: dict[tuple[int | fmpz, ...], Expr] = {}

        self._order = {g.name: k for g, k in ring.index.items() if isinstance(g, Symbol)}
        self._sums: list[Poly] = []
        for tree in sums:
            value = ring.rational(tree)
            if value.denominator.is_one() and len(tree.children) == len(value.numerator) > 1:
                self._sums += [value.numerator] * (value.numerator not in self._sums)
                self._written.setdefault(str(value.numerator), positive_first(tree))

    def quotient(self, value: Rational, sign: Callable[[Poly], int | None] = lambda _: None) -> Expr:
        """The quotient as a factored tree. A factor whose `sign` is known is written to be positive."""
        if not value:
            return ZERO
        (top, above), (bottom, below) = factorisation(value.numerator), factorisation(value.denominator)
        constant = int(top)
        parts = [(factor, int(n)) for factor, n in above] + [(factor, -int(n)) for factor, n in below]
        turnable = []
        for k, (factor, n) in enumerate(parts):
            if len({c > 0 for c in factor.coeffs()}) > 1:
                known = sign(factor) or self._usual_sign(factor)
                if known == -1:
                    parts[k], constant = (-factor, n), constant * (-1) ** abs(n)
                if n % 2 and not sign(factor):
                    turnable.append((bool(known), k))
        if constant < 0 and turnable:
            _, k = min(turnable)
            parts[k], constant = (-parts[k][0], parts[k][1]), -constant
        return divide(
            self._product(constant, [(factor, n) for factor, n in parts if n > 0]),
            self._product(int(bottom), [(factor, -n) for factor, n in parts if n < 0]),
        )

    def termwise(self, expr: Expr) -> Expr:
        """The expression as a sum of fractions, with like terms gathered."""
        gathered: list[Rational] = []
        for value in map(self._ring.rational, _multiplied_out(expr)):
            like = next((old for old in gathered if _sums_in(old) == _sums_in(value)), None)
            if like is not None:
                gathered.remove(like)
            gathered.append(value if like is None else like + value)
        return add(*map(self.quotient, gathered))

    def polynomial(self, poly: Poly) -> Expr:
        return self.quotient(Rational.of(poly))

    def inequality(self, inequality: Inequality) -> Expr:
        first, *rest = sorted(inequality.factors, key=len, reverse=True)
        poly = inequality.sign * first
        if rest:
            return compare(self._product(1, [(factor, 1) for factor in (poly, *rest)]), ">", ZERO)
        gains, losses = self._by_sign(poly)
        apart = [compare(self.polynomial(gains), ">", self.polynomial(losses))] if gains and losses else []
        return shortest([*apart, exceeds_zero(self._sum(poly))])

    def _usual_sign(self, factor: Poly) -> int | None:
        return 1 if factor in self._sums else -1 if -factor in self._sums else None

    def _product(self, constant: int, parts: Sequence[tuple[Poly, int]]) -> Expr:
        ordered = sorted(parts, key=lambda part: (len(part[0]), sorted(support(part[0]))))
        return multiply(number(constant), *(power(self._sum(factor), number(n)) for factor, n in ordered))

    def _by_sign(self, poly: Poly) -> tuple[Poly, Poly]:
        gains = self._ring.context.from_dict({m: c for m, c in poly.terms() if c > 0})
        return gains, gains - poly

    def _sum(self, poly: Poly) -> Expr:
        if len(poly) == 1:
            return self._term(*next(iter(poly.terms())))
        key = str(poly)
        if key not in self._written:
            ways = [add(*self._piece(part), *self._piece(poly - part)) for part in self._groups(poly)]
            if len(poly) <= _MOST_SEARCHED_TERMS or not ways:
                ways.append(add(*(self._term(exponents, c) for exponents, c in poly.terms())))
            best = shortest(ways)
            self._written[key] = add(*sorted(summands(best), key=self._place))
        return self._written[key]

    def _term(self, exponents: Iterable[int], coefficient: int | fmpz) -> Expr:
        key = (*exponents, coefficient)
        if key not in self._monomials:
            self._monomials[key] = multiply(number(int(coefficient)), self._ring.monomial(map(int, key[:-1])))
        return self._monomials[key]

    def _piece(self, poly: Poly) -> Sequence[Expr]:
        """Part of a sum, as terms. Factoring is slow, so a long part gives up only evident factors."""
        if len(poly) == 1:
            return [self._sum(poly)]
        parts = [common := poly.term_content()]
        poly = poly / common
        for factor in self._sums:
            while len(poly) > 1 and (poly % factor).is_zero():
                parts.append(factor)
                poly = poly / factor
        if 3 < len(poly) <= _MOST_SEARCHED_TERMS:
            rest = self.polynomial(poly)
        else:
            rest = self._sum(poly) if any(c > 0 for c in poly.coeffs()) else negate(self._sum(-poly))
        return summands(multiply(*map(self._sum, parts), rest))

    def _place(self, term: Expr) -> tuple[bool, int, list[int]]:
        # A name that stands only inside an atom, such as `heav(t)`, is no generator, and comes last.
        used = sorted(self._order.get(name, len(self._ring.generators)) for name in term.names)
        return is_negative(term), len(used), used

    def _groups(self, poly: Poly) -> Iterator[Poly]:
        """Sets of terms that are worth writing as one product."""
        if len(poly) < 3:
            return
        searched = len(poly) <= _MOST_SEARCHED_TERMS
        terms = {tuple(map(int, monomial)): int(c) for monomial, c in poly.terms()}
        multiples = [_multiples(terms, factor) for factor in self._sums]
        sharing = [{m: c for m, c in terms.items() if m[k]} for k in sorted(support(poly))]
        ranked = [
            sorted((group for group in groups if 1 < len(group) < len(terms)), key=len, reverse=True)
            for groups in (multiples, sharing)
        ]
        if searched:
            chosen = ranked[0][:1] + ranked[1][:2]
            gains, losses = self._by_sign(poly)
            if gains and losses:
                yield gains
        else:
            chosen = [max(best, key=len)] if (best := ranked[0][:1] + ranked[1][:1]) else []
        yield from map(self._ring.context.from_dict, chosen)


def _sums_in(value: Rational) -> list[Poly]:
    return [factor for factor, _ in factorisation(value.denominator)[1] if len(factor) > 1]


def _multiplied_out(expr: Expr) -> Sequence[Expr]:
    match expr:
        case Quotient(numerator, denominator):
            return [divide(term, denominator) for term in _multiplied_out(numerator)]
        case Sum() | Negative(Sum()):
            return [term for part in summands(expr) for term in _multiplied_out(part)]
        case Negative(operand):
            return [negate(term) for term in _multiplied_out(operand)]
    return [expr]


def _multiples(terms: dict[tuple[int, ...], int], factor: Poly) -> dict[tuple[int, ...], int]:
    """Those of the terms that make up whole multiples of `factor`."""
    pieces = [(tuple(map(int, monomial)), int(c)) for monomial, c in factor.terms()]
    first, lead = pieces[0]
    needed = [(k, n) for k, n in enumerate(first) if n]
    found: dict[tuple[int, ...], int] = {}
    for monomial, c in terms.items():
        if c % lead or any(monomial[k] < n for k, n in needed):
            continue
        multiple = {
            tuple(m - f + p for m, f, p in zip(monomial, first, piece, strict=True)): c // lead * weight
            for piece, weight in pieces
        }
        if all(terms.get(m) == weight and m not in found for m, weight in multiple.items()):
            found |= multiple
    return found
