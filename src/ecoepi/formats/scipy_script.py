"""A model to a Python script that needs only NumPy and SciPy."""

from __future__ import annotations

import keyword
from collections.abc import Iterator, Sequence

from ecoepi.formats.common.clocks import with_clocks
from ecoepi.formats.common.dialects import digits, heading, margin, remark, spelt, unary_templates
from ecoepi.formats.common.queues import without_queue
from ecoepi.formats.common.reshaping import names_of, new_names, put_in, renamed, without_functions
from ecoepi.model.expr import Expr, Symbol
from ecoepi.model.model import Model
from ecoepi.model.pulses import ThresholdPulse

_DIALECT = {
    **unary_templates("numpy", "np."),
    "heav": "float(({0}) >= 0)",
    "mod": "np.mod({0}, {1})",
    "pi": "np.pi",
    "piecewise": "({1} if {0} else {2})",
    "and": "({0} and {1})",
    "or": "({0} or {1})",
    "=": "(({0}) == ({1}))",
}
_RESERVED = {
    *keyword.kwlist,
    *"""t np solve_ivp state rates margins jumps simulate watcher main float min max print range len zip map
    RuntimeError STATES START UNTIL SLACK OPTIONS""".split(),  # noqa: SIM905
}
_DEFAULT_UNTIL = "100"
_IMPORTS = "\nimport numpy as np\nfrom scipy.integrate import solve_ivp\n"
_OPTIONS = 'OPTIONS = {"method": "LSODA", "rtol": 1e-10, "atol": 1e-12, "max_step": UNTIL / 1000}'
_SMOOTH = '''

def simulate(until=UNTIL):
    """The times, and a row of values for each population."""
    run = solve_ivp(rates, (0, until), START, **OPTIONS)
    if not run.success:
        raise RuntimeError(run.message)
    return run.t, run.y
'''
_PULSED = '''

SLACK = 1e-9  # a margin must fall this far below zero before its pulse can come again


def watcher(k, armed):
    def event(t, state):
        return margins(t, state)[k] + (0 if armed else SLACK)

    event.terminal, event.direction = True, 1 if armed else -1
    return event


def simulate(until=UNTIL):
    """The times, and a row of values for each population."""
    t, state = 0.0, np.array(START, float)
    times, values = [], []
    armed = np.array(margins(t, state)) < 0
    while until - t > SLACK:
        events = [watcher(k, armed[k]) for k in range(len(armed))]
        run = solve_ivp(rates, (t, until), state, events=events, **OPTIONS)
        if not run.success:
            raise RuntimeError(run.message)
        t, state = run.t[-1], run.y[:, -1]
        for k in np.flatnonzero(armed & (np.array(margins(t, state)) > -SLACK / 2)):
            state = np.array(jumps(t, state)[k], float)
        armed = np.array(margins(t, state)) < -SLACK / 2
        times += [run.t, [t]]
        values += [run.y, state[:, None]]
    return np.concatenate(times), np.hstack(values)[: len(STATES)]
'''
_MAIN = """

def main():
    times, values = simulate()
    print("t", *STATES, sep=",")
    for row in zip(times, *values):
        print(*row, sep=",")


if __name__ == "__main__":
    main()
"""


def to_script(model: Model) -> str:
    model.require_starts()
    shown = model.states
    model = with_clocks(without_queue(without_functions(model)))
    changes = new_names(names_of(model), _RESERVED)
    # Python looks for the name of an encoding in the first two lines, so those hold no user's text.
    comments = ["Run this script to print the solution as CSV.", "", *heading(model, changes)]
    model = renamed(model, {**changes, model.time: "t"})
    lines = [*(f"# {line}".rstrip() for line in comments), _IMPORTS]
    for p in model.parameters:
        lines.append(
            f"{p.name} = {digits(model.bind(Symbol(p.name)))}" + f"  # {remark(p.label)}" * bool(p.label)
        )
    starts = (_spelt(model.expand(p.start)) for p in model.populations if p.start)
    lines += ["", f"STATES = {list(shown)!r}", f"START = [{', '.join(starts)}]"]
    lines += [f"UNTIL = {_spelt(model.expand(model.until)) if model.until else _DEFAULT_UNTIL}", _OPTIONS]
    lines += _function("rates", model, [_spelt(p.rate) for p in model.populations])
    if pulses := [pulse for pulse in model.pulses if isinstance(pulse, ThresholdPulse)]:
        lines += _function("margins", model, [_spelt(margin(p.condition, p.place)) for p in pulses])
        after = ([put_in(Symbol(name), dict(p.jumps)) for name in model.states] for p in pulses)
        lines += _function("jumps", model, [f"[{', '.join(map(_spelt, state))}]" for state in after])
    return "\n".join(lines) + "\n" + (_PULSED if pulses else _SMOOTH) + _MAIN


def _spelt(expr: Expr) -> str:
    return spelt(expr, _DIALECT).replace("^", "**")


def _function(name: str, model: Model, results: Sequence[str]) -> Iterator[str]:
    yield f"\n\ndef {name}(t, state):"
    yield f"    [{', '.join(model.states)}] = state"
    yield from (f"    {d.name} = {_spelt(d.body)}" for d in model.definitions)
    yield "    return ["
    yield from (f"        {result}," for result in results)
    yield "    ]"
