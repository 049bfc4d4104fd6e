"""python-flint has one precision for the whole process, and threads must not see one another's."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest
from flint import arb, ctx

import ecoepi
from ecoepi.algebra.numbers.balls import Balls, bounds, to_ball
from ecoepi.algebra.numbers.precision import precision
from ecoepi.model.expr import Call


def at_200_bits():
    with precision(200):
        return arb.pi().rel_accuracy_bits()


@pytest.mark.parametrize(
    "work",
    [
        at_200_bits,
        lambda: to_ball(Fraction(1, 3)).rel_accuracy_bits(),
        lambda: Balls({})(Call("pi", ())).rel_accuracy_bits(),
        lambda: bounds(arb(0.1)),
    ],
)
def test_work_is_not_done_at_the_precision_of_another_thread(work):
    alone, before, beside = work(), ctx.prec, []
    thread = threading.Thread(target=lambda: beside.append(work()))
    with precision(4):
        thread.start()
        thread.join(0.05)
        assert ctx.prec == 4
    thread.join()
    assert beside == [alone]
    assert ctx.prec == before


def test_calls_from_threads_give_the_same_answers_and_leave_the_precision_alone():
    def points(k):
        model = ecoepi.parse(f"x' = x*(1 - x^2/{k}) - x*y\ny' = y*(x^3 - 2)")
        return [(point.state, point.enclosure) for point in ecoepi.equilibria(model).equilibria]

    before, interval = ctx.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(points, range(2, 14)))
    finally:
        sys.setswitchinterval(interval)
    assert ctx.prec == before
    assert together == [points(k) for k in range(2, 14)]
