"""The derivatives of a tree at a point, which may lie on a switch or on the edge of the state space."""

from __future__ import annotations

from collections.abc import Mapping, Set
from functools import lru_cache

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.term_signs import ANY, NONNEGATIVE, Signs, possible_signs
from ecoepi.algebra.solving.cases import Case, cases, in_basic_functions
from ecoepi.analysis.faces import gradient_on_face
from ecoepi.analysis.one_sided import TIE_WORK
from ecoepi.model.arithmetic import Undefined, multiply, subtract
from ecoepi.model.budget import Budget
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import Call, Expr, Symbol
from ecoepi.model.structure import per_capita

Gradient = Mapping[str, Expr]


def smooth_forms(expr: Expr, point: Point, absent: Set[str]) -> list[Expr]:
    """The forms that it takes at the states around a point. Raises `Undefined` where it may jump there."""
    if not _has_call(expr):
        return [expr]
    known = dict.fromkeys(absent, NONNEGATIVE)

    def signs_nearby(difference: Expr) -> Signs:
        sign = point.sign(difference)
        return frozenset({sign}) if sign else possible_signs(difference, known) or ANY

    whole = Case((in_basic_functions(expr, known),))
    forms = list(dict.fromkeys(case.exprs[0] for case in cases(whole, signs_nearby, Budget(TIE_WORK))))
    if not forms or any(point.sign(subtract(form, forms[0])) != 0 for form in forms[1:]):
        raise Undefined
    calls = (node for form in forms for node in form.walk() if isinstance(node, Call) and node.names)
    if any(c.function == "floor" and point.ball(c.arguments[0]).contains_integer() for c in calls):
        raise Undefined
    return forms


def gradients(
    expr: Expr, names: tuple[str, ...], point: Point, absent: Set[str], at_rest: str | None = None
) -> list[Gradient]:
    """The gradient of each smooth form that the tree takes around the point. Raises `Undefined` without one.

    `at_rest` names the present population whose rate the tree is, if it is one.
    """
    rows = []
    for form in smooth_forms(expr, point, absent):
        row = _plain_gradient(form, at_rest, names)
        if not all(map(point.is_finite, row.values())):
            row = gradient_on_face(form, names, absent)
            if not all(map(point.is_finite, row.values())):
                raise Undefined
        rows.append(row)
    return rows


def gradient(expr: Expr, names: tuple[str, ...], point: Point, absent: Set[str]) -> Gradient:
    """The tree's gradient at the point. Raises `Undefined` unless it is the same from every side."""
    rows = gradients(expr, names, point, absent)
    if not agree(rows, point):
        raise Undefined
    return rows[0]


def agree(rows: list[Gradient], point: Point) -> bool:
    """Whether these gradients are proved equal at the point."""
    return all(point.sign(subtract(row[name], rows[0][name])) == 0 for row in rows[1:] for name in row)


@lru_cache(maxsize=1024)
def _has_call(expr: Expr) -> bool:
    return any(isinstance(node, Call) for node in expr.walk())


@lru_cache(maxsize=1024)
def _plain_gradient(rate: Expr, present: str | None, names: tuple[str, ...]) -> Gradient:
    """The gradient at an equilibrium. For the rate x g of a `present` x, that is x times the one of g."""
    if present and (growth := per_capita(rate, present)):
        return {name: multiply(Symbol(present), derivative(growth, name)) for name in names}
    return {name: derivative(rate, name) for name in names}
