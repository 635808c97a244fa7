"""The plan's table, and one test's count against it."""

import json
import math
import os
import subprocess
import sys
from dataclasses import dataclass
from typing import Literal

import pytest

from sprtmon import _command
from sprtmon._flaky.once import RepeatOutcome

MOST_SKIPS = 20  # in a row, after which a test is given up
TestVerdict = Literal["accept", "reject", "no verdict"]


@dataclass(frozen=True)
class Boundaries:
    runs: int
    rows: list[list[float | None]]  # failures, reject_by, accept_at
    good: float
    alpha: float
    beta: float

    def verdict(self, runs: int, failures: int) -> TestVerdict | None:
        _, reject_by, accept_at = self._row(failures)
        if accept_at is None or (reject_by and runs <= reject_by):
            return "reject"
        return "accept" if runs >= accept_at else None

    def accept_at(self, failures: int) -> float:
        return self._row(failures)[2] or 0

    def _row(self, failures: int) -> list[float | None]:
        return self.rows[min(failures, len(self.rows) - 1)]


def designed(runs: int, duration: str | None = None) -> tuple[Boundaries, float]:
    """The table, and the duration in seconds. A child process makes them, since `monitor` here may be the project's."""
    if runs < 2:
        raise pytest.UsageError("--sprt should be 2 or more: --sprt 100 shows less than one failure in 100 runs")
    command = [sys.executable, "-P", _command.__file__, str(runs), *([] if duration is None else [duration])]
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise pytest.UsageError(done.stderr.strip().rpartition("\n")[2] or f"--sprt {runs}: no plan could be made")
    fields = json.loads(done.stdout.splitlines()[-1])
    seconds = fields.pop("seconds") or math.inf
    return Boundaries(runs, **fields), seconds


@dataclass
class RunCount:
    runs: int = 0
    failures: int = 0
    skips: int = 0  # with every run of a test that is marked xfail
    skips_in_a_row: int = 0
    xpasses: int = 0
    first_failed: bool = False
    same_numbers: bool = False  # every run drew the same random numbers
    obstacle: str = ""
    out_of_time: bool = False
    bound: str = ""
    verdict: TestVerdict | None = None

    def add(self, outcome: RepeatOutcome, table: Boundaries) -> None:
        if outcome == "impossible":
            self.verdict = "no verdict"
        elif outcome in ("skipped", "xpassed"):
            self.skips += 1
            self.skips_in_a_row += 1
            self.xpasses += outcome == "xpassed"
            self.verdict = "no verdict" if self.skips_in_a_row >= MOST_SKIPS else None
        else:
            self.runs, self.failures, self.skips_in_a_row = self.runs + 1, self.failures + (outcome == "failed"), 0
            self.first_failed = self.first_failed or (self.runs == 1 and outcome == "failed")
            self.verdict = table.verdict(self.runs, self.failures)
            if self.verdict == "accept" and self.failed_only_at_first:
                self.verdict = "no verdict"

    def run_out_of_time(self, table: Boundaries) -> None:
        """Ends with no verdict, and with the binomial bound that a test of this length has shown."""
        from scipy.special import betaincinv

        self.verdict, self.out_of_time = "no verdict", True
        if self.failures < self.runs and not self.failed_only_at_first:
            share = float(betaincinv(self.failures + 1, self.runs - self.failures, 1 - table.beta))
            self.bound = f"at most {100 * share:.3g}% of runs fail, with {1 - table.beta:.0%} confidence"

    @property
    def failed_only_at_first(self) -> bool:
        """That run may have left something behind that lets the others pass, and plain pytest makes only that run."""
        return self.first_failed and self.failures == 1 and self.runs > 1

    @property
    def passed_only_at_first(self) -> bool:
        return not self.first_failed and self.failures == self.runs - 1 > 1

    @property
    def never_ran(self) -> bool:
        return self.out_of_time and not self.runs + self.skips

    @property
    def passes(self) -> bool:
        """Whether pytest reports it as passed."""
        return self.verdict == "accept" or (self.out_of_time and self.runs > 0 and not self.failures)

    def __str__(self) -> str:
        return f"{self.verdict or 'no verdict'}: {self.account()}"

    def account(self) -> str:
        failed = f"{self.failures:,} of {self.runs:,} runs failed"
        if self.verdict is None:
            return f"interrupted, after {failed}" if self.failures else "interrupted"
        if self.never_ran:
            return "time ran out before its first run"
        if self.obstacle:
            return self.obstacle
        if self.xpasses and not self.runs:
            return f"it is marked xfail, and passed {self.xpasses:,} of {self.skips:,} runs; --runxfail counts them"
        remarks = {
            f", and {self.skips:,} skipped or xfailed": self.skips,
            "; it was the first, so the repeats may share state": self.failed_only_at_first,
            "; only the first passed, so the repeats may share state": self.passed_only_at_first,
            "; time ran out": self.out_of_time,
            f"; {self.bound}": self.bound,
            "; every run drew the same random numbers": self.same_numbers and self.verdict != "reject",
        }
        return failed + "".join(remark for remark, applies in remarks.items() if applies)
