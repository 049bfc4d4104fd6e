"""A worker process: a line of JSON in; lines of progress and one of answer out."""

from __future__ import annotations

import gc
import json
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from importlib import import_module
from queue import SimpleQueue
from typing import BinaryIO

from ecoepi.model.errors import EcoepiError
from ecoepi.present.verbose import showing_trace
from ecoepi.present.wording import speak, words
from ecoepi.web.question import Answer, PageQuestion, explained

# The module and the function for each task. A worker imports only those that it is asked for.
_TASKS = {
    "describe": "editor",
    "opened": "files",
    "rewritten": "files",
    "exported": "files",
    "run": "runs",
    "equilibria": "outcome",
    "shown": "verbs",
    "downloaded": "verbs",
}
_AHEAD = {"text": "editor", "run": "runs", "equilibria": "outcome", "long": "question"}


def answer(line: bytes, report: Callable[[Answer], None]) -> Answer:
    say = words("en")
    try:
        question = PageQuestion(json.loads(line), report)
        say, task = question.say, question.fields["task"]
        speak(say.code)
        return {"answer": getattr(import_module(f"ecoepi.web.{_TASKS[task]}"), task)(question)}
    except EcoepiError as error:
        return {"error": explained(error, say)}
    except Exception as error:
        if sys.flags.dev_mode:
            traceback.print_exc()
        cause = say.plain("web.failure.unexpected", error=f"{type(error).__name__}: {error}"[:300])
        return {"error": {"cause": cause, "remedy": say.plain("web.failure.report")}}


def _listen(source: BinaryIO, questions: SimpleQueue[bytes]) -> None:
    for line in source:
        questions.put(line)
    os._exit(0)  # the server has gone, and nobody waits for the work in hand


def main(lane: str, *flags: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes are moved aside: libraries print to standard output, and on Windows some hang on being
    # loaded while a thread reads standard input.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    questions: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(source, questions), daemon=True).start()

    def send(message: Answer) -> None:
        sink.write(json.dumps(message).encode() + b"\n")
        sink.flush()

    import_module(f"ecoepi.web.{_AHEAD[lane]}")
    gc.freeze()  # so that no collection in the middle of a slider's move walks over the libraries
    gc.set_threshold(20_000)
    respond = showing_trace()(answer) if "--verbose" in flags else answer
    while True:
        send(respond(questions.get(), lambda progress: send({"progress": progress})))


if __name__ == "__main__":
    main(*sys.argv[1:])
