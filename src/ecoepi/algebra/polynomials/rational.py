"""Trees as quotients of integer polynomials, and back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, reduce
from math import comb, gcd, prod
from operator import add as plus
from operator import mul as times
from weakref import WeakKeyDictionary

from flint import fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx

from ecoepi.algebra.polynomials import costs
from ecoepi.model.arithmetic import Undefined, add, divide, multiply, number, power
from ecoepi.model.budget import OutOfBudget, TooLarge, spend
from ecoepi.model.expr import Expr, Negative, Number, Power, Product, Quotient, Sum
from ecoepi.model.trace import giving_up

Poly = fmpz_mpoly

_MOST_REMEMBERED_TERMS = 500
# FLINT cannot be interrupted, so a product that could be larger than this is never started.
MOST_TERMS = 2_000_000


def _guard(first: Poly, second: Poly) -> None:
    if len(first) * len(second) > MOST_TERMS:
        dense = prod(int(a + b) + 1 for a, b in zip(first.degrees(), second.degrees(), strict=True))
        if dense > MOST_TERMS or len(first) * len(second) > 100 * MOST_TERMS:
            raise TooLarge


def product(first: Poly, second: Poly) -> Poly:
    _guard(first, second)
    spend(costs.of_product(first, second))
    return first * second


def raised(poly: Poly, n: int) -> Poly:
    if len(poly) > 1 and n > 1:
        dense = prod(int(degree) * n + 1 for degree in poly.degrees())
        if min(dense, comb(len(poly) + n - 1, n)) > MOST_TERMS // 10:
            raise TooLarge
    result = poly**n
    spend(2 + len(result) * min(len(poly), n) / 5)
    return result


@dataclass(frozen=True)
class Rational:
    """A quotient of polynomials in lowest terms, whose denominator leads with a plus. Build one with `of`."""

    numerator: Poly
    denominator: Poly

    @staticmethod
    def of(numerator: Poly, denominator: Poly | None = None) -> Rational:
        if denominator is None:
            return Rational(numerator, numerator.context().constant(1))
        if denominator.is_zero():
            raise Undefined
        spend(costs.of_gcd(numerator, denominator))
        common = numerator.gcd(denominator)
        if denominator.leading_coefficient() < 0:
            common = -common
        return Rational(numerator / common, denominator / common)

    def __add__(self, other: Rational) -> Rational:
        spend(costs.of_gcd(self.denominator, other.denominator))
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        top = product(self.numerator, theirs) + product(other.numerator, mine)
        return Rational.of(top, product(self.denominator, theirs))

    def __neg__(self) -> Rational:
        return Rational(-self.numerator, self.denominator)

    def __sub__(self, other: Rational) -> Rational:
        return self + -other

    def __mul__(self, other: Rational) -> Rational:
        return Rational.of(
            product(self.numerator, other.numerator), product(self.denominator, other.denominator)
        )

    def __truediv__(self, other: Rational) -> Rational:
        return self * other**-1

    def __pow__(self, n: int) -> Rational:
        top, bottom = raised(self.numerator, abs(n)), raised(self.denominator, abs(n))
        return Rational(top, bottom) if n >= 0 else Rational.of(bottom, top)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def substitute(self, values: Mapping[int, Rational]) -> Rational:
        """Replace generators, given by index, one after the other."""
        result = self
        for index, value in values.items():
            excess = degree(result.denominator, index) - degree(result.numerator, index)
            top, bottom = (cleared(part, index, value) for part in (result.numerator, result.denominator))
            result = Rational.of(top, bottom) * Rational.of(value.denominator) ** excess
        return result


def over_common_denominator(fractions: Sequence[Rational]) -> tuple[Poly, list[Poly]]:
    """The least common denominator, and the numerators over it."""
    common = reduce(lambda a, b: product(a, b / a.gcd(b)), (f.denominator for f in fractions))
    return common, [product(f.numerator, common / f.denominator) for f in fractions]


def degree(poly: Poly, index: int) -> int:
    degrees = poly.degrees()
    spend(3 + len(degrees) / 5 + len(poly) / 20)
    return max(0, int(degrees[index]))


def support(poly: Poly) -> frozenset[int]:
    """The indices of the generators that occur."""
    degrees = poly.degrees()
    spend(4 + len(degrees) / 3 + len(poly) / 20)
    return frozenset(index for index, n in enumerate(degrees) if n > 0)


def factorisation(poly: Poly) -> tuple[int, list[tuple[Poly, int]]]:
    """The content, and the irreducible factors, each primitive with a positive leading coefficient."""
    spend(20 + 2 * len(poly))
    if poly.total_degree() == 1:
        common = gcd(*map(int, poly.coeffs())) * (1 if poly.leading_coefficient() > 0 else -1)
        return common, [(poly / common, 1)]
    if len(poly) > _MOST_REMEMBERED_TERMS:
        return _factored(poly)
    content, factors = _remembered(_Spelled(poly.context(), str(poly), poly))
    return content, [*factors]


@dataclass(frozen=True)
class _Spelled:
    """A polynomial as a key, since FLINT's have no hash."""

    context: fmpz_mpoly_ctx
    text: str
    poly: Poly = field(compare=False)


@lru_cache(maxsize=2048)
def _remembered(key: _Spelled) -> tuple[int, list[tuple[Poly, int]]]:
    """The factors, cached, since a polynomial is factored in solving, in judging signs and in writing."""
    return _factored(key.poly)


def _factored(poly: Poly) -> tuple[int, list[tuple[Poly, int]]]:
    spend(costs.of_factoring(poly))
    if all(coefficient.bit_length() < 24 for coefficient in poly.coeffs()):
        with giving_up("factoring over the integers", OverflowError):
            content, factors = poly.factor()
            return int(content), factors
    # python-flint 0.9 overflows as it sorts integer factors with large coefficients, but not rational ones.
    context = poly.context()
    constant, found = fmpq_mpoly_ctx.from_context(context).from_dict(poly.to_dict()).factor()
    return int(constant), [(context.from_dict({m: c.p for m, c in f.terms()}), n) for f, n in found]


def resultant(first: Poly, second: Poly, index: int) -> Poly:
    found: Poly = first.resultant(second, index)
    steps = min(degree(first, index), degree(second, index))
    spend(costs.of_product(first, second) + steps * costs.of_product(found, found))
    return found


def coefficients(poly: Poly, index: int) -> list[Poly]:
    """`poly` as a polynomial in one generator, from the constant term up."""
    generator = poly.context().gen(index)
    found = []
    for _ in range(degree(poly, index)):
        spend(3 + len(poly) / 5)
        poly, remainder = divmod(poly, generator)
        found.append(remainder)
    return [*found, poly]


def cleared(poly: Poly, index: int, value: Rational) -> Poly:
    """`poly` at `value`, times the value's denominator to the power of the generator's degree."""
    *lower, result = coefficients(poly, index)
    scale = value.denominator
    for k, coefficient in enumerate(reversed(lower)):
        scale = product(scale, value.denominator) if k else scale
        result = product(result, value.numerator) + product(coefficient, scale)
    return result


def atoms(exprs: Iterable[Expr]) -> list[Expr]:
    """The parts that `+ - * /` and whole powers do not take apart: symbols, `exp(-x)`, `x^a`."""
    found: dict[Expr, None] = {}
    seen: set[Expr] = set()

    def visit(node: Expr) -> None:
        if node in seen:
            return
        seen.add(node)
        if isinstance(node, Number | Sum | Negative | Product | Quotient) or _whole_power(node) is not None:
            for child in node.children:
                visit(child)
        else:
            found[node] = None

    for expr in exprs:
        visit(expr)
    spend(2 * len(seen))
    return list(found)


def atoms_throughout(exprs: Iterable[Expr]) -> list[Expr]:
    """The atoms, then those inside them, and so on."""
    found: dict[Expr, None] = {}
    while new := [atom for atom in atoms(exprs) if atom not in found]:
        found |= dict.fromkeys(new)
        exprs = [child for atom in new for child in atom.children]
    return list(found)


def _whole_power(node: Expr) -> int | None:
    match node:
        case Power(_, Number(n)) if n.denominator == 1:
            return n.numerator
    return None


@lru_cache(maxsize=64)
def _conversions(
    generators: tuple[Expr, ...], context: fmpz_mpoly_ctx, _kind: str
) -> MutableMapping[Expr, Rational]:
    """Shared by equal rings, for as long as each tree lives: as one parameter moves, most terms stay.

    Each kind of ring has its own, so that one which bounds sizes never meets what another made.
    """
    return WeakKeyDictionary({each: Rational.of(context.gen(k)) for k, each in enumerate(generators)})


class Ring:
    """Polynomials whose generators stand for trees, which are treated as independent."""

    def __init__(self, generators: Sequence[Expr]) -> None:
        self.generators = tuple(dict.fromkeys(generators))
        self.index = {generator: k for k, generator in enumerate(self.generators)}
        self.context = fmpz_mpoly_ctx.get(("g", max(1, len(self.generators))), "degrevlex")
        self._converted = _conversions(self.generators, self.context, type(self).__name__)

    def constant(self, value: int | Fraction) -> Rational:
        return Rational(self.context.constant(value.numerator), self.context.constant(value.denominator))

    def rational(self, expr: Expr) -> Rational:
        """The tree as a quotient. Its atoms must be generators. Raises `Undefined` on a division by zero."""
        if (known := self._converted.get(expr)) is None:
            known = self._converted[expr] = self._convert(expr)
        return known

    def _convert(self, expr: Expr) -> Rational:
        match expr:
            case Number(value):
                return self.constant(value)
            case Sum(terms):
                return reduce(plus, map(self.rational, terms))
            case Negative(operand):
                return -self.rational(operand)
            case Product(factors):
                return reduce(times, map(self.rational, factors))
            case Quotient(numerator, denominator):
                return self.rational(numerator) / self.rational(denominator)
            case Power(base, _) if (n := _whole_power(expr)) is not None:
                return self.rational(base) ** n
        raise KeyError(expr)

    def monomial(self, exponents: Iterable[int]) -> Expr:
        pairs = zip(self.generators, exponents, strict=False)
        return multiply(*(power(generator, number(int(n))) for generator, n in pairs if n))

    def expr(self, value: Poly | Rational) -> Expr:
        """The tree of a polynomial or a quotient, written out term by term."""
        if isinstance(value, Rational):
            return divide(self.expr(value.numerator), self.expr(value.denominator))
        return add(*(multiply(number(int(c)), self.monomial(exponents)) for exponents, c in value.terms()))


def nested(ring: Ring, poly: Poly) -> Expr:
    """Horner's form, which stays informative on unbounded intervals."""
    if poly.is_constant():
        return ring.expr(poly)
    first = min(support(poly))
    *lower, result = (nested(ring, coefficient) for coefficient in coefficients(poly, first))
    for coefficient in reversed(lower):
        result = add(coefficient, multiply(ring.generators[first], result))
    return result


def cancels(expr: Expr) -> bool:
    """Whether it is zero whatever its atoms are. False too where it is too large to multiply out."""
    with giving_up("the test whether a formula cancels", OutOfBudget):
        return not Ring(atoms([expr])).rational(expr)
    return False
