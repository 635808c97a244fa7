"""From paths to records. A file's format comes from its content, and its layout from its headers."""

import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.engine.records import Placed
from monitor.readers.choices import AmbiguousError, Choice
from monitor.readers.columns import Read, one_by_one
from monitor.readers.context import Context
from monitor.readers.formats.decoding import Text
from monitor.readers.input_file import InputFile
from monitor.readers.options import Options
from monitor.readers.registry import FORMATS, Format
from monitor.readers.reports import kinds
from monitor.readers.totals import totals_of

if TYPE_CHECKING:
    from monitor.readers.tables.table import Table

_PEEKED_BYTES = 8 * limits.MIB


def _is_report(path: Path, context: Context) -> bool:
    """Whether a file in a folder is a test report. Logs and other data lie there too."""
    suffix = path.suffix.lower()
    if suffix in (".xml", ".trx", ".tap"):
        return not path.is_dir()
    if suffix not in (".json", ".jsonl", ".ndjson", ".txt", ".log", ".out") or not path.is_file():
        return False
    try:
        kind = kinds.kind_of(Text(path, str(path), context.options.encoding).start())
    except (InputError, OSError):
        return False
    if kind not in (None, kinds.XML, kinds.TAP, kinds.GO) and "json" in suffix:
        context.say(f"warning: left out {path}, a test report from {kind} in a format that is not read")
    return kind in (kinds.TAP, kinds.GO)


def _warn_of_broken(others: set[Path], reports: list[Path], context: Context) -> None:
    """A file that is named like the reports, but for its numbers, may be what is left of a run that crashed."""

    def family(path: Path) -> str:
        return re.sub(r"\d+", "0", str(path))

    families = set(map(family, reports))
    if lost := sorted(str(path) for path in others if family(path) in families and path.is_file()):
        names = ", ".join(lost[:3]) + (f" and {len(lost) - 3:,} more" if len(lost) > 3 else "")
        context.say(f"warning: left out {names}: no test report is in it; if its run crashed, report that failure")


def _expanded(paths: Sequence[Path], context: Context) -> list[Path]:
    """The files to read, each once. A folder stands for the test reports in it, with run-2 before run-10."""
    found: dict[Path, Path] = {}
    for path in paths:
        inside = [path]
        if path.is_dir():
            inside = sorted(path.rglob("*"), key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), str(p)))
            reports = [each for each in inside if _is_report(each, context)]
            _warn_of_broken(set(inside).difference(reports), reports, context)
            inside = reports
            if not inside:
                raise InputError("is a folder with no test report in it that can be read; name the files").at(str(path))
        for each in inside:
            found.setdefault(each.resolve(), each)
    return list(found.values())


def _too_large(most: int) -> LimitError:
    return LimitError(f"is larger than the limit of {limits.size(most)}; file_mib under [limits] raises it")


def _on_disk(stream: BinaryIO, stack: ExitStack, most: int) -> Path:
    """Readers go over a file more than once, which a pipe does not allow."""
    copy = stack.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115 - the stack closes it
    while chunk := stream.read(limits.MIB):
        copy.write(chunk)
        if copy.tell() > most:
            raise _too_large(most)
    copy.flush()
    return Path(copy.name)


def _readable(path: Path, stack: ExitStack, most: int) -> Path:
    if str(path) == "-":
        return _on_disk(sys.stdin.buffer, stack, most)
    try:
        with path.open("rb") as file:
            if not path.is_file():
                return _on_disk(file, stack, most)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if path.stat().st_size > most:
        raise _too_large(most)
    return path


def _read_files(paths: Sequence[Path], context: Context, stack: ExitStack) -> Iterator[Read]:
    options, held = context.options, dict[Format, list[InputFile]]()
    for given in paths:
        shown = context.shown_as.get(given)
        label, name = (shown.name, shown.stem) if shown else (str(given), given.stem)
        if str(given) == "-":
            label, name = "standard input", "stdin"
        known_as = "/".join((shown or given.resolve()).parts[-2:])  # rigs tend to differ by folder or by name
        try:
            source = InputFile(_readable(given, stack, context.most_bytes), label, name, known_as, options.encoding)
            form = next(form for form in FORMATS if form.recognises(source))
            if context.saved and context.saved.size not in (None, source.path.stat().st_size):
                raise InputError(f"has changed, and {context.saved.path} picks rows by their numbers; save it again")
            if not form.has_sheets:
                options.refuse("a file that is not a workbook", "sheet")
            if form.together and context.peeked is not None:
                return
            if form.together:
                options.refuse("a test report", "exposure", "transpose", "blocks", "start_column", "end_column")
                held.setdefault(form, []).append(replace(source))  # without the text that it has cached
            else:
                options.refuse("a file that is not a test report", "per_report")
                yield from form.reader()(source, context)
        except InputError as error:
            raise error.at(error.place or label) from None
    for form, sources in held.items():
        yield from form.reader()(sources, context)


def _tables_in(path: Path, context: Context, options: Options) -> "list[Table]":
    peeking = replace(context.for_trial(options), peeked=[], saved=None, exposure=None)
    with ExitStack() as stack:
        next(_read_files([path], peeking, stack), None)
    return peeking.peeked or []


def _take_exposure(paths: list[Path], context: Context) -> list[Path]:
    """Open the table of --exposure, and return the other files."""
    options = context.options
    if options.exposure in (None, "none"):
        context.options = replace(options, exposure=None)
        return paths
    path = Path(options.exposure or "")
    own = Options(exposure=options.exposure, decimal=options.decimal, encoding=options.encoding)
    sheets = {name.casefold() for name in options.sheet or ()}
    is_shared = bool(sheets) and path.resolve() in map(Path.resolve, paths)  # with the failures, on another sheet
    tables = [each for each in _tables_in(path, context, own) if not (is_shared and each.name.casefold() in sheets)]
    if len(tables) != 1:
        raise InputError("should hold one table, beside any that --sheet names as the failures").at(str(path))
    context.exposure = tables[0]
    return paths if is_shared else [each for each in paths if each.resolve() != path.resolve()]


def _choice(paths: list[Path], context: Context, options: Options, text: str) -> Choice | None:
    trial = replace(context.for_trial(options), choose=None, readings=[])
    try:
        found = totals_of(read(paths, trial), trial.plan_of)
    except InputError:
        return None
    flags = Options(exposure=options.exposure, sheet=None if context.options.sheet else options.sheet).as_flags()
    failures, t = sum(each["failures"] for each in found), sum(each["t"] for each in found)
    return Choice(options, flags, failures, t, found[0]["unit"], text)


def _settle_second_table(paths: list[Path], context: Context) -> None:
    """Of two small tables, one may only give the hours of the devices in the other. Its rows are then no failures."""
    options = context.options
    are_small = all(each.is_file() and each.stat().st_size < _PEEKED_BYTES for each in paths)
    is_a_book = len(paths) == 1 and context.shown_as.get(paths[0], paths[0]).suffix.lower() in (".xlsx", ".xls", ".ods")
    if options.exposure or options.sheet or context.saved or not (are_small and (is_a_book or len(paths) == 2)):
        return
    from monitor.readers.tables.joining import gives_hours_of

    plain = Options(decimal=options.decimal, encoding=options.encoding)
    try:
        one, other = ((path, table) for path in paths for table in _tables_in(path, context, plain))
        (path, hours), (_, failures) = (one, other) if gives_hours_of(one[1], other[1]) else (other, one)
        if not gives_hours_of(hours, failures):
            return
    except ValueError:  # they are not two tables, or reading them will say what is wrong
        return
    doubt = f"{hours.label} could list failures, or give the hours of the other table's devices"
    if context.shown_as:  # an upload is gone by the time of an answer
        raise InputError(f"{doubt}; use `sprtmon ingest` for this one")
    joined = replace(options, exposure=str(path), sheet=[failures.name] if is_a_book else None)
    tried = [
        _choice(paths, context, joined, f"{hours.label} holds the exposure"),
        _choice(paths, context, replace(options, exposure="none"), "each is a table of failures"),
    ]
    if choices := [each for each in tried if each]:
        question = AmbiguousError([doubt], choices, [])
        if context.choose is None:
            raise question
        context.options = choices[context.choose(question)].options


def read(paths: Sequence[Path], context: Context) -> Iterator[Placed]:
    """Each record, with the place that it came from. How each file was read goes to `context.say`."""
    return one_by_one(read_in_bulk(paths, context))


def read_in_bulk(paths: Sequence[Path], context: Context) -> Iterator[Read]:
    """The same, with a table's events still in columns."""
    if context.options.reading and not context.saved:
        from monitor.readers.saving import load

        context.options, context.saved = load(context.options)
    paths, empty = _expanded(paths, context), True
    _settle_second_table(paths, context)
    paths = _take_exposure(paths, context)
    context.with_ids = context.with_ids or len(paths) > 1
    with ExitStack() as stack:
        for placed in _read_files(paths, context, stack):
            empty = False
            yield placed
    if empty and (wanted := context.options.component):
        hint = "to give all rows that name, add --component-column none"
        raise InputError(f"no row belongs to {wanted!r}; {hint}", "--component")
    if empty:
        raise InputError("no row is left to read")
