"""How large trees would be if they were multiplied out, known before FLINT is asked to do that."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from math import comb, prod
from typing import NamedTuple

from ecoepi.algebra.polynomials.rational import atoms
from ecoepi.model.budget import TooLarge, spend
from ecoepi.model.expr import Expr, Negative, Number, Power, Product, Quotient, Sum

_MOST_TERMS = 300_000
_FEW_NODES = 150  # the guards on each product and power are enough for these
_HUGE = 10**12


class _Size(NamedTuple):
    terms: int
    degree: int


_Divisors = dict[Expr, int]  # each with its power


def refuse_too_large(exprs: Sequence[Expr]) -> None:
    if sum(expr.size for expr in exprs) > _FEW_NODES:
        generators = len(atoms(exprs))
        # Each term holds an exponent for every generator.
        if _expanded_terms(exprs, generators) * max(1, generators / 10) > _MOST_TERMS:
            raise TooLarge


def _expanded_terms(exprs: Sequence[Expr], generators: int) -> int:
    """About the most terms that they can have in all, each as one quotient of polynomials in its atoms."""

    def bounded(terms: int, degree: int) -> _Size:
        dense = comb(degree + generators, generators) if terms > 1000 and degree < 10_000 else _HUGE
        return _Size(min(terms, dense, _HUGE), degree)

    def times(sizes: Sequence[_Size]) -> _Size:
        return bounded(prod(size.terms for size in sizes), sum(size.degree for size in sizes))

    def raised(size: _Size, n: int) -> _Size:
        return bounded(comb(size.terms + n - 1, n), size.degree * n)

    def of_divisors(divisors: _Divisors) -> _Size:
        return times([raised(measure(divisor)[0], n) for divisor, n in divisors.items()])

    def inverse(node: Expr) -> tuple[_Size, _Divisors]:
        return of_divisors(measure(node)[1]), {} if isinstance(node, Number) else {node: 1}

    def of_product(parts: Sequence[tuple[_Size, _Divisors]]) -> tuple[_Size, _Divisors]:
        joined: _Divisors = {}
        for _, divisors in parts:
            joined |= {divisor: joined.get(divisor, 0) + n for divisor, n in divisors.items()}
        return times([top for top, _ in parts]), joined

    @cache
    def measure(node: Expr) -> tuple[_Size, _Divisors]:
        spend(5)
        match node:
            case Number():
                return _Size(1, 0), {}
            case Negative(operand):
                return measure(operand)
            case Product(factors):
                return of_product(list(map(measure, factors)))
            case Quotient(numerator, denominator):
                return of_product([measure(numerator), inverse(denominator)])
            case Power(base, Number(n)) if n.denominator == 1:
                top, divisors = measure(base) if n > 0 else inverse(base)
                return raised(top, abs(int(n))), {each: k * abs(int(n)) for each, k in divisors.items()}
            case Sum(terms):
                parts = list(map(measure, terms))
                common: _Divisors = {}
                for _, divisors in parts:
                    common |= {divisor: max(common.get(divisor, 0), n) for divisor, n in divisors.items()}
                if (whole := of_divisors(common)).terms == _HUGE:
                    return whole, common
                tops = [
                    times([top, of_divisors({each: n - own.get(each, 0) for each, n in common.items()})])
                    for top, own in parts
                ]
                return bounded(sum(top.terms for top in tops), max(top.degree for top in tops)), common
        return _Size(1, 1), {}

    return sum(top.terms + of_divisors(divisors).terms for top, divisors in map(measure, exprs))
