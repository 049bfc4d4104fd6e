"""Newton's driver, the step control and the locating of a zero, on problems with known answers."""

import math

import pytest

from ecoepi.analysis.bifurcation.arclength import StepControl, locate
from ecoepi.analysis.newton import Diverged, Newton
from ecoepi.model.budget import Budget, OutOfBudget


def stops_at(sizes, contracting=False):
    newton = Newton(len(sizes), tolerance=1e-10, noise=1e-6, shrinking=2, contracting=contracting)
    return newton.solve(lambda k: (k + 1, sizes[k], k), 0)


def test_newton_stops_at_the_tolerance_or_at_the_noise():
    assert stops_at([0.5, 1e-3, 1e-7, 1e-11, 0]) == 3
    assert stops_at([0.5, 1e-7, 9e-8, 0]) == 2
    with pytest.raises(Diverged):
        stops_at([1e-3, 9e-4, 8e-4])


def test_a_contracting_newton_lets_only_its_second_correction_grow():
    assert stops_at([0.1, 0.15, 0], contracting=True) == 2
    assert stops_at([0.1, 0.05, 0.06, 0]) == 3
    with pytest.raises(Diverged):
        stops_at([0.1, 0.05, 0.06, 0], contracting=True)


def test_a_step_is_cut_until_it_succeeds_and_at_most_doubles():
    def short(length):
        if length > 0.2:
            raise Diverged
        return length

    control = StepControl(1, longest=0.4, cut=2)
    assert control.attempt(short, Budget(1)) == 0.125
    control.adapt(10)
    assert control.length == 0.25
    control.adapt(10)
    assert control.length == 0.4
    with pytest.raises(OutOfBudget):
        control.attempt(short, Budget(0))
    with pytest.raises(Diverged):
        control.attempt(lambda _: short(1), Budget(1))


def test_a_zero_is_located_along_the_step():
    share, angle = locate(math.cos, {0.0: 0, 1.0: 2}, lambda share: 2 * share, 1e-13)
    assert (share, angle) == pytest.approx((math.pi / 4, math.pi / 2), abs=1e-12)


@pytest.mark.parametrize("test", [math.exp, lambda x: x - 0.5 if x in (0, 1) else math.nan])
def test_no_zero_is_located_without_a_sign_change_or_a_value(test):
    with pytest.raises(Diverged):
        locate(test, {0.0: 0, 1.0: 1}, float, 1e-13)
