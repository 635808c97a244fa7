"""JSON and JSON Lines: sprtmon's own events, or any other records as a table."""

import re
from collections.abc import Iterator
from itertools import chain, islice, zip_longest
from typing import Any

from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.core.jsonlines import load_json, load_lines, load_written, unquoted
from monitor.engine.records import CHANGE_KINDS
from monitor.readers.columns import Read
from monitor.readers.context import Context, Output
from monitor.readers.formats.decoding import Text
from monitor.readers.input_file import InputFile
from monitor.readers.native import NOT_FOR_EVENTS, OWN_FIELDS, read_events
from monitor.readers.options import LABEL_COLUMNS
from monitor.readers.shelf import shelved
from monitor.readers.tables.headers import TIME_ROLES, meaning
from monitor.readers.tables.table import NoDataError, Table
from monitor.readers.tabular import read_table

_WHOLE = 8 * limits.MIB  # a larger document is streamed
_LISTS = ("events", "issues", "bugs", "failures", "items", "data", "records", "results", "rows")
Items = Iterator[tuple[int, Any]]


def _lines(text: Text) -> Items:
    for number, item in load_lines(text.utf8_lines(), load_written):
        if isinstance(item, InputError):
            raise item.at(f"{text.label}, line {number}")
        yield number, item


def _unwrap(document: Any) -> list[Any]:
    """The records of a document: itself, a list inside it, or its columns side by side."""
    if isinstance(document, list):
        return document
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    records = {key: value for key, value in lists.items() if value and isinstance(value[0], dict)}
    if any(meaning(key).role in TIME_ROLES and key not in lists for key in document) and not records.keys() & _LISTS:
        return [document]
    if records:
        named = [key for key in _LISTS if key in records] or list(records)
        if len(named) > 1:
            raise InputError(f"holds several lists ({', '.join(named[:5])}); save the one with the failures by itself")
        return records[named[0]]
    return [dict(zip(lists, row, strict=True)) for row in zip_longest(*lists.values())] if lists else [document]


def _streamed(text: Text, array: bool) -> Items:
    import ijson

    if text.encoding != "utf-8":
        raise InputError(f"a JSON document over {limits.size(_WHOLE)} must be UTF-8")
    number = 0
    with text.path.open("rb") as file:
        skip = 3 * (file.read(3) == b"\xef\xbb\xbf")
        file.seek(skip)
        try:
            opened = (prefix for prefix, event, _ in ijson.parse(file) if event == "start_array" and prefix in _LISTS)
            prefix = "item" if array else f"{next(opened, '')}.item"
            file.seek(skip)
            for number, item in enumerate(ijson.items(file, prefix, use_float=True), 1):
                yield number, item
        except (ijson.JSONError, UnicodeError, OverflowError) as error:
            raise InputError(f"not valid JSON after item {number}: {str(error).splitlines()[0][:80]}") from None


def _items(text: Text) -> tuple[str, Items]:
    (commented, start), size = text.opening(), text.path.stat().st_size
    first, _, rest = start.partition("\n")
    wrapped = re.search(rf'"({"|".join(_LISTS)})"\s*:\s*\[', start)
    if commented or (
        start[0] == "{"
        and not wrapped
        and (re.match(r"\s*\{", rest) or size > _WHOLE or (first.rstrip()[-1] == "}" and rest.strip()))
    ):
        return "line", _lines(text)
    if size > _WHOLE:
        return "item", _streamed(text, start[0] == "[")
    try:
        document = load_json(text.path.read_text(encoding=text.encoding).lstrip("\ufeff"))
    except UnicodeError:
        raise InputError(f"is not valid {text.encoding}; name its encoding with --encoding") from None
    records = _unwrap(document)
    return "line" if records and records[0] is document else "item", enumerate(records, 1)


def _is_event(item: Any) -> bool:
    if not isinstance(item, dict):
        return False
    keys = item.keys()
    timed = any(meaning(key).role in TIME_ROLES for key in keys)
    own_kind = item.get("kind") in ("failure", "progress", "start", "stop", "fix", *CHANGE_KINDS)
    return own_kind or keys <= OWN_FIELDS or ("component" in keys and (not timed or bool(keys & {"t", "dt"})))


def _flat(item: Any) -> dict[str, Any]:
    """Jira keeps an issue's facts under `fields`, and trackers give a status or a label as an object with a name."""

    def cell(value: Any) -> Any:
        if isinstance(value, dict):
            return cell(value.get("name"))
        if isinstance(value, list):
            return ",".join(str(cell(part)) for part in value[:50] if not isinstance(part, list))
        return "" if value is None else str(value).lower() if isinstance(value, bool) else value

    if not isinstance(item, dict):
        return {"time": cell(item)}
    inner = item.get("fields")
    flat = {key: cell(value) for key, value in (item | inner if isinstance(inner, dict) else item).items()}
    if "number" in flat and "created_at" in flat:  # GitHub's id is not the number that people know
        flat["id"] = flat["number"]
    return {key: value.strip() if isinstance(value, str) else value for key, value in flat.items()}


def read_json(source: InputFile, context: Context) -> Iterator[Read]:
    text, name, file_name = source.text, source.name, source.known_as
    try:
        word, items = _items(text)
        head = list(islice(items, 1))
        if not head:
            raise NoDataError("holds no events")
        items, options = chain(head, items), context.options
        options.refuse("JSON", "transpose")
        if _is_event(head[0][1]) and not (options.times or options.time_column):
            if context.peeked is not None:
                return
            options.refuse("a file of events", *NOT_FOR_EVENTS)
            renamed = [key for key in LABEL_COLUMNS if f"{getattr(options, key)}_column" != key]
            options.refuse("a file of events", *renamed)
            output, prefix = Output(context, text.label, file_name), f"{text.label}, {word} "
            yield from read_events(((f"{prefix}{n}", unquoted(item)) for n, item in items), output, name, file_name)
            output.remarks += text.remarks
            output.finish()
            return
        header: dict[str, None] = {}
        remarks = list(text.remarks)

        def rows() -> Iterator[tuple[int, list[Any]]]:
            for number, item in items:
                if isinstance(item, dict) and "pull_request" in item:  # GitHub lists them among the issues
                    remarks[len(text.remarks) :] = ["pull requests left out"]
                    continue
                if isinstance(item, list):
                    raise InputError("should be an object with named fields").at(f"{text.label}, {word} {number}")
                header.update(dict.fromkeys(flat := _flat(item)))
                if len(header) > 2000:
                    raise LimitError("its records have more than the limit of 2,000 different fields")
                yield number, [flat.get(key, "") for key in header]

        grid = shelved(rows())
        yield from read_table(Table(text.label, name, word, list(header), grid, None, remarks), context, file_name)
    except RecursionError:
        raise InputError("is nested too deeply") from None
