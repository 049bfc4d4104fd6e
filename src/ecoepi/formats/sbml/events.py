"""How SBML's events act on one another when they come at the same moment."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

from ecoepi.formats.common.draft import unsupported
from ecoepi.model import limits
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model
from ecoepi.model.pulses import Pulse, Queueing, ThresholdPulse

_MOST_COMPARED = 200  # events with priorities, which are compared in pairs


def ordered(model: Model) -> Model:
    """The model with its pulses in order of priority, and rules of queueing only where they matter."""
    pulses = sorted(model.pulses, key=lambda pulse: -_rules(pulse).rank)
    changed = {name for pulse in pulses for name, _ in pulse.jumps}

    def reads(formula: Expr) -> frozenset[str]:
        return model.expand(formula).names & changed

    _check_ties([pulse for pulse in pulses if _rules(pulse).priority is not None], reads)
    merged = _merged(pulses, reads)
    setters = Counter(name for pulse in merged for name, _ in pulse.jumps)

    def is_affected(pulse: Pulse) -> bool:
        watched = [*_trigger(pulse), *(value for _, value in pulse.jumps if _rules(pulse).early)]
        own = dict(pulse.jumps)
        return any(setters[name] > (name in own) for formula in watched for name in reads(formula))

    if not any(map(is_affected, merged)):
        merged = [replace(pulse, queueing=None) for pulse in merged]
    return replace(model, pulses=tuple(merged))


def _rules(pulse: Pulse) -> Queueing:
    return pulse.queueing or Queueing()


def _trigger(pulse: Pulse) -> list[Expr]:
    return [pulse.condition] if isinstance(pulse, ThresholdPulse) else []


def _check_ties(pulses: Sequence[Pulse], reads: Callable[[Expr], frozenset[str]]) -> None:
    """Refuses events of equal priority that disturb each other, since SBML orders those at random."""

    def disturbs(one: Pulse, other: Pulse) -> bool:
        rules, theirs = _rules(other), dict(other.jumps)
        seen = [*(() if rules.early else theirs.values()), *(() if rules.persistent else _trigger(other))]
        return any(
            theirs.get(name, value) != value or any(name in reads(formula) for formula in seen)
            for name, value in one.jumps
        )

    if len(pulses) > _MOST_COMPARED:
        raise limits.past_limit("events with a priority", _MOST_COMPARED, pulses[-1].place)
    for one, other in combinations(pulses, 2):
        if _rules(one).priority == _rules(other).priority and (disturbs(one, other) or disturbs(other, one)):
            raise unsupported("events of equal `priority` whose order matters", other.place)


def _merged(pulses: Sequence[Pulse], reads: Callable[[Expr], frozenset[str]]) -> list[Pulse]:
    """Events with one trigger, that take their values as it fires and cannot be called off, are one."""
    kept: dict[Expr | int, Pulse] = {}
    for k, pulse in enumerate(pulses):
        (trigger,) = _trigger(pulse)
        rules = replace(_rules(pulse), persistent=_rules(pulse).persistent or not reads(trigger))
        pulse = replace(pulse, queueing=rules)
        key = trigger if rules == Queueing(early=True) else k
        if earlier := kept.get(key):
            jumps = dict(earlier.jumps)
            if any(jumps.setdefault(name, value) != value for name, value in pulse.jumps):
                raise unsupported("two events that set one quantity at the same moment", pulse.place)
            pulse = replace(earlier, jumps=tuple(jumps.items()))
        kept[key] = pulse
    return list(kept.values())
