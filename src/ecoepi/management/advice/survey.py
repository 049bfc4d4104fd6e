"""One lever's range, parted into stretches with one verdict each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, pairwise
from typing import Protocol

import numpy as np

from ecoepi.management.advice.bounds import BOUNDED
from ecoepi.management.advice.likeness import alike
from ecoepi.management.advice.question import AdviceProblem, Start
from ecoepi.management.advice.result import (
    Boundary,
    BoundaryCause,
    JudgedAttractor,
    LeverLine,
    Stretch,
    Trial,
)
from ecoepi.management.advice.runs import reached
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget

_BESIDE = 0.05  # of a cell: how near to a mark the verdict is tried
_AT_END = 0.005
_SAME, _NOISE = 1e-9, 1e-6
_AT_JUMP = 1e-5  # nearer to where an attractor vanishes, runs linger as if it were still there
_SECTIONS = 6  # into which a bracket is cut in one round
_ABOUT_SECANT = np.array([-0.03, -0.001, 0.001, 0.03])  # as shares of a bracket
_MOST_PURSUED = 3
_RANKS = {"met": 0, "undecided": 1, "depends": 2, "missed": 3}


class Guide(Protocol):
    """What is known along a lever other than by runs."""

    @property
    def cut_short(self) -> bool:
        """Whether more work might give more marks or attractors."""

    def marks(self) -> Iterator[Boundary]:
        """Values, located exactly, at which the verdict may change. The better explained come first."""

    def known(self, values: Floats, runs: Sequence[Sequence[JudgedAttractor]]) -> list[list[JudgedAttractor]]:
        """Attractors at each value, however small their basins."""

    def departures(self, values: Floats) -> Iterator[Start]:
        """Starts at these values that may lead where the usual ones do not.

        The survey drops those not allowed.
        """


@dataclass(frozen=True)
class SurveyEffort:
    cells: int
    starts: int
    precision: float  # of an edge of the goal that only runs can locate, as a share of its value


def spans_decades(low: float, high: float) -> bool:
    return 0 < 500 * low < high


def grid(low: float, high: float, cells: int) -> Floats:
    """The cells' edges. Over several decades they shrink towards the low end."""
    if not spans_decades(low, high):
        return np.linspace(low, high, cells + 1)
    fine = np.geomspace(low, high, 1000)
    place = (fine - low) / (high - low) + np.linspace(0, 1, 1000)
    return np.interp(np.linspace(0, 2, cells + 1), place, fine)


class Survey:
    """Tries values of one lever between the `walls` of a grid, and narrows down each change of verdict."""

    def __init__(
        self, question: AdviceProblem, lever: str, walls: Floats, guide: Guide, budget: Budget
    ) -> None:
        self._question, self._lever, self._walls, self._guide = question, lever, walls, guide
        self._budget, self._late = budget, False
        self._low, self._high = walls[[0, -1]].tolist()
        self.marks: list[Boundary] = []
        for mark in guide.marks():
            taken = (self._low, self._high, *(other.value for other in self.marks))
            near = _SAME * max(abs(mark.value), 1e-3 * self._cell(mark.value))
            if self._low < mark.value < self._high and all(abs(mark.value - x) > near for x in taken):
                self.marks.append(replace(mark, value=float(f"{mark.value:.11g}")))
        self.marks.sort(key=lambda mark: mark.value)

    def line(self, precision: float) -> LeverLine:
        trials = self._pursued(self._first_trials())
        while not self._late and (brackets := [p for p in pairwise(trials) if self._wide(*p, precision)]):
            more = self._tried(np.concatenate([self._within(*bracket) for bracket in brackets]))
            if self._late:
                break
            trials = sorted([*trials, *more], key=lambda trial: trial.value)
        groups = self._groups(trials)
        trials = [trial for group in groups for trial in group]
        edges = [self._edge(before[-1], after[0]) for before, after in pairwise(groups)]
        ends = pairwise([self._low, *(edge.value for edge in edges), self._high])
        stretches = (
            Stretch(
                *span, group[0].verdict, failing=tuple(dict.fromkeys(p for t in group for p in t.failing))
            )
            for span, group in zip(ends, groups, strict=True)
        )
        # A single stiff run may use up its own share of the work.
        starved = any(
            a.cause == "time-limit" for t in trials if t.verdict == "undecided" for a in t.attractors
        )
        late = self._late or starved or self._guide.cut_short
        return LeverLine({}, tuple(stretches), tuple(edges), tuple(trials), out_of_time=late)

    def _cell(self, value: float) -> float:
        """The width of the cells near this value."""
        return float(np.interp(value, self._walls[:-1], np.diff(self._walls)))

    def _first_trials(self) -> list[Trial]:
        """Trials in each cell and each gap between marks, and close to either end of each gap.

        Runs are slowest beside a bifurcation, so a trial there that stays undecided is passed over.
        """
        middles = self._walls[:-1] + 0.4817 * np.diff(self._walls)  # no round value, which may be special
        needed, beside = list[float](), list[float]()
        for low, high in pairwise([self._low, *(mark.value for mark in self.marks), self._high]):
            room = np.minimum(middles - low, high - middles)
            needed += middles[room > 0.25 * np.diff(self._walls)].tolist() or [(low + high) / 2]
            for end, inwards in (low, 1), (high, -1):
                share = _AT_END if end in (self._low, self._high) else _BESIDE
                beside.append(end + inwards * min(share * self._cell(end), (high - low) / 10))
        trials = self._tried(np.unique([*needed, *beside]))
        return [trial for trial in trials if trial.value in needed or trial.verdict != "undecided"]

    def _pursued(self, trials: list[Trial]) -> list[Trial]:
        """The trials, with those that meet the goal tried again from the failing attractors of their
        neighbours.

        Such an attractor may go on where no usual start reaches it.
        """
        n = len(self._question.model.states)
        pairs = (p for p in pairwise(trials) if {t.verdict for t in p} == {"met", "depends"})
        beside = (each for pair in pairs if not self._mark(*pair) for t in pair for each in t.attractors)
        failed = [each for each in beside if each.failing and each.outcome in BOUNDED]
        boxes = [(each.min[:n], each.max[:n]) for each in failed[:_MOST_PURSUED]]
        if not boxes or self._late:
            return trials
        low, high = np.swapaxes(boxes, 0, 1)
        self._question = self._question.seeded(np.unique([*low, *high, *(low + high) / 2], axis=0))
        seeds_alone = replace(self._question, count=len(self._question.seeds))
        again = self._tried(np.array([t.value for t in trials if t.verdict == "met"]), seeds_alone)
        worse = {t.value: bad for t in again if (bad := [a for a in t.attractors if a.meets is False])}
        trials = [Trial(t.value, (*t.attractors, *worse.get(t.value, ()))) for t in trials]
        return self._pursued(trials) if worse else trials

    def _tried(self, values: Floats, question: AdviceProblem | None = None) -> list[Trial]:
        allowed = self._budget.share(0.9)
        known, offered = partial(self._guide.known, values), self._guide.departures(values)
        further = [(k, x) for k, x in offered if self._question.admits(x, {self._lever: float(values[k])})]
        found = reached(question or self._question, {self._lever: values}, allowed, known, further)
        trials = [Trial(*pair) for pair in zip(values.tolist(), found, strict=True)]
        self._late |= not allowed.remaining and any(map(_is_open, trials))
        return trials

    def _mark(self, a: Trial, b: Trial) -> Boundary | None:
        """A mark between the two trials that accounts for a change of verdict, if there is one."""
        return next((m for m in self.marks if a.value < m.value < b.value and not m.gradual), None)

    def _wide(self, a: Trial, b: Trial, precision: float) -> bool:
        """Whether the verdict changes between two trials that are still too far apart."""
        verdicts = {a.verdict, b.verdict}
        if len(verdicts) == 1 or self._mark(a, b):
            return False
        cell = self._cell(a.value)
        chaotic = any(each.outcome == "chaotic" for each in (*a.attractors, *b.attractors))
        if chaotic or "undecided" in verdicts:
            return b.value - a.value > 0.2 * cell
        if "met" not in verdicts:
            return b.value - a.value > 0.03 * cell
        abrupt = self._edge(a, b).cause == "jump"
        return b.value - a.value > max(precision, _AT_JUMP * abrupt) * max(abs(a.value), 1e-3 * cell)

    def _within(self, a: Trial, b: Trial) -> Floats:
        """The next values in a bracket: about the secant's zero, where one attractor crosses a bound."""
        shares = np.linspace(0, 1, _SECTIONS + 1)
        better, worse = _ranked(a, b)
        if pair := self._continued(better, worse):
            question, failed = self._question, pair[1]
            part = next(part for part in question.aim.parts if part.written in failed.failing)
            k = question.aim.column(part)
            worst = np.array([each.max[k] if part.senses[0] > 0 else each.min[k] for each in pair])
            gaps = part.gap(worst, question.values({self._lever: np.array([better.value, worse.value])}))
            if gaps[0] * gaps[1] < 0:
                shares = np.union1d(gaps[0] / (gaps[0] - gaps[1]) + _ABOUT_SECANT, [0.5])
        values = better.value + (worse.value - better.value) * shares[(shares > 0) & (shares < 1)]
        # Right at a Hopf point no run settles.
        births = np.array([mark.value for mark in self.marks if mark.gradual])
        clear = (np.abs(values[:, None] - births) > _BESIDE * (b.value - a.value)).all(axis=1)
        return values[clear] if clear.any() else values

    def _groups(self, trials: Sequence[Trial]) -> list[list[Trial]]:
        """The trials in consecutive groups of one verdict, without those that are only noise."""
        groups = [list(group) for _, group in groupby(trials, lambda trial: trial.verdict)]
        for before, group, after in zip(groups, groups[1:], groups[2:], strict=False):
            a, b = before[-1], after[0]
            if self._is_noise(a, group, b) and not self._mark(a, b):
                return self._groups([trial for trial in trials if not a.value < trial.value < b.value])
        return groups

    def _is_noise(self, a: Trial, group: Sequence[Trial], b: Trial) -> bool:
        """Whether the trials between a and b may be passed over."""
        beside, width = {a.verdict, b.verdict}, b.value - a.value
        match group[0].verdict:
            case "depends":  # right at an edge, runs on one attractor disagree by their errors
                return width < _NOISE * abs(a.value)
            case "met":
                return len(group) == 1 and beside == {"undecided"}
            case "undecided" if "met" in beside:  # runs linger where an attractor has just vanished
                return len(beside) > 1 and width < _BESIDE * self._cell(a.value)
            case "undecided":
                return len(group) == 1
        return False

    def _edge(self, a: Trial, b: Trial) -> Boundary:
        """The boundary between two trials of different verdicts.

        Without a mark it is put on the better side, so that no range holds more than was seen.
        """
        better, worse = _ranked(a, b)
        if mark := self._mark(a, b):
            return replace(mark, failing=worse.failing)
        return Boundary(better.value, self._cause(better, worse), b.value - a.value, worse.failing)

    def _cause(self, better: Trial, worse: Trial) -> BoundaryCause:
        if "undecided" in (better.verdict, worse.verdict):
            return "undecided"
        if pair := self._continued(better, worse):
            return "level" if pair[1].outcome == "settles" else "swing"
        return "jump"

    def _continued(self, better: Trial, worse: Trial) -> tuple[JudgedAttractor, JudgedAttractor] | None:
        """An attractor that meets the goal in one trial, and much the same one that fails in the other."""
        for failed in (each for each in worse.attractors if each.failing and each.outcome in BOUNDED):
            for met in (each for each in better.attractors if each.meets):
                if met.present == failed.present and alike(self._question, failed, met):
                    return met, failed
        return None


def _is_open(trial: Trial) -> bool:
    return not trial.attractors or any(each.meets is None for each in trial.attractors)


def _ranked(a: Trial, b: Trial) -> tuple[Trial, Trial]:
    """The two trials, with the one of the better verdict first."""
    return (a, b) if _RANKS[a.verdict] <= _RANKS[b.verdict] else (b, a)
