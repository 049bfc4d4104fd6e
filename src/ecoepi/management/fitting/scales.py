"""Natural sizes for the unknowns, from the counts alone, so that neither a guess nor the units matter.

A sum is as large as its largest term, and no rate changes its population much faster than the counts could
show. Within that, every term is as large as it can be, since one that is negligible everywhere could not be
estimated. In logarithms this is a linear program. Which terms are negligible is not known, so it is solved
with several weightings, and each solution is a balance about which starts are drawn.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from ecoepi.management.fitting.observations import Observations
from ecoepi.management.fitting.unknowns import Unknowns, written_out
from ecoepi.model.arithmetic import substitute
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ZERO, Call, Comparison, Expr, Negative, Power, Product, Quotient, Sum, Symbol
from ecoepi.model.model import Model
from ecoepi.model.pulses import PeriodicPulse

_TURNOVERS = 8  # in the time of the counts
# What it costs to miss by a factor of e: what is seen or must be, what is likely, and what only breaks a tie.
_FIRM, _LIKELY, _FAINT = 1e3, 10.0, 1e-3
_WEIGHTINGS, _ROWS_IN_ALL = 24, 20_000  # a large model gets fewer weightings
_FARTHEST = 200.0  # a logarithm

# A logarithm, as its coefficients on the program's variables. The key None holds the constant.
Size = Mapping[int | None, float]


def _of(value: float) -> Size:
    return {None: math.log(abs(value)) if 0 < abs(value) < math.inf else 0.0}


def _product(*powers: tuple[Size, float]) -> Size:
    total: dict[int | None, float] = defaultdict(float)
    for size, exponent in powers:
        for k, coefficient in size.items():
            total[k] += exponent * coefficient
    return total


class _Balance:
    def __init__(self, names: Sequence[str], time: str, span: float) -> None:
        self._count = 0
        self.known = {**{name: self._variable() for name in names}, time: _of(span / 3)}
        self._rows: list[Size] = []
        self._costs: list[tuple[float, float]] = []
        self.size = cache(self._size)

    def _variable(self) -> Size:
        self._count += 1
        return {self._count - 1: 1.0}

    def compare(self, left: Size, right: Size, above: float, below: float) -> None:
        """Asks that two sizes be equal, at a cost of `above` where the left is larger and `below` where
        smaller.
        """
        self._rows.append(_product((left, 1), (right, -1)))
        self._costs.append((above, below))

    def largest(self, parts: Iterable[Expr], pull: float) -> Size:
        whole = self._variable()
        for part in parts:
            if part != ZERO:
                self.compare(self.size(part), whole, _FIRM, pull)
        return whole

    def _size(self, node: Expr) -> Size:
        match node:
            case Symbol(name):
                return self.known[name]
            case _ if not node.names:
                return _of(approximate(node))
            case Negative(u) | Call("abs" | "floor", (u,)):
                return self.size(u)
            case Product(factors):
                return _product(*((self.size(factor), 1) for factor in factors))
            case Quotient(u, v):
                return _product((self.size(u), 1), (self.size(v), -1))
            case Power(u, n) if not n.names:
                return _product((self.size(u), approximate(n)))
            case Power(u, n):
                self.compare(self.size(n), _of(1), _FIRM, _FIRM)
                return self.size(u)
            case Call("sqrt", (u,)):
                return _product((self.size(u), 0.5))
            case Sum() | Call("max") | Comparison():
                return self.largest(node.children, 2)
            case Call("min" | "mod", parts):
                least = self._variable()
                for part in (part for part in parts if part != ZERO):
                    self.compare(self.size(part), least, 2, _FIRM)
                return least
            case Call("piecewise", parts):
                for condition in parts[1::2]:
                    self.size(condition)
                return self.largest(parts[::2], 2)
            case Call(function, (u,)) if function != "heav":
                self.compare(self.size(u), _of(1), 2, 2)
                return _of(1)
        for child in node.children:
            self.size(child)
        return _of(1)

    def solutions(self, bounds: Floats, budget: Budget) -> Floats:
        """For each weighting of the costs, the best values of the first variables within their `bounds`."""
        from scipy import optimize, sparse

        cells = [(i, k, c) for i, row in enumerate(self._rows) for k, c in row.items() if k is not None]
        rows, columns, coefficients = zip(*cells, strict=True)
        count, sought = len(self._rows), bounds.shape[1]
        misses = sparse.identity(count)
        system = sparse.coo_array((coefficients, (rows, columns)), (count, self._count))
        system = sparse.hstack((system, -misses, misses))
        constants = [-row.get(None, 0.0) for row in self._rows]
        limits = [*bounds.T, *[(None, None)] * (self._count - sought), *[(0, None)] * (2 * count)]
        costs, random, found = np.array(self._costs).T.ravel(), np.random.default_rng(0), []
        for k in range(max(min(_WEIGHTINGS, _ROWS_IN_ALL // count), 2)):
            # Even the first is shaken a little, so that no tie is left for round-off to break.
            shaken = costs * random.lognormal(0, np.where(costs < _FIRM, 1.0 if k else 0.01, 0.01))
            weights = np.append(np.zeros(self._count), shaken)
            best = optimize.linprog(
                weights, A_eq=system, b_eq=constants, bounds=limits, options={"time_limit": budget.seconds}
            )
            budget.check()
            found += [best.x[:sought]] if best.success else []
        return np.array(found or [np.clip(0.0, *bounds)])


def natural_sizes(
    model: Model, free: Unknowns, data: Observations, fixed: Mapping[str, Expr], budget: Budget
) -> Floats:
    """A size for each unknown, in a row for each way to balance the terms. The first is the likeliest."""
    span = float(data.times[-1])
    balance = _Balance((*free.keys, *model.states), model.time, span)

    def bound(expr: Expr) -> Expr:
        budget.check()
        return substitute(written_out(model, free.keys, expr), fixed)

    def relate(expr: Expr, size: Size, above: float, below: float) -> None:
        if (node := bound(expr)) != ZERO:
            balance.compare(balance.size(node), size, above, below)

    for k, formula in enumerate(data.formulas):
        relate(formula, _of(data.sizes[k]), _FIRM, _FIRM)
    for name, rate in zip(model.states, map(bound, model.rates), strict=True):
        size, start = balance.known[name], Symbol(f"{name}(0)")
        flow = balance.largest(rate.children if isinstance(rate, Sum) else [rate], 1)
        balance.compare(flow, _product((size, 1), (_of(_TURNOVERS / span), 1)), _LIKELY, _FIRM)
        balance.compare(size, _of(data.sizes.mean()), _FAINT, _FAINT)
        if Symbol(name) in data.formulas and start.name in free.keys:
            k = data.formulas.index(Symbol(name))
            own = data.series == k
            first = data.y[own & (data.t == data.t[own].min())].mean()
            relate(start, _of(max(abs(first), 1e-3 * data.sizes[k]) if first <= 0 else first), _FIRM, _FIRM)
        else:
            relate(start, size, 10 * _LIKELY, 2)
    for pulse in model.pulses:
        if isinstance(pulse, PeriodicPulse):
            relate(pulse.period, _of(span / _TURNOVERS), 2, 2)
        else:
            balance.size(bound(pulse.condition))
        for name, value in pulse.jumps:
            relate(value, balance.known[name], _LIKELY, 2)
    for key, guess in zip(free.keys, free.guess, strict=True):
        balance.compare(balance.known[key], _of(guess), 3 * _FAINT, 3 * _FAINT)
    low, high = free.bounds
    magnitudes = np.array([np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)])
    logarithms = np.log(magnitudes.clip(math.exp(-_FARTHEST), math.exp(_FARTHEST)))
    return np.exp(balance.solutions(logarithms, budget))
