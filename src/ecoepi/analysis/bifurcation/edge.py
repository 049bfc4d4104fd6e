"""One equation that holds all along x = 0 although x is no factor of it, as with 1 - exp(-x).

Intervals cannot part the other solutions from that line, but Taylor's theorem can: if a function vanishes to
order k at 0, and also at x, then its k-th derivative vanishes somewhere in between.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ecoepi.algebra.polynomials.rational import Ring, atoms, cancels, nested
from ecoepi.algebra.solving.system import System
from ecoepi.engine.interval_tape import Contractor, Enclosure
from ecoepi.model.arithmetic import Undefined, multiply, number, substitute, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ZERO, Call, Expr, Number, Power, Quotient, Symbol
from ecoepi.model.functions import SMOOTH_EVERYWHERE
from ecoepi.model.trace import giving_up

_HIGHEST_ORDER = 5


@dataclass(frozen=True)
class _Vanishing:
    """A function with its denominator cleared, and its first derivative that is not zero all along x = 0."""

    function: Expr
    order: int
    leading: Expr


def _vanishing(expr: Expr, x: str) -> _Vanishing | None:
    with giving_up("the order of a zero along an edge", Undefined):
        ring = Ring(atoms([expr]))
        function = leading = nested(ring, ring.rational(expr).numerator)
        for order in range(_HIGHEST_ORDER + 1):
            if not cancels(substitute(leading, {x: ZERO})):
                return _Vanishing(function, order, leading)
            leading = derivative(leading, x)
    return None


@dataclass(frozen=True)
class VanishingEdge:
    unknown: str
    parameter: str
    equation: _Vanishing

    @staticmethod
    def of(system: System, parameter: str) -> VanishingEdge | None:
        if len(system.unknowns) != 1 or not system.signs:
            return None
        (x,), (equation,) = system.unknowns, system.equations
        found = _vanishing(equation, x)
        return VanishingEdge(x, parameter, found) if found and found.order else None

    @property
    def meeting(self) -> Expr:
        """Zero at each value of the parameter at which another solution reaches the line."""
        return substitute(self.equation.leading, {self.unknown: ZERO})

    @property
    def singular(self) -> Expr:
        """Zero where another solution is singular: the slope of f/x^k, times x^(k + 1)."""
        f, x = self.equation.function, self.unknown
        return subtract(multiply(Symbol(x), derivative(f, x)), multiply(number(self.equation.order), f))

    def between(self, test: Expr, strip: Floats) -> Contractor | None:
        """Equations that hold at two places in a strip along the line, if `test` is zero at a root in it.

        None where Taylor's theorem is not shown to apply.
        """
        x, other = self.unknown, "#between"  # no user's name starts so
        found = _vanishing(test, x)
        if not (found and all(self._is_smooth(each.function, strip) for each in (found, self.equation))):
            return None
        equations = [self.equation.leading, substitute(found.leading, {x: Symbol(other)})]
        return Contractor(equations, [], (x, other, self.parameter))

    def _is_smooth(self, expr: Expr, strip: Floats) -> bool:
        nonzero = []
        for node in (node for node in expr.walk() if self.unknown in node.names):
            match node:
                case Power(_, Number(n)) if n.denominator == 1 and n > 0:
                    pass
                case Call("log", (part,)) | Power(part, _) | Quotient(_, part):
                    nonzero += [part] * (self.unknown in part.names)
                case Call(function) if function not in SMOOTH_EVERYWHERE:
                    return False
        low, high = Enclosure(nonzero, (self.unknown, self.parameter))(strip[None])[0].T
        return bool(np.all((low > 0) | (high < 0)))
