"""Rates in terms of the logarithms of populations."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from functools import cache

from ecoepi.analysis.simulation.vanishing import vanishing_order
from ecoepi.model.arithmetic import (
    add,
    call,
    compare,
    divide,
    multiply,
    negate,
    number,
    power,
    rebuild,
    rewrite,
    subtract,
)
from ecoepi.model.expr import (
    ONE,
    ZERO,
    Call,
    Comparison,
    Expr,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
)

Visit = Callable[[Expr], Expr]


def log_name(population: str) -> str:
    """The name of a population's logarithm. It holds a space, so no user can declare it."""
    return f"log {population}"


def in_logarithms(expr: Expr, logged: Set[str], values: Mapping[str, Expr]) -> Expr:
    """`expr` with exp(log x) for each `logged` x, arranged so that x/(x + y) survives underflow."""
    return rewrite(expr, _rules(logged, values)[0])


def mantissa_and_scale(expr: Expr, logged: Set[str], values: Mapping[str, Expr]) -> tuple[Expr, Expr]:
    """(m, s) with expr = m e^s, which hold a value that would itself underflow."""
    rule, split = _rules(logged, values)
    return split(expr, lambda part: rewrite(part, rule))


def _rules(
    logged: Set[str], values: Mapping[str, Expr]
) -> tuple[Callable[[Expr, Visit], Expr | None], Callable[[Expr, Visit], tuple[Expr, Expr]]]:
    order = vanishing_order(logged, values)

    @cache
    def delicate(node: Expr) -> bool:
        """Whether underflow in a part would spoil the whole."""
        match node:
            case Quotient(numerator, denominator):
                return order(denominator) > 0 or delicate(numerator)
            case Power(base, exponent):
                return order(base) > 0 and not (isinstance(exponent, Number) and exponent.value >= 1)
            case Product() | Negative():
                return any(map(delicate, node.children))
        return False

    def rule(node: Expr, visit: Visit) -> Expr | None:
        match node:
            case Symbol(name) if name in logged:
                return call("exp", Symbol(log_name(name)))
            case Comparison(Symbol(name), relation, Number(0)) if name in logged:
                return compare(ONE, relation, ZERO)
            case Call("log", (u,)) if order(u):
                mantissa, scale = split(u, visit)
                return add(call("log", mantissa), scale)
        if not delicate(node):
            return None
        mantissa, scale = split(node, visit)
        # The cap keeps a term that is switched off, 0 e^s, from being NaN.
        return multiply(mantissa, call("exp", call("min", scale, number(700))))

    @cache
    def split(node: Expr, visit: Visit) -> tuple[Expr, Expr]:
        """(m, s) with node = m e^s, and m of ordinary size."""
        if not node.names & logged:
            return node, ZERO
        match node:
            case Symbol(name):
                return ONE, Symbol(log_name(name))
            case Negative(operand):
                m, s = split(operand, visit)
                return negate(m), s
            case Product(factors):
                parts = [split(factor, visit) for factor in factors]
                return multiply(*(m for m, _ in parts)), add(*(s for _, s in parts))
            case Quotient(numerator, denominator):
                (m, s), (n, r) = split(numerator, visit), split(denominator, visit)
                return divide(m, n), subtract(s, r)
            case Power(base, exponent):
                m, s = split(base, visit)
                return power(m, visit(exponent)), multiply(visit(exponent), s)
            case Call("sqrt", (u,)):
                m, s = split(u, visit)
                return call("sqrt", m), divide(s, number(2))
            case Sum(terms) if order(node):
                parts = [split(term, visit) for term in terms]
                top = call("max", *(s for _, s in parts))
                return add(*(multiply(m, call("exp", subtract(s, top))) for m, s in parts)), top
        return rule(node, visit) or rebuild(node, visit), ZERO

    return rule, split
