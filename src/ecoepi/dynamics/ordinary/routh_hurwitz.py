"""Where every root of z^n + a1 z^(n-1) + ... + an has a negative real part, in symbols.

H1 ... Hn are the polynomial's Hurwitz determinants. `Kind` says what the public functions return.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from ecoepi.algebra.polynomials.determinants import characteristic, hurwitz, leading_minors, negated
from ecoepi.dynamics.protocol import Criterion, Statement, TestFunction
from ecoepi.model.arithmetic import multiply, number, power, subtract
from ecoepi.model.budget import TooLarge
from ecoepi.model.expr import ONE, ZERO, Expr

if TYPE_CHECKING:
    from ecoepi.dynamics.linearisation import Jacobian


def _lienard_chipart(a: Sequence[Expr]) -> list[Expr]:
    """H(n-1), H(n-3), ... without H1. The roots are stable just where these and a1 ... an are positive.

    Of the coefficients, an and those with an odd index are enough (Liénard and Chipart).
    """
    return hurwitz(a)[len(a) - 2 : 0 : -2] if len(a) > 2 else []


def conditions(block: Jacobian, *, backwards: bool = False) -> list[Expr]:
    """Every coefficient is listed, since each one that is negative shows instability by itself."""
    a = characteristic(negated(block.rows) if backwards else block.rows)
    return [*a, *_lienard_chipart(a)]


def criterion(
    block: Jacobian, coefficients: Sequence[Expr], positive: Callable[[Expr], Statement]
) -> Criterion[Statement]:
    """With no negative entry off its diagonal, J is stable just where -J is an M-matrix."""
    apart = (entry for i, row in enumerate(block.rows) for j, entry in enumerate(row) if i != j)
    if not all(positive(entry).truth for entry in apart if entry != ZERO):
        return _from_coefficients(coefficients, positive)
    *first, last = map(positive, leading_minors(negated(block.rows)))
    return Criterion(first, neutral=True) if last.vanishes else Criterion([*first, last])


def _from_coefficients(a: Sequence[Expr], positive: Callable[[Expr], Statement]) -> Criterion[Statement]:
    """The Liénard-Chipart test, and the cases in which one of its quantities is zero throughout."""
    n = len(a)
    if not n:
        return Criterion(())
    if (last := positive(a[-1])).vanishes:
        return Criterion(_from_coefficients(a[:-1], positive).clauses, neutral=True)
    odd = list(map(positive, a[:-1:2]))
    higher = list(map(positive, _lienard_chipart(a)))
    if n == 1 or not (higher or odd)[0].vanishes:
        return Criterion([*odd, last, *reversed(higher)])
    # H(n-1) = 0, so two eigenvalues are opposite. The lower tests make them imaginary (Liu 1994).
    lower = list(map(positive, hurwitz(a)[: n - 2]))
    if not any(clause.vanishes for clause in lower):
        return Criterion([*lower, last], neutral=True)
    if odd[0].vanishes and (n % 2 or not all(clause.vanishes for clause in odd)):
        return Criterion(odd[:1])
    if n == 4 and odd[0].vanishes:
        apart = positive(subtract(power(a[1], number(2)), multiply(number(4), a[3])))
        return Criterion([positive(a[1]), last, *([] if apart.vanishes else [apart])], neutral=True)
    raise TooLarge


def test_functions(block: Jacobian) -> list[TestFunction]:
    """an is zero where an eigenvalue is, and H(n-1) where two add up to zero (Orlando's formula)."""
    a = characteristic(block.rows)
    found = [TestFunction("zero", a[-1])]
    if len(a) > 1:
        # The pair solves H(n-2) z^2 + a(n) H(n-3) = 0.
        third, second, first, _ = [ONE, ONE, *hurwitz(a)][-4:]
        found.append(TestFunction("hopf", first, multiply(a[-1], third, second)))
    return found
