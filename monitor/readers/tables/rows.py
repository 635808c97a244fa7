"""A table's rows under a reading, and their cells, with errors that name the column."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Any, TypeVar

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.text import as_name, plural
from monitor.readers.columns import Fields
from monitor.readers.context import Output
from monitor.readers.tables import cells, months
from monitor.readers.tables.outcomes import STARTS, THE_END, word_in
from monitor.readers.tables.reading import Reading, quoted
from monitor.readers.tables.survey import Survey
from monitor.readers.tables.table import Column

T = TypeVar("T")
Cells = Sequence[Any]
Converted = tuple[str, Fields]  # an event, and its place
_FORMULA_GUARD = re.compile(r"^'(?=['=+\-@\t\r])")
_END_LENGTHS = {len(words) for words in THE_END}


class Rows:
    def __init__(self, survey: Survey, reading: Reading, output: Output) -> None:
        self.survey, self.table, self.reading, self.output = survey, survey.table, reading, output
        self.options = output.context.options
        self._modes: set[str] = set()

    def __iter__(self) -> Iterator[tuple[str, Cells, str, str | None]]:
        """Each row that is wanted, with its place, its component and its source."""
        reading, only, rows = self.reading, self.options.component, self.survey.rows()
        name, source, prefix = only or self.table.name, None, f"{self.table.label}, {self.table.word} "
        for number, row in reversed(list(rows)) if reading.backwards else rows:
            place = f"{prefix}{number}"
            if reading.component:
                name = self.text(row, reading.component) or self._unnamed("component", place)
                if only is not None and name != only:
                    continue
            if column := reading.source:
                source = f"{self.table.word} {number}" if column.position < 0 else self.label(row, column)
                source = source or (None if reading.times == "events" else self._unnamed("source", place))
            yield place, row, name, source
        if self.options.where:
            self.output.remark(f"{plural(self.survey.left_out, 'row')} left out by --where")

    def _unnamed(self, role: str, place: str) -> str:
        if role == "component" and self.reading.times == "dates":  # a tracker's issue need have none
            return self.table.name
        column = quoted(getattr(self.reading, role))
        raise InputError(f"is empty; fill it in, or give --{role}-column none", f"column {column}").at(place)

    def read(self, row: Cells, column: Column, parse: Callable[[Any, Any], T], how: Any) -> T:
        try:
            return parse(row[column.position], how)
        except InputError as error:
            raise InputError(error.cause, f"column {quoted(column)}") from None

    def moment(self, row: Cells, columns: Sequence[Column], parts: Sequence[str | None] = ()) -> tuple[datetime, float]:
        """The date in these columns, and the seconds that it covers."""
        try:
            return months.moment([row[c.position] for c in columns], parts or [None] * len(columns), self.reading.order)
        except InputError as error:
            raise InputError(error.cause, f"column {quoted(*columns)}") from None

    def count(self, row: Cells) -> int:
        given = (c for c in self.reading.counts if not (self.reading.blanks_are_0 and row[c.position] == ""))
        return sum(self.read(row, column, cells.whole, self.reading.mark) for column in given)

    def failed(self, row: Cells) -> bool:
        """Whether a row that stands for one moment is a failure, and not a pass or the end of the test."""
        if states := self.reading.states:
            word, fine = word_in(row[states.position]), self.reading.fine
            return word in self.reading.failed if fine is None else word not in fine
        for cell in row:  # noqa: SIM110 - every row of a plain file comes through here, and a loop is quicker
            if type(cell) is str and len(cell) in _END_LENGTHS and cell.lower() in THE_END:
                return False
        return True

    def marks_start(self, row: Cells) -> bool:
        return bool(
            (states := self.reading.states) and word_in(row[states.position]) in STARTS and not self.failed(row)
        )

    def text(self, row: Cells, column: Column | None) -> str | None:
        if column is None or (cell := row[column.position]) == "":
            return None
        text = cell if type(cell) is str else cells.text_of(cell)
        return _FORMULA_GUARD.sub("", text) if text[0] == "'" else text

    def label(self, row: Cells, column: Column | None) -> str | None:
        text = self.text(row, column)
        return (as_name(" ".join(text.split())).strip() or None) if text else None

    def labels(self, row: Cells) -> dict[str, str]:
        """A failure's mode and severity."""
        labels = {}
        if mode := self.label(row, self.reading.mode):
            if mode in self._modes or len(self._modes) < limits.MODES:
                self._modes.add(mode)
                labels["mode"] = mode
            else:
                self.output.remark(f"failures beyond the first {limits.MODES:,} modes count with no mode")
        if severity := self.label(row, self.reading.severity):
            labels["severity"] = severity
        return labels
