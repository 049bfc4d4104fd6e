"""Showing that goals are impossible: by signs where that is enough, and by z3 where it is not.

Equations are solved with every borderline kept as a branch of its own, so no value is passed over.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from ecoepi.algebra.polynomials.bounded import BoundedDomain
from ecoepi.algebra.polynomials.elimination import Component, eliminate
from ecoepi.algebra.polynomials.term_signs import ANY
from ecoepi.algebra.signs.decision import AllOf, SignFormula, decide
from ecoepi.algebra.signs.sentences import Reals
from ecoepi.algebra.signs.splitting import impossible_once_solved, on_branch, open_cases
from ecoepi.analysis.claims.existence import absences
from ecoepi.analysis.claims.goals import ProofGoal
from ecoepi.analysis.claims.question import Question, obstacle_of
from ecoepi.analysis.claims.result import ClaimObstacle
from ecoepi.analysis.claims.site import Site
from ecoepi.analysis.claims.strata import bound
from ecoepi.model.arithmetic import Undefined, join
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.expr import Expr, Symbol
from ecoepi.model.trace import gave_up, giving_up

_SPARE = ("#1", "#2")
FIRST_PATIENCE = 0.25  # work of z3 for one case
_SIDE_WORK = 1.0


@dataclass
class _Way:
    """One argument for a goal: it succeeds if every case is impossible."""

    split: Callable[[Budget], list[SignFormula]]
    cases: list[SignFormula] | None = None  # those still open; None until it is split
    failed: bool = False
    possible: bool = False  # it failed because a case can be met, and not for its size
    stubborn: SignFormula | None = None  # a case that solving for parameters did not close


@dataclass
class _Task:
    goal: ProofGoal
    ways: list[_Way] = field(default_factory=list)
    listed: bool = False

    @property
    def done(self) -> bool:
        return any(way.cases == [] and not way.failed for way in self.ways)


class Proof:
    """An attempt to rule out all the `goals`. It keeps its progress, so that it can be given more work."""

    def __init__(self, question: Question, goals: Sequence[ProofGoal]) -> None:
        self._question = question
        self._tasks = [_Task(goal) for goal in goals]
        self.used_z3 = False
        sites = dict.fromkeys(site for goal in goals for site in (*goal.sites, goal.missing) if site)
        known = question.signs | {name: signs for site in sites for name, signs in site.unknowns.items()}
        trees = [tree for goal in goals for tree in (goal.sentence, goal.misses)]
        trees += [tree for site in sites for tree in (site.solves, site.admissible, *site.zeros)]
        self._reals = Reals(map(self._bound, trees), known | dict.fromkeys(_SPARE, ANY))
        self._branches: dict[tuple[Site, ...], list[Component]] = {}

    @property
    def done(self) -> bool:
        return all(task.done for task in self._tasks)

    @property
    def hopeless(self) -> bool:
        """Whether more work would bring neither a proof nor a new witness."""
        return all(
            task.listed and all(way.failed and not way.cases for way in task.ways)
            for task in self._tasks
            if not task.done
        )

    @property
    def obstacle(self) -> ClaimObstacle:
        """The cause to report for a proof that is hopeless."""
        left = [task for task in self._tasks if not task.done]
        met = [task.goal.obstacle for task in left if any(way.possible for way in task.ways)]
        return met[0] if met else "too-large"

    def settle(self, budget: Budget, patience: float) -> bool:
        """Tries each method once, and returns whether that completes the proof."""
        self.by_signs(budget)
        self.by_parameters(budget.share(0.5))
        return next(self.by_decision(budget, patience), None) is None and self.done

    def by_signs(self, budget: Budget) -> None:
        """Splits each goal into cases, and closes those that the signs of their terms rule out."""
        for task in (task for task in self._tasks if not task.done):
            if not task.listed:
                try:
                    task.ways, task.listed = self._ways(task.goal, budget), True
                except OutOfBudget as error:
                    task.listed = obstacle_of("solving for a point", error) == "too-large"
            for way in (way for way in task.ways if way.cases is None and not way.failed):
                try:
                    way.cases = way.split(budget.share(0.5))
                except OutOfBudget as error:
                    way.failed = obstacle_of("a split into cases", error) == "too-large"
                if task.done:
                    break

    def by_parameters(self, budget: Budget) -> None:
        """Solves the equations of each open case further, for parameters too."""
        reals = self._reals
        for task in self._tasks:
            for way in (way for way in task.ways if not way.failed and not task.done):
                share = budget.share(0.5)
                with giving_up("solving a case for its parameters", OutOfBudget):
                    while way.cases and way.cases[0] is not way.stubborn:
                        if impossible_once_solved(
                            way.cases[0], reals.ring, reals.positive, reals.nonnegative, share
                        ):
                            del way.cases[0]
                        else:
                            way.stubborn = way.cases[0]

    def by_decision(self, budget: Budget, patience: float) -> Iterator[Mapping[str, Fraction]]:
        """Gives z3 up to `patience` of work for each open case.

        Yields the values at which one is possible.
        """
        reals = self._reals
        for task in self._tasks:
            for way in sorted(task.ways, key=lambda way: way.failed):
                for case in [] if task.done else list(way.cases or ()):
                    limit = budget.share(most=patience)
                    found = decide([case], limit, positive=reals.positive, nonnegative=reals.nonnegative)
                    self.used_z3 = True
                    if found.status == "unknown":
                        if limit.remaining and not budget.timed_out:  # z3 did not take it on
                            gave_up("a case of a proof", "z3 cannot decide it")
                            way.failed, way.cases = True, []
                        break
                    way.cases = [other for other in way.cases or () if other is not case]
                    if found.status == "satisfiable":
                        way.failed = way.possible = True
                        named = ((reals.ring.generators[k], value) for k, value in found.witness.items())
                        yield {g.name: value for g, value in named if isinstance(g, Symbol)}

    def _bound(self, tree: Expr) -> Expr:
        return bound(tree, self._question.fixed) if self._question.fixed else tree

    def _constraint(self, *sentences: Expr) -> SignFormula:
        return self._reals.constraint(self._bound(join("and", *sentences)))

    def _ways(self, goal: ProofGoal, budget: Budget) -> list[_Way]:
        """The arguments that could each rule out the goal, those that solve the points' equations first."""
        sentence = self._constraint(goal.sentence, *(site.given for site in goal.sites))
        given = AllOf((sentence, self._reals.constraint(self._reals.facts)))
        wholes = [given]
        if goal.missing:
            wholes = [AllOf((given, absent)) for absent in self._absences(goal, goal.missing, budget)]
        ways = [_Way(partial(self._split, whole, ())) for whole in wholes]
        if any(site.unknowns for site in goal.sites):
            ways = [_Way(partial(self._split, whole, goal.sites)) for whole in wholes] + ways
        return ways

    def _absences(self, goal: ProofGoal, site: Site, budget: Budget) -> list[SignFormula]:
        """Conditions that each follow if the point `site` does not exist."""
        ring = self._reals.ring
        if any(not isinstance(g, Symbol) and g.names & site.unknowns.keys() for g in ring.generators):
            return [self._constraint(goal.misses)]
        spare = [ring.index[Symbol(name)] for name in _SPARE]
        branches = self._solved((site,), budget)
        found: list[SignFormula] = []
        with giving_up("further candidates for a point", TooLarge):
            found.extend(absences(self._constraint(site.exists), branches, spare))
        return found or [self._constraint(goal.misses)]

    def _solved(self, sites: tuple[Site, ...], budget: Budget) -> list[Component]:
        """The branches of the solutions of the points' equations."""
        if sites not in self._branches:
            reals = self._reals
            unknowns = frozenset(reals.ring.index[Symbol(name)] for site in sites for name in site.unknowns)
            domain = BoundedDomain(reals.ring, unknowns, reals.positive, reals.nonnegative, lambda _: False)
            zeros = [reals.ring.rational(reals.normal(self._bound(z))) for site in sites for z in site.zeros]
            whole = Component(
                domain, tuple(z.numerator for z in zeros), nonzero=tuple(z.denominator for z in zeros)
            )
            self._branches[sites] = list(eliminate(whole, budget))
        return self._branches[sites]

    def _split(self, whole: SignFormula, sites: tuple[Site, ...], budget: Budget) -> list[SignFormula]:
        """The cases of `whole` that signs leave open, on each branch of the equations of any `sites`."""
        reals = self._reals
        parts = [on_branch(branch, whole) for branch in self._solved(sites, budget)] if sites else [whole]
        return [
            case for part in parts for case in open_cases(part, reals.positive, reals.nonnegative, budget)
        ]


def ruled_out(question: Question, goal: ProofGoal, budget: Budget) -> bool:
    """Whether a small goal is soon shown to be impossible."""
    with giving_up("a side proof", OutOfBudget, Undefined):
        return Proof(question, [goal]).settle(budget.share(least=0.1, most=_SIDE_WORK), FIRST_PATIENCE)
    return False


def never_met(question: Question, budget: Budget, *conditions: Expr) -> bool:
    """Whether it is soon proved that no values which the model allows meet all the `conditions`."""
    return ruled_out(question, ProofGoal(join("and", question.assumed, *conditions)), budget)
