"""Terms such as Ivlev's 1 - exp(-a x), which round to zero while the population is merely rare.

Each is written as its small argument times a ratio near 1, which also shows the population as a factor.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence, Set
from fractions import Fraction
from itertools import product

from ecoepi.model.arithmetic import (
    Undefined,
    add,
    call,
    compare,
    divide,
    multiply,
    negate,
    number,
    power,
    rewrite,
    substitute,
    subtract,
)
from ecoepi.model.constants import approximate
from ecoepi.model.expr import (
    ONE,
    ZERO,
    Call,
    Expr,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    is_negative,
)
from ecoepi.model.functions import NEAR_IDENTITY
from ecoepi.model.model import Model
from ecoepi.model.structure import per_capita

_RATIO = "ratio of "
_MINUS_ONE = number(-1)


def factor_small_arguments(rate: Expr, populations: Set[str]) -> Expr:
    """The rate with each such term written as its small argument times a ratio.

    The ratios stay opaque until `write_out_ratios`, so that their branches are not taken for jumps.
    """

    def small(u: Expr) -> bool:
        return any(per_capita(u, name) for name in u.names & populations)

    def factored(function: str, u: Expr, *others: Expr) -> Expr:
        return multiply(u, Call(_RATIO + function, (u, *others)))

    def less_one(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        """node - 1, without the subtraction."""
        match node:
            case Sum(terms) if ONE in terms and small(u := visit(add(*terms, _MINUS_ONE))):
                return u
            case Call("exp", (u,)) if small(u := visit(u)):
                return factored("expm1", u)
            case Power(base, n) if excess := less_one(base, visit):
                return factored("power", excess, visit(n))
            case Call("sqrt", (base,)) if excess := less_one(base, visit):
                return divide(excess, add(visit(node), ONE))
            case Call("cos", (u,)) if small(u := visit(u)):
                return multiply(number(-2), power(factored("sin", divide(u, number(2))), number(2)))
            case Quotient(Number(1), denominator) if excess := less_one(denominator, visit):
                return negate(divide(excess, visit(denominator)))
        return None

    def difference(gain: Expr, loss: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        """c u - c v as c ((u - 1) - (v - 1)), where each of u and v is 1 or a single factor near it."""
        u, v = Counter(_factors(gain)), Counter(_factors(loss))
        rests = [list(rest.elements()) for rest in (u - v, v - u)]
        if not any(rests) or max(map(len, rests)) > 1:
            return None
        up, down = (less_one(rest[0], visit) if rest else ZERO for rest in rests)
        return multiply(*map(visit, (u & v).elements()), subtract(up, down)) if up and down else None

    def paired(terms: Sequence[Expr], visit: Callable[[Expr], Expr]) -> Expr | None:
        losses = [(j, size) for j, term in enumerate(terms) if (size := _loss(term))]
        for (i, gain), (j, loss) in product(enumerate(terms), losses):
            if not _loss(gain) and (found := difference(gain, loss, visit)):
                others = [term for k, term in enumerate(terms) if k not in (i, j)]
                return add(found, visit(add(*others)))
        return None

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        match node:
            case Sum(terms):
                return paired(terms, visit)
            case Call("log", (v,)) if u := less_one(v, visit):
                return factored("log1p", u)
            case Call(function, (u,)) if function in NEAR_IDENTITY and small(u := visit(u)):
                return factored(function, u)
        return None

    return rewrite(rate, rule)


def _loss(term: Expr) -> Expr | None:
    """The size of a term that is written with a minus sign."""
    return negate(term) if is_negative(term) else None


def _factors(term: Expr) -> list[Expr]:
    match term:
        case Product(factors):
            return [part for factor in factors for part in _factors(factor)]
        case Quotient(numerator, denominator):
            return [*_factors(numerator), Quotient(ONE, denominator)]
    return [] if term == ONE else [term]


def lost_to_round_off(model: Model, rare: Sequence[str]) -> tuple[str, ...]:
    """Those of the `rare` that occur in a sum whose terms, even as rewritten, cancel where they vanish."""
    if not rare:
        return ()
    living = set(model.states) - model.signed
    rates = [factor_small_arguments(rate, living) for rate in model.rates]
    sums = {model.bind(write_out_ratios(n)) for rate in rates for n in rate.walk() if isinstance(n, Sum)}
    unremarkable = {x: number(Fraction(k + 37, 97)) for k, x in enumerate((model.time, *model.states))}

    def cancels(whole: Expr, name: str) -> bool:
        try:
            terms = [approximate(substitute(term, unremarkable | {name: ZERO})) for term in whole.children]
        except (Undefined, OverflowError):
            return False
        return abs(math.fsum(terms)) < 1e-15 * max(map(abs, terms))

    return tuple(x for x in rare if any(isinstance(s, Sum) and x in s.names and cancels(s, x) for s in sums))


def write_out_ratios(expr: Expr) -> Expr:
    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Call) and node.function.startswith(_RATIO):
            return _ratio(node.function.removeprefix(_RATIO), *map(visit, node.arguments))
        return None

    return rewrite(expr, rule)


def _ratio(function: str, u: Expr, n: Expr = ONE) -> Expr:
    """function(u)/u, by its series near zero."""
    match function:
        case "expm1":
            value, reach = subtract(call("exp", u), ONE), Fraction(1, 50)
            series = _series(u, (Fraction(1, math.factorial(k + 1)) for k in range(8)))
        case "log1p":
            value, reach = call("log", add(ONE, u)), Fraction(1, 50)
            series = _series(u, (Fraction((-1) ** k, k + 1) for k in range(9)))
        case "power":
            value, reach = subtract(power(add(ONE, u), n), ONE), Fraction(1, 50)
            slope = multiply(n, _ratio("log1p", u))
            series = multiply(slope, _ratio("expm1", multiply(slope, u)))
        case _:
            value, reach, series = call(function, u), Fraction(1, 10**8), ONE
    return call("piecewise", series, compare(call("abs", u), "<", number(reach)), divide(value, u))


def _series(u: Expr, coefficients: Iterable[Fraction]) -> Expr:
    constant, *higher = coefficients
    return add(number(constant), multiply(u, _series(u, higher))) if higher else number(constant)
