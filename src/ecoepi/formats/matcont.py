"""A model to a system file of MatCont, for MATLAB or Octave."""

from __future__ import annotations

import re

from ecoepi.formats.common.dialects import digits, heading, spelt, unary_templates
from ecoepi.formats.common.names import BUILT_IN
from ecoepi.formats.common.reshaping import names_of, new_names, renamed, without_functions
from ecoepi.model.errors import InputError
from ecoepi.model.functions import SMOOTH, spelling
from ecoepi.model.model import Model

_DIALECT = {
    **unary_templates("matlab"),
    "piecewise": "choose({0}, {1}, {2})",
    "and": "({0} && {1})",
    "or": "({0} || {1})",
    "=": "(({0}) == ({1}))",
    "!=": "(({0}) ~= ({1}))",
    "heav": "double(({0}) >= 0)",
}
_RESERVED = {
    *BUILT_IN,
    *(spelling(function, "matlab") for function in SMOOTH),
    *"""break case catch classdef continue do else elseif end for function global if otherwise parfor
    persistent return spmd switch try until while endif endfor endwhile endfunction
    t pi kmrgd dydt choose double init fun_eval odeset""".split(),  # noqa: SIM905
}
_NAME_LENGTH = 63
_FILE = """function out = {function}
{comments}
out{{1}} = @init;
out{{2}} = @fun_eval;
{derivatives}

function dydt = fun_eval({arguments})
{body}
dydt = [{rates}];

function [tspan, y0, options] = init
y0 = [{starts}];
options = odeset();
tspan = [0 {until}];
"""
_CHOOSE = """
function value = choose(condition, yes, no)
if condition
    value = yes;
else
    value = no;
end
"""


def to_matcont(model: Model) -> str:
    """The text of the system file. Its function takes the model's name, which the file must have too."""
    if model.pulses:
        raise InputError(
            "A MatCont system cannot hold pulses.",
            "Remove the `every` and `when` lines, or convert to another format.",
            model.pulses[0].place,
        )
    model = without_functions(model)
    changes = new_names(names_of(model), _RESERVED, length=_NAME_LENGTH)
    comments = list(heading(model, changes))
    model = renamed(model, {**changes, model.time: "t"})
    values = "; ".join(digits(p.value) if p.value else "NaN" for p in model.parameters)
    comments += [f"Parameters: {', '.join(p.name for p in model.parameters)}", f"p = [{values}];"]
    body = [f"{name} = kmrgd({k});" for k, name in enumerate(model.states, 1)]
    body += [f"{d.name} = {spelt(d.body, _DIALECT)};" for d in model.definitions]
    # In square brackets a space would separate two entries.
    rates = ";\n        ".join(f"({spelt(p.rate, _DIALECT)})" for p in model.populations)
    text = _FILE.format(
        function=function_name(model.name),
        comments="\n".join(f"% {line}" for line in comments),
        derivatives="\n".join(f"out{{{k}}} = [];" for k in range(3, 10)),
        arguments=", ".join(["t", "kmrgd", *(p.name for p in model.parameters)]),
        body="\n".join(body),
        rates=rates,
        starts=", ".join(digits(model.starts[x]) if x in model.starts else "0" for x in model.states),
        until=digits(model.bind(model.until)) if model.until else 10,
    )
    return text + _CHOOSE * ("choose(" in text)


def function_name(name: str) -> str:
    name = re.sub(r"\W", "_", name, flags=re.ASCII)
    return (name if name[:1].isalpha() and name not in _RESERVED else f"model_{name}")[:_NAME_LENGTH]
