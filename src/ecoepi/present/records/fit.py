"""A fit as data, and as a model file."""

from __future__ import annotations

from pathlib import PurePath
from typing import TYPE_CHECKING

from ecoepi.formats.eco.writing import to_eco
from ecoepi.present.data import each, pick
from ecoepi.present.document import plain
from ecoepi.present.kinds import Data, Record, Sheet
from ecoepi.present.wording import words

if TYPE_CHECKING:
    from ecoepi.management.fitting.result import Fit


def record(result: Fit) -> Record:
    return {
        **pick(result, "estimates intervals ends level noise offset log_likelihood aic aicc"),
        "warnings": each(result.warnings, "cause names"),
        **pick(result, "starts agreeing seed"),
        "table": pick(result.counts, "time origin dated blanks skipped unused"),
        "series": each(result.series, "column formula dispersion t counts expected residuals"),
        "eco": eco(result),
    }


def sheet(result: Fit) -> Sheet:
    rows = (
        (series.column, *row)
        for series in result.series
        for row in zip(series.t, series.counts, series.expected, series.residuals, strict=True)
    )
    return ("column", result.model.time, "count", "expected", "residual"), rows


def eco(result: Fit) -> str:
    """The fitted model as a model file, with the fit's warnings as comments."""
    from ecoepi.present.sections.fit import timing, warnings

    say, file = words("en"), PurePath(result.counts.file).name
    origin = say(
        "fit.file", names=", ".join(result.estimates), file=file, noise=say(f"fit.noise.{result.noise}")
    )
    comments = (origin, timing(result, say), *warnings(result, say))
    return "".join(f"# {plain(comment)}\n" for comment in comments) + "\n" + to_eco(result.model)


DATA = Data(record, sheet, eco, streams={})
