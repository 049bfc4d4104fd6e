"""A model as the text of another tool's file."""

from __future__ import annotations

from importlib import import_module
from typing import Literal, get_args

from ecoepi.dynamics.kinds import kind_for
from ecoepi.formats.common.dialects import heading
from ecoepi.formats.common.reshaping import formulas_of, names_of, new_names, renamed
from ecoepi.formats.latex.lexing import is_reserved
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Power, Symbol
from ecoepi.model.model import Model
from ecoepi.model.pulses import PeriodicPulse, Pulse
from ecoepi.present.document import FormulaList, Math
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections.model import blocks
from ecoepi.present.symbols import latex_name
from ecoepi.present.wording import words

ModelFormat = Literal["eco", "latex", "ode", "sbml", "matcont", "scipy"]
ENDINGS: dict[str, ModelFormat] = {
    ".eco": "eco",
    ".tex": "latex",
    ".ode": "ode",
    ".xml": "sbml",
    ".sbml": "sbml",
    ".m": "matcont",
    ".py": "scipy",
}
_WRITERS = {
    "eco": ("eco.writing", "to_eco"),
    "ode": ("xpp.writing", "to_ode"),
    "sbml": ("sbml.writing", "to_sbml"),
    "matcont": ("matcont", "to_matcont"),
    "scipy": ("scipy_script", "to_script"),
}
_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb}
\usepackage[margin=2cm]{geometry}
\allowdisplaybreaks
\begin{document}"""
_VALUES_IN_A_ROW = 4


def convert(model: Model, to: ModelFormat = "eco") -> str:
    """The model as text for another tool.

    Args:
        model: from `load` or `parse`.
        to: the format: "eco", "latex", "ode" (XPPAUT), "sbml", "matcont" or "scipy".

    Returns:
        The text of the file. Nothing is written.

    Method:
        A name that the format reserves is changed, and a comment at the top says so.
    """
    kind_for(model, "convert")
    if to not in get_args(ModelFormat):
        raise InputError(
            "There is no format `{to}`.",
            "Choose from: {known}.",
            to=to,
            known=", ".join(get_args(ModelFormat)),
        )
    if to == "latex":
        return _to_latex(model)
    home, writer = _WRITERS[to]
    return str(getattr(import_module(f"ecoepi.formats.{home}"), writer)(model))


def _to_latex(model: Model) -> str:
    raised = any(isinstance(n, Power) and n.base == Symbol("e") for f in formulas_of(model) for n in f.walk())
    reserved = [name for name in names_of(model) if is_reserved(name)] + ["e"] * raised
    changes = new_names(names_of(model), reserved, latex_name)
    lines = [f"% {line}" for line in heading(model, changes)]
    model, say = renamed(model, changes), words("en")
    typeset = Typesetter(say)
    rows = [m.latex for block in blocks(model, say) if isinstance(block, FormulaList) for m, _ in block.lines]
    rows += [
        r", \quad ".join(rf"{latex_name(name)} \in \mathbb{{R}}" for name in sorted(model.signed))
    ] * bool(model.signed)
    given = [(p.name, p.value) for p in model.parameters] + [
        (f"{p.name}(0)", p.start) for p in model.populations
    ]
    values = [typeset.equation(symbol(name), value).latex for name, value in given if value]
    listed = [
        r", \quad ".join(values[k : k + _VALUES_IN_A_ROW]) for k in range(0, len(values), _VALUES_IN_A_ROW)
    ]
    lines.append(_PREAMBLE)
    for environment, body in (
        ("gather", rows + [_pulse(p, model, typeset) for p in model.pulses]),
        ("gather*", listed),
    ):
        if body:
            lines += [
                rf"\begin{{{environment}}}",
                " \\\\\n".join(f"  {row}" for row in body),
                rf"\end{{{environment}}}",
            ]
    return "\n".join([*lines, r"\end{document}", ""])


def _pulse(pulse: Pulse, model: Model, typeset: Typesetter) -> str:
    time = latex_name(model.time)
    jumps = [typeset.equation(Math(f"{latex_name(x)}({time}^+)", x), new).latex for x, new in pulse.jumps]
    if isinstance(pulse, PeriodicPulse):
        when = rf"\frac{{{time}}}{{{typeset.math(pulse.period).latex}}} = 1, 2, \dots"
    else:
        when = typeset.math(pulse.condition).latex
    return r", \quad ".join([*jumps, when])
