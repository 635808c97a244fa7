"""What the headers, the values and the options say together, before any reading is drafted."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import time
from difflib import get_close_matches

import numpy as np

from monitor.core.errors import InputError
from monitor.readers.options import Options
from monitor.readers.tables import cells, outcomes
from monitor.readers.tables.headers import (
    TIME_ROLES,
    Role,
    is_about_something_else,
    is_singular_failure,
    may_count_failures,
    names_units,
    words_of,
)
from monitor.readers.tables.reading import EACH_ROW, Reading, quoted
from monitor.readers.tables.survey import Keys, Numbers, Steps, Survey
from monitor.readers.tables.table import Column

GUESSED = 1000  # the rank of a column whose role only its values give away
_OF_MOMENTS = {"start", "started", "begin", "end", "ended", "ts", "when"}  # ten digits may as well be an id


class Clues:
    def __init__(self, survey: Survey, options: Options) -> None:
        self.survey, self.options, self.table = survey, options, survey.table
        self.doubts: dict[str, None] = {}  # why there are several drafts
        labels = ("source", "mode", "severity", "component", "id", "start", "end")
        asked = {
            role: name for role in labels if (name := getattr(options, f"{role}_column")) not in (None, "", "none")
        }
        is_by_row = asked.get("source") == "row" and not self.headed("row", among=self.table.columns)
        taken = {
            self.table.named(name, f"--{role}-column").position
            for role, name in asked.items()
            if not (is_by_row and role == "source")
        }
        # Whatever its header says, a column that an option has named is nothing else.
        self.columns = [
            c._replace(role=Role.LABEL) if c.position in taken else self._refined(c) for c in self.table.columns
        ]
        self.asked = {
            role: self.named(name, f"--{role}-column")
            for role, name in asked.items()
            if not (is_by_row and role == "source")
        }
        self.asked |= {"source": EACH_ROW} if is_by_row else {}

    def _refined(self, column: Column) -> Column:
        """A header's meaning, unless the values under it rule that out."""
        values, role = self.survey[column], column.role
        if not values.samples:
            is_needed = role in (Role.COUNT, Role.KIND) or (
                role in TIME_ROLES and len(self.table.with_role(*TIME_ROLES)) == 1
            )
            return column._replace(role=role if is_needed else None)
        may_be_a_moment = role is None and not _OF_MOMENTS.isdisjoint(words_of(column.name))
        if role is None and (values.are_dates or (may_be_a_moment and self.is_unix_time(column))):
            return column._replace(role=Role.DATE, rank=GUESSED)
        if self._is_a_share(column):
            role = Role.LABEL
        elif role in TIME_ROLES and (values.are_dates or self.is_unix_time(column)):
            role = Role.DATE
        elif role is Role.DATE and re.fullmatch(r"\d{1,4}([.,]\d+)?", cells.text_of(values.samples[0])):
            role = Role.TIME
        elif (role is Role.COMPONENT and values.words.keys() - {""} <= outcomes.YES - {"1"} | outcomes.NO - {"0"}) or (
            role is Role.COUNT and not values.are_numbers and self.holds_results(column)
        ):
            role = None
        elif role is Role.COUNT and is_singular_failure(column.name):
            if not any(map(cells.is_value, values.samples)):
                role = Role.NOTE
            elif (
                list(map(cells.text_of, values.samples)) == ["1", "2", "3"][: len(values.samples)]
                and column.name != "fault"
            ):
                role = Role.NUMBER
        return column._replace(role=role)

    def _is_a_share(self, column: Column) -> bool:
        """An uptime that is always just under 100, or under 1."""
        if column.name.lower() != "uptime" or not self.survey[column].are_numbers:
            return False
        numbers = self.survey[column].numbers(self.survey[column].mark or ".")
        return any(0.9 * whole <= np.nanmin(numbers) and np.nanmax(numbers) <= whole for whole in (1, 100))

    def is_unix_time(self, column: Column) -> bool:
        if column.role is Role.GAP or column.name == "t" or self.options.times in ("cumulative", "gaps"):
            return False
        return bool(self.survey[column].samples) and all(
            re.fullmatch(r"(1\d|20)\d{8}(\d{3})?([.,]\d+)?", cells.text_of(cell))
            for cell in self.survey[column].samples
        )

    def doubt(self, text: str) -> None:
        self.doubts[text] = None

    def named(self, name: str, option: str) -> Column:
        return self.columns[self.table.named(name, option).position]

    def several(self, text: str, option: str, between: str) -> tuple[Column, ...]:
        """The columns in a list of names, unless the whole text is one's."""
        is_one = any(column.name.casefold() == text.strip().casefold() for column in self.columns)
        return tuple(self.named(name, option) for name in ([text] if is_one else text.split(between)))

    def headed(self, *names: str, among: Sequence[Column] = ()) -> Column | None:
        return next(
            (c for name in names for c in among or self.columns if re.sub("[_-]", " ", c.name.lower()) == name), None
        )

    def with_role(self, *roles: Role | None) -> list[Column]:
        return sorted((column for column in self.columns if column.role in roles), key=lambda column: column.rank)

    def first(self, role: Role) -> Column | None:
        return next(iter(self.with_role(role)), None)

    def label(self, role: str, otherwise: Column | None) -> Column | None:
        """What an option names for a role. `otherwise` stands only if the option was not given."""
        if getattr(self.options, f"{role}_column") is not None:
            return self.asked.get(role)
        may_share = role in ("mode", "severity")  # as when the severities say which rows are failures
        return otherwise if otherwise and (may_share or otherwise.position not in self._of_figures()) else None

    def _of_figures(self) -> set[int]:
        """The positions of the columns that options name for the time or the failures."""
        counts = re.sub("^(total|new):|!?=.*", "", self.options.count_column or "")
        found = set[int]()
        for text, between in ((self.options.time_column, ","), (counts, "+")):
            with suppress(InputError):  # it is reported where the option is used
                found.update(column.position for column in (self.several(text, "", between) if text else ()))
        return found

    def spare(self, reading: Reading) -> list[Column]:
        """The columns that hold something, and that the reading has no use for but as a label or a note."""
        used = {position for position, role in reading.roles().items() if role not in ("mode", "note", "id")}
        return [column for column in self.columns if column.position not in used and self.survey[column].samples]

    def holds_results(self, column: Column) -> bool:
        values = self.survey[column]
        return (
            not values.are_numbers
            and len(values.texts) < 50
            and outcomes.are_results(column.name, values.words.keys() - {""})
        )

    def unknown_numbers(self, reading: Reading) -> list[Column]:
        unknown = (c for c in self.spare(reading) if c.role is None and c.name and not is_about_something_else(c.name))
        return [column for column in unknown if self.survey[column].are_numbers and column != reading.mode]

    def may_be_periods(self) -> bool:
        """Whether rows with dates and unknown numbers may be days or weeks, and not incidents."""
        unknown, survey = self.unknown_numbers(Reading()), self.survey
        has_prose = any(
            not (survey[c].are_numbers or names_units(c.name)) and len(survey[c].words) > 1
            for c in self.with_role(None, Role.NOTE, Role.ID)
        )
        return any(may_count_failures(c.name) or ("0" in survey[c].words and not has_prose) for c in unknown)

    def misspelt(self, *names: str) -> list[Column]:
        found = []
        for column in self.with_role(None):
            for close in get_close_matches(column.name.lower(), names, n=1, cutoff=0.8):
                if len(close) >= len(column.name) - 1 and not self.headed(close) and self.survey[column].samples:
                    self.doubt(f"{quoted(column)} is not a known header; did you mean {close!r}?")
                    found.append(column)
        return found

    def is_unique(self, column: Column) -> bool:
        return bool(self.survey.keys(column).max() + 1 == len(self.survey))

    def is_tracker(self, reading: Reading) -> bool:
        """Whether each row is a dated ticket with an id of its own."""
        return reading.times == "dates" and reading.id is not None and self.is_unique(reading.id)

    def counts_up(self, column: Column) -> bool:
        """Whether it numbers the rows from 1."""
        numbers = self.survey[column].numbers(".")
        numbers = numbers[~np.isnan(numbers)]
        return len(numbers) >= len(self.survey) - 1 and np.array_equal(numbers, np.arange(len(numbers)) + 1)

    def with_clock(self, date: Column) -> tuple[Column, ...]:
        """A date, and the column beside it that only gives the time of day."""
        for column in self.with_role(Role.TIME):
            value = next(iter(self.survey[column].samples), "")
            if column.name.lower() in ("time", "time of day") and (isinstance(value, time) or ":" in str(value)):
                return date, column
        return (date,)

    def order_of(self, column: Column) -> str | None:
        """The order of day and month that its dates prove, or "?" if they could have either."""
        said = {cells.date_order(cell): None for cell in self.survey[column].texts}
        return self.options.date_order or next(
            (order for order in said if order not in (None, "?")), "?" if "?" in said else None
        )

    def moments(self, column: Column) -> Numbers:
        order = self.order_of(column)
        return self.survey[column].moments("dmy" if order == "?" else order)

    def times(self, reading: Reading) -> Numbers:
        """A number for each row's time that sorts as the times do."""
        column = reading.time[0]
        if reading.parts[0]:
            return np.sum([self.survey[c].numbers(".") * 64.0**-i for i, c in enumerate(reading.time)], axis=0)  # type: ignore[no-any-return]
        if reading.times == "dates":
            return self.survey[column].moments(reading.order)
        own = self.survey[column].numbers(reading.mark)
        return (
            np.where(np.isnan(own), self.survey[end].numbers(reading.mark), own) if (end := reading.end_column) else own
        )

    def tracks(self, reading: Reading) -> Keys:
        """Which rows follow one another on one clock."""
        return self.survey.keys(reading.component, reading.source)

    def direction(self, reading: Reading) -> tuple[int, Column | None]:
        """1 if the oldest row is first, -1 if the newest is, and 0 if nothing says; and the column that says so."""
        keys = [
            c
            for c in self.with_role(Role.DATE, Role.PERIOD, Role.NUMBER)
            if c.rank < GUESSED or not is_about_something_else(c.name)
        ]
        ways = {}
        for column in keys or [c for c in reading.time if c.role is Role.CUMULATIVE]:
            values, order = self.survey[column], self.order_of(column)
            readings = (
                [values.moments(o) for o in (["dmy", "mdy"] if order == "?" else [order])]
                if column.role is Role.DATE or np.isnan(values.numbers(".")).all()
                else [values.numbers(".")]
            )
            signs = {int(np.sign(np.sign(Steps.of(each, self.survey.keys()).sizes).sum())) for each in readings}
            ways[signs.pop() if len(signs) == 1 else 0] = column
        way = -1 if -1 in ways else max(ways, default=0)
        return way, ways.get(way)
