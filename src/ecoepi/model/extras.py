"""Libraries that only one feature needs, and that are installed on request."""

from __future__ import annotations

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
            'Install it by running `pip install ".[{extra}]"` in the folder of ecoepi.',
            library=error.name,
            extra=extra,
        ) from None
