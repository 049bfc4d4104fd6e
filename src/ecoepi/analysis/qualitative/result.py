"""A property of all solutions, with its proof, the evidence against it, or what stood in the way."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from ecoepi.analysis.equilibria.result import Equilibrium
from ecoepi.model.display import Displayed
from ecoepi.model.expr import TRUE, Expr
from ecoepi.model.model import Model

Property = Literal["nonnegative", "bounded", "globally-stable", "permanent"]
FindingVerdict = Literal["proved", "refuted", "not-shown"]
FindingObstacle = Literal[
    "time-limit",
    "too-large",  # more time would not help
    "contradicted",  # a proof was found, but another part of the report disagrees
    "time-dependent",
    "pulsed",
    "signed",  # a variable may be negative
    "not-rational",
    "singular",  # a denominator may vanish where the proof needs the rates
    "conserved",  # a conservation law keeps starts with different totals apart
    "no-point",  # the point is not shown to be an equilibrium
    "outward",  # a rate is not shown to be non-negative where its population is absent
    "no-total",
    "no-function",
    "invariant-set",  # there is a Lyapunov function, but LaSalle's step is not shown
    "inflow",  # a population has no per-capita rate
    "boundary",  # what solutions do on the boundary is not known
    "no-weights",
]

# On the non-negative states the rates are locally Lipschitz
#   lipschitz   everywhere
#   extended    once each 0/0 is given its limit
#   partial     where they are defined
#   rough       not known to be, as with a root or a jump
Regularity = Literal["lipschitz", "extended", "partial", "rough"]

# In a proof's trees the symbol `X*` is the point's coordinate X.


@dataclass(frozen=True)
class InwardEdge:
    """Where `quantity` is zero its rate is `rate`, which is not negative."""

    quantity: Expr
    rate: Expr | None  # None where it has no value on the edge, which no solution reaches


@dataclass(frozen=True)
class Invariance:
    """The proof that solutions stay non-negative: no rate points outwards on an edge."""

    regularity: Regularity
    edges: tuple[InwardEdge, ...]
    region: tuple[Expr, ...] = ()  # quantities from `assume:` lines, which start and stay non-negative
    lasting: bool = True  # no bounded solution comes to a state where a rate has no value


@dataclass(frozen=True)
class Decay:
    """`majorant + rate W <= supply`, so that W comes down to `bound`: their quotient, and what pulses add."""

    name: str  # of the rate, in `supply` and `bound`
    rate: Expr
    supply: Expr
    bound: Expr
    value: Expr | None  # the bound with no name left in it, at the model's values where it has them


@dataclass(frozen=True)
class WeightedTotal:
    """A sum W of populations with positive weights."""

    name: str
    weights: Mapping[str, Expr]
    quantity: Expr
    derivative: Expr
    majorant: Expr  # of the derivative
    decay: Decay | None = None  # None where the majorant is zero, or there is a `ceiling` or `level`
    ceiling: Expr | None = None  # from an `assume:` line
    level: Expr | None = None  # it does not grow where it is at least this
    caps: Mapping[str, str] = field(default_factory=dict)  # the names of bounds from earlier totals


@dataclass(frozen=True)
class Bound:
    """The proof that solutions are bounded: each population is in one of the `totals`."""

    invariance: Invariance
    totals: tuple[WeightedTotal, ...]

    @property
    def ultimate(self) -> bool:
        """Whether the bounds that solutions come to are the same for all starts."""
        return all(total.decay or total.ceiling for total in self.totals)


@dataclass(frozen=True)
class LaSalleStep:
    """On the largest invariant set each of `zeros` vanishes, which puts `pinned` at the point's values."""

    source: Literal["derivative", "constant", "joint"]
    zeros: tuple[Expr, ...]
    pinned: tuple[str, ...]
    constant: str | None = None  # the population whose rate is the zero


@dataclass(frozen=True)
class Lyapunov:
    """The derivative is the sum of `terms`, none of which is ever positive."""

    function: Expr
    terms: tuple[Expr, ...]
    gap: str | None  # the name, in `terms`, of the function z - 1 - ln z
    steps: tuple[LaSalleStep, ...]  # LaSalle's
    followers: tuple[str, ...]  # left out of the function, since they do not act on the others
    # Where the first term is a negative definite form, the factors of its completed squares, rounded.
    factors: tuple[Expr, ...] = ()
    region: tuple[Expr, ...] = ()  # as in `Invariance`, where only that keeps the populations non-negative


@dataclass(frozen=True)
class GroupTotal:
    """A sum of populations whose `derivative` is linear, so that it ends up from `low` to `high`."""

    quantity: Expr
    derivative: Expr
    low: Expr
    high: Expr


@dataclass(frozen=True)
class Extinction:
    """A proof that the absent die out, since `function` falls, and that the rest is linear and stable."""

    bound: Bound
    counts: tuple[GroupTotal, ...]
    function: Expr
    derivative: Expr
    latent: tuple[str, ...]  # the derivative may be zero while these are present, but they feed the others


@dataclass(frozen=True)
class Dulac:
    multiplier: Expr
    divergence: Expr  # divided by the multiplier


@dataclass(frozen=True)
class Planar:
    """A proof for two populations: the point is stable, and no other equilibrium is positive or attracts."""

    bound: Bound
    dulac: Dulac | None  # None where no equilibrium is positive, so that there is no cycle
    followers: tuple[str, ...]


# Why long-run averages on a face of the boundary are those of its equilibria.
FaceReason = Literal["line", "linear", "declining", "plane", "attracted"]


@dataclass(frozen=True)
class Persistence:
    """At each equilibrium on the boundary, the invasion rates have a positive weighted sum."""

    bound: Bound
    weights: Mapping[str, Fraction]
    sums: tuple[tuple[Equilibrium, float], ...]
    faces: Mapping[tuple[str, ...], FaceReason]


@dataclass(frozen=True)
class Target:
    """The equilibrium in question."""

    name: str | None
    present: tuple[str, ...]
    state: Mapping[str, Expr]  # a starred name where there is no formula
    equilibrium: Equilibrium | None = None  # at values


#   leaves          from `start`, `quantity` is at zero or falls to it, at a negative `rate` or faster
#   unbounded       from `start`, `quantity` keeps growing at `rate`
#   level           `quantity` is constant along solutions, and least at the point alone
#   absent          the point does not exist
#   unstable        the point, which is `other`, has an eigenvalue with a positive real part
#   positive        `other` is another equilibrium with every population present
#   stable          `other` is another stable equilibrium
#   extinction      `other` attracts positive starts, and lacks a population
CounterexampleKind = Literal[
    "leaves", "unbounded", "level", "absent", "unstable", "positive", "stable", "extinction"
]


@dataclass(frozen=True)
class GlobalCounterexample:
    """Evidence against a property, verified exactly. `parameters` are those that the question left free."""

    cause: CounterexampleKind
    parameters: Mapping[str, Fraction] = field(default_factory=dict)
    start: Mapping[str, Fraction] = field(default_factory=dict)
    quantity: Expr | None = None
    rate: Expr | None = None
    other: Equilibrium | None = None


@dataclass(frozen=True, repr=False)
class Finding(Displayed):
    """The verdict on a property of all solutions.

    It is for all values of the `free` parameters at which `condition` holds, with the others at their values.
    """

    model: Model
    property: Property
    verdict: FindingVerdict
    free: tuple[str, ...] = ()
    condition: Expr = TRUE
    # Permanence may rest on a finding of global stability.
    proof: Invariance | Bound | Lyapunov | Extinction | Planar | Persistence | Finding | None = None
    counterexample: GlobalCounterexample | None = None
    cause: FindingObstacle | None = None
    target: Target | None = None
    # Under conserved totals the proof is of the other populations, and of the starts with these totals.
    eliminated: Mapping[str, Expr] = field(default_factory=dict)


class NotShown(Exception):
    """A proof failed, for this `cause`. The property may still be true."""

    def __init__(self, cause: FindingObstacle) -> None:
        self.cause = cause
