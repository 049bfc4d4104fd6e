"""The run at the sliders' values, the orbits that were clicked, and the flow behind them."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.fate import Fate, fate_of
from ecoepi.analysis.nullclines import directions, nullcline
from ecoepi.analysis.simulation.result import Simulation
from ecoepi.analysis.simulation.run import simulate
from ecoepi.analysis.starts import missing_starts, started
from ecoepi.model.arrays import Floats
from ecoepi.model.errors import EcoepiError
from ecoepi.model.model import Model
from ecoepi.model.trace import giving_up
from ecoepi.present.document import Block, Caution, Paragraph, Text
from ecoepi.present.relabelling import relabelled
from ecoepi.present.sections import simulation
from ecoepi.present.sections.naming import assignment, named_state, symbols
from ecoepi.present.wording import Words, joined
from ecoepi.present.writers.html import to_body
from ecoepi.web.question import Answer, PageQuestion, number

_SECONDS, _ORBIT_SECONDS, _HELD_SECONDS = 3.0, 0.5, 0.1
_MOST_SAMPLES = 6000
_STRIPS = 800  # more than a plot has pixels across
_ARROWS, _CONTOUR = 13, 120  # along each side
_chosen: dict[tuple[str, tuple[str, ...]], dict[str, float]] = {}


def run(question: PageQuestion) -> Answer:
    fields, say = question.fields, question.say
    model = relabelled(question.model, say)
    if chosen := _chosen_starts(model, fields["text"]):
        model = started(model, chosen)
    until = number("until", fields["until"]) if fields.get("until") else None
    held = _over(model, fields.get("span")) if until is None and model.until is None else None
    result = held or simulate(model, until=until, time_limit=_SECONDS)
    states, fate = _states(result), fate_of(result, ())
    cause = result.stop and result.stop.cause
    kept = _outline(result.t, states)
    reach = float(result.t[_MOST_SAMPLES]) if len(result.t) > _MOST_SAMPLES else result.until
    return {
        "t": _packed(result.t[kept]),
        "series": [_packed(series[kept]) for series in states],
        # Thinning would cut across an orbit's loops, so a long one is cut short instead.
        "path": [_packed(series[:_MOST_SAMPLES]) for series in states] if len(kept) < len(result.t) else None,
        "until": result.until,
        "held": bool(held),
        "stopped": cause in ("blow-up", "overflow"),
        "restless": fate.kind == "oscillates" if fate else cause in ("blow-up", "overflow", "negative"),
        "orbits": list(_orbits(model, fields.get("orbits", ()), reach)),
        "flow": _flow(model, fields.get("window")),
        "told": to_body(list(_told(result, fate, chosen, say)), say),
    }


def _over(model: Model, span: float | None) -> Simulation | None:
    """The run over the time axis that is in view, unless that is far too long for the new values."""
    result = None
    if span is not None:
        with giving_up("the run over the time in view", EcoepiError):
            result = simulate(model, until=span, time_limit=_HELD_SECONDS)
    return None if result and result.stop else result


def _chosen_starts(model: Model, text: str) -> dict[str, float]:
    """The missing starts, chosen as in the report, but once for a text, so that sliders do not move them."""
    missing = tuple(p.name for p in model.populations if p.start is None)
    if missing and (text, missing) not in _chosen:
        from ecoepi.analysis.equilibria.search import equilibria

        _chosen.clear()
        _chosen[text, missing] = missing_starts(
            model, equilibria(model, time_limit=_ORBIT_SECONDS).equilibria
        )
    return _chosen.get((text, missing), {})


def _told(result: Simulation, fate: Fate | None, chosen: Mapping[str, float], say: Words) -> Iterator[Block]:
    sentences: list[Text] = []
    if chosen:
        starts = say.series(assignment(f"{name}(0)", say.number(x)) for name, x in chosen.items())
        sentences.append(say("report.chosen", names=symbols(chosen, say), starts=starts))
    if fate:
        time, state = simulation.moment(result, result.until, say), named_state(result.final, say, 3)
        sentences.append(say(f"fate.{fate.kind}", time=time, state=state))
    yield Paragraph(joined([*sentences, *simulation.remarks(result, say)]))
    yield from map(Caution, simulation.warnings(result, say))


def _states(result: Simulation) -> Floats:
    return np.array([*result.states.values()])


def _outline(t: Floats, states: Floats) -> np.typing.NDArray[np.intp]:
    """The samples to draw: of a long run, each population's extremes in each narrow strip of time."""
    if len(t) <= _MOST_SAMPLES:
        return np.arange(len(t))
    edges = np.unique([*np.searchsorted(t, np.linspace(0, t[-1], _STRIPS)), len(t)])
    extremes = [
        first + pick(states[:, first:last], axis=1)
        for first, last in pairwise(edges)
        for pick in (np.argmin, np.argmax)
    ]
    return np.unique(np.concatenate([[0, len(t) - 1], *extremes]))


def _orbits(model: Model, starts: Sequence[Mapping[str, float]], until: float) -> Iterator[list[str]]:
    """For each start, its run as packed arrays: each population's values, and last the times."""
    for start in starts:
        with giving_up("an orbit of the phase portrait", EcoepiError):
            orbit = simulate(started(model, start), until=until, time_limit=_ORBIT_SECONDS)
            yield [_packed(series[:_MOST_SAMPLES]) for series in (*_states(orbit), orbit.t)]


def _flow(model: Model, window: Sequence[Sequence[float]] | None) -> Answer | None:
    """For one population its rate, and for two the arrows and nullclines, over what the page has in view."""
    if not (window and model.autonomous and len(window) == len(model.states) <= 2):
        return None
    low, high = np.array(window, dtype=float).T
    span = high - low

    def grid(count: int, margin: float) -> dict[str, Floats]:
        sides = np.linspace(low + margin * span, high - margin * span, count).T
        return dict(zip(model.states, np.meshgrid(*sides), strict=True))

    if len(model.states) == 1:
        line = grid(4 * _CONTOUR, 0)
        return {"rate": [_packed(*line.values()), _packed(evaluate(model.bound_rates[0], line))]}
    coarse, fine = grid(_ARROWS, 0.04), grid(_CONTOUR, 1e-9)
    return {
        "arrows": [_packed(part) for part in (*coarse.values(), *directions(model, coarse, span))],
        "nullclines": [
            {"curves": [[_packed(part) for part in curve] for curve in curves], "axis": on_axis}
            for curves, on_axis in (nullcline(model, k, fine) for k in (0, 1))
        ],
    }


def _packed(values: ArrayLike) -> str:
    """Doubles as bytes, which is far quicker than as decimals, and carries NaN."""
    return base64.b64encode(np.asarray(values, dtype="<f8").tobytes()).decode()
