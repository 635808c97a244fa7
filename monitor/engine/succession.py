"""From one run of a component to its next."""

from collections.abc import Mapping
from typing import Any

from monitor.core.units import unix_time
from monitor.engine.beginning import Beginning
from monitor.engine.run import Run


def beginning_of(record: Mapping[str, Any], previous: Run | None, previous_number: int) -> Beginning:
    """How a run begins, given its first plan record and the run before it, as that ended."""
    retried = None
    if previous and not (record.get("reason") or "").strip():
        inherited = previous.beginning.retried if previous.state.fixed_after is None else None
        retried = previous_number if _went_badly(previous) else inherited
    at, began, counts_from = (unix_time(record[k]) if record.get(k) else None for k in ("at", "began", "counts_from"))
    t_from = record.get("t_from") or 0.0
    beginning = Beginning(began or at, record["run"] > 1, counts_from, retried, t_from=t_from, is_backdated=bool(began))
    if not previous:
        return beginning
    ended_at, measure = 0.0 if t_from else previous.beginning.t_from + previous.total, previous.state.measure
    return beginning._replace(ended_at=ended_at, lateness=measure.lateness, usual_step=measure.usual_step())


def _went_badly(run: Run) -> bool:
    """Whether it ended with no sound accept, and with a failure that no fix has followed."""
    unfixed = run.state.failures > (run.state.fixed_after or 0)
    return bool(run.rule and unfixed and (run.verdict != "accept" or run.regression))
