"""The built-in examples: the `.eco` files beside this one."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from ecoepi.model.errors import InputError
from ecoepi.model.spelling import nearest

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    source: str


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.eco"))


def text(name: str) -> str:
    if name not in names():
        meant = nearest(name, names())
        remedy = "Did you mean `{meant}`?" if meant else "`ecoepi examples` lists them."
        raise InputError("There is no example `{name}`.", remedy, name=name, meant=meant)
    return (_FOLDER / f"{name}.eco").read_text(encoding="utf-8")


def catalogue() -> list[Example]:
    """List the built-in models.

    Returns:
        The `name`, `title` and `source` of each. `load` takes the name.

    Method:
        They are read from the first lines of the files, without parsing the models.
    """
    about = {name: dict(re.findall(r"^(title|source): *(.*)", text(name), re.MULTILINE)) for name in names()}
    return [Example(name, found["title"], found["source"]) for name, found in about.items()]
