"""What `check` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from ecoepi.model.claims import Claim
from ecoepi.model.display import Searched
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

if TYPE_CHECKING:
    from ecoepi.analysis.equilibria.result import Equilibrium
    from ecoepi.analysis.qualitative.result import Finding

ClaimVerdict = Literal["proved", "refuted", "undecided"]

# How a claim is proved.
ProofMethod = Literal[
    "identity",  # both sides are the same rational function
    "signs",  # by exact algebra and the signs of terms
    "decision",  # some case needed z3
    "values",  # by the complete solver, at the given values
    "crossing",  # the equilibria differ at the two ends of the rounding interval
    "transversal",  # an eigenvalue crosses the imaginary axis along a curve of equilibria, in symbols
    "vacuous",  # the claim covers no values
    "solutions",  # by the argument in `finding`
    "fixed-totals",  # the same, among the starts that have the point's conserved totals
]

# What is so at a counterexample.
Failure = Literal[
    "absent",
    "not-at-rest",
    "negative",
    "exists",
    "stable",
    "unstable",
    "saddle",
    "source",
    "differs",
    "no-value",
    "no-eigenvalue",
    "no-complex-eigenvalue",
    "other-polynomial",
    "no-bifurcation",
    "holds",
    "solution",
]

# Why a claim is left undecided.
ClaimObstacle = Literal[
    "time-limit",
    "borderline",
    "zero-coordinate",
    "no-proof",
    "singular",
    "not-applicable",
    "no-R0",
    "invalid-R0",
    "no-values",
    "cycles",
    "unfollowed",
    "not-an-equilibrium",
    "too-large",
    "contradicted",  # a proof was found, but another part of the report disagrees
    "hidden-total",
    "degenerate",
    "abrupt",
    "incomplete",
    "no-crossing",
    "never-allowed",
    "other-R0",
]


@dataclass(frozen=True)
class ClaimCaveat:
    """Why a proved claim asserts nothing."""

    cause: Literal["condition-never-holds", "point-never-exists"]


@dataclass(frozen=True)
class Counterexample:
    """Values at which a claim is false, verified in exact or ball arithmetic. The floats are for reading."""

    cause: Failure
    parameters: Mapping[str, Expr]  # of every parameter that has one, and of any start that the claim changes
    state: Mapping[str, float] = field(default_factory=dict)
    eigenvalues: tuple[complex, ...] = ()
    stated: float | None = None
    actual: float | None = None
    converse: bool = False  # the condition of an `iff` fails here


@dataclass(frozen=True)
class Slip:
    """The formula is right once `part` of it is multiplied by `factor`."""

    part: Expr | None  # None: the whole
    factor: Expr


@dataclass(frozen=True)
class Correction:
    """What follows from the equations in place of a refuted claim.

    As in `formulas`, borderline values are left out. Several `statements` are for several points of one name,
    or several eigenvalues.
    """

    kind: Literal[
        "formula", "eigenvalues", "polynomial", "exists", "stable", "never", "attractors", "nearest"
    ]
    statements: tuple[Expr, ...] = ()
    where: tuple[Expr, ...] = ()  # equations for the starred coordinates that have no closed form
    slip: Slip | None = None
    attractors: tuple[Equilibrium, ...] = ()


@dataclass(frozen=True)
class Judgement:
    """The verdict on one claim. `cause` is the method of proof, the failure, or the obstacle."""

    claim: Claim
    verdict: ClaimVerdict
    cause: ProofMethod | Failure | ClaimObstacle
    counterexample: Counterexample | None = None
    correction: Correction | None = None
    warnings: tuple[ClaimCaveat, ...] = ()
    samples: int = 0  # the sets of values at which an undecided claim was tested
    finding: Finding | None = None  # for a claim about all solutions
    R0: Expr | None = None  # the formula that the claim's R0 was taken to be
    left_out: tuple[Expr, ...] = ()  # equations for the thin set on which a bifurcation may be degenerate

    @property
    def label(self) -> str:
        return self.claim.label


def vacuous(claim: Claim) -> Judgement:
    """The judgement on a claim whose condition never holds."""
    return Judgement(claim, "proved", "vacuous", warnings=(ClaimCaveat("condition-never-holds"),))


@dataclass(frozen=True, repr=False)
class Check(Searched):
    """The judgements on a model's claims, in the order of the file."""

    model: Model
    claims: tuple[Judgement, ...]

    def count(self, verdict: ClaimVerdict) -> int:
        return sum(judgement.verdict == verdict for judgement in self.claims)

    def shortfall(self) -> int:
        """How many claims more work might decide."""
        return sum(judgement.cause == "time-limit" for judgement in self.claims)
