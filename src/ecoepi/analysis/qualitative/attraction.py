"""Whether an equilibrium attracts every positive start."""

from __future__ import annotations

from collections.abc import Collection

from ecoepi.analysis.equilibria.result import Equilibrium
from ecoepi.analysis.qualitative.result import Finding
from ecoepi.model.budget import Budget
from ecoepi.model.expr import TRUE, Expr
from ecoepi.model.model import Model, NamedPoint


def global_stability(
    model: Model,
    point: NamedPoint | Equilibrium,
    budget: Budget,
    *,
    free: Collection[str] = (),
    condition: Expr = TRUE,
) -> Finding:
    """For all values of the `free` parameters at which the point exists and `condition` holds.

    The other parameters are at their values. The condition may use the point's coordinates, as `E.X`.
    """
    return Finding(model, "globally-stable", "not-shown", tuple(free), condition, obstacle="no-proof-found")
