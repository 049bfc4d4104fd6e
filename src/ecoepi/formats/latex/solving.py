"""An equation with factors on its left, solved for the derivative.

A population that divides the left side multiplies the rate. It must not stay in a denominator: the rate
would have no value where that population is absent, and the equilibria there would be lost.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from ecoepi.model.arithmetic import add, number, power
from ecoepi.model.expr import ONE, Expr, Negative, Number, Power, Product, Quotient, Sum, Symbol


def solved(
    right: Expr,
    factors: Sequence[Expr],
    divisors: Sequence[Expr],
    states: Collection[str],
    bodies: Mapping[str, Expr],
) -> Expr:
    """`bodies` are the formulas of names, which may hold such a denominator too."""
    above: list[Expr] = []
    below: list[Expr] = []
    for factor in factors:
        _sort(factor, below, above)
    for divisor in divisors:
        _sort(divisor, above, below)
    for factor in reversed(above):
        cancelled = (
            _cancelled(factor, right, bodies)
            if isinstance(factor, Symbol) and factor.name in states
            else None
        )
        right = cancelled or _product([factor, *_factors(right)])
    return Quotient(right, _product(below)) if below else right


def _sort(expr: Expr, above: list[Expr], below: list[Expr]) -> None:
    match expr:
        case Product(factors):
            for factor in factors:
                _sort(factor, above, below)
        case Quotient(numerator, denominator):
            _sort(numerator, above, below)
            _sort(denominator, below, above)
        case Power(base, Negative(exponent)):
            _sort(base if exponent == ONE else Power(base, exponent), below, above)
        case _ if expr != ONE:
            above.append(expr)


def _factors(expr: Expr) -> tuple[Expr, ...]:
    return expr.factors if isinstance(expr, Product) else (expr,)


def _product(factors: Sequence[Expr]) -> Expr:
    kept = tuple(factor for factor in factors if factor != ONE)
    return Product(kept) if len(kept) > 1 else kept[0] if kept else ONE


def _cancelled(x: Symbol, expr: Expr, bodies: Mapping[str, Expr]) -> Expr | None:
    """`x` times the formula, if that clears `x` from a denominator."""
    match expr:
        case Symbol(name) if name in bodies:
            return _cancelled(x, bodies[name], {})
        case Sum(terms):
            cleared = [_cancelled(x, term, bodies) for term in terms]
            if any(cleared):
                return Sum(tuple(new or _term(x, old) for new, old in zip(cleared, terms, strict=True)))
        case Negative(operand) if inner := _cancelled(x, operand, bodies):
            return Negative(inner)
        case Product(factors):
            for k, factor in enumerate(factors):
                if inner := _cancelled(x, factor, bodies):
                    return _product([*factors[:k], inner, *factors[k + 1 :]])
        case Quotient(numerator, denominator):
            if rest := _without(x, denominator):
                return numerator if rest == ONE else Quotient(numerator, rest)
            if inner := _cancelled(x, numerator, bodies):
                return Quotient(inner, denominator)
        case Power(base, Negative() | Sum() as exponent) if base == x:
            return power(x, add(exponent, ONE))
    return None


def _term(x: Symbol, term: Expr) -> Expr:
    return Negative(_term(x, term.operand)) if isinstance(term, Negative) else _product([*_factors(term), x])


def _without(x: Symbol, denominator: Expr) -> Expr | None:
    factors = _factors(denominator)
    for k, factor in enumerate(factors):
        match factor:
            case _ if factor == x:
                return _product([*factors[:k], *factors[k + 1 :]])
            case Power(base, Number(exponent)) if base == x:
                return _product([*factors[:k], power(x, number(exponent - 1)), *factors[k + 1 :]])
    return None
