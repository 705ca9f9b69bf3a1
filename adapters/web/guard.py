"""Decides who may ask what, before any route sees a request."""

from hmac import compare_digest
from typing import Literal
from urllib.parse import urlsplit

from fastapi import HTTPException, Request
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stopwise.adapters.web.errors import error_response
from stopwise.adapters.web.settings import WebSettings, is_loopback

Access = Literal["read", "write"]

_OPEN_PATHS = ("/health", "/ready", "/sign-in", "/sign-out")
_HEADERS = {
    # Style attributes place the marks of a timeline; no script is ever inline.
    "Content-Security-Policy": (
        "default-src 'self'; style-src-attr 'unsafe-inline'; object-src 'none'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "private, no-cache",
}


class Guard:
    """Middleware. It leaves what the caller may do in `request.state.access`."""

    def __init__(self, app: ASGIApp, settings: WebSettings) -> None:
        self._app = app
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["method"] == "HEAD":  # answered as GET, whose body the server then leaves out
            scope = {**scope, "method": "GET"}
        request = Request(scope)
        app = self._app
        try:
            self._check_host(request)
            _check_origin(request)
            request.state.access = self._access(request)
        except HTTPException as refusal:
            app = error_response(request, refusal)
        await app(scope, receive, send_with_headers)

    def _check_host(self, request: Request) -> None:
        """A site elsewhere can point its own name at 127.0.0.1, but cannot learn a token."""
        if not self._settings.has_tokens and not is_loopback(_host(request)):
            raise HTTPException(
                403, "Without tokens this server answers only to 127.0.0.1 and localhost."
            )

    def _access(self, request: Request) -> Access | None:
        access = access_of(_token(request), self._settings)
        path = request.scope["path"]
        if path in _OPEN_PATHS or path.startswith("/assets/"):
            return access
        if access is None:
            message = "Give a token in the header `Authorization: Bearer TOKEN`."
            raise HTTPException(401, message, {"WWW-Authenticate": "Bearer"})
        if request.method != "GET" and access != "write":
            raise HTTPException(403, "This needs the write token.")
        return access


def access_of(token: str, settings: WebSettings) -> Access | None:
    if not settings.read_token or not settings.write_token:
        return "write"
    given = token.encode(errors="replace")
    if compare_digest(given, settings.write_token.encode()):
        return "write"
    return "read" if compare_digest(given, settings.read_token.encode()) else None


def cookie_name(request: Request) -> str:
    """Browsers share cookies among a host's ports, so each daemon names its own."""
    return f"stopwise-{request.scope['server'][1]}"


def _token(request: Request) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    # Calendar programs can send nothing but an address.
    is_feed = request.method == "GET" and request.scope["path"].endswith("/plan.ics")
    if is_feed and "token" in request.query_params:
        return request.query_params["token"]
    return request.cookies.get(cookie_name(request), "")


def _check_origin(request: Request) -> None:
    """Another site may link to the page, and no more."""
    headers = request.headers
    origin = headers.get("origin")
    foreign = origin is not None and origin.partition("://")[2] != headers.get("host")
    followed_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
    embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not followed_link
    if foreign or embedded:
        raise HTTPException(403, "A page from another site may not use this server.")


def _host(request: Request) -> str:
    host = request.headers.get("host", "")
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
