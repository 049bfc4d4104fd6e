"""`basins`: shares from random starts in a box, and a picture of a cut through it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np

from ecoepi.analysis.basins.attractors import adopt, described, grouped
from ecoepi.analysis.basins.box import StartBox, along, asked_starts
from ecoepi.analysis.basins.cut import beside, close_cut, telling_cut
from ecoepi.analysis.basins.ends import LimitSet
from ecoepi.analysis.basins.result import EXCLUDED, Basins
from ecoepi.analysis.ensemble.longrun import MOST_STEPS, Cells, long_run
from ecoepi.analysis.ensemble.run import thread_count
from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.ranges import Vary
from ecoepi.analysis.running_totals import without_running_totals
from ecoepi.analysis.sweep.grid import size_of
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model

MOST_STARTS = 1_000_000
_AT_ONCE = 4096
_TINY = 0.02  # a basin with a smaller share might not show in the picture


def basins(
    model: Model,
    *,
    vary: Vary | None = None,
    samples: int = 2000,
    threads: int | None = None,
    time_limit: float = 60.0,
) -> Basins:
    """Find which starts lead to which attractor, and the share of starts that each attracts.

    Args:
        model: The model, with a value for each parameter that it uses.
        vary: The box of starts, as in `{"x(0)": (0, 5), "y(0)": (0, 2, 200)}`, where a third number is the
            count of cells in the picture. By default, the model's ranges of starts, or a box around the
            equilibria.
        samples: How many random starts to draw from the box. They are the same on each call.
        threads: How many threads to use. By default, one for each core.
        time_limit: The most seconds to take.

    Returns:
        A `Basins`, with the `attractors` that were found, the largest `share` first, and the `labels` of the
        cells of a cut through the box. An attractor with a small basin may be missed.

    Method:
        Each start is followed to its fate, as in `sweep`. Runs with the same populations present and the
        same extremes count as one attractor. Each share has Wilson's 95% interval.
    """
    kind_for(model, "basins")
    budget, threads = Budget.from_time_limit(time_limit), thread_count(threads)
    if not (isinstance(samples, Integral) and 1 <= samples <= MOST_STARTS):
        raise InputError(
            "There cannot be {count} random starts.",
            "Give a whole number from 1 to {most}.",
            count=samples,
            most=MOST_STARTS,
        )
    model, running_totals = without_running_totals(model, asked_starts(model, vary))
    found = equilibria_within(model, budget.share(0.5, most=5))
    survey = _Survey(StartBox.of(model, vary, found, 100), threads, budget, MOST_STEPS)
    return budget.marked(replace(survey.result(found, samples), counters=running_totals))


def rough_basins(found: Equilibria, budget: Budget, known: Sequence[LimitSet] = ()) -> Basins:
    """Basins from few starts, for a report. A run that comes close to a `known` cycle counts as on it."""
    cycling = any(end.kind == "cycle" for end in known)
    count, samples, steps = (24, 200, MOST_STEPS // 40) if cycling else (32, 400, MOST_STEPS // 10)
    box = StartBox.of(found.model, None, found, count)
    return _Survey(box, thread_count(None), budget, steps, known if cycling else ()).result(found, samples)


class _Survey:
    """Follows the random starts in a box, and then the cells of the picture."""

    def __init__(
        self, box: StartBox, threads: int, budget: Budget, most_steps: int, known: Sequence[LimitSet] = ()
    ) -> None:
        self._known = known
        self._box, self._threads, self._budget, self._most_steps = box, threads, budget, most_steps
        if (size := size_of(sorted(box.axes, key=lambda axis: axis.count)[-2:])) > MOST_STARTS:
            raise InputError(
                "The picture would have {size} cells, and it may have {most}.",
                "Take fewer values of each start.",
                size=size,
                most=MOST_STARTS,
            )
        # A signed value that settles at zero is only near it.
        sizes = {axis.name: max(-axis.low, axis.high) for axis in box.axes}
        self._floor = np.array(
            [1e-5 * sizes.get(f"{x}(0)", 1) * (x in box.model.signed) for x in box.model.states]
        )

    def result(self, found: Equilibria, samples: int) -> Basins:
        box = self._box
        shares, drawn = self._random_starts(samples)
        # A start beside each stable point makes sure that none is missed, however small its basin.
        stable = [point for point in found.equilibria if point.stability == "stable"] if box.chosen else []
        near = [beside(box, point) for point in stable]
        probes = box.completed({a.name: np.array([start[a.name] for start in near]) for a in box.axes})[0]
        probes = {x: v if x in box.model.signed else np.maximum(v, 0) for x, v in probes.items()}
        sampled, samples = self._fates({x: np.append(drawn[x], probes[x]) for x in drawn}), len(shares)
        groups = grouped(sampled, self._floor)[1]
        reached = [np.mean(groups[:samples] == group) for group in groups[samples:]]
        if min(reached, default=1) < _TINY:
            axes, held = close_cut(box, stable[int(np.argmin(reached))], stable)
        else:
            axes, held = telling_cut(box, shares, groups[:samples])
        # The middles of the cells, since a start on the box's edge may lack a population altogether.
        middles = np.meshgrid(*(along(a, (np.arange(a.count) + 0.5) / a.count) for a in axes), indexing="ij")
        varied = {axis.name: values.ravel() for axis, values in zip(axes, middles, strict=True)}
        starts, admitted = box.completed(varied | {key: np.full(size_of(axes), x) for key, x in held.items()})
        pictured = self._fates({name: x[admitted] for name, x in starts.items()}) if admitted.any() else {}
        cells = {key: np.concatenate((x, pictured.get(key, x[:0]))) for key, x in sampled.items()}
        examples, groups = grouped(cells, self._floor)
        hits = np.bincount(groups[:samples], minlength=len(examples))
        order = np.argsort(-hits, kind="stable")
        attractors = (
            described(box.model, cells, examples[j], int(hits[j]), samples, found.equilibria) for j in order
        )
        labels = np.full(len(admitted), EXCLUDED)
        labels[admitted] = np.argsort(order)[groups[samples + len(stable) :]]
        return Basins(box.model, box.axes, samples, tuple(attractors), axes, held, starts, labels)

    def _random_starts(self, samples: int) -> tuple[Floats, dict[str, Floats]]:
        """The admitted random starts: their places along each axis from 0 to 1, and their values."""
        axes = self._box.axes
        shares = np.random.default_rng(0).random((min(50 * samples, 2 * MOST_STARTS), len(axes)))
        starts, admitted = self._box.completed(
            {a.name: along(a, s) for a, s in zip(axes, shares.T, strict=True)}
        )
        if not len(kept := np.flatnonzero(admitted)[:samples]):
            raise InputError(
                "No start in these ranges meets the model's assumptions and fixed totals.",
                "Give narrower ranges, as in `--vary {name}=0:0.1`.",
                name=axes[0].name,
            )
        return shares[kept], {name: x[kept] for name, x in starts.items()}

    def _fates(self, starts: Mapping[str, Floats]) -> Cells:
        parts = []
        for k in range(0, len(next(iter(starts.values()))), _AT_ONCE):
            columns = {f"{name}(0)": x[k : k + _AT_ONCE] for name, x in starts.items()}
            parts.append(long_run(self._box.model, columns, self._threads, self._budget, self._most_steps))
            del parts[-1]["peaks"]
            adopt(parts[-1], self._known, self._box.model.states)
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
