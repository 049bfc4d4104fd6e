"""R0 in symbols: the spectral radius of the next-generation matrix at a disease-free point."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ecoepi.algebra.polynomials.determinants import characteristic, leading_minors, minors
from ecoepi.algebra.polynomials.term_signs import ANY, POSITIVE, Signs
from ecoepi.algebra.solving.cases import Case, cases
from ecoepi.algebra.writing import shortest
from ecoepi.analysis.formulas.clauses import Clause, prune
from ecoepi.analysis.formulas.point import SymbolicPoint
from ecoepi.analysis.formulas.result import NEVER, Formula, Matrix, SymbolicR0
from ecoepi.analysis.one_sided import TIE_WORK, as_switches, has_switch
from ecoepi.model.arithmetic import Undefined, add, call, divide, multiply, negate, number, power, subtract
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.expr import ONE, ZERO, Expr, Symbol
from ecoepi.model.structure import irreducible_blocks
from ecoepi.model.trace import gave_up, giving_up


@dataclass(frozen=True)
class Threshold:
    number: SymbolicR0
    margin: Expr | None = None  # a rational function that is positive just where R0 < 1


def threshold(point: SymbolicPoint, finish: Callable[[Expr], Expr] | None = None) -> Threshold | None:
    """R0 at the point, if that is disease-free. `finish` writes F and V, by default in short form."""
    if point.face.F is None or point.face.V is None:
        return None
    F, V = ([[point.inline(entry) for entry in row] for row in m] for m in (point.face.F, point.face.V))

    def shown(matrix: list[list[Expr]]) -> Matrix:
        return tuple(tuple((finish or point.short)(point.plainest(entry)) for entry in row) for row in matrix)

    try:
        clauses = _validity(point, F, V) if _is_alike_on_all_sides(point) else None
    except (Undefined, TooLarge) as error:
        gave_up("R0 in symbols", error)
        return None
    if clauses is None:
        return Threshold(SymbolicR0(None, shown(F), shown(V), valid=(NEVER,)))
    found = SymbolicR0(None, shown(F), shown(V), valid=tuple(map(point.condition, clauses)))
    radii = None
    with giving_up("a closed form for R0", TooLarge):
        radii = _radii(point, F, V)
    if radii is not None:
        values = [radius for radius, _ in radii] or [Formula(ZERO, ZERO)]
        value = _combine(lambda *parts: call("max", *parts), *values) if len(values) > 1 else values[0]
        return Threshold(replace(found, value=value), radii[0][1] if len(radii) == 1 else None)
    z = Symbol(point.names.letter("zwu"))
    pencil = [
        [subtract(multiply(z, v), f) for f, v in zip(*rows, strict=True)] for rows in zip(F, V, strict=True)
    ]
    with giving_up("the polynomial for R0", TooLarge):
        tree = leading_minors(pencil)[-1]
        found = replace(found, polynomial=Formula(point.full(tree), point.short(tree)), variable=z.name)
    return Threshold(found)


def _is_alike_on_all_sides(point: SymbolicPoint) -> bool:
    """Whether F, V and the rates themselves are the same on each branch that meets at the point."""
    face, split = point.face, point.face.setting.next_generation
    assert split

    def vanishes(tree: Expr) -> bool:
        there = face.restrict(tree)
        return face.holds(there) and point.locus.vanishes(face.ring.rational(there))

    def signs_nearby(difference: Expr) -> Signs:
        if vanishes(difference):
            return ANY
        guards = (guard for guard in face.guards if guard.quantity == face.restrict(difference))
        # A switch that is not tied makes no second form, whichever way it is set.
        return next((guard.signs - {0} for guard in guards), POSITIVE)

    rates = (split.one_sided(split.rates[name]) for name in split.involved)
    for tree in filter(has_switch, (*rates, *(entry for row in (*split.F, *split.V) for entry in row))):
        try:
            whole = Case((as_switches(face.setting.prepare(tree)),))
            forms = [case.exprs[0] for case in cases(whole, signs_nearby, Budget(TIE_WORK))]
        except OutOfBudget:
            raise TooLarge from None
        if not all(form is forms[0] or vanishes(subtract(form, forms[0])) for form in forms):
            return False
    return True


def _validity(point: SymbolicPoint, F: list[list[Expr]], V: list[list[Expr]]) -> list[Clause] | None:
    """That F is non-negative and V an M-matrix, which the theorem needs. None where that is never so."""
    face, region = point.face, point.region
    if not all(point.locus.vanishes(face.ring.rational(leak)) for leak in face.leaks):
        return None
    clause = point.locus.clause
    signs = [clause(entry, region, "infections") for row in F for entry in row]
    signs += [
        clause(negate(entry), region, "transfers")
        for i, row in enumerate(V)
        for entry in row[:i] + row[i + 1 :]
    ]
    blocks = irreducible_blocks([[entry != ZERO for entry in row] for row in V])
    determinants = [
        clause(minor, region, "transfers")
        for block in blocks
        for minor in leading_minors([[V[i][j] for j in block] for i in block])
    ]
    return prune([*(sign for sign in signs if not sign.vanishes), *determinants], region)


def _combine(build: Callable[..., Expr], *parts: Formula) -> Formula:
    return Formula(build(*(part.full for part in parts)), build(*(part.short for part in parts)))


def _radii(
    point: SymbolicPoint, F: list[list[Expr]], V: list[list[Expr]]
) -> list[tuple[Formula, Expr | None]]:
    """The radius and the margin of each irreducible block of F V^-1 that is not zero."""
    ring, minor, every = point.face.ring, minors(V), tuple(range(len(V)))

    def vanishes(tree: Expr) -> bool:
        return point.locus.vanishes(ring.rational(tree))

    def cofactor(i: int, j: int) -> Expr:
        return multiply(
            number((-1) ** (i + j)), minor(every[:i] + every[i + 1 :], every[:j] + every[j + 1 :])
        )

    def entry(i: int, j: int) -> Expr:
        routes = [divide(multiply(F[i][k], cofactor(j, k)), determinant) for k in every]
        whole = add(*(point.inline(route) for route in routes))
        return ZERO if vanishes(whole) else point.inline(whole)

    determinant = minor(every, every)
    K = [[entry(i, j) for j in every] for i in every]
    found = []
    for block in irreducible_blocks([[each != ZERO for each in row] for row in K]):
        matrix = [[K[i][j] for j in block] for i in block]
        coefficients = [ZERO if vanishes(a) else a for a in characteristic(matrix)]
        while coefficients and coefficients[-1] == ZERO:
            coefficients.pop()
        if coefficients and (radius := _radius(point, matrix, coefficients)) not in found:
            found.append(radius)
    return found


def _radius(point: SymbolicPoint, K: list[list[Expr]], a: Sequence[Expr]) -> tuple[Formula, Expr | None]:
    """The largest root of z^n + a1 z^(n-1) + ... + an, whose roots are K's non-zero eigenvalues."""
    n, two = len(a), number(2)
    if all(coefficient == ZERO for coefficient in a[:-1]):
        cycle = point.value(negate(a[-1]))
        root = _combine(lambda c: call("sqrt", c) if n == 2 else power(c, number(Fraction(1, n))), cycle)
        return root, add(ONE, a[-1])
    if n > 2:
        raise TooLarge

    def larger_root(trace: Expr, gap: Expr, coupling: Expr) -> Expr:
        discriminant = add(power(shortest([gap, negate(gap)]), two), multiply(number(4), coupling))
        return divide(add(trace, call("sqrt", discriminant)), two)

    trace = negate(a[0])
    gap, coupling = (
        (subtract(K[0][0], K[1][1]), multiply(K[0][1], K[1][0])) if len(K) == 2 else (trace, negate(a[1]))
    )
    return _combine(larger_root, *map(point.value, (trace, gap, coupling))), None
