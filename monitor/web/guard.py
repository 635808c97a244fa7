"""Who may talk to the service: the token, or else this machine's own programs and pages."""

import hmac
import ipaddress

from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send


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
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token.encode() if token else None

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
        scheme, _, given = headers.get(b"authorization", b"").partition(b" ")
        if scope["path"] == "/healthz" or (
            scheme.lower() == b"bearer" and hmac.compare_digest(given.strip(), self._token)
        ):
            return None
        error = "send the service's token as `Authorization: Bearer TOKEN` (commands read SPRTMON_TOKEN)"
        return JSONResponse({"error": error}, 401, {"www-authenticate": "Bearer"})
