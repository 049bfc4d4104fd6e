"""Nonlinear programs, built and solved within a budget.

Neither building one nor an iteration of IPOPT can be interrupted, and on a large program each takes
seconds. So those are solved in a second process, which can be ended.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any, NamedTuple

from ecoepi.management.control.coordinates import Coordinates
from ecoepi.management.control.ipopt import Manner, ProgramFormulas, Watch, solver
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend
from ecoepi.model.errors import ComputationError
from ecoepi.model.trace import giving_up

_LARGE = 150_000  # the work of an iteration
_FEWEST_ITERATIONS = 6  # paid for at once, so that a solve which the budget cannot hold is not begun
_GLANCE = 0.05  # seconds


@dataclass(frozen=True)
class NonlinearProgram:
    build: Callable[..., ProgramFormulas]  # from the coordinates and the shape
    shape: tuple[object, ...]
    manner: Manner
    work: float  # of an iteration, as `spend` counts it


class OptimiserAnswer(NamedTuple):
    status: str
    iterations: int
    x: Floats
    multipliers: Floats
    objective: float


class _Solvers:
    def __init__(self, coordinates: Coordinates, watch: Watch | None) -> None:
        self._coordinates, self._watch = coordinates, watch
        self._built: dict[NonlinearProgram, Any] = {}

    def solve(self, program: NonlinearProgram, arguments: Mapping[str, Any]) -> OptimiserAnswer:
        if program not in self._built:
            formulas = program.build(self._coordinates, *program.shape)
            self._built[program] = solver(formulas, self._watch, program.manner)
        solve = self._built[program]
        found, stats = solve(**arguments), solve.stats()
        x, multipliers, objective = (found[key].full().ravel() for key in ("x", "lam_g", "f"))
        return OptimiserAnswer(
            stats["return_status"], stats.get("iter_count", 0), x, multipliers, objective[0]
        )


class Optimiser:
    def __init__(self, coordinates: Coordinates, watch: Watch) -> None:
        self.coordinates, self.watch = coordinates, watch
        self._here = _Solvers(coordinates, watch)
        self._process: subprocess.Popen[bytes] | None = None

    def solve(self, program: NonlinearProgram, **arguments: Any) -> OptimiserAnswer:
        spend(_FEWEST_ITERATIONS * program.work)
        self.watch.budget.check()
        with self.watch.guarding():
            answer = (self._apart if program.work > _LARGE else self._here.solve)(program, arguments)
        if answer is None:
            raise ComputationError(
                "The optimiser's process ended without an answer, perhaps for want of memory.",
                "Close other programs, or use fewer populations or a shorter `until:`.",
            )
        spend(max(answer.iterations - _FEWEST_ITERATIONS, 0) * program.work)
        return answer

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with suppress(OSError), process:
                pass

    def _apart(self, program: NonlinearProgram, arguments: Mapping[str, Any]) -> OptimiserAnswer | None:
        question = pickle.dumps((program, arguments))
        if not self._process:
            question = pickle.dumps(self.coordinates) + question
            paths = [path for path in sys.path if path]
            source = f"import sys; sys.path[:] = {paths!a}; from {__name__} import serve; serve()"
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-c", source],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        process = self._process

        def exchange() -> OptimiserAnswer | None:
            assert process.stdin and process.stdout
            with giving_up("the optimiser's process", OSError, EOFError, pickle.UnpicklingError):
                process.stdin.write(question)
                process.stdin.flush()
                return OptimiserAnswer(*pickle.load(process.stdout))
            return None

        with ThreadPoolExecutor(1) as thread:
            reply = thread.submit(exchange)
            try:
                while not (wait([reply], _GLANCE).done or self.watch.stopped):
                    pass
            finally:
                if not reply.done():
                    process.kill()
        if (answer := reply.result()) is None:
            self.close()
        return answer


def serve() -> None:
    """The second process. It ends when its input does, so that it does not outlive the first."""
    questions: SimpleQueue[Any] = SimpleQueue()
    # What a library prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def listen() -> None:
        try:
            while True:
                questions.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    solvers = _Solvers(pickle.load(sys.stdin.buffer), None)
    questions.put(pickle.load(sys.stdin.buffer))
    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(solvers.solve(*questions.get()), answers)
        answers.flush()
