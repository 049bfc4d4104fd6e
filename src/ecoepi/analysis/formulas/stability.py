"""When a point is stable, block by block of its Jacobian."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ecoepi.algebra.polynomials.determinants import characteristic, hurwitz, leading_minors, negated
from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.analysis.formulas.clauses import Clause, prune
from ecoepi.analysis.formulas.naming import JACOBIAN_LETTERS
from ecoepi.analysis.formulas.point import SymbolicPoint
from ecoepi.analysis.formulas.result import ConditionOrigin, JacobianBlock, Matrix, SymbolicVerdict
from ecoepi.model.arithmetic import Undefined, divide, multiply, negate, number, power, subtract
from ecoepi.model.budget import TooLarge
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.structure import irreducible_blocks

_LONG_ENTRY = 10
_LONG_COEFFICIENT = 12
# A condition that is larger than this when written out in full is not stated.
_LARGEST_CONDITION = 500_000


@dataclass(frozen=True)
class SymbolicStability:
    verdict: SymbolicVerdict
    clauses: Sequence[Clause] = ()  # for "conditional" those of stability, for "nonhyperbolic" of neutrality
    blocks: tuple[JacobianBlock, ...] = ()
    jacobian: Matrix | None = None
    resident: SymbolicStability | None = None  # at a disease-free point, while the disease is absent


@dataclass(frozen=True)
class _Test:
    """The largest real part is negative (zero, if `neutral`) where all hold, and positive elsewhere."""

    clauses: Sequence[Clause]
    neutral: bool = False


def stability(point: SymbolicPoint) -> SymbolicStability:
    if point.face.jacobian is None or point.on_kink:
        return SymbolicStability("unknown")
    try:
        jacobian = [[_entry(point, entry) for entry in row] for row in point.face.jacobian]
        for i, row in enumerate(jacobian):
            row[i] = _diagonal(point, i, row[i])
    except (Undefined, TooLarge):
        return SymbolicStability("unknown")
    states, matrix = _at_fixed_totals(point, jacobian)
    blocks, tests = [], []
    named: dict[Expr, Expr] = {}
    letter = point.names.letter(JACOBIAN_LETTERS)
    for indices in irreducible_blocks([[entry != ZERO for entry in row] for row in matrix]):
        for i, j in ((i, j) for i in indices for j in indices if len(indices) > 2):
            if (entry := matrix[i][j]).size > _LONG_ENTRY and entry not in named:
                named[entry] = point.names.name(entry, f"{letter}{i + 1}{'0' * (len(states) > 9)}{j + 1}")
        entries = [
            [named.get(matrix[i][j], matrix[i][j]) if len(indices) > 2 else matrix[i][j] for j in indices]
            for i in indices
        ]
        block, test = _block(point, tuple(states[i] for i in indices), entries)
        blocks.append(block)
        tests.append(test)
    shown = tuple(tuple(point.short(named.get(e) or point.plainest(e)) for e in row) for row in jacobian)
    resident = None
    if point.face.F and (split := point.face.setting.next_generation):
        infected = set(split.infected)
        own = [
            test for block, test in zip(blocks, tests, strict=True) if infected.isdisjoint(block.populations)
        ]
        resident = SymbolicStability(*_verdict(point, own))
    return SymbolicStability(*_verdict(point, tests), tuple(blocks), shown, resident)


def _verdict(point: SymbolicPoint, tests: Sequence[_Test | None]) -> tuple[SymbolicVerdict, Sequence[Clause]]:
    clauses = prune([clause for test in tests if test for clause in test.clauses], point.region)
    if clauses is None:
        return "never", ()
    neutral = any(test.neutral for test in tests if test)
    # Along a continuum an eigenvalue is zero, though the algebra was too large to show it.
    if not all(tests) or (point.free and not neutral):
        return "unknown", ()
    return "nonhyperbolic" if neutral else "conditional" if clauses else "always", clauses


def _entry(point: SymbolicPoint, entry: Expr) -> Expr:
    point.region.budget.check()
    value = point.face.ring.rational(entry)
    if point.locus.vanishes(Rational.of(value.denominator)):
        raise Undefined
    return ZERO if point.locus.vanishes(value) else point.inline(entry)


def _diagonal(point: SymbolicPoint, i: int, entry: Expr) -> Expr:
    """Less the rate over the population, which is zero here, if that shows its sign or shortens it."""
    face, name = point.face, point.face.setting.model.states[i]

    def obscurity(tree: Expr) -> tuple[bool, int]:
        numerator = face.ring.rational(tree).numerator
        return not face.domain.sign(numerator), len(numerator)

    if face.ring.index.get(Symbol(name)) not in face.domain.positive or not obscurity(entry)[0]:
        return entry
    other = subtract(entry, divide(face.rates[i], Symbol(name)))
    if entry == ZERO or obscurity(other) >= obscurity(entry):
        return entry
    return point.inline(face.writer.termwise(other))


def _at_fixed_totals(point: SymbolicPoint, jacobian: list[list[Expr]]) -> tuple[list[str], list[list[Expr]]]:
    """Each conservation law removes a population: a present one if it can, to keep the invasion blocks."""
    states = point.face.setting.model.states
    laws = [list(law) for law in point.face.setting.weights]
    kept = list(range(len(states)))
    matrix = jacobian
    while laws:
        law = laws.pop()
        k = max((j for j in kept if law[j]), key=lambda j: (states[j] in point.face.present, j))
        shares: list[Fraction] = [weight / law[k] for weight in law]
        laws = [[w - other[k] * share for w, share in zip(other, shares, strict=True)] for other in laws]
        matrix = [
            [
                subtract(entry, multiply(number(share), row[k]))
                for entry, share in zip(row, shares, strict=True)
            ]
            for row in matrix
        ]
        kept.remove(k)
    if matrix is not jacobian:
        matrix = [[_entry(point, matrix[i][j]) for j in kept] for i in kept]
    return [states[i] for i in kept], matrix


def _block(
    point: SymbolicPoint, populations: tuple[str, ...], matrix: list[list[Expr]]
) -> tuple[JacobianBlock, _Test | None]:
    invading = not set(populations) & set(point.face.present)
    origin: ConditionOrigin = "invasion" if invading else "routh-hurwitz"
    criteria = _Criteria(point, origin, populations)
    block = JacobianBlock(populations, invading, point.value(matrix[0][0]) if len(matrix) == 1 else None)
    try:
        coefficients = [negate(matrix[0][0])] if block.eigenvalue else _coefficients(point, matrix)
        test = (
            criteria.cooperative(matrix)
            if criteria.is_cooperative(matrix)
            else criteria.hurwitz(coefficients)
        )
    except TooLarge:
        return block, None
    if not block.eigenvalue:
        block = replace(block, coefficients=tuple(point.short(criteria.shown(a)) for a in coefficients))
    return block, test


def _coefficients(point: SymbolicPoint, matrix: list[list[Expr]]) -> list[Expr]:
    letter = point.names.letter("abcgh")
    found = []
    for k, tree in enumerate(characteristic(matrix), start=1):
        point.region.budget.check()
        if point.expand(tree).size > _LARGEST_CONDITION:
            raise TooLarge
        tree = point.inline(tree)
        long = tree.size > _LONG_COEFFICIENT * (1 if len(matrix) > 2 else 3)
        found.append(point.names.name(tree, f"{letter}{k}") if long else tree)
    return found


@dataclass(frozen=True)
class _Criteria:
    point: SymbolicPoint
    origin: ConditionOrigin
    populations: tuple[str, ...]

    def positive(self, quantity: Expr) -> Clause:
        point = self.point
        point.region.budget.check()
        if point.full(quantity).size > _LARGEST_CONDITION:
            raise TooLarge
        return point.locus.clause(
            quantity, point.region, self.origin, self.populations, point.expand(quantity)
        )

    def shown(self, coefficient: Expr) -> Expr:
        named = isinstance(coefficient, Symbol) and coefficient.name in self.point.names.parts
        return coefficient if named else self.point.plainest(coefficient)

    def is_cooperative(self, matrix: list[list[Expr]]) -> bool:
        apart = [
            entry for i, row in enumerate(matrix) for j, entry in enumerate(row) if i != j and entry != ZERO
        ]
        return all(self.positive(entry).truth for entry in apart)

    def cooperative(self, matrix: list[list[Expr]]) -> _Test:
        """With no negative entry off its diagonal, J is stable just where -J is an M-matrix."""
        *first, last = map(self.positive, leading_minors(negated(matrix)))
        return _Test(first, neutral=True) if last.vanishes else _Test([*first, last])

    def hurwitz(self, coefficients: list[Expr]) -> _Test:
        """The Liénard-Chipart form of the Routh-Hurwitz conditions."""
        n = len(coefficients)
        if not n:
            return _Test(())
        if (last := self.positive(coefficients[-1])).vanishes:
            return replace(self.hurwitz(coefficients[:-1]), neutral=True)
        odd = [self.positive(a) for a in coefficients[:-1:2]]
        determinants = hurwitz(coefficients)
        higher = [self.positive(determinants[k - 1]) for k in range(n - 1, 1, -2)]
        if n == 1 or not (higher or odd)[0].vanishes:
            return _Test([*odd, last, *reversed(higher)])
        # H(n-1) = 0, so two eigenvalues are opposite. The lower tests make them imaginary (Liu 1994).
        lower = [self.positive(determinant) for determinant in determinants[: n - 2]]
        if not any(clause.vanishes for clause in lower):
            return _Test([*lower, last], neutral=True)
        if odd[0].vanishes and (n % 2 or not all(clause.vanishes for clause in odd)):
            return _Test(odd[:1])
        if n == 4 and odd[0].vanishes:
            _, a2, _, a4 = coefficients
            apart = self.positive(subtract(power(a2, number(2)), multiply(number(4), a4)))
            return _Test([self.positive(a2), last, *([] if apart.vanishes else [apart])], neutral=True)
        raise TooLarge
