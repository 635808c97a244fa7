"""A reading: what each of a table's columns is. Detection gives one, conversion follows it, and options spell it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from monitor.readers.options import Options
from monitor.readers.tables.headers import Role
from monitor.readers.tables.table import Column, Table

EACH_ROW = Column(-1, "row", Role.LABEL, None, 0)  # as the source: every row is a device
_COUNT_PREFIXES = {"counts": "new:", "totals": "total:", "flags": ""}
_TIMES = {"cumulative": "cumulative times", "gaps": "gaps", "dates": "calendar time", "periods": "period numbers"}


def quoted(*columns: Column) -> str:
    return " and ".join(f"`{column.name or column.position + 1}`" for column in columns)


def _spelt(table: Table, *columns: Column | None, between: str = ",") -> str:
    """Columns as an option names them: by header, or by number where the header could be misunderstood."""
    headers, present = [each.name.casefold() for each in table.columns], [each for each in columns if each]
    separators = set(",=+:") if len(present) > 1 or between == "+" else set()

    def name(column: Column) -> str:
        is_unique = column.name not in ("", "none") and headers.count(column.name.casefold()) == 1
        is_plain = column == EACH_ROW or (is_unique and separators.isdisjoint(column.name))
        return column.name if is_plain else str(column.position + 1)

    return between.join(map(name, present)) or "none"


@dataclass(frozen=True)
class Reading:
    times: str = ""  # a value of --times, or "events" for a table of the event fields
    time: tuple[Column, ...] = ()  # several are the parts of a date
    parts: tuple[str | None, ...] = (None,)  # which each of those is, if they begin with a year
    counts: tuple[Column, ...] = ()  # these add up. With none, and no states, each row is a failure
    counts_are: Literal["counts", "totals", "flags"] = "counts"  # a flag is 1 for a failure, and 0 where watching ends
    states: Column | None = None
    failed: frozenset[str] = frozenset()  # the states that are failures
    fine: frozenset[str] | None = None  # those that are not, where any other word is a failure
    blanks_are_0: bool = False  # among the counts
    indicator: Column | None = None
    component: Column | None = None
    source: Column | None = None
    mode: Column | None = None
    severity: Column | None = None
    id: Column | None = None
    note: Column | None = None
    date: tuple[Column, ...] = ()  # on which a meter was read
    start_column: Column | None = None
    end_column: Column | None = None
    start: str | None = None  # as --start
    mark: str = "."
    order: str | None = None
    backwards: bool = False  # the newest row is first, and that matters

    @property
    def is_a_period_a_row(self) -> bool:
        return self.times == "gaps" and self.time[0].role is Role.PERIOD

    def roles(self) -> dict[int, str]:
        """By position, for the columns that it uses."""
        several = {
            "time": self.time,
            "total" if self.counts_are == "totals" else "count": self.counts,
            "date": self.date,
        }
        single = {"state": self.states, "start": self.start_column, "end": self.end_column}
        single |= {
            name: getattr(self, name) for name in ("note", "id", "indicator", "mode", "severity", "component", "source")
        }
        used = {column.position: role for role, column in single.items() if column}
        return used | {column.position: role for role, columns in several.items() for column in columns}

    def spelt(self, table: Table, given: Options) -> Options:
        """Options that leave nothing to detection."""
        name = partial(_spelt, table)
        spelt = replace(
            given,
            component_column=name(self.component),
            source_column=name(self.source),
            mode_column=name(self.mode),
            severity_column=name(self.severity),
            decimal="comma" if self.mark == "," else "point",
            transpose=table.is_turned,
        )
        if self.times == "events":
            return spelt
        counts = name(*self.counts, between="+")
        if self.states:
            sign, words = ("=", self.failed) if self.fine is None else ("!=", self.fine)
            counts = f"{name(self.states, between='+')}{sign}{','.join(sorted(words))}"
        elif self.counts:
            is_plain = self.counts_are == "counts" and self.counts[0].role is not Role.TOTAL
            if not is_plain or self.source or self.blanks_are_0:
                counts = _COUNT_PREFIXES[self.counts_are] + counts
        return replace(
            spelt,
            time_column=name(*self.time),
            times=given.times if given.exposure and self.times == "dates" else self.times,
            count_column=counts,
            id_column=name(self.id),
            date_column=name(*self.date) if self.source and self.times != "dates" else None,
            start_column=name(self.start_column),
            end_column=name(self.end_column),
            start=self.start,
            date_order=self.order,
        )

    def in_words(self) -> Iterator[str]:
        """Its choices, those that decide the totals first."""
        if self.times != "events":
            yield f"{quoted(*self.time)} read as {'one period a row' if self.is_a_period_a_row else _TIMES[self.times]}"
        if self.counts:
            how = {
                "counts": "counts",
                "totals": "cumulative counts",
                "flags": "1 for a failure and 0 for the end of observation",
            }
            yield f"{quoted(*self.counts, *filter(None, [self.indicator]))} as {how[self.counts_are]}"
            yield from ["an empty count is 0"] if self.blanks_are_0 else ()
        elif self.states:
            when, named = ("where", self.failed) if self.fine is None else ("unless", self.fine)
            words = " or ".join(repr(word[:30]) if word else "empty" for word in sorted(named)[:6])
            yield f"a row is a failure {when} {quoted(self.states)} is {words}" if words else "no row is a failure"
        elif self.times != "events":
            yield "each row is a failure"
        if self.source:
            yield "each row is a device" if self.source == EACH_ROW else f"devices from {quoted(self.source)}"
        if self.start == "first":
            yield "counted from the first reading"
        labels = {"components": self.component, "starts": self.start_column, "ends": self.end_column}
        labels |= {"modes": self.mode, "severities": self.severity}
        yield from (f"{what} from {quoted(column)}" for what, column in labels.items() if column)
