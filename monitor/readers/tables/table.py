"""A grid of cells to a table: find the header, and leave out what is not data."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from monitor.core.errors import InputError
from monitor.readers.options import Options
from monitor.readers.tables.cells import is_value, text_of
from monitor.readers.tables.headers import TIME_ROLES, UNITS, Role, may_be_exposure, meaning
from monitor.readers.tables.months import is_date

Row = tuple[int, list[Any]]  # its number in the file, and its cells; an empty one is ""
SEARCHED_ROWS = 200
_TOTALS = re.compile(
    r"(\w+ )?(sub-?)?totals?\b.*|(sum|summe|gesamt|average|mean|overall|all|ytd):?( (of|hours|failures)\b.*)?",
    re.IGNORECASE,
)
_WORDY = (Role.COMPONENT, Role.ID, Role.NOTE, Role.KIND, None)


class NoDataError(InputError):
    """Nothing here looks like failure data."""


class Column(NamedTuple):
    position: int
    name: str
    role: Role | None
    unit: str | None
    rank: int


def row_range(options: Options) -> range:
    found = re.fullmatch(r"(\d{0,12})\s*[-:]\s*(\d{0,12})", options.rows or "-")
    if not found:
        raise InputError("should be a range such as 5-40, header included", "--rows")
    return range(int(found[1] or 1), int(found[2] or 10**15) + 1)


def squeezed(cell: Any) -> str:
    return " ".join(text_of(cell).split())


def header_score(cells: Sequence[Any], options: Options) -> int:
    """How many of a row's cells are headers with a known meaning; 0 unless one of them is a time."""
    names = [cell for cell in cells if cell != ""]
    if not all(isinstance(name, str) and not is_date(name) for name in names) or (names and is_value(names[0])):
        return 0
    roles = [meaning(name).role for name in names]
    wanted = re.sub(r" \(\w+\)$", "", options.time_column or "").casefold()  # its unit may be in the row below
    asked = bool(wanted) and any(
        name.casefold() in (wanted, *wanted.split(","), (options.time_column or "").casefold())
        for name in map(squeezed, names)
    )
    asked = asked or (
        len(names) > 1 and (wanted.isdecimal() or bool(options.exposure)) and not any(map(is_value, names))
    )
    if sum(map(is_value, names)) * 2 >= len(names) or not (asked or any(r in (*TIME_ROLES, Role.KIND) for r in roles)):
        return 0
    return sum(role is not None for role in roles) + asked


def units_row(cells: Sequence[Any]) -> dict[int, str]:
    """The units by column, if this is a row of units under a header."""
    labels = {i: text_of(cell).strip("()[]").lower() for i, cell in enumerate(cells)}
    units = {i: label for i, label in labels.items() if label in UNITS}
    others = (label for label in labels.values() if label not in UNITS)
    return {} if any(meaning(label).role in TIME_ROLES or is_value(label) for label in others) else units


def header_fit(header: Sequence[Any], below: Sequence[Any] | None, options: Options) -> tuple[bool, bool, int]:
    """Whether data follows this header, whether it is as wide, and the header's score. Higher is likelier."""
    score = header_score(header, options)
    if score and below is not None and len(below) == len(header) and (units := units_row(below)):
        # One known header could be a title, unless the row below holds nothing but units.
        bare = all(i in units or cell in ("", "-") for i, cell in enumerate(below))
        if score > 1 or (bare and sum(cell != "" for cell in header) > 1):
            return True, True, score
    if not score and below is not None and _heads_times(header, below):
        return False, True, 1
    if not score or below is None or header_score(below, options):
        return False, False, score
    follows = any(is_value(cell) or re.fullmatch(r"[a-z]+ ?\d+", cell, re.IGNORECASE) for cell in below if cell != "")
    kinds = any(cell in ("failure", "progress", "start", "stop", "fix") for cell in below)
    return follows or kinds, len(below) == len(header), score


def _heads_times(header: Sequence[Any], below: Sequence[Any]) -> bool:
    """No header is known, but one stands over a date, or over a number that may be exposure."""
    if len(header) != len(below) or any(is_value(cell) or is_date(cell) for cell in header if cell != ""):
        return False
    pairs = zip(header, below, strict=True)
    return any(name and (is_date(cell) or (may_be_exposure(name) and is_value(cell))) for name, cell in pairs)


def is_blank(cells: Iterable[Any]) -> bool:
    """Rules drawn with dashes count as blank."""
    return all(isinstance(cell, str) and (not cell or (len(cell) > 2 and not cell.strip("-=:+|_` "))) for cell in cells)


def no_header(first: Sequence[Any] | None) -> NoDataError:
    if first is None:
        return NoDataError("holds no rows")
    shown = ", ".join(repr(text_of(cell)[:80]) for cell in first[:8])
    if all(is_value(cell) for cell in first if cell != ""):
        return NoDataError(f"has no header above {shown}; add one, or give --times (and --time-column 1)")
    return NoDataError(f"has no header that is recognised as a column of times ({shown}); name it with --time-column")


def _is_figure(cell: Any) -> bool:
    return type(cell) is not str or cell[:1].isdigit()


@lru_cache(maxsize=1024)
def is_total(cell: Any) -> bool:
    return type(cell) is str and bool(_TOTALS.fullmatch(cell))


def _is_month(cell: Any) -> bool:
    return bool(re.fullmatch(r"\d{4}[-/]\d\d?", text_of(cell)))


def turned(top: Sequence[Row], options: Options) -> list[Row] | None:
    """The columns as rows, if the table lies sideways: it is asked for, or each row is a word and then values."""
    width = max((sum(cell != "" for cell in cells) for _, cells in top), default=0)
    rows = [cells for _, cells in top if sum(cell != "" for cell in cells) * 2 > width]
    headed = (
        width > 3
        and 1 < len(rows) < SEARCHED_ROWS // 4
        and not any(cells[0] == "" or is_value(cells[0]) for cells in rows)
    )
    across = [cell for cells in rows[:2] for cell in cells[1:] if cell != "" and not is_total(cell)]
    is_a_list = len(top) == 1 and width > 3 and all(map(is_value, top[0][1])) and not options.time_column
    if not (options.transpose or is_a_list or (headed and all(is_value(cell) or _is_month(cell) for cell in across))):
        return None
    if len(top) >= SEARCHED_ROWS // 2:
        raise InputError(f"is for a table of under {SEARCHED_ROWS // 2} rows", "--transpose")
    return list(
        enumerate(map(list, zip_longest(*(cells for _, cells in top if len(cells) * 2 > width), fillvalue="")), 1)
    )


@dataclass
class Table:
    label: str  # the file, and the sheet
    name: str  # of the component, if nothing else names it
    word: str  # for a row: "line" or "row"
    header: Sequence[Any]
    body: Callable[[], Iterator[Row]]  # can be read again and again
    delimiter: str | None = None
    remarks: list[str] = field(default_factory=list)
    is_turned: bool = False

    def __post_init__(self) -> None:
        names = list(map(squeezed, self.header))
        second = next(self.body(), (0, []))[1]
        if units := units_row(second):
            names = [f"{name} ({units[i]})" if i in units else name for i, name in enumerate(names)]
            whole = self.body
            self.body = lambda: islice(whole(), 1, None)
        self.columns = [Column(i, name, *meaning(name)) for i, name in enumerate(names)]

    @classmethod
    def find(
        cls, label: str, name: str, grid: Callable[[], Iterator[Row]], options: Options, is_turned: bool = False
    ) -> "Table":
        """The table in a sheet."""
        wanted = row_range(options)

        def rows(after: int = 0) -> Iterator[Row]:
            return (row for row in grid() if row[0] in wanted and row[0] > after)

        top = [row for row in islice(rows(), SEARCHED_ROWS) if not is_blank(row[1])]
        if not is_turned and (sideways := turned(top, options)):
            return cls.sideways(label, name, sideways, options)
        fits = [header_fit(row[1], top[i + 1][1] if i + 1 < len(top) else None, options) for i, row in enumerate(top)]
        followed = [i for i, fit in enumerate(fits) if fit[0]] or [i for i, fit in enumerate(fits) if fit[2] > 1]
        if followed := followed or [i for i, fit in enumerate(fits) if fit[1]]:
            number, header = top[followed[0]]
            return cls(label, name, "row", header, lambda: rows(number))
        if top and (numbers := numbered(top[0][1], options)):
            return cls(label, name, "row", numbers, rows)
        raise no_header(top[0][1] if top else None)

    @classmethod
    def sideways(cls, label: str, name: str, columns: list[Row], options: Options) -> "Table":
        table = cls.find(
            label, name, lambda: ((n, list(cells)) for n, cells in columns), replace(options, rows=None), True
        )
        table.word, table.is_turned = "column", True
        return table

    def place(self, number: int) -> str:
        return f"{self.label}, {self.word} {number}"

    def named(self, name: str, option: str) -> Column:
        """By its header or, failing that, by its number."""
        found = [c for c in self.columns if c.name == name] or [
            c for c in self.columns if c.name.casefold() == name.strip().casefold()
        ]
        if len(found) > 1:
            raise InputError(f"two columns are headed {name!r}; give its number instead", option)
        if not found and name.isdecimal() and 0 < int(name[:9]) <= len(self.columns):
            found = [self.columns[int(name) - 1]]
        if not found:
            raise InputError(f"no column {name!r}; there are {', '.join(c.name for c in self.columns[:30])}", option)
        return found[0]

    def with_role(self, *roles: Role) -> list[Column]:
        return sorted((column for column in self.columns if column.role in roles), key=lambda column: column.rank)

    def remark(self, text: str) -> None:
        if text not in self.remarks and len(self.remarks) < 12:
            self.remarks.append(text)

    def rows(self, options: Options) -> Iterator[Row]:
        """The rows of data, each with a cell for every column."""
        width, sample = len(self.columns), next((cells for _, cells in self.body() if any(map(_is_figure, cells))), [0])
        first = min(width - 1, next(i for i, cell in enumerate(sample) if _is_figure(cell)))
        held: list[Row] = []  # totals or footnotes, if no more data follows
        after_blank = False
        for number, cells in self.body():
            if not width:
                raise InputError("has no fields").at(self.place(number))
            if len(cells) != width:
                cells = self._fitted(number, cells)
            key, lead = cells[first], cells[0]
            plain = (type(key) is not str or key[:1].isdigit()) and not (first and is_total(lead))
            if not plain:
                filled = [cell for cell in cells if cell != ""]
                if is_blank(filled) or (type(filled[0]) is str and re.match(r"#(\s|\D*$)|//", filled[0])):
                    after_blank = True
                    continue
                if (
                    not is_value(key or "?")
                    and header_score(cells, options) >= min(2, len(filled))
                    and (len(filled) > 1 or width == 1)
                ):
                    cause = (
                        f"a second table starts here; pick one, as in --rows 1-{(held[0][0] if held else number) - 1}"
                    )
                    raise InputError(f"{cause} or --rows {number}-").at(self.place(number))
                if is_total(filled[0]) and self._labels_rows(cells.index(filled[0]), sample):
                    self.remark(f"{self.word} {number} left out as a total")
                    continue
                if self._is_aside(filled, after_blank or bool(held)) and len(held) < SEARCHED_ROWS:
                    held.append((number, cells))
                    continue
            while held:  # data follows after all, so these must stand as data too
                yield held.pop(0)
            after_blank = False
            yield number, cells
        for number, _ in held:
            self.remark(f"{self.word} {number} left out as a total or a footnote")

    def _fitted(self, number: int, cells: list[Any]) -> list[Any]:
        width, filled = len(self.columns), [cell for cell in cells if cell != ""]
        if self.delimiter and any(cell != "" for cell in cells[width:]):
            if any(map(is_value, filled)) and not filled[0].startswith("#"):
                cause = f"has {len(cells)} cells under {width} headers; a cell that holds the separator needs quotes"
                raise InputError(cause).at(self.place(number))
            cells = cells if any(meaning(cell).role for cell in filled[1:]) else [" ".join(filled)]
        return [*cells, *[""] * (width - len(cells))]

    def _labels_rows(self, position: int, sample: Sequence[Any]) -> bool:
        """In a column of names or of prose, "total" may be just a word."""
        column = self.columns[position] if position < len(self.columns) else None
        if column is None or not column.name or column.role in (Role.PERIOD, Role.DATE):
            return True
        return column.role not in _WORDY and all(
            cell == "" or _is_figure(cell) for cell in sample[position : position + 1]
        )

    def _is_aside(self, filled: list[Any], apart: bool) -> bool:
        if not isinstance(filled[0], str):
            return False
        if _TOTALS.fullmatch(filled[0]):
            return bool(re.fullmatch(r"(grand )?totals?:?", filled[0], re.IGNORECASE))
        # A sentence with commas in it arrives as several cells; a broken row of data has no blank line before it.
        if any(map(is_value, filled)) or filled[0][0].isdigit() or (len(filled) > 1 and not apart):
            return False
        return len(filled[0].split()) >= 3 or (apart and len(filled) == 1 and len(self.columns) > 1)


def numbered(first: Sequence[Any], options: Options) -> list[str] | None:
    """Headers for a file that has none, if the options say enough to read it."""
    asked, numbers = options.time_column or "", [str(i + 1) for i in range(len(first))]
    if len(first) == 1 and first[0] != "" and is_value(first[0]) and asked != "1":
        return ["time"]
    has_time = (
        first[int(asked) - 1] != "" and is_value(first[int(asked) - 1])
        if asked in numbers
        else any(map(is_date, first))
    )
    return numbers if has_time and (asked in numbers or not asked) else None
