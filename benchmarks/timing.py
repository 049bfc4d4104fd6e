"""Timing whole commands, and printing figures as ratios to a peer measured in the same run."""

import compileall
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

MODELS = Path(__file__).resolve().parents[1] / "tests" / "models"
ECOEPI = [sys.executable, "-m", "ecoepi"]
IMPORTS = [sys.executable, "-c", "import numpy, scipy.integrate, sympy, matplotlib.pyplot"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float


def run_once(command: Sequence[str], allowed: Sequence[int] = (0,)) -> Cost:
    """In a scratch folder. It needs `wait4`, which Windows lacks."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in allowed:
            errors.seek(0)
            raise SystemExit(f"{' '.join(command)} failed:\n{errors.read().decode()}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6)


def cost(command: Sequence[str], repeats: int = 3, allowed: Sequence[int] = (0,)) -> Cost:
    """Median times and the largest memory, after one run that warms the disk caches."""
    # pip does this on installing, but not for a checkout, and Python may be told to write no bytecode.
    compileall.compile_dir(MODELS.parents[1] / "src", quiet=1)
    runs = [run_once(command, allowed) for _ in range(repeats + 1)][1:]
    return Cost(
        statistics.median(run.seconds for run in runs),
        statistics.median(run.cpu_seconds for run in runs),
        max(run.megabytes for run in runs),
    )


def seconds_of(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time of a call in this process, after one that warms it."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


class Scoreboard:
    """A Markdown table of figures beside their targets."""

    def __init__(self) -> None:
        self._missed = False
        print(
            f"{platform.platform(terse=True)}, {os.cpu_count()} cores, Python {platform.python_version()}\n"
        )
        print("| measure | figure | target | |\n| --- | --- | --- | --- |", flush=True)

    def note(self, name: str, figure: str) -> None:
        print(f"| {name} | {figure} | | |", flush=True)

    def at_most(self, name: str, value: float, target: float, unit: str) -> None:
        self._row(name, f"{value:.3g} {unit}", f"at most {target:g}", value <= target)

    def at_least(self, name: str, value: float, target: float, unit: str) -> None:
        self._row(name, f"{value:.3g} {unit}", f"at least {target:g}", value >= target)

    def _row(self, name: str, figure: str, target: str, met: bool) -> None:
        self._missed |= not met
        print(f"| {name} | {figure} | {target} | {'met' if met else 'MISSED'} |", flush=True)

    def finish(self) -> None:
        raise SystemExit(int(self._missed))
