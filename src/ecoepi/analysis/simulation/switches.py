"""Where rates jump, bend or may hide a brief pulse, so that a step must end there."""

from __future__ import annotations

from collections.abc import Callable, Sequence, Set
from itertools import combinations

from ecoepi.engine.system import Switch
from ecoepi.model.arithmetic import call, compare, divide, multiply, number, rewrite, subtract
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ONE, ZERO, Call, Comparison, Expr, Power, Quotient, Symbol
from ecoepi.model.functions import PERIODIC


def hold_switches(rates: Sequence[Expr], time: str, states: Set[str]) -> tuple[list[Expr], list[Switch]]:
    """The rates with a held symbol for each jump, and all the switches at which a step must end."""
    switches: dict[Expr, Switch] = {}

    def switch(value: Expr, surface: Expr) -> Expr:
        new = Switch(f"switch {len(switches)}", value, surface, timed=not value.names & states)
        return Symbol(switches.setdefault(value, new).name)

    def varies(node: Expr) -> bool:
        return time in node.names or bool(node.names & states)

    def hold(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        match node:
            case _ if not varies(node):
                return node
            case Comparison(left, _, right):
                return compare(switch(call("piecewise", ONE, node, ZERO), subtract(left, right)), ">", ZERO)
            case Call("heav" | "floor", (u,)):
                return switch(node, u)
            case Call("mod", (u, v)):
                return subtract(visit(u), multiply(visit(v), visit(call("floor", divide(u, v)))))
        return None

    held = [rewrite(rate, hold) for rate in rates]
    for node in (node for rate in rates for node in rate.walk() if varies(node)):
        hold(node, lambda part: rewrite(part, hold))  # a jump inside another's condition counts too
        for u in filter(varies, _kinks(node)):
            switch(call("heav", u), u)
        for u in _operands(node):
            if time in u.names and not u.names & states:
                for value in filter(varies, _landmarks(node, u, time)):
                    switch(value, u)
    return held, list(switches.values())


def _kinks(node: Expr) -> list[Expr]:
    """The expressions that change sign where the node bends."""
    match node:
        case Call("abs", (u,)):
            return [u]
        case Call("min" | "max", arguments):
            return [subtract(u, v) for u, v in combinations(arguments, 2)]
    return []


def _operands(node: Expr) -> list[Expr]:
    """The expressions of which the node is a nonlinear function."""
    match node:
        case Comparison(left, _, right):
            return [subtract(left, right)]
        case Quotient(_, denominator):
            return [denominator]
        case Call("piecewise"):
            return []
        case Call() | Power():
            return _kinks(node) or list(node.children)
    return []


def _landmarks(node: Expr, u: Expr, time: str) -> list[Expr]:
    """Switches at the zeros and turning points of u(t), and at each quarter period of a wave.

    A pulse peaks or turns at one of these, so a step that ends there feels it, and between them each
    switch changes once at most.
    """
    turning = call("heav", derivative(u, time))
    if isinstance(node, Call) and node.function in PERIODIC:
        return [turning, call("floor", divide(multiply(number(2), u), call("pi")))]
    return [turning, call("heav", u)]
