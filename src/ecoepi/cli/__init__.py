"""The command line.

`app.py` makes a command of each file in `verbs/`, and adds the shared flags of `options.py`. A verb gets
those as a `Request`, which reads the model and delivers the result through `output.py` and `streams.py`.
"""

from __future__ import annotations

import atexit
import gc
import os
import sys
from contextvars import copy_context

from ecoepi.cli.streams import standard_streams

BAD_INPUT, FAILED, INTERRUPTED = 2, 3, 130


def main() -> None:
    with standard_streams():
        copy_context().run(_run)  # the command's language ends with it


def _run() -> None:
    # Matrices here are tiny, and starting a thread for each core costs more than all their algebra.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # By default a tenth of the time goes to looking for cycles among new objects, and another to doing so
    # once more on leaving.
    gc.set_threshold(100_000, 30)
    atexit.register(gc.freeze)
    try:
        from ecoepi.cli.app import app

        try:
            app(prog_name="ecoepi")
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        from ecoepi.cli.output import explain

        sys.exit(explain(error))
