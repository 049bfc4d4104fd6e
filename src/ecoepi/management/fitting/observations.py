"""The counts as one vector, each with its time and with the formula that it is a count of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecoepi.formats.reading import quantity
from ecoepi.formats.tables.counts import Counts, negative_count, read_counts
from ecoepi.formats.tables.grids import TableSource
from ecoepi.formats.tables.values import Reading
from ecoepi.management.fitting.result import NoiseKind
from ecoepi.model.arrays import Floats
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Expr, Symbol
from ecoepi.model.model import Model

Indices = NDArray[np.intp]
MOST_COUNTS = 10_000


@dataclass(frozen=True, eq=False)
class Observations:
    formulas: tuple[Expr, ...]  # by series
    sizes: Floats  # by series, a typical count
    series: Indices
    t: Floats
    y: Floats

    @cached_property
    def times(self) -> Floats:
        return np.union1d(self.t, [0.0])

    @cached_property
    def moments(self) -> Indices:
        return np.searchsorted(self.times, self.t)

    def until(self, end: float) -> Observations:
        early = self.t <= end
        return Observations(self.formulas, self.sizes, self.series[early], self.t[early], self.y[early])

    def at(self, times: Floats) -> Observations:
        """Every series at each of these times, without counts."""
        series = np.repeat(np.arange(len(self.formulas)), len(times))
        t = np.tile(times, len(self.formulas))
        return Observations(self.formulas, self.sizes, series, t, np.full_like(t, np.nan))


def observed(
    model: Model, source: TableSource, observe: Mapping[str, str], reading: Reading
) -> tuple[Counts, Observations]:
    formulas = {column: quantity(model, text, "--observe") for column, text in observe.items()}
    labels = {p.name: p.label for p in model.populations if p.name not in formulas}
    counts = read_counts(source, list(formulas), labels, model.time, reading)
    if sum(len(each.t) for each in counts.series) > MOST_COUNTS:
        raise InputError(
            "The table has more than {most:,} counts.",
            "Choose some with `--where`, or average those that are close in time.",
            Place(counts.file),
            most=MOST_COUNTS,
        )
    if len({t for each in counts.series for t in each.t}) < 2:
        raise InputError(
            "There are no counts at two different times.",
            "Check the column of times, `--where` and `--missing`.",
            Place(counts.file),
        )
    values = [np.array(each.values) for each in counts.series]
    return counts, Observations(
        tuple(formulas.get(each.name, Symbol(each.name)) for each in counts.series),
        np.array([np.abs(y).mean() or 1.0 for y in values]),
        np.repeat(np.arange(len(values)), [len(y) for y in values]),
        np.concatenate([each.t for each in counts.series]),
        np.concatenate(values),
    )


def check_counts(model: Model, counts: Counts, data: Observations, noise: NoiseKind, offset: float) -> None:
    """Refuse the first count that this noise cannot give."""
    for each, formula in zip(counts.series, data.formulas, strict=True):
        plain = isinstance(formula, Symbol) and formula.name not in model.signed
        for y, line in zip(each.values, each.lines, strict=True):
            place, facts = Place(counts.file, line), {"column": each.column, "count": y}
            # Normal noise may push a small measurement below zero, but never far.
            code = y < 0 and plain and (-y > max(each.values) / 4 or y in (-9, -99, -999, -9999))
            if code or (y < 0 and noise != "normal"):
                raise negative_count(each.column, y, place)
            if noise == "lognormal" and y + offset == 0:
                raise InputError(
                    "A count in `{column}` is zero, which lognormal noise cannot give.",
                    "If none was seen, use `--noise negbin`, or add a constant to every count with "
                    "`--offset 1`. If none was looked for, pass `--missing 0`.",
                    place,
                    **facts,
                )
            if noise in ("poisson", "negbin") and y % 1:
                raise InputError(
                    "The count {count:g} in `{column}` is not a whole number, as this noise needs.",
                    "Give the numbers as they were counted, or use `--noise lognormal` or `--noise normal`.",
                    place,
                    **facts,
                )
