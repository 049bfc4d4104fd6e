"""The totals that the starts fix, in symbols, and the parameter values at which there are more of them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from ecoepi.algebra.polynomials.conservation import conservation_laws
from ecoepi.algebra.polynomials.rational import Ring, atoms, over_common_denominator
from ecoepi.algebra.polynomials.term_signs import POSITIVE, Signs, possible_signs
from ecoepi.analysis.claims.strata import Stratum, assumed_lines, solved, strata
from ecoepi.analysis.totals import Law, drift, laws_of
from ecoepi.model.arithmetic import Undefined, add, multiply, number, substitute, subtract
from ecoepi.model.budget import Budget, OutOfBudget, spend
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ONE, ZERO, Call, Comparison, Expr, Logic, Power, Symbol
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up, giving_up

_ROW_COST = 5  # millionths of work for each weight in each row
_WHOLE_EXPONENTS = range(4)  # at which a power may become one of the other terms


@dataclass(frozen=True)
class ParametricTotal:
    """A conserved total whose weights may hold parameters.

    `pivot` has weight 1 in it, and is in no other total.
    """

    weights: Mapping[str, Expr]
    pivot: str
    value: Expr

    @property
    def gap(self) -> Expr:
        """The weighted sum minus its value, which is zero along a solution."""
        return subtract(add(*(multiply(w, Symbol(x)) for x, w in self.weights.items())), self.value)

    def less(self, other: ParametricTotal) -> ParametricTotal:
        """This total minus the multiple of the other that removes the other's pivot."""
        if (share := self.weights.get(other.pivot)) is None:
            return self
        weights = {
            x: subtract(self.weights.get(x, ZERO), multiply(share, other.weights.get(x, ZERO)))
            for x in {**self.weights, **other.weights}
            if x != other.pivot
        }
        return ParametricTotal(weights, self.pivot, subtract(self.value, multiply(share, other.value)))


class Totals:
    """The conserved totals of a model in which some parameters have `values`, and the others have `signs`.

    `allowance` gives the budget for each search.
    """

    def __init__(
        self,
        model: Model,
        values: Mapping[str, Expr],
        signs: Mapping[str, Signs],
        allowance: Callable[[], Budget],
    ) -> None:
        self._model, self._values, self._signs, self._allowance = model, values, signs, allowance
        self._moving = frozenset({*model.states, model.time})
        self._rates = {x: substitute(rate, values) for x, rate in zip(model.states, model.rates, strict=True)}
        self._starts = {p.name: model.expand(p.start) for p in model.populations if p.start}
        self._assumed = [substitute(line, values) for line in assumed_lines(model)]

    @cached_property
    def fixed(self) -> list[ParametricTotal]:
        """The totals that are conserved at all parameter values, except perhaps on the `hidden` strata."""
        found = [
            ParametricTotal({x: number(w) for x, w in law.weights.items()}, law.pivot, law.total)
            for law in self._plain
            if law.total
        ]
        for total in self._weighted[0] if self._may_be_weighted() else ():
            found = [*(other.less(total) for other in found), total]
        return found

    @cached_property
    def hidden(self) -> list[Stratum]:
        """Strata that contain every parameter value at which a further total is conserved.

        Where they cannot be worked out, the one stratum of all values is returned.
        """
        found = list(self._weighted[1])
        budget = self._allowance()
        try:
            for line in self._assumed:
                if all(line != law.assumed for law in self._plain) and (rate := drift(line, self._rates)):
                    found += strata(self._coefficients([rate]), self._signs, budget)
            for stratum in self._coincidences(budget):
                budget.check()
                signs = {name: own for name, own in self._signs.items() if name not in stratum.values}
                with suppress(Undefined):  # a rate has no value on this stratum
                    values = stratum.within(Stratum(self._values)).values
                    there = Totals(self._model, values, signs, lambda: budget)
                    more = len(there.fixed) > len(self.fixed)
                    found += [stratum] if more else (each.within(stratum) for each in there.hidden)
        except (OutOfBudget, Undefined) as error:
            gave_up("the values at which another total is conserved", error)
            return [Stratum()]
        return list({stratum.where: stratum for stratum in found}.values())

    @property
    def assumed(self) -> int:
        """How many of the totals are given by an `assume:` line."""
        return sum(bool(law.assumed) for law in self._plain)

    @cached_property
    def _plain(self) -> list[Law]:
        """The totals whose weights are plain numbers."""
        return laws_of(self._rates, self._assumed, self._starts)

    @cached_property
    def _candidates(self) -> list[str]:
        """The populations that may be in a further total.

        The rates on the axes rule out most, at little cost.
        """
        if self._is_rational and not self._signs:
            return []
        pivots = {law.pivot for law in self._plain if law.total and law.is_conserved(self._rates)}
        names = [x for x in self._starts if x not in pivots]
        rows: list[dict[str, Expr]] = []
        for axis in self._rates:
            rows += self._on_axis(axis, names)
            while lost := {x for row in rows if (x := self._lone_term(row, names))}:
                names = [x for x in names if x not in lost]
        return names

    def _lone_term(self, row: Mapping[str, Expr], names: Collection[str]) -> str | None:
        """A population whose weight must be zero, since no other term of the row can cancel its own."""
        terms = [x for x in row if x in names]
        return terms[0] if len(terms) == 1 and 0 not in possible_signs(row[terms[0]], self._signs) else None

    def _on_axis(self, axis: str, names: Iterable[str]) -> list[dict[str, Expr]]:
        """The linear equations that the weights must meet where only the population `axis` is present."""
        zeros = {x: ZERO for x in self._rates if x != axis}
        spend(sum(self._rates[x].size for x in names))
        with giving_up("the rates on one axis", Undefined, OutOfBudget):
            rates = {x: rate for x in names if (rate := substitute(self._rates[x], zeros)) != ZERO}
            return self._rows(rates) if rates and not self._functions(rates.values()) else []
        return []

    @cached_property
    def _is_rational(self) -> bool:
        """Whether the coefficients are rational wherever the parameters are."""
        return all(isinstance(a, Symbol) or a.names & self._moving for a in atoms(self._rates.values()))

    def _may_be_weighted(self) -> bool:
        """Whether a total may have parameters in its weights.

        Such a total is also conserved at any one set of values, where it is much sooner ruled out.
        """
        values = {name: number(Fraction(1009 + k, 997)) for k, name in enumerate(self._signs)}
        with giving_up("the quick test for conserved totals", Undefined, OutOfBudget):
            rates = [substitute(self._rates[x], values) for x in self._candidates]
            return bool(rates) and (not self._is_rational or bool(conservation_laws(rates)))
        return True

    @cached_property
    def _weighted(self) -> tuple[list[ParametricTotal], list[Stratum]]:
        """The totals whose weights hold parameters, and the strata on which there are others."""
        totals: list[ParametricTotal] = []
        special: list[Stratum] = []
        budget, planes = self._allowance(), {law.pivot for law in self._plain if law.total}
        try:
            rows = self._rows({x: self._rates[x] for x in self._candidates}) if self._candidates else []
            weights: dict[str, Expr] = {}
            for last in self._candidates:
                spend(_ROW_COST * len(rows) * len(weights))
                budget.check()
                trial = weights | {last: ONE}
                zeros = [add(*(multiply(w, row[x]) for x, w in trial.items() if x in row)) for row in rows]
                branches = list(solved(zeros, (f"#{x}" for x in weights), self._signs, budget))
                generic = next((branch for branch in branches if not branch.equations), None)
                if generic and not generic.free and planes.isdisjoint(trial):
                    # Where a weight has a pole there is a total without `last`, whose stratum is listed.
                    found = {x: generic.resolve(w) for x, w in trial.items()}
                    value = add(*(multiply(w, self._starts[x]) for x, w in found.items()))
                    totals.append(ParametricTotal(found, last, value))
                    continue
                for branch in branches:
                    special += strata([*map(branch.domain.ring.expr, branch.equations)], self._signs, budget)
                weights[last] = Symbol(f"#{last}")
        except (OutOfBudget, Undefined) as error:
            gave_up("the totals with parameters in their weights", error)
            return totals, [Stratum()]
        return totals, special

    def _rows(self, rates: Mapping[str, Expr]) -> list[dict[str, Expr]]:
        """For each monomial in the state, its coefficient in each rate, over a common denominator."""
        ring = Ring(atoms(rates.values()))
        moves = [not self._moving.isdisjoint(generator.names) for generator in ring.generators]
        rows: dict[tuple[int, ...], dict[str, Expr]] = {}
        numerators = over_common_denominator([ring.rational(rate) for rate in rates.values()])[1]
        for x, numerator in zip(rates, numerators, strict=True):
            for exponents, c in numerator.terms():
                pairs = list(zip(map(int, exponents), moves, strict=False))
                row = rows.setdefault(tuple(n for n, moving in pairs if moving), {})
                term = multiply(number(int(c)), ring.monomial(0 if moving else n for n, moving in pairs))
                row[x] = add(row.get(x, ZERO), term)
        return list(rows.values())

    def _coefficients(self, trees: Iterable[Expr]) -> list[Expr]:
        """Formulas in the parameters that are all zero just where the trees are zero at every state."""
        return [row[""] for tree in trees for row in self._rows({"": tree})]

    def _functions(self, rates: Iterable[Expr], *, plain_too: bool = False) -> list[Expr]:
        """The functions of the state in the rates, such as `exp(-a x)`.

        Those without a parameter count only with `plain_too`.
        """
        return [
            atom
            for atom in atoms(rates)
            if not isinstance(atom, Symbol)
            and atom.names & self._moving
            and (plain_too or atom.names - self._moving)
        ]

    def _coincidences(self, budget: Budget) -> Iterator[Stratum]:
        """The strata on which terms may cancel, as two functions of the state agree, or one simplifies."""
        rates = [self._rates[x] for x in self._candidates]
        systems = [
            gaps for pair in combinations(self._functions(rates, plain_too=True), 2) if (gaps := _gaps(*pair))
        ]
        for atom in self._functions(rates):
            systems += [[Symbol(p)] for p, own in self._signs.items() if p in atom.names and own != POSITIVE]
            if isinstance(atom, Power) and atom.exponent.names:
                systems += [[subtract(atom.exponent, number(n))] for n in _WHOLE_EXPONENTS]
            inner = (child for child in atom.children if not isinstance(child, Comparison | Logic))
            systems += [[derivative(u, x) for x in self._rates] for u in inner if u.names & self._moving]
        for zeros in systems:
            found = strata(self._coefficients(zeros), self._signs, budget)
            yield from (each for each in found if each.values)


def _gaps(first: Expr, second: Expr) -> list[Expr]:
    """The differences between the arguments of two calls, if they are of one function."""
    names = [node.function if isinstance(node, Call) else type(node) for node in (first, second)]
    if names[0] != names[1] or len(first.children) != len(second.children):
        return []
    return [
        gap
        for u, v in zip(first.children, second.children, strict=True)
        for gap in (_gaps(u, v) if isinstance(u, Comparison | Logic) else [subtract(u, v)])
    ]
