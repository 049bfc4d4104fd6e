"""A run as data."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.present.data import each, pick
from ecoepi.present.kinds import Data, Record, Sheet

if TYPE_CHECKING:
    from ecoepi.analysis.simulation.result import LyapunovSpectrum, Simulation


def record(run: Simulation) -> Record:
    event = "cause time population pulse"
    return {
        **pick(run, "final until method"),
        **(_spectrum(run.spectrum) if run.spectrum else {}),
        "stop": pick(run.stop, event) if run.stop else None,
        "warnings": each(run.warnings, event),
        "pulses": each(run.pulses, "time pulse"),
        "t": run.t.tolist(),
        "states": {name: series.tolist() for name, series in run.states.items()},
    }


def _spectrum(found: LyapunovSpectrum) -> Record:
    return {"lyapunov": found.exponents, "lyapunov_errors": found.errors, "lyapunov_span": found.span}


def sheet(run: Simulation) -> Sheet:
    columns = [series.tolist() for series in (run.t, *run.states.values())]
    return ([run.model.time, *run.states], zip(*columns, strict=True))


DATA = Data(record, sheet, eco=None, streams={})
