"""The food chain's branch of cycles, beside AUTO. Needs `pip install xpplab`, which is under the GPL."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import xpplab
from timing import MODELS, Scoreboard, seconds_of

import ecoepi
from ecoepi.analysis.bifurcation.cycles.branch import Trace
from ecoepi.analysis.bifurcation.cycles.follow import follow_cycles
from ecoepi.analysis.bifurcation.cycles.seeds import at_hopf
from ecoepi.analysis.bifurcation.cycles.varied import VariedModel
from ecoepi.model.budget import Budget

SPAN = (2.0, 3.0)
HOPF = (2.1137865206140782, {"x": 0.7602641587517542, "y": 0.125, "z": 13.226256766924164})
ODE = """f(u,a,b)=a*u/(1+b*u)
x'=x*(1-x)-f(x,5,b1)*y
y'=f(x,5,b1)*y-f(y,0.1,2)*z-0.4*y
z'=f(y,0.1,2)*z-0.01*z
par b1=2
init x=0.75,y=0.125,z=13.75
done
"""
SETTINGS = {"ds": 0.05, "dsmin": 1e-6, "nmax": 2000, "npr": 2000, "normmax": 1e3, "mxbf": 0}
TOLERANCES = dict.fromkeys(("epsl", "epsu", "epss"), 1e-7)
TUNINGS = [(intervals, step) for intervals in (20, 30, 40) for step in (0.05, 0.2, 0.5)]


def our_points(model: ecoepi.Model) -> list[float]:
    value, state = HOPF
    with np.errstate(all="ignore"):
        trace = Trace(at_hopf(VariedModel(model, "b1", SPAN), value, np.array([*state.values()])), Budget(60))
    return [event.cycle.parameter for event in trace.events.values()]


def auto_run(file: Path, intervals: int, step: float) -> tuple[list[float], float]:
    """The points, and the time for the branch of cycles alone. A diagram that is kept slows the next run."""
    auto = xpplab.load(file).auto
    auto.reset()
    auto.set(ntst=intervals, dsmax=step, parmin=SPAN[0] - 0.01, parmax=SPAN[1], **SETTINGS, **TOLERANCES)
    hopf = auto.equilibria("b1", from_equilibrium=False).first("HB")
    start = time.perf_counter()
    branch = auto.continue_from(hopf, "periodic")
    return [point.value for point in branch.special()], time.perf_counter() - start


def auto_seconds(file: Path, intervals: int, step: float, expected: list[float]) -> float | None:
    """None where this tuning misses a point, adds one, or places one more than 1e-6 away."""
    found, _ = auto_run(file, intervals, step)
    if len(found) != len(expected) or not np.allclose(found, expected, rtol=0, atol=1e-6):
        return None
    return statistics.median(auto_run(file, intervals, step)[1] for _ in range(3))


def main() -> None:
    board, model = Scoreboard(), ecoepi.load(MODELS / "food-chain.eco")
    points = our_points(model)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "chain.ode"
        file.write_text(ODE, encoding="ascii")
        times = {tuning: seconds for tuning in TUNINGS if (seconds := auto_seconds(file, *tuning, points))}
    if not times:
        raise SystemExit("AUTO agrees with ecoepi's points at none of the tunings.")
    ours, best = seconds_of(lambda: our_points(model)), min(times, key=times.__getitem__)
    board.note(f"the branch and its {len(points)} points", f"{ours:.3f} s")
    board.note(f"AUTO at its best: {best[0]} intervals, steps up to {best[1]}", f"{times[best]:.3f} s")
    board.note("tunings at which AUTO gives the same points", f"{len(times)} of {len(TUNINGS)}")
    board.at_least("speed beside AUTO", times[best] / ours, 1, "times")
    whole = seconds_of(lambda: follow_cycles(model, "b1", SPAN, [HOPF], Budget(60)), repeats=1)
    board.note("with every branch of up to three doublings", f"{whole:.1f} s")
    board.finish()


if __name__ == "__main__":
    main()
