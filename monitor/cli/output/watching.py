"""One screen of `status --watch`, which must not scroll."""

import io
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from shutil import get_terminal_size

from monitor.cli.output import present
from monitor.cli.output.printing import show
from monitor.core.results import Status
from monitor.core.text import plural
from monitor.display import phrases


class _Draft(io.StringIO):
    def isatty(self) -> bool:
        return True


def _lines(draw: Callable[[], object]) -> list[str]:
    with redirect_stdout(_Draft()) as draft:
        draw()
    return draft.getvalue().split("\n")[:-1]


def _cropped(lines: list[str], height: int) -> list[str]:
    if len(lines) <= height:
        return lines
    kept = max(height - 1, 0)
    return [*lines[:kept], f"{plural(len(lines) - kept, 'more line')} hidden"]


def _overview(statuses: Sequence[Status], height: int) -> list[str]:
    ordered = sorted(statuses, key=phrases.urgency)

    def first(count: int) -> list[str]:
        kinds = Counter(s["verdict"] + (" in doubt" if s["doubts"] else "") for s in ordered[count:])
        hidden = ", ".join(f"{n:,} {kind}" for kind, n in kinds.items())
        table = _lines(lambda: present.show_status_table(ordered[:count])) if count else []
        return table + _lines(lambda: show(f"{plural(len(ordered) - count, 'more row')} hidden: {hidden}"))

    if len(ordered) < height and (not ordered or len(_lines(lambda: present.show_status_table(ordered))) < height):
        return _cropped(_lines(lambda: present.show_statuses(ordered)), height)
    return first(bisect_right(range(1, min(len(ordered), height)), height, key=lambda count: len(first(count))))


def show_screen(statuses: Sequence[Status], detail: bool, warnings: Sequence[str], wants_prediction: bool) -> None:
    foot = _lines(lambda: show(*warnings)) if warnings else []
    height = get_terminal_size().lines - 1 - len(foot)  # the cursor takes a line
    if detail:
        body = _cropped(_lines(lambda: present.show_status(statuses[0], wants_prediction)), height)
    else:
        body = _overview(statuses, height)
    print("\x1b[H\x1b[2J" + "\n".join([*body, *foot]), flush=True)
