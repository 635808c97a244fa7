"""A table's rows: checked, and read as a schedule."""

import math
from collections.abc import Sequence
from itertools import pairwise

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.engine.rules.base import Deadlines

Rows = list[list[int | float | None]]  # as a plan holds them: failures, reject_by, accept_at
_ALWAYS_REJECTS = Deadlines(None, math.inf)


class Schedule:
    """The counts that can still accept. Any higher count rejects whenever it is reached."""

    def __init__(self, accept_at: Sequence[float], reject_by: Sequence[float]) -> None:
        """A `reject_by` of 0 never rejects."""
        self.accept_at, self.reject_by, self.deadline = list(accept_at), list(reject_by), accept_at[-1]
        self._rows = [Deadlines(at, by or None) for at, by in zip(accept_at, reject_by, strict=True)]

    @classmethod
    def of(cls, rows: Rows) -> "Schedule":
        accepting = [(at, by or 0.0) for _, by, at in rows if at is not None]
        return cls([at for at, _ in accepting], [by for _, by in accepting])

    def __call__(self, failures: int) -> Deadlines:
        return self._rows[failures] if failures < len(self._rows) else _ALWAYS_REJECTS

    def rows(self) -> Rows:
        listed: Rows = [[n, by, at] for n, (at, by) in enumerate(self._rows)]
        return [*listed, [len(listed), self.deadline, None]]

    def stretched(self, burstiness: float) -> "Schedule":
        """Read at N/φ, with its times multiplied by φ."""

        def at(times: list[float], count: int) -> float:
            row, part = divmod(count / burstiness, 1)
            low, high = times[int(row)], times[min(int(row) + 1, len(times) - 1)]
            return burstiness * (low + part * (high - low))

        counts = range(int((len(self._rows) - 1) * burstiness + 1e-9) + 1)
        return Schedule([at(self.accept_at, n) for n in counts], [at(self.reject_by, n) for n in counts])

    def in_whole_runs(self) -> "Schedule":
        accept_at = [float(math.ceil(at - 1e-9)) for at in self.accept_at]
        return Schedule(accept_at, [float(math.floor(by + 1e-9)) for by in self.reject_by])


def check_rows(rows: Rows) -> None:
    def refuse(number: int, cause: str) -> InputError:
        return InputError(f"row {number + 1} {cause}; each row is [failures, reject_by, accept_at]", "table")

    for number, (failures, *times) in enumerate(rows):
        if failures != number:
            raise refuse(number, f"should be for {number} failures")
        if not all(time is None or 0 <= time <= limits.EXPOSURE for time in times):
            raise refuse(number, "has a time that is negative or too large")
    if rows[0][1] is not None or not rows[0][2]:
        raise refuse(0, "should accept at some time above 0, and have 0 for reject_by")
    deadline = max(at or 0 for *_, at in rows)
    for number, ((_, earlier_by, earlier_at), (_, by, at)) in enumerate(pairwise(rows), 1):
        if at is None:
            if by is not None and by < deadline:
                raise refuse(number, f"never accepts, so it should reject up to the deadline, {deadline:g}")
        elif earlier_at is None or at < earlier_at or (by or 0) < (earlier_by or 0):
            raise refuse(number, "has an earlier time than the row before")
        elif (by or 0) >= at:
            raise refuse(number, "should reject earlier than it accepts")
