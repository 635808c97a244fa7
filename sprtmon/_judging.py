"""The plan's table, and one test's count against it."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from typing import Self

import pytest

MOST_SKIPS = 20  # in a row, after which a test is given up


@dataclass(frozen=True)
class Boundaries:
    runs: int
    rows: list[list[float | None]]  # failures, reject_by, accept_at
    good: float
    alpha: float
    beta: float

    @classmethod
    def designed(cls, runs: int) -> Self:
        """By a child process, since in this one `monitor` and `storage` may be the project's own."""
        if runs < 2:
            raise pytest.UsageError("--sprt should be 2 or more: --sprt 100 shows less than one failure in 100 runs")
        command = [sys.executable, "-P", os.path.join(os.path.dirname(__file__), "_command.py"), str(runs)]
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, env=environment)
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2]
            raise pytest.UsageError(f"--sprt {runs}: no plan could be made: {cause}")
        return cls(runs, **json.loads(done.stdout.splitlines()[-1]))

    def verdict(self, runs: int, failures: int) -> str | None:
        _, reject_by, accept_at = self.rows[min(failures, len(self.rows) - 1)]
        if accept_at is None or (reject_by and runs <= reject_by):
            return "reject"
        return "accept" if runs >= accept_at else None


@dataclass
class RunCount:
    runs: int = 0
    failures: int = 0
    skips: int = 0
    skips_in_a_row: int = 0
    first_failed: bool = False
    verdict: str | None = None

    def add(self, outcome: str, table: Boundaries) -> None:
        if outcome == "skipped":
            self.skips += 1
            self.skips_in_a_row += 1
            self.verdict = "no verdict" if self.skips_in_a_row >= MOST_SKIPS else None
        else:
            self.runs, self.failures, self.skips_in_a_row = self.runs + 1, self.failures + (outcome == "failed"), 0
            self.first_failed = self.first_failed or (self.runs == 1 and outcome == "failed")
            self.verdict = table.verdict(self.runs, self.failures)
            if self.verdict == "accept" and self.failed_only_at_first:
                self.verdict = "no verdict"

    @property
    def failed_only_at_first(self) -> bool:
        """That run may have left something behind that lets the others pass, and plain pytest makes only that run."""
        return self.first_failed and self.failures == 1 and self.runs > 1

    def __str__(self) -> str:
        skips = f", and {self.skips:,} skipped or xfailed" if self.skips else ""
        first = "; it was the first, so the repeats may share state" if self.failed_only_at_first else ""
        return f"{self.verdict or 'no verdict'}: {self.failures:,} of {self.runs:,} runs failed{skips}{first}"
