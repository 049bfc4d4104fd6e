"""Equations with switches and roots, as systems of smooth equations and strict inequalities."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.rational import Rational, Ring, atoms, coefficients
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE, Signs, possible_signs
from ecoepi.algebra.solving.system import System
from ecoepi.model.arithmetic import (
    Undefined,
    call,
    divide,
    multiply,
    number,
    power,
    replace_parts,
    rewrite,
    subtract,
)
from ecoepi.model.budget import Budget
from ecoepi.model.calculus import as_piecewise
from ecoepi.model.expr import (
    FALSE,
    SIGNS_OF,
    TRUE,
    ZERO,
    Call,
    Comparison,
    Expr,
    Number,
    Power,
    Quotient,
    Symbol,
)
from ecoepi.model.functions import DOMAINS, SWITCHES
from ecoepi.model.trace import giving_up

# A root of higher order would give polynomials of a degree that intervals handle better.
_HIGHEST_RADICAL = 6


def in_basic_functions(expr: Expr, signs: Mapping[str, Signs]) -> Expr:
    """The tree with `piecewise` for `abs`, `min`, `max` and `heav`, powers for roots, `floor` for `mod`."""

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        match node:
            case Call("sqrt", (argument,)):
                return power(visit(argument), number(Fraction(1, 2)))
            case Call("mod", (a, b)):
                return visit(subtract(a, multiply(b, call("floor", divide(a, b)))))
            case Call(function) if function in SWITCHES:
                match switch := as_piecewise(node):
                    # At a tie the branches of a continuous switch agree, so a guard such as max(0, x) can go.
                    case Call("piecewise", (first, Comparison(left, relation, right), second)) if (
                        function != "heav"
                    ):
                        if not possible_signs(subtract(left, right), signs) & SIGNS_OF[relation] - {0}:
                            return visit(second)
                        if possible_signs(subtract(left, right), signs) <= SIGNS_OF[relation]:
                            return visit(first)
                return visit(switch)
        return None

    return rewrite(expr, rule)


@dataclass(frozen=True)
class Case:
    """The form that some expressions take where `zero` = 0 and `positive` > 0."""

    exprs: tuple[Expr, ...]
    zero: tuple[Expr, ...] = ()
    positive: tuple[Expr, ...] = ()


def cases(case: Case, signs_of: Callable[[Expr], Signs], budget: Budget) -> Iterator[Case]:
    """Disjoint cases with no `piecewise`, one for each sign that the compared differences can have."""
    budget.check()
    switch = next(filter(None, map(_first_switch, case.exprs)), None)
    if switch is None:
        yield case
        return
    difference = subtract(switch.left, switch.right)
    for sign in sorted(signs_of(difference)):
        try:
            exprs = tuple(_decided(expr, switch, sign) for expr in case.exprs)
        except Undefined:
            continue
        if sign:
            part = Case(
                exprs,
                case.zero,
                (*case.positive, difference if sign > 0 else subtract(switch.right, switch.left)),
            )
        else:
            part = Case(exprs, (*case.zero, difference), case.positive)
        yield from cases(part, signs_of, budget)


def _first_switch(expr: Expr) -> Comparison | None:
    """A comparison that is evaluated whatever the others give, and holds none itself."""
    for node in expr.walk():
        match node:
            case Call("piecewise", (_, condition, *_)):
                return _first_switch(condition)
            case Comparison(left, _, right):
                return _first_switch(left) or _first_switch(right) or node
    return None


def _decided(expr: Expr, switch: Comparison, sign: int) -> Expr:
    def rule(node: Expr, _: object) -> Expr | None:
        if isinstance(node, Comparison) and (node.left, node.right) == (switch.left, switch.right):
            return TRUE if sign in SIGNS_OF[node.relation] else FALSE
        return None

    return rewrite(expr, rule)


def smooth_systems(system: System, budget: Budget) -> Iterator[System]:
    """Disjoint systems that hold the solutions of `system` at which its equations are defined.

    A root of low order becomes an unknown of its own, so that the system stays algebraic.
    """
    signs = system.signs
    parts = [node for equation in system.equations for node in equation.walk()]
    if not any(isinstance(node, Call) or _is_real_power(node) for node in parts):
        yield _with_domain(system)
        return
    for case in cases(Case(system.equations), lambda expr: possible_signs(expr, signs), budget):
        balance = system.balance if case.exprs == system.equations else ()
        part = replace(system, equations=(*case.exprs, *case.zero), positive=case.positive, balance=balance)
        yield from (_with_exponents_solved(_with_domain(smooth)) for smooth in _by_radicand(part))


def _is_real_power(node: Expr) -> bool:
    return isinstance(node, Power) and not (
        isinstance(node.exponent, Number) and node.exponent.value.denominator == 1
    )


def _by_radicand(system: System, done: frozenset[Expr] = frozenset()) -> Iterator[System]:
    """The system split into cases: the base of each real power is zero, or it is positive."""
    parts = [node for expr in (*system.equations, *system.positive) for node in expr.walk()]
    powers = [node for node in parts if isinstance(node, Power) and _is_real_power(node) and node not in done]
    if not powers:
        yield system
        return
    innermost = min(powers, key=lambda node: node.size)
    base, exponent = innermost.base, innermost.exponent

    def replaced(value: Expr, *equations: Expr) -> System:
        rest, positive = (_replaced(exprs, innermost, value) for exprs in (system.equations, system.positive))
        return replace(system, equations=(*rest, *equations), positive=positive)

    possible = possible_signs(base, system.signs) & NONNEGATIVE
    if 0 in possible:
        with suppress(Undefined):  # no solution lies where the equations have no value
            at_zero = replaced(ZERO, base)
            yield from _by_radicand(replace(at_zero, positive=(*at_zero.positive, exponent)), done)
    if 1 not in possible:
        return
    if isinstance(exponent, Number) and (order := exponent.value.denominator) <= _HIGHEST_RADICAL:
        root = Symbol(f"#{len(system.unknowns)}")  # no user's name starts so
        rooted = replaced(
            power(root, number(exponent.value.numerator)), subtract(power(root, number(order)), base)
        )
        radicals = (*system.radicals, (root.name, power(base, number(Fraction(1, order)))))
        yield from _by_radicand(
            replace(rooted, unknowns=(*system.unknowns, root.name), radicals=radicals), done
        )
    else:
        yield from _by_radicand(replace(system, positive=(*system.positive, base)), done | {innermost})


def _with_exponents_solved(system: System) -> System:
    """The system with exp(u) = c written as u = log(c), in which an unknown may enter linearly."""
    for k, equation in enumerate(system.equations):
        match [atom for atom in atoms([equation]) if atom.names]:
            case [Call("exp", (exponent,)) as exponential]:
                ring = Ring(atoms([equation]))
                with giving_up("solving for an exponent", Undefined):
                    parts = coefficients(ring.rational(equation).numerator, ring.index[exponential])
                    value = ring.expr(Rational.of(-parts[0], parts[-1]))
                    if len(parts) == 2 and Point.at({}).ball(value) > 0:
                        equations = _replaced(system.equations, exponential, value)
                        solved = subtract(exponent, call("log", value))
                        return _with_exponents_solved(
                            replace(system, equations=(*equations[:k], solved, *equations[k + 1 :]))
                        )
    return system


def _replaced(exprs: Sequence[Expr], old: Expr, new: Expr) -> tuple[Expr, ...]:
    return tuple(replace_parts(expr, {old: new}) for expr in exprs)


def _with_domain(system: System) -> System:
    """The system with the conditions added under which each of its parts has a value."""
    positive, nonzero = list(system.positive), list(system.nonzero)
    for node in (node for expr in (*system.equations, *system.positive) for node in expr.walk()):
        match node:
            case Quotient(_, divisor) if not isinstance(divisor, Number):
                nonzero.append(divisor)
            case Power(base, Number(n)) if n < 0:
                nonzero.append(base)
            case Call(function, (argument,)) if DOMAINS.get(function) == ">":
                positive.append(argument)
    signs = system.signs
    return replace(
        system,
        equations=tuple(equation for equation in system.equations if equation != ZERO),
        positive=tuple(expr for expr in dict.fromkeys(positive) if possible_signs(expr, signs) != POSITIVE),
        nonzero=tuple(dict.fromkeys(nonzero)),
    )
