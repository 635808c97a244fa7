"""Which of a table's columns say what, and how their cells are written."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time
from difflib import get_close_matches
from enum import Enum, auto
from itertools import islice
from typing import Any, TypeVar

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.text import as_name
from monitor.readers.options import Options
from monitor.readers.tables import cells, months
from monitor.readers.tables.headers import TIME_ROLES, Role, is_singular_failure
from monitor.readers.tables.outcomes import STARTS, THE_END, RowOutcome, word_in
from monitor.readers.tables.table import Column, NoDataError, Row, Table, is_blank

T = TypeVar("T")
_FORMULA_GUARD = re.compile(r"^'(?=['=+\-@\t\r])")
_PASSED = {"pass", "passed", "ok", "success", "censored", "suspended", "no", "n", "false"}
_FAILED = {"fail", "failed", "failure", "error", "crash", "timeout", "yes", "y", "true"}
_RESULTS = (_PASSED | _FAILED) - {"no", "n", "false", "yes", "y", "true"}
_RUNNING = "total:"


class Times(Enum):
    """What the values show each source's times to be."""

    AGES = auto()
    LIVES = auto()  # ages, with one row for each source
    METERS = auto()  # they may not have begun at 0


def quoted(*columns: Column) -> str:
    return " and ".join(f"`{column.name or column.position + 1}`" for column in columns)


def is_unix_time(cell: Any) -> bool:
    return bool(re.fullmatch(r"(1\d|20)\d{8}(\d{3})?([.,]\d+)?", cells.text_of(cell)))


class Columns:
    """The columns that every layout may have, and the reading of cells with errors that name them."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.sample = [row for _, row in islice((row for row in table.body() if not is_blank(row[1])), 200)]
        if not self.sample:
            raise NoDataError("has a header and no rows")
        self.unnamed: str | None = None  # the component of rows that leave theirs empty
        self.mark, self.order = ".", options.date_order
        self.times: Times | None = None
        self.guessed: Column | None = None  # the time, if only its values say so
        self.component: Column | None = None
        self.id: Column | None = None
        by_row = options.source_column == "row" and not self.headed("row")
        self.source = table.numbering() if by_row else self._asked(options.source_column, "--source-column")
        if self.source:
            self.take_source(self.source)
        self.mode = self._label_column(options.mode_column, "--mode-column", "mode", "failure mode")
        self.severity = self._label_column(options.severity_column, "--severity-column", "severity")
        self._modes: set[str] = set()
        self._refine_roles()
        self.id, self.note, self.component = (self.first(role) for role in (Role.ID, Role.NOTE, Role.COMPONENT))
        if options.component_column is not None:
            ignored = options.component_column in ("", "none")
            self.component = None if ignored else table.named(options.component_column, "--component-column")
        self.conditions = [self._condition(text) for text in options.where or ()]
        self.left_out = 0
        self.outcome = self._asked_outcome()
        if not self.outcome and (result := next(filter(self._holds_results, table.columns), None)):
            self.outcome = RowOutcome(result, frozenset(_FAILED), frozenset(_PASSED))

    def _asked_outcome(self) -> RowOutcome | None:
        """As in --count-column State=down,tripped."""
        asked = self.options.count_column or ""
        if "=" not in asked or any(c.name.casefold() == asked.casefold() for c in self.table.columns):
            return None
        name, _, listed = asked.partition("=")
        column = self.table.named(name, "--count-column")
        there = {word_in(row[column.position]) for _, row in self.table.body() if len(row) > column.position}
        words = {word_in(listed)} if word_in(listed) in there else set(map(word_in, listed.split(",")))
        if missing := words - there:  # a slip would leave no failure at all
            raise InputError(f"no row has {min(missing)!r} under {quoted(column)}", "--count-column")
        return RowOutcome(column, frozenset(words))

    @property
    def counts_are_totals(self) -> bool:
        return (self.options.count_column or "").startswith(_RUNNING)

    def count_column(self) -> Column | None:
        """The one asked for, or else the likeliest."""
        asked = self.options.count_column
        if not asked:
            return self.first(Role.COUNT)
        if asked == "none" or (self.outcome and self.outcome.others is None and "=" in asked):
            return None
        column = self.table.named(asked.removeprefix(_RUNNING), "--count-column")
        return None if self.outcome and self.outcome.column.position == column.position else column

    def spare(self, *times: Column) -> list[Column]:
        """Those that hold something, and have no use yet."""
        used = [*times, self.source, self.mode, self.severity, self.component, self.count_column()]
        taken = {column.position for column in (*used, self.outcome and self.outcome.column) if column}
        return [column for column in self.table.columns if column.position not in taken and self.values(column)]

    def _asked(self, name: str | None, option: str) -> Column | None:
        return None if name is None or name in ("", "none") else self.table.named(name, option)

    def headed(self, *names: str) -> Column | None:
        columns = self.table.columns
        return next((c for name in names for c in columns if re.sub("[_-]", " ", c.name.lower()) == name), None)

    def take_source(self, column: Column) -> None:
        """Whatever its header says, it then holds no ids, components or counts."""
        self.source = self.table.columns[column.position] = column._replace(role=Role.LABEL)
        self.id = None if self.id == column else self.id
        self.component = None if self.component == column else self.component

    def _label_column(self, asked: str | None, option: str, *headers: str) -> Column | None:
        if asked is None:
            return self.headed(*headers)
        column = self._asked(asked, option)
        if column and column.role is Role.COUNT:  # headed "error", it holds codes
            self.table.columns[column.position] = column._replace(role=Role.LABEL)
        return column

    def is_label(self, column: Column) -> bool:
        return any(label and label.position == column.position for label in (self.source, self.mode, self.severity))

    def first(self, role: Role) -> Column | None:
        return next(iter(self.table.with_role(role)), None)

    def values(self, column: Column) -> list[Any]:
        return [
            row[column.position] for row in self.sample if len(row) > column.position and row[column.position] != ""
        ]

    def _refine_roles(self) -> None:
        """Some headers need a look at what stands under them."""
        columns, asked = self.table.columns, self.options.time_column
        chosen = self.table.named(asked, "--time-column") if asked else None
        for column in columns:
            values, role = self.values(column), column.role
            if column == chosen and role not in TIME_ROLES:
                role = Role.TIME
            if not values:
                role = (
                    role
                    if column == chosen or (role in TIME_ROLES and len(self.table.with_role(*TIME_ROLES)) == 1)
                    else None
                )
                role = column.role if column.role in (Role.COUNT, Role.KIND) else role
            elif role in TIME_ROLES and not self.options.times and self._dated(values, role, column):
                role = Role.DATE
            elif role is Role.DATE and re.fullmatch(r"\d{1,4}([.,]\d+)?", cells.text_of(values[0])):
                role = Role.TIME
            elif role is Role.COUNT and self._holds_results(column):
                role = None
            elif role is Role.COUNT and is_singular_failure(column.name):
                if not any(map(cells.is_value, values)):
                    role = Role.NOTE
                elif (
                    all(cells.text_of(value) == str(i) for i, value in enumerate(values[:3], 1))
                    and column.name != "fault"
                ):
                    role = Role.NUMBER
            columns[column.position] = column._replace(role=role)

    def _holds_results(self, column: Column) -> bool:
        """Pass or fail, in words."""
        words = {cells.text_of(value).lower() for value in self.values(column)}
        known = _PASSED | _FAILED if column.name.lower().rstrip("?") in ("failed", "failure", "fail") else _RESULTS
        return column.role in (None, Role.COUNT) and bool(words) and words <= known

    def failed(self, row: list[Any]) -> bool:
        """Whether a row that stands for one moment is a failure, and not a pass or the end of the test."""
        if self.outcome:
            word = word_in(row[self.outcome.column.position])
            failed = self.outcome.failed(word)
            if failed is None and not self.is_label(self.outcome.column):
                cause = f"{word[:40]!r} is neither a pass nor a failure"
                raise InputError(cause, f"column {quoted(self.outcome.column)}")
            return failed is not False
        return THE_END.isdisjoint([cell.lower() for cell in row if type(cell) is str])

    def marks_start(self, row: list[Any]) -> bool:
        return bool(self.outcome and word_in(row[self.outcome.column.position]) in STARTS and not self.failed(row))

    def said_of_outcome(self) -> str:
        if not self.outcome:
            return "each row is a failure"
        if self.outcome.failures == _FAILED:
            return f"{quoted(self.outcome.column)} as pass or fail"
        words = " or ".join(repr(word[:30]) if word else "empty" for word in sorted(self.outcome.failures))
        return f"a row is a failure where {quoted(self.outcome.column)} is {words}" if words else "no row is a failure"

    @staticmethod
    def _dated(values: list[Any], role: Role | None, column: Column) -> bool:
        if months.is_date(values[0]):
            return True
        return role is not Role.GAP and column.name != "t" and sum(map(is_unix_time, values)) >= max(1, len(values) - 1)

    def refuse_misspellings(self, *fields: str) -> None:
        for column in self.table.columns:
            if column.role is None and self.values(column) and not self.is_label(column):
                for close in get_close_matches(column.name.lower(), fields, n=1, cutoff=0.8):
                    if len(close) >= len(column.name) - 1 and not any(
                        c.name.lower() == close for c in self.table.columns
                    ):
                        raise InputError(f"{quoted(column)} is no known header; did you mean {close!r}?")

    def _condition(self, text: str) -> tuple[Column, bool, set[str]]:
        found = re.fullmatch(r"(.+?)\s*(!=|==|=)(.*)", text)
        if not found:
            raise InputError("should look like Resolution!=Duplicate,Invalid or Type=Bug", "--where")
        wanted = {value.strip().casefold() for value in (*found[3].split(","), found[3])}
        return self.table.named(found[1], "--where"), found[2] != "!=", wanted

    def keeps(self, row: list[Any]) -> bool:
        for column, equal, wanted in self.conditions:
            text = cells.text_of(row[column.position]).casefold()  # may be a list, such as an issue's labels
            if wanted.isdisjoint([text, *map(str.strip, text.split(","))]) == equal:
                return False
        return True

    def read(self, row: list[Any], column: Column, parse: Callable[[Any, Any], T], how: Any) -> T:
        try:
            return parse(row[column.position], how)
        except InputError as error:
            raise InputError(error.cause, f"column {quoted(column)}") from None

    def text(self, row: list[Any], column: Column | None) -> str | None:
        if column is None or (cell := row[column.position]) == "":
            return None
        text = cell if type(cell) is str else cells.text_of(cell)
        return _FORMULA_GUARD.sub("", text) if text[0] == "'" else text

    def note_of(self, row: list[Any]) -> str | None:
        note = self.text(row, self.note)
        return note and note.replace("\0", "")[: limits.NOTE_CHARACTERS]

    def label(self, row: list[Any], column: Column | None) -> str | None:
        text = self.text(row, column)
        return (as_name(" ".join(text.split())).strip() or None) if text else None

    def labels_of(self, row: list[Any]) -> dict[str, str]:
        """A failure's mode and severity."""
        labels = {}
        if self.mode and (mode := self.label(row, self.mode)):
            if mode in self._modes or len(self._modes) < limits.MODES:
                self._modes.add(mode)
                labels["mode"] = mode
            else:
                self.table.remark(f"failures beyond the first {limits.MODES:,} modes count with no mode")
        if self.severity and (severity := self.label(row, self.severity)):
            labels["severity"] = severity
        return labels

    def source_of(self, row: list[Any]) -> str | None:
        if self.source is None:
            return None
        if not (source := self.label(row, self.source)):
            raise InputError("is empty; fill it in, or give --source-column none", f"column {quoted(self.source)}")
        return source

    def component_of(self, row: list[Any]) -> str:
        if self.component is None:
            return self.options.component or self.table.name
        if name := self.text(row, self.component) or self.unnamed:
            return name
        raise InputError("is empty; fill it in, or give --component-column none", f"column {quoted(self.component)}")

    def settle_decimal_mark(self, rows: Iterator[Row], times: Sequence[Column], counts: Sequence[Column]) -> None:
        if self.options.decimal:
            self.mark = "," if self.options.decimal == "comma" else "."
            return
        doubt: tuple[int, Column, str] | None = None
        numeric = (*times, *counts)
        for number, row in rows:
            for column in numeric:
                mark = cells.decimal_mark(row[column.position])
                if mark in (".", ","):
                    self.mark = mark
                    return
                if mark and column in times and not doubt:
                    doubt = number, column, row[column.position]
        if doubt:
            self.mark = self._weigh(*doubt)

    def _weigh(self, number: int, column: Column, cell: str) -> str:
        """Every cell with a mark looks like 1,234 or 1.234."""
        mark, other = (".", ",") if "." in cell else (",", ".")
        if mark == "." and self.table.delimiter != ";":
            return "."
        values = [value for value in self.values(column) if cells.is_value(value)]
        if any(re.match(r"\d{4}", cells.text_of(value)) for value in values):  # thousands are not marked here
            return mark
        if column.role is Role.CUMULATIVE:
            rising = [m for m in (mark, other) if (v := [cells.quantity(x, m)[0] for x in values]) == sorted(v)]
            if len(rising) == 1:
                return rising[0]
        if self.table.delimiter == ",":
            self.table.remark(f"{cell} read as thousands (--decimal)")
            return "."
        cause = (
            f"{cell!r} could have a decimal or a thousands mark; say which the file uses with --decimal point or comma"
        )
        raise InputError(cause, f"column {quoted(column)}").at(self.table.place(number))

    def settle_date_order(self, rows: Iterator[Row], column: Column) -> None:
        doubt = None
        for number, row in () if self.order else rows:
            order = cells.date_order(row[column.position])
            if order == "?":
                doubt = doubt or (number, row[column.position])
            elif order:
                self.order = order
                self.table.remark(f"dates read {'day' if order == 'dmy' else 'month'} first")
                return
        if doubt:
            cause = f"{doubt[1]!r} could be day first or month first; say which with --date-order dmy or mdy"
            raise InputError(cause, f"column {quoted(column)}").at(self.table.place(doubt[0]))

    def time_of_day(self) -> Column | None:
        """A column that only completes the date beside it."""
        for column in self.table.with_role(Role.TIME) if self.first(Role.DATE) else ():
            value = next(iter(self.values(column)), "")
            if column.name.lower() in ("time", "time of day") and (isinstance(value, time) or ":" in str(value)):
                return column
        return None

    def moment(self, row: list[Any], column: Column, clock: Column | None = None) -> datetime:
        when = self.read(row, column, cells.moment, self.order)
        if clock is None:
            return when
        return self.read(row, clock, lambda cell, _: cells.moment(f"{when.date()} {cell or '?'}", None), None)
