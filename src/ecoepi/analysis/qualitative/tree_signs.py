"""The sign of a tree on the non-negative states, where it may hold roots, kinks and other functions."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from ecoepi.algebra.polynomials.rational import atoms
from ecoepi.algebra.polynomials.term_signs import ANY, POSITIVE, Signs, possible_signs
from ecoepi.algebra.signs.decision import Decision
from ecoepi.algebra.signs.sentences import Reals
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.model.arithmetic import compare, join
from ecoepi.model.expr import SIGNS_OF, ZERO, Expr, Symbol
from ecoepi.model.structure import comparisons_in

_MOST_ATOMS = 12


def has_signs(
    setting: ProofSetting,
    expr: Expr,
    signs: Signs,
    present: Collection[str] = (),
    given: Sequence[Expr] = (),
    *,
    independent: bool = False,
) -> bool:
    """Whether `expr` is proved to have one of the `signs` where it is defined and all `given` hold.

    With `independent`, nothing is used of a function in it but its sign.
    """
    setting.charge(expr.size)
    possible = possible_signs(expr, setting.known | dict.fromkeys(present, POSITIVE))
    if possible and possible <= signs:
        return True
    sides = [side for each in given for comparison in comparisons_in(each) for side in comparison.children]
    parts = atoms([expr, *sides])
    wider = setting
    if not setting.knows(*parts):
        wider = ProofSetting(setting.model, setting.budget, setting.free, setting.condition, [expr, *sides])
    if wider.always(wider.of(expr), signs, present, [*map(wider.constraint, given)]):
        return True
    if independent or not 0 < sum(not isinstance(atom, Symbol) for atom in parts) <= _MOST_ATOMS:
        return False
    contrary = next(relation for relation, own in SIGNS_OF.items() if own == ANY - signs)
    decision, _ = decided(setting, join("and", compare(expr, contrary, ZERO), *given), present)
    return decision.status == "impossible"


def decided(
    setting: ProofSetting, condition: Expr, present: Collection[str] = ()
) -> tuple[Decision, list[str]]:
    """Asks z3 whether the condition can hold under the premises.

    Also returns the names of the first generators, by which a witness is read.
    """
    sentence = join("and", condition, *setting.premises)
    known = setting.known | dict.fromkeys(present, POSITIVE)
    reals = Reals([sentence], {name: known.get(name, ANY) for name in sentence.names})
    constraints = [reals.constraint(sentence), reals.constraint(reals.facts)]
    decision = setting.ask(constraints, reals.positive, reals.nonnegative)
    return decision, [each.name for each in reals.ring.generators if isinstance(each, Symbol)]
