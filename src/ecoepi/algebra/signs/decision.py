"""Whether sign conditions on polynomials can hold together over the reals, decided by z3's nlsat."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count
from typing import Any, Literal

from ecoepi.algebra.polynomials.rational import Poly, support
from ecoepi.algebra.polynomials.term_signs import ANY, NONNEGATIVE, POSITIVE, Signs, definite_sign
from ecoepi.algebra.signs.z3_process import Z3
from ecoepi.model.budget import Budget, spend

_FIRST_TRY = 0.25  # of work
_STEPS_A_UNIT, _FEWEST_STEPS, _MOST_STEPS = 1_000_000, 10_000, 2**31
_MOST_TERMS = 20_000
_RELATIONS = {(-1,): "<", (-1, 0): "<=", (0,): "=", (0, 1): ">=", (1,): ">", (-1, 1): "distinct"}


@dataclass(frozen=True)
class SignCondition:
    """The sign of `poly` is one of `signs`."""

    poly: Poly
    signs: Signs


@dataclass(frozen=True)
class AllOf:
    parts: tuple[SignFormula, ...]


@dataclass(frozen=True)
class AnyOf:
    parts: tuple[SignFormula, ...]


SignFormula = SignCondition | AllOf | AnyOf


@dataclass(frozen=True)
class Decision:
    status: Literal["satisfiable", "impossible", "unknown"]
    witness: Mapping[int, Fraction] = field(default_factory=dict)  # by generator; one left out is free
    exact: bool = False  # else some of the witness is irrational, and given to 40 places


def negation(constraint: SignFormula) -> SignFormula:
    if isinstance(constraint, SignCondition):
        return SignCondition(constraint.poly, ANY - constraint.signs)
    return (AnyOf if isinstance(constraint, AllOf) else AllOf)(tuple(map(negation, constraint.parts)))


def leaves(constraint: SignFormula) -> Iterator[SignCondition]:
    if isinstance(constraint, SignCondition):
        yield constraint
    else:
        for part in constraint.parts:
            yield from leaves(part)


def decide(
    constraints: Sequence[SignFormula],
    budget: Budget,
    *,
    positive: Set[int] = frozenset(),
    nonnegative: Set[int] = frozenset(),
) -> Decision:
    """Whether the constraints can all hold at one real point.

    The generators with indices in `positive` are > 0, those in `nonnegative` >= 0, and the rest real.
    """
    whole = AllOf(tuple(constraints))
    polys = [leaf.poly for leaf in leaves(whole)]
    if sum(map(len, polys)) > _MOST_TERMS:
        return Decision("unknown")
    body = _text(whole, positive, nonnegative)
    if body == "false":
        return Decision("impossible")
    used = sorted(frozenset().union(*map(support, polys)))
    problem = "".join(f"(declare-const g{k} Real)" for k in used) + f"(assert {body})"
    for k in used:
        if known := POSITIVE if k in positive else NONNEGATIVE if k in nonnegative else None:
            problem += f"(assert ({_RELATIONS[tuple(sorted(known))]} g{k} 0))"
    # nlsat's speed hangs on the order of the variables, so each try has another order, and more steps.
    for seed in count():
        if not (work := min(budget.remaining, _FIRST_TRY * 1.5**seed)):
            break
        most_steps = min(max(int(work * _STEPS_A_UNIT), _FEWEST_STEPS), _MOST_STEPS)
        reply = Z3.ask(problem, most_steps, seed, budget)
        steps = reply.steps if reply.status in ("sat", "unsat") else most_steps
        spend(3000 + len(problem) / 2 + 1e6 * steps / _STEPS_A_UNIT)
        if reply.status == "unsat":
            return Decision("impossible")
        if reply.status == "sat":
            witness = {int(g[1:]): Fraction(v) for g, v in reply.values.items()}
            return Decision("satisfiable", witness, reply.exact)
        if reply.status != "unknown":
            break
    return Decision("unknown")


def _text(constraint: SignFormula, positive: Set[int], nonnegative: Set[int]) -> str:
    """The constraint in SMT-LIB, without the parts that the signs of the coefficients settle."""
    if isinstance(constraint, SignCondition):
        sign = definite_sign(constraint.poly, positive, nonnegative)
        if sign is not None or constraint.signs in (ANY, frozenset()):
            return "true" if (sign or 0) in constraint.signs else "false"
        return f"({_RELATIONS[tuple(sorted(constraint.signs))]} {_polynomial(constraint.poly)} 0)"
    word, neutral, decisive = ("and", "true", "false")
    if isinstance(constraint, AnyOf):
        word, neutral, decisive = ("or", "false", "true")
    parts = [text for part in constraint.parts if (text := _text(part, positive, nonnegative)) != neutral]
    return decisive if decisive in parts else f"({word} {' '.join(parts)})" if parts else neutral


def _polynomial(poly: Poly) -> str:
    def term(exponents: Sequence[int], c: Any) -> str:
        factors = "".join(f" g{k}" * int(n) for k, n in enumerate(exponents))
        return f"(* {c if c > 0 else f'(- {-c})'} 1{factors})"

    return f"(+ 0 {' '.join(term(*pair) for pair in poly.terms())})"
