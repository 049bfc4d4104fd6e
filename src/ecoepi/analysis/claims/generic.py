"""Proving that a threshold formula is a bifurcation wherever its claim applies, but for a thin set."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.bounded import BoundedRing, checked, remainder
from ecoepi.algebra.polynomials.elimination import factors
from ecoepi.algebra.polynomials.rational import Rational, atoms, cancels, cleared, product
from ecoepi.algebra.signs.sentences import opposite
from ecoepi.algebra.writing import Writer
from ecoepi.analysis.claims.crossing import Crossing, State, SymbolicBranch, radicand
from ecoepi.analysis.claims.goals import ProofGoal, coverage
from ecoepi.analysis.claims.instance import Values
from ecoepi.analysis.claims.proof import FIRST_PATIENCE, Proof, ruled_out
from ecoepi.analysis.claims.question import Question, obstacle_of
from ecoepi.analysis.claims.result import ClaimObstacle
from ecoepi.analysis.claims.strata import Stratum, assumed_lines, bound, restricted
from ecoepi.dynamics.protocol import TestFunction
from ecoepi.model.arithmetic import Undefined, compare, join, subtract
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge, spend
from ecoepi.model.expr import FALSE, ZERO, Expr, Symbol
from ecoepi.model.structure import comparisons_in
from ecoepi.model.trace import gave_up, giving_up

_GROWTH = 3  # of z3's patience, from turn to turn
_PROBE_COST = 20  # millionths of work for each node of a tree

_Way = tuple[Expr, list[Expr]]  # where a crossing serves, and the equations of the thin set that it omits


class GenericProof:
    """The proof that an eigenvalue crosses the imaginary axis as the parameter `name` passes its threshold.

    In `along` the parameter `name` is free, and in `there` it is at the threshold.

    The `probes` are values that the claim covers. They only choose the points that are worth a proof. The
    conditions in `special` are left out.
    """

    def __init__(
        self,
        along: Question,
        there: Question,
        name: str,
        probes: Sequence[Point],
        special: Sequence[Expr] = (),
    ) -> None:
        self._along, self._there, self._name, self._probes = along, there, name, probes
        self._covered = coverage(there)
        self._special, self._thin = list(special), list(special)
        self.done = False
        self.obstacle: ClaimObstacle = "no-crossing"

    def attempt(self, budget: Budget) -> Iterator[Values]:
        """Tries the proof, and sets `done` or else `obstacle`. Yields values at which the argument fails."""
        if not self._is_free_to_move():
            self.obstacle = "no-proof"
            return
        if not all(map(_is_thin, self._along.totals.hidden)):
            self.obstacle = "hidden-total"
            return
        try:
            ways: list[_Way] = []
            for crossing in self._crossings(budget):
                if not (way := self._way(crossing)):
                    self.obstacle = "degenerate"
                    continue
                ways.append(way)
                if ruled_out(self._there, self._failure([way]), budget):
                    self._finish([way])
                    return
            yield from self._prove(ways, budget) if ways else ()
        except OutOfBudget as error:
            self.obstacle = obstacle_of("the proof of a threshold", error)

    def left_out(self, budget: Budget) -> tuple[Expr, ...]:
        """The equations of the thin set that the proof leaves out, less those that no covered values meet."""
        goals = {each: self._among_covered(each) for each in self._thin}
        return tuple(each for each, goal in goals.items() if not ruled_out(self._there, goal, budget))

    def _prove(self, ways: Sequence[_Way], budget: Budget) -> Iterator[Values]:
        proof, patience = Proof(self._there, [self._failure(ways)]), FIRST_PATIENCE
        while not proof.done and not proof.hopeless:
            budget.check()
            proof.by_signs(budget)
            proof.by_parameters(budget.share(0.3))
            yield from proof.by_decision(budget, patience)
            patience *= _GROWTH
        if proof.done:
            self._finish(ways)
        elif proof.obstacle == "too-large":
            raise TooLarge

    def _finish(self, ways: Sequence[_Way]) -> None:
        self._thin += [equation for _, thin in ways for equation in thin]
        self.done = True

    def _among_covered(self, condition: Expr) -> ProofGoal:
        return ProofGoal(join("and", self._covered.sentence, condition), self._covered.sites)

    def _failure(self, ways: Sequence[_Way]) -> ProofGoal:
        """The goal that at some covered values none of the `ways` serves."""
        return self._among_covered(opposite(join("or", *(holds for holds, _ in ways))))

    def _is_free_to_move(self) -> bool:
        """Whether every assumed equation in the state is a conserved total, so that none blocks a branch."""
        model = self._along.model
        lines = (line for line in assumed_lines(model) if not line.names.isdisjoint(model.states))
        equations = [line for line in lines if any(c.relation == "=" for c in comparisons_in(line))]
        return len(equations) <= self._along.totals.assumed

    def _crossings(self, budget: Budget) -> Iterator[Crossing]:
        """The candidates for a crossing at the threshold, along each symbolic branch of equilibria."""
        along, threshold = self._along, self._there.fixed[self._name]
        derived = along.shared.formulas(restricted(along.model, along.fixed))
        seen: set[tuple[TestFunction, tuple[Expr, ...]]] = set()
        unfixed = {law.name for law in derived.conservation_laws}
        for entry in derived.equilibria:
            if entry.free or any(x.full.names & unfixed for x in entry.state.values()):
                continue
            try:
                curve = SymbolicBranch(along, self._name, entry)
                for test in curve.tests:
                    budget.check()
                    for state in curve.states(test, threshold, budget):
                        key = test, tuple(state.values())
                        if key not in seen and self._may_vanish(test, state):
                            seen.add(key)
                            with giving_up("a crossing", Undefined):
                                yield curve.crossing(test, state, threshold)
            except Undefined as error:
                gave_up("a branch of equilibria", error)
            except TooLarge as error:
                self.obstacle = obstacle_of("a branch of equilibria", error)
        if derived.open:
            self.obstacle = "time-limit" if derived.shortfall() else "too-large"

    def _may_vanish(self, test: TestFunction, state: State) -> bool:
        """Whether at some probe the point may exist with its test function zero."""
        signed = self._there.model.signed
        for probe in self._probes:
            spend(_PROBE_COST * test.function.size)
            point = probe.extended(state)
            absent = any(point.ball(Symbol(x)) <= 0 for x in state if x.partition(".")[2] not in signed)
            if not absent and 0 in point.ball(test.function) and not point.ball(test.frequency) < 0:
                return True
        return not self._probes

    def _way(self, crossing: Crossing) -> _Way | None:
        """The condition under which this crossing proves the claim, and the equations of its thin set.

        None if the crossing is degenerate at all values.
        """
        thin: list[Expr] = []
        needed: list[Expr] = []
        for quantity in crossing.generic:
            ring = BoundedRing(atoms([quantity]))
            if not (value := ring.rational(quantity)):
                return None
            for factor in factors(value.numerator):
                tree = Writer(ring, ()).quotient(Rational.of(factor))
                (thin if _is_rarely_zero(tree) else needed).append(compare(tree, "=", ZERO))
        thin = list(dict.fromkeys(thin))
        regular = join("and", *map(opposite, thin))
        holds = join("and", crossing.critical, *map(opposite, needed), join("or", self._inside, regular))
        return join("or", holds, *(join("and", each, self._inside) for each in self._special)), thin

    @property
    def _inside(self) -> Expr:
        """The condition of lying off the edge of the covered values, where a thin set could be them all."""
        question = self._there
        assumed = map(question.model.expand, question.model.assumptions)
        lines = (*assumed, question.condition, question.stratum.rest)
        edges = []
        for line in (line for whole in lines for line in comparisons_in(whole)):
            if line.relation in ("=", "<=", ">=") and line.names.isdisjoint(question.model.states):
                gap = bound(subtract(line.left, line.right), question.fixed)
                with suppress(Undefined):  # an edge with no value is none
                    if gap.names and not cancels(gap):
                        edges.append(compare(gap, "!=", ZERO))
        return FALSE if question.others else join("and", *edges)


def _is_rarely_zero(tree: Expr) -> bool:
    """Whether its zeros are a thin set, as a polynomial's are. Those of max(a, b) - a are not.

    With square roots, its zeros are among those of its product with its conjugates.
    """
    roots = {atom: radicand(atom) for atom in atoms([tree]) if not isinstance(atom, Symbol)}
    bases = [base for base in roots.values() if base]
    if len(bases) < len(roots) or not all(isinstance(atom, Symbol) for atom in atoms(bases)):
        return False
    ring = BoundedRing(atoms([tree, *bases]))
    norm = ring.rational(tree).numerator
    for root, base in zip(roots, bases, strict=True):
        k, square = ring.index[root], (ring.rational(root) ** 2 - ring.rational(base)).numerator
        conjugate = cleared(norm, k, -ring.rational(root))
        norm = remainder(checked(product(norm, conjugate)), square, k).numerator
    return not norm.is_zero()


def _is_thin(stratum: Stratum) -> bool:
    """Whether the stratum has fewer dimensions than the set of all values."""
    sides = (line.left for line in comparisons_in(stratum.rest))
    return bool(stratum.values) or any(map(_is_rarely_zero, sides))
