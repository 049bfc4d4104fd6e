"""The equilibria of a model in symbols, with when each exists and when it is stable."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from ecoepi.algebra.writing import Tidier
from ecoepi.analysis.faces import faces
from ecoepi.analysis.formulas.cases import SmoothCase, smooth_cases
from ecoepi.analysis.formulas.choice import choose
from ecoepi.analysis.formulas.entries import EntryDraft, drafts
from ecoepi.analysis.formulas.face import defined_face
from ecoepi.analysis.formulas.naming import with_distinct_parts
from ecoepi.analysis.formulas.result import (
    NEVER,
    Choice,
    Formulas,
    OpenFace,
    Reproduction,
    SymbolicEquilibrium,
)
from ecoepi.analysis.formulas.setting import FormulaSetting
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.calculus import jacobian
from ecoepi.model.expr import Symbol
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up

# The entries of each face that is done. None stands for a face on which a rate has no value.
Solved = dict[tuple[tuple[str, ...], SmoothCase], list[EntryDraft] | None]


def formulas(model: Model, *, time_limit: float = 60.0) -> Formulas:
    """Each equilibrium in symbols, with its conditions of existence and of stability, and R0.

    Args:
        model: The model. Its parameters need no values, and are taken as positive unless they are negative or
            `signed`.
        time_limit: Seconds after which the work stops, and returns what is done.

    Returns:
        A `Formulas`. Each of its `equilibria` has a `state`, in closed form or by the root of one equation,
        and the conditions `exists` and `stable`. `R0` is a formula that holds where `R0_valid` does. `open`
        lists the sets of present populations that were not worked out. All is true for generic values, that
        is, off the boundaries where some expression is zero.

    Method:
        For each set of populations that can be present, the equations are brought to triangular form by
        elimination. The Jacobian is split into diagonal blocks, which give invasion rates and the
        Routh-Hurwitz conditions in the form of Liénard and Chipart. Conditions that are proved to follow from
        the others are left out. R0 is the spectral radius of the next-generation matrix.
    """
    budget = Budget.from_time_limit(time_limit)
    return budget.marked(formulas_within(model, budget))


def formulas_within(model: Model, budget: Budget, solved: Solved | None = None) -> Formulas:
    """As `formulas`, within a budget. `solved` keeps the finished faces for a later call on this model."""
    kind_for(model, "formulas")
    if not model.time_invariant:
        return Formulas(model, not_applicable="pulsed" if model.pulses else "time-dependent")
    return budget.persist(partial(_derive, model, {} if solved is None else solved), Formulas.shortfall)


def _derive(model: Model, solved: Solved, budget: Budget) -> Formulas:
    names = (*(parameter.name for parameter in model.parameters), *model.states)
    tidy = Tidier({Symbol(name): k for k, name in enumerate(names)}, lambda _: None)
    general = tuple(tuple(map(tidy, row)) for row in jacobian(model.rates, model.states))
    setting = FormulaSetting(model)
    pending: list[tuple[tuple[str, ...], SmoothCase]] = []
    unlisted: tuple[OpenFace, ...] = ()
    listing = budget.share(0.3)
    try:
        for case in smooth_cases(model.states, setting.rates, setting.signs):
            for present in faces(model, case.rates, listing):
                pending.append((present, case))
    except (OutOfBudget, Undefined) as error:
        unlisted = (_open(model.states, error, whole=True),)
    pending.sort(key=lambda face: (len(face[0]), [model.states.index(name) for name in face[0]]))

    found: list[EntryDraft] = []
    open_faces: dict[tuple[str, ...], OpenFace] = {}
    singular: dict[tuple[str, ...], None] = {}
    for done, (present, case) in enumerate(pending):
        # The small faces come first and take little, so each may have several times an equal share.
        share = budget.share(min(0.8, max(0.05, 4 / (len(pending) - done))))
        try:
            if (present, case) not in solved:
                share.check()
                face = defined_face(setting, case, present)
                solved[present, case] = list(drafts(face, share)) if face else None
        except (OutOfBudget, Undefined) as error:
            open_faces[present] = _open(present, error)
        else:
            if (drafted := solved[present, case]) is None:
                singular[present] = None
            else:
                found += drafted

    left_open = (*open_faces.values(), *unlisted)
    all_known = not any(
        face.with_subsets or set(model.infected).isdisjoint(face.present) for face in left_open
    )
    chosen = choose(found, all_known=all_known)
    reference = found[chosen[0]] if chosen else None
    margin = None
    if reference and reference.threshold and reference.threshold.margin:
        margin = reference.point.in_parameters(reference.threshold.margin)
    marked = (
        draft.with_thresholds(draft.threshold.margin if draft is reference and draft.threshold else margin)
        for draft in found
    )
    entries = tuple(with_distinct_parts(marked, setting.taken))
    return Formulas(
        model,
        equilibria=entries,
        open=left_open,
        singular=tuple(singular),
        jacobian=general,
        conservation_laws=setting.conservation_laws,
        next_generation=setting.next_generation,
        reproduction=_reproduction(entries, *chosen) if chosen else None,
    )


def _reproduction(entries: Sequence[SymbolicEquilibrium], index: int, choice: Choice) -> Reproduction:
    entry = entries[index]
    assert entry.R0
    applies = () if choice == "start" or NEVER in entry.R0.valid else (*entry.exists, *entry.R0.resident)
    return Reproduction(entry.R0, index, choice, (*applies, *entry.R0.valid))


def _open(present: tuple[str, ...], error: Exception, *, whole: bool = False) -> OpenFace:
    """The record of a face that `error` left unsolved, or with `whole`, of all that were not listed."""
    gave_up("the listing of faces" if whole else "the equilibria of a face in symbols", error)
    return OpenFace(present, "too-hard" if isinstance(error, TooLarge | Undefined) else "time-limit", whole)
