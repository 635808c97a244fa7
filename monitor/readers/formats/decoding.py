"""Bytes to lines, whatever the encoding and the line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.jsonlines import line_too_long, lines_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Text:
    def __init__(self, path: Path, label: str, encoding: str | None) -> None:
        self.path, self.label = path, label
        self.remarks: list[str] = []
        try:
            "".encode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}", "--encoding") from None
        self.encoding = encoding or self._detect()

    def _detect(self) -> str:
        with self.path.open("rb") as file:
            chunk = file.read(limits.MIB)
            for mark, encoding in _MARKS:
                if chunk.startswith(mark):
                    return encoding
            even, odd = chunk[:2000:2].count(0), chunk[1:2000:2].count(0)
            if max(even, odd) > len(chunk[:2000]) / 4 and min(even, odd) < max(even, odd) / 8:
                return "utf-16-be" if even > odd else "utf-16-le"
            if len(re.findall(rb"[\x00-\x08\x0e-\x19]", chunk[:2000])) > 2 + len(chunk[:2000]) / 50:
                raise InputError("is not text, a workbook or a report; if it is compressed, unpack it")
            decoder = codecs.getincrementaldecoder("utf-8")()
            try:
                while chunk:
                    decoder.decode(chunk)
                    if b"\n" not in chunk and b"\r" not in chunk:  # too long a line, or JSON, which is UTF-8
                        return "utf-8"
                    chunk = file.read(limits.MIB)
                decoder.decode(b"", final=True)
            except UnicodeDecodeError:
                encoding = _code_page(chunk)
                self.remarks.append(f"not UTF-8, so read as {encoding} (--encoding)")
                return encoding
        return "utf-8"

    def start(self) -> str:
        """How the content begins, past any comments above JSON Lines."""
        return self.opening()[1]

    def opening(self) -> tuple[bool, str]:
        """Whether comments stand above JSON Lines, and the start."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            start = file.read(65536).lstrip("\ufeff \t\r\n")
        comments = re.match(r'(?:(?:#|//).*+\s*+)++(?=\{\s*")', start)
        return bool(comments), start[comments.end() if comments else 0 :]

    def utf8_lines(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            start = file.read(limits.LINE_BYTES)
            if self.encoding == "utf-8" and b"\n" in start and b"\r" not in start:
                file.seek(0)
                yield from lines_of(file)  # nothing to decode
            else:
                yield from map(str.encode, self.lines())

    def lines(self) -> Iterator[str]:
        number = 0
        try:
            with self.path.open(encoding=self.encoding) as file:
                while line := file.readline(limits.LINE_BYTES + 1):
                    number += 1
                    if len(line) > limits.LINE_BYTES and not line.endswith("\n"):
                        raise line_too_long().at(f"{self.label}, line {number}")
                    yield line.lstrip("\ufeff").rstrip("\x1a")
        except UnicodeError:
            cause = f"is not valid {self.encoding} after line {number}; name its encoding with --encoding"
            raise InputError(cause) from None


def _code_page(chunk: bytes) -> str:
    """No number depends on this choice; names and notes do."""
    sample = b"\n".join([line for line in chunk.splitlines() if not line.isascii()][:500])
    # Accents scattered among Latin letters are Western, and too few for statistics to say otherwise.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    windows = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]
    best = from_bytes(sample, cp_isolation=windows).best() or from_bytes(sample).best()
    return best.encoding if best else "latin-1"
