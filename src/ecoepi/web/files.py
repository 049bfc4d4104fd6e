"""Files to the editor's text, and the text with the sliders' values to files."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path, PurePath

from ecoepi.formats import examples
from ecoepi.formats.decoding import decode, read_text
from ecoepi.formats.eco.writing import to_eco, with_value
from ecoepi.formats.matcont import function_name
from ecoepi.formats.reading import is_latex, load, located, parse
from ecoepi.model import limits
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model
from ecoepi.model.notation import to_text
from ecoepi.model.trace import giving_up
from ecoepi.present.conversion import ENDINGS, convert
from ecoepi.present.sections.model import differences
from ecoepi.web.question import Answer, PageQuestion, attachment, uploaded

_TYPED = (".eco", ".txt", ".tex")  # these are edited as they stand, and so open even with an error in them


def first_model(source: str) -> Answer:
    """The model that the command line names."""
    location, system = located(source)
    path = Path(location)
    if os.path.isfile(path) and path.suffix.lower() in _TYPED and ".ode" not in path.suffixes:
        return {"name": path.stem, "text": read_text(path), "system": system}
    if source in examples.names() and not os.path.isfile(path):
        return {"name": source, "text": examples.text(source)}
    model = load(source)
    return {"name": model.name, "text": to_eco(model)}


def welcome() -> Answer:
    """What a first visit shows: the shortest example with a phase plane."""
    shortest = sorted(examples.names(), key=lambda name: len(examples.text(name)))
    name = next(name for name in shortest if len(parse(examples.text(name)).states) == 2)
    return {"name": name, "text": examples.text(name)}


def opened(question: PageQuestion) -> Answer:
    """An uploaded file as text for the editor. Another tool's file becomes `.eco` text."""
    file, content = uploaded(question.fields["file"])
    path = PurePath(re.sub(r"(?i)(\.\w+)\.txt$", r"\1", file))
    kind = ENDINGS.get(path.suffix.lower())
    text = decode(content, file, limits.SBML_BYTES if kind == "sbml" else limits.FILE_BYTES)
    if kind == "ode":
        from ecoepi.formats.xpp.reading import read

        text = to_eco(read(text, path.stem, file))
    elif kind == "sbml":
        text = to_eco(parse(text, file))
    return {"name": path.stem, "text": text}


def rewritten(question: PageQuestion) -> Answer:
    """The user's own text with the sliders' values in it, where that reads back the same; else a new text."""
    text, model = question.fields["text"], question.model
    text += "" if text.endswith("\n") else "\n"
    for key, value in differences(question.written, model):
        text = with_value(text, key, to_text(value, " "))
    with giving_up("the layout of the model's own text", InputError):
        if not is_latex(text) and _same(parse(text), model):
            return {"text": text}
    return {"text": to_eco(model)}


def _same(one: Model, other: Model) -> bool:
    return to_eco(replace(one, name=other.name)) == to_eco(other)


def exported(question: PageQuestion) -> Answer:
    ending, model = question.fields["ending"], question.model
    kind, stem = ENDINGS[ending], model.name
    if kind == "matcont":  # MATLAB calls a function by the name of its file
        stem = function_name(stem)
        model = replace(model, name=stem, title=model.title or model.name)
    text = rewritten(question)["text"] if kind == "eco" else convert(model, kind)
    return attachment(stem + ending, text.encode())
