"""The ids that sprtmon gives to events. This is the only place where an id's form means anything."""

import re
from typing import Literal

# Who made an event, if not its sender: a table's row, a whole test report, or the service's timer. The client
# marks an event as "stamped" if its `at` is only the time at which it was sent. A stretch is "assumed" if a table
# has rows in it, but none of this component's.
Origin = Literal["row", "assumed", "report", "timer", "silence", "stamped"]
BY_THE_SERVICE = ("timer", "silence")

ROW, ASSUMED = "row:", "assumed-"  # the second begins a row's name
JUNIT, OTHER_REPORT = "junit:", "report:"
EXACT = "each"  # marks a worked-out reading that its device really had, at the age of another's failure
OUTAGE = ":outage"  # ends the id of a further event from the same report
STAMPED = "sprtmon:sent:"
TYPED = "sprtmon:page:"  # entered on the page, with a date of its own
SILENCE, DOWNTIME, ON_TIME = "sprtmon:silent", "sprtmon:downtime", "sprtmon:clock"

# Release 1.0 numbered the copies of a report.
_FORMS = re.compile(
    rf"(?P<assumed>{ROW}(?:run\d+:)?{ASSUMED})|(?P<row>{ROW})"
    rf"|(?P<report>(?:{JUNIT}|{OTHER_REPORT})[0-9a-f]{{16}}(?::\d+)?$)"
    rf"|(?P<silence>{SILENCE})|(?P<timer>{DOWNTIME}|{ON_TIME})|(?P<stamped>{STAMPED})"
)
_ROW = re.compile(rf"{ROW}(run\d+:)?")


def origin_of(event_id: str) -> Origin | None:
    """
    >>> origin_of("report:0123456789abcdef"), origin_of("report:17"), origin_of("sprtmon:clock:9-a1b2c3")
    ('report', None, 'timer')
    """
    found = _FORMS.match(event_id)
    return found and found.lastgroup  # type: ignore[return-value]


def made_up(seq: int, salt: str) -> str:
    """The id of an event that came with none. The salt keeps it apart from those of an imported log."""
    return f"e{seq}-{salt}"


def is_made_up(event_id: str) -> bool:
    """Whether it only numbers an event, so that another component's may be the same by chance."""
    return bool(re.fullmatch(r"e\d+-[0-9a-f]{6}", event_id))


def of_row(name: str, run: int) -> str:
    """The id of a table's row. It counts afresh in each run."""
    return f"{ROW}run{run}:{name}" if run > 1 else ROW + name


def row_name(event_id: str) -> str | None:
    """What a row's id is the same in, from run to run.

    >>> row_name(of_row("at-5", 1)), row_name(of_row("at-5", 3)), row_name("BUG-5")
    ('at-5', 'at-5', None)
    """
    found = _ROW.match(event_id)
    return found and event_id[found.end() :]


def is_worked_out(event_id: str) -> bool:
    """Whether it stands for no row of a file, but for a reading that was worked out from the rows or the options.

    >>> is_worked_out("row:end-2000"), is_worked_out("row:[rig 1]by-7.5"), is_worked_out("row:at-5")
    (True, True, False)
    """
    name = (row_name(event_id) or "").rpartition("]")[2]
    return name.startswith(("end-", "by-", ASSUMED)) or name == "start"


def is_an_end(event_id: str) -> bool:
    """Whether it is the reading at which testing ended, such as `--end` gives.

    >>> is_an_end("row:run2:[rig 1]end-2000"), is_an_end("row:at-5"), is_an_end("end-5")
    (True, False, False)
    """
    return (row_name(event_id) or "").rpartition("]")[2].startswith("end-")


def passing(reading: float, mark: str) -> str:
    """The name of a reading that puts another device's failure in its place. `mark` says how hours were weighed."""
    return f"by-{reading!r}" + (f"~{mark}" if mark else "")


def mark_of_passing(event_id: str) -> str | None:
    """
    >>> [mark_of_passing(f"row:[a]{name}") for name in (passing(7.5, ""), passing(7.5, "f00d"), "at-5")]
    ['', 'f00d', None]
    """
    name = event_id.rpartition("]")[2]
    return name.rstrip("'").partition("~")[2] if name.startswith("by-") and event_id.startswith(ROW) else None


def is_relative(event_id: str) -> bool:
    """Whether it is a row of gaps or of dates, whose time moves when an earlier row is corrected.

    >>> is_relative("row:to-no3"), is_relative("row:run2:[a]on-1772352000"), is_relative("row:at-5")
    (True, True, False)
    """
    return (row_name(event_id) or "").rpartition("]")[2].startswith(("at-no", "to-no", "on-"))


def another(event_id: str) -> str:
    """An id for a row whose own is held by what the file gave before."""
    return event_id + "'"


def is_another(event_id: str) -> bool:
    return event_id.endswith("'")


def as_given(event_id: str) -> str:
    """What a row's id is the same in, whichever run has it and however often it has come back.

    >>> as_given(another(of_row("at-5", 2))) == as_given(of_row("at-5", 1))
    True
    """
    name = row_name(event_id)
    return (event_id if name is None else ROW + name).rstrip("'")
