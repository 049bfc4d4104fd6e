"""The routes of the page, on loopback. Those under `/internal/` may change with any release."""

from __future__ import annotations

import asyncio
import errno
import json
import os
import secrets
import socket
import threading
from collections.abc import Mapping
from importlib.resources import files
from pathlib import PurePath
from types import FrameType

import uvicorn
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from ecoepi.formats import examples
from ecoepi.model.errors import InputError
from ecoepi.present.wording import languages, words
from ecoepi.present.writers import style
from ecoepi.web.files import welcome
from ecoepi.web.guards import MOST_BYTES, Guards
from ecoepi.web.pool import LANES, Pool, Worker

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8765  # a browser keeps the user's work by port, so the same one is tried first
_GRACE = 0.3  # seconds in which abandoned work may end by itself, which spares its worker
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_SENT = ("web.", "figure.", "stability.")


def listen(port: int | None) -> socket.socket:
    # asyncio turns off Nagle's delay, which costs 40 ms an answer, only where the protocol is named.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    # On Windows SO_REUSEADDR would let two programs share the port.
    listener.setsockopt(socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1)
    try:
        listener.bind((_LOOPBACK, _USUAL_PORT if port is None else port))
        listener.listen()
    except OSError as error:
        listener.close()
        if port is None:
            return listen(0)
        raise InputError(
            "Port {port} cannot be used: {reason}.",
            "Choose another with `--port`, or leave that out.",
            port=port,
            reason=os.strerror(error.errno or errno.EADDRINUSE),
        ) from None
    return listener


def address(listener: socket.socket) -> str:
    return f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"


def run(listener: socket.socket, first: Mapping[str, object] | None, language: str) -> None:
    """Until Ctrl-C."""
    pool = Pool()

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            # Open requests are waited for, so their work must end first.
            threading.Thread(target=pool.close).start()
            super().handle_exit(sig, frame)

    app = Guards(_application(pool, first, language), listener.getsockname()[1])
    config = uvicorn.Config(
        app, log_level="error", lifespan="off", ws="none", proxy_headers=False, timeout_graceful_shutdown=2
    )
    try:
        Server(config).run([listener])
    finally:
        pool.close()


def _application(pool: Pool, first: Mapping[str, object] | None, language: str) -> Starlette:
    # Read once, so that no request ever names a path.
    assets = {
        file.name: file.read_text(encoding="utf-8") for file in (files("ecoepi.web") / "static").iterdir()
    } | {"content.css": style("content.css")}
    launch = secrets.token_hex(8)  # tells a reload from a new `ecoepi serve MODEL`

    async def asset(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in assets:
            return Response(status_code=404)
        return Response(assets[name], media_type=_TYPES[PurePath(name).suffix])

    async def setup(request: Request) -> Response:
        listed = [{"name": name, "text": examples.text(name)} for name in examples.names()]
        return JSONResponse(
            {
                "launch": launch,
                "first": first,
                "welcome": welcome(),
                "language": language,
                "catalogues": {code: _catalogue(code) for code in languages()},
                "examples": listed,
                "mostBytes": MOST_BYTES,
            }
        )

    async def ask(request: Request) -> Response:
        if (lane := request.path_params["lane"]) not in LANES:
            return Response(status_code=404)
        try:
            question = await request.body()
        except ClientDisconnect:
            return Response(status_code=400)
        worker = pool.take(lane)
        return _Reply(pool, worker, question) if worker else Response(status_code=429)

    return Starlette(
        routes=[
            Route("/", asset),
            Route("/internal/static/{name}", asset),
            Route("/internal/setup", setup),
            Route("/internal/ask/{lane}", ask, methods=["POST"]),
        ]
    )


def _catalogue(code: str) -> dict[str, object]:
    say = words(code)
    titles = [say.label(each.title) for each in examples.catalogue()]
    messages = {key: text for key, text in say.messages.items() if key.startswith(_SENT)}
    return {"name": say.name, "decimal": say.decimal, "messages": messages, "titles": titles}


class _Reply(Response):
    """A worker's lines as they come. A browser that hangs up thereby cancels the work."""

    def __init__(self, pool: Pool, worker: Worker, question: bytes) -> None:
        self._pool, self._worker, self._question = pool, worker, question
        self._lock = threading.Lock()
        self._over = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        loop = asyncio.get_running_loop()
        lines: asyncio.Queue[bytes] = asyncio.Queue()
        threading.Thread(target=self._relay, args=(loop, lines), daemon=True).start()
        watcher = asyncio.create_task(self._watch(receive))
        try:
            headers = [(b"content-type", b"application/x-ndjson")]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            while line := await lines.get():
                await send({"type": "http.response.body", "body": line, "more_body": True})
            await send({"type": "http.response.body"})
        finally:
            watcher.cancel()

    def _relay(self, loop: asyncio.AbstractEventLoop, lines: asyncio.Queue[bytes]) -> None:
        answer = None
        for line, final in self._worker.ask(self._question):
            if final:
                answer = line
            else:
                loop.call_soon_threadsafe(lines.put_nowait, line)
        # Released before the answer leaves, so that the next question finds this worker free.
        with self._lock:
            sound, self._over = answer is not None and not self._over, True
        self._pool.release(self._worker, sound=sound)
        for line in (answer or json.dumps({"died": True}).encode() + b"\n", b""):
            loop.call_soon_threadsafe(lines.put_nowait, line)

    async def _watch(self, receive: Receive) -> None:
        await receive()  # the body has been read, so only a disconnection can come
        await asyncio.sleep(_GRACE)
        with self._lock:
            if not self._over:
                self._over = True
                # Compiled code and exact algebra heed no signal, so work is cancelled by ending its process.
                self._worker.process.kill()
