"""Running a model here and in other programs. A test that needs a program which is absent is skipped."""

import shutil
import subprocess

import numpy as np
import pytest

import ecoepi
from ecoepi.model.constants import approximate
from ecoepi.model.expr import Symbol


def course(model, until, points):
    """A function that gives any name's values at evenly spaced times."""
    run = ecoepi.simulate(model, until=float(until), points=points)
    assert run.stop is None
    # A pulse adds rows; the last one at each time is kept.
    rows = np.searchsorted(run.t, np.linspace(0, until, points) * (1 + 1e-12), side="right") - 1
    columns = {model.time: run.t, **run.states}
    states = [{name: float(column[k]) for name, column in columns.items()} for k in rows]

    def values(name):
        formula = model.bind(Symbol(name))
        return np.array([approximate(formula, state) for state in states])

    return values


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def in_xppaut(text, folder):
    """Rows of the time, the states and the `aux` quantities."""
    (folder / "model.ode").write_text(text, encoding="utf-8")
    subprocess.run([program("xppaut"), "model.ode", "-silent"], cwd=folder, capture_output=True, timeout=60)
    return np.loadtxt(folder / "output.dat", ndmin=2)


def in_roadrunner(text, until, names):
    runner = pytest.importorskip("roadrunner").RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-13
    return np.array(runner.simulate(0, until, 101, list(names)))[-1]
