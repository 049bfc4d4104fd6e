"""What becomes of the rates as populations vanish."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Set
from functools import cache

from ecoepi.model.arithmetic import Undefined, rewrite, substitute
from ecoepi.model.expr import ZERO, Call, Expr, Negative, Number, Power, Product, Quotient, Sum, Symbol
from ecoepi.model.functions import BOUNDS, NEAR_IDENTITY

# A logarithm diverges more slowly than any power.
_LOGARITHMIC = -1e-9


def vanishing_order(small: Set[str], values: Mapping[str, Expr]) -> Callable[[Expr], float]:
    """Gives n such that an expression is O(ε^n) when the `small` populations are all of size ε.

    `values` are those of the parameters in exponents. Where nothing is known, n is -inf.
    """

    @cache
    def order(node: Expr) -> float:
        if not node.names & small:
            return math.inf if node == ZERO else 0
        match node:
            case Symbol():
                return 1
            case Sum(parts) | Call("min" | "max", parts):
                return min(map(order, parts))
            case Call("piecewise", parts):
                return min(map(order, parts[::2]))
            case Negative(u) | Call("abs", (u,)):
                return order(u)
            case Product(factors):
                return sum(map(order, factors))
            case Quotient(u, v):
                return order(u) - exact_order(v)
            case Power(u, exponent) if isinstance(n := substitute(exponent, values), Number):
                return float(n.value) * (order(u) if n.value > 0 else exact_order(u)) if n.value else 0
            case Call("sqrt", (u,)):
                return order(u) / 2
            case Call("log", (u,)):
                return _LOGARITHMIC if exact_order(u) else 0
            case Call(function, (u,)) if function in BOUNDS:
                return max(order(u), 0) if function in NEAR_IDENTITY else 0
            case Call("exp", (Negative(),)):
                return 0
        return 0 if all(order(child) >= 0 for child in node.children) else -math.inf

    def exact_order(divisor: Expr) -> float:
        """The order of a divisor, or infinity where its terms cancel, as those of 1 - exp(-x) do."""
        try:
            cancels = order(divisor) == 0 and substitute(divisor, dict.fromkeys(small, ZERO)) == ZERO
        except Undefined:
            cancels = False
        return math.inf if cancels else order(divisor)

    return order


def without(rate: Expr, absent: Set[str], values: Mapping[str, Expr]) -> Expr:
    """The limit as the `absent` vanish, in which x y/(x + y) and x log x are 0. With none, the rate."""
    order = vanishing_order(absent, values)
    try:
        return rewrite(rate, lambda node, _: ZERO if order(node) > 0 else None)
    except Undefined:
        return rate


def staying(candidates: Set[str], stays: Callable[[str, frozenset[str]], bool]) -> frozenset[str]:
    """The largest group of candidates in which each member stays as it is while the whole group does."""
    group = frozenset(candidates)
    while (kept := frozenset(name for name in group if stays(name, group))) != group:
        group = kept
    return group
