"""What each strategy averts and costs, and which are worth their cost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ecoepi.management.control.problem import ControlProblem
from ecoepi.management.control.result import Dominance, Strategy
from ecoepi.model.arithmetic import add, call, divide, multiply, negate
from ecoepi.model.calculus import derivative
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ONE, Call, Expr, Negative, Product, Quotient, Sum, Symbol

_ALIKE = 1e-3  # of a burden or a cost: the solver's error could reverse a smaller difference
_UNLIKE = 10  # a ratio of weights
_NOTHING = 1e-6  # averted, beside the burden


def measures(problem: ControlProblem, pests: Expr | None, *, infected: bool = True) -> tuple[Expr, Expr]:
    """The burden and the cost. The objective's terms with a control are the cost, and the others harm.

    The burden is the `pests`, or else the `infected` if the model names them, or else that harm.
    """
    model, controls = problem.model, {*problem.controls}
    assert model.objective
    terms = _terms(model.expand(model.objective.cost), {*problem.states, *controls, problem.time})
    spending = [term for term in terms if term.names & controls]
    harm = [term for term in terms if not term.names & controls and term.names & {*problem.states}]
    cost = _gathered(spending) if spending else call("integral", add(*map(Symbol, problem.controls)))
    if pests is not None:
        return call("integral", pests), cost
    if infected and model.infected:
        return call("integral", add(*map(Symbol, model.infected))), cost
    running = add(*(term.children[0] for term in harm if _is_integral(term)))
    slopes = {name: derivative(problem.bind(running), name) for name in problem.states}
    if any(slope.names for slope in slopes.values()):
        return _gathered(harm), cost
    weights = {name: weight for name, slope in slopes.items() if (weight := approximate(slope)) > 0}
    if not weights:
        return _gathered(harm), cost
    # Heads are added up only where the objective takes them to be alike in harm.
    alike = max(weights.values()) < _UNLIKE * min(weights.values())
    heads = (multiply(ONE if alike else derivative(running, name), Symbol(name)) for name in weights)
    return call("integral", add(*heads)), cost


def _is_integral(term: Expr) -> bool:
    return isinstance(term, Call) and term.function == "integral"


def _gathered(terms: Sequence[Expr]) -> Expr:
    running = [term.children[0] for term in terms if _is_integral(term)]
    return add(
        *([call("integral", add(*running))] if running else []), *(t for t in terms if not _is_integral(t))
    )


def _terms(expr: Expr, moving: set[str]) -> list[Expr]:
    """Sums taken apart, also inside integrals, into which constant factors move."""

    def scaled(term: Expr, factor: Expr) -> Expr:
        if _is_integral(term):
            return call("integral", multiply(factor, term.children[0]))
        return multiply(factor, term)

    match expr:
        case Sum(parts):
            return [term for part in parts for term in _terms(part, moving)]
        case Call("integral", (inner,)):
            return [call("integral", term) for term in _terms(inner, moving)]
        case Negative(operand):
            return [scaled(term, negate(ONE)) for term in _terms(operand, moving)]
        case Quotient(top, bottom) if not bottom.names & moving and len(split_top := _terms(top, moving)) > 1:
            return [scaled(term, divide(ONE, bottom)) for term in split_top]
        case Product(factors):
            # A discount such as exp(-r t) counts as a weight.
            varying = [f for f in factors if isinstance(f, Sum | Quotient) or _is_integral(f)]
            split = next((f for f in varying if f.names & moving), None)
            others = [f for f in factors if f is not split]
            weight = multiply(*others)
            if (
                split
                and len(others) == len(factors) - 1
                and not (_is_integral(split) and weight.names & moving)
            ):
                return [scaled(term, weight) for term in _terms(split, moving)]
    return [expr]


def ranked(strategies: Sequence[Strategy]) -> tuple[Strategy, ...]:
    """The strategies by what they avert, with their cost-effectiveness ratios and dominance.

    Doing nothing comes first, and competes only if it keeps the limits.
    """
    nothing, *others = strategies
    point = {s: (s.averted, s.cost) for s in strategies if s.averted is not None and s.cost is not None}
    rivals = sorted((s for s in point if s.within_limits), key=lambda s: point[s])

    def beats(a: Strategy, b: Strategy) -> bool:
        gain, saving = point[a][0] - point[b][0], point[b][1] - point[a][1]
        effect = _ALIKE * max(abs(a.burden or 0.0), abs(b.burden or 0.0))
        money = _ALIKE * max(abs(point[a][1]), abs(point[b][1]))
        if abs(gain) <= effect and abs(saving) <= money:  # the same result: fewer controls win
            return strategies.index(a) < strategies.index(b)
        return gain >= -effect and saving >= -money

    def ratio(a: Strategy, b: Strategy) -> float:
        return (point[b][1] - point[a][1]) / (point[b][0] - point[a][0])

    marks: dict[Strategy, Dominance] = {
        s: "dominated" for s in rivals if any(beats(other, s) for other in rivals)
    }
    frontier: list[Strategy] = []
    for s in (s for s in rivals if s not in marks):
        while len(frontier) > 1 and ratio(frontier[-2], frontier[-1]) > ratio(frontier[-1], s):
            marks[frontier.pop()] = "extended"
        frontier.append(s)
    icer = {b: ratio(a, b) for a, b in pairwise(frontier)}
    others.sort(key=lambda s: point[s][0] if s in point else math.inf)
    return tuple(
        replace(
            s,
            acer=point[s][1] / point[s][0]
            if s in point and point[s][0] > _NOTHING * abs(s.burden or 0.0)
            else None,
            icer=icer.get(s),
            dominance=marks.get(s),
        )
        for s in (nothing, *others)
    )
