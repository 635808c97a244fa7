"""The current runs in SFRAT's layouts: FN/IF/FT for exact times, T/FC/CFC for counts."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

from monitor.campaign.memory import MemoryLedger
from monitor.core.errors import InputError
from monitor.core.text import amount
from monitor.engine.run import Run

_MOST_TIES = 1000  # a larger count stays a count
_SHEET_ROWS = 1 << 20
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
Say = Callable[[str], None]


def _steps(log: MemoryLedger) -> Iterator[tuple[float, int, bool, str]]:
    """Each event's time, its failures, whether they are exact, and its note."""
    run = Run(log.plan.without_targets(), log.origin)
    for entry in log.ordered():
        before = run.state.failures
        run.apply(entry)
        yield run.state.t, run.state.failures - before, entry.kind == "failure", "" if entry.void else entry.note or ""


def _has_times(log: MemoryLedger) -> bool:
    kinds = {exact and count <= _MOST_TIES for _, count, exact, _ in _steps(log) if count}
    return kinds == {True}


def _times(name: str, log: MemoryLedger, say: Say) -> Iterator[list[Any]]:
    number, before, t = 0, 0.0, 0.0
    for t, count, _, note in _steps(log):
        for _ in range(count):
            number += 1
            yield [number, float(f"{t - before:.15g}"), t, note]
            before = t
    if t > before:
        lost = amount(t - before, log.plan.unit)
        say(f"{name}: this layout has no place for the last {lost} with no failure; read it back with --end {t:.15g}")


def _counts(log: MemoryLedger) -> Iterator[list[Any]]:
    rows: dict[float, list[Any]] = {}
    total = 0
    for t, count, _, note in _steps(log):
        total += count
        _, earlier, _, notes = rows.get(t, (t, 0, 0, ""))
        if t or count:
            rows[t] = [t, earlier + count, total, "; ".join(filter(None, [notes, note]))[:4000]]
    return iter(rows.values())


def _table(name: str, log: MemoryLedger, exact: bool, say: Say) -> tuple[list[str], Iterator[list[Any]]]:
    header = ["FN", "IF", "FT"] if exact else ["T", "FC", "CFC"]
    return header, _times(name, log, say) if exact else _counts(log)


def _has_notes(log: MemoryLedger) -> bool:
    return any(entry.note for entry in log.ordered())


def _inert(text: str) -> str:
    """A spreadsheet would run these as formulas. The readers take the quote off again."""
    return f"'{text}" if re.match(r"\s*[=+\-@]|['\t\r]", text) else text


def write_csv(logs: Mapping[str, MemoryLedger], file: TextIO, say: Say) -> None:
    exact, notes = all(map(_has_times, logs.values())), any(map(_has_notes, logs.values()))
    writer, named = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC), len(logs) > 1
    for index, (name, log) in enumerate(sorted(logs.items())):
        header, rows = _table(name, log, exact, say)
        if not index:
            csv.writer(file).writerow(header + ["component"] * named + ["note"] * notes)
        writer.writerows([*row[:3], *[_inert(name)] * named, *[_inert(row[3])] * notes] for row in rows)


def write_xlsx(logs: Mapping[str, MemoryLedger], path: Path, say: Say) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, titles = Workbook(write_only=True), set[str]()

    def as_text(sheet: Any, text: str) -> Any:
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("", text))
        cell.data_type = "s"  # or a leading = would make it a formula
        return cell

    for name, log in sorted(logs.items()):
        title = re.sub(r"[\\/*?:\[\]\ufffe\uffff]", "_", name)[:31].strip("' ") or "_"
        while title.casefold() in titles:
            title = f"{title[:22]}~{len(titles)}"
        titles.add(title.casefold())
        sheet, named, notes = book.create_sheet(title), title != name, _has_notes(log)
        header, rows = _table(name, log, _has_times(log), say)
        sheet.append(header + ["component"] * named + ["note"] * notes)
        for number, row in enumerate(rows, 2):
            if number > _SHEET_ROWS:
                raise InputError(f"{name!r} has more rows than a sheet can hold; export it as CSV")
            sheet.append([*row[:3], *(as_text(sheet, text) for text in [name] * named + [row[3]] * notes)])
    book.save(path)
