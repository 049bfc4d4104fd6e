"""Text, files and command-line values to models."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from ecoepi.formats import examples
from ecoepi.formats.assembly import assemble
from ecoepi.formats.context import Context
from ecoepi.formats.decimals import with_decimal_points
from ecoepi.formats.decoding import read_text
from ecoepi.formats.expressions import Builder
from ecoepi.formats.scope import Scope
from ecoepi.formats.statements import Statement, statements
from ecoepi.formats.syntax import parts
from ecoepi.formats.tokens import check_characters, lines
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model
from ecoepi.model.spelling import nearest


def parse(text: str, name: str = "model") -> Model:
    """The model that `text` states in the `.eco` language."""
    return _read(text, name, name)


def load(source: str | os.PathLike[str]) -> Model:
    """The model in a file, or else the built-in example of that name."""
    given = os.fspath(source)
    if "\n" in given or "\0" in given:
        raise InputError("This is text, not the name of a file.", "Read a model's text with `ecoepi.parse`.")
    path = Path(os.path.expanduser(given))
    if os.path.exists(path) and not os.path.isdir(path):
        return _read_file(path)
    if given in examples.names():
        return _read(examples.text(given), given, given)
    # Notepad adds `.txt`, and Explorer hides it.
    for ending in (".eco", ".txt", ".eco.txt"):
        if os.path.isfile(f"{path}{ending}"):
            return _read_file(Path(f"{path}{ending}"))
    if os.path.isdir(path):
        return _read_file(path)
    raise _not_found(given, path)


def assignments(model: Model, texts: Iterable[str]) -> dict[str, Expr]:
    """Texts such as `c=1/4` and `X(0)=0,5`, as the changes that `Model.set` takes."""
    scope = Scope(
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
    changes: dict[str, Expr] = {}
    for text in texts:
        tokens = [token for line in lines(text, "--set") for token in line.tokens]
        check_characters(tokens)
        kinds = [token.kind for token in tokens]
        if "EQUALS" not in kinds[1:-1]:
            raise InputError(
                "`{text}` does not give a name and a value.",
                "Write it like `c=0.25` or `X(0)=1`.",
                text=text[:60],
            )
        (statement,) = with_decimal_points([Statement("scenario", tokens[0].place, tokens, tokens[-1])])
        for key, value in Context(model).changes(parts(statement, scope)[0], Builder(scope)):
            if key in changes:
                raise InputError(
                    "`{key}` is given two values.", "Keep one of them.", statement.place, key=key
                )
            changes[key] = value
    return changes


def _read(text: str, name: str, file: str) -> Model:
    return assemble(with_decimal_points(list(statements(lines(text, file)))), name, file)


def _read_file(path: Path) -> Model:
    name = path.stem
    return _read(read_text(path), Path(name).stem if name.lower().endswith(".eco") else name, str(path))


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
