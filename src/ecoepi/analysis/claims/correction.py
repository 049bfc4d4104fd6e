"""What follows from the equations in place of a refuted claim."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

from ecoepi.algebra.bounded import BoundedRing
from ecoepi.algebra.rational import atoms
from ecoepi.algebra.writing import Tidier, Writer, shortest
from ecoepi.analysis.claims.question import Question
from ecoepi.analysis.claims.result import Correction
from ecoepi.analysis.claims.site import Site, polynomial
from ecoepi.analysis.claims.slips import multiple, slip
from ecoepi.analysis.equilibria.search import equilibria
from ecoepi.analysis.formulas.result import STAR, Block, Formulas, SymbolicEquilibrium
from ecoepi.model import claims
from ecoepi.model.arithmetic import (
    add,
    call,
    compare,
    divide,
    join,
    multiply,
    negate,
    number,
    power,
    substitute,
    subtract,
)
from ecoepi.model.budget import Budget
from ecoepi.model.expr import ONE, ZERO, Expr, Symbol
from ecoepi.model.model import NamedPoint


def attractors(question: Question, budget: Budget) -> Correction | None:
    """For a claim at given values: what is stable there."""
    if not budget.remaining:
        return None
    found = equilibria(question.model, time_limit=max(budget.remaining, 0.01))
    stable = tuple(point for point in found.equilibria if point.stability == "stable")
    return Correction("attractors", attractors=stable) if stable else None


def correction(question: Question, derived: Formulas, budget: Budget) -> Correction | None:
    assertion, subject, states = question.assertion, question.subject, derived.model.states
    if isinstance(assertion, claims.ReproductionNumber) and question.R0:
        return _with_slip(question, Correction("formula", (question.R0,)), (), budget)
    if isinstance(assertion, claims.JacobianEntry) and not subject and derived.jacobian:
        entry = derived.jacobian[states.index(assertion.row)][states.index(assertion.column)]
        return _with_slip(question, Correction("formula", (entry,)), (), budget)
    if not subject:
        return None
    entries = [entry for entry in derived.equilibria if entry.name == subject.name]
    entries = entries or [
        entry for entry in derived.equilibria if frozenset(entry.present) == subject.present
    ]
    if not entries:
        return None
    match assertion:
        case claims.PointProperty(_, "exists"):
            return _conditions(
                "exists", (join("and", *(_read(e, c.short) for c in e.exists)) for e in entries), entries
            )
        case claims.PointProperty() if all(entry.stable is not None for entry in entries):
            if all(entry.verdict == "never" for entry in entries):
                return Correction("never")
            if all(entry.verdict != "nonhyperbolic" for entry in entries):
                return _conditions(
                    "stable",
                    (join("and", *(_read(e, c.short) for c in e.stable or ())) for e in entries),
                    entries,
                )
            return None
        case claims.Coordinate(_, population):
            written = [
                _read(entry, entry.state[population].short) if entry.root_of else entry.state[population].full
                for entry in entries
            ]
            found = Correction("formula", tuple(written))
        case claims.JacobianEntry(_, row, column) if all(entry.jacobian for entry in entries):
            i, j = map(states.index, (row, column))
            found = Correction("formula", tuple(_read(e, e.jacobian[i][j]) for e in entries if e.jacobian))
        case claims.Eigenvalue() if all(
            _is_written(e) and all(len(b.populations) < 3 for b in e.blocks) for e in entries
        ):
            found = Correction(
                "eigenvalues", tuple(_read(e, z) for e in entries for b in e.blocks for z in _eigenvalues(b))
            )
        case claims.Eigenvalue() | claims.CharacteristicPolynomial() if all(map(_is_written, entries)):
            z = Symbol(
                getattr(assertion, "variable", "")
                or next(n for n in ("lambda", "z", "zz") if n not in question.signs and n not in states)
            )
            found = Correction(
                "polynomial", tuple(_read(e, multiply(*(_factor(b, z) for b in e.blocks))) for e in entries)
            )
        case _:
            return None
    if found.kind == "polynomial" and len(entries) == 1:
        found = replace(found, statements=(shortest([*found.statements, _unsolved(question, subject, z)]),))
    return _with_slip(question, replace(found, where=_needed(found.statements, entries)), entries, budget)


def _conditions(
    kind: Literal["exists", "stable"], each: Iterable[Expr], entries: Sequence[SymbolicEquilibrium]
) -> Correction:
    statements = tuple(each)
    return Correction(kind, statements, _needed(statements, entries))


def _is_written(entry: SymbolicEquilibrium) -> bool:
    return bool(entry.blocks) and all(block.eigenvalue or block.coefficients for block in entry.blocks)


def _read(entry: SymbolicEquilibrium, short: Expr) -> Expr:
    """Without the names of parts."""
    for part in reversed(entry.parts):
        short = substitute(short, {part.name: part.value})
    return short


def _needed(statements: Sequence[Expr], entries: Sequence[SymbolicEquilibrium]) -> tuple[Expr, ...]:
    """The equations for the starred coordinates that the statements use, where those are of one entry."""
    entry, found = entries[0], {}
    pending = sorted({name for tree in statements for name in tree.names}) if len(entries) == 1 else []
    for star in pending:
        name = star.removesuffix(STAR)
        if name == star or star in found or name in entry.free:
            continue
        root = entry.root_of
        sides = (
            (root.short, ZERO) if root and root.variable == name else (Symbol(star), entry.state[name].short)
        )
        found[star] = compare(_read(entry, sides[0]), "=", _read(entry, sides[1]))
        pending += sorted(found[star].names)
    return tuple(found.values())


def _factor(block: Block, z: Expr) -> Expr:
    if block.eigenvalue:
        return subtract(z, block.eigenvalue.short)
    n = len(block.coefficients)
    return add(*(multiply(a, power(z, number(n - k))) for k, a in enumerate((ONE, *block.coefficients))))


def _eigenvalues(block: Block) -> list[Expr]:
    if block.eigenvalue:
        return [block.eigenvalue.short]
    a1, a2 = block.coefficients
    middle = divide(negate(a1), number(2))
    root = call("sqrt", _factored(subtract(power(middle, number(2)), a2)))
    return [add(_factored(middle), term) for term in (root, negate(root))]


def _factored(tree: Expr) -> Expr:
    ring = BoundedRing(atoms([tree]))
    return Writer(ring, ()).quotient(ring.rational(tree))


def _unsolved(question: Question, subject: NamedPoint, z: Expr) -> Expr:
    """The characteristic polynomial in all the point's coordinates, which can be the shorter form."""
    model = question.model
    stars = {f"{subject.name}.{x}": Symbol(x + STAR) for x in model.states}
    order = [*(Symbol(p.name) for p in model.parameters), *stars.values(), z]
    tidy = Tidier({symbol: k for k, symbol in enumerate(order)}, lambda _: None)
    return tidy(substitute(polynomial(Site(question, subject).jacobian, z), stars))


def _with_slip(
    question: Question, found: Correction, entries: Sequence[SymbolicEquilibrium], budget: Budget
) -> Correction:
    values: dict[str, Expr] = {}
    for entry in entries[:1]:
        values = {
            key: f.full
            for x, f in entry.state.items()
            for key in (x + STAR, f"{getattr(question.subject, 'name', '')}.{x}")
        }
    truths = found.statements
    if isinstance(question.assertion, claims.Eigenvalue) and found.kind == "polynomial":
        truths = tuple(_read(e, b.eigenvalue.short) for e in entries for b in e.blocks if b.eigenvalue)
    elif found.kind == "polynomial":
        truths += tuple(map(negate, truths))
    names = [p.name for p in question.model.parameters]
    if len(entries) > 1 or question.claim.iff:
        return found
    near = slip(question.stated, truths, values, names, budget)
    if not near and not all(isinstance(atom, Symbol) for atom in atoms([question.stated])):
        near = multiple(question, budget)
    return replace(found, slip=near)
