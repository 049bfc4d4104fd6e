"""Ensembles beside other integrators at matched errors, and `sweep` as a whole command.

The workload is 4,096 runs of `two-predators` to t = 500. The error is the largest in any end state.
Each engine is timed at the loosest tolerance that meets the error. The peers are not dependencies:
`pip install --only-binary :all: heyoka libroadrunner`.
"""

import time
from collections.abc import Callable
from functools import partial

import heyoka
import numpy as np
import roadrunner
from scipy.integrate import solve_ivp
from timing import ECOEPI, Scoreboard, run_once, seconds_of

import ecoepi
from ecoepi.analysis.ensemble.run import ensemble
from ecoepi.formats.sbml.writing import to_sbml

MODEL = ecoepi.load("two-predators").scenario("printed")
VALUES, UNTIL, START = np.linspace(0.01, 15, 4096), 500.0, np.array([0.5, 0.2, 0.3, 0.3])
TRACE = 1e-25  # as the absolute tolerance: with a larger one the peers go wrong in the deep troughs
TIGHTEST = 3e-14  # relative tolerance that SciPy and CVODE accept
Engine = Callable[[np.ndarray], np.ndarray]  # from values of vartheta to end states


def growth(s, i, p, q, vartheta):
    """The per-capita rates, written once more for the peers."""
    first, second = 1 / (1 + 0.9 * s), 1 / (1 + 0.95 * s)
    return (
        1 - (s + i) - vartheta * i - 0.42 * p * first - 0.4 * q * second,
        vartheta * s - 0.2 * p - 0.15 * q - 0.25,
        0.35 * s * first + 0.08 * i - 0.013 - 0.05 * q - 0.15 * p,
        0.32 * s * second + 0.06 * i - 0.024 - 0.07 * p - 0.14 * q,
    )


def ours(tolerance: float, threads: int = 1) -> Engine:
    def run(values):
        runs = ensemble(MODEL, {"vartheta": values}, until=UNTIL, tolerance=tolerance, threads=threads)
        return np.column_stack([*runs.final.values()])

    return run


def with_scipy(tolerance: float) -> Engine:
    tolerance = max(tolerance, TIGHTEST)

    def rates(t, x, vartheta):
        x = x.tolist()
        return [size * rate for size, rate in zip(x, growth(*x, vartheta), strict=True)]

    solve = partial(solve_ivp, rates, (0, UNTIL), START, "DOP853", rtol=tolerance, atol=TRACE)
    return lambda values: np.array([solve(args=(value,)).y[:, -1] for value in values.tolist()])


def with_roadrunner(tolerance: float) -> Engine:
    roadrunner.Logger.disableLogging()
    runner = roadrunner.RoadRunner(to_sbml(MODEL))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = (
        max(tolerance, TIGHTEST),
        TRACE,
    )
    runner.integrator.stiff, runner.integrator.maximum_num_steps = False, 20_000
    runner.timeCourseSelections = list(MODEL.states)

    def run(value):
        runner.reset()
        runner["vartheta"] = value
        try:
            return np.array(runner.simulate(0, UNTIL, 2))[-1]
        except RuntimeError:  # at a loose tolerance a population turns negative, and runs away
            return np.full(4, np.inf)

    return lambda values: np.array([run(value) for value in values.tolist()])


def with_heyoka(tolerance: float | None, *, tuned: bool = False, batches: int = 1) -> Engine:
    """Tuned, it works in logarithms with fast mathematics."""
    y = heyoka.make_vars("s", "i", "p", "q")
    x = [heyoka.exp(v) for v in y] if tuned else y
    rates = [g if tuned else size * g for size, g in zip(x, growth(*x, heyoka.par[0]), strict=True)]
    width = batches * (8 if tuned and "avx512f" in _cpu_flags() else heyoka.recommended_simd_size())
    start = np.repeat((np.log(START) if tuned else START)[:, None], width, axis=1)
    options = {"fast_math": True, "force_avx512": True} if tuned else {}
    stepper = heyoka.taylor_adaptive_batch(list(zip(y, rates, strict=True)), start, tol=tolerance, **options)
    state, parameters = stepper.state, stepper.pars

    def run(values):
        ends = np.empty((len(values), 4))
        for k in range(0, len(values), width):
            stepper.set_time(0.0)
            state[:], parameters[0] = start, values[k : k + width]
            stepper.propagate_until(UNTIL, max_steps=5000)  # a loose tolerance lets a run get away
            ends[k : k + width] = state.T
        return np.exp(ends) if tuned else ends

    return run


def _cpu_flags() -> list[str]:
    return [name.lower() for name, present in np._core._multiarray_umath.__cpu_features__.items() if present]


def microseconds(make: Callable[[float], Engine], error: float, exact: np.ndarray, stride: int = 1) -> float:
    """CPU time for each run. A slow peer gets every `stride`-th run, which can only flatter its error.

    One that misses the error at every tolerance is timed at the tightest, which flatters it too.
    """
    values = VALUES[::stride]
    for tolerance in 10 ** np.arange(np.log10(error) + 1, -16.1, -0.25):
        engine = make(tolerance)
        # A few runs rule out most tolerances.
        if all(
            np.abs(engine(VALUES[::k]) - exact[::k]).max() <= error
            for k in sorted({256, stride}, reverse=True)
        ):
            break
    return 1e6 * min(_cpu_seconds(engine, values) for _ in range(5 if stride == 1 else 2)) / len(values)


def _cpu_seconds(engine: Engine, values: np.ndarray) -> float:
    start = time.thread_time()
    engine(values)
    return time.thread_time() - start


def main() -> None:
    board, exact, scipy_times = Scoreboard(), with_heyoka(1e-16, tuned=True)(VALUES), []
    for error in 1e-6, 1e-10:
        own = microseconds(ours, error, exact)
        board.note(f"ecoepi, error {error:g}", f"{own:.3g} µs a run")
        scipy_times.append(microseconds(with_scipy, error, exact, 256))
        tuned = min(microseconds(partial(with_heyoka, tuned=True, batches=k), error, exact) for k in (1, 2))
        for name, peer, target in (
            ("solve_ivp", scipy_times[-1], 1000),
            ("libroadrunner", microseconds(with_roadrunner, error, exact, 64), 50),
            ("heyoka's default batch mode", microseconds(with_heyoka, error, exact), 2),
            ("heyoka, tuned and in logarithms", tuned, 1 if error == 1e-6 else 0.8),
        ):
            board.at_least(
                f"speed beside {name} ({peer:.0f} µs), error {error:g}", peer / own, target, "times"
            )
    one, two = (seconds_of(partial(ours(1e-10, threads), VALUES), 9) for threads in (1, 2))
    board.at_least("two threads beside one", one / two, 1.7, "times")

    command = [
        *ECOEPI,
        "sweep",
        "two-predators",
        "--until",
        "500",
        "-o",
        "s.csv",
        "--vary",
        "theta2=0.01:0.03:300",
    ]
    small, large = (run_once([*command, "--vary", f"vartheta=0.01:15:{count}"]) for count in (300, 3000))
    board.note("300 x 300 sweep to CSV", f"{small.cpu_seconds:.2f} s of CPU")
    each = 1e6 * small.cpu_seconds / 90_000
    board.at_least("its speed beside solve_ivp, error 1e-6", scipy_times[0] / each, 400, "times")
    board.note("its speed beside solve_ivp, error 1e-10", f"{scipy_times[1] / each:.0f} times")
    board.at_most(
        "a cell of a sweep ten times larger", large.cpu_seconds / 10 / small.cpu_seconds, 1, "times"
    )
    board.at_most("its memory", large.megabytes, 500, "MB")
    board.finish()


if __name__ == "__main__":
    main()
