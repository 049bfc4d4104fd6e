"""Polynomials written as a person would: factored, common factors drawn out, positive terms first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import prod

from ecoepi.algebra.rational import Poly, Rational, Ring, support
from ecoepi.algebra.region import Inequality
from ecoepi.model.arithmetic import add, compare, divide, multiply, negate, number, power, rebuild, rewrite
from ecoepi.model.expr import ZERO, Expr, Negative, Number, Power, Product, Quotient, Sum, Symbol

# Up to this many terms several groupings are tried, and past it only the most promising.
_MOST_SEARCHED_TERMS = 12


def is_negative(term: Expr) -> bool:
    return isinstance(term, Negative) or (isinstance(term, Number) and term.value < 0)


def shortest(candidates: Iterable[Expr]) -> Expr:
    return min(candidates, key=lambda expr: expr.size)


def positive_first(expr: Expr) -> Expr:
    return add(*sorted(expr.terms, key=is_negative)) if isinstance(expr, Sum) else expr


def tidy(expr: Expr, order: Mapping[Expr, int]) -> Expr:
    """Each term as one fraction with its names in `order`, and each sum with its positive terms first."""

    def place(factor: Expr) -> tuple[bool, int]:
        return isinstance(factor, Sum), order.get(factor, -1 if isinstance(factor, Symbol) else len(order))

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Sum):
            return positive_first(add(*(term for part in node.terms for term in _terms(visit(part)))))
        if not isinstance(node, Product | Quotient | Negative):
            return None
        powers: Counter[Expr] = Counter()
        constant = _collect(rebuild(node, visit), 1, powers)
        ordered = sorted(powers, key=place)
        above, below = (
            [power(factor, number(abs(n))) for factor in ordered if (n := powers[factor]) * side > 0]
            for side in (1, -1)
        )
        if below:
            return divide(
                multiply(number(constant.numerator), *above), multiply(number(constant.denominator), *below)
            )
        return multiply(number(constant), *above)

    return rewrite(expr, rule)


def _collect(node: Expr, n: int, powers: Counter[Expr]) -> Fraction:
    """Counts the factors of `node^n`, and returns its constant."""
    match node:
        case Number(value):
            return value**n
        case Negative(operand):
            return Fraction(-1) ** n * _collect(operand, n, powers)
        case Product(factors):
            return prod((_collect(factor, n, powers) for factor in factors), start=Fraction(1))
        case Quotient(numerator, denominator):
            return _collect(numerator, n, powers) * _collect(denominator, -n, powers)
        case Power(base, Number(k)) if k.denominator == 1:
            return _collect(base, n * k.numerator, powers)
    powers[node] += n
    return Fraction(1)


def _terms(expr: Expr) -> Sequence[Expr]:
    match expr:
        case Sum(terms):
            return terms
        case Negative(Sum(terms)):
            return [negate(term) for term in terms]
    return [expr]


def exceeds_zero(expr: Expr) -> Expr:
    """`expr > 0`, with its negative terms moved to the right."""
    terms = _terms(expr)
    left = add(*(term for term in terms if not is_negative(term)))
    right = add(*(negate(term) for term in terms if is_negative(term)))
    return compare(right, "<", ZERO) if left == ZERO else compare(left, ">", right)


class Writer:
    """Names come in the order of the ring's generators. The `sums`, such as `c + d1`, are kept together."""

    def __init__(self, ring: Ring, sums: Iterable[Expr]) -> None:
        self._ring = ring
        self._written: dict[str, Expr] = {}
        self._sums: list[Poly] = []
        for tree in sums:
            value = ring.rational(tree)
            if value.denominator.is_one() and len(tree.children) == len(value.numerator) > 1:
                self._sums.append(value.numerator)
                self._written.setdefault(str(value.numerator), positive_first(tree))

    def quotient(self, value: Rational, sign: Callable[[Poly], int | None] = lambda _: None) -> Expr:
        """Factored. A factor whose `sign` is known is written so that it is positive."""
        if not value:
            return ZERO
        (top, above), (bottom, below) = value.numerator.factor(), value.denominator.factor()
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
        """As a sum of fractions, with like terms gathered."""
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
            return self._ring.expr(poly)
        key = str(poly)
        if key not in self._written:
            ways = [
                add(*_terms(self.polynomial(part)), *_terms(self.polynomial(poly - part)))
                for part in self._groups(poly)
            ]
            best = shortest(ways + [self._ring.expr(poly)] * (len(poly) <= _MOST_SEARCHED_TERMS or not ways))
            self._written[key] = add(*sorted(_terms(best), key=self._place))
        return self._written[key]

    def _place(self, term: Expr) -> tuple[bool, int, list[int]]:
        used = sorted(self._ring.index[part] for part in term.walk() if part in self._ring.index)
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
    return [factor for factor, _ in value.denominator.factor()[1] if len(factor) > 1]


def _multiplied_out(expr: Expr) -> Sequence[Expr]:
    match expr:
        case Quotient(numerator, denominator):
            return [divide(term, denominator) for term in _multiplied_out(numerator)]
        case Sum() | Negative(Sum()):
            return [term for part in _terms(expr) for term in _multiplied_out(part)]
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
