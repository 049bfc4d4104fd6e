"""Derivatives of trees."""

from __future__ import annotations

from collections.abc import Sequence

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
    subtract,
)
from ecoepi.model.expr import (
    ONE,
    ZERO,
    Call,
    Expr,
    Negative,
    Power,
    Product,
    Quotient,
    Relation,
    Sum,
    Symbol,
)
from ecoepi.model.functions import FUNCTIONS, SWITCHES, U

_TWO = number(2)


def derivative(expr: Expr, name: str) -> Expr:
    """The partial derivative. At a kink or a jump it is that of the branch in force there."""
    done: dict[Expr, Expr] = {}

    def d(node: Expr) -> Expr:
        if name not in node.names:
            return ZERO
        if node not in done:
            done[node] = rule(node)
        return done[node]

    def rule(node: Expr) -> Expr:
        match node:
            case Symbol():
                return ONE
            case Sum(terms):
                return add(*map(d, _varying(terms, name)))
            case Negative(u):
                return negate(d(u))
            case Product(factors):
                varying = (k for k, factor in enumerate(factors) if name in factor.names)
                return add(*(multiply(*factors[:k], d(factors[k]), *factors[k + 1 :]) for k in varying))
            case Quotient(u, v):
                return subtract(divide(d(u), v), divide(multiply(u, d(v)), power(v, _TWO)))
            case Power(u, n) if name not in n.names:
                return multiply(n, power(u, subtract(n, ONE)), d(u))
            case Power(u, v):
                return multiply(node, add(multiply(d(v), call("log", u)), divide(multiply(v, d(u)), u)))
            case Call("piecewise", arguments):
                return call("piecewise", *(part if k % 2 else d(part) for k, part in enumerate(arguments)))
            case Call(function) if function in SWITCHES:
                return d(as_piecewise(node))
            case Call("mod", (u, v)):
                return subtract(d(u), multiply(d(v), call("floor", divide(u, v))))
            case Call(function, (u,)) if function in FUNCTIONS and (outer := FUNCTIONS[function].derivative):
                return multiply(d(u), _at(outer, u))
        raise TypeError(f"no derivative of {node}")

    return d(expr)


def _varying(terms: Sequence[Expr], name: str) -> Sequence[Expr]:
    """The terms that hold `name`, and the first that does not, which fixes where a sum's constant goes."""
    first = next((term for term in terms if name not in term.names), None)
    return [term for term in terms if term is first or name in term.names]


def _at(formula: Expr, u: Expr) -> Expr:
    """A formula of the table of functions, with `u` for its argument."""
    return u if formula == U else rebuild(formula, lambda part: _at(part, u))


def as_piecewise(node: Expr) -> Expr:
    """`abs`, `min`, `max` or `heav` written as `piecewise`. Any other node is returned as it is."""
    match node:
        case Call("abs", (u,)):
            return call("piecewise", u, compare(u, ">=", ZERO), negate(u))
        case Call("heav", (u,)):
            return call("piecewise", ONE, compare(u, ">=", ZERO), ZERO)
        case Call("min" | "max" as function, (u, *others)):
            v = others[0] if len(others) == 1 else call(function, *others)
            relation: Relation = "<=" if function == "min" else ">="
            return call("piecewise", u, compare(u, relation, v), v)
    return node


def gradient(rate: Expr, names: Sequence[str]) -> tuple[Expr, ...]:
    return tuple(derivative(rate, name) if name in rate.names else ZERO for name in names)


def jacobian(rates: Sequence[Expr], names: Sequence[str]) -> tuple[tuple[Expr, ...], ...]:
    return tuple(gradient(rate, names) for rate in rates)
