"""What follows from the equations in place of a refuted claim."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ecoepi.algebra.polynomials.bounded import BoundedRing
from ecoepi.algebra.polynomials.rational import atoms
from ecoepi.algebra.writing import Tidier, Writer, shortest
from ecoepi.analysis.claims.question import Question
from ecoepi.analysis.claims.result import Correction
from ecoepi.analysis.claims.site import Site, polynomial
from ecoepi.analysis.claims.slips import multiple, slip
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.formulas.result import STAR, Formula, Formulas, JacobianBlock, SymbolicEquilibrium
from ecoepi.model import claims
from ecoepi.model.arithmetic import (
    Undefined,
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
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ONE, ZERO, Expr, Symbol
from ecoepi.model.model import Model, NamedPoint
from ecoepi.model.structure import declared_names
from ecoepi.model.trace import giving_up


def attractors(question: Question, budget: Budget) -> Correction | None:
    """The correction of a claim at given values: the equilibria that are stable there."""
    if not budget.remaining:
        return None
    found = equilibria_within(question.model, budget)
    stable = tuple(point for point in found.equilibria if point.stability == "stable")
    return Correction("attractors", attractors=stable) if stable else None


def correction(question: Question, cause: str, derived: Formulas, budget: Budget) -> Correction | None:
    """The true formula or condition in place of a refuted claim, if known.

    `cause` says how the claim failed.
    """
    assertion, subject = question.assertion, question.subject
    if isinstance(assertion, claims.ReproductionNumber) and question.R0:
        return _with_slip(question, Correction("formula", (question.R0,)), (), budget)
    if isinstance(assertion, claims.JacobianEntry) and not subject:
        rate = question.model.rates[question.model.states.index(assertion.row)]
        entry = _tidier(question.model, ())(derivative(rate, assertion.column))
        return _with_slip(question, Correction("formula", (entry,)), (), budget)
    if not subject or not (entries := _entries(subject, derived)):
        return None
    if question.asks("exists"):
        return _existence(entries)
    if isinstance(assertion, claims.PointProperty):
        # When a saddle turns out to be a source, a condition for stability is beside the point.
        return None if question.asks("saddle") and cause != "stable" else _stability(entries)
    if not (found := _formulas(question, subject, entries)):
        return None
    statements = tuple(dict.fromkeys(found.statements))
    found = replace(found, statements=statements, where=_needed(statements, entries))
    return _with_slip(question, found, entries, budget)


def _entries(subject: NamedPoint, derived: Formulas) -> list[SymbolicEquilibrium]:
    """The symbolic equilibria that the point's name stands for.

    There are none if some are not worked out, or form a continuum.
    """
    if subject.present is None:
        entries = [entry for entry in derived.equilibria if entry.name == subject.name]
    elif any(subject.present == set(face.present) or face.with_subsets for face in derived.open):
        entries = []
    else:
        entries = [entry for entry in derived.equilibria if subject.present == set(entry.present)]
    unwritten = any(entry.free or (entry.root_of and len(entries) > 1) for entry in entries)
    return [] if unwritten else entries


def _existence(entries: Sequence[SymbolicEquilibrium]) -> Correction:
    """The condition that one of the equilibria exists.

    It is in the parameters alone where there are closed forms, since a star would hide which root is meant.
    """
    each = (join("and", *(_standalone(entry, c) for c in entry.exists)) for entry in entries)
    condition = join("or", *dict.fromkeys(each))
    return Correction("exists", (condition,), _needed([condition], entries))


def _stability(entries: Sequence[SymbolicEquilibrium]) -> Correction | None:
    """The condition that the point is stable, or None where the formulas do not settle it."""
    if any(entry.verdict in ("unknown", "nonhyperbolic") for entry in entries):
        return None
    if all(entry.verdict == "never" for entry in entries):
        return Correction("never")
    each = [join("and", *(_read(entry, c.short) for c in entry.stable or ())) for entry in entries]
    if len(set(each)) > 1:  # each branch has its own condition, and is told by a coordinate
        apart = (x for x in entries[0].present if len({e.state[x].full for e in entries}) == len(entries))
        if not (x := next(apart, None)):
            return None
        each = [
            join("and", compare(Symbol(x + STAR), "=", entry.state[x].full), own)
            for entry, own in zip(entries, each, strict=True)
        ]
    condition = join("or", *dict.fromkeys(each))
    return Correction("stable", (condition,), _needed([condition], entries))


def _formulas(
    question: Question, subject: NamedPoint, entries: Sequence[SymbolicEquilibrium]
) -> Correction | None:
    """The true coordinate, Jacobian entry, eigenvalues or characteristic polynomial of the point."""
    assertion, states = question.assertion, question.model.states
    if isinstance(assertion, claims.Coordinate):
        return Correction("formula", tuple(_standalone(e, e.state[assertion.population]) for e in entries))
    if not all(map(_is_written, entries)):
        return None
    if isinstance(assertion, claims.JacobianEntry):
        i, j = map(states.index, (assertion.row, assertion.column))
        return Correction("formula", tuple(_read(e, e.jacobian[i][j]) for e in entries if e.jacobian))
    blocks = [(entry, block) for entry in entries for block in entry.blocks]
    if isinstance(assertion, claims.HasEigenvalue) and all(len(block.populations) < 3 for _, block in blocks):
        return Correction("eigenvalues", tuple(_read(e, z) for e, b in blocks for z in _eigenvalues(b)))
    z = Symbol(
        getattr(assertion, "variable", "")
        or next(n for n in ("lambda", "z", "zz") if n not in declared_names(question.model))
    )
    forms = [[_read(entry, multiply(*(_factor(block, z) for block in entry.blocks)))] for entry in entries]
    if len(entries) == 1:
        forms[0].append(_unsolved(question, subject, z))
        with giving_up("the characteristic polynomial in the parameters", OutOfBudget, Undefined):
            forms[0] += [] if entries[0].root_of else [_solved(entries[0], z)]
    return Correction("polynomial", tuple(map(shortest, forms)))


def _standalone(entry: SymbolicEquilibrium, formula: Formula) -> Expr:
    """The formula in the parameters alone, or in starred coordinates where the point has no closed form."""
    return _read(entry, formula.short) if entry.root_of else formula.full


def _is_written(entry: SymbolicEquilibrium) -> bool:
    """Whether the equilibrium's Jacobian and each block's characteristic polynomial are worked out."""
    return bool(entry.jacobian and entry.blocks) and all(
        block.eigenvalue or block.coefficients for block in entry.blocks
    )


def _read(entry: SymbolicEquilibrium, short: Expr) -> Expr:
    """A short formula with each of the entry's abbreviations written out."""
    for part in reversed(entry.parts):
        short = substitute(short, {part.name: part.value})
    return short


def _needed(statements: Sequence[Expr], entries: Sequence[SymbolicEquilibrium]) -> tuple[Expr, ...]:
    """The equations that define the starred coordinates in the statements.

    None are given for several entries.
    """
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


def _factor(block: JacobianBlock, z: Expr) -> Expr:
    """The characteristic polynomial of one block of the Jacobian."""
    if block.eigenvalue:
        return subtract(z, block.eigenvalue.short)
    n = len(block.coefficients)
    return add(*(multiply(a, power(z, number(n - k))) for k, a in enumerate((ONE, *block.coefficients))))


def _eigenvalues(block: JacobianBlock) -> list[Expr]:
    if block.eigenvalue:
        return [block.eigenvalue.short]
    a1, a2 = block.coefficients
    middle = divide(negate(a1), number(2))
    root = call("sqrt", _factored(subtract(power(middle, number(2)), a2)))
    return [add(_factored(middle), term) for term in (root, negate(root))]


def _factored(tree: Expr) -> Expr:
    ring = BoundedRing(atoms([tree]))
    return Writer(ring, ()).quotient(ring.rational(tree))


def _tidier(model: Model, last: Iterable[Expr]) -> Tidier:
    order = [*(Symbol(p.name) for p in model.parameters), *map(Symbol, model.states), *last]
    return Tidier({symbol: k for k, symbol in enumerate(order)}, lambda _: None)


def _solved(entry: SymbolicEquilibrium, z: Expr) -> Expr:
    """The characteristic polynomial in the parameters alone."""
    stars = {x + STAR: formula.full for x, formula in entry.state.items()}

    def solved(block: JacobianBlock) -> JacobianBlock:
        trees = (_factored(substitute(_read(entry, a), stars)) for a in block.coefficients)
        return replace(block, coefficients=tuple(trees))

    return _read(entry, multiply(*(_factor(solved(block), z) for block in entry.blocks)))


def _unsolved(question: Question, subject: NamedPoint, z: Expr) -> Expr:
    """The characteristic polynomial in all the point's coordinates, which can be the shorter form."""
    model = question.model
    stars = {f"{subject.name}.{x}": Symbol(x + STAR) for x in model.states}
    tidy = _tidier(model, (*stars.values(), z))
    return tidy(substitute(polynomial(Site(question, subject).jacobian, z), stars))


def _with_slip(
    question: Question, found: Correction, entries: Sequence[SymbolicEquilibrium], budget: Budget
) -> Correction:
    """The correction, with the one sign or factor by which the claim misses it, if there is one."""
    if len(entries) > 1 or question.claim.iff or not question.stated.names:
        return found
    name = question.subject.name if question.subject else ""
    values: dict[str, Expr] = {}
    for entry in entries:
        stars = {x: Symbol(x + STAR) for x in entry.present}
        for x, formula in entry.state.items():
            values[x + STAR] = values[f"{name}.{x}"] = substitute(formula.full, stars)
    truths = found.statements
    if isinstance(question.assertion, claims.HasEigenvalue) and found.kind == "polynomial":
        truths = tuple(_read(e, b.eigenvalue.short) for e in entries for b in e.blocks if b.eigenvalue)
    elif found.kind == "polynomial":
        truths += tuple(map(negate, truths))
    names = [*(p.name for p in question.model.parameters), *question.moving]
    near = slip(question.stated, truths, values, names, budget)
    if not near and not all(isinstance(atom, Symbol) for atom in atoms([question.stated])):
        near = multiple(question, budget)
    return replace(found, slip=near)
