"""What `formulas` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ecoepi.analysis.reproduction import NextGeneration
from ecoepi.model.display import Searched
from ecoepi.model.expr import FALSE, Expr
from ecoepi.model.model import Model
from ecoepi.model.notation import to_text

# In a short form the symbol `X*` is the point's coordinate X.
STAR = "*"

Matrix = tuple[tuple[Expr, ...], ...]
Choice = Literal["only", "values", "simplest", "start"]  # see `Reproduction`

# Each holds wherever the point exists.
#   always          stable; `stable` is empty
#   conditional     stable just where `stable` holds
#   never           unstable; `stable` is one false condition
#   nonhyperbolic   linearisation never shows the point stable, so `stable` is one false condition; the
#                   largest real part is zero where `neutral` holds, and positive elsewhere
#   unknown         not worked out (too large, or the rates have no derivative there); `stable` is None
SymbolicVerdict = Literal["always", "conditional", "never", "nonhyperbolic", "unknown"]

# Why a condition is there.
#   positive        the coordinates `populations` are positive
#   real            a square root is real
#   assumed         an `assume:` line holds at the point
#   branch          the point lies on this branch of a `min`, `max`, `abs` or `piecewise`
#   invasion        the absent `populations` cannot invade
#   routh-hurwitz   the block of `populations` is stable
#   infections      F has no negative entry
#   transfers       V is an M-matrix
ConditionOrigin = Literal[
    "positive", "real", "assumed", "branch", "invasion", "routh-hurwitz", "infections", "transfers"
]


@dataclass(frozen=True, repr=False)
class Formula:
    """One quantity, written twice.

    `full` stands alone. It holds only parameters, the names of totals that no start fixes and, in an entry
    with `root_of` or `free`, populations' names for the point's coordinates. `short` is for reading: it may
    also hold starred coordinates and the names in the entry's `parts`.
    """

    full: Expr
    short: Expr

    def __repr__(self) -> str:
        return to_text(self.full)


@dataclass(frozen=True, repr=False)
class Condition(Formula):
    """Both forms are a `Comparison`, a `Logic` of comparisons, or `FALSE`."""

    origin: ConditionOrigin
    populations: tuple[str, ...] = ()
    threshold: Literal["R0 < 1", "R0 > 1"] | None = None  # the same condition, by the model's R0


NEVER = Condition(FALSE, FALSE, "routh-hurwitz")


@dataclass(frozen=True)
class NamedPart:
    """A name for a long expression. It may use starred coordinates and the parts listed before it."""

    name: str
    value: Expr


@dataclass(frozen=True, repr=False)
class RootOf(Formula):
    """An expression in the coordinate `variable` that is zero at the point.

    Each root at which the entry's `exists` holds is one equilibrium.
    """

    variable: str
    degree: int | None  # None where it is no polynomial


@dataclass(frozen=True)
class JacobianBlock:
    """A diagonal block of the Jacobian at a point, in short form. Its eigenvalues are the Jacobian's."""

    populations: tuple[str, ...]
    invading: bool  # all are absent; for a single population the eigenvalue is then its invasion rate
    eigenvalue: Formula | None  # of a 1 x 1 block
    # Of a larger one, a1 ... an in z^n + a1 z^(n-1) + ... + an. Empty where they were too large to write.
    coefficients: tuple[Expr, ...] = ()


@dataclass(frozen=True)
class SymbolicR0:
    """The spectral radius of F V^-1 at one disease-free point. The matrices are in short form.

    Where `valid` can never hold, it is one false condition, and there is no `value` or `polynomial`.
    """

    value: Formula | None  # None without a closed form: it is then the largest root of `polynomial`
    F: Matrix
    V: Matrix
    polynomial: Formula | None = None  # in the symbol `variable`
    variable: str = ""
    valid: tuple[Condition, ...] = ()  # F is non-negative and V an M-matrix, given that the point exists
    resident: tuple[Condition, ...] = ()  # the point is stable while the disease is absent, if it can be
    elsewhere: tuple[SymbolicR0, ...] = ()  # if taken from the start: at the run's other ends


@dataclass(frozen=True)
class SymbolicEquilibrium:
    """An equilibrium, the roots of one equation, or with `free` a continuum. Lists mean "and"."""

    name: str | None  # from the model's `point` lines
    present: tuple[str, ...]
    state: Mapping[str, Formula]  # every population; one that is a root, or free, is its own name
    root_of: RootOf | None
    free: tuple[str, ...]  # coordinates that take any value at which `exists` holds
    exists: tuple[Condition, ...]  # empty: always
    verdict: SymbolicVerdict
    stable: tuple[Condition, ...] | None  # given that the point exists
    neutral: tuple[Condition, ...]  # see `SymbolicVerdict`
    jacobian: Matrix | None  # at the point, in short form; None where the rates have no derivative
    blocks: tuple[JacobianBlock, ...]  # under a conservation law, at the fixed total
    parts: tuple[NamedPart, ...]  # names hold within one entry
    R0: SymbolicR0 | None = None  # at a disease-free point


@dataclass(frozen=True)
class OpenFace:
    """A set of present populations whose equilibria were not worked out. It may have none."""

    present: tuple[str, ...]
    cause: Literal["time-limit", "too-hard"]
    with_subsets: bool = False  # not all faces could be listed, and this one stands for the rest


@dataclass(frozen=True)
class SymbolicConservationLaw:
    """Formulas hold its `total` from the starts, or without one its `name`."""

    name: str
    quantity: Expr
    total: Expr | None


@dataclass(frozen=True)
class Reproduction:
    """The model's R0, and where it is taken.

    only        the one disease-free equilibrium that can be stable while the disease is absent
    values      the one that is so at the file's values
    simplest    the simplest of several that can be, or of all where none can
    start       on a continuum, the start with the infected made susceptible
    """

    number: SymbolicR0
    equilibrium: int  # its index in `Formulas.equilibria`, whose `parts` the short forms use
    choice: Choice
    valid: tuple[Condition, ...]  # where `number` is the model's R0


@dataclass(frozen=True, repr=False)
class Formulas(Searched):
    """True for generic parameter values, that is, off the boundaries where some expression is zero."""

    model: Model
    not_applicable: Literal["time-dependent", "pulsed"] | None = None
    equilibria: tuple[SymbolicEquilibrium, ...] = ()
    open: tuple[OpenFace, ...] = ()
    singular: tuple[tuple[str, ...], ...] = ()  # who is present on the faces where a rate is undefined
    jacobian: Matrix = ()  # in general, in populations and parameters
    conservation_laws: tuple[SymbolicConservationLaw, ...] = ()
    next_generation: NextGeneration | None = None  # the new infections, and F and V in general
    reproduction: Reproduction | None = None

    @property
    def complete(self) -> bool:
        return self.not_applicable is None and not self.open

    @property
    def R0(self) -> str | None:
        """As `--json` writes it. None without a closed form."""
        value = self.reproduction and self.reproduction.number.value
        return to_text(value.full) if value else None

    @property
    def R0_valid(self) -> tuple[str, ...]:
        """The conditions under which `R0` is the model's reproduction number."""
        return tuple(to_text(each.full) for each in self.reproduction.valid) if self.reproduction else ()

    def shortfall(self) -> int:
        """How many faces more work might settle."""
        late = (face for face in self.open if face.cause == "time-limit")
        return sum(2 ** len(face.present) if face.with_subsets else 1 for face in late)
