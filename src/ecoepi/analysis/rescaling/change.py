"""The scales that make the most coefficients 1, and the fewest parameters that give all the others."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count
from math import lcm

from ecoepi.algebra.polynomials.term_signs import POSITIVE, possible_signs
from ecoepi.analysis.rescaling.choices import Choices, positive_parameters
from ecoepi.analysis.rescaling.coefficients import Gatherer
from ecoepi.analysis.rescaling.monomials import UNIT, PowerProduct, Relations, product
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Expr, Sum, Symbol
from ecoepi.model.model import Model
from ecoepi.model.pulses import PeriodicPulse, Pulse, ThresholdPulse
from ecoepi.model.structure import declared_names

# Marks a new parameter, whose name may be an old one's too.
_NEW = "#"


class Change:
    """A change of scale, with the new rates and parameters. A variable's symbol stands for its scale."""

    def __init__(self, model: Model, choices: Choices, budget: Budget) -> None:
        self.model, self._choices, self._budget = model, choices, budget
        self.variables = (*model.states, model.time)
        self._wholes = [*choices.sums, *_lumps(model)]
        self._signs = dict.fromkeys((*positive_parameters(model), *self.variables), POSITIVE)
        self.renamed = _new_names(model, choices)
        self._coefficients: list[PowerProduct] = []
        self._rewritten({name: PowerProduct.of(Symbol(name)) for name in self.variables}, self._note)
        self.scales = self._chosen_scales()

        self.parameters: dict[str, PowerProduct] = {}
        self._basis = Relations()
        for name, value in choices.parameters.items():
            self._define(name, value)
        self.rates, self.assumptions, self.pulses = self._rewritten(self.scales, self._written)

    def _note(self, coefficient: PowerProduct) -> Expr:
        self._budget.check()
        self._coefficients.append(coefficient)
        return coefficient.tree()

    def is_positive(self, base: Expr) -> bool:
        if isinstance(base, Symbol) and base.name.startswith(_NEW):
            return all(map(self.is_positive, self.parameters[base.name.removeprefix(_NEW)]))
        return possible_signs(base, self._signs) == POSITIVE or base in self._choices.differences

    def _is_scale(self, base: Expr) -> bool:
        return isinstance(base, Symbol) and base.name in self.variables

    def _rewritten(
        self, scales: Mapping[str, PowerProduct], coefficient: Callable[[PowerProduct], Expr]
    ) -> tuple[list[Expr], list[Expr], list[Pulse]]:
        model = self.model
        gatherer = Gatherer(scales, self.renamed, self._wholes, self.is_positive, coefficient)
        time = scales[model.time]

        def times(factor: PowerProduct, tree: Expr) -> Expr:
            return gatherer.times(factor, model.expand(tree))

        def pulse(old: Pulse) -> Pulse:
            jumps = tuple((self.renamed[name], times(scales[name] ** -1, value)) for name, value in old.jumps)
            if isinstance(old, PeriodicPulse):
                return PeriodicPulse(times(time**-1, old.period), jumps, old.label, None, old.queueing)
            return ThresholdPulse(times(UNIT, old.condition), jumps, old.label, None, old.queueing)

        rates = [times(time / scales[p.name], p.rate) for p in model.populations]
        return rates, [times(UNIT, each) for each in model.assumptions], list(map(pulse, model.pulses))

    def _chosen_scales(self) -> dict[str, PowerProduct]:
        """The scale of each variable, which makes the earliest coefficients 1 that need no root."""
        relations = Relations()
        for name, scale in self._choices.scales.items():
            relations.solved[Symbol(name)] = scale
        usable = [each for each in self._coefficients if all(map(self.is_positive, each))]
        usable.sort(key=lambda each: not all(map(self._is_scale, each)))
        for whole_powers in (True, False):
            for coefficient in usable:
                self._budget.check()
                reduced = relations.reduce(coefficient)
                if not whole_powers or any(abs(reduced[base]) == 1 for base in reduced.part(self._is_scale)):
                    relations.add(coefficient, self._is_scale)
        scales = {name: relations.reduce(PowerProduct.of(Symbol(name))) for name in self.variables}
        return {name: scale.part(lambda base: not self._is_scale(base)) for name, scale in scales.items()}

    def _is_old(self, base: Expr) -> bool:
        return bool(base.names) and not min(base.names).startswith(_NEW)

    def _define(self, name: str, value: PowerProduct) -> None:
        self.parameters[name] = value
        self._basis.add(value / PowerProduct.of(Symbol(_NEW + name)), self._is_old)

    def _written(self, coefficient: PowerProduct) -> Expr:
        """The coefficient in the new parameters so far. If they cannot give it, it becomes one more."""
        self._budget.check()
        numbers = coefficient.part(lambda base: not base.names)
        named = (
            name for name, value in self.parameters.items() if value in (coefficient, coefficient / numbers)
        )
        if name := next(named, None):
            return (coefficient / self.parameters[name] * PowerProduct.of(Symbol(name))).tree()
        reduced = self._basis.reduce(coefficient)
        if any(map(self._is_old, reduced)) or not all(
            self.is_positive(base) or (n > 0 and n.denominator == 1) for base, n in reduced.powers.items()
        ):
            self._define(self._parameter_name(coefficient / numbers), coefficient / numbers)
            return self._written(coefficient)
        return product(
            PowerProduct.of(Symbol(base.name.removeprefix(_NEW)) if isinstance(base, Symbol) else base) ** n
            for base, n in reduced.powers.items()
        ).tree()

    def _parameter_name(self, value: PowerProduct) -> str:
        """A free name for a new parameter. One that had no dimension keeps its name."""
        taken = {*self.renamed.values(), *self.parameters}
        if isinstance(tree := value.tree(), Symbol) and tree.name not in taken:
            return tree.name
        old = declared_names(self.model)
        stems = {
            name.rstrip("0123456789") for name in (*old, *self.renamed.values(), *self._choices.parameters)
        }
        stem = next((letter for letter in "abcgkpqw" if letter not in stems), "a")
        return next(name for k in count(1) if (name := f"{stem}{k}") not in taken | old)

    def check_used(self) -> None:
        """Raises `InputError` where a parameter that the user defined is in no rescaled equation."""
        trees = (*self.rates, *self.assumptions, *_pulse_trees(self.pulses))
        used = {name for tree in trees for name in tree.names}
        if unused := [name for name in self._choices.parameters if name not in used]:
            raise InputError(
                "The rescaled equations have no coefficient that `{name}` is part of.",
                "Run `rescale` with the scales alone, to see the coefficients that they give.",
                name=unused[0],
            )

    def symmetries(self) -> Iterator[dict[Expr, Fraction]]:
        """A basis of the scalings that change no coefficient, and that move some variable."""
        relations = Relations()
        for coefficient in self._coefficients:
            self._budget.check()
            if not relations.add(coefficient, lambda base: not self._is_scale(base)):
                relations.add(coefficient, self._is_scale)
        for free in (base for base in map(Symbol, self.variables) if base not in relations.solved):
            powers = {
                free: Fraction(1),
                **{base: value[free] for base, value in relations.solved.items() if value[free]},
            }
            whole = lcm(*(n.denominator for n in powers.values()))
            yield {
                base: powers[base] * whole
                for base in sorted(powers, key=lambda base: not self._is_scale(base))
            }


def _new_names(model: Model, choices: Choices) -> dict[str, str]:
    """`S` becomes `s`, and `x` becomes `X`, where those are free."""
    renamed = dict(choices.renamed)
    taken = {*declared_names(model), *choices.renamed.values(), *choices.parameters, "t", "pi"}
    for old in (name for name in (*model.states, model.time) if name not in renamed):
        swapped = old[0].swapcase() + old[1:]
        wanted: Sequence[str] = ("tau", "s", "T") if old == model.time else (swapped,)
        numbered = (f"{wanted[0]}{k}" for k in count(1))
        renamed[old] = next(name for group in (wanted, numbered) for name in group if name not in taken)
        taken.add(renamed[old])
    return renamed


def _lumps(model: Model) -> Iterator[Sum]:
    """Sums of positive parameters that occur nowhere else, such as `c + d1`."""
    trees = [*model.rates, *map(model.expand, (*model.assumptions, *_pulse_trees(model.pulses)))]
    nodes = dict.fromkeys(node for tree in trees for node in tree.walk())
    parents = Counter([*trees, *(child for node in nodes for child in node.children)])
    positive = set(map(Symbol, positive_parameters(model)))
    for node in nodes:
        if isinstance(node, Sum) and all(term in positive and parents[term] == 1 for term in node.terms):
            yield node


def _pulse_trees(pulses: Sequence[Pulse]) -> Iterator[Expr]:
    """The jumps of the pulses, and then their periods and conditions."""
    yield from (tree for pulse in pulses for _, tree in pulse.jumps)
    yield from (pulse.period if isinstance(pulse, PeriodicPulse) else pulse.condition for pulse in pulses)
