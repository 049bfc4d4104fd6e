"""Pulsed runs against `solve_ivp` restarted at each pulse, and the cost of Floquet rates and exponents."""

from scipy.integrate import solve_ivp
from timing import MODELS, Scoreboard, seconds_of

import ecoepi
from ecoepi.analysis.periodic.search import orbit_without, periodic_orbits
from ecoepi.model.budget import Budget

PULSES = 200
LORENZ = """
x' = 10 (y - x)
y' = x (28 - z) - y
z' = x y - 8 z/3
signed: x, y
x(0) = 1
y(0) = 1
z(0) = 1
"""


def by_scipy() -> list[float]:
    def rates(_: float, z: list[float]) -> list[float]:
        return [z[0] * (1 - 0.1 * z[0] - 0.5 * z[1]), z[1] * (0.05 * z[0] - 0.3)]

    state = [2.0, 1.0]
    for _ in range(PULSES):
        x, y = solve_ivp(rates, (0, 5), state, method="DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
        state = [x / 2, 0.9 * y + 2]
    return state


def main() -> None:
    board, spray = Scoreboard(), ecoepi.load(MODELS / "spray-and-release.eco")
    ours = seconds_of(lambda: ecoepi.simulate(spray, until=5 * PULSES))
    board.note(
        f"{PULSES} pulses", f"{ours * 1e3:.0f} ms, {seconds_of(by_scipy) / ours:.1f} times `solve_ivp`"
    )
    board.note(
        "all periodic orbits, compiled",
        f"{seconds_of(lambda: periodic_orbits(spray, Budget(60))) * 1e3:.0f} ms",
    )
    rate = seconds_of(lambda: orbit_without(spray, ["x"], Budget(60)))
    board.note("the pest's invasion rate, compiled", f"{rate * 1e3:.0f} ms")
    lorenz = ecoepi.parse(LORENZ)
    spectrum = seconds_of(lambda: ecoepi.simulate(lorenz, until=1000, lyapunov=True), repeats=1)
    board.note("Lorenz's spectrum to t = 1000", f"{spectrum:.2f} s")
    board.finish()


if __name__ == "__main__":
    main()
