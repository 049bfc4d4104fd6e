"""R0 in symbols at the state that the disease-free run from the start approaches."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

from ecoepi.analysis.disease_free import DiseaseFree
from ecoepi.analysis.faces import faces
from ecoepi.analysis.formulas.cases import smooth_cases
from ecoepi.analysis.formulas.entries import EntryDraft, drafts
from ecoepi.analysis.formulas.face import defined_face
from ecoepi.analysis.formulas.result import Formula
from ecoepi.analysis.formulas.setting import FormulaSetting
from ecoepi.analysis.formulas.threshold import Threshold, threshold
from ecoepi.analysis.one_sided import has_switch
from ecoepi.model.budget import Budget


def possible_ends(setting: FormulaSetting, run: DiseaseFree, budget: Budget) -> Iterator[EntryDraft]:
    """The equilibria of the run's own equations, at the totals of its start, each with the model's R0."""
    split, model = setting.next_generation, setting.model
    assert split
    pinned = copy(setting)
    pinned.weights, pinned.conservation_laws, pinned.assumed, pinned.alternatives = [], (), [], []
    rates = [setting.prepare(split.one_sided(rate)) for rate in run.pinned().values()]
    switched = [setting.prepare(e) for row in (*split.F, *split.V) for e in row if has_switch(e)]
    for case in smooth_cases(model.states, [*rates, *switched], setting.signs):
        own = replace(case, rates=case.rates[: len(rates)])
        for present in faces(model, own.rates, budget):
            if face := defined_face(pinned, own, present):
                yield from drafts(face, budget)


def in_parameters(end: EntryDraft) -> Threshold | None:
    """Its R0 with no coordinate or part left in, and valid only where the run can end there."""
    point, entry = end.point, end.entry
    if not entry.R0 or point.root or point.free or not (found := threshold(point, point.full)):
        return None

    def spelled(formula: Formula | None) -> Formula | None:
        return formula and Formula(formula.full, formula.full)

    needed = (*entry.exists, *entry.R0.resident, *found.number.valid)
    valid = {c.full: replace(c, short=c.full) for c in needed}
    number = replace(
        found.number,
        value=spelled(found.number.value),
        polynomial=spelled(found.number.polynomial),
        valid=tuple(valid.values()) if found.number.value or found.number.polynomial else found.number.valid,
    )
    return Threshold(number, found.margin and point.in_parameters(found.margin))
