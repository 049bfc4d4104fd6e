"""Linear conservation laws: weighted totals whose rate is zero at every state."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, reduce
from math import isqrt
from typing import Any

from flint import fmpq_mat, nmod_mat

from ecoepi.algebra.polynomials.rational import Ring, atoms, over_common_denominator
from ecoepi.algebra.polynomials.sizes import refuse_too_large
from ecoepi.model.arithmetic import Undefined, add, multiply, number
from ecoepi.model.budget import spend
from ecoepi.model.expr import Expr, Negative, Number, Power, Product, Quotient, Sum
from ecoepi.model.trace import giving_up

Weights = tuple[Fraction, ...]

_PRIME = 2**61 - 1
_SMALL = 200  # nodes in all; such rates are multiplied out sooner than they are sampled


def conservation_laws(rates: Sequence[Expr]) -> list[Weights]:
    """A basis of the rational `w` with `sum(w[i] * rates[i]) = 0` identically.

    The last non-zero weight of each is 1, and every other law has weight 0 there.
    """
    if sum(rate.size for rate in rates) > _SMALL:
        with giving_up("the conserved totals by sampling", Undefined):
            laws = _sampled_laws(rates)
            if all(_holds(law, rates) for law in laws):
                return laws
    refuse_too_large([add(*rates)])
    ring = Ring(atoms(rates))
    _, cleared = over_common_denominator([ring.rational(rate) for rate in rates])
    numerators = [numerator.to_dict() for numerator in cleared]
    monomials = list({monomial for numerator in numerators for monomial in numerator})
    entries = [numerator.get(monomial, 0) for monomial in monomials for numerator in numerators]
    kernel = _kernel(fmpq_mat(len(monomials), len(rates), entries))
    return [tuple(Fraction(int(w.numerator), int(w.denominator)) for w in law) for law in kernel]


def _kernel(matrix: fmpq_mat | nmod_mat) -> Iterator[list[Any]]:
    echelon, rank = matrix.rref()
    columns = range(matrix.ncols())
    pivots = [next(j for j in columns if echelon[i, j] != 0) for i in range(rank)]
    for free in (j for j in columns if j not in pivots):
        weights = {j: -echelon[i, free] for i, j in enumerate(pivots)}
        yield [weights.get(j, int(j == free)) for j in columns]


def _sampled_laws(rates: Sequence[Expr]) -> list[Weights]:
    """The laws that hold at random points modulo a prime. Every true law is among their combinations."""
    samples, draw = range(len(rates) + 1), random.Random(0)

    @cache
    def inverses(node: Expr) -> list[int]:
        spend(8 * len(samples))
        return _powers(values(node), -1)

    def times(first: list[int], second: list[int]) -> list[int]:
        return [a * b % _PRIME for a, b in zip(first, second, strict=True)]

    @cache
    def values(node: Expr) -> list[int]:
        spend(2 + 0.08 * len(samples) * len(node.children))
        match node:
            case Number(value):
                return [value.numerator * _powers([value.denominator], -1)[0]] * len(samples)
            case Negative(operand):
                return [-value for value in values(operand)]
            case Sum(terms):
                return list(map(sum, zip(*map(values, terms), strict=True)))
            case Product(factors):
                return reduce(times, map(values, factors))
            case Quotient(numerator, denominator):
                return times(values(numerator), inverses(denominator))
            case Power(base, Number(n)) if n.denominator == 1:
                return _powers(values(base), n.numerator)
        return [draw.randrange(_PRIME) for _ in samples]

    matrix = nmod_mat([values(rate) for rate in rates], _PRIME).transpose()
    return [tuple(_simplest(int(weight)) for weight in law) for law in _kernel(matrix)]


def _powers(residues: list[int], n: int) -> list[int]:
    if n < 0 and not all(residue % _PRIME for residue in residues):
        raise Undefined
    return [pow(residue, n, _PRIME) for residue in residues]


def _simplest(residue: int) -> Fraction:
    """The fraction of small numbers that has this residue, by Wang's reconstruction."""
    (a, b), (s, t) = (_PRIME, residue), (0, 1)
    while b > isqrt(_PRIME // 2):
        (a, b), (s, t) = (b, a % b), (t, s - a // b * t)
    return Fraction(b, t)


def _holds(law: Weights, rates: Sequence[Expr]) -> bool:
    """Whether the weighted rates add up to zero. Flows that are written alike cancel before any expansion."""
    shares: defaultdict[Expr, Fraction] = defaultdict(Fraction)

    def collect(node: Expr, weight: Fraction) -> None:
        match node:
            case Sum(terms):
                for term in terms:
                    collect(term, weight)
            case Negative(operand):
                collect(operand, -weight)
            case Product((Number(value), *rest)):
                collect(multiply(*rest), weight * value)
            case _:
                shares[node] += weight

    for rate, weight in zip(rates, law, strict=True):
        if weight:
            collect(rate, weight)
    rest = add(*(multiply(number(share), term) for term, share in shares.items()))
    refuse_too_large([rest])
    return not Ring(atoms([rest])).rational(rest)


def pivot(law: Weights) -> int:
    """The population that this law alone involves, and so can be solved for."""
    return max(j for j, weight in enumerate(law) if weight)
