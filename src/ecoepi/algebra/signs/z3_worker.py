"""z3 in a process of its own: a line of JSON in, a line of JSON out. It imports nothing of this package."""

from __future__ import annotations

import json
import os
import sys
import threading
from queue import SimpleQueue
from typing import Any

_DIGITS = 40  # of an irrational value


def _answer(z3: Any, problem: str, most_steps: int, seed: int) -> list[Any]:
    """The status, the values by name, whether they are exact, and the steps taken."""
    context = z3.Context()
    order = {"shuffle_vars": True, "seed": seed} if seed else {}
    solver = z3.With(z3.Tactic("qfnra-nlsat", context), **order).solver()
    solver.set("rlimit", most_steps)
    solver.from_string(problem)
    status = str(solver.check())
    steps = solver.statistics().get_key_value("rlimit count")
    model = solver.model() if status == "sat" else ()
    values = {name.name(): model[name] for name in model if name.name().startswith("g")}
    exact = all(map(z3.is_rational_value, values.values()))
    near = {name: v if z3.is_rational_value(v) else v.approx(_DIGITS) for name, v in values.items()}
    return [status, {name: value.as_string() for name, value in near.items()}, exact, steps]


def _listen(requests: SimpleQueue[str]) -> None:
    for line in sys.stdin:
        requests.put(line)
    os._exit(0)  # the parent is gone


def _serve() -> None:
    import signal

    import z3

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    z3.set_param("memory_max_size", 1000)
    requests: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        try:
            answer = _answer(z3, *json.loads(requests.get()))
        except z3.Z3Exception:
            answer = ["unknown", {}, False]
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    _serve()
