"""All real solutions of a polynomial system with finitely many, through a rational univariate form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz_mpoly_ctx

from ecoepi.algebra.numbers.number_field import NumberField
from ecoepi.algebra.numbers.point import AlgebraicRoot
from ecoepi.algebra.numbers.real_roots import real_roots
from ecoepi.algebra.polynomials.groebner import (
    Monomial,
    divides,
    groebner_basis,
    independent,
    leading,
    remainder,
)
from ecoepi.algebra.polynomials.rational import Poly
from ecoepi.model.budget import Budget, TooLarge, spend

# Linear algebra on more complex solutions than this takes too long to leave unwatched.
_MOST_SOLUTIONS = 160
_MOST_DEGREE = 400


class InfinitelyMany(Exception):
    """The complex solutions are not isolated: the unknowns in `free` can be chosen."""

    def __init__(self, free: Sequence[int]) -> None:
        self.free = free


def to_univariate(poly: Poly, index: int) -> fmpq_poly:
    terms = {int(monomial[index]): coefficient for monomial, coefficient in poly.terms()}
    if max(terms) > _MOST_DEGREE:
        raise TooLarge
    return fmpq_poly([terms.get(n, 0) for n in range(max(terms) + 1)])


def irreducible_factors(poly: fmpq_poly) -> list[fmpq_poly]:
    spend(30 + poly.degree() ** 2 * (3 + poly.numer().height_bits() / 200))
    return [factor for factor, _ in poly.factor()[1]]


def real_solutions(
    equations: Sequence[Poly], unknowns: Mapping[int, str], nonzero: Sequence[Poly], budget: Budget
) -> list[AlgebraicRoot]:
    """Each real solution once. Those at which one of `nonzero` vanishes may be left out."""
    if len(unknowns) == 1:
        ((index, name),) = unknowns.items()
        common = fmpq_poly([])
        for equation in equations:
            common = common.gcd(to_univariate(equation, index))
        return list(_roots(common, {name: fmpq_poly([0, 1])}, budget))

    # The unknowns come first, then an inverse for each of `nonzero`, then a tag for `_Quotient`.
    indices = list(unknowns)
    context = fmpz_mpoly_ctx.get(("x", len(indices) + len(nonzero) + 1), "degrevlex")
    padding = (0,) * (len(nonzero) + 1)

    def moved(poly: Poly) -> Poly:
        return context.from_dict({(*(int(m[k]) for k in indices), *padding): c for m, c in poly.terms()})

    variables = list(range(len(indices)))
    basis = groebner_basis(map(moved, equations), budget)
    for inverse, poly in enumerate(map(moved, nonzero), start=len(indices)):
        if not independent(basis, variables):
            break
        if independent(groebner_basis([*basis, poly], budget), variables):
            basis = groebner_basis([*basis, context.gen(inverse) * poly - 1], budget)
            variables.append(inverse)
    if free := independent(basis, variables):
        raise InfinitelyMany(
            [indices[k] for k in independent(basis, range(len(indices)))] or indices[: len(free)]
        )
    if any(poly.is_constant() for poly in basis):
        return []
    eliminant, coordinates = _univariate_form(basis, variables, budget)
    return list(_roots(eliminant, dict(zip(unknowns.values(), coordinates, strict=False)), budget))


def _roots(
    eliminant: fmpq_poly, coordinates: Mapping[str, fmpq_poly], budget: Budget
) -> Iterator[AlgebraicRoot]:
    for factor in irreducible_factors(eliminant):
        elements = {name: value % factor for name, value in coordinates.items()}
        yield from (
            AlgebraicRoot(NumberField(factor), elements, alpha) for alpha in real_roots(factor, budget)
        )


class _Quotient:
    """Polynomials modulo the ideal, as a vector space over the monomials that the basis does not reduce."""

    def __init__(self, basis: Sequence[Poly], variables: Sequence[int], budget: Budget) -> None:
        self._basis = basis
        self._context = basis[0].context()
        leads = [leading(poly) for poly in basis]
        self.monomials: list[Monomial] = [(0,) * self._context.nvars()]
        for monomial in self.monomials:
            for next_up in (_times(monomial, k) for k in variables):
                if next_up not in self.monomials and not any(divides(lead, next_up) for lead in leads):
                    self.monomials.append(next_up)
            if len(self.monomials) > _MOST_SOLUTIONS:
                raise TooLarge
        self.multiplications = []
        for k in variables:
            budget.check()
            columns = [self._vector(_times(monomial, k)) for monomial in self.monomials]
            self.multiplications.append(fmpq_mat(columns).transpose())

    def _vector(self, monomial: Monomial) -> list[fmpq]:
        # The remainder is known up to a factor only, and the tag's coefficient gives that away.
        tag = self._context.gen(self._context.nvars() - 1)
        terms = remainder(self._context.from_dict({monomial: 1}) - tag, self._basis).to_dict()
        spend(20 + 2 * len(self.monomials))
        return [fmpq(terms.get(standard, 0), -terms[leading(tag)]) for standard in self.monomials]


def _times(monomial: Monomial, variable: int) -> Monomial:
    return tuple(n + (k == variable) for k, n in enumerate(monomial))


def _univariate_form(
    basis: Sequence[Poly], variables: Sequence[int], budget: Budget
) -> tuple[fmpq_poly, list[fmpq_poly]]:
    """A polynomial with one root for each solution, and each variable as a polynomial in that root."""
    quotient = _Quotient(basis, variables, budget)
    for attempt in count():
        budget.check()
        if attempt == 3:
            # Multiple solutions may defeat every linear form. The radical has none (Seidenberg's lemma).
            reduced = [
                _squarefree(matrix.charpoly(), basis[0].context().gen(k))
                for k, matrix in zip(variables, quotient.multiplications, strict=True)
            ]
            quotient = _Quotient(groebner_basis([*basis, *reduced], budget), variables, budget)
        size = len(quotient.monomials)
        form = fmpq_mat(size, size)
        for k, matrix in enumerate(quotient.multiplications):
            form += matrix * attempt**k
        powers = [fmpq_mat([[int(k == 0)] for k in range(size)])]
        for _ in range(size):
            budget.check()
            powers.append(form * powers[-1])
            spend(10 + size**2 * (1 + powers[-1][0, 0].height_bits() / 64) ** 1.5 / 5)
        targets = [powers.pop(), *(matrix * powers[0] for matrix in quotient.multiplications)]
        try:
            solved = _columns(powers).solve(_columns(targets))
        except ZeroDivisionError:  # the form takes one value at two solutions
            continue
        highest, *coordinates = map(fmpq_poly, solved.transpose().tolist())
        return fmpq_poly([0] * size + [1]) - highest, coordinates
    raise AssertionError


def _columns(vectors: Sequence[fmpq_mat]) -> fmpq_mat:
    return fmpq_mat([vector.entries() for vector in vectors]).transpose()


def _squarefree(poly: fmpq_poly, variable: Poly) -> Poly:
    coefficients = (poly // poly.gcd(poly.derivative())).numer().coeffs()
    return sum((c * variable**n for n, c in enumerate(coefficients)), variable * 0)
