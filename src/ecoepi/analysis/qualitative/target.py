"""An equilibrium as constants of a setting: numbers, formulas, or starred names bound by its equations."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction

from ecoepi.algebra.polynomials.rational import Poly, Rational, coefficients, factorisation, support
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE
from ecoepi.analysis.equilibria.result import Equilibrium
from ecoepi.analysis.formulas.result import STAR
from ecoepi.analysis.qualitative.nonnegativity import invariance
from ecoepi.analysis.qualitative.regularity import has_no_pole, is_rational
from ecoepi.analysis.qualitative.result import NotShown, Target
from ecoepi.analysis.qualitative.setting import NEGATIVE, NONZERO, ProofSetting
from ecoepi.analysis.qualitative.terms import written
from ecoepi.analysis.qualitative.witnesses import enclosing
from ecoepi.model.arithmetic import Undefined, call, divide, multiply, number, substitute, subtract
from ecoepi.model.budget import Budget, TooLarge
from ecoepi.model.expr import ZERO, Expr, Number, Symbol
from ecoepi.model.model import Model, NamedPoint
from ecoepi.model.notation import decimal_text

_LONGEST_FRACTION = 10**4
_MOST_POPULATIONS = 24


@dataclass(frozen=True)
class Placed:
    """An equilibrium within a setting, with its coordinates in `star`.

    The rates are proved to vanish at `star`, and to have no pole where its populations are present.
    """

    setting: ProofSetting
    target: Target
    star: dict[str, Rational]

    def gap(self, name: str) -> Rational:
        return self.setting.of(name) - self.star[name]

    def rate(self, name: str) -> Rational:
        return self.setting.of(self.setting.rates[name])

    def at_point(self, value: Rational) -> Rational:
        return self.setting.at(value, self.star)

    def jacobian(self, row: str, column: str) -> Rational:
        """One entry of the Jacobian at the equilibrium."""
        return self.at_point(self.setting.slope(self.rate(row), column))

    def distance(self, name: str) -> Expr:
        return subtract(Symbol(name), written(self.setting, self.star[name]))

    def volterra(self, name: str) -> Expr:
        """The population's term of a Volterra function: `x - x* - x* ln(x/x*)`, or `x` if it is absent."""
        if name not in self.target.present:
            return Symbol(name)
        star = written(self.setting, self.star[name])
        ratio = divide(Symbol(name), star)
        if isinstance(star, Number) and not decimal_text(star.value):
            ratio = divide(
                multiply(number(star.value.denominator), Symbol(name)), number(star.value.numerator)
            )
        return subtract(self.distance(name), multiply(star, call("log", ratio)))

    def points_inwards(self, name: str, present: Collection[str]) -> bool:
        """Whether the rate of `name` is proved non-negative at `name = 0`, with the `present` positive."""
        on_edge = self.setting.at(self.rate(name), {name: self.setting.of(0)})
        return self.setting.always(on_edge, NONNEGATIVE, present)

    def region(self, names: Collection[str], present: Collection[str]) -> tuple[Expr, ...]:
        """What the `assume:` lines must say to keep these populations non-negative, if anything."""
        if all(self.points_inwards(name, present) for name in names):
            return ()
        return invariance(self.setting).region

    def followers(self) -> list[str]:
        """The populations that a proof may leave out, since they only follow the rest.

        Each has `x' = h - d x` for a constant `d > 0`, and acts only on those before it in the list.
        """
        setting, states = self.setting, self.setting.model.states
        found: list[str] = []
        for name in states * len(states):
            others = [other for other in states if other not in (name, *found)]
            acts = any(name in setting.rates[other].names for other in others)
            if name not in found and others and not acts:
                slope = setting.slope(self.rate(name), name)
                constant = setting.moving.isdisjoint(support(slope.numerator) | support(slope.denominator))
                divides = any(setting.index[name] in support(self.rate(other).denominator) for other in found)
                found += [name] * (constant and not divides and setting.signs(slope) == NEGATIVE)
        return found


def target_of(model: Model, point: NamedPoint | Equilibrium, free: Collection[str]) -> Target:
    """The point's coordinates as numbers, formulas or starred names.

    An `Equilibrium` stands for those with its populations wherever a parameter is free.
    """
    if isinstance(point, NamedPoint) and point.coordinates is not None:
        values = {p.name: p.value for p in model.parameters if p.value and p.name not in free}
        trees = (substitute(model.expand(tree), values) for tree in point.coordinates)
        given = dict(zip(model.states, trees, strict=True))
        return Target(point.name, tuple(name for name in given if given[name] != ZERO), given)
    present = tuple(name for name in model.states if name in (point.present or ()))
    coordinates: dict[str, Expr] = {
        name: Symbol(name + STAR) if name in present else ZERO for name in model.states
    }
    if isinstance(point, NamedPoint) or free:
        return Target(point.name, present, coordinates)
    return Target(point.name, present, coordinates | {k: number(x) for k, x in point.exact.items()}, point)


def place(model: Model, target: Target, budget: Budget, free: Collection[str], condition: Expr) -> Placed:
    """The target in a setting that knows its equations. Raises `NotShown` if it is no regular equilibrium."""
    if len(model.states) > _MOST_POPULATIONS:
        raise TooLarge
    condition = substitute(condition, {f"{target.name}.{name}": x for name, x in target.state.items()})
    setting = ProofSetting(model, budget, free, condition, target.state.values())
    if not is_rational(setting):
        raise NotShown("not-rational")
    star, coordinates = {}, dict(target.state)
    numbers = [tree for tree in coordinates.values() if isinstance(tree, Number)]
    in_numbers = all(tree.value.denominator <= _LONGEST_FRACTION for tree in numbers)
    for name, tree in coordinates.items():
        star[name] = value = setting.of(tree)
        if isinstance(tree, Number) and tree.value < 0:
            raise NotShown("no-point")
        if not (isinstance(tree, Symbol) or tree == ZERO or (in_numbers and tree in numbers)):
            star[name] = setting.of(name + STAR)
            setting.solve(setting.ring.index[Symbol(name + STAR)], value)
        elif name in target.present and setting.signs(value) != POSITIVE:
            setting.learn(value, POSITIVE)
    if not has_no_pole(setting, target.present):
        raise NotShown("singular")
    try:
        rests = [setting.at(setting.of(rate), star) for rate in setting.rates.values()]
    except Undefined:
        raise NotShown("singular") from None
    unknown = [name for name, tree in coordinates.items() if tree == Symbol(name + STAR)]
    if not unknown and not all(map(setting.vanishes, rests)):
        raise NotShown("no-point")
    if target.equilibrium:
        _enclose(setting, target.equilibrium, unknown)
        for zero in rests:
            setting.learn_zero(zero)
    else:
        _impose(setting, rests, unknown)
    for name in unknown:
        value = setting.reduced(star[name])
        if (tree := written(setting, value)).names <= set(setting.free):
            coordinates[name] = tree
    return Placed(setting, replace(target, state=coordinates), star)


def _enclose(setting: ProofSetting, point: Equilibrium, names: Collection[str]) -> None:
    """Tells the setting the interval in which each of these coordinates lies."""
    for name in names:
        low, high = map(Fraction, point.enclosure[name])
        setting.box[setting.ring.index[Symbol(name + STAR)]] = enclosing(point)[name]
        setting.learn(setting.of(name + STAR) - setting.of(low), NONNEGATIVE)
        setting.learn(setting.of(high) - setting.of(name + STAR), NONNEGATIVE)


def _impose(setting: ProofSetting, zeros: list[Rational], names: Collection[str]) -> None:
    """Tells the setting that `zeros = 0`. Each equation is solved for a coordinate, or kept as a fact."""
    stars = [setting.ring.index[Symbol(name + STAR)] for name in names]
    while zeros := [zero for zero in map(setting.reduced, zeros) if zero]:
        setting.budget.check()
        ways = []
        for zero in zeros:
            for factor in _vanishing_factor(setting, zero):
                for k in (k for k in stars if k not in setting.solved):
                    parts = coefficients(factor, k)
                    if len(parts) == 2:
                        ways.append((len(parts[1]), len(parts[0]), k, parts))
        for *_, k, (rest, slope) in sorted(ways, key=lambda way: way[:3]):
            # The coordinate is positive, so the slope cannot vanish unless the rest does.
            if any(setting.signs(Rational.of(part)) <= NONZERO for part in (slope, rest)):
                setting.learn(Rational.of(slope), NONZERO)
                setting.solve(k, Rational.of(-rest, slope))
                break
        else:
            break
    for zero in zeros:
        if setting.signs(zero) <= NONZERO:
            raise NotShown("no-point")
        setting.learn_zero(zero)


def _vanishing_factor(setting: ProofSetting, zero: Rational) -> list[Poly]:
    """The one factor that may vanish, if there is just one."""
    factors = [factor for factor, _ in factorisation(zero.numerator)[1]]
    doubtful = [factor for factor in factors if not setting.signs(Rational.of(factor)) <= NONZERO]
    return doubtful if len(doubtful) == 1 else []
