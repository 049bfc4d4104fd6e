"""The second process in which z3 runs, so that it can be ended: one step of its count may take minutes."""

from __future__ import annotations

import atexit
import json
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Literal, NamedTuple

from ecoepi.model.budget import Budget
from ecoepi.model.trace import gave_up

_GLANCE = 0.05  # seconds. On Windows, Ctrl-C does not break into a wait.


class Reply(NamedTuple):
    status: Literal["sat", "unsat", "unknown", "stalled", "broken"]
    values: dict[str, str]
    exact: bool = False
    steps: int = 0  # as z3's `rlimit` counts them


class _Process:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._answers: SimpleQueue[str] = SimpleQueue()
        atexit.register(self._end)

    def ask(self, problem: str, most_steps: int, seed: int, budget: Budget) -> Reply:
        with self._lock:
            answer: str | None = ""
            try:
                process = self._process or self._start()
                assert process.stdin
                process.stdin.write(json.dumps([problem, most_steps, seed]) + "\n")
                process.stdin.flush()
                answer = budget.wait(self._glance)
            except OSError as error:
                gave_up("a question to z3", error)
            finally:
                if not answer:
                    self._end()
            return (
                Reply(*json.loads(answer)) if answer else Reply("stalled" if answer is None else "broken", {})
            )

    def _glance(self) -> str | None:
        with suppress(Empty):
            return self._answers.get(timeout=_GLANCE)
        return None

    def _start(self) -> subprocess.Popen[str]:
        # Run as a file, its folder would come first on the path and hide modules of the standard library.
        source = Path(__file__).with_name("z3_worker.py").read_text(encoding="utf-8")
        paths = [path for path in sys.path if path]
        self._process = process = subprocess.Popen(
            [sys.executable, "-I", "-c", f"import sys; sys.path[:] = {paths!a}; exec({source!a})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="ascii",
        )
        answers: SimpleQueue[str] = SimpleQueue()
        self._answers = answers

        def listen() -> None:
            assert process.stdout
            with process.stdout as lines:
                for line in lines:
                    answers.put(line)
            answers.put("")

        threading.Thread(target=listen, daemon=True).start()
        return process

    def _end(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            process.wait()
            with suppress(OSError):
                assert process.stdin
                process.stdin.close()


Z3 = _Process()
