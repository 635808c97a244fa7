"""Who may talk to the service: those with a token, or else this machine's own programs and pages."""

import ipaddress

from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from monitor.display.pages.templating import render
from monitor.web.access import Access

# These look for their own proof, in the body or in a cookie.
_OWN_CHECK = ("/login", "/sign-in", "/sign-out", "/write", "/v1/gate")


def is_loopback(host: str) -> bool:
    if host in ("127.0.0.1", "localhost"):
        return True
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _host_name(header: bytes) -> str:
    host = header.decode("latin-1").lower()
    name, _, port = host.rpartition(":")
    return (name if name and port.isdigit() else host).strip("[]")


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers: dict[bytes, bytes] = dict(scope["headers"])
        if (full := self._access.full) is None:
            host, origin = headers.get(b"host", b"localhost"), headers.get(b"origin")
            if not is_loopback(_host_name(host)):
                return JSONResponse({"error": "foreign Host header; set SPRTMON_TOKEN to serve other names"}, 403)
            if origin is not None and origin != b"http://" + host:
                return JSONResponse({"error": "foreign Origin header; other web pages may not call this"}, 403)
            return None
        if full.is_bearer(headers) or scope["path"] in ("/healthz", "/login"):
            return None
        if scope["method"] == "POST" and scope["path"] in _OWN_CHECK:
            return None
        if (view := self._access.view) and view.is_bearer(headers):
            only_reads = {"error": "this token can only read; writing needs the value of SPRTMON_TOKEN"}
            return None if scope["method"] == "GET" else JSONResponse(only_reads, 403)
        if scope["method"] == "GET" and not headers.get(b"authorization", b"").lower().startswith(b"bearer"):
            cookies = HTTPConnection(scope).cookies
            if any(token.is_in(cookies) for token in self._access.readers):
                return None
        if scope["path"] == "/" and b"text/html" in headers.get(b"accept", b""):
            return HTMLResponse(render("login", wrong=False, query=scope["query_string"].decode("latin-1")))
        error = "send the service's token as `Authorization: Bearer TOKEN` (commands read SPRTMON_TOKEN)"
        return JSONResponse({"error": error}, 401, {"www-authenticate": "Bearer"})
