"""Libraries that only one feature needs, and that are installed on request."""

from __future__ import annotations

import re
from importlib import import_module
from types import ModuleType

from ecoepi.model.errors import InputError


def require(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module.partition(".")[0]:
            raise
        raise InputError(
            "This needs the library {library}, which is not installed.",
            "Install ecoepi's extra [{extra}] by running `python -m pip install {packages}`.",
            library=error.name,
            extra=extra,
            packages=_packages(extra),
        ) from None


def _packages(extra: str) -> str:
    """The packages of an extra, for pip. They are named singly, since ecoepi may have come from a wheel."""
    from importlib import metadata

    try:
        lines = metadata.requires("ecoepi") or []
    except metadata.PackageNotFoundError:  # run from a source tree that was never installed
        lines = []
    names = [re.split(r"[^\w.-]", line)[0] for line in lines if re.search(f"extra == .{extra}.$", line)]
    return " ".join(names) or f'".[{extra}]"'
