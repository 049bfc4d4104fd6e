"""The equations of one face, as polynomials in its populations, the parameters and any functions of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ecoepi.algebra.polynomials.bounded import BoundedDomain, BoundedRing
from ecoepi.algebra.polynomials.elimination import Component, distinct_factors
from ecoepi.algebra.polynomials.rational import Poly, atoms, atoms_throughout
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE, possible_signs
from ecoepi.algebra.solving.balance import in_echelon_form
from ecoepi.algebra.solving.triangular import argument
from ecoepi.algebra.writing import Writer
from ecoepi.analysis.faces import gradient_on_face
from ecoepi.analysis.formulas.cases import SmoothCase
from ecoepi.analysis.formulas.result import Matrix
from ecoepi.analysis.formulas.setting import FormulaSetting
from ecoepi.model.arithmetic import Undefined, divide, multiply, rewrite, subtract
from ecoepi.model.budget import TooLarge
from ecoepi.model.expr import ONE, ZERO, Call, Expr, Power, Sum, Symbol
from ecoepi.model.trace import giving_up

# The user's sums are kept together in formulas up to this size.
_LARGEST_KEPT_SUM = 16


class SymbolicFace:
    """One face's equations and Jacobian in symbols. Raises `Undefined` where a rate has no value on it."""

    def __init__(self, setting: FormulaSetting, case: SmoothCase, present: tuple[str, ...]) -> None:
        self.setting, self.present = setting, present
        states = setting.model.states
        self._absent = set(states) - set(present)
        self._signs = {name: signs for name, signs in setting.signs.items() if name not in self._absent}
        self._lowered: dict[Expr, Expr] = {}

        self.guards = [
            replace(g, quantity=self.restrict(g.quantity)) for g in (*setting.assumed, *case.guards)
        ]
        self.rates = [self.restrict(rate) for rate in case.rates]
        zeros = self.rates + [
            self.restrict(subtract(law.quantity, law.total or Symbol(law.name)))
            for law in setting.conservation_laws
        ]
        zeros += [guard.quantity for guard in self.guards if guard.signs == {0}]
        self.functions = _functions(zeros)
        if any(
            isinstance(f, Call) and f.function in ("floor", "mod") and self.varies(f) for f in self.functions
        ):
            raise TooLarge
        # A derivative's x^(n - 1) must be seen to be x^n/x.
        for f in self.functions:
            if isinstance(f, Power):
                self._lowered[Power(f.base, subtract(f.exponent, ONE))] = divide(f, f.base)

        self.jacobian = _matrix(self._jacobian(case))
        self.F = self.V = None
        self.leaks: tuple[Expr, ...] = ()
        if (split := setting.next_generation) and not set(split.infected) & set(present):
            self.F, self.V, leaks = (
                _matrix([self.restrict(case.on_branch(setting.prepare(e))) for e in row] for row in general)
                for general in (split.F, split.V, (split.leaks,))
            )
            self.leaks = leaks[0] if leaks else ()

        entries = [
            entry for matrix in (self.jacobian, self.F, self.V) for row in matrix or () for entry in row
        ]
        # An absent population's terms are zero only where their divisors are not.
        poles = [d for d in map(self.restrict, case.divisors) if self.varies(d) and not self.is_positive(d)]
        trees = [
            *zeros,
            *entries,
            *self.leaks,
            *poles,
            *setting.facts,
            *(guard.quantity for guard in self.guards),
        ]
        self._build_ring(trees, [*case.rates, *zeros])
        self._zeros = zeros
        fractions = [self.ring.rational(zero) for zero in zeros]
        self._denominators = (
            *(f.denominator for f in fractions),
            *(self.ring.rational(d).numerator for d in poles),
        )
        self.equations = tuple(self._essential(f.numerator) for f in fractions if f)

    def varies(self, expr: Expr) -> bool:
        return not expr.names.isdisjoint(self.present)

    def is_positive(self, expr: Expr) -> bool:
        return possible_signs(expr, self._signs) == POSITIVE

    def restrict(self, expr: Expr) -> Expr:
        """With the absent populations at zero."""

        def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
            match node:
                case Symbol(name) if name in self._absent:
                    return ZERO
                case Power(base, exponent):
                    if visit(base) != ZERO:
                        return self._lowered.get(Power(visit(base), visit(exponent)))
                    if not self.is_positive(visit(exponent)):
                        raise Undefined
                    return ZERO
            return None

        return rewrite(expr, rule)

    def approaches(self) -> Iterator[Component]:
        """The same system in several forms, since the size of an elimination depends on its order."""
        plain = Component(self.domain, self.equations, nonzero=self._denominators)
        yield plain
        if len(self.present) > 1:
            yield from (
                replace(plain, domain=replace(self.domain, last=k)) for k in sorted(self.domain.unknowns)
            )
            combined = in_echelon_form(self._zeros, self.present)
            yield replace(plain, equations=tuple(self.ring.rational(zero).numerator for zero in combined))

    def _jacobian(self, case: SmoothCase) -> Iterator[list[Expr]]:
        """At an equilibrium the row of x' = x g is x times the gradient of g, or just g if x is absent."""
        for i, name in enumerate(case.states):
            growth = case.growth[i]
            if growth is None or name in self.setting.model.signed:
                yield self._gradient(case.rates[i], case.jacobian[i])
            elif name in self._absent:
                yield [self.restrict(growth) if other == name else ZERO for other in case.states]
            else:
                yield [
                    multiply(Symbol(name), entry) for entry in self._gradient(growth, case.growth_jacobian[i])
                ]

    def _gradient(self, rate: Expr, general: Sequence[Expr]) -> list[Expr]:
        with suppress(Undefined):
            return list(map(self.restrict, general))
        return list(
            map(self.restrict, gradient_on_face(rate, self.setting.model.states, self._absent).values())
        )

    def _build_ring(self, trees: list[Expr], written: list[Expr]) -> None:
        functions = _functions(trees)
        # The stand-ins for inverse functions have names that no user can type.
        stand_ins = {
            f: Symbol(f"#{k}")
            for k, f in enumerate(self.functions)
            if (inner := argument(f))
            and self.varies(inner)
            and not (isinstance(f, Power) and self.varies(f.exponent))
        }
        symbols = map(Symbol, (*self.setting.constants, *self.present))
        self.ring = ring = BoundedRing([*symbols, *functions, *stand_ins.values()])
        self.spare = {ring.index[f]: ring.index[symbol] for f, symbol in stand_ins.items()}
        positive = [
            g
            for g in ring.generators
            if isinstance(g, Power) or possible_signs(g, self._signs) <= NONNEGATIVE
        ]
        positive += [f for f in functions if isinstance(f, Call) and f.function == "sqrt"]
        positive += [symbol for f, symbol in stand_ins.items() if not is_exponential(f)]
        self.domain = BoundedDomain(
            ring,
            unknowns=frozenset(ring.index[Symbol(name)] for name in self.present),
            positive=frozenset(ring.index[g] for g in positive),
        )
        sums = [
            part
            for tree in written
            for child in tree.children
            for part in child.walk()
            if isinstance(part, Sum) and part.size <= _LARGEST_KEPT_SUM and self.holds(part)
        ]
        self.writer = Writer(ring, dict.fromkeys(sums))

    def holds(self, expr: Expr) -> bool:
        """Whether the ring has a generator for each of its atoms."""
        return all(atom in self.ring.index for atom in atoms([expr]))

    def _essential(self, poly: Poly) -> Poly:
        """Without the factors that cannot vanish."""
        if self.domain.sign(poly):
            return poly
        kept = poly.context().constant(1)
        for factor in distinct_factors([poly]):
            if not self.domain.sign(factor):
                kept *= factor
        return kept


def defined_face(setting: FormulaSetting, case: SmoothCase, present: tuple[str, ...]) -> SymbolicFace | None:
    """The face, or None where a rate has no value on it."""
    with suppress(Undefined):
        return SymbolicFace(setting, case, present)
    return None


def _matrix(rows: Iterator[list[Expr]]) -> Matrix | None:
    """None where an entry turns out to have no value, as the rows are made."""
    with giving_up("a matrix of derivatives on a face", Undefined):
        return tuple(map(tuple, rows))
    return None


def is_exponential(function: Expr) -> bool:
    return isinstance(function, Call) and function.function == "exp"


def _functions(trees: Iterable[Expr]) -> list[Expr]:
    return [atom for atom in atoms_throughout(trees) if not isinstance(atom, Symbol)]
