"""The diagram of `two-predators`, beside AUTO. Needs `pip install xpplab`, which is under the GPL."""

import statistics
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import xpplab
from timing import Scoreboard, seconds_of

import ecoepi
from ecoepi.analysis.bifurcation.completeness import prove_complete
from ecoepi.analysis.bifurcation.diagram import one_parameter
from ecoepi.analysis.bifurcation.explorer import Explorer
from ecoepi.analysis.bifurcation.family import ModelFamily
from ecoepi.analysis.bifurcation.piece import pieces
from ecoepi.analysis.bifurcation.points import special_points
from ecoepi.model.arithmetic import substitute
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Symbol
from ecoepi.model.notation import to_text

NAME, LOW, HIGH = "vartheta", Fraction(1, 100), Fraction(15)
POINTS = [0.25, 0.4988888753, 0.5837816493, 0.6862197042, 9.887403186, 11.00522839, 12.17883583]
SETTINGS = {"ds": 0.01, "dsmin": 1e-6, "nmax": 2000, "npr": 2000, "mxbf": 10}
TOLERANCES = dict.fromkeys(("epsl", "epsu", "epss"), 1e-7)
TUNINGS = [(step, norm) for step in (0.1, 0.2, 0.3, 0.4) for norm in (13, 16, 1000)]


def auto_run(file: Path, step: float, norm: float) -> tuple[list[float], float]:
    """From the prey alone: the special points, and the time."""
    auto = xpplab.load(file).auto
    auto.reset()
    auto.set(dsmax=step, normmax=norm, parmin=0, parmax=float(HIGH), **SETTINGS, **TOLERANCES)
    start = time.perf_counter()
    diagram = auto.equilibria("v", from_equilibrium=False)
    seconds = time.perf_counter() - start
    return [point.value for point in diagram.special()], seconds


def ode_file(model: ecoepi.Model) -> str:
    rates = ModelFamily(model, NAME, LOW, HIGH).problem.rates
    lines = [
        f"{name}'={to_text(substitute(rate, {NAME: Symbol('v')}))}".replace(" ", "")
        for name, rate in rates.items()
    ]
    return "\n".join([*lines, f"par v={float(LOW)}", "init s=1,i=0,p=0,q=0", "done", ""])


def finds_all(values: list[float], tolerance: float) -> bool:
    return all(np.isclose(values, point, rtol=tolerance, atol=0).any() for point in POINTS)


def auto_seconds(file: Path, step: float, norm: float) -> float | None:
    """None where this tuning misses one of the points."""
    if not finds_all(auto_run(file, step, norm)[0], 1e-5):
        return None
    return statistics.median(auto_run(file, step, norm)[1] for _ in range(5))


def main() -> None:
    board, model, budget = Scoreboard(), ecoepi.load("two-predators"), Budget(600)
    family = ModelFamily(model, NAME, LOW, HIGH)
    smooth = pieces(family, budget)
    sheets = [(piece, face) for piece in smooth for face in family.faces(budget)]
    seeds = Explorer(family, smooth).sample(sheets, 2 * LOW, budget)

    def trace() -> None:
        """As AUTO is, it is given the model compiled and its starts: the equilibria at one value."""
        explorer = Explorer(family, smooth)
        with np.errstate(all="ignore"):
            explorer.explore(seeds, budget)
            curves = explorer.curves()
            values = [point.value for point in special_points(curves)]
            branches = [curve.segments(neutral=False) for curve in curves]
        if len(values) != len(POINTS) or not finds_all(values, 1e-9) or len(branches) != 9:
            raise SystemExit("ecoepi does not give the 9 branches and their 7 points.")

    def prove() -> None:
        if any(prove_complete(piece, face, budget).doubts for piece, face in sheets):
            raise SystemExit("The proof does not close.")

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "predators.ode"
        file.write_text(ode_file(model), encoding="ascii")
        times = {tuning: seconds for tuning in TUNINGS if (seconds := auto_seconds(file, *tuning))}
    if not times:
        raise SystemExit("AUTO finds the 7 points at none of the tunings.")
    best, ours, proof = min(times, key=times.__getitem__), seconds_of(trace, 15), seconds_of(prove)
    board.note("tracing the 9 branches and locating their 7 points", f"{ours * 1e3:.1f} ms")
    board.note(
        f"AUTO at its best: steps up to {best[0]}, norm up to {best[1]}", f"{times[best] * 1e3:.1f} ms"
    )
    board.note("tunings at which AUTO finds the 7 points", f"{len(times)} of {len(TUNINGS)}")
    board.at_least("speed beside AUTO", times[best] / ours, 5, "times")
    board.at_most("the proof of completeness", proof / ours, 20, "times the tracing")
    whole = seconds_of(lambda: one_parameter(model, NAME, LOW, HIGH, Budget(60), cycles=False))
    board.note("the whole diagram: compiling, proof and tracing", f"{whole * 1e3:.0f} ms")
    board.finish()


if __name__ == "__main__":
    main()
