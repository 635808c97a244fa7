"""One pass over a whole table, column by column. It decides nothing; detection asks it what the values are."""

import math
import re
from array import array
from collections.abc import Callable, Iterator, Sequence, Set
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.units import SECONDS
from monitor.readers.options import Options
from monitor.readers.shelf import Shelf, in_pages
from monitor.readers.tables import cells, months
from monitor.readers.tables.outcomes import word_in
from monitor.readers.tables.table import Column, NoDataError, Row, Table

Numbers = NDArray[np.float64]
Keys = NDArray[np.intp]
Mask = NDArray[np.bool_]
_MOST_WORDS = 200_000  # different ones in a column; any more are only known not to be empty
_MOST_TEXTS = 1000  # the same, for those too long to be a name
_EMPTY, _OTHER, _PLAIN = 0, 1, -1
_DIGITS, _DECIMAL = re.compile("[0-9]+"), re.compile("[0-9.]+")


class ColumnValues:
    """Plain numbers are kept as such, and anything else as a code for its word."""

    def __init__(self) -> None:
        self._plain, self._codes, self._code_of = array("d"), array("i"), dict[Any, int]({"": _EMPTY, "\0": _OTHER})
        self.samples: list[Any] = []
        self.mark: str | None = None  # the decimal mark, once a cell has proved it
        self.either: tuple[int, str] | None = None  # the first row and cell, such as 1,234, that could have either
        self._read: dict[object, Numbers] = {}

    def add(self, page: Sequence[Any], numbers: Sequence[int]) -> None:
        self.samples += islice((cell for cell in page if cell != ""), 3 - len(self.samples))
        try:
            if self._is_plain("".join(page)):
                self._plain.extend(array("d", map(float, page)))
                self._codes.extend(array("i", [_PLAIN]) * len(page))
                return
        except (TypeError, ValueError):
            pass
        codes = {cell: self._code(cell, lambda cell: numbers[page.index(cell)]) for cell in dict.fromkeys(page)}
        plain = {cell: float(cell) if code == _PLAIN else math.nan for cell, code in codes.items()}
        self._codes.extend(map(codes.__getitem__, page))
        self._plain.extend(map(plain.__getitem__, page))

    def _is_plain(self, text: str) -> bool:
        return bool((_DECIMAL if self.mark == "." else _DIGITS).fullmatch(text))

    def _code(self, cell: Any, row_of: Callable[[Any], int]) -> int:
        if (code := self._code_of.get(cell)) is not None:
            return code
        if not self.mark and (mark := cells.decimal_mark(cell)):
            self.mark, self.either = (mark, None) if len(mark) == 1 else (None, self.either or (row_of(cell), cell))
        if (type(cell) is str and self._is_plain(cell) and cell != "." and cell.count(".") < 2) or (
            type(cell) in (int, float) and abs(cell) < 1e300
        ):
            return _PLAIN
        most = _MOST_TEXTS if type(cell) is str and len(cell) > limits.NAME_CHARACTERS else _MOST_WORDS
        return self._code_of.setdefault(cell, len(self._code_of)) if len(self._code_of) < most else _OTHER

    def classes(self, class_of: Callable[[Any], str], of_numbers: str) -> tuple[list[str], Keys]:
        """The classes that its cells fall into, and for each row, which of those."""
        names, which = np.unique([*map(class_of, self._code_of), of_numbers], return_inverse=True)
        return names.tolist(), which[np.asarray(self._codes)]

    @cached_property
    def filled(self) -> Mask:
        return np.not_equal(self._codes, _EMPTY)

    @property
    def texts(self) -> list[Any]:
        """The different cells that are neither empty nor plain numbers."""
        return list(self._code_of)[2:]

    def _through(self, key: object, plain: Callable[[Numbers], Numbers], read: Callable[[Any], float]) -> Numbers:
        def tried(cell: Any) -> float:
            try:
                return read(cell)
            except InputError:
                return math.nan

        if key not in self._read:
            codes, known = np.asarray(self._codes), np.array([math.nan, math.nan, *map(tried, self.texts)])
            self._read[key] = np.where(codes == _PLAIN, plain(np.asarray(self._plain)), known[codes])
        return self._read[key]

    def numbers(self, mark: str) -> Numbers:
        """NaN where a cell holds none. Those with a unit of time are in seconds, and `Week 3` is 3."""

        def read(cell: Any) -> float:
            value, unit = cells.quantity(cells.without_prefix(cell), mark)
            return value * SECONDS.get(unit or "", 1)

        return self._through(mark, np.asarray, read)

    def moments(self, order: str | None) -> Numbers:
        """In seconds, or NaN. A plain number is a spreadsheet's days, or Unix time."""

        def read(cell: Any) -> float:
            month = re.fullmatch(r"(\d{4})[-/](\d\d?)", cells.text_of(cell))
            first_day = f"{month[1]}-{month[2]:0>2}-01" if month else cell
            return cells.unix_time(months.moment([first_day], [None], order)[0])

        return self._through(("dates", order), lambda plain: np.where(plain < 1e5, plain * 86400, plain), read)

    @cached_property
    def _distinct(self) -> tuple[Keys, list[Any], Numbers]:
        """A key for each row; the words that the first keys stand for; and the numbers that the rest do."""
        codes = np.asarray(self._codes, np.intp)
        numbers, which = np.unique(np.asarray(self._plain)[codes == _PLAIN], return_inverse=True)
        codes[codes == _PLAIN] = which + len(self._code_of)
        return codes, list(self._code_of), numbers

    @property
    def keys(self) -> Keys:
        return self._distinct[0]

    @cached_property
    def words(self) -> dict[str, list[int]]:
        """Each word that occurs, folded, with its keys. Of a great many different numbers, only some are here."""
        keys, texts, numbers = self._distinct
        present, found = np.bincount(keys) > 0, dict[str, list[int]]()
        for key, cell in enumerate([*texts, *numbers[:2000].tolist()]):
            if key < len(present) and present[key]:
                found.setdefault(word_in(cell), []).append(key)
        return found

    def has(self, words: set[str] | frozenset[str]) -> Mask:
        return np.isin(self.keys, [key for word in words for key in self.words.get(word, ())])

    @cached_property
    def are_numbers(self) -> bool:
        return bool(self.samples) and all(cells.is_value(cell) and not cells.is_date(cell) for cell in self.texts)

    @cached_property
    def are_dates(self) -> bool:
        """Most of them are. Any that is not will be an error where it stands."""
        texts = self.texts[:: 1 + len(self._code_of) // 1000]
        dates = sum(len(cells.text_of(cell).split()) < 8 and months.is_date(cell) for cell in texts)
        return dates > 0 and dates >= 0.6 * len(texts) and bool(np.less(self._codes, 0).sum() < self.filled.sum() / 2)


class Steps(NamedTuple):
    """From each row to the next with the same key."""

    sizes: Numbers
    rows: Keys  # that they lead to

    @classmethod
    def of(cls, values: Numbers, keys: Keys) -> "Steps":
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[np.argsort(keys[rows], kind="stable")]
        same = np.diff(keys[rows]) == 0
        return cls(np.diff(values[rows])[same], rows[1:][same])

    def tally(self) -> tuple[int, int, int]:
        """How many rise, fall and stay."""
        return int((self.sizes > 0).sum()), int((self.sizes < 0).sum()), int((self.sizes == 0).sum())


class RowFilter:
    """The conditions of `--where`."""

    def __init__(self, table: Table, options: Options) -> None:
        self.conditions = []
        for text in options.where or ():
            if not (found := re.fullmatch(r"(.+?)\s*(!=|==|=)(.*)", text)):
                raise InputError("should look like Resolution!=Duplicate,Invalid or Type=Bug", "--where")
            wanted = {value.strip().casefold() for value in (*found[3].split(","), found[3])}
            self.conditions.append((table.named(found[1], "--where").position, found[2] != "!=", wanted))

    def keeps(self, row: Row) -> bool:
        for position, equal, wanted in self.conditions:
            text = cells.text_of(row[1][position]).casefold()  # may be a list, such as an issue's labels
            if wanted.isdisjoint([text, *map(str.strip, text.split(","))]) == equal:
                return False
        return True


class Survey:
    """It holds 12 bytes for each cell, and each column's different words."""

    def __init__(self, table: Table, options: Options, skipped: Set[int] = frozenset()) -> None:
        """`skipped` are the numbers of rows to leave out."""
        self.table, self.filter, self.numbers = table, RowFilter(table, options), array("q")
        self._values = [ColumnValues() for _ in table.columns]
        self.left_out = 0  # by --where
        rows = table.rows(options)
        self._shelf = Shelf(self._pages((row for row in rows if row[0] not in skipped) if skipped else rows))
        if not self.numbers:
            raise NoDataError("no row is left to read" if self.filter.conditions else "has a header and no rows")

    def _pages(self, rows: Iterator[Row]) -> Iterator[list[tuple[Any, ...]]]:
        for whole in in_pages(rows, 5000):
            page = list(filter(self.filter.keeps, whole)) if self.filter.conditions else whole
            self.left_out += len(whole) - len(page)
            if page:
                numbers, grid = zip(*page, strict=True)
                columns = list(zip(*grid, strict=False))[: len(self._values)]
                self.numbers.extend(numbers)
                for values, column in zip(self._values, columns, strict=True):
                    values.add(column, numbers)
                yield columns

    def rows(self) -> Iterator[tuple[int, Sequence[Any]]]:
        """The very rows that were surveyed, so the file is read only once."""
        return zip(self.numbers, chain.from_iterable(zip(*page, strict=True) for page in self._shelf), strict=False)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, column: Column) -> ColumnValues:
        return self._values[column.position]

    def without(self, totals: Sequence[int], options: Options) -> "Survey":
        """The same, with the rows at these indices left out as totals."""
        for index in totals:
            self.table.remark(f"{self.at(index)} left out as a total")
        return Survey(self.table, options, {self.numbers[index] for index in totals}) if totals else self

    def at(self, index: int) -> str:
        return f"{self.table.word} {self.numbers[index]}"

    def keys(self, *columns: Column | None) -> Keys:
        """From 0 up, one for each combination of these columns' cells."""
        keys = np.zeros(len(self), np.intp)
        for column in filter(None, columns):
            own = np.arange(len(self)) if column.position < 0 else self[column].keys
            keys = np.unique(keys * (own.max() + 1) + own, return_inverse=True)[1]
        return keys
