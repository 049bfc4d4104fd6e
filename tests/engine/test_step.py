"""The compiled step: its order, its interpolant, and the independence of its lanes."""

import numpy as np
import pytest

from ecoepi.analysis.simulation.coordinates import adapted_system
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.analysis.simulation.trajectory import basis, coefficients
from ecoepi.engine.batch import Batch
from ecoepi.engine.lanes import Status
from ecoepi.formats.reading import parse

NONE = frozenset()


def system_of(*lines):
    return adapted_system(InitialValueProblem.of(parse("\n".join(lines))).equations, NONE, NONE, NONE, NONE)


def loaded(system, y, *, until, h, parameters=0, tolerance=1e-10, attempts=5000, dense=False):
    batch = Batch(system, len(y[0]), dense=dense)
    batch.y[:], batch.parameters[:], batch.until[:], batch.h[:] = y, parameters, until, h
    batch.tolerance[:], batch.attempts[:], batch.status[:] = tolerance, attempts, Status.RUNNING
    return batch


def finished(batch):
    while (batch.status == Status.RUNNING).any():
        batch.advance()
    return batch


def test_orders_of_the_step_and_its_interpolant():
    """y' = y cos t has y = exp(sin t). A method of order p errs by h^(p + 1) in one step."""
    system = system_of("y' = y cos(t + 1)", "signed: y", "y(0) = 1")
    h = np.array([0.4, 0.2, 0.1, 0.05])
    batch = loaded(system, [[1.0] * 4], until=h, h=h, tolerance=1, dense=True)
    (record,) = batch.advance()

    def exact(t):
        return np.exp(np.sin(t + 1) - np.sin(1))

    at_end = np.abs(batch.y[0] - exact(h))
    shares = np.linspace(0, 1, 21)
    within = np.abs(coefficients(record.T)[:, 0] @ basis(shares).T - exact(np.outer(h, shares))).max(axis=1)
    assert np.log2(at_end[0] / at_end[1]) == pytest.approx(9, abs=0.6)
    assert np.log2(within[1] / within[2]) == pytest.approx(8, abs=0.6)


@pytest.mark.parametrize("width", [1, 4, 8, 16])
@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
def test_each_lane_meets_the_tolerance_with_its_own_parameter(width, tolerance):
    system = system_of("x' = r x (1 - x)", "r = 1", "x(0) = 0.1")
    r = np.linspace(0.2, 2, width)
    batch = finished(
        loaded(system, np.log([[0.1] * width]), until=3, h=0.01, parameters=r, tolerance=tolerance)
    )
    assert (batch.status == Status.FINISHED).all()
    np.testing.assert_allclose(np.exp(batch.y[0]), 1 / (1 + 9 * np.exp(-3 * r)), rtol=10 * tolerance)


@pytest.mark.parametrize("width", [4, 8])
def test_a_lane_is_bit_for_bit_independent_of_its_neighbours(width):
    system = system_of(
        "x' = x (1 + 0.3 sin(t) - a x) - x y/10",
        "y' = b + x - y^1.5 + heav(mod(t, 3) - 2) heav(x - 0.7)",
        *("a = 1", "b = 1", "x(0) = 1", "y(0) = 1"),
    )
    # Ordinary runs among ones that blow up, go negative, turn stiff and are undefined.
    parameters = np.array([[1, -1, 1, 1.2, np.nan, 0.8, 1, 1.4], [1, 1, -9, 0.5, 1, 2, 1e15, 0.1]])[:, :width]
    y = np.array([np.linspace(-1, 0, width), np.linspace(1, 2, width)])
    together = finished(loaded(system, y, until=20, h=0.01, parameters=parameters))
    assert list(together.status[0, :3]) == [Status.FINISHED, Status.STALLED, Status.NEGATIVE]
    for lane in range(width):
        alone = finished(loaded(system, y[:, [lane]], until=20, h=0.01, parameters=parameters[:, [lane]]))
        for field in "status", "t", "y", "attempts":
            np.testing.assert_array_equal(getattr(alone, field)[:, 0], getattr(together, field)[:, lane])


def test_a_lane_stops_at_its_cap_and_can_be_refilled():
    system = system_of("x' = x (1 - x)", "x(0) = 0.1")
    batch = loaded(system, np.log([[0.1] * 4]), until=3, h=1e-6, attempts=[100, 3, 100, 100])
    batch.advance()
    assert list(batch.status[0]) == [Status.RUNNING, Status.OUT_OF_STEPS, Status.RUNNING, Status.RUNNING]
    batch.t[0, 1], batch.y[0, 1], batch.attempts[0, 1], batch.status[0, 1] = (
        0,
        np.log(0.5),
        100,
        Status.RUNNING,
    )
    expected = 1 / (1 + np.array([9, 1, 9, 9]) * np.exp(-3))
    np.testing.assert_allclose(np.exp(finished(batch).y[0]), expected, rtol=1e-9)
