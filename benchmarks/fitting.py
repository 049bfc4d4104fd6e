"""A 100-start fit of Lotka and Volterra's model from all ones, against `least_squares` on `solve_ivp`.

    python benchmarks/fitting.py [COUNTS] [--peer-starts N] [--coverage REPEATS]

COUNTS has the columns Year, Hare and Lynx. Without it, counts like the Hudson Bay pelts are simulated.
"""

import argparse
import time
import warnings

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from timing import MODELS, Scoreboard

import ecoepi
from ecoepi.management.fitting.run import fit

FREE = "alpha,beta,gamma,delta,Hare(0),Lynx(0)"
STARTS = 100
LIKELY = np.array([0.55, 0.028, 0.8, 0.024, 33, 6])
MOST_CALLS = 20_000  # of the rates in one of the peer's runs, so that a wild trial cannot hold it up


def logarithms(values, t, tolerance=1e-6):
    """In logarithms, as ecoepi integrates, and at the tolerance of its search."""
    alpha, beta, gamma, delta, *start = values
    calls = iter(range(MOST_CALLS))

    def rates(_, z):
        next(calls)
        return alpha - beta * np.exp(z[1]), delta * np.exp(z[0]) - gamma

    try:
        run = solve_ivp(rates, (0, t[-1]), np.log(start), "DOP853", t, rtol=tolerance, atol=tolerance)
    except (StopIteration, ValueError):
        return np.full((2, len(t)), 1e3)
    return run.y if run.success else np.full((2, len(t)), 1e3)


def race(board, counts, peer_starts):
    model, began = ecoepi.load(MODELS / "lynx-hare.eco"), time.process_time()
    result = fit(model, counts, free=FREE, noise="lognormal", starts=STARTS)
    ours = time.process_time() - began
    t, observed = result.series[0].t, np.log([series.counts for series in result.series])

    def residuals(u, tolerance=1e-6):
        return (logarithms(np.exp(u), t, tolerance) - observed).ravel()

    # The peer is helped: it starts about the right values, not about all ones.
    points = np.log(LIKELY) + np.random.default_rng(0).normal(size=(peer_starts, len(LIKELY)))
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        best = min((least_squares(residuals, u, max_nfev=60) for u in points), key=lambda run: run.cost)
    peer = (time.process_time() - began) * STARTS / peer_starts
    mine, theirs = (np.sum(residuals(u, 1e-11) ** 2) for u in (np.log([*result.estimates.values()]), best.x))
    board.note("ecoepi, with compiling and intervals", f"{ours:.2f} s of CPU, {result.agreeing} starts agree")
    board.note(f"the peer, scaled from {peer_starts} starts", f"{peer:.0f} s of CPU")
    board.at_least("speed", peer / ours, 20, "times")
    board.at_most(f"sum of squares ({mine:.6f}) over the peer's", mine / theirs, 1.000001, "times")


def coverage(board, repeats):
    planted, t = {"r": 0.3, "K": 200, "N(0)": 8}, np.arange(0, 30, 2)
    model = ecoepi.parse("N' = r N (1 - N/K)\nr = 1\nK = 1\nN(0) = 1")
    mean, random = 200 / (1 + 24 * np.exp(-0.3 * t)), np.random.default_rng(0)
    for noise, draw in {
        "normal": lambda: random.normal(mean, 2),
        "lognormal": lambda: mean * random.lognormal(0, 0.2, len(t)),
        "poisson": lambda: random.poisson(mean),
        "negbin": lambda: random.negative_binomial(12, 12 / (12 + mean)),
    }.items():
        fits = (
            fit(model, {"t": t, "N": draw()}, free=planted.keys(), noise=noise, starts=8)
            for _ in range(repeats)
        )
        covered = [
            low <= planted[key] <= high for each in fits for key, (low, high) in each.intervals.items()
        ]
        board.at_least(f"95% intervals that cover, {noise}, {repeats} fits", 100 * np.mean(covered), 92, "%")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="?")
    parser.add_argument("--peer-starts", type=int, default=20)
    parser.add_argument("--coverage", type=int, default=0)
    arguments, board, t = parser.parse_args(), Scoreboard(), np.arange(21.0)
    hare, lynx = np.exp(np.random.default_rng(0).normal(logarithms(LIKELY, t, 1e-11), 0.22))
    if arguments.coverage:
        coverage(board, arguments.coverage)
    else:
        race(board, arguments.counts or {"Year": t, "Hare": hare, "Lynx": lynx}, arguments.peer_starts)
    board.finish()


if __name__ == "__main__":
    main()
