"""The command line, run in this process or in a new one."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest.mock import patch

import pytest

from ecoepi.cli import main


@dataclass
class Done:
    code: int
    out: str
    err: str


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", ["ecoepi", *map(str, arguments)]),
        patch.dict(os.environ, COLUMNS="80"),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as leaving,
    ):
        main()
    return Done(leaving.value.code or 0, out.getvalue(), err.getvalue())


def spawn(*arguments, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", "ecoepi", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | environment,
    )
