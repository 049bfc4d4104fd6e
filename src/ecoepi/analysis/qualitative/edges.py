"""Whether a rate keeps its population from turning negative, where it may have roots and switches.

A start may then have several solutions, and the sign on the edge is not enough: `x' = -sqrt(abs(x))` leaves
from zero. It is enough that just beyond the edge each rate is undefined, or at least `-C m`, where `m` is the
sum of the populations' negative parts, since then `m` stays zero by Gronwall's inequality.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product

from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, NOUGHT, POSITIVE, possible_signs
from ecoepi.analysis.qualitative.regularity import is_rough, radicand
from ecoepi.analysis.qualitative.setting import NEGATIVE, ProofSetting
from ecoepi.analysis.qualitative.tree_signs import has_signs
from ecoepi.model.arithmetic import Undefined, compare, rebuild, replace_parts, rewrite, subtract
from ecoepi.model.budget import TooLarge
from ecoepi.model.calculus import as_piecewise
from ecoepi.model.expr import FALSE, SIGNS_OF, TRUE, ZERO, Call, Comparison, Expr, Number, Power, Symbol
from ecoepi.model.structure import per_capita

_MOST_SWITCHES = 6
_Side = tuple[Expr, list[Expr]]  # the truth of a comparison, and what then holds on the edge


def at_zero(
    setting: ProofSetting, expr: Expr, absent: Collection[str], spared: Collection[Expr] = ()
) -> Expr:
    """The tree with the `absent` populations at zero, except in its `spared` parts. Raises `Undefined`."""

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if node in spared or node.names.isdisjoint(absent):
            return node
        if isinstance(node, Power) and visit(node.base) == ZERO:
            if has_signs(setting, exponent := visit(node.exponent), POSITIVE):
                return ZERO
            if not has_signs(setting, exponent, NONNEGATIVE):
                raise Undefined
        return ZERO if isinstance(node, Symbol) else None

    return rewrite(expr, rule)


def holds_back(setting: ProofSetting, rate: Expr, name: str, region: Sequence[Expr] = ()) -> bool:
    """Whether the rate is proved to keep `name` from turning negative, where the conditions in `region` hold.

    Raises `Undefined` where the rate has no value on the edge.
    """
    if not any(is_rough(setting, node) for node in rate.walk()):
        return has_signs(setting, at_zero(setting, rate, [name]), NONNEGATIVE, given=region)
    rate = rewrite(rate, _heav_as_piecewise)
    switches = [node for node in rate.walk() if isinstance(node, Comparison) and is_rough(setting, node)]
    loose = [node for node in rate.walk() if node not in switches and _is_loose(setting, node)]
    if any(possible_signs(node, setting.known) <= NOUGHT for node in loose):
        return False  # as `sqrt(-x)`, whose sign on the non-negative states says nothing of it beyond them
    if has_signs(setting, at_zero(setting, rate, [name], [*loose, *switches]), NONNEGATIVE, independent=True):
        return True
    sides = [list(_sides(setting, switch, name)) for switch in switches]
    if sum(len(each) > 1 for each in sides) > _MOST_SWITCHES:
        raise TooLarge
    for choice in product(*sides):
        branch = replace_parts(rate, dict(zip(switches, (truth for truth, _ in choice), strict=True)))
        if not _branch_holds_back(setting, branch, name, [each for _, own in choice for each in own]):
            return False
    return True


def _heav_as_piecewise(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
    return as_piecewise(rebuild(node, visit)) if isinstance(node, Call) and node.function == "heav" else None


def _branch_holds_back(setting: ProofSetting, rate: Expr, name: str, given: Sequence[Expr]) -> bool:
    """`holds_back`, for a rate whose switches are set, under the `given` conditions."""
    loose = [node for node in rate.walk() if _is_loose(setting, node)]
    edge = at_zero(setting, rate, [name], loose)
    if has_signs(setting, edge, NONNEGATIVE, given=given, independent=bool(loose)):
        return True
    # A continuous rate that is positive on the edge is so beyond it.
    continuous = bool(loose) and all(map(radicand, loose))
    return continuous and has_signs(setting, at_zero(setting, rate, [name]), POSITIVE, given=given)


def _is_loose(setting: ProofSetting, node: Expr) -> bool:
    """Whether it may change by more than `C m` as the negative populations are put at zero.

    A root of one population has no value where that is negative, and a square root of a product of several
    has one only where two are.
    """
    if not is_rough(setting, node):
        return False
    if (base := radicand(node)) is None or (isinstance(node, Power) and setting.moves(node.exponent)):
        return True
    if not setting.moving_atoms.isdisjoint(base.walk()):
        return True
    value = setting.of(base)
    above = setting.by_monomial(value.numerator)
    if len(above) != 1 or not base.names.isdisjoint(setting.model.signed & setting.index.keys()):
        return True
    ((monomial, c),) = above.items()
    exponent = node.exponent if isinstance(node, Power) else Number(Fraction(1, 2))
    steep = not (isinstance(exponent, Number) and 2 * exponent.value >= 1)
    if steep and sum(monomial) > 1:
        return True
    return not setting.signs(Rational.of(c, value.denominator)) <= NONNEGATIVE


def _sides(setting: ProofSetting, switch: Comparison, name: str) -> Iterator[_Side]:
    """The truth values that a switch may have on the edge and just beyond, each with what then holds."""
    gap, true_for = subtract(switch.left, switch.right), SIGNS_OF[switch.relation]
    known: list[int] = []
    given: dict[bool, list[Expr]] = {True: [], False: []}
    with suppress(Undefined):  # with no value on the edge, the switch may go either way
        if not any(is_rough(setting, node) and not radicand(node) for node in gap.walk()):
            edge = at_zero(setting, gap, [name])
            linear = setting.moving_atoms.isdisjoint(gap.walk()) and setting.is_affine(setting.of(gap))
            slope = per_capita(gap, name) if linear else None
            for signs in (POSITIVE, NEGATIVE):
                if has_signs(setting, edge, signs):
                    known = [*signs]
                elif slope and has_signs(setting, slope, signs):
                    known = [0, -min(signs)]
            # A state beyond the edge that meets a linear condition is within `C m` of one on it that does.
            if linear:
                for truth, side in ((True, true_for), (False, {-1, 0, 1} - true_for)):
                    given[truth] = [compare(edge, ">=", ZERO)] * (-1 not in side)
                    given[truth] += [compare(edge, "<=", ZERO)] * (1 not in side)
    for truth in dict.fromkeys(sign in true_for for sign in known or (-1, 0, 1)):
        yield TRUE if truth else FALSE, [each for each in given[truth] if each != TRUE]
