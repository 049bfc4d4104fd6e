"""The routes of the page, on loopback. Those under `/internal/` may change with any release."""

from __future__ import annotations

import errno
import os
import secrets
import socket
from collections.abc import Mapping
from functools import partial
from importlib.resources import files
from pathlib import PurePath

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route, WebSocketRoute

from ecoepi.formats import examples
from ecoepi.model.errors import InputError
from ecoepi.present.wording import languages, words
from ecoepi.present.writers import style
from ecoepi.web.files import welcome
from ecoepi.web.guards import Guards
from ecoepi.web.pool import LANES, Pool
from ecoepi.web.relay import converse

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8765  # a browser keeps the user's work by port, so the same one is tried first
_MOST_BYTES = 16_000_000  # of a question; the largest SBML file fits, in base 64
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
    """Serves the page until Ctrl-C."""
    pool = Pool()
    config = uvicorn.Config(
        Guards(_application(pool, first, language), listener.getsockname()[1]),
        log_level="error",
        lifespan="off",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
        ws="websockets-sansio",
        ws_max_size=_MOST_BYTES,
        ws_per_message_deflate=False,
        ws_ping_interval=None,
    )
    try:
        uvicorn.Server(config).run([listener])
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
                "mostBytes": _MOST_BYTES,
            }
        )

    return Starlette(
        routes=[
            Route("/", asset),
            Route("/internal/static/{name}", asset),
            Route("/internal/setup", setup),
            *(WebSocketRoute(f"/internal/ask/{lane}", partial(converse, pool, lane)) for lane in LANES),
        ]
    )


def _catalogue(code: str) -> dict[str, object]:
    say = words(code)
    titles = [say.label(each.title) for each in examples.catalogue()]
    messages = {key: text for key, text in say.messages.items() if key.startswith(_SENT)}
    return {"name": say.name, "decimal": say.decimal, "messages": messages, "titles": titles}
