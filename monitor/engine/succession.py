"""From one run of a component to its next."""

from collections.abc import Mapping
from typing import Any

from monitor.core.units import unix_time
from monitor.engine.clocks import Beginning
from monitor.engine.run import Run


def origin_of(record: Mapping[str, Any], previous: Run | None, previous_number: int) -> Beginning:
    """`record` is the new run's first plan record, and `previous` the run before it, as it ended."""
    retried = None
    if previous and not (record.get("reason") or "").strip():
        inherited = previous.origin.retried if previous.state.fixed_after is None else None
        retried = previous_number if _went_badly(previous) else inherited
    began, counts_from = (unix_time(record[key]) if record.get(key) else None for key in ("at", "counts_from"))
    return Beginning(began, record["run"] > 1, counts_from, retried, previous.state.t if previous else 0.0)


def _went_badly(run: Run) -> bool:
    """A run that was given up with no failure gave no second chance, and a fix since its last is a reason."""
    unfixed = run.state.failures > (run.state.fixed_after or 0)
    return bool(run.rule and unfixed and (run.verdict != "accept" or run.regression))
