"""The current runs in SFRAT's layouts: FN/IF/FT for exact times, T/FC/CFC for counts."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

from monitor.campaign.memory.replaying import MemoryLedger
from monitor.core.errors import InputError
from monitor.core.text import amount, plural
from monitor.engine.run import Run

_MOST_TIES = 1000  # a larger count stays a count
_SHEET_ROWS = 1 << 20
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
Say = Callable[[str], None]


def _steps(log: MemoryLedger) -> Iterator[tuple[float, int, bool, str, str]]:
    """Each event's time, its failures, whether they are exact, its note and their mode."""
    run, wear = Run(log.plan.without_targets(), log.beginning), log.plan.wear
    for entry in log.ordered():
        before = run.state.failures
        run.apply(entry)
        count, note = run.state.failures - before, "" if entry.void else entry.note or ""
        # As the meters read, where that is one total, or reading it back under the same plan would accelerate it twice.
        t = float(f"{run.state.t / wear.factor():.14g}") if wear.is_uniform and not wear.is_plain else run.state.t
        yield t, count, entry.kind == "failure", note, entry.mode or "" if count else ""


def _has_times(log: MemoryLedger) -> bool:
    kinds = {exact and count <= _MOST_TIES for _, count, exact, *_ in _steps(log) if count}
    return kinds == {True}


def _times(name: str, log: MemoryLedger, say: Say) -> Iterator[list[Any]]:
    number, before, t = 0, 0.0, 0.0
    for t, count, _, note, mode in _steps(log):
        for _ in range(count):
            number += 1
            yield [number, float(f"{t - before:.15g}"), t, note, mode]
            before = t
    if t > before:
        lost = amount(t - before, log.plan.unit)
        say(f"{name}: this layout has no place for the last {lost} with no failure; read it back with --end {t:.15g}")


def _counts(name: str, log: MemoryLedger, say: Say) -> Iterator[list[Any]]:
    rows: dict[float, list[Any]] = {}
    total, modes = 0, defaultdict[float, set[str]](set)
    for t, count, _, note, mode in _steps(log):
        total += count
        _, earlier, _, notes = rows.get(t, (t, 0, 0, ""))
        if t or count:
            rows[t] = [t, earlier + count, total, "; ".join(filter(None, [notes, note]))[:4000]]
        if count:
            modes[t].add(mode)
    if mixed := sum(len(its) > 1 for its in modes.values()):
        say(f"{name}: this layout has one mode to a row, so it leaves out those of {plural(mixed, 'row')} with several")
    return ([*row, min(modes[t]) if len(modes.get(t, ())) == 1 else ""] for t, row in rows.items())


def _say_losses(name: str, log: MemoryLedger, say: Say) -> None:
    run, entries = Run(log.plan.without_targets(), log.beginning), log.ordered()
    for entry in entries:
        run.apply(entry)
    kept = [entry for entry in entries if not entry.void]
    sources = len({entry.source for entry in kept} - {None})
    losses = {
        f"which of {plural(sources, 'source')} each row is from": sources,
        plural(run.state.sieve.merged, "merged failure"): run.state.sieve.merged,
        plural(run.state.sieve.ignored, "ignored failure"): run.state.sieve.ignored,
        "the meters' own readings (its times are what they count for)": not log.plan.wear.is_uniform,
        "severities": any(entry.severity for entry in kept),
        "fixes": any(entry.kind == "fix" for entry in kept),
    }
    if lost := [what for what, there in losses.items() if there]:
        say(f"{name}: this layout leaves out {', '.join(lost)}; JSON Lines keeps everything")


def _table(name: str, log: MemoryLedger, exact: bool, say: Say) -> tuple[list[str], Iterator[list[Any]]]:
    _say_losses(name, log, say)
    header = ["FN", "IF", "FT"] if exact else ["T", "FC", "CFC"]
    return header, _times(name, log, say) if exact else _counts(name, log, say)


def _has_notes(log: MemoryLedger) -> bool:
    return any(entry.note for entry in log.ordered())


def _has_modes(log: MemoryLedger) -> bool:
    return any(entry.mode and entry.failures and not entry.void for entry in log.ordered())


def _inert(text: str) -> str:
    """A spreadsheet would run these as formulas. The readers take the quote off again."""
    return f"'{text}" if re.match(r"\s*[=+\-@]|['\t\r]", text) else text


def write_csv(logs: Mapping[str, MemoryLedger], file: TextIO, say: Say) -> None:
    exact, notes = all(map(_has_times, logs.values())), any(map(_has_notes, logs.values()))
    modes = any(map(_has_modes, logs.values()))
    writer, named = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC), len(logs) > 1
    for index, (name, log) in enumerate(sorted(logs.items())):
        header, rows = _table(name, log, exact, say)
        if not index:
            csv.writer(file).writerow(header + ["component"] * named + ["note"] * notes + ["mode"] * modes)
        writer.writerows([*row[:3], *map(_inert, [name] * named + [row[3]] * notes + [row[4]] * modes)] for row in rows)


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
        modes = _has_modes(log)
        sheet.append(header + ["component"] * named + ["note"] * notes + ["mode"] * modes)
        for number, row in enumerate(rows, 2):
            if number > _SHEET_ROWS:
                raise InputError(f"{name!r} has more rows than a sheet can hold; export it as CSV")
            texts = [name] * named + [row[3]] * notes + [row[4]] * modes
            sheet.append([*row[:3], *(as_text(sheet, text) for text in texts)])
    book.save(path)
