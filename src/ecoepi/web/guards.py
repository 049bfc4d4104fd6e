"""What is asked of every request, so that no other site can use the page, and added to every response."""

from __future__ import annotations

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 16_000_000  # the largest SBML file fits, in base 64

_HEADERS = {
    # Figures and formulas carry their styles in attributes. No script runs but the page's own files.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guards:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = {name + ("" if port == 80 else f":{port}") for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope["method"], Headers(scope=scope))
        await (refusal or self._app)(scope, receive, with_headers)

    def _refusal(self, method: str, headers: Headers) -> PlainTextResponse | None:
        host = headers.get("host")
        if host not in self._hosts:  # another site's name, made to point at this computer
            return PlainTextResponse("Unknown host.", 403)
        reads = method in ("GET", "HEAD")
        if headers.get("origin") not in (f"http://{host}", *([None] if reads else [])):
            return PlainTextResponse("Only the page itself may ask this.", 403)
        # The HTTP parser holds a body to its stated length, so a large one is refused unread.
        if "transfer-encoding" in headers:
            return PlainTextResponse("State the length.", 411)
        if int(headers.get("content-length", 0)) > MOST_BYTES:
            return PlainTextResponse("Too large.", 413)
        return None
