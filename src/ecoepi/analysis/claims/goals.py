"""The ways in which a claim could be false. It is proved once each is shown to be impossible."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from ecoepi.algebra.polynomials.rational import atoms
from ecoepi.algebra.signs.sentences import defined, opposite
from ecoepi.analysis.claims.complex_roots import real_parts, vanishes
from ecoepi.analysis.claims.question import Question, asserts_existence, subject_of, uses_R0
from ecoepi.analysis.claims.result import ClaimObstacle
from ecoepi.analysis.claims.site import Site, off_switches, polynomial, stability_conditions
from ecoepi.dynamics.linearisation import Jacobian
from ecoepi.model import claims
from ecoepi.model.arithmetic import Undefined, compare, join, negate, substitute
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import FALSE, TRUE, ZERO, Expr, Symbol
from ecoepi.model.model import Model

_MANY_COORDINATES = 4


@dataclass(frozen=True)
class ProofGoal:
    """A thing to rule out: that `sentence` holds while the `sites` exist and `missing` does not."""

    sentence: Expr
    sites: tuple[Site, ...] = ()
    missing: Site | None = None
    misses: Expr = TRUE  # true where no closed form gives the missing point
    obstacle: ClaimObstacle = "no-proof"  # if it is not shown


def goals(question: Question) -> Iterator[ProofGoal]:
    """The goals that prove the claim once all are ruled out.

    Raises `Undefined` where a point, or a derivative at it, has no value.
    """
    others = tuple(Site(question, point) for point in question.others)
    site = Site(question, question.subject, loose=question.loose) if question.subject else None
    sites = (*others, site) if site else others
    for truth, side in zip((True, False), question.sides, strict=True):
        if side == FALSE:
            continue
        given = join("and", question.assumed, side)
        where = question.assumed if site and given.names & site.unknowns.keys() else given
        if rests_on_totals(question.model, question.claim):
            hidden = join("or", *(stratum.where for stratum in question.totals.hidden))
            if hidden != FALSE:
                yield ProofGoal(join("and", where, hidden), others, obstacle="hidden-total")
        if site and truth and not question.loose and (question.asks("exists") or question.at_values):
            yield ProofGoal(where, others, site, _misses(question, site))
        if site and question.asks("exists"):
            if question.loose or not truth:
                wrong = opposite(site.admissible) if truth else site.admissible
                yield ProofGoal(join("and", given, wrong), sites)
            continue
        if question.asks("globally-stable") and truth:
            continue  # it takes a Lyapunov function, which is the caller's to find
        local = isinstance(question.assertion, claims.PointProperty)
        for failure in _unlike(question, site, truth) if site and local else _unequal(question, site, truth):
            yield ProofGoal(join("and", given, failure), sites)


def rests_on_totals(model: Model, claim: claims.Claim) -> bool:
    """Whether a proof or a counterexample could be wrong where a total is missed.

    A total takes away points, and an eigenvalue that is zero unless the total is only assumed. So what is
    proved of all points still holds, but not that one exists.
    """
    subject = subject_of(model, claim)
    assumed = (model.expand(line).names for line in model.assumptions)
    return (
        isinstance(claim.assertion, claims.CharacteristicPolynomial)
        or uses_R0(claim)
        or bool(subject and asserts_existence(claim) and subject.coordinates is None)
        or bool(subject and any(not names.isdisjoint(model.states) for names in assumed))
    )


def _misses(question: Question, site: Site) -> Expr:
    """The condition that none of the closed forms from `formulas` is the point.

    They are asked for only where an unknown stands inside a function, or the point has many coordinates.
    """
    subject, inside = question.subject, (a.names for a in atoms(site.zeros) if not isinstance(a, Symbol))
    hidden = any(names & site.unknowns.keys() for names in inside)
    if not subject or not (hidden or len(site.unknowns) >= _MANY_COORDINATES):
        return TRUE
    found = []
    for entry in question.formulas.equilibria:
        guess = {f"{subject.name}.{x}": entry.state[x].full for x in entry.present}
        usable = hidden or all(isinstance(atom, Symbol) for atom in atoms(guess.values()))
        if usable and guess.keys() == site.unknowns.keys() and not entry.root_of and not entry.free:
            with suppress(Undefined):  # a rate has no value at this guess
                found.append(join("and", defined(*guess.values()), substitute(site.exists, guess)))
    return opposite(join("or", *found))


def coverage(question: Question, *, with_formula: bool = False) -> ProofGoal:
    """The goal that is impossible just if the claim, or the first half of an `iff`, covers no values."""
    own = [question.subject] if question.subject and not question.asks("exists") else []
    sites = [Site(question, point) for point in (*question.others, *own)]
    if question.subject and question.loose:
        sites.append(Site(question, question.subject, loose=True))
    finite = join("and", question.has_R0, defined(question.stated, poles_only=True)) if with_formula else TRUE
    return ProofGoal(join("and", question.assumed, question.sides[0], finite), tuple(sites))


def _unlike(question: Question, site: Site, truth: bool) -> Iterator[Expr]:
    """The conditions where the Jacobian fails to show the property, or with `truth` false its absence."""
    yield opposite(site.regular)
    J = site.reduced
    if question.asks("saddle"):
        if truth:
            yield from (_never_positive(J), _never_positive(J, backwards=True))
        else:
            both = (stability_conditions(J), stability_conditions(J, backwards=True))
            yield join("and", *(join("or", *(compare(t, "<=", ZERO) for t in each)) for each in both))
    elif question.asks("unstable") == truth:
        yield _never_positive(J)
    else:
        tests = stability_conditions(J)
        for k, test in enumerate(tests):
            yield join("and", compare(test, "<=", ZERO), *(compare(t, ">", ZERO) for t in tests[:k]))


def _never_positive(J: Jacobian, *, backwards: bool = False) -> Expr:
    """A condition that is true wherever no eigenvalue has a positive real part."""
    return join("and", *(compare(test, ">=", ZERO) for test in stability_conditions(J, backwards=backwards)))


def _unequal(question: Question, site: Site | None, truth: bool) -> Iterator[Expr]:
    """The conditions under which the formula cannot be judged or is wrong, or with `truth` false is right."""
    sides = identity(question, site)
    given = join("and", sides.given, defined(question.stated, poles_only=True))
    yield join("and", given, opposite(sides.needed))
    yield join("and", given, opposite(sides.equal) if truth else sides.equal)


@dataclass(frozen=True)
class Identity:
    """A claimed formula set against the true one."""

    equal: Expr  # where it is true
    actual: Expr | None = None  # what the formula should be
    given: Expr = TRUE  # it says nothing elsewhere, nor where the formula divides by zero
    needed: Expr = TRUE  # it cannot be judged elsewhere


def identity(question: Question, site: Site | None) -> Identity:
    """What it takes for the claim's formula to be right at the `site`, or at any state if there is none."""
    stated, model = question.stated, question.model

    def one_of(*values: Expr, given: Expr = TRUE, needed: Expr = TRUE) -> Identity:
        equal = join("or", *(compare(stated, "=", value) for value in values))
        return Identity(join("and", defined(stated), equal), values[0], given, needed)

    match question.assertion:
        case claims.Coordinate(_, population) if site:
            return one_of(site.state[population])
        case claims.JacobianEntry(_, row, column):
            i, j = map(model.states.index, (row, column))
            if site:
                return one_of(site.jacobian[i][j], needed=site.regular)
            rate = model.rates[i]
            entry, smooth = derivative(rate, column), off_switches([rate], model.states)
            if smooth == FALSE:
                raise Undefined
            return one_of(entry, given=join("and", smooth, defined(rate, entry)))
        case claims.HasEigenvalue() if site:
            needed = join("and", site.regular, real_parts(stated))
            return Identity(vanishes(polynomial(site.jacobian, stated), stated), needed=needed)
        case claims.CharacteristicPolynomial(_, _, z) if site:
            # Papers write det(z - J) or det(J - z), with or without the zeros of conserved totals.
            short = _degree(stated, z, len(site.jacobian)) == len(site.reduced)
            actual = polynomial(site.reduced if short else site.jacobian, Symbol(z))
            return one_of(actual, negate(actual), needed=site.regular)
    assert question.actual
    return one_of(question.actual, given=question.has_R0)


def _degree(stated: Expr, z: str, most: int) -> int:
    """The degree of `stated` in `z` as it is written, but no more than `most`."""
    for n in range(most):
        if z not in stated.names:
            return n
        stated = derivative(stated, z)
    return most
