"""One entry's coordinates, and the writing of any quantity or condition at it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ecoepi.algebra.bounded import TooLarge, length
from ecoepi.algebra.rational import Poly, Rational, coefficients, degree, support
from ecoepi.algebra.region import Inequality, Region
from ecoepi.algebra.triangular import Root, inverse
from ecoepi.algebra.writing import exceeds_zero, shortest, tidy
from ecoepi.analysis.formulas.clauses import Clause
from ecoepi.analysis.formulas.locus import Locus
from ecoepi.analysis.formulas.naming import Names
from ecoepi.analysis.formulas.result import STAR, Condition, Formula, RootOf
from ecoepi.model.arithmetic import add, call, divide, multiply, negate, number, power, substitute, subtract
from ecoepi.model.expr import ZERO, Expr, Symbol

# A form in the parameters alone is preferred up to this size, though one in the coordinates be shorter.
_PLAIN_SIZE = 30
# No polynomial with more terms is written out where there is another way to state the same.
_MOST_WRITTEN_TERMS = 60
_LONG_COEFFICIENT = 12


class Point:
    """Trees here are in the populations' own names and the names of parts. `short` and `full` finish them."""

    def __init__(self, locus: Locus, branches: Mapping[int, int]) -> None:
        self.locus, self.branches = locus, branches
        self.face = face = locus.face
        self.region = locus.existing(locus.on_branches(locus.levels[-1], branches))
        self.names = Names(face.setting.taken)
        self.on_kink = False
        self.radicands: dict[int, Expr] = {}
        solution = locus.solution
        self.free = tuple(map(face.domain.name, solution.free))
        self.root = next((root for root in solution.roots if root.unknown not in branches), None)
        self._stand_ins: dict[str, Expr] = {}
        for index in solution.inverted:
            value = inverse(face.ring.generators[index], self._quotient(solution.solved[index]))
            self._stand_ins[face.domain.name(face.spare[index])] = substitute(value, self._stand_ins)
        self._stars = {name: Symbol(name + STAR) for name in face.present}
        self._coordinates: dict[str, Expr] = {}  # each may use those before it
        self._closed: dict[str, Expr] = {}  # each in the parameters, the root and the free coordinates
        self._write_coordinates()

    def expand(self, tree: Expr) -> Expr:
        return self.names.expand(tree)

    def short(self, tree: Expr) -> Expr:
        return substitute(self._tidy(substitute(tree, self._stand_ins)), self._stars)

    def full(self, tree: Expr) -> Expr:
        if self.root or self.free:
            return self._tidy(substitute(self.expand(tree), self._stand_ins))
        return self._close(tree)

    def in_parameters(self, tree: Expr) -> Expr | None:
        """For use at other points."""
        full = self.full(tree)
        return None if self.face.varies(full) else full

    def _close(self, tree: Expr) -> Expr:
        return self._tidy(substitute(substitute(self.expand(tree), self._stand_ins), self._closed))

    def _tidy(self, tree: Expr) -> Expr:
        return tidy(tree, self.face.ring.index)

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
            terms = list(enumerate(self._coefficients(self.root)))[::-1]
        else:
            terms = [(0, self.face.writer.polynomial(self.root.equation))]
        full, short = (
            add(*(multiply(finish(c), power(finish(variable), number(k))) for k, c in terms))
            for finish in (self._close, self.short)
        )
        return RootOf(full, short, variable.name, self.root.degree)

    def inline(self, tree: Expr) -> Expr:
        """The shortest way to write a quantity in the coordinates."""
        with suppress(TooLarge):
            if length(value := self.face.ring.rational(self.expand(tree))) <= _MOST_WRITTEN_TERMS:
                return shortest([self._quotient(value), self._tidy(tree)])
        return self._tidy(tree)

    def explicit(self, tree: Expr) -> Expr | None:
        with suppress(TooLarge):
            value = self.locus.explicit(self.face.ring.rational(self.expand(tree)))
            if length(value) <= _MOST_WRITTEN_TERMS:
                return self._quotient(value)
        return None

    def plainest(self, tree: Expr) -> Expr:
        return _choose(self.explicit(tree), [self.inline(tree)])

    def value(self, tree: Expr) -> Formula:
        forms = [form for form in (self.explicit(tree), self.inline(tree)) if form]
        return Formula(shortest(map(self.full, forms)), self.short(self.plainest(tree)))

    def condition(self, clause: Clause) -> Condition:
        def write(form: Inequality | None) -> Expr | None:
            worthwhile = form and (form.length <= _MOST_WRITTEN_TERMS or not clause.quantity)
            return self.face.writer.inequality(form) if form and worthwhile else None

        explicit, inline = write(clause.explicit), write(clause.inline)
        whole = exceeds_zero(self._tidy(clause.quantity)) if clause.quantity else None
        forms = [form for form in (inline, whole) if form]
        full = shortest(map(self.full, [explicit, *forms] if explicit else forms))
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
        """Only the look of a formula depends on this, so samples will do."""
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
        chained = [(k, self._quotient(v)) for k in unknowns for v in self._from_rates(k) if ready(v)]
        options = [*((k, tree) for k, tree in written.items() if tree.size <= _PLAIN_SIZE)] or [
            *written.items(),
            *chained,
        ]
        if not options:
            index = min(direct, key=lambda k: length(direct[k]))
            return index, [self._quotient(direct[index])]
        index, best = min(options, key=lambda option: option[1].size)
        return index, [best, written.get(index, best)]

    def _from_rates(self, index: int) -> Iterator[Rational]:
        """A coordinate in terms of the others, by each equation that is linear in it."""
        for equation in () if self.free else self.face.equations:
            if degree(equation, index) == 1:
                intercept, slope = coefficients(equation, index)
                if not self.locus.vanishes(Rational.of(slope)):
                    yield Rational.of(-intercept, slope)

    def _orientation(self, root: Root) -> int:
        lead = coefficients(root.equation, root.unknown)[-1]
        return self._evident_sign(lead) or 1

    def _coefficients(self, root: Root) -> list[Expr]:
        """From the constant term up, the long ones by name."""
        polys = coefficients(self._orientation(root) * root.equation, root.unknown)
        trees = [self.face.writer.polynomial(poly) for poly in polys]
        letter = self.names.letter("ABCGH")
        return [
            self.names.name(tree, f"{letter}{k}") if tree.size > _LONG_COEFFICIENT else tree
            for k, tree in enumerate(trees)
        ]

    def _radical(self, root: Root) -> Expr:
        branch, writer = self.branches[root.unknown], self.face.writer
        low, *middle, high = coefficients(root.equation, root.unknown)
        lead = self.face.domain.sign(high)
        if not branch or (lead and not any(middle)):
            self.radicands[root.unknown] = value = self._quotient(Rational.of(-low, high))
            n = len(middle) + 1
            value = call("sqrt", value) if n == 2 else power(value, number(Fraction(1, n)))
            return negate(value) if branch * (lead or 0) < 0 else value
        c, b, a = self._coefficients(root)
        discriminant = self._tidy(subtract(multiply(b, b), multiply(number(4), a, c)))
        if len(root.equation) <= _MOST_WRITTEN_TERMS // 4:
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
