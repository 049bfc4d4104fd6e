"""Whether the rates are locally Lipschitz, so that each start has one solution."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from ecoepi.algebra.polynomials.rational import Rational, support
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE, Signs
from ecoepi.analysis.qualitative.result import Regularity
from ecoepi.analysis.qualitative.setting import NONZERO, ProofSetting
from ecoepi.analysis.qualitative.terms import pieces
from ecoepi.analysis.qualitative.tree_signs import has_signs
from ecoepi.model.arithmetic import call, subtract
from ecoepi.model.expr import ONE, Call, Comparison, Expr, Number, Power, Quotient
from ecoepi.model.functions import DIVISORS, DOMAINS


def regularity(setting: ProofSetting) -> Regularity:
    if any(is_rough(setting, node) for node in setting.nodes):
        return "rough"
    if has_no_pole(setting):
        return "lipschitz"
    extends = is_rational(setting) and has_no_pole(setting, setting.populations)
    parts = (piece for rate in setting.rates.values() for piece in pieces(setting, rate))
    if extends and all(_has_bounded_slopes(setting, piece) for piece in parts):
        return "extended"
    return "partial"


def is_rational(setting: ProofSetting) -> bool:
    """Whether the rates are quotients of polynomials in the populations."""
    rates = map(setting.of, setting.rates.values())
    used = frozenset().union(*(support(rate.numerator) | support(rate.denominator) for rate in rates))
    return used & setting.moving <= set(setting.index.values()) and not any(
        isinstance(node, Call) and setting.moves(node) for node in setting.nodes
    )


def has_no_pole(setting: ProofSetting, present: Collection[str] = ()) -> bool:
    """Whether it is proved that no rate has a pole at a non-negative state with the `present` positive."""
    return all(has_signs(setting, *needed, present) for needed in divisors(setting, setting.nodes))


def divisors(setting: ProofSetting, nodes: Iterable[Expr]) -> Iterator[tuple[Expr, Signs]]:
    """Each part whose zeros are poles, and the signs that it needs. Constants are taken to have values."""
    for node in filter(setting.moves, nodes):
        match node:
            case Quotient(_, divisor) | Call("mod", (_, divisor)) if setting.moves(divisor):
                yield divisor, NONZERO
            case Power(base, exponent) if setting.moves(base):
                if not has_signs(setting, exponent, NONNEGATIVE):
                    yield base, NONZERO
            case Call(function, (argument,)) if DOMAINS.get(function) == ">":
                yield argument, POSITIVE
            case Call(function, (argument,)) if function in DIVISORS:
                yield call(DIVISORS[function], argument), NONZERO


def radicand(node: Expr) -> Expr | None:
    """The base of a root, or of a power that may be one."""
    match node:
        case Power(_, Number(n)) if n.denominator == 1:
            return None
        case Call("sqrt", (base,)) | Power(base, _):
            return base
    return None


def is_rough(setting: ProofSetting, node: Expr) -> bool:
    """Whether this node itself may jump, or be infinitely steep, as the populations change."""
    if node.names.isdisjoint(setting.index.keys()):
        return False
    if isinstance(node, Comparison) or (isinstance(node, Call) and node.function in ("heav", "floor", "mod")):
        return True
    if (base := radicand(node)) is None or has_signs(setting, base, POSITIVE):
        return False
    return not (
        isinstance(node, Power)
        and not setting.moves(node.exponent)
        and has_signs(setting, subtract(node.exponent, ONE), NONNEGATIVE)
        and has_signs(setting, base, NONNEGATIVE)
    )


def _has_bounded_slopes(setting: ProofSetting, piece: Rational) -> bool:
    """Whether the partial derivatives of this term are proved bounded near the edges.

    They are if the terms of each denominator have one sign, and each monomial of the numerator is a multiple
    of one of them.
    """
    if not (moving := support(piece.denominator) & setting.moving):
        return True
    if not moving <= {setting.index[name] for name in setting.populations}:
        return False
    used = moving | support(piece.numerator)
    for name in (name for name, k in setting.index.items() if k in used):
        slope = setting.slope(piece, name)
        below = setting.by_monomial(slope.denominator)
        signs = {setting.signs(Rational.of(c)) for c in below.values()}
        if len(signs) > 1 or not all(len(s) == 1 and s <= NONZERO for s in signs):
            return False
        if not all(setting.is_multiple(monomial, below) for monomial in setting.by_monomial(slope.numerator)):
            return False
    return True
