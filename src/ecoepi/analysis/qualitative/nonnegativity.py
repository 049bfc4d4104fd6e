"""Whether solutions are nonnegative."""

from __future__ import annotations

from collections.abc import Collection

from ecoepi.analysis.qualitative.result import Finding
from ecoepi.model.budget import Budget
from ecoepi.model.expr import TRUE, Expr
from ecoepi.model.model import Model


def nonnegativity(
    model: Model, budget: Budget, *, free: Collection[str] = (), condition: Expr = TRUE
) -> Finding:
    """For all values of the `free` parameters that meet `condition`, the others at their values."""
    return Finding(model, "nonnegative", "not-shown", tuple(free), condition, obstacle="no-proof-found")
