"""Writes the sample counts beside this file. They are simulated with SciPy, and were never observed."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

HERE, RANDOM = Path(__file__).parent, np.random.default_rng(2)


def path(rates, start, t):
    return solve_ivp(lambda _, x: rates(*x), (0, t[-1]), start, t_eval=t, rtol=1e-10, atol=1e-12).y


def write(name, note, rows):
    (HERE / name).write_text(
        f"# Simulated, not observed: {note}\n" + "\n".join(rows) + "\n", encoding="utf-8"
    )


def predation(x, y):
    eaten = x * y / (1 + x)
    return x * (1 - x / 4) - eaten, 0.5 * eaten - 0.2 * y


def growth(n):
    return (0.25 * n * (1 - n / 400),)


t = np.arange(0, 61, 2)
sizes = path(predation, (1, 0.5), t) * RANDOM.lognormal(0, 0.1, (2, len(t)))
write(
    "prey-and-predators.csv",
    "the example rosenzweig-macarthur at K = 4 with lognormal noise of 0.1",
    ["day,x,y", *(f"{day},{x:.4g},{y:.4g}" for day, x, y in zip(t, *sizes, strict=True))],
)

t = np.arange(0, 43, 3)
write(
    "aphids.csv",
    "logistic growth (r = 0.25 K = 400 N(0) = 5) with negative binomial noise (k = 10)",
    [
        "date,plot,aphids",
        *(
            f"{date(2024, 3, 4) + timedelta(int(day))},{plot},{RANDOM.negative_binomial(10, 10 / (10 + n))}"
            for day, n in zip(t, path(growth, (5,), t)[0], strict=True)
            for plot in (1, 2, 3)
        ),
    ],
)
