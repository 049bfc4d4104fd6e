"""Which runs and known attractors at one setting are the same attractor."""

from __future__ import annotations

from collections.abc import Sequence

from ecoepi.management.advice.bounds import BOUNDED
from ecoepi.management.advice.question import AdviceProblem
from ecoepi.management.advice.result import JudgedAttractor


def alike(question: AdviceProblem, a: JudgedAttractor, b: JudgedAttractor, share: float = 0.05) -> bool:
    """Whether each population has much the same bounds on both."""
    sizes = question.sizes.tolist()
    return all(
        max(abs(a.min[i] - b.min[i]), abs(a.max[i] - b.max[i])) <= share * (abs(b.max[i]) + 0.05 * size)
        for i, size in enumerate(sizes)
    )


def explained(question: AdviceProblem, run: JudgedAttractor, others: Sequence[JudgedAttractor]) -> bool:
    """Whether a run that is too slow to tell has come close to an attractor."""
    decided = (each for each in others if each.outcome in BOUNDED)
    unjudged = run.outcome == "undecided" and run.meets is None
    return unjudged and any(alike(question, run, each) for each in decided)


def merged(
    question: AdviceProblem, runs: Sequence[JudgedAttractor], known: Sequence[JudgedAttractor]
) -> tuple[JudgedAttractor, ...]:
    """The attractors among the `runs` and those `known`, each once."""
    kept = [each for each in known if each.outcome == "settles"]
    for run in runs:
        passed_over = explained(question, run, (*known, *runs))
        if not passed_over and not any(_same(question, run, each) for each in kept):
            kept.append(run)
    # A run gives a cycle's extremes more exactly than interpolation does.
    swinging = [run for run in kept if run.outcome in ("cycles", "chaotic")]
    for cycle in (each for each in known if each.outcome != "settles"):
        if not any(run.present == cycle.present and alike(question, run, cycle, 0.15) for run in swinging):
            kept.append(cycle)
    return tuple(kept)


def _same(question: AdviceProblem, a: JudgedAttractor, b: JudgedAttractor) -> bool:
    if (a.outcome, a.present, a.meets, a.cause) != (b.outcome, b.present, b.meets, b.cause):
        return False
    return a.outcome not in BOUNDED or alike(question, a, b, 1e-3)
