"""One run's output: all of it searched, and its two ends kept, in bounded memory."""

import codecs
import re
from collections.abc import Mapping

from monitor.cli.soak.closing_lines import COLOURS, ClosingLines
from monitor.core.errors import InputError

KEPT = 1 << 20  # bytes at each end
_END = 2000  # bytes that are shown of a run that passed
REACH = 1 << 16  # a longer line is searched in overlapping pieces, which miss no match up to this long
_BREAK = re.compile(r"\r\n|[\r\n]")
_SECRET = re.compile(r"SECRET|PASSW|PASSPHRASE|CREDENTIAL|(TOKEN|KEY|_PASS|_PWD)S?(_|$)", re.IGNORECASE)
_IN_URL = re.compile(r"://[^/:@\s]*:([^/@\s]+)@")


def pattern(texts: list[str], option: str) -> re.Pattern[str] | None:
    if len(texts) > 1:  # the parser would silently keep only the last
        raise InputError("was given twice; join the patterns with |", option)
    if not texts:
        return None
    (text,) = texts
    try:
        compiled = re.compile(text)
    except (re.error, OverflowError) as error:
        raise InputError(f"is not a regular expression: {error}", option) from None
    if compiled.search(""):
        raise InputError("matches even an empty line; give some text to look for", option)
    if re.search(r"\n|\\[nr]", re.sub(r"\\[^nr]|\[(\\.|[^]])*]", "", text)):
        raise InputError("is matched against one line at a time, so it cannot hold a line break", option)
    return compiled


def secrets_in(environment: Mapping[str, str]) -> list[str]:
    """Longest first. Short values are left alone, since they turn up in any text."""
    found = {value for name, value in environment.items() if _SECRET.search(name)}
    found |= {password for value in environment.values() for password in _IN_URL.findall(value)}
    return sorted((value for value in found if len(value) >= 6), key=len, reverse=True)


def hide(text: str, secrets: list[str]) -> str:
    for secret in secrets:
        text = text.replace(secret, "***")
    return text


class OutputSearch:
    """Finds the first line that matches. With `in_pieces`, very long lines are searched too."""

    def __init__(self, wanted: re.Pattern[str] | None, in_pieces: bool) -> None:
        self._wanted, self._in_pieces = wanted, in_pieces
        self._open, self._was_cut = "", False
        self.found: str | None = None

    def feed(self, text: str, last: bool) -> None:
        if self._wanted is None or self.found is not None:
            return
        *lines, self._open = _BREAK.split(self._open + text + ("\n" if last else ""))
        for line in lines:
            self._look(self._wanted, line, self._was_cut or len(line) > 2 * REACH)
            self._was_cut = False
        if len(self._open) > 2 * REACH:
            self._look(self._wanted, self._open, True)
            self._open, self._was_cut = self._open[-REACH - 1 :], True

    def _look(self, wanted: re.Pattern[str], line: str, is_piece: bool) -> None:
        if self.found is not None or (is_piece and not self._in_pieces):
            return
        for text in (COLOURS.sub("", line), line) if "\x1b" in line else (line,):
            if wanted.search(text, int(self._was_cut)):  # from 1, so that ^ does not match at a cut
                self.found = text
                return


class Transcript:
    def __init__(self, fail_on: re.Pattern[str] | None, ignore: re.Pattern[str] | None, secrets: list[str]) -> None:
        # A piece of a line can match where the whole would not, which is safe only if it adds a failure.
        self.fail_on, self.ignore = OutputSearch(fail_on, in_pieces=True), OutputSearch(ignore, in_pieces=False)
        self.closing = ClosingLines()
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._secrets, self._held = secrets, ""
        self._kept, self._left_out = bytearray(), 0

    def feed(self, chunk: bytes, last: bool = False) -> None:
        text = self._decoder.decode(chunk, last).replace("\0", "")
        self.fail_on.feed(text, last)
        self.ignore.feed(text, last)
        text = hide(self._held + text, self._secrets)
        # The end may be the start of a secret.
        ready = len(text) if last or not self._secrets else max(0, len(text) - len(self._secrets[0]))
        self.closing.feed(text[:ready], last)
        self._kept += text[:ready].encode()
        self._held = text[ready:]
        if (excess := len(self._kept) - 2 * KEPT) > 0:
            del self._kept[KEPT : KEPT + excess]
            self._left_out += excess

    def end(self) -> str:
        return self._kept[-_END:].decode(errors="replace")

    def text(self) -> str:
        gap = f"\n[{self._left_out:,} bytes left out]\n".encode() if self._left_out else b""
        return (self._kept[:KEPT] + gap + self._kept[KEPT:]).decode(errors="replace")
