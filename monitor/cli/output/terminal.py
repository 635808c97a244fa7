"""Tables and bars that fit a terminal. It imports rich, so a pipe never comes here.

Cells reach rich as `Text`, which is never read as markup.
"""

from collections.abc import Container, Iterator, Sequence
from typing import IO

from rich.cells import cell_len
from rich.console import Console
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

_COLOURS = {"accept": "bold green", "reject": "bold red", "inconclusive": "bold yellow"}
_GAP, _ROWS_AT_ONCE = 2, 200
_NARROWEST, _ROOMY = 12, 20  # for a column that wraps; spare columns go before it is less than roomy
_ROOMY_CLIPPED = 16  # for one that is cut short instead
_LONGEST_WORD = 32  # a longer one, such as a test's id, is folded so that it does not cost the whole table


def console_for(file: IO[str], width: int) -> Console:
    # Without a height, rich ignores the width on a dumb terminal.
    return Console(file=file, width=width, height=25, markup=False, emoji=False, highlight=False)


def _layout(
    header: Sequence[str], rows: Sequence[Sequence[str]], spare: Sequence[str], clipped: Sequence[str], width: int
) -> dict[int, int]:
    """The width of each column that stays. It is empty if no table fits without breaking a word."""
    full, least = {}, {}
    for i, name in enumerate(header):
        if rows and not any(row[i] for row in rows):
            continue
        cells = {name.lstrip(">"), *(row[i] for row in rows)}
        full[i] = least[i] = max(map(cell_len, cells))
        if name in clipped:
            least[i] = min(full[i], _NARROWEST)
        elif not (clipped or name.startswith(">") or name in spare):
            longest = max((cell_len(word) for cell in cells for word in cell.split()), default=0)
            least[i] = max(min(full[i], _NARROWEST), min(longest, _LONGEST_WORD))
    roomy = _ROOMY_CLIPPED if clipped else _ROOMY
    for name in spare:
        if sum(max(least[i], min(full[i], roomy)) + _GAP for i in least) - _GAP > width:
            least.pop(header.index(name), None)
    if (room := width - sum(least.values()) - _GAP * (len(least) - 1)) < 0:
        return {}
    for i in sorted(least, key=lambda i: full[i] - least[i]):
        more = min(room, full[i] - least[i])
        least[i], room = least[i] + more, room - more
    return least


def print_table(
    console: Console,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    doubted: Container[int],
    spare: Sequence[str],
    clipped: Sequence[str],
) -> list[str]:
    """Returns the names of the columns that had to go, or to be cut."""

    def cell(row: int, column: int) -> Text:
        text = rows[row][column]
        if header[column] != "verdict" or text not in _COLOURS:
            return Text(text)
        return Text.assemble((text, _COLOURS["inconclusive" if row in doubted else text]))

    def paragraph(row: int) -> Iterator[Text]:
        for i, name in enumerate(header):
            if rows[row][i] not in ("", "-"):
                label = f"{name.lstrip('>')}: " if name and i else ""
                yield Text.assemble((label, "dim"), cell(row, i))

    widths = _layout(header, rows, spare, clipped, console.width)
    if not widths:
        for row in range(len(rows)):
            first, *rest = Text("; ").join(paragraph(row)).wrap(console, console.width - _GAP)
            console.print(Text("\n" + " " * _GAP).join([first, *rest]), soft_wrap=True)
        return []
    for start in range(0, max(len(rows), 1), _ROWS_AT_ONCE):  # so that a long table starts at once
        table = Table(box=None, padding=0, show_header=not start)
        for i, width in widths.items():
            if table.columns:  # versions of rich differ on whether a width includes padding
                table.add_column(width=_GAP)
            right = header[i].startswith(">")
            table.add_column(
                Text(header[i].lstrip(">")),
                width=width,
                justify="right" if right else "left",
                overflow="ellipsis" if clipped else "fold",
                no_wrap=bool(clipped),
            )
        for row in range(start, min(start + _ROWS_AT_ONCE, len(rows))):
            table.add_row(*[part for i in widths for part in (None, cell(row, i))][1:])
        console.print(table)
    cut = {i for i in widths if header[i] in clipped and any(cell_len(row[i]) > widths[i] for row in rows)}
    gone = (i for i in range(len(header)) if i in cut or (i not in widths and any(row[i] for row in rows)))
    return [header[i].lstrip(">") for i in gone]


def one_line(console: Console, text: str) -> str:
    line = Text(text)
    line.truncate(console.width, overflow="ellipsis")
    return line.plain


def bar_line(console: Console, label: str, done: int, total: int) -> str:
    grid = Table.grid(padding=(0, 1))
    grid.add_row(Text(label), ProgressBar(max(total, 1), done, width=20), Text(f"{done:,} of {total:,}"))
    with console.capture() as drawn:
        console.print(grid)
    return drawn.get().split("\n")[0]
