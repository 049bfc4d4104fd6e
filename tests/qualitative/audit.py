"""Checks the printed proofs as a reader would, with SymPy's derivatives and random states."""

import re

import numpy as np
import sympy
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.model.arithmetic import substitute
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Symbol
from ecoepi.model.notation import to_text

_CALLS = {"log": sympy.log, "exp": sympy.exp, "sqrt": sympy.sqrt, "sin": sympy.sin, "min": sympy.Min}


def parse(text):
    return ecoepi.parse(text.replace("; ", "\n"))


def budget():
    return Budget(60)


def symbol(name):
    return sympy.Symbol(name.replace("*", "_star"), positive=True)


def formula(expr, gap=None):
    renamed = {name: f"v{k}_" for k, name in enumerate(sorted(expr.names))}
    text = to_text(substitute(expr, {name: Symbol(new) for name, new in renamed.items()}))
    known = _CALLS | {new: symbol(name) for name, new in renamed.items()}
    return sympy.sympify(text, known | ({gap: lambda z: z - 1 - sympy.log(z)} if gap else {}), rational=True)


def values_of(model):
    return {symbol(p.name): formula(p.value) for p in model.parameters if p.value}


def along(model, function):
    return sum(
        sympy.diff(function, symbol(x)) * formula(f) for x, f in zip(model.states, model.rates, strict=True)
    )


def at_random_states(model, expressions, draws=300):
    """Over six orders of magnitude, the time included."""
    names = [symbol(name) for name in (*model.states, model.time)]
    points = 10 ** np.random.default_rng(0).uniform(-3, 3, (len(names), draws))
    return [np.broadcast_to(sympy.lambdify(names, e)(*points), draws).astype(float) for e in expressions]


def at_most(small, large):
    return bool(np.all(small <= large + 1e-8 * (1 + np.abs(small) + np.abs(large))))


def audit_lyapunov(finding, model, state):
    """At the values of `model`, where the equilibrium is `state`."""
    proof = finding.proof
    known = values_of(model) | {symbol(f"{name}*"): x for name, x in state.items()}
    function = formula(proof.function)
    terms = [formula(term, proof.gap).subs(known) for term in proof.terms]
    height, slope, *parts = at_random_states(
        model, [function.subs(known), along(model, function).subs(known), *terms]
    )
    assert np.all(height > 0)
    assert abs(function.subs(known).subs({symbol(name): x for name, x in state.items()})) < 1e-9
    assert np.allclose(slope, sum(parts), rtol=1e-6, atol=1e-6)
    assert all(at_most(part, 0) for part in parts)
    assert {name for step in proof.steps for name in step.pinned} | set(proof.followers) == set(model.states)


def audit_bound(finding, model):
    known = values_of(model)
    for total in finding.proof.totals:
        assert all(formula(weight).subs(known) > 0 for weight in total.weights.values())
        if total.caps or total.ceiling:
            continue
        quantity = formula(total.quantity)
        rate = formula(total.decay.rate) if total.decay else 0
        supply = formula(total.decay.supply).subs(symbol(total.decay.name), rate) if total.decay else 0
        lines = [
            along(model, quantity),
            formula(total.derivative),
            formula(total.majorant),
            supply - rate * quantity,
        ]
        slope, printed, above, limit = at_random_states(model, [line.subs(known) for line in lines])
        assert np.allclose(slope, printed, rtol=1e-6, atol=1e-6)
        assert at_most(slope, above) and at_most(above, limit)
        if total.decay:
            bound = formula(total.decay.bound).subs(symbol(total.decay.name), rate)
            assert rate.subs(known) > 0 and sympy.simplify((bound * rate - supply).subs(known)) == 0
    assert {name for total in finding.proof.totals for name in total.weights} == set(model.states)


def run(model, start, until):
    rates = [formula(rate).subs(values_of(model)) for rate in model.rates]
    field = sympy.lambdify([symbol(model.time), list(map(symbol, model.states))], rates)
    return solve_ivp(field, (0, until), start, method="LSODA", rtol=1e-9, atol=1e-12).y


def one_line(text):
    return re.sub(r"\s+", " ", text)
