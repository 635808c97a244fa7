"""The service's tokens, and what each kind of proof allows."""

import hmac
import os
import secrets
import time
from collections.abc import Mapping
from typing import Self

from starlette.requests import HTTPConnection

from monitor.core.errors import InputError

WRITING_SECONDS = 12 * 3600  # a sign-in lasts a shift
_VARIABLES = ("SPRTMON_TOKEN", "SPRTMON_GATE_TOKEN", "SPRTMON_VIEW_TOKEN")


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


class Token:
    def __init__(self, secret: str) -> None:
        self._secret = secret.encode(errors="surrogateescape")
        # This cookie is derived from the token and can only read, so it is no use for forging a write.
        proof = self.sign("read the page")
        self.cookie = f"sprtmon-{proof[:8]}", proof[8:]

    def sign(self, text: str) -> str:
        return hmac.digest(self._secret, text.encode(errors="replace"), "sha256").hex()

    def matches(self, given: bytes) -> bool:
        return hmac.compare_digest(given.strip(), self._secret)

    def is_bearer(self, headers: Mapping[bytes, bytes]) -> bool:
        scheme, _, given = headers.get(b"authorization", b"").partition(b" ")
        return scheme.lower() == b"bearer" and self.matches(given)

    def is_in(self, cookies: Mapping[str, str]) -> bool:
        return _same(cookies.get(self.cookie[0], ""), self.cookie[1])


class Access:
    """With no token, the guard lets in only this machine's own programs and pages, and they may all write."""

    def __init__(
        self, full: str | None = None, gate: str | None = None, view: str | None = None, has_forms: bool = True
    ) -> None:
        self.full, self.gate, self.view = (Token(secret) if secret else None for secret in (full, gate, view))
        self.readers = [token for token in (self.full, self.view) if token]
        self.has_forms = has_forms
        self._signer = self.full or Token(secrets.token_hex())
        # Another site's page can make a browser send its cookies, but cannot read this from a form.
        self.form_key = self._signer.sign("a form of the page")
        self.writing_cookie = f"sprtmon-write-{self._signer.sign('write from the page')[:8]}"

    @classmethod
    def from_environment(cls, has_forms: bool) -> Self:
        full, gate, view = (os.environ.get(name, "").strip() or None for name in _VARIABLES)
        if gate and gate == full:
            raise InputError("must differ from SPRTMON_TOKEN, or whoever reads it could write", "SPRTMON_GATE_TOKEN")
        if view and view in (full, gate):
            raise InputError("must differ from the other tokens, or it would allow what they do", "SPRTMON_VIEW_TOKEN")
        if view and not full:
            raise InputError("needs SPRTMON_TOKEN too, or everyone could write", "SPRTMON_VIEW_TOKEN")
        return cls(full, gate, view, has_forms)

    def writing_proof(self) -> str:
        """The value of the cookie that a sign-in gives. It says when it ends."""
        until = str(int(time.time()) + WRITING_SECONDS)
        return f"{until}.{self._signer.sign(f'write until {until}')}"

    def may_write(self, request: HTTPConnection) -> bool:
        """Whether this browser is to be shown the forms."""
        if not self.has_forms or self.full is None:
            return self.has_forms
        until, _, proof = request.cookies.get(self.writing_cookie, "").partition(".")
        return _same(proof, self._signer.sign(f"write until {until}")) and time.time() < int(until)

    def is_own_form(self, request: HTTPConnection, key: str) -> bool:
        """Whether a form was sent from this service's page."""
        if request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
            return False
        # With no token the key ends with the process. The guard has compared the origin, if there is one.
        return _same(key, self.form_key) or (self.full is None and "origin" in request.headers)
