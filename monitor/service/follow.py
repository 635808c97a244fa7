"""Tail a JSON Lines file through half-written lines, rotation and truncation."""

import hashlib
import os
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

from monitor.campaign.local import LocalCampaign
from monitor.campaign.write.pulled import Message, ingest_messages
from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.jsonlines import BLANK, load_written, unquoted
from monitor.core.loops import log

_LINES_AT_ONCE = 500


@dataclass(frozen=True)
class Position:
    inode: int = 0
    offset: int = 0
    line: int = 0
    print: str = ""  # of what was read, to notice a file that was cut and has grown back
    file: int = 0  # counts the files that have stood at this path
    skipping: bool = False  # inside a line that was too long


def _fingerprint(file: BinaryIO, offset: int) -> str:
    size = min(offset, 1024)
    ends = os.pread(file.fileno(), size, 0) + os.pread(file.fileno(), size, offset - size)
    return hashlib.sha256(ends).hexdigest()[:16]


def _continues(file: BinaryIO, position: Position) -> bool:
    return not position.offset or _fingerprint(file, position.offset) == position.print


class Follower:
    def __init__(self, campaign: LocalCampaign, path: Path) -> None:
        self._campaign, self._path = campaign, path.absolute().parent.resolve() / path.name
        self._mark = f"follow {self._path}"
        self._claim = campaign.claim(self._mark)
        self._file: BinaryIO | None = None
        self._seen: tuple[int, int, int] | None = None
        self._looked = 0.0
        self._vanished = False
        self.name = os.fsencode(self._path).decode(errors="replace")
        self.working: bool | None = None
        if path.is_dir():
            raise InputError(f"{path} is a folder", "--follow")
        if not path.exists():
            log.warning("%s does not exist yet; waiting for it", path)

    def step(self) -> bool:
        """Take what is new. Returns whether there may be more."""
        try:
            return self._look()
        except Exception:
            self.working = False
            raise

    def _look(self) -> bool:
        try:
            now = self._path.stat()
        except FileNotFoundError:
            now = None
        seen = (now.st_ino, now.st_size, now.st_mtime_ns) if now else None
        if seen == self._seen and time.monotonic() - self._looked < 1:
            return False
        if not self._claim.take():
            self.working = None
            return False
        # Read back each time: after a commit that seemed to fail, only the database knows.
        with self._campaign.view() as view:
            position = Position(**(view.position(self._mark) or {}))
        more = self._advance(position, now)
        self.working = now is not None
        if more:
            return True
        self._seen, self._looked = seen, time.monotonic()
        return False

    def _advance(self, position: Position, now: os.stat_result | None) -> bool:
        # A writer goes on with the renamed file until it reopens, so move on only once the new one has content.
        moved_on = now is not None and now.st_ino != position.inode and now.st_size > 0
        file = self._open(position)
        if file and _continues(file, position) and self._read(file, position, final=moved_on):
            return True
        self._vanished = self._vanished or (now is None and position.offset > 0)
        if now is None or not (moved_on or (file and not _continues(file, position))):
            return False
        renamed = moved_on and file is not None and os.fstat(file.fileno()).st_nlink > 0
        old = self._find(position.inode) if renamed else None
        # An editor keeps the old file under such a name; logrotate does not.
        rotated = not old.name.endswith(("~", ".bak")) if old else renamed or self._vanished
        self._vanished = False
        self._forget()
        self._file = self._path.open("rb")
        inode = os.fstat(self._file.fileno()).st_ino
        if not rotated and position.offset and _continues(self._file, position):
            self._commit([], replace(position, inode=inode))  # saved anew by an editor, or restored
        else:
            if position.offset and not rotated:
                log.warning(
                    "%s was cut or rewritten, and is read from its start; lines with no id count again", self._path
                )
            self._commit([], Position(inode, file=position.file + 1))
        return True

    def _open(self, position: Position) -> BinaryIO | None:
        """The file that the position is in, which may have been renamed while no service was up."""
        if self._file and os.fstat(self._file.fileno()).st_ino == position.inode:
            return self._file
        self._forget()
        if path := self._find(position.inode):
            self._file = path.open("rb")
        return self._file

    def _find(self, inode: int) -> Path | None:
        nearby = (self._path, *self._path.parent.iterdir()) if inode and self._path.parent.is_dir() else ()
        return next((path for path in nearby if path.is_file() and path.stat().st_ino == inode), None)

    def _read(self, file: BinaryIO, position: Position, final: bool) -> bool:
        offset, number, skipping = position.offset, position.line, position.skipping
        messages: list[Message] = []
        text = os.pread(file.fileno(), limits.LINE_BYTES + 2, offset)
        start = 0
        while start < len(text) and len(messages) < _LINES_AT_ONCE:
            end = text.find(b"\n", start) + 1
            if not end and (start or not (final or len(text) > limits.LINE_BYTES)):
                break
            line, start = text[start : end or None], end or len(text)
            if not skipping:
                number += 1
                if (value := load_written(line)) is not BLANK:
                    again = f" (file {position.file})" if position.file > 1 else ""
                    messages.append(Message(f"{self._path}{again}, line {number}", line.strip(), _events(value)))
            skipping = not end
        if start:
            mark = _fingerprint(file, offset + start)
            self._commit(messages, replace(position, offset=offset + start, line=number, print=mark, skipping=skipping))
        return bool(start)

    def _commit(self, messages: list[Message], position: Position) -> None:
        ingest_messages(self._campaign, messages, (self._mark, asdict(position)))

    def _forget(self) -> None:
        if self._file:
            self._file.close()
        self._file = None

    def close(self) -> None:
        self._forget()
        self._claim.release()


def _events(value: Any) -> list[Event] | InputError:
    try:
        return value if isinstance(value, InputError) else [Event.parse(unquoted(value))]
    except InputError as error:
        return error
