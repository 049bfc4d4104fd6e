"""No false claim is proved. Counterexamples come from closed forms written here, and NumPy's eigenvalues."""

from dataclasses import replace
from fractions import Fraction
from itertools import islice
from random import Random

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.claims.check import check
from ecoepi.analysis.claims.goals import goals
from ecoepi.analysis.claims.proof import Proof
from ecoepi.analysis.claims.question import Question, Shared
from ecoepi.model import claims
from ecoepi.model.arithmetic import multiply, negate, number, substitute
from ecoepi.model.budget import Budget
from ecoepi.model.constants import approximate
from ecoepi.model.expr import Comparison, Logic, Product, Sum, Symbol

MODEL = ecoepi.parse("""
    X' = r X (1 - (X + Y)/k) - b X Y - p1 X Z
    Y' = b X Y - p2 Y Z - c Y
    Z' = q1 X Z + q2 Y Z - d Z
    parameters: r, k, b, c, d, p1, p2, q1, q2
    point E2 = (k, 0, 0)
    point E3 = {X, Z}
    point E4 = {X, Y}
    claim a: E2 is stable iff c > k b and d > k q1
    claim b: E3 exists iff d < k q1
    claim c: E3 is stable if b d/q1 < c + p2 E3.Z
    claim d: E4 is unstable if q1 c/b + q2 r (k b - c)/(b (r + k b)) > d
    claim e: E4.Y = r (k b - c)/(b (r + k b))
    claim f: E3 has eigenvalue b d/q1 - c - p2 (r/p1) (1 - d/(k q1))
    claim g: E4.jacobian[X, Y] = -(c/b) (r/k + b)
    claim h: E4 exists if c < k b
    claim i: E2 is a saddle if c < k b or d < k q1
""")
NAMES = [p.name for p in MODEL.parameters]
MARGIN = 1e-7
MUTANTS = 6  # of each claim


def point_and_jacobian(name, r, k, b, c, d, p1, p2, q1, q2):
    X, Y, Z = {
        "E2": (k, 0, 0),
        "E3": (d / q1, 0, r / p1 * (1 - d / (k * q1))),
        "E4": (c / b, r * (k * b - c) / (b * (r + k * b)), 0),
    }[name]
    J = [
        [r - r * (2 * X + Y) / k - b * Y - p1 * Z, -r * X / k - b * X, -p1 * X],
        [b * Y, b * X - p2 * Z - c, -p2 * Y],
        [q1 * Z, q2 * Z, q1 * X + q2 * Y - d],
    ]
    return {"X": X, "Y": Y, "Z": Z}, np.array(J)


def fails_at(claim, values):
    said = claim.assertion
    state, J = point_and_jacobian(said.point, **values)
    known = values | {f"{said.point}.{x}": value for x, value in state.items()}

    def value(tree):
        return approximate(substitute(tree, {name: number(Fraction(known[name])) for name in tree.names}))

    exists, roots = min(state.values()) >= 0, np.linalg.eigvals(J)
    match said:
        case claims.PointProperty(_, "exists"):
            true = exists
        case _ if not exists:
            return False
        case claims.PointProperty(_, kind):
            true = (roots.real.max() < 0) == (kind == "stable") and (kind != "saddle" or roots.real.min() < 0)
        case claims.Coordinate(_, x, stated):
            true = abs(value(stated) - state[x]) < MARGIN
        case claims.HasEigenvalue(_, stated):
            true = abs(roots - value(stated)).min() < MARGIN
        case claims.JacobianEntry(_, row, column, stated):
            true = abs(value(stated) - J["XYZ".index(row), "XYZ".index(column)]) < MARGIN
    applies = not claim.condition or bool(value(claim.condition))
    return true != applies if claim.iff else applies and not true


def mutations(tree):
    """With one sign, factor, name or relation changed."""
    if isinstance(tree, Symbol) and tree.name in NAMES:
        yield from (negate(tree), multiply(number(2), tree), multiply(number(Fraction(1001, 1000)), tree))
        yield Symbol(NAMES[NAMES.index(tree.name) - 1])
    if isinstance(tree, Comparison):
        yield Comparison(tree.right, tree.relation, tree.left)
    for k, child in enumerate(tree.children):
        for new in mutations(child):
            parts = (*tree.children[:k], new, *tree.children[k + 1 :])
            if isinstance(tree, Comparison):
                yield Comparison(parts[0], tree.relation, parts[1])
            elif isinstance(tree, Logic):
                yield Logic(tree.connective, parts)
            else:
                yield type(tree)(parts) if isinstance(tree, Sum | Product) else type(tree)(*parts)


def mutants(claim):
    if claim.condition:
        return [replace(claim, condition=tree) for tree in mutations(claim.condition)]
    said = claim.assertion
    return [replace(claim, assertion=replace(said, value=tree)) for tree in mutations(said.value)]


def is_proved_without_sampling(claim):
    question = Question(MODEL, claim, Shared(Budget(20)))
    return Proof(question, list(goals(question))).settle(Budget(20), 1)


@pytest.mark.parametrize("claim", MODEL.claims, ids=lambda claim: claim.label)
def test_no_mutant_with_a_counterexample_is_proved(claim):
    random = Random(claim.label)
    samples = [{name: 10 ** random.uniform(-1, 1) for name in NAMES} for _ in range(150)]
    assert not any(fails_at(claim, values) for values in samples)
    assert is_proved_without_sampling(claim)
    every = mutants(claim)
    random.shuffle(every)
    false = (mutant for mutant in every if any(fails_at(mutant, values) for values in samples))
    chosen = tuple(islice(false, MUTANTS))
    assert len(chosen) >= 3
    assert not any(map(is_proved_without_sampling, chosen))
    assert {each.verdict for each in check(replace(MODEL, claims=chosen[:2])).claims} == {"refuted"}
