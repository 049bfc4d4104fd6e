"""The server's side of the workers: start them, pass a question on, and replace one that ends.

A worker is a plain subprocess that speaks lines of JSON. Unlike `multiprocessing`, that neither forks nor
imports the caller's `__main__` again, so it is the same on Windows, in a console script and in a notebook.
"""

from __future__ import annotations

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from ecoepi.model.trace import giving_up

# Each kind of work keeps its own worker, so that none waits for another and compiled code stays at hand.
LANES = ("text", "run", "equilibria", "long")
MOST_BUSY = 8
_PROGRESS = '{"progress"'


class Worker:
    def __init__(self, lane: str) -> None:
        self.lane = lane
        verbose = ["--verbose"] if logging.getLogger("ecoepi").isEnabledFor(logging.INFO) else []
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "ecoepi.web.worker", lane, *verbose],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the server, which then ends its workers
        )

    def ask(self, question: str, report: Callable[[str], None]) -> str | None:
        """The answer, or None from a worker that died. `report` is given each line of progress."""
        assert self.process.stdin and self.process.stdout
        with giving_up("a worker", OSError, ValueError):  # ValueError: its pipe is closed
            self.process.stdin.write(question.replace("\n", " ").encode() + b"\n")
            self.process.stdin.flush()
            while (line := self.process.stdout.readline().decode()).endswith("\n"):
                if not line.startswith(_PROGRESS):
                    return line
                report(line)
        return None

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()


class Pool:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._closed = False
        self._idle = {lane: Worker(lane) for lane in LANES}
        self._busy: set[Worker] = set()

    def take(self, lane: str) -> Worker | None:
        """A worker for the lane, or None if too many are busy. A second browser tab gets another worker."""
        with self._lock:
            if self._closed or len(self._busy) >= MOST_BUSY:
                return None
            worker = self._idle.pop(lane, None)
            if worker and worker.process.poll() is not None:
                worker.end()
                worker = None
            self._busy.add(worker := worker or Worker(lane))
            return worker

    def release(self, worker: Worker, *, sound: bool) -> None:
        with self._lock:
            self._busy.discard(worker)
            wanted = not self._closed and worker.lane not in self._idle
            if wanted:
                self._idle[worker.lane] = worker if sound else Worker(worker.lane)
        if not (wanted and sound):
            worker.end()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()
            while self._idle:
                self._idle.popitem()[1].end()
