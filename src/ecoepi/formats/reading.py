"""Text, files and command-line values to models."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ecoepi.formats import examples
from ecoepi.formats.common import infinity
from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.decoding import read_text
from ecoepi.formats.eco.assembly import all_conditions, assemble
from ecoepi.formats.eco.context import Context
from ecoepi.formats.eco.decimals import with_decimal_points
from ecoepi.formats.eco.expressions import Builder
from ecoepi.formats.eco.parsing import parts
from ecoepi.formats.eco.scope import Scope
from ecoepi.formats.eco.statements import EcoStatement, statements
from ecoepi.formats.eco.tokens import check_characters, lines
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Expr
from ecoepi.model.management import Goal
from ecoepi.model.model import Model
from ecoepi.model.spelling import canonical, nearest

if TYPE_CHECKING:
    from ecoepi.formats.latex.document import Markup


_MARKUPS: dict[str, Markup] = {
    **dict.fromkeys((".tex", ".ltx", ".latex"), "latex"),
    **dict.fromkeys((".md", ".markdown", ".qmd", ".rmd"), "markdown"),
}
_XML = (".xml", ".sbml")


def parse(text: str, name: str = "model", *, system: int | None = None) -> Model:
    """Read a model from text.

    Args:
        text: The model in the `.eco` language, LaTeX or SBML. The text shows which.
        name: The model's name, which errors also give as their file.
        system: Which of several systems in LaTeX, counting from 1.

    Returns:
        The `Model`. Text that has no reading, or two, raises `InputError` with the place and a remedy.

    Method:
        The text is parsed by a grammar, and never evaluated. Decimals become exact fractions.
    """
    return _read(text, name, name, "", system)


def located(source: str) -> tuple[str, int | None]:
    """The path, and the number of the system, in `paper.tex#2`."""
    path = os.path.expanduser(source)
    found = re.fullmatch(r"(.+)#([0-9]{1,9})", path)
    return (found[1], int(found[2])) if found and not os.path.exists(path) else (path, None)


def is_document(source: str) -> bool:
    return Path(located(source)[0]).suffix.lower() in _MARKUPS


def load(source: str | os.PathLike[str]) -> Model:
    """Read a model from a file, or take a built-in example.

    Args:
        source: The path of a `.eco`, LaTeX, Markdown, XPPAUT or SBML file, or the name of one of
            `examples()`. `paper.tex#2` picks the second system in a document.

    Returns:
        The `Model`. A file that has no reading, or two, raises `InputError` with the place and a remedy.

    Method:
        The ending names the format, or else the text shows it. The encoding is worked out, and the text is
            then read as by `parse`. A file wins over an example of the same name.
    """
    given = os.fspath(source)
    if "\n" in given or "\0" in given:
        raise InputError("This is text, not the name of a file.", "Read a model's text with `ecoepi.parse`.")
    location, system = located(given)
    path = Path(location)
    if os.path.exists(path) and not os.path.isdir(path):
        return _read_file(path, system)
    if given in examples.names():
        return _read(examples.text(given), given, given, ".eco", None)
    # Notepad adds `.txt`, and Explorer hides it.
    for ending in (".eco", ".txt", ".eco.txt"):
        if os.path.isfile(f"{path}{ending}"):
            return _read_file(Path(f"{path}{ending}"), system)
    if os.path.isdir(path):
        return _read_file(path, system)
    raise _not_found(given, path)


def _scope(model: Model) -> Scope:
    return Scope(
        model.time,
        values=frozenset(
            [
                *model.states,
                *(p.name for p in model.parameters),
                *(d.name for d in model.definitions if not d.arguments),
            ]
        ),
        functions={d.name: d.arguments for d in model.definitions if d.arguments},
        states=model.states,
        varying=frozenset(model.states),
        in_file=False,
    )


def _tokens(text: str, flag: str, scope: Scope) -> list[Lexeme]:
    tokens = [token for line in lines(text, flag) for token in line.tokens]
    check_characters(tokens)
    # A model from another tool keeps names such as `k_1`.
    held = (canonical(token.typed, scope.values) if token.kind == "WORD" else "" for token in tokens)
    return [
        replace(t, text=name) if name in scope.values else t for t, name in zip(tokens, held, strict=True)
    ]


def quantity(model: Model, text: str, flag: str) -> Expr:
    """A formula in the model's names, such as `X + Y`, that was given with this flag."""
    scope = replace(_scope(model), in_file=True)  # a name that is lacking is best added to the file
    if not (tokens := _tokens(text, flag, scope)):
        raise InputError("`{flag}` lacks a formula.", "Write one such as `X + Y`.", flag=flag)
    statement = EcoStatement("rate", tokens[0].place, tokens, tokens[-1], form="X + Y")
    return Builder(scope).quantity(parts(statement, scope)[0])


def with_goal(model: Model, text: str) -> Model:
    """A copy whose goal is a condition such as `X < 1 and Z > 0`, that was given with `--goal`."""
    scope = _scope(model)
    if not (tokens := _tokens(text, "--goal", scope)):
        raise InputError("`--goal` lacks a condition.", 'Write one such as `--goal "X < 1 and Z > 0"`.')
    statement = EcoStatement("goal", tokens[0].place, tokens, tokens[-1], form='--goal "X < 1 and Z > 0"')
    (listing,) = parts(statement, replace(scope, in_file=True))
    return replace(model, goal=Goal(all_conditions(listing, Builder(scope), Context(model))))


def assignments(model: Model, texts: Iterable[str]) -> dict[str, Expr]:
    """Texts such as `c=1/4` and `X(0)=0,5`, as the changes that `Model.set` takes."""
    scope = _scope(model)
    changes: dict[str, Expr] = {}
    for text in texts:
        tokens = _tokens(text, "--set", scope)
        kinds = [token.kind for token in tokens]
        if "EQUALS" not in kinds[1:-1]:
            raise InputError(
                "`{text}` does not give a name and a value.",
                "Write it like `c=0.25` or `X(0)=1`.",
                text=text[:60],
            )
        given = EcoStatement("scenario", tokens[0].place, tokens, tokens[-1], form="--set c=0.25")
        for key, value in _infinite_change(model, text, given) or _changes(model, scope, given):
            if key in changes:
                raise InputError("`{key}` is given two values.", "Keep one of them.", given.place, key=key)
            changes[key] = value
    return changes


def _changes(model: Model, scope: Scope, given: EcoStatement) -> Iterable[tuple[str, Expr]]:
    (statement,) = with_decimal_points([given])
    return Context(model).changes(parts(statement, scope)[0], Builder(scope))


def _infinite_change(model: Model, text: str, given: EcoStatement) -> list[tuple[str, Expr]]:
    """The change that a text such as `t2=inf` asks for, if it gives an infinite value."""
    name, _, value = (part.strip() for part in text.partition("="))
    if value.lstrip("+-") in _scope(model).values or not (endless := infinity.infinite(value)):
        return []
    key = model.key(name, given.place)
    return [(key, infinity.stand_in(model, key, 1 if endless == infinity.INFINITY else -1, given.place))]


def _read(text: str, name: str, file: str, ending: str, system: int | None) -> Model:
    """The ending names the format. Failing that, the text shows it. Each reader is imported on need."""
    xml = ending in _XML or (ending != ".ode" and re.match(r"\ufeff?\s*<(\?xml|sbml|!DOCTYPE)", text))
    if not xml and (ending in _MARKUPS or (ending not in (".eco", ".ode") and is_latex(text))):
        from ecoepi.formats.latex import reading as latex

        return latex.read(text, name, file, _MARKUPS.get(ending, "pasted"), system)
    if system not in (None, 1):
        raise InputError(
            "This file holds one model only.", "Leave out the number of the system.", Place(file)
        )
    if xml:
        from ecoepi.formats.sbml import reading as sbml

        return sbml.read(text, name, file)
    if ending == ".ode":
        from ecoepi.formats.xpp import reading as xpp

        return xpp.read(text, name, file)
    return assemble(with_decimal_points(list(statements(lines(text, file)))), name, file)


def is_latex(text: str) -> bool:
    """The model language has neither a backslash nor a dollar sign, but in its comments and titles."""
    code = re.sub(
        r"#.*|^ *(?:title|source) *:.*", "", text[: limits.FILE_BYTES], flags=re.MULTILINE | re.IGNORECASE
    )
    return bool(re.search(r"\\(?:[A-Za-z]{2}|[\\[(])|\$[^$]+\$", code))


def _read_file(path: Path, system: int | None) -> Model:
    # Notepad turns `model.ode` into `model.ode.txt`.
    inner = Path(path.stem)
    doubled = path.suffix.lower() == ".txt" and inner.suffix.lower() in (".eco", ".ode", *_XML, *_MARKUPS)
    named = inner if doubled else path
    ending = named.suffix.lower()
    most = limits.SBML_BYTES if ending in _XML else limits.FILE_BYTES
    return _read(read_text(path, most), named.stem, str(path), ending, system)


def _not_found(given: str, path: Path) -> InputError:
    try:
        beside = [str(path.with_name(other.name)) for other in path.parent.glob("*.eco*")]
    except (OSError, ValueError):
        beside = []
    meant = nearest(given, [*beside, *examples.names()])
    return InputError(
        "There is no such file, and no example of that name.",
        "Did you mean `{meant}`?"
        if meant
        else "Check the name and the folder. `ecoepi examples` lists the examples.",
        Place(given),
        meant=meant,
    )
