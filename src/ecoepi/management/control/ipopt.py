"""Trees as CasADi expressions, and IPOPT run silently, within a budget and open to Ctrl-C."""

from __future__ import annotations

import math
import operator
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, reduce
from typing import Any, Literal, NamedTuple

from ecoepi.model.budget import Budget
from ecoepi.model.expr import (
    Call,
    Comparison,
    Expr,
    Logic,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
)
from ecoepi.model.extras import require
from ecoepi.model.functions import spelling

casadi: Any = require("casadi", "control")

_OPERATIONS: dict[object, Callable[[Any, Any], Any]] = {
    Sum: operator.add,
    Product: operator.mul,
    Quotient: operator.truediv,
    Power: operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
    "and": casadi.logic_and,
    "or": casadi.logic_or,
}
# The others are CasADi's own.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "pi": lambda: casadi.SX(math.pi),
    "min": lambda *parts: reduce(casadi.fmin, parts),
    "max": lambda *parts: reduce(casadi.fmax, parts),
    "heav": lambda x: x >= 0,
    "mod": lambda x, y: x - y * casadi.floor(x / y),
    "piecewise": lambda first, *rest: (
        casadi.if_else(rest[0], first, _FUNCTIONS["piecewise"](*rest[1:])) if rest else first
    ),
}
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # else a file ipopt.opt in the working folder would be obeyed
    "tol": 1e-8,
    "acceptable_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-8,
    "constr_viol_tol": 1e-9,
    "max_iter": 400,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,  # minimum degree, the fastest on a chain of blocks
}
Manner = Literal["quick", "patient", "warm", "rough"]
_MANNERS: dict[Manner, dict[str, object]] = {
    "quick": {"max_iter": 80},
    "patient": {},
    # Near an optimum already: a large barrier would push the controls off their bounds, and lose it.
    "warm": {"mu_init": 1e-4, "bound_push": 1e-4, "bound_frac": 1e-4},
    "rough": {
        "hessian_approximation": "limited-memory",
        "max_iter": 80,
        "tol": 1e-4,
        "constr_viol_tol": 1e-4,
    },
}
SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")


def translate(expr: Expr, values: Mapping[str, Any]) -> Any:
    @cache
    def value(node: Expr) -> Any:
        parts = [*map(value, node.children)]
        match node:
            case Number(constant):
                return casadi.SX(float(constant))
            case Symbol(name):
                return values[name]
            case Negative():
                return -parts[0]
            case Call(function):
                return (_FUNCTIONS.get(function) or getattr(casadi, spelling(function, "casadi")))(*parts)
            case Comparison(_, relation, _):
                return _OPERATIONS[relation](*parts)
            case Logic(connective):
                return reduce(_OPERATIONS[connective], parts, casadi.SX(int(connective == "and")))
        return reduce(_OPERATIONS[type(node)], parts)

    return value(expr)


class Watch(casadi.Callback):  # type: ignore[misc]
    """Asked after each iteration whether to stop."""

    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self.budget, self._interrupted = budget, False
        self.construct("watch", {})

    def get_n_in(self) -> int:
        return int(casadi.nlpsol_n_out())

    def get_sparsity_in(self, index: int) -> Any:
        return casadi.Sparsity(0, 0)

    def eval(self, arguments: object) -> list[int]:
        return [int(self.stopped)]

    @property
    def stopped(self) -> bool:
        """Whether Ctrl-C came or time is up. Not the work: how often this is asked varies by machine."""
        return self._interrupted or not self.budget.seconds

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """CasADi would swallow a KeyboardInterrupt, so Ctrl-C is noted, and raised once it has returned."""
        ours = threading.current_thread() is threading.main_thread()
        ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if ours:
            signal.signal(signal.SIGINT, lambda *_: setattr(self, "_interrupted", True))
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._interrupted:
            raise KeyboardInterrupt
        self.budget.check()


class ProgramFormulas(NamedTuple):
    program: Mapping[str, Any]
    derivatives: Mapping[str, Any]  # those that CasADi is not to derive


def solver(formulas: ProgramFormulas, watch: Watch | None, manner: Manner) -> Any:
    options = {
        "ipopt": _OPTIONS | _MANNERS[manner],
        **formulas.derivatives,
        **({"iteration_callback": watch} if watch else {}),
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
        "no_nlp_grad": True,
        "inputs_check": False,
    }
    return casadi.nlpsol("schedule", "ipopt", dict(formulas.program), options)
