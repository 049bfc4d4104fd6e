"""R0 for many sets of values at once, each at the disease-free state that `equilibria` would take."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from graphlib import TopologicalSorter

import numpy as np

from ecoepi.analysis.disease_free import DiseaseFree
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.equilibria.threshold import reproduction_number_from_start
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.formulas.derive import formulas_within
from ecoepi.analysis.formulas.result import Formulas, RootOf, SymbolicEquilibrium
from ecoepi.analysis.one_sided import has_switch
from ecoepi.analysis.reproduction import NextGeneration
from ecoepi.dynamics.kinds import kind_of
from ecoepi.dynamics.linearisation import float_eigenvalues
from ecoepi.management.sensitivity.implicit import Matrix, parameter_values
from ecoepi.model.arithmetic import Undefined, number, substitute
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.calculus import derivative, jacobian
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.model import Model, Parameter
from ecoepi.model.running_totals import running_totals
from ecoepi.model.trace import giving_up

Columns = Mapping[str, Floats]
_TRIAL = 50  # searches by which the pace of the rest is judged
_CHECKED = 16  # samples at which a formula for the end of a run is compared with the run
_NEUTRAL = 1e-11  # an eigenvalue, beside the largest: a conservation law gives a zero


def reproduction_numbers(derived: Formulas, columns: Columns, budget: Budget) -> Floats:
    """R0 for each set of values, or NaN: by closed forms where there are some, else by a search for each."""
    model, count = derived.model, len(next(iter(columns.values())))
    if any(f.cause == "time-limit" and {*model.infected}.isdisjoint(f.present) for f in derived.open):
        derived = formulas_within(model, budget.share())
    split, taken, cumulative = derived.next_generation, derived.reproduction, set(running_totals(model))
    continua = [e for e in derived.equilibria if e.free and split and {*split.infected}.isdisjoint(e.present)]
    by_start = taken.choice == "start" if taken else any(not cumulative.issuperset(e.free) for e in continua)
    if split and by_start:
        return _from_starts(model, split, columns, budget)
    with giving_up("the formula for R0 over the samples", Undefined):
        return _from_formulas(derived, columns, count)
    return _one_by_one(lambda at: equilibria_within(at, budget.share()).R0, model, columns, budget)


def _one_by_one(
    find: Callable[[Model], float | None], model: Model, columns: Columns, budget: Budget
) -> Floats:
    count = len(next(iter(columns.values())))
    found = np.full(count, np.nan)
    at_first = budget.seconds
    for k in range(count):
        # Give up at once where the time cannot nearly suffice.
        if k >= _TRIAL and (at_first - budget.seconds) * count / k > 3 * at_first:
            raise OutOfBudget
        budget.check()
        with giving_up("R0 at one sample", InputError):
            at = model.set({key: float(f"{column[k]:.12g}") for key, column in columns.items()})
            r0 = find(at)
            found[k] = np.nan if r0 is None else r0
    budget.check()
    return found


def _from_starts(model: Model, split: NextGeneration, columns: Columns, budget: Budget) -> Floats:
    """By a formula in the parameters and the varied starts where it applies, and else by a run for each."""
    count = len(next(iter(columns.values())))
    names = {key: key.replace("(0)", "@0") for key in columns}  # no user's name holds `@`
    values = {p: np.full(count, value) for p, value in parameter_values(model).items()}
    values |= {names[key]: column for key, column in columns.items()}
    given = {p.name: p for p in model.parameters}
    given |= {
        name: Parameter(name, number(Fraction(np.median(values[name]))))
        for name in names.values()
        if name not in given or given[name].value in (None, ZERO)
    }
    populations = (
        replace(p, start=Symbol(names[key])) if (key := f"{p.name}(0)") in names else p
        for p in model.populations
    )
    general = replace(model, populations=tuple(populations), parameters=tuple(given.values()))

    def by_runs(rows: np.typing.NDArray[np.intp]) -> Floats:
        some = {key: column[rows] for key, column in columns.items()}
        return _one_by_one(
            lambda at: reproduction_number_from_start(at, split, budget.share()), model, some, budget
        )

    found = np.full(count, np.nan)
    with giving_up("the formula for R0 from the start", Undefined):
        run = DiseaseFree.of(general, split, generic=True)
        if run and not run.rates:
            found = _radius(
                split, values | {x: _evaluate(run.start.get(x, ZERO), values) for x in model.states}
            )
        elif (taken := formulas_within(general, budget.share(0.2)).reproduction) and taken.number.value:
            applies = np.all([_evaluate(each.full, values) > 0 for each in taken.valid], axis=0)
            found = np.where(applies, _evaluate(taken.number.value.full, values), np.nan)
    checked = np.flatnonzero(np.isfinite(found))[:_CHECKED]
    if not np.allclose(found[checked], by_runs(checked), rtol=1e-6, atol=0):
        found = np.full(count, np.nan)
    left = np.flatnonzero(~np.isfinite(found))
    found[left] = by_runs(left)
    return found


def _from_formulas(derived: Formulas, columns: Columns, count: int) -> Floats:
    """R0 from the closed forms. Raises `Undefined` where one is lacking, or holds a name without a value."""
    model, split = derived.model, derived.next_generation
    infected = {*model.infected}
    varied_total = derived.conservation_laws and any(key.endswith("(0)") for key in columns)
    if (
        not split
        or varied_total
        or any(f.with_subsets or infected.isdisjoint(f.present) for f in derived.open)
    ):
        raise Undefined
    values = {p: np.full(count, value) for p, value in parameter_values(model).items()} | dict(columns)
    entries = [entry for entry in derived.equilibria if infected.isdisjoint(entry.present)]
    if any(map(has_switch, model.rates)) and not (derived.reproduction and derived.reproduction.number.value):
        raise Undefined  # a switch may be tied there, which floats cannot tell
    cumulative = set(running_totals(model))
    residents = [x for x in model.states if x not in infected | cumulative]
    J = jacobian([split.one_sided(split.rates[x]) for x in residents], residents)
    best = np.full(count, np.nan)
    for entry in entries:
        if entry.free and set(entry.free) <= cumulative:
            continue  # it has the R0 of its end, where the running totals are zero
        if entry.free:
            raise Undefined
        for at, exists in _states(entry, values):
            spectra = float_eigenvalues(_table(J, at))
            slack = _NEUTRAL * np.abs(spectra).max(axis=1, initial=0) * bool(derived.conservation_laws)
            stable = kind_of(model).growth(spectra).max(axis=1, initial=-np.inf) < slack
            best = np.fmax(best, np.where(exists & stable, _radius(split, at), np.nan))
    return best


def _states(entry: SymbolicEquilibrium, values: Columns) -> Iterator[tuple[Columns, Floats]]:
    root = entry.root_of
    for given in [{**values, root.variable: each} for each in _roots(root, values)] if root else [values]:
        state: dict[str, Floats] = {}
        needs = {x: (formula.full.names & entry.state.keys()) - {x} for x, formula in entry.state.items()}
        for x in TopologicalSorter(needs).static_order():  # a coordinate may be written in others
            state[x] = _evaluate(entry.state[x].full, {**given, **state})
        holds = [_evaluate(condition.full, {**given, **state}) > 0 for condition in entry.exists]
        yield {**values, **state}, np.all([*holds, *map(np.isfinite, state.values())], axis=0)


def _roots(root: RootOf, values: Columns) -> Floats:
    """A row for each root of the polynomial, with NaN where that is not real."""
    if not root.degree:
        raise Undefined
    terms, slope = [], root.full
    for k in range(root.degree + 1):
        terms.append(_evaluate(substitute(slope, {root.variable: ZERO}), values) / math.factorial(k))
        slope = derivative(slope, root.variable)
    companion = np.tile(np.eye(root.degree, k=-1), (len(terms[0]), 1, 1))
    with np.errstate(all="ignore"):
        companion[:, :, -1] = -(np.array(terms[:-1]) / terms[-1]).T
    roots = float_eigenvalues(companion)
    return np.where(roots.imag == 0, roots.real, np.nan).T


def _evaluate(expr: Expr, values: Columns) -> Floats:
    """Raises `Undefined` where a name in it has no value."""
    if not expr.names <= values.keys():
        raise Undefined
    return evaluate(expr, values)


def _table(matrix: Matrix, values: Columns) -> Floats:
    """The matrix in floats, indexed by set of values, row and column."""
    count, n = len(next(iter(values.values()))), len(matrix)
    return np.array([_evaluate(entry, values) for row in matrix for entry in row]).T.reshape(count, n, n)


def _radius(split: NextGeneration, values: Columns) -> Floats:
    """The spectral radius of F V^-1. NaN where a negative entry or a leak keeps it from being a threshold."""
    new, leaving = _table(split.F, values), np.nan_to_num(_table(split.V, values))
    sound = np.linalg.det(leaving) != 0
    for leak in split.leaks:
        sound &= _evaluate(leak, values) == 0
    residence = np.linalg.inv(np.where(sound[:, None, None], leaving, np.eye(len(split.V))))
    sound &= (new >= 0).all(axis=(1, 2)) & (residence.min(axis=(1, 2)) >= -1e-12 * residence.max(axis=(1, 2)))
    with np.errstate(all="ignore"):
        return np.where(sound, np.abs(float_eigenvalues(new @ residence)).max(axis=1), np.nan)
