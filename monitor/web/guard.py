"""Who may talk to the service: the token, or else this machine's own programs and pages."""

import hmac
import ipaddress

from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from monitor.display.pages.templating import render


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


class Token:
    def __init__(self, secret: str) -> None:
        self._secret = secret.encode()
        # The page's cookie is derived from the token and can only read, so it is no use for forging a write.
        proof = hmac.digest(self._secret, b"read the page", "sha256").hex()
        self.cookie = f"sprtmon-{proof[:8]}", proof[8:]

    def matches(self, given: bytes) -> bool:
        return hmac.compare_digest(given.strip(), self._secret)

    def admits(self, scope: Scope, headers: dict[bytes, bytes]) -> bool:
        scheme, _, given = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() == b"bearer":
            return self.matches(given)
        proof = HTTPConnection(scope).cookies.get(self.cookie[0], "")
        return scope["method"] == "GET" and hmac.compare_digest(proof.encode(), self.cookie[1].encode())


class Guard:
    def __init__(self, app: ASGIApp, token: Token | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers: dict[bytes, bytes] = dict(scope["headers"])
        if self._token is None:
            host, origin = headers.get(b"host", b"localhost"), headers.get(b"origin")
            if not is_loopback(_host_name(host)):
                return JSONResponse({"error": "foreign Host header; set SPRTMON_TOKEN to serve other names"}, 403)
            if origin is not None and origin != b"http://" + host:
                return JSONResponse({"error": "foreign Origin header; other web pages may not call this"}, 403)
            return None
        if scope["path"] in ("/healthz", "/login") or self._token.admits(scope, headers):
            return None
        if (scope["method"], scope["path"]) == ("POST", "/v1/gate"):  # which looks for its own token in the body
            return None
        if scope["path"] == "/" and b"text/html" in headers.get(b"accept", b""):
            return HTMLResponse(render("login", wrong=False, query=scope["query_string"].decode("latin-1")))
        error = "send the service's token as `Authorization: Bearer TOKEN` (commands read SPRTMON_TOKEN)"
        return JSONResponse({"error": error}, 401, {"www-authenticate": "Bearer"})
