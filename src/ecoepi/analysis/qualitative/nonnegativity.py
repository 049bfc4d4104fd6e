"""Solutions stay non-negative: where a population is zero its rate is not negative (Nagumo's condition)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE
from ecoepi.analysis.qualitative.edges import at_zero, holds_back
from ecoepi.analysis.qualitative.escape import leaving
from ecoepi.analysis.qualitative.lemma import Lemma
from ecoepi.analysis.qualitative.poles import Poles
from ecoepi.analysis.qualitative.regularity import is_rational, regularity
from ecoepi.analysis.qualitative.result import Invariance, InwardEdge, NotShown, Regularity
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.analysis.qualitative.terms import written
from ecoepi.analysis.qualitative.tree_signs import has_signs
from ecoepi.model.arithmetic import Undefined, add, compare, multiply, subtract
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ZERO, Call, Comparison, Expr, Number, Symbol
from ecoepi.model.trace import giving_up


def invariance(setting: ProofSetting) -> Invariance:
    """The proof that solutions stay non-negative. Raises `NotShown`.

    It is for the region that the `assume:` lines cut out if that is invariant, and else for all non-negative
    states.
    """
    kind = regularity(setting)
    if kind != "rough" and (region := tuple(_linear_assumptions(setting))):
        with giving_up("the invariance of the assumed region", NotShown):
            return _invariance(setting, kind, region)
    return _invariance(setting, kind, ())


def _linear_assumptions(setting: ProofSetting) -> Iterator[Expr]:
    """The linear quantities that the `assume:` lines say are non-negative."""
    for each in setting.of_states:
        if isinstance(each, Comparison) and each.relation != "!=" and setting.model.time not in each.names:
            gap = subtract(each.left, each.right)
            if not any(setting.moves(derivative(gap, name)) for name in setting.model.states) and not any(
                isinstance(node, Call) and setting.moves(node) for node in gap.walk()
            ):
                yield from [gap] if each.relation in (">", ">=", "=") else []
                yield from [subtract(each.right, each.left)] if each.relation in ("<", "<=", "=") else []


def _invariance(setting: ProofSetting, kind: Regularity, region: tuple[Expr, ...]) -> Invariance:
    _check_pulses(setting, region)
    inside = [compare(quantity, ">=", ZERO) for quantity in region]
    edges = {name: _own_edge(setting, kind, name, inside) for name in setting.populations}
    walls = [_wall(setting, quantity, inside) for quantity in region]
    if kind in ("lipschitz", "extended") and all(edge.rate for edge in edges.values()):
        return Invariance(kind, (*edges.values(), *walls), region)
    poles = Poles(setting, inside)
    for name, edge in edges.items():
        if not poles.are_harmless(name) or not (edge.rate or name in poles.kept):
            raise NotShown("singular")
    return Invariance(kind, (*edges.values(), *walls), region, poles.are_avoided())


def _own_edge(setting: ProofSetting, kind: Regularity, name: str, inside: Sequence[Expr]) -> InwardEdge:
    """The edge on which `name` is zero. Raises `NotShown` if its rate may point outwards there."""
    rate = setting.rates[name]
    if kind == "extended" and not _has_value(setting, rate, name):
        rate = setting.ring.expr(setting.of(rate))
    if not _has_value(setting, rate, name):
        return InwardEdge(Symbol(name), None)
    if not holds_back(setting, rate, name, inside):
        raise NotShown("outward")
    return InwardEdge(Symbol(name), at_zero(setting, rate, [name]))


def _has_value(setting: ProofSetting, rate: Expr, name: str) -> bool:
    with suppress(Undefined):
        return bool(at_zero(setting, rate, [name]))
    return False


def _wall(setting: ProofSetting, quantity: Expr, inside: Sequence[Expr]) -> InwardEdge:
    """The edge on which `quantity` is zero. Raises `NotShown` if its rate may be negative there."""
    rate = add(*(multiply(derivative(quantity, name), f) for name, f in setting.rates.items()))
    forms = _on_plane(setting, setting.of(rate), quantity)
    plain = next((form for form in forms if setting.signs(form) <= NONNEGATIVE), None)
    on_plane = [*inside, compare(quantity, "=", ZERO)]
    if plain is None and not has_signs(setting, rate, NONNEGATIVE, given=on_plane):
        raise NotShown("outward")
    return InwardEdge(quantity, written(setting, setting.of(rate) if plain is None else plain))


def _on_plane(setting: ProofSetting, value: Rational, zero: Expr) -> Iterator[Rational]:
    """Forms of `value` on the plane `zero = 0`, with each population in turn given by the others."""
    for name in setting.model.states if is_rational(setting) else ():
        slope = derivative(zero, name)
        if isinstance(slope, Number) and slope != ZERO:
            with suppress(Undefined):  # the rate has a pole all over the plane
                yield setting.at(value, {name: setting.of(name) - setting.of(zero) / setting.of(slope)})


def _check_pulses(setting: ProofSetting, region: Sequence[Expr]) -> None:
    for pulse in setting.model.pulses:
        jumps = [setting.bind(value) for name, value in pulse.jumps if name not in setting.model.signed]
        if region or not all(has_signs(setting, value, NONNEGATIVE) for value in jumps):
            raise NotShown("pulsed")


nonnegativity = Lemma("nonnegative", invariance, leaving)
