"""Text to libsbml's document, after the checks that make it safe to hand over."""

from __future__ import annotations

import re
from typing import Any
from xml.parsers import expat

from ecoepi.formats.common.draft import unsupported
from ecoepi.model import extras, limits
from ecoepi.model.errors import InputError, Place

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d ")
_DRAWING_PACKAGES = ("layout", "render", "groups")
_NOTES = ("notes", "annotation")


def opened(text: str, file: str) -> Any:
    if len(text) > limits.SBML_BYTES:
        raise limits.past_limit("bytes in a model file", limits.SBML_BYTES, Place(file))
    # The text is already decoded, whatever its declaration says.
    text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"\A\ufeff?(\s*)(<\?xml[^>]*>)?", r"\1", text)
    _inspect(text, file)
    libsbml = extras.require("libsbml", "sbml")
    document = libsbml.readSBMLFromString(text)
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not _harmless(error):
            raise _invalid(error.getShortMessage(), Place(file, error.getLine() or None))
    if document.getModel() is None:
        raise _invalid("it holds no model", Place(file))
    if document.getLevel() == 1 and not document.setLevelAndVersion(2, 4, False):
        raise unsupported("Level 1 of SBML in a form that cannot be converted", Place(file))
    return document


def _harmless(error: Any) -> bool:
    """Whether libsbml's error is only about notes or diagrams, where published files often have slips."""
    about_notes = re.search(
        "annotation|notes|XHTML|RDF|sboTerm|metaid", error.getShortMessage(), re.IGNORECASE
    )
    return bool(about_notes) or error.getPackage() in _DRAWING_PACKAGES


def _invalid(reason: str, place: Place) -> InputError:
    return InputError(
        "This is not a valid SBML file: {reason}.",
        "Export it again from the tool that made it.",
        place,
        reason=reason.strip().rstrip("."),
    )


def _inspect(text: str, file: str) -> None:
    """Refuses a document type, which entities need, and XML too deep or long for libsbml's recursion."""
    parser = expat.ParserCreate(namespace_separator=" ")
    path: list[str] = []
    parts = [0]  # of the formula that is being read

    def here() -> Place:
        return Place(file, parser.CurrentLineNumber)

    def doctype(*_: object) -> None:
        raise InputError(
            "The file declares a document type (`<!DOCTYPE`), which may name entities and other files.",
            "Remove the declaration: SBML does not use one.",
            here(),
        )

    def start(name: str, _: object) -> None:
        own, package = name.rpartition(" ")[2], _PACKAGE.match(name)
        if not path and own != "sbml":
            raise _invalid(f"it starts with <{own[:40]}>", here())
        if package and package[1] not in _DRAWING_PACKAGES and not set(path).intersection(_NOTES):
            raise unsupported(f"the SBML package `{package[1]}`", here())
        path.append(own)
        parts[0] = parts[0] + 1 if "math" in path[:-1] else 0
        if len(path) > limits.XML_DEPTH:
            raise limits.past_limit("XML elements inside one another", limits.XML_DEPTH, here())
        if parts[0] > limits.FORMULA_SIZE:
            raise limits.past_limit("parts in a formula", limits.FORMULA_SIZE, here())

    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: path.pop()
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise _invalid(expat.ErrorString(error.code), Place(file, error.lineno)) from None
