"""Whether an accept would stand without the voids that gave no reason."""

from collections.abc import Collection, Iterable, Mapping

from monitor.engine.beginning import Setting
from monitor.engine.entries import Entry
from monitor.engine.exposure import measure_in
from monitor.engine.run import Run


def could_help(entry: Entry) -> bool:
    """Whether voiding the entry could bring an accept nearer. A plain report's void only takes exposure away."""
    return bool(entry.failures) or entry.kind in ("start", "stop")


def accepts_with(
    restored: Collection[str], log: Iterable[Entry], carried: Mapping[str, float], setting: Setting
) -> bool:
    """Whether a run's log is accepted with these voided events back in it. This reads the whole log."""
    entries, run = [entry._replace(void=0) if entry.id in restored else entry for entry in log], Run(*setting)
    for entry in measure_in(entries, setting.plan).arrange(entries, carried, setting).entries:
        run.apply(entry)
    return run.verdict == "accept"
