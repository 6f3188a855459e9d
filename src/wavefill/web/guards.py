"""Keeping out other web pages, any of which may send requests to a server on this machine."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"

#: For every response that does not say otherwise.
_HEADERS = {
    "content-security-policy": "default-src 'self'; frame-ancestors 'none'; form-action 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    """Passes on only the requests that name this server, come from its page, and know its secret.

    The secret is the first part of every path. A cookie would also go to other ports.
    """

    def __init__(self, application: ASGIApp, port: int, secret: str) -> None:
        self._application, self._secret = application, secret.encode()
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        reason = self._refusal(scope)
        answer = PlainTextResponse(reason, 403) if reason else self._application
        await answer(scope, receive, send_safely)

    def _refusal(self, scope: Scope) -> str:
        headers = Headers(scope=scope)
        # A page whose own name has been pointed at this machine still sends that name.
        if (host := headers.get("host")) not in self._hosts:
            return f"wavefill answers only as {LOOPBACK}. Open the address that it printed."
        if headers.get("origin", own := f"http://{host}") != own:
            return "wavefill answers only its own page. Open the address that it printed."
        given = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self._secret):
            return "This address lacks the secret. Open the whole address that wavefill printed."
        return ""
