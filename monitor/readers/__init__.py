"""Files and streams in, events out."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from monitor.errors import InputError
from monitor.events import load_json
from monitor.plan import Plan
from monitor.records import Record, parse_record


@dataclass
class Options:
    component: str | None = None


def read(
    paths: Sequence[Path], options: Options, target: Callable[[str], tuple[int, Plan]]
) -> Iterator[tuple[str, Record]]:
    for path in paths:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.DictReader(file) if path.suffix == ".csv" else map(load_json, file)
            for line, row in enumerate(rows, 1 + (path.suffix == ".csv")):
                if path.suffix == ".csv":
                    row = {k: float(v) if k in ("t", "dt", "count") else v for k, v in row.items() if v}
                    if "count" in row:
                        row.setdefault("kind", "progress")
                try:
                    yield (
                        f"{path}, line {line}",
                        parse_record({"component": options.component or path.stem} | row),
                    )
                except InputError as error:
                    raise error.at(f"{path}, line {line}") from None
