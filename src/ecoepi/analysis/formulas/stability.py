"""When a point is stable, block by block of its Jacobian."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, product

from ecoepi.algebra.polynomials.determinants import characteristic
from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.analysis.formulas.clauses import Clause, prune
from ecoepi.analysis.formulas.naming import JACOBIAN_LETTERS
from ecoepi.analysis.formulas.point import SymbolicPoint
from ecoepi.analysis.formulas.result import ConditionOrigin, JacobianBlock, Matrix, SymbolicVerdict
from ecoepi.dynamics.kinds import kind_of
from ecoepi.dynamics.linearisation import Jacobian
from ecoepi.dynamics.protocol import Criterion
from ecoepi.model.arithmetic import Undefined, divide, negate, number, subtract
from ecoepi.model.budget import TooLarge
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.trace import gave_up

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


def stability(point: SymbolicPoint) -> SymbolicStability:
    """The conditions under which the point is stable, with its Jacobian and the blocks of that."""
    if point.face.jacobian is None or point.on_kink:
        return SymbolicStability("unknown")
    try:
        jacobian = [[_entry(point, entry) for entry in row] for row in point.face.jacobian]
        for i, row in enumerate(jacobian):
            row[i] = _diagonal(point, i, row[i])
    except (Undefined, TooLarge) as error:
        gave_up("the Jacobian in symbols", error)
        return SymbolicStability("unknown")
    model = point.face.setting.model
    reduced = _at_fixed_totals(point, Jacobian(model, model.states, jacobian))
    blocks, tests = [], []
    named: dict[Expr, Expr] = {}
    letter = point.names.letter(JACOBIAN_LETTERS)
    for matrix in reduced.blocks():
        if len(matrix) > 2:
            places = [reduced.populations.index(name) + 1 for name in matrix.populations]
            for (i, j), entry in zip(product(places, places), chain(*matrix.rows), strict=True):
                if entry.size > _LONG_ENTRY and entry not in named:
                    named[entry] = point.names.name(entry, f"{letter}{i}{'0' * (len(reduced) > 9)}{j}")
            matrix = matrix.map(lambda entry: named.get(entry, entry))
        block, test = _block(point, matrix)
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


def _verdict(
    point: SymbolicPoint, tests: Sequence[Criterion[Clause] | None]
) -> tuple[SymbolicVerdict, Sequence[Clause]]:
    """Joins the criteria of the blocks. None stands for a block whose criterion is not known."""
    clauses = prune([clause for test in tests if test for clause in test.clauses], point.region)
    if clauses is None:
        return "never", ()
    neutral = any(test.neutral for test in tests if test)
    # Along a continuum an eigenvalue is zero, though the algebra was too large to show it.
    if not all(tests) or (point.free and not neutral):
        return "unknown", ()
    return "nonhyperbolic" if neutral else "conditional" if clauses else "always", clauses


def _entry(point: SymbolicPoint, entry: Expr) -> Expr:
    """An entry of the Jacobian at the point, in short. Raises `Undefined` where its divisor is zero."""
    point.region.budget.check()
    value = point.face.ring.rational(entry)
    if point.locus.vanishes(Rational.of(value.denominator)):
        raise Undefined
    return ZERO if point.locus.vanishes(value) else point.inline(entry)


def _diagonal(point: SymbolicPoint, i: int, entry: Expr) -> Expr:
    """A diagonal entry, less the per-capita rate (which is zero here) if that makes it plainer."""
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


def _at_fixed_totals(point: SymbolicPoint, jacobian: Jacobian) -> Jacobian:
    """Each conserved total removes a population: a present one if it can, to keep the invasion blocks."""
    states = jacobian.populations
    laws = [list(law) for law in point.face.setting.weights]
    reduced = jacobian
    while laws:
        law = laws.pop()
        k = max((j for j, w in enumerate(law) if w), key=lambda j: (states[j] in point.face.present, j))
        shares = [weight / law[k] for weight in law]
        laws = [[w - other[k] * share for w, share in zip(other, shares, strict=True)] for other in laws]
        reduced = reduced.at_fixed_totals({states[k]: dict(zip(states, map(number, shares), strict=True))})
    return jacobian if reduced is jacobian else reduced.map(lambda entry: _entry(point, entry))


def _block(point: SymbolicPoint, matrix: Jacobian) -> tuple[JacobianBlock, Criterion[Clause] | None]:
    """A diagonal block as the result shows it, and when it is stable: None if that is too long to state."""
    populations = matrix.populations
    invading = not set(populations) & set(point.face.present)
    origin: ConditionOrigin = "invasion" if invading else "routh-hurwitz"

    def positive(quantity: Expr) -> Clause:
        point.region.budget.check()
        if point.full(quantity).size > _LARGEST_CONDITION:
            raise TooLarge
        return point.locus.clause(quantity, point.region, origin, populations, point.expand(quantity))

    def shown(coefficient: Expr) -> Expr:
        named = isinstance(coefficient, Symbol) and coefficient.name in point.names.parts
        return point.short(coefficient if named else point.plainest(coefficient))

    block = JacobianBlock(populations, invading, point.value(matrix[0][0]) if len(matrix) == 1 else None)
    try:
        coefficients = [negate(matrix[0][0])] if block.eigenvalue else _coefficients(point, matrix)
        test = kind_of(matrix.model).criterion(matrix, coefficients, positive)
    except TooLarge as error:
        gave_up("the stability conditions of a block", error)
        return block, None
    return block if block.eigenvalue else replace(block, coefficients=tuple(map(shown, coefficients))), test


def _coefficients(point: SymbolicPoint, matrix: Jacobian) -> list[Expr]:
    """a1 ... an of the characteristic polynomial, the long ones by name."""
    letter = point.names.letter("abcgh")
    found = []
    for k, tree in enumerate(characteristic(matrix.rows), start=1):
        point.region.budget.check()
        if point.expand(tree).size > _LARGEST_CONDITION:
            raise TooLarge
        tree = point.inline(tree)
        long = tree.size > _LONG_COEFFICIENT * (1 if len(matrix) > 2 else 3)
        found.append(point.names.name(tree, f"{letter}{k}") if long else tree)
    return found
