"""From paths to records. A file's format comes from its content, and its layout from its headers."""

import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.engine.records import Placed
from monitor.readers.context import Context
from monitor.readers.formats.decoding import Text
from monitor.readers.input_file import InputFile
from monitor.readers.registry import FORMATS, Format
from monitor.readers.reports import kinds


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


def _expanded(paths: Sequence[Path], context: Context) -> list[Path]:
    """The files to read, each once. A folder stands for the test reports in it, with run-2 before run-10."""
    found: dict[Path, Path] = {}
    for path in paths:
        inside = [path]
        if path.is_dir():
            inside = sorted(path.rglob("*"), key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), str(p)))
            inside = [each for each in inside if _is_report(each, context)]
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


def _read_files(paths: Sequence[Path], context: Context, stack: ExitStack) -> Iterator[Placed]:
    options, held = context.options, dict[Format, list[InputFile]]()
    for given in paths:
        label, name = ("standard input", "stdin") if str(given) == "-" else (str(given), given.stem)
        known_as = "/".join(given.resolve().parts[-2:])  # rigs tend to differ by folder or by name
        try:
            source = InputFile(_readable(given, stack, context.most_bytes), label, name, known_as, options.encoding)
            form = next(form for form in FORMATS if form.recognises(source))
            if not form.has_sheets:
                options.refuse("a file that is no workbook", "sheet")
            if form.together:
                held.setdefault(form, []).append(replace(source))  # without the text that it has cached
            else:
                options.refuse("a file that is no test report", "per_report")
                yield from form.reader()(source, context)
        except InputError as error:
            raise error.at(error.place or label) from None
    for form, sources in held.items():
        yield from form.reader()(sources, context)


def read(paths: Sequence[Path], context: Context) -> Iterator[Placed]:
    """Each record, with the place that it came from. How each file was read goes to `context.say`."""
    paths, empty = _expanded(paths, context), True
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
