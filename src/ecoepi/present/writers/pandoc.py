"""Pandoc, fed its own syntax tree, in which text is never read as markup."""

from __future__ import annotations

import json
import os
import subprocess
from collections.abc import Sequence
from typing import Any

from ecoepi.model.extras import require
from ecoepi.present.writers import failure

PandocNode = dict[str, Any]

_API = [1, 23]
_LONGEST = 120  # seconds


def node(kind: str, content: object = None) -> PandocNode:
    return {"t": kind} if content is None else {"t": kind, "c": content}


def convert(blocks: Sequence[PandocNode], to: str, **meta: str) -> bytes:
    fields = {key: node("MetaString", value) for key, value in meta.items()}
    tree = {"pandoc-api-version": _API, "meta": fields, "blocks": blocks}
    try:
        program = require("pypandoc", "documents").get_pandoc_path()
        done = subprocess.run(
            [program, "--from=json", f"--to={to}", "--output=-"],
            input=json.dumps(tree).encode(),
            capture_output=True,
            timeout=_LONGEST,
            env=os.environ | {"SOURCE_DATE_EPOCH": "315532800"},  # the same bytes on each run
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise failure("pandoc", error) from None
    if done.returncode:
        raise failure("pandoc", done.stderr.decode(errors="replace"))
    return done.stdout
