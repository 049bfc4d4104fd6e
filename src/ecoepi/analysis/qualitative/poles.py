"""Which poles of the rates a solution can run into.

A quantity `q` with `q' >= -C q` on bounded sets cannot reach zero in a finite time, and by Osgood's test
`q' >= -C q |ln q|` serves too. So a divisor that is such a quantity, or is made of such populations, is never
zero along a solution. All this takes for granted that no rate points outwards on its edge.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from math import prod

from ecoepi.algebra.polynomials.rational import Poly, Rational, factorisation, support
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE, possible_signs
from ecoepi.analysis.qualitative.edges import at_zero, holds_back
from ecoepi.analysis.qualitative.quotients import Exponents
from ecoepi.analysis.qualitative.regularity import divisors, is_rough, radicand
from ecoepi.analysis.qualitative.setting import NONPOSITIVE, NONZERO, ProofSetting
from ecoepi.analysis.qualitative.terms import Term, pieces, pieces_of_total, terms
from ecoepi.analysis.qualitative.tree_signs import has_signs
from ecoepi.model.arithmetic import Undefined, substitute
from ecoepi.model.expr import ZERO, Call, Expr
from ecoepi.model.functions import BOUNDS
from ecoepi.model.trace import giving_up


class Poles:
    """A *corner* is a factor of a divisor that may vanish because its populations do, as `x + y` does."""

    def __init__(self, setting: ProofSetting, region: Sequence[Expr] = ()) -> None:
        self._setting, self._region = setting, region
        self._factors = {
            divisor: [*self._vanishing_factors(divisor)]
            for divisor, signs in dict.fromkeys(divisors(setting, setting.nodes))
            if not has_signs(setting, divisor, signs, given=region)
        }
        factors = {str(factor): factor for each in self._factors.values() for factor in each}
        self._corners = [factor for factor in factors.values() if self._is_corner(factor)]
        self._open = list(self._corners)  # those that a solution may reach
        self.kept: list[str] = []  # once positive, they stay so
        progress = bool(self._open)
        while progress:
            self._open = [factor for factor in self._open if not self._is_avoided(factor)]
            kept = [name for name in setting.populations if name not in self.kept and self._is_kept(name)]
            self.kept += kept
            progress = bool(kept) or any(map(self._is_avoided, self._open))

    def are_avoided(self) -> bool:
        """Whether each solution that starts where the rates have values stays where they have."""
        setting = self._setting
        radicands = (base for node in setting.nodes if (base := radicand(node)) and setting.moves(base))
        return (
            not self._open
            and all(map(self._survives_pulses, self._corners))
            and all(own and all(f in self._corners for f in own) for own in self._factors.values())
            and all(has_signs(setting, base, NONNEGATIVE, given=self._region) for base in radicands)
        )

    def are_harmless(self, name: str) -> bool:
        """Whether its losses die away with it even at a corner, as those of `-x/(x + y)` do not."""
        setting, rate = self._setting, self._setting.rates[name]
        switches = (node for node in rate.walk() if isinstance(node, Call) and node.function == "piecewise")
        if any(self._inside(switch, self._corners) for switch in switches):
            return False  # a solution may start at such a corner, or pass through it
        if not self._inside(rate, self._open):
            return True
        vanishing = [self._unit(k) for k in sorted(setting.moving) if self._vanishes_with(k, name)]
        regular = setting.of(0)
        for term in self._terms(pieces(setting, rate)):
            value = self._value(term)
            used = sorted(support(value.numerator) | support(value.denominator))
            if self._below(term).is_one() and not any(
                self._inside(setting.ring.generators[k], self._open) for k in used
            ):
                regular += value
            elif not self._is_within(term, vanishing):
                return False
        with giving_up("the proof that a pole is harmless", Undefined):
            return holds_back(setting, setting.ring.expr(regular), name, self._region)
        return name in self.kept

    def _vanishing_factors(self, divisor: Expr) -> Iterator[Poly]:
        setting = self._setting
        if isinstance(divisor, Call) and divisor not in setting.ring.index:
            return  # the cosine under a tangent
        for factor, _ in factorisation(setting.of(divisor).numerator)[1]:
            if support(factor) & setting.moving and not has_signs(
                setting, setting.ring.expr(factor), NONZERO
            ):
                yield factor

    def _is_corner(self, factor: Poly) -> bool:
        setting, tree = self._setting, self._setting.ring.expr(factor)
        if tree.names.isdisjoint(setting.populations):
            return False
        with suppress(Undefined):
            return not has_signs(setting, at_zero(setting, tree, setting.populations), NONZERO)
        return True

    def _is_avoided(self, factor: Poly) -> bool:
        setting, parts = self._setting, self._setting.by_monomial(factor)
        signs = frozenset().union(*(setting.signs(Rational.of(c)) for c in parts.values()))
        if not (signs <= NONNEGATIVE or signs <= NONPOSITIVE):
            return False
        if all(self._is_positive(monomial, self.kept) for monomial in parts):
            return True
        names = [name for name in setting.populations if setting.index[name] in support(factor)]
        if len(names) != len(support(factor) & setting.moving):
            return False
        side = setting.of(1 if signs <= NONNEGATIVE else -1)
        slopes = {name: side * setting.slope(Rational.of(factor), name) for name in names}
        sure = [monomial for monomial, c in parts.items() if setting.signs(Rational.of(c)) <= NONZERO]
        return all(self._is_within(term, sure) for term in self._terms(pieces_of_total(setting, slopes)))

    def _is_kept(self, name: str) -> bool:
        setting, rate = self._setting, self._setting.rates[name]
        smooth = not any(name in node.names and is_rough(setting, node) for node in rate.walk())
        if smooth and not self._inside(rate, self._open):
            return True
        own = [self._unit(setting.index[name])]
        return all(self._is_within(term, own) for term in self._terms(pieces(setting, rate)))

    def _is_within(self, term: Term, scales: Sequence[Exponents]) -> bool:
        """Whether it is a gain, or on bounded sets at most a constant times one of these monomials."""
        setting = self._setting
        if setting.signs(self._value(term)) <= NONNEGATIVE:
            return True
        generators = setting.ring.generators
        if any(self._inside(generators[k], self._open) for k in sorted(support(term.denominator))):
            return False
        singular = [atom for atom in self._atoms(term.monomial) if self._is_singular(atom)]
        if singular and not (len(singular) == 1 and self._is_mild(singular[0], scales)):
            return False
        below = setting.by_monomial(self._below(term))
        sure = [monomial for monomial, c in below.items() if setting.signs(Rational.of(c)) <= NONZERO]
        # A factor that is kept is either zero all along, and the term with it, or stays away from zero.
        factors = [name for name in self.kept if term.monomial[setting.index[name]]]
        if any(self._is_positive(monomial, factors) for monomial in sure):
            return setting.is_multiple(term.monomial, scales)
        # Where the one doubtful coefficient is not zero it serves too, and where it is the term is a gain.
        if len(sure) == len(below) - 1:
            rest = setting.total(Rational.of(below[m]) * setting.monomial(m) for m in sure)
            if (
                rest
                and setting.signs(self._value(term) * Rational.of(self._below(term)) * rest) <= NONNEGATIVE
            ):
                sure = list(below)
        products = (tuple(map(sum, zip(a, b, strict=True))) for a in scales for b in sure)
        return setting.is_multiple(term.monomial, products)

    def _is_mild(self, atom: Expr, scales: Sequence[Exponents]) -> bool:
        """Whether it is a logarithm that grows no faster than that of the scales' sum."""
        setting = self._setting
        return (
            isinstance(atom, Call)
            and atom.function == "log"
            and setting.moving_atoms.isdisjoint(atom.arguments[0].walk())
            and all(
                scale in setting.by_monomial(factor)
                for factor in self._inside(atom, self._open)
                for scale in scales
                if not any(self._atoms(scale))
            )
        )

    def _is_singular(self, atom: Expr) -> bool:
        match atom:
            case Call(function) if function in BOUNDS:
                return False
            case Call("exp", (z,)) if possible_signs(z, self._setting.known) <= NONPOSITIVE:
                return False
            case Call("min", arguments) if possible_signs(atom, self._setting.known) <= NONNEGATIVE:
                return all(self._inside(each, self._open) for each in arguments)
        return bool(self._inside(atom, self._open))

    def _survives_pulses(self, factor: Poly) -> bool:
        setting, before = self._setting, Rational.of(factor)
        for pulse in setting.model.pulses:
            jumps = {name: setting.bind(value) for name, value in pulse.jumps}
            tree = setting.ring.expr(factor)
            if tree.names.isdisjoint(jumps):
                continue
            if setting.moving_atoms.intersection(tree.walk()):
                return False
            after = setting.of(substitute(tree, jumps))
            if not (
                setting.signs(after - before) <= NONNEGATIVE or setting.signs(after / before) == POSITIVE
            ):
                return False
        return True

    def _inside(self, tree: Expr, factors: Sequence[Poly]) -> list[Poly]:
        """Those of the factors at which some part of the tree has a pole."""
        parts = divisors(self._setting, tree.walk()) if factors else ()
        return [f for divisor, _ in parts for f in self._factors.get(divisor, ()) if f in factors]

    def _below(self, term: Term) -> Poly:
        """The corners in its denominator that a solution may reach."""
        corners = (f**n for f, n in factorisation(term.denominator)[1] if f in self._open)
        return prod(corners, start=self._setting.ring.context.constant(1))

    def _is_positive(self, monomial: Exponents, present: Collection[str]) -> bool:
        known = self._setting.known | dict.fromkeys(present, POSITIVE)
        return possible_signs(self._setting.ring.monomial(monomial), known) == POSITIVE

    def _vanishes_with(self, generator: int, name: str) -> bool:
        tree = self._setting.ring.generators[generator]
        with suppress(Undefined):
            return not self._inside(tree, self._open) and at_zero(self._setting, tree, [name]) == ZERO
        return False

    def _atoms(self, monomial: Exponents) -> Iterator[Expr]:
        """The monomial's functions that vary along a solution, each as often as it is a factor."""
        pairs = zip(self._setting.ring.generators, monomial, strict=True)
        return (atom for atom, n in pairs if atom in self._setting.moving_atoms for _ in range(n))

    def _unit(self, generator: int) -> Exponents:
        return tuple(int(k == generator) for k in range(len(self._setting.ring.generators)))

    def _terms(self, parts: Iterable[Rational]) -> Iterator[Term]:
        return (term for part in parts for term in terms(self._setting, part))

    def _value(self, term: Term) -> Rational:
        return term.coefficient * self._setting.monomial(term.monomial) / Rational.of(term.denominator)
