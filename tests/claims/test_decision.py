from fractions import Fraction
from random import Random

import pytest
from flint import fmpz_mpoly_ctx

from ecoepi.algebra.polynomials.term_signs import NOUGHT, POSITIVE
from ecoepi.algebra.signs.decision import AllOf, AnyOf, SignCondition, decide
from ecoepi.algebra.signs.splitting import open_cases
from ecoepi.model.budget import Budget

CONTEXT = fmpz_mpoly_ctx.get(("g", 4), "degrevlex")
x, y, z, w = CONTEXT.gens()


def true_at(constraint, point):
    if isinstance(constraint, SignCondition):
        value = constraint.poly(*point)
        return (value > 0) - (value < 0) in constraint.signs
    return (all if isinstance(constraint, AllOf) else any)(true_at(part, point) for part in constraint.parts)


def test_an_inequality_of_means_is_decided():
    assert decide([SignCondition(2 * x * y - x * x - y * y, POSITIVE)], Budget(20)).status == "impossible"


def test_a_witness_is_exact_only_where_it_is_rational():
    root = decide([SignCondition(x * x - 2, NOUGHT)], Budget(20), positive={0})
    assert not root.exact and abs(root.witness[0] ** 2 - 2) < Fraction(1, 10**30)
    half = decide([SignCondition(4 * x * x - 1, NOUGHT)], Budget(20), positive={0})
    assert half.exact and half.witness == {0: Fraction(1, 2)}


def test_a_hard_problem_is_given_up_and_the_next_is_answered():
    random = Random(1)
    dense = [
        sum(
            random.randint(-99, 99) * x**a * y**b * z**c * w**d
            for a, b, c, d in (1 + x + y + z + w).__pow__(6).monoms()
        )
        for _ in range(4)
    ]
    assert decide([SignCondition(poly, NOUGHT) for poly in dense], Budget(0.3)).status == "unknown"
    assert decide([SignCondition(x - 1, POSITIVE)], Budget(20)).status == "satisfiable"


@pytest.mark.parametrize("seed", range(30))
def test_splitting_never_loses_a_planted_point(seed):
    random = Random(seed)
    point = [random.randint(1, 3), random.randint(1, 3), random.randint(0, 1), random.randint(-2, 2)]

    def factor():
        poly = sum(
            random.choice((-2, -1, 1)) * random.choice((x, y, z, w)) * random.choice((1, x, y, w))
            for _ in range(3)
        )
        return poly - poly(*point) if random.random() < 0.3 else poly

    def sign():
        return SignCondition(
            factor() * random.choice((1, factor(), factor() ** 2)),
            frozenset(random.sample((-1, 0, 1), random.choice((1, 2)))),
        )

    parts = [
        part
        for part in (random.choice((sign(), AnyOf((sign(), sign())))) for _ in range(4))
        if true_at(part, point)
    ]
    assert any(true_at(case, point) for case in open_cases(AllOf(tuple(parts)), {0, 1}, {2}, Budget(60)))
