"""A run's pulses and coordinates serve any stepper."""

import math
import weakref

import numpy as np
import pytest

from ecoepi import parse
from ecoepi.analysis.simulation.integrator import Integrator
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.engine.lanes import Status
from ecoepi.model.budget import Budget

HARVESTED = "x' = x\nx(0) = 1\nevery 1: x -> x/2"


class Euler:
    def restart(self, system):
        pass

    def take_steps(self, run, until):
        end = min(run.t + 0.25, until)
        run.t, run.y = end, run.y + (end - run.t) * run.coordinates.probe.rates(run.t, run.y, np.empty(0))
        return Status.FINISHED

    def recover(self, run, status, until, end):
        pass


def test_another_stepper_is_given_the_pulses_and_the_logarithms():
    run = Integrator(InitialValueProblem.of(parse(HARVESTED)), Budget(math.inf), stepper=Euler())
    run.advance(3)
    assert [firing.time for firing in run.pulses.firings] == [1, 2, 3]
    # Euler's method is exact for the logarithm of exponential growth.
    assert run.trajectory(3)[0, 0] == pytest.approx((math.e / 2) ** 3, rel=1e-12)


def test_a_run_frees_its_steps_without_waiting_for_the_garbage_collector():
    run = Integrator(InitialValueProblem.of(parse(HARVESTED)), Budget(math.inf))
    run.advance(3)
    steps = weakref.ref(run.trajectory)
    del run
    assert steps() is None
