"""The proofs of global stability, in the order in which they are tried."""

from __future__ import annotations

from collections.abc import Callable

from ecoepi.analysis.qualitative.composite import composite
from ecoepi.analysis.qualitative.extinction import extinction
from ecoepi.analysis.qualitative.lyapunov import lyapunov
from ecoepi.analysis.qualitative.plane import planar
from ecoepi.analysis.qualitative.result import Extinction, Lyapunov, NotShown, Planar
from ecoepi.analysis.qualitative.target import Placed
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import TooLarge
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up, giving_up

_OTHER_PROOFS: dict[str, Callable[[Placed], Lyapunov | Extinction | Planar]] = {
    "the proof by extinction": extinction,
    "the proof by Poincaré and Bendixson": planar,
    "a composite Lyapunov function": composite,
}


def check_applies(model: Model) -> None:
    """Raises `NotShown` for a model with pulses, time in its rates, or variables that may be negative."""
    kind_for(model, "global")
    if not model.time_invariant:
        raise NotShown("pulsed" if model.pulses else "time-dependent")
    if not model.signed.isdisjoint(model.states):
        raise NotShown("signed")


def attraction_proof(placed: Placed) -> Lyapunov | Extinction | Planar:
    """The first proof of global stability that succeeds.

    Where none does, the first one's failure is raised.
    """
    with placed.setting.proving():
        try:
            return lyapunov(placed)
        except (NotShown, Undefined, TooLarge) as error:
            gave_up("a Volterra-Goh function", error)
            for what, other in _OTHER_PROOFS.items():
                with giving_up(what, NotShown, Undefined, TooLarge):
                    return other(placed)
            raise
