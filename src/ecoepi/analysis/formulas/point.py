"""One entry's coordinates, and the writing of any quantity or condition at it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from ecoepi.algebra.polynomials.bounded import length
from ecoepi.algebra.polynomials.rational import Poly, Rational, coefficients, degree, support
from ecoepi.algebra.signs.region import Inequality, Region
from ecoepi.algebra.solving.triangular import TriangularRoot, inverse
from ecoepi.algebra.writing import Tidier, exceeds_zero, shortest
from ecoepi.analysis.formulas.clauses import Clause
from ecoepi.analysis.formulas.locus import Locus
from ecoepi.analysis.formulas.naming import PartNames
from ecoepi.analysis.formulas.result import STAR, Condition, Formula, RootOf
from ecoepi.model.arithmetic import add, call, divide, multiply, negate, number, power, subtract
from ecoepi.model.budget import TooLarge
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.trace import giving_up

# A form in the parameters alone is preferred up to this size, though one in the coordinates be shorter.
_PLAIN_SIZE = 30
# No polynomial with more terms is written out where there is another way to state the same.
_MOST_WRITTEN_TERMS = 24
_LONG_COEFFICIENT = 12


class SymbolicPoint:
    """One branch of a locus, which writes quantities and conditions at its equilibrium.

    Its trees are in the populations' own names and the names of parts. `short` and `full` turn them into the
    two forms of a `Formula`.
    """

    def __init__(self, locus: Locus, branches: Mapping[int, int]) -> None:
        self.locus, self.branches = locus, branches
        self.face = face = locus.face
        self.region = locus.existing(locus.on_branches(locus.levels[-1], branches))
        self.names = PartNames(face.setting.taken)
        self.on_kink = False
        self.radicands: dict[int, Expr] = {}
        solution = locus.solution
        self.free = tuple(map(face.domain.name, solution.free))
        self.root = next((root for root in solution.roots if root.unknown not in branches), None)
        self._coefficients: dict[int, list[Expr]] = {}
        stand_ins = dict(face.setting.lumps)
        for index in solution.inverted:
            value = self._quotient(solution.solved[index])
            stand_ins[face.domain.name(face.spare[index])] = inverse(face.ring.generators[index], value)
        stars = {name: Symbol(name + STAR) for name in face.present}
        self._order = face.ring.index | {star: face.ring.index[Symbol(name)] for name, star in stars.items()}
        self._coordinates: dict[str, Expr] = {}  # each may use those before it
        self._closed: dict[str, Expr] = {}  # each in the parameters, the root and the free coordinates
        # Functions stay as they are, so that the ring still knows them.
        self._tidy = Tidier(self._order, lambda node: node if node in face.ring.index else None)
        self.short = self._finisher(stand_ins, coordinates=stars)
        self._spell_out = self._finisher(stand_ins, self.names.parts, coordinates={})
        self._close = self._finisher(stand_ins, self.names.parts, coordinates=self._closed)
        self._write_coordinates()

    def expand(self, tree: Expr) -> Expr:
        return self.names.expand(tree)

    def full(self, tree: Expr) -> Expr:
        return self._spell_out(tree) if self.root or self.free else self._close(tree)

    def in_parameters(self, tree: Expr) -> Expr | None:
        """The tree in the parameters alone, for use at other points. None if it needs a coordinate."""
        full = self.full(tree)
        return None if self.face.varies(full) else self.face.setting.prepare(full)

    def _finisher(self, *definitions: Mapping[str, Expr], coordinates: Mapping[str, Expr]) -> Tidier:
        def value(node: Expr) -> Expr | None:
            if not isinstance(node, Symbol):
                return None
            defined = next((each[node.name] for each in definitions if node.name in each), None)
            return finish(defined) if defined else coordinates.get(node.name)

        finish = Tidier(self._order, value)
        return finish

    def state(self) -> dict[str, Formula]:
        return {
            name: Formula(self._closed.get(name, own), self.short(self._coordinates.get(name, own)))
            for name in self.face.setting.model.states
            for own in [Symbol(name) if name in self.face.present else ZERO]
        }

    def root_of(self) -> RootOf | None:
        if not self.root:
            return None
        variable = Symbol(self.face.domain.name(self.root.unknown))
        if self.root.degree:
            terms = list(enumerate(self.coefficients(self.root)))[::-1]
        else:
            terms = [(0, self.face.writer.polynomial(self.root.equation))]
        full, short = (
            add(*(multiply(finish(c), power(finish(variable), number(k))) for k, c in terms))
            for finish in (self._close, self.short)
        )
        return RootOf(full, short, variable.name, self.root.degree)

    def inline(self, tree: Expr) -> Expr:
        """The shortest way to write a quantity in the coordinates."""
        with giving_up("the shortest form of a quantity", TooLarge):
            if length(value := self.face.ring.rational(self.expand(tree))) <= _MOST_WRITTEN_TERMS:
                return shortest([self._quotient(value), self._tidy(tree)])
        return self._tidy(tree)

    def explicit(self, tree: Expr) -> Expr | None:
        with giving_up("a quantity in the parameters alone", TooLarge):
            value = self.locus.explicit(self.face.ring.rational(self.expand(tree)))
            if length(value) <= _MOST_WRITTEN_TERMS:
                return self._quotient(value)
        return None

    def plainest(self, tree: Expr) -> Expr:
        return _choose(self.explicit(tree), [self.inline(tree)])

    def value(self, tree: Expr) -> Formula:
        explicit, inline = self.explicit(tree), self.inline(tree)
        full = shortest(self.full(form) for form in (explicit, inline) if form)
        return Formula(full, self.short(_choose(explicit, [inline])))

    def condition(self, clause: Clause) -> Condition:
        def write(form: Inequality | None) -> Expr | None:
            worthwhile = form and (form.length <= _MOST_WRITTEN_TERMS or not clause.quantity)
            return self.face.writer.inequality(form) if form and worthwhile else None

        explicit, inline = write(clause.explicit), write(clause.inline)
        whole = exceeds_zero(self._tidy(clause.quantity)) if clause.quantity else None
        forms = [form for form in (inline, whole) if form]
        positive = {name for name, known in self.face.setting.constants.items() if known}
        full = shortest(map(self.full, [explicit, *forms] if explicit else forms))
        full = self._tidy.without_divisors(full, positive)
        # A condition on a mere name says less than one of modest size that can be read at once.
        terse = isinstance(clause.quantity, Symbol) or (whole and whole.names & self.names.parts.keys())
        if terse and inline and inline.size <= 2 * _PLAIN_SIZE:
            forms = [inline]
        short = _choose(explicit if self.root or self.free or self.radicands else full, forms)
        return Condition(full, self.short(short), clause.origin, clause.populations)

    def positivity(self, name: str, region: Region) -> Clause:
        """That a solved coordinate is positive."""
        written = self._coordinates[name]
        clause = self.locus.clause(Symbol(name), region, "positive", (name,))
        if written.size <= 2 * _PLAIN_SIZE:
            value = self.face.ring.rational(written)
            clause = replace(clause, inline=region.reduce(Inequality.of(value.numerator, value.denominator)))
        return clause

    def _quotient(self, value: Rational) -> Expr:
        return self.face.writer.quotient(value, self._evident_sign)

    def _evident_sign(self, factor: Poly) -> int | None:
        """The sign of the factor at all samples, if it has one. It serves only the look of a formula."""
        values = self.region.samples.evaluate(factor)
        return None if not len(values) else 1 if (values >= 0).all() else -1 if (values <= 0).all() else None

    def _write_coordinates(self) -> None:
        solution, name_of = self.locus.solution, self.face.domain.name
        roots = [root for root in solution.roots if root.unknown in self.branches]
        pending = {name_of(root.unknown): self._radical(root) for root in roots}
        unknowns = sorted(self.face.domain.unknowns & solution.solved.keys())
        known = set(self.face.present) - pending.keys() - set(map(name_of, unknowns))

        def ready(tree: Expr) -> bool:
            return self.expand(tree).names & set(self.face.present) <= known

        def settle(name: str, *trees: Expr) -> None:
            self._coordinates[name] = trees[0]
            self._closed[name] = shortest(map(self._close, trees))
            known.add(name)

        while pending or unknowns:
            if name := next((name for name, tree in pending.items() if ready(tree)), None):
                settle(name, pending.pop(name))
                continue
            index, trees = self._next_coordinate(unknowns, known)
            unknowns.remove(index)
            settle(name_of(index), *trees)

    def _next_coordinate(self, unknowns: list[int], known: set[str]) -> tuple[int, list[Expr]]:
        """The solved coordinate that is simplest to write now, and the ways to write it, the best first."""
        generators, solved = self.face.ring.generators, self.locus.solution.solved
        waiting = set(self.face.present) - known

        def ready(value: Rational) -> bool:
            used = support(value.numerator) | support(value.denominator)
            return not any(generators[k].names & waiting for k in used)

        direct = {k: solved[k] for k in unknowns if ready(solved[k])}
        written = {k: self._quotient(v) for k, v in direct.items() if length(v) <= _MOST_WRITTEN_TERMS}

        def chained(equations: Sequence[Poly]) -> list[tuple[int, Expr]]:
            return [
                (k, self._quotient(value))
                for k in unknowns
                for value, slope in self._solved_from(equations, k)
                if ready(value) and not self.locus.vanishes(Rational.of(slope))
            ]

        plain = (
            []
            if self.branches or self.root
            else [(k, t) for k, t in written.items() if t.size <= _PLAIN_SIZE]
        )
        options = plain or [*written.items(), *chained(self.face.equations)] or chained(self._pairs(unknowns))
        if not options:
            index = min(direct, key=lambda k: length(direct[k]))
            return index, [self._quotient(direct[index])]
        index, best = min(options, key=lambda option: self._awkwardness(option[1]))
        return index, [best, written.get(index, best)]

    def _awkwardness(self, tree: Expr) -> int:
        """The size of a formula, tripled if its denominator has no known sign."""
        return tree.size * (1 if self.face.domain.sign(self.face.ring.rational(tree).denominator) else 3)

    def _pairs(self, unknowns: list[int]) -> list[Poly]:
        """What two equations give once an unknown that is linear in both is taken out."""
        short = [equation for equation in self.face.equations if len(equation) <= _MOST_WRITTEN_TERMS]
        return [
            first.resultant(second, k)
            for first, second in combinations(short, 2)
            for k in unknowns
            if degree(first, k) == degree(second, k) == 1
        ]

    def _solved_from(self, equations: Sequence[Poly], index: int) -> Iterator[tuple[Rational, Poly]]:
        """A coordinate in terms of the others, and the divisor, by each equation that is linear in it."""
        for equation in () if self.free else equations:
            if degree(equation, index) == 1:
                intercept, slope = coefficients(equation, index)
                yield Rational.of(-intercept, slope), slope

    def _orientation(self, root: TriangularRoot) -> int:
        lead = coefficients(root.equation, root.unknown)[-1]
        return self._evident_sign(lead) or 1

    def coefficients(self, root: TriangularRoot) -> list[Expr]:
        """The coefficients of the root's equation from the constant term up, the long ones by name."""
        if root.unknown not in self._coefficients:
            polys = coefficients(self._orientation(root) * root.equation, root.unknown)
            letter = self.names.letter("ABCGH")
            self._coefficients[root.unknown] = [
                self.names.name(tree, f"{letter}{k}") if tree.size > _LONG_COEFFICIENT else tree
                for k, tree in enumerate(map(self.face.writer.polynomial, polys))
            ]
        return self._coefficients[root.unknown]

    def _radical(self, root: TriangularRoot) -> Expr:
        branch, writer = self.branches[root.unknown], self.face.writer
        low, *middle, high = coefficients(root.equation, root.unknown)
        lead = self.face.domain.sign(high)
        if not branch or (lead and not any(middle)):
            self.radicands[root.unknown] = value = self._quotient(Rational.of(-low, high))
            n = len(middle) + 1
            value = call("sqrt", value) if n == 2 else power(value, number(Fraction(1, n)))
            return negate(value) if branch * (lead or 0) < 0 else value
        c, b, a = self.coefficients(root)
        discriminant = self._tidy(subtract(multiply(b, b), multiply(number(4), a, c)))
        if len(root.equation) <= _MOST_WRITTEN_TERMS // 2:
            discriminant = shortest([writer.polynomial(middle[0] ** 2 - 4 * low * high), discriminant])
        self.radicands[root.unknown] = discriminant
        turn = self._orientation(root)
        minus_b = negate(b) if isinstance(b, Symbol) else writer.polynomial(-turn * middle[0])
        top = add(minus_b, multiply(number(branch * turn), call("sqrt", discriminant)))
        return divide(top, multiply(number(2), a))


def _choose(explicit: Expr | None, others: list[Expr]) -> Expr:
    if explicit and explicit.size <= _PLAIN_SIZE:
        return explicit
    return shortest([explicit, *others] if explicit else others)
