"""What one run of the command comes to, and why."""

import os
import re
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from monitor.cli.soak.closing_lines import COLOURS
from monitor.cli.soak.transcript import Transcript, hide
from monitor.core.errors import InputError
from monitor.core.text import as_name

Kind = Literal["passed", "failed", "skipped", "ignored", "empty", "untestable"]
_UNTESTABLE = (125, 126, 127)  # git's code for it, and a shell's for a program that it cannot run or find
_MOST_LOGS = 20
_START, _END = 700, 3000  # characters of a note
_TELLING = (
    re.compile(r"\w(Error|Exception)\b|\bpanic|\bassert|Segmentation fault"),
    re.compile(r"error|fail|fatal", re.IGNORECASE),
    re.compile(r"\S"),
)
_MASKS = (
    (re.compile(rf"(?:{re.escape(os.environ.get('TMPDIR') or '/tmp')}|/tmp/|/var/(?:tmp|folders)/)[^\s'\"]*"), "PATH"),
    (re.compile(r"\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? (?=\w+ +\w+ \d)"), ""),
    (re.compile(r"\b(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) +(?=\d)"), ""),
    (re.compile(r"\b(?:0x[0-9a-f]+|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{7,})\b", re.IGNORECASE), "#"),
    (re.compile(r"\d+(?:[-.,:T]\d+)*(?: ?[nuµm]?s\b)?"), "#"),
)


class Result(NamedTuple):
    kind: Kind
    seconds: float
    note: str | None = None  # how it ended, and the start and end of its output
    mode: str | None = None
    log: Path | None = None
    shown: str = ""  # the end of a pass's output, or why an empty run is no evidence
    number: int = 0


def exit_codes(text: str | None) -> frozenset[int]:
    parts = [] if text is None else [part.strip() for part in text.split(",")]
    if not all(re.fullmatch(r"[0-9]{1,3}", part) and 0 < int(part) < 256 for part in parts):
        raise InputError("should be exit codes from 1 to 255, such as 5,77", "--skip-exit")
    return frozenset(map(int, parts))


def mode_of(how: str, output: str) -> str:
    """The same for failures that differ only in times, addresses, process ids and temporary paths."""
    lines = [line[:1000] for line in COLOURS.sub("", output[-50_000:]).splitlines()]
    telling = next((line for sign in _TELLING for line in reversed(lines) if sign.search(line)), "")
    for varying, mask in _MASKS:
        telling = varying.sub(mask, telling)
    return as_name(f"{how}: {' '.join(telling.split())}"[:160] if telling else how)


class Logs:
    """The output of the first failures, in a temporary folder that only this user can read."""

    def __init__(self) -> None:
        self._lock, self._count = threading.Lock(), 0
        self.folder: Path | None = None

    def keep(self, text: str) -> Path | None:
        with self._lock, suppress(OSError):  # a full disk must not cost a failure
            if text and self._count < _MOST_LOGS:
                self.folder = self.folder or Path(tempfile.mkdtemp(prefix="sprtmon-soak-", dir=_outside_git()))
                self._count += 1
                (path := self.folder / f"failure-{self._count}.log").touch(0o600)
                path.write_text(text, encoding="utf-8")
                return path
        return None


def _outside_git() -> Path:
    usual = Path(tempfile.gettempdir()).resolve()
    return Path("/tmp") if any((folder / ".git").exists() for folder in (usual, *usual.parents)) else usual


@dataclass(frozen=True)
class Criteria:
    skip_exit: frozenset[int] = frozenset()
    fail_on: re.Pattern[str] | None = None
    ignore: re.Pattern[str] | None = None
    bisect: bool = False
    secrets: list[str] = field(default_factory=list, repr=False)
    logs: Logs = field(default_factory=Logs)

    def transcript(self) -> Transcript:
        return Transcript(self.fail_on, self.ignore, self.secrets)

    def judge(self, code: int, seconds: float, expired_after: float | None, output: Transcript) -> Result:
        how = f"exit code {code}" if code >= 0 else f"killed by signal {-code}"
        if expired_after is not None:  # nobody knows when it stopped working, so none of its time counts
            return self._failure(f"timed out after {expired_after:g} s", "timed out", 0.0, output)
        if self.bisect and code in _UNTESTABLE and code not in self.skip_exit:
            return Result("untestable", seconds, _note(how, output.text()))
        if output.fail_on.found is not None and self.fail_on:
            line = hide(output.fail_on.found, self.secrets)
            start = max(0, match.start() - 80) if (match := self.fail_on.search(line)) and len(line) > 200 else 0
            line = line[start : start + 160]
            # A run that skips has tested nothing, so it adds its failure and no time.
            worked = 0.0 if code in self.skip_exit else seconds
            return self._failure(f"{how}; --fail-on matched: {line}", mode_of(how, line), worked, output)
        if code in self.skip_exit:
            return Result("skipped", seconds)
        # Passes too: dropping only the failures would accept any command whose every run prints the text.
        if output.ignore.found is not None:
            return Result("ignored", seconds, how if code or output.closing.hidden_failure() else None)
        if why := output.closing.why_no_evidence(code):
            return Result("empty", seconds, shown=why)
        if code == 0 and (hidden := output.closing.hidden_failure()):
            return self._failure(f"{how}, but {hidden}", mode_of(how, hidden), seconds, output)
        if code == 0:
            return Result("passed", seconds, shown=COLOURS.sub("", output.end()))
        return self._failure(how, mode_of(how, output.text()), seconds, output)

    def _failure(self, how: str, mode: str, seconds: float, output: Transcript) -> Result:
        text = output.text()
        return Result("failed", seconds, _note(how, text), mode, self.logs.keep(text))


def _note(how: str, text: str) -> str:
    ends = text if len(text) <= _START + _END else f"{text[:_START]}\n...\n{text[20 - _END :]}"
    return f"{how}\n{ends}".strip()
