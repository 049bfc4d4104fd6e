"""A system's rates at single points, for the decisions that are taken outside the compiled step."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ecoepi.engine.lowering import compile_expressions
from ecoepi.engine.system import CompiledSystem
from ecoepi.model.arrays import Floats
from ecoepi.model.calculus import jacobian
from ecoepi.model.expr import Expr

StateFunction = Callable[[float, Floats, Floats], Floats]


class Probe:
    """A system's functions of a time, a state and the held switches. Each is compiled when first used."""

    def __init__(self, system: CompiledSystem, parameters: Floats) -> None:
        self.system, self.parameters = system, parameters
        self.logged = np.array([kind == "log" for kind in system.kinds])
        self.nonnegative = np.array([kind == "nonnegative" for kind in system.kinds])

    def function(self, *exprs: Expr) -> StateFunction:
        evaluate = compile_expressions(exprs, self.system.symbols)
        return lambda t, y, modes: evaluate(np.concatenate(((t,), y, self.parameters, modes)))

    @cached_property
    def rates(self) -> StateFunction:
        return self.function(*self.system.rates)

    @cached_property
    def gross(self) -> StateFunction:
        return self.function(*self.system.gross_rates)

    @cached_property
    def jacobian(self) -> StateFunction:
        rows = jacobian(self.system.rates, self.system.variables)
        flat = self.function(*(entry for row in rows for entry in row))
        # It only steers Newton's method, so an infinite slope, as of a root at zero, may be left out.
        return lambda t, y, modes: np.nan_to_num(flat(t, y, modes), posinf=0, neginf=0).reshape(len(y), -1)

    @cached_property
    def _switches(self) -> StateFunction:
        return self.function(*self.system.switch_values)

    def switches(self, t: float, y: Floats) -> Floats:
        """The value of each switch, and last of the exit condition. One that is undefined counts as 0."""
        values = self._switches(t, y, np.zeros(len(self.system.switches)))
        values[np.isnan(values)] = 0
        return values

    def modes(self, t: float, y: Floats) -> Floats:
        """The values at which the switches are held during a step from this point."""
        return self.switches(t, y)[:-1]
