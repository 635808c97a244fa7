"""A table that is wrapped into blocks side by side, as printed ones often are."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

from monitor.core.errors import InputError
from monitor.readers.options import Options
from monitor.readers.tables import cells
from monitor.readers.tables.table import Row, Table

MOST_HELD = 200_000  # rows of a table that has to be in memory


def held(table: Table, options: Options) -> list[Row]:
    if len(rows := list(islice(table.rows(options), MOST_HELD + 1))) > MOST_HELD:
        raise InputError(f"has more than the limit of {MOST_HELD:,} rows for a table that is rearranged or joined")
    return rows


def _rise(rows: list[Row]) -> bool:
    try:
        return all(a < b for a, b in pairwise(cells.quantity(row[0], ".")[0] for _, row in rows))
    except InputError:
        return False


def arrangements(table: Table, options: Options) -> Iterator[tuple[Table, Options]]:
    """The table as one block or as several, or both ways if its first column does not run on from block to block."""
    named = [column for column in table.columns if column.name]
    names = [column.name.casefold() for column in named]
    repeats = next((n for n in range(len(names), 1, -1) if names == names[: len(names) // n] * n), 1)
    if (blocks := options.blocks or repeats) == 1:
        yield table, options
        return
    if blocks < 1 or len(named) % blocks:
        raise InputError(f"its {len(named)} headers do not make {blocks} blocks of one width", "--blocks")
    parts = [named[i : i + len(named) // blocks] for i in range(0, len(named), len(named) // blocks)]
    grid = [
        [(number, [row[column.position] for column in part]) for part in parts] for number, row in held(table, options)
    ]
    across, down = (
        [cell for line in lines for cell in line if any(each != "" for each in cell[1])]
        for lines in (grid, zip(*grid, strict=True))
    )
    rows = across if _rise(across) else down
    header = [column.name for column in parts[0]]
    whole = replace(table, header=header, body=lambda: ((number, list(row)) for number, row in rows))
    if options.blocks or _rise(rows) or not (options.time_column or "").isdecimal():
        yield whole, replace(options, blocks=blocks)
    if not (options.blocks or _rise(rows)):
        yield table, replace(options, blocks=1)
