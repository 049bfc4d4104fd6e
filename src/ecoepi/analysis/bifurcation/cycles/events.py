"""The bifurcations of cycles that lie within one step."""

from __future__ import annotations

from dataclasses import dataclass

from ecoepi.analysis.bifurcation.cycles.cycle import Cycle
from ecoepi.analysis.bifurcation.cycles.floquet import FLIP, FOLD, INVASION, TORUS, has_rotation
from ecoepi.analysis.bifurcation.cycles.result import CyclePointKind
from ecoepi.analysis.bifurcation.cycles.stepping import ContinuationStep, crosses, is_flat, turns_back


@dataclass(frozen=True)
class CycleEvent:
    kind: CyclePointKind | None  # None where stability may change in a way that has no name here
    cycle: Cycle
    invaders: tuple[str, ...] = ()


def events_within(step: ContinuationStep) -> list[tuple[float, CycleEvent]]:
    """The bifurcations within the step, in order, each with its place as a share of the step."""
    crossed = (k for k in range(len(step.start.tests)) if crosses(step.start, step.end, k))
    found = [mark for test in crossed if not _is_spurious(step, test) and (mark := _located(step, test))]
    return sorted(found, key=lambda mark: mark[0])


def _located(step: ContinuationStep, test: int) -> tuple[float, CycleEvent] | None:
    share, cycle = step.locate(lambda cycle: cycle.tests[test])
    return (share, _named(step, test, cycle)) if test != TORUS or has_rotation(cycle.inner) else None


def _is_spurious(step: ContinuationStep, test: int) -> bool:
    """Whether this test function's change of sign is known to mark no bifurcation."""
    start, end = step.start, step.end
    if test == FOLD:  # a neutral family has a multiplier 1 throughout
        return is_flat(start, end) and abs(start.tests[FOLD] - end.tests[FOLD]) < 1e-3
    # The product of a real pair may pass 1, and then nothing changes.
    real = not (start.inner.imag.any() or end.inner.imag.any())
    return test == TORUS and real and abs(start.unstable_directions - end.unstable_directions) < 2


def _named(step: ContinuationStep, test: int, cycle: Cycle) -> CycleEvent:
    face = cycle.grid.face
    if abs(cycle.tests[test]) > 1e-2:  # the sign changes by a leap, as at a kink in the rates
        return CycleEvent(None, cycle)
    if test == FOLD:
        folds = is_flat(step.start, step.end) or turns_back(step.start, step.end)
        return CycleEvent("cycle-fold" if folds else None, cycle)
    if test < INVASION:
        return CycleEvent("period-doubling" if test == FLIP else "torus", cycle)
    return CycleEvent(
        "cycle-transcritical", cycle, tuple(face.absent[k] for k in face.invaders[test - INVASION])
    )
