"""A claim written out in parameters and the coordinates of points."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.bounded import BoundedRing
from ecoepi.algebra.polynomials.rational import atoms
from ecoepi.algebra.polynomials.term_signs import ANY, ASSUMED, NONNEGATIVE, POSITIVE, Signs
from ecoepi.algebra.signs.sentences import defined, holds, opposite
from ecoepi.algebra.signs.truth import truth
from ecoepi.analysis.claims.conserved import Totals
from ecoepi.analysis.claims.located import Located
from ecoepi.analysis.claims.result import ClaimObstacle
from ecoepi.analysis.claims.strata import Stratum, allowed, assumed_lines, restricted
from ecoepi.analysis.formulas.result import Condition, Formulas
from ecoepi.analysis.reproduction import next_generation
from ecoepi.analysis.totals import laws_of
from ecoepi.model import claims
from ecoepi.model.arithmetic import Undefined, compare, join, number, substitute, subtract
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.expr import FALSE, TRUE, ZERO, Comparison, Expr, Symbol
from ecoepi.model.model import Model, NamedPoint
from ecoepi.model.structure import comparisons_in
from ecoepi.model.trace import gave_up, giving_up

_DISEASE_FREE = "#"  # a name that no user can type
_FORMULA_WORK, _TOTALS_WORK = 8.0, 2.0


class Unanswerable(Exception):
    """A claim cannot be decided, for this `cause`."""

    def __init__(self, cause: ClaimObstacle) -> None:
        self.cause = cause


def obstacle_of(what: str, error: Unanswerable | Undefined | OutOfBudget) -> ClaimObstacle:
    """Logs that `what` was given up, and returns the cause to report."""
    gave_up(what, error, depth=2)
    if isinstance(error, OutOfBudget):
        return "too-large" if isinstance(error, TooLarge) else "time-limit"
    return error.cause if isinstance(error, Unanswerable) else "singular"


class Shared:
    """What the claims of one model need alike, worked out once."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._derived: list[Formulas] = []
        self._totals: dict[Hashable, Totals] = {}
        self.located: dict[Hashable, Located] = {}

    def renew(self, budget: Budget, derived: Formulas | None) -> None:
        """Starts another round, in which formulas that lacked work are derived again."""
        self._budget = budget
        self._derived = [each for each in self._derived if not each.shortfall()]
        self._derived += [derived] if derived else []

    def totals(self, model: Model, values: Mapping[str, Expr], signs: Mapping[str, Signs]) -> Totals:
        key = model.populations, model.definitions, model.assumptions, *values.items(), *signs.items()
        if key not in self._totals:
            self._totals[key] = Totals(model, values, signs, lambda: self._budget.allowance(_TOTALS_WORK))
        return self._totals[key]

    def formulas(self, model: Model) -> Formulas:
        from ecoepi.analysis.formulas.derive import formulas_within

        found = next((each for each in self._derived if each.model == model), None)
        if not found:
            found = formulas_within(model, self._budget.share(0.5, most=_FORMULA_WORK))
            self._derived.append(found)
        return found


class Question:
    """A claim written out in symbols, to be decided for all values of the names in `free`.

    The coordinate X of a point E that is given by who is present is `E.X`. On a `stratum`, the parameters
    that it is solved for are `fixed` as formulas in the free ones.
    """

    def __init__(
        self, model: Model, claim: claims.Claim, shared: Shared, stratum: Stratum | None = None
    ) -> None:
        self.stratum = stratum or Stratum()
        self.claim, self.assertion = claim, claim.assertion
        self.at_values = claim.changes is not None
        self.model = model = model.set(dict(claim.changes)) if claim.changes else model
        self.shared = shared
        self._named = {point.name: point for point in model.points}
        self.subject = subject_of(model, claim)
        self.fixed = {p.name: p.value for p in model.parameters if p.value and self.at_values}
        self.fixed |= self.stratum.values
        self.R0: Expr | None = None
        self.other_R0: Expr = FALSE  # where R0 is taken at another disease-free point, and is not as stated
        self._R0_valid: Expr = TRUE
        self.has_R0: Expr = TRUE  # a formula for R0 says nothing elsewhere
        self._place = self.coordinates(self.subject) if self.subject else {}

        self.actual = self._reproduction() if isinstance(self.assertion, claims.ReproductionNumber) else None
        stated = getattr(self.assertion, "value", None) or getattr(self.assertion, "polynomial", ZERO)
        self.stated = self.written(stated)
        self.condition = self.written(claim.condition) if claim.condition else TRUE
        if self.actual:
            self.other_R0 = join("or", *self._rivals())
        names = self.stated.names | self.condition.names | (self.actual or ZERO).names
        used = {name.partition(".")[0] for name in names if "." in name}
        self.others = [p for p in self._named.values() if p.name in used and p is not self.subject]
        # In `E exists if E.Y > 0` the point is any real solution of its equations.
        self.loose = self.asks("exists") and self.subject is not None and self.subject.name in used

        moving = names & {*model.states, model.time}
        if isinstance(self.assertion, claims.JacobianEntry) and not self.subject:
            moving |= {*model.states, *([] if model.autonomous else [model.time])}
        self.moving = [name for name in (*model.states, model.time) if name in moving]
        self.parameters = [p.name for p in model.parameters if p.name not in self.fixed]
        self.free = [*self.parameters, *self.moving]

    @cached_property
    def totals(self) -> Totals:
        return self.totals_of(self.model)

    def totals_of(self, model: Model) -> Totals:
        """The conserved totals, at this question's values, of a model with the same parameters."""
        return self.shared.totals(model, self.fixed, {name: self.signs[name] for name in self.parameters})

    @cached_property
    def _hides_a_total(self) -> bool:
        """Whether the fixed values conserve a total that the model's formulas know nothing of."""
        models = deciding_models(self.model, self.claim) if self.fixed else ()
        return any(_count_totals(model, self.fixed) > _count_totals(model, {}) for model in models)

    @property
    def formulas(self) -> Formulas:
        if self._hides_a_total:
            return self.shared.formulas(restricted(self.model, self.fixed))
        derived = self.shared.formulas(self.model)
        # Formulas take a zero as positive, which may move a switch off the disease-free point.
        zeros = {name: value for name, value in self.fixed.items() if value == ZERO}
        if zeros and uses_R0(self.claim) and not derived.R0:
            return self.shared.formulas(restricted(self.model, zeros))
        return derived

    def at(self, values: Mapping[str, Fraction]) -> dict[str, Expr]:
        """These values of the free names, and the fixed values worked out at them. Raises `Undefined`."""
        numbers = {name: number(value) for name, value in values.items()}
        return {**{name: substitute(tree, numbers) for name, tree in self.fixed.items()}, **numbers}

    def asks(self, *properties: str) -> bool:
        """Whether the claim asserts one of these properties of a point."""
        return isinstance(self.assertion, claims.PointProperty) and self.assertion.property in properties

    def coordinates(self, point: NamedPoint) -> dict[str, Expr]:
        states = self.model.states
        if point.coordinates is not None:
            return dict(zip(states, map(self.model.expand, point.coordinates), strict=True))
        return {x: Symbol(f"{point.name}.{x}") if x in (point.present or ()) else ZERO for x in states}

    def written(self, expr: Expr) -> Expr:
        """The tree with definitions, R0 and the coordinates of named points written out.

        A population's bare name is a coordinate of the point that the claim is about.
        """
        expr = self.model.expand(expr)
        values = dict(self._place)
        if "R0" in expr.names - {*self.model.states, *(p.name for p in self.model.parameters)}:
            values["R0"] = self._reproduction()
        for point in self._named.values():
            values |= {f"{point.name}.{x}": value for x, value in self.coordinates(point).items()}
        return substitute(expr, values)

    def _reproduction(self) -> Expr:
        """The formula for R0. Also sets `R0` and where it is valid, or raises `Unanswerable`."""
        derived = self.formulas
        # A face on which someone is infected has no say in R0.
        infected = set(self.model.infected)
        unknown_faces = [f for f in derived.open if f.with_subsets or infected.isdisjoint(f.present)]
        at_values = derived.reproduction and derived.reproduction.choice == "values"
        if infected and unknown_faces and not at_values:
            late = any(f.cause == "time-limit" for f in unknown_faces)
            raise Unanswerable("time-limit" if late else "too-large")
        if not derived.reproduction or not derived.reproduction.number.value:
            raise Unanswerable("no-R0")
        entry = derived.equilibria[derived.reproduction.equilibrium]
        self.R0 = derived.reproduction.number.value.full
        if self.R0.names & {law.name for law in derived.conservation_laws}:
            raise Unanswerable("no-R0")
        point = self._named[_DISEASE_FREE] = NamedPoint(_DISEASE_FREE, present=frozenset(entry.present))
        unknown = self.coordinates(point)
        self._R0_valid = self._on_parameters(derived.reproduction.number.valid)
        if isinstance(self.assertion, claims.ReproductionNumber):
            self.has_R0 = join("and", self._R0_valid, defined(substitute(self.R0, unknown)))
            # Where another disease-free point is the stable one, the claim may be right about that.
            self._R0_valid = self._on_parameters(derived.reproduction.valid)
            self._place = {x: substitute(formula.full, unknown) for x, formula in entry.state.items()}
        return substitute(self.R0, unknown)

    def _rivals(self) -> Iterator[Expr]:
        """For each other disease-free point, the condition that it is stable and has an R0 not as stated."""
        derived = self.formulas
        assert derived.reproduction
        others = [(other, other.valid) for other in derived.reproduction.number.elsewhere]
        for k, entry in enumerate(derived.equilibria if derived.reproduction.choice != "start" else ()):
            if k != derived.reproduction.equilibrium and entry.R0:
                others.append((entry.R0, (*entry.exists, *entry.R0.resident, *entry.R0.valid)))
        for other, stable in others:
            if other.value and (value := other.value.full) != ZERO:
                closed = value.names.isdisjoint(self.model.states)
                differs = compare(self.stated, "!=", value) if closed else TRUE
                yield join("and", self._on_parameters(stable), differs)

    def _on_parameters(self, conditions: Iterable[Condition]) -> Expr:
        """Those of the conditions that name no population, joined by `and`."""
        states = self.model.states
        return join("and", *(holds(each.full) for each in conditions if each.full.names.isdisjoint(states)))

    def is_R0_valid(self, values: Mapping[str, Expr]) -> bool:
        """Whether the formula for R0 is a reproduction number here.

        No counterexample is taken from elsewhere.
        """
        return is_true(self._R0_valid, values)

    @cached_property
    def signs(self) -> dict[str, Signs]:
        """The signs that each free name may have.

        Without a condition the populations are taken as positive, since the rest follows by continuity.
        """
        moving = NONNEGATIVE if self.claim.condition else POSITIVE
        return {name: ASSUMED[self.model.sign(name)] for name in self.parameters} | {
            name: ANY if name in self.model.signed else moving for name in self.moving
        }

    @cached_property
    def assumed(self) -> Expr:
        """What the `assume:` lines say of the free names."""
        own = (holds(line) for line in assumed_lines(self.model) if line.names <= {*self.free, *self.fixed})
        values = self.stratum.values
        return join("and", *own, defined(*values.values()), allowed(self.model, values), self.stratum.rest)

    @cached_property
    def sides(self) -> tuple[Expr, Expr]:
        """The condition under which the assertion must be true, and that under which it must be false."""
        condition = holds(self.condition)
        if not self.claim.iff:
            return condition, FALSE
        inside = join("and", *map(_off_boundary, comparisons_in(self.condition)))
        return join("and", inside, condition), join("and", inside, opposite(condition))


def is_true(condition: Expr, values: Mapping[str, Expr]) -> bool:
    """Whether the `values` give each name in the condition, and it is proved true at them."""
    return condition.names <= values.keys() and bool(truth(Point.at({}).extended(values), condition))


def subject_of(model: Model, claim: claims.Claim) -> NamedPoint | None:
    """The named point that the claim is about, if any."""
    return next((p for p in model.points if p.name == getattr(claim.assertion, "point", None)), None)


def asserts_existence(claim: claims.Claim) -> bool:
    """Whether the claim says that its point exists, as every claim at given values does."""
    return claim.changes is not None or getattr(claim.assertion, "property", "") == "exists"


def uses_R0(claim: claims.Claim) -> bool:
    trees = (tree for tree in (claim.condition, *vars(claim.assertion).values()) if isinstance(tree, Expr))
    return isinstance(claim.assertion, claims.ReproductionNumber) or any("R0" in tree.names for tree in trees)


def deciding_models(model: Model, claim: claims.Claim) -> list[Model]:
    """The models whose conserved totals bear on the claim: this one, and for R0 its disease-free part too."""
    if not uses_R0(claim) or not (split := next_generation(model)):
        return [model]
    from ecoepi.analysis.disease_free import DiseaseFree  # loads NumPy

    run = DiseaseFree.of(model, split, generic=True)
    return [model, run.alone] if run and run.rates else [model]


def _count_totals(model: Model, values: Mapping[str, Expr]) -> int:
    starts = {p.name: Symbol(p.name) for p in model.populations if p.start}
    rates = {x: substitute(rate, values) for x, rate in zip(model.states, model.rates, strict=True)}
    assumed = (substitute(model.expand(line), values) for line in model.assumptions)
    return sum(bool(law.total) for law in laws_of(rates, assumed, starts))


def _off_boundary(comparison: Comparison) -> Expr:
    """The condition of lying off the comparison's boundary, which an `iff` ignores.

    An equation, or an inequality between equal sides, has no such boundary.
    """
    gap = subtract(comparison.left, comparison.right)
    if comparison.relation in ("=", "!="):
        return TRUE
    with giving_up("the test whether the sides of a condition are equal", OutOfBudget, Undefined):
        if not BoundedRing(atoms([gap])).rational(gap):
            return TRUE
    apart = join("or", opposite(defined(gap)), compare(gap, "!=", ZERO))
    return join("and", defined(gap, poles_only=True), apart)
