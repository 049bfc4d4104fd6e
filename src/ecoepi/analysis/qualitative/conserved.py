"""Global stability among the starts that have the point's conserved totals.

Each total gives one population in terms of the others, whose equations then need a proof of their own.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ecoepi.algebra.polynomials.rational import cancels
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.qualitative.lemma import PROOF_FAILURES, not_shown, refuted
from ecoepi.analysis.qualitative.lyapunov import FirstIntegral
from ecoepi.analysis.qualitative.nonnegativity import invariance
from ecoepi.analysis.qualitative.proofs import attraction_proof, check_applies
from ecoepi.analysis.qualitative.regularity import is_rational
from ecoepi.analysis.qualitative.result import Finding, GlobalCounterexample, NotShown
from ecoepi.analysis.qualitative.rivals import escaping, matching
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.analysis.qualitative.target import place, target_of
from ecoepi.analysis.qualitative.terms import pieces, written
from ecoepi.analysis.qualitative.witnesses import holds
from ecoepi.analysis.totals import laws_of
from ecoepi.model.arithmetic import Undefined, add, compare, join, substitute, subtract
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import FALSE, ZERO, Expr, Number, Symbol
from ecoepi.model.model import Model, NamedPoint
from ecoepi.model.structure import conjuncts
from ecoepi.model.trace import giving_up


def at_fixed_totals(unproved: Finding, point: NamedPoint, budget: Budget) -> Finding:
    """Tries again to prove an `unproved` finding, among the starts with the point's conserved totals.

    Typed coordinates fix the totals, and otherwise the starts do.
    """
    model, late = unproved.model, False
    with giving_up("the proof at fixed totals", *PROOF_FAILURES):
        check_applies(model)
        setting = ProofSetting(model, budget, unproved.free)
        for eliminated in _eliminations(setting, point):
            try:
                smaller = _without(setting, eliminated)
                within, condition = _restated(model, point, eliminated, unproved.condition)
                target = target_of(smaller, within, unproved.free)
                placed = place(smaller, target, budget.share(0.6), unproved.free, condition)
                # Anything follows from premises that cannot hold, so at values the point must be there.
                if not placed.setting.free and not _is_possible(placed.setting):
                    raise NotShown("no-point")
                _check_invariance(setting, placed.setting, unproved.condition)
                proof = attraction_proof(placed)
            except (NotShown, OutOfBudget, Undefined, FirstIntegral) as error:
                if evidence := _escaping(setting, point, eliminated, unproved.condition):
                    return refuted(unproved, evidence)
                cause = not_shown(unproved, error).cause if not isinstance(error, FirstIntegral) else None
                late |= cause == "time-limit"
                cause = cause if cause in ("outward", "too-large") else "no-function"
                unproved = replace(unproved, cause="time-limit" if late else cause)
            else:
                proved = replace(unproved, verdict="proved", proof=proof, cause=None)
                return replace(proved, target=placed.target, eliminated=eliminated)
    return unproved


def _check_invariance(whole: ProofSetting, smaller: ProofSetting, condition: Expr) -> None:
    """Raises `NotShown` unless the eliminated populations stay non-negative, as the smaller model assumes."""
    with giving_up("the invariance of the model at fixed totals", NotShown):
        if invariance(smaller).region:
            return
    of_parameters = (each for each in conjuncts(whole.bind(condition)) if each.names <= set(whole.free))
    invariance(ProofSetting(whole.model, smaller.budget, whole.free, join("and", *of_parameters)))


def _escaping(
    setting: ProofSetting, point: NamedPoint, eliminated: Mapping[str, Expr], condition: Expr
) -> GlobalCounterexample | None:
    """A start with these totals from which a population turns negative, at the model's values.

    None unless the claim covers those values.
    """
    model = setting.model
    values = {p.name: p.value.value for p in model.parameters if isinstance(p.value, Number)}
    if not (set(setting.free) <= values.keys() and holds(setting.bind(condition), values)):
        return None
    totals = (compare(Symbol(name), "=", tree) for name, tree in eliminated.items())
    evidence = escaping(replace(model, assumptions=(*model.assumptions, *totals)), setting.budget.share(0.3))
    if not evidence or not all(holds(premise, values) for premise in setting.premises):
        return None
    if not matching(point, equilibria_within(model, setting.budget.share(0.5))):
        return None
    return replace(evidence, parameters={name: values[name] for name in setting.free})


def _is_possible(setting: ProofSetting) -> bool:
    """Whether z3 shows that the premises can hold."""
    return FALSE not in setting.premises and setting.decide([]).status == "satisfiable"


def _eliminations(setting: ProofSetting, point: NamedPoint) -> Iterator[dict[str, Expr]]:
    """For several choices of the populations to leave out, each in terms of the others."""
    model, states = setting.model, setting.model.states
    given = point.coordinates or [p.start for p in model.populations]
    starts = {name: setting.bind(x) for name, x in zip(states, given, strict=True) if x}
    seen = []
    for order in (states, states[::-1], *((*states[k:], *states[:k]) for k in range(1, len(states)))):
        laws = laws_of({name: setting.rates[name] for name in order}, setting.of_states, starts)
        found = {
            law.pivot: subtract(law.total, substitute(law.quantity, {law.pivot: ZERO}))
            for law in laws
            if law.total
        }
        # An `assume:` line may fix a total that the typed coordinates do not have.
        gaps = (substitute(subtract(Symbol(name), tree), starts) for name, tree in found.items())
        if point.coordinates and not all(map(cancels, gaps)):
            raise NotShown("no-point")
        if 0 < len(found) < len(states) and set(found) not in seen:
            seen.append(set(found))
            yield found


def _without(setting: ProofSetting, eliminated: Mapping[str, Expr]) -> Model:
    """The model without the eliminated populations, with the assumption that they stay non-negative."""
    model = setting.model
    wider = ProofSetting(model, setting.budget, setting.free, trees=eliminated.values())
    values = {name: wider.of(tree) for name, tree in eliminated.items()}

    def rate(name: str) -> Expr:
        return add(*(written(wider, wider.at(part, values)) for part in pieces(wider, wider.rates[name])))

    if not is_rational(wider):
        raise NotShown("not-rational")
    return replace(
        model,
        populations=tuple(replace(p, rate=rate(p.name)) for p in model.populations if p.name not in values),
        assumptions=(*setting.premises, *(compare(tree, ">=", ZERO) for tree in eliminated.values())),
    )


def _restated(
    model: Model, point: NamedPoint, eliminated: Mapping[str, Expr], condition: Expr
) -> tuple[NamedPoint, Expr]:
    """The point and the condition in the populations that are left."""
    kept = [name for name in model.states if name not in eliminated]
    if point.coordinates is not None:
        typed = dict(zip(model.states, map(model.expand, point.coordinates), strict=True))
        exists = (compare(typed[name], ">=", ZERO) for name in eliminated)
        return replace(point, coordinates=tuple(typed[x] for x in kept)), join("and", condition, *exists)
    present = point.present or frozenset()
    own = {name: Symbol(f"{point.name}.{name}") for name in kept}
    lost = {name: substitute(tree, own) for name, tree in eliminated.items()}
    exists = (compare(tree, ">" if name in present else "=", ZERO) for name, tree in lost.items())
    condition = substitute(condition, {f"{point.name}.{name}": tree for name, tree in lost.items()})
    return replace(point, present=present - set(eliminated)), join("and", condition, *exists)
