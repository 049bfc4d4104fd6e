"""The proof that there is just one equilibrium in a small box around a guess."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import arb

from ecoepi.algebra.numbers.balls import Balls
from ecoepi.algebra.numbers.newton import identify, isolate
from ecoepi.algebra.numbers.point import PRECISIONS, Point
from ecoepi.algebra.numbers.precision import precision
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget
from ecoepi.model.calculus import gradient
from ecoepi.model.expr import ZERO, Call, Expr, Symbol
from ecoepi.model.trace import giving_up


def certified(problem: EquilibriumProblem, guess: Mapping[str, float], budget: Budget) -> Point | None:
    """A simple root on the face of the guess, within the conserved totals and the `assume:` lines."""
    signed = problem.model.signed
    present = [name for name, value in guess.items() if value or name in signed]
    with giving_up("the proof of a guessed equilibrium", Undefined):
        square, further = problem.square_system(present, budget)
        point = _root(square, {name: guess[name] for name in present}, budget) if present else Point.at({})
        if (
            point
            and all(point.sign(Symbol(name)) == 1 for name in present if name not in signed)
            and all(point.sign(equation) == 0 for equation in further)
        ):
            return point.extended({name: ZERO for name in guess if name not in present})
    return None


def _root(equations: Sequence[Expr], guess: Mapping[str, float], budget: Budget) -> Point | None:
    slopes = []
    for equation in equations:
        budget.check()
        slopes.append(gradient(equation, list(guess)))
    if not (boxes := isolate(equations, slopes, guess)):
        return None
    tight, region = boxes
    return Point(identify(equations, slopes, tight, region)) if _is_smooth(equations, region) else None


def _is_smooth(equations: Sequence[Expr], box: Mapping[str, arb]) -> bool:
    """A switch that the box straddles has no finite ball, but `floor` has one even across a jump."""
    over_box = Balls(box)
    calls = (node for equation in equations for node in equation.walk() if isinstance(node, Call))
    with precision(2 * PRECISIONS[0]):
        return all(over_box(equation).is_finite() for equation in equations) and not any(
            node.function == "floor" and node.names and over_box(node.arguments[0]).contains_integer()
            for node in calls
        )
