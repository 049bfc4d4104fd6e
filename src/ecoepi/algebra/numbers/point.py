"""A point that is known to any precision, and exactly where it is algebraic."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Protocol

from flint import arb, arb_poly

from ecoepi.algebra.numbers.balls import Balls, ball_sign, bounds, simple_fraction
from ecoepi.algebra.numbers.number_field import RATIONALS, Element, Inexact, NumberField, as_fraction, element
from ecoepi.algebra.numbers.precision import precision
from ecoepi.algebra.numbers.real_roots import RealRoot
from ecoepi.algebra.polynomials.rational import cancels
from ecoepi.model.arithmetic import Undefined, number, power, substitute, subtract
from ecoepi.model.expr import Call, Expr, Number, Power, Quotient, Symbol
from ecoepi.model.functions import DOMAINS

# The precisions tried in turn, in bits. A sign that the last leaves open is undecided.
PRECISIONS = (80, 320, 1280, 5120)


class Root(Protocol):
    """One solution of a system."""

    field: NumberField
    elements: Mapping[str, Element]  # the unknowns that are known exactly

    def balls(self, bits: int) -> Mapping[str, arb]:
        """Enclosures of all the unknowns, accurate to about `bits`."""


class AlgebraicRoot:
    """The unknowns as polynomials in α, a real root of the field's modulus. Rationals need no α."""

    def __init__(
        self, field: NumberField, elements: Mapping[str, Element], alpha: RealRoot | None = None
    ) -> None:
        self.field = field
        self.elements = elements
        self._alpha = alpha
        self._balls: dict[int, Mapping[str, arb]] = {}

    def balls(self, bits: int) -> Mapping[str, arb]:
        if bits not in self._balls:
            self._balls[bits] = {name: self.ball(value, bits) for name, value in self.elements.items()}
        return self._balls[bits]

    def ball(self, value: Element, bits: int) -> arb:
        working = bits + 16
        while True:
            with precision(working):
                alpha = self._alpha.ball(working) if self._alpha else arb(0)
                ball: arb = arb_poly([arb(c) for c in value.coeffs()])(alpha)
            if ball.rel_accuracy_bits() >= bits:
                return ball
            working *= 2


class Point:
    """A root, and further coordinates that are defined in terms of it."""

    def __init__(self, root: Root, definitions: Mapping[str, Expr] | None = None) -> None:
        self.root = root
        self.definitions = definitions or {}
        self._balls: dict[int, Balls] = {}
        self._elements: dict[Expr, Element] = {Symbol(name): value for name, value in root.elements.items()}

    @staticmethod
    def at(values: Mapping[str, Fraction]) -> Point:
        return Point(AlgebraicRoot(RATIONALS, {name: element(value) for name, value in values.items()}))

    def extended(self, definitions: Mapping[str, Expr]) -> Point:
        if definitions.items() <= self.definitions.items():
            return self  # with all that it has worked out
        return Point(self.root, {**self.definitions, **definitions})

    def ball(self, expr: Expr, bits: int = PRECISIONS[0]) -> arb:
        if bits not in self._balls:
            self._balls[bits] = Balls(self.root.balls(bits), self.definitions)
        if (known := self._balls[bits].known.get(expr)) is not None:
            return known
        with precision(bits + 16):
            return self._balls[bits](expr)

    def element(self, expr: Expr) -> Element:
        """The exact value of `expr` in the point's number field. Raises `Inexact` or `Undefined`."""
        if expr not in self._elements:
            match expr:
                case Symbol(name) if name in self.definitions:
                    value = self.element(self.definitions[name])
                case Power(base, Number(n)) if n.denominator > 1 and (
                    root := self._radical(base, n.denominator)
                ):
                    value = self.element(Power(root, number(n.numerator)))
                case _:
                    value = self.root.field.apply(expr, self.element)
            self._elements[expr] = value
        return self._elements[expr]

    def _radical(self, base: Expr, order: int) -> Symbol | None:
        """A coordinate that is the positive root of `base`, which puts that root in the field."""
        for symbol in map(Symbol, (*self.root.elements, *self.definitions)):
            difference = subtract(power(symbol, number(order)), base)
            if self.ball(symbol) > 0 and 0 in self.ball(difference) and self.element(difference).is_zero():
                return symbol
        return None

    def element_ball(self, value: Element, bits: int) -> arb:
        root = self.root if isinstance(self.root, AlgebraicRoot) else AlgebraicRoot(RATIONALS, {})
        return root.ball(value, bits)

    def is_finite(self, expr: Expr) -> bool:
        """Whether `expr` is proved to have a value."""
        return self.ball(expr).is_finite() or self.ball(expr, PRECISIONS[1]).is_finite()

    def is_undefined(self, expr: Expr) -> bool:
        """Whether some part is proved to have no value, even one that is multiplied by zero."""
        if self.is_finite(expr):
            return False
        try:
            match expr:
                case Call("piecewise"):
                    return False
                case Quotient(_, divisor) if self.sign(divisor) == 0:
                    return True
                case Call(function, (u,)) if DOMAINS.get(function) == ">" and self.sign(u) in (-1, 0):
                    return True
                case Power(base, Number(n)) if n < 0 and self.sign(base) == 0:
                    return True
                case Power(base, Number(n)) if n.denominator > 1 and self.sign(base) == -1:
                    return True
        except Undefined:
            return True
        return any(map(self.is_undefined, expr.children))

    def sign(self, expr: Expr) -> int | None:
        """The proved sign of `expr`, or None. Raises `Undefined` where it is proved to have no value."""
        for bits in PRECISIONS:
            if (sign := ball_sign(self.ball(expr, bits))) is not None:
                return sign
            if bits == PRECISIONS[0] and self._is_zero(expr):
                return 0
        return None

    def _is_zero(self, expr: Expr) -> bool:
        with suppress(Inexact):
            return self.element(expr).is_zero()
        if not self.ball(expr).is_finite():
            return False
        # Functions such as exp(-1/3) may cancel without their values being known.
        while defined := {name: self.definitions[name] for name in expr.names & self.definitions.keys()}:
            expr = substitute(expr, defined)
        rational = {name: value for name, value in self.root.elements.items() if value.degree() < 1}
        expr = substitute(expr, {name: Number(as_fraction(value)) for name, value in rational.items()})
        return cancels(expr)

    def accurate_ball(self, expr: Expr) -> arb:
        """A ball for `expr`, good to a float's digits if possible, and exactly zero if that is proved."""
        if self.sign(expr) == 0:
            return arb(0)
        for bits in PRECISIONS:
            if (ball := self.ball(expr, bits)).rel_accuracy_bits() > 56:
                break
        return ball

    def value(self, expr: Expr) -> float:
        ball = self.accurate_ball(expr)
        return 0.0 if ball.is_finite() and 0 in ball else float(ball)

    def bounds(self, expr: Expr) -> tuple[float, float]:
        return bounds(self.accurate_ball(expr))

    def fraction(self, expr: Expr) -> Fraction | None:
        """The value, where it is proved rational."""
        if self.root.field.modulus.degree() == 1:
            with suppress(Inexact):
                return as_fraction(self.element(expr))
        if (known := self._elements.get(expr)) is not None and known.degree() > 0:
            return None
        guess = simple_fraction(self.ball(expr))
        return guess if guess is not None and self.sign(subtract(expr, Number(guess))) == 0 else None
