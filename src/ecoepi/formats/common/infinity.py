"""Infinite values, with which other tools say "never" or "no limit".

A model holds finite numbers only. An infinite parameter gets the largest of them, and each formula that
stays finite takes its limit while the parameter has that value. So `x/K` is exactly 0, no equilibrium appears
near the stand-in, and the parameter can still be set.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal

from ecoepi.formats.common.checks import in_order
from ecoepi.formats.common.conditions import negation
from ecoepi.formats.common.reshaping import formulas_of, transformed, without_functions
from ecoepi.model import limits
from ecoepi.model.arithmetic import Undefined, join, number
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import (
    FALSE,
    SIGNS_OF,
    TRUE,
    ZERO,
    Apply,
    Call,
    Comparison,
    Expr,
    Logic,
    Negative,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
)
from ecoepi.model.functions import FUNCTIONS
from ecoepi.model.model import Model, Parameter
from ecoepi.model.pulses import PeriodicPulse
from ecoepi.model.walking import with_trees

INFINITY = Symbol("∞")  # only in a draft
LARGEST = 10**limits.DECIMAL_EXPONENT

_SIGNS: dict[Expr | None, int] = {INFINITY: 1, Negative(INFINITY): -1}


def infinite(text: str) -> Expr | None:
    """The tree of plus or minus infinity for `inf`, `-Infinity` or too large a decimal, and else None."""
    try:
        value = Decimal(text)
    except ArithmeticError:
        return None
    if value.is_nan() or value.copy_abs() <= LARGEST:
        return None
    return Negative(INFINITY) if value.is_signed() else INFINITY


def has_infinity(model: Model) -> bool:
    return any(INFINITY.name in formula.names for formula in formulas_of(model))


def made_finite(model: Model) -> Model:
    """The model with its limits taken. An infinite parameter, a definition so far, gets a huge value."""
    given = [(d.name, d.body) for d in model.definitions if not d.arguments]
    given += [change for scenario in model.scenarios for change in scenario.changes]
    signs: dict[str, int] = {}
    for name, value in given:
        if value in _SIGNS and signs.setdefault(name, _SIGNS[value]) != _SIGNS[value]:
            raise _no_limit(name, None)

    def finite(value: Expr) -> Expr:
        return number(_SIGNS[value] * LARGEST) if value in _SIGNS else value

    new = {d.name: d for d in model.definitions if d.body in _SIGNS and not d.arguments}
    parameters = (Parameter(d.name, finite(d.body), None, d.label, d.unit, d.place) for d in new.values())
    for p in model.populations:
        if f"{p.name}(0)" in signs or p.start in _SIGNS:
            raise _no_limit(f"{p.name}(0)", p.place)
    model = replace(
        model,
        parameters=(*model.parameters, *parameters),
        definitions=tuple(d for d in model.definitions if d.name not in new),
        scenarios=tuple(
            replace(s, changes=tuple((key, finite(value)) for key, value in s.changes))
            for s in model.scenarios
        ),
    )
    return _Limits(model, signs).taken()


def stand_in(model: Model, name: str, sign: int, place: Place) -> Expr:
    """The huge value of a parameter that is set to infinity. An error if the formulas do not allow it."""
    with suppress(InputError):
        if (
            name in {p.name for p in model.parameters}
            and _Limits(model, {name: sign}).taken().rates == model.rates
        ):
            return number(sign * LARGEST)
    raise InputError(
        "`{name}` cannot be set to infinity in this model.",
        "Give it a large number.",
        place,
        name=name,
    )


def _no_limit(name: str, place: Place | None) -> InputError:
    return InputError(
        "`{name}` is infinite, and leaves this with no finite value.",
        "Give it a finite number. Infinity may stand in a switch, in `min` or `max`, or in a divisor.",
        place,
        name=name,
    )


@dataclass(frozen=True)
class _Infinite:
    name: str
    sign: int | None  # None if it depends on the state
    when: Expr  # the condition on the parameters under which the formula is infinite
    added: bool = True  # only sums and differences lead to it, so the stand-in keeps its size


class _Limits:
    def __init__(self, model: Model, signs: Mapping[str, int]) -> None:
        applied = any(isinstance(node, Apply) for formula in formulas_of(model) for node in formula.walk())
        self.model = without_functions(model) if applied else model
        self.values = {p.name: approximate(p.value) for p in model.parameters if p.value}
        self.place: Place | None = None
        self.known: dict[Expr, _Infinite | None] = {INFINITY: _Infinite("inf", 1, TRUE)}
        for name, sign in signs.items():
            when = Comparison(Symbol(name), ">=" if sign > 0 else "<=", number(sign * LARGEST))
            self.known[Symbol(name)] = _Infinite(name, sign, when)
        self.guards = {each.when for each in self.known.values() if each} - {TRUE}
        self.moving = set(model.states)

    def taken(self) -> Model:
        model, definitions = self.model, {d.name: d for d in self.model.definitions}
        for name in in_order(definitions):
            d, self.place = definitions[name], definitions[name].place
            self.known[Symbol(name)] = self._infinite(d.body)
            self.moving.update([name] if d.body.names & self.moving else [])
            definitions[name] = replace(d, body=self._limited(d.body))

        def finite(formula: Expr) -> Expr:
            if found := self._infinite(formula):
                raise _no_limit(found.name, self.place)
            return self._limited(formula)

        populations, pulses = [], []
        for p in model.populations:
            self.place = p.place
            populations.append(with_trees(p, finite))
        for pulse in model.pulses:
            self.place = pulse.place
            pulses.append(pulse if isinstance(pulse, PeriodicPulse) else with_trees(pulse, finite))
        return replace(
            model,
            populations=tuple(populations),
            definitions=tuple(definitions.values()),
            pulses=tuple(pulses),
            assumptions=tuple(map(finite, model.assumptions)),
        )

    def _limited(self, formula: Expr) -> Expr:
        def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
            if node == INFINITY:
                return number(LARGEST)
            if self._is_guarded(node):
                return node
            causes = [found for child in node.children if (found := self._infinite(child))]
            if not causes or self._infinite(node):
                return None
            limit, when = visit(self._limit(node)), join("and", *(cause.when for cause in causes))
            if when == TRUE:
                return limit
            timed = node.names.isdisjoint(self.moving) and all(cause.added for cause in causes)
            if timed and (isinstance(node, Comparison) or _is_call(node, "heav", "min", "max")):
                return None  # no run reaches the stand-in
            whole = transformed(node, lambda part, _: None if part is node else visit(part))
            if isinstance(node, Comparison):
                return Logic("or", (when, whole)) if limit == TRUE else Logic("and", (negation(when), whole))
            return Call("piecewise", (limit, when, whole))

        return transformed(formula, rule)

    def _is_guarded(self, node: Expr) -> bool:
        """Whether the node has one of this class's guards already, as in a file that was converted before."""
        match node:
            case Call("piecewise", (_, when, _)) | Logic("or", (when, _)) if when in self.guards:
                return True
            case Logic("and", (Comparison() as unless, _)):
                return negation(unless) in self.guards
        return False

    def _limit(self, node: Expr) -> Expr:
        """The limit of a formula that stays finite while a part of it goes to infinity."""
        parts = [self._infinite(child) for child in node.children]
        cause = next(filter(None, parts))
        signs = [part.sign if part else 0 for part in parts]
        match node, signs:
            case Quotient(), [0, _]:
                return ZERO
            case Power(_, exponent), [_, 0] if (self._sign(exponent) or 0) < 0:
                return ZERO
            case Call(name, _), [int(sign)] if name in FUNCTIONS and sign in FUNCTIONS[name].limits:
                return FUNCTIONS[name].limits[sign]
            case Comparison(_, relation, _), [int(left), int(right)] if left != right:
                return TRUE if (1 if left > right else -1) in SIGNS_OF[relation] else FALSE
            case Call("min" | "max" as function, given), _ if None not in signs:
                rest = tuple(each for each, sign in zip(given, signs, strict=True) if not sign)
                return Call(function, rest) if len(rest) > 1 else rest[0]
        raise _no_limit(cause.name, self.place)

    def _infinite(self, node: Expr) -> _Infinite | None:
        if node not in self.known:
            self.known[node] = None if self._is_guarded(node) else self._from_parts(node)
        return self.known[node]

    def _from_parts(self, node: Expr) -> _Infinite | None:
        parts = [self._infinite(child) for child in node.children]
        if not (causes := [part for part in parts if part]):
            return None
        first, signs = causes[0], {cause.sign for cause in causes}
        either = join("or", *(cause.when for cause in causes))
        match node:
            case Negative():
                return replace(first, sign=first.sign and -first.sign)
            case Sum() if len(causes) == 1 or signs in ({1}, {-1}):
                return replace(first, when=either, added=len(causes) == 1 and first.added)
            case Product(factors):
                others = [factor for factor, part in zip(factors, parts, strict=True) if not part]
                sign = None if None in signs else math.prod(cause.sign or 1 for cause in causes)
                return self._scaled(_Infinite(first.name, sign, either), others)
            case Quotient(_, denominator) if not parts[1]:
                return self._scaled(first, [denominator])
            case Power(_, exponent) if not parts[1] and self._sign(exponent) == 1:
                return replace(first, sign=1 if first.sign == 1 else None, added=False)
            case Call("abs", _):
                return replace(first, sign=1)
            case Call("sqrt" | "log" | "exp", _) if first.sign == 1:
                return replace(first, added=False)
            case Call("min" | "max" as function, _):
                if decisive := [cause for cause in causes if cause.sign == (1 if function == "max" else -1)]:
                    return decisive[0]
                if len(causes) == len(parts):
                    return replace(first, when=join("and", *(cause.when for cause in causes)))
        return None

    def _scaled(self, cause: _Infinite, factors: list[Expr]) -> _Infinite:
        sign, when = cause.sign, cause.when
        for factor in factors:
            own = self._sign(factor)
            sign = sign * own if sign and own else None
            if own and factor.names:
                when = join("and", when, Comparison(factor, ">" if own > 0 else "<", ZERO))
        return _Infinite(cause.name, sign, when if sign else cause.when, added=False)

    def _sign(self, formula: Expr) -> int | None:
        """The sign of a constant formula at the file's values, and None for any other."""
        with suppress(Undefined, OverflowError):
            value = approximate(self.model.expand(formula), self.values)
            return (value > 0) - (value < 0)
        return None


def _is_call(node: Expr, *functions: str) -> bool:
    return isinstance(node, Call) and node.function in functions
