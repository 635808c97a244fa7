"""A file that is uploaded to the page: a preview with a menu for each column, and then its import."""

import base64
import binascii
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from email.parser import BytesParser
from email.policy import HTTP
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import orjson
from pydantic import TypeAdapter, ValidationError

from monitor.campaign.local import LocalCampaign
from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.core.text import as_name, plural
from monitor.engine.records import Placed
from monitor.readers.choices import AmbiguousError, Choice, ShownColumn
from monitor.readers.context import Context
from monitor.readers.options import Options
from monitor.readers.totals import ReadTotals, totals_of
from monitor.service import importing
from monitor.web.filled import Filled, digest

UPLOAD_BYTES = 4 * limits.MIB
_UNPACKED_BYTES = 32 * limits.MIB
_LABELS = ("component", "source", "mode", "severity", "id", "start", "end")  # one column at most has each
ROLES = {
    "unused": "Not used",
    "time": "Time or date",
    "count": "Number of failures",
    "total": "Failures so far",
    "state": "Says whether it failed",
    "component": "Component",
    "source": "Device",
    "mode": "Failure mode",
    "severity": "Severity",
    "id": "Id of the failure",
    "date": "Date of a meter reading",
    "start": "Entered service",
    "end": "Left service",
}


@dataclass
class Preview:
    name: str
    content: str  # the file in base64, which travels with the form until it is imported
    options: Options
    columns: list[ShownColumn] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)  # if it has to ask
    said: list[str] = field(default_factory=list)
    totals: list[ReadTotals] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    problem: str | None = None
    is_stored: bool = False


def fields_of(content_type: str, body: bytes) -> dict[str, str]:
    """A multipart form's fields. Its file becomes `name`, and `content` in base64."""
    head = f"content-type: {content_type}\r\n\r\n".encode("latin-1", "replace")
    values: dict[str, str] = {}
    for part in islice(BytesParser(policy=HTTP).parsebytes(head + body).iter_parts(), 2500):
        data, name = part.get_payload(decode=True), str(part.get_param("name", "", "content-disposition"))
        if isinstance(data, bytes) and (file := part.get_filename()):
            values |= {"name": file, "content": base64.b64encode(data).decode()}
        elif isinstance(data, bytes):
            values.setdefault(name, data.decode(errors="replace"))
    return values


def as_field(options: Options) -> str:
    return orjson.dumps(options.given()).decode()


def _options_in(filled: Filled) -> Options:
    """Those of the last preview or of the choice that was made, under whatever has been changed since."""
    choice = filled.text("choice")
    try:
        options = TypeAdapter(Options).validate_json(choice or filled.text("options") or "{}")
    except ValidationError:
        raise InputError("the form is incomplete; upload the file again") from None

    def has_changed(name: str) -> bool:
        return filled.text(name) != filled.text(f"was-{name}")

    menus = [name for name in filled.values if name.startswith("role-")]
    if not choice and any(map(has_changed, [*menus, "failed"])):
        times = [name for name in menus if "time" in (filled.text(name), filled.text(f"was-{name}"))]
        kind = None if any(map(has_changed, times)) else options.times  # another column may hold another kind
        options = replace(_with_menus(options, filled, menus), times=kind)
    typed: dict[str, Any] = {name: filled.text(name) for name in ("times", "start", "end") if has_changed(name)}
    # A form must not name a file of this machine.
    return replace(options, **typed, component=filled.text("as"), exposure=None, reading=None)


def _with_menus(options: Options, filled: Filled, menus: list[str]) -> Options:
    numbers = {role: [name.removeprefix("role-") for name in menus if filled.text(name) == role] for role in ROLES}
    for role in ("state", *_LABELS):
        if len(numbers[role]) > 1:
            raise InputError(f"only one column can be {ROLES[role]!r}")
    if sum(bool(numbers[role]) for role in ("state", "total", "count")) > 1:
        raise InputError("failures can be given in only one way: as counts, as a total so far, or as a state")
    if not numbers["time"]:
        raise InputError("one column must be the time or date")
    if numbers["state"]:
        counts = f"{numbers['state'][0]}={filled.needed('failed', 'values that mean a failure')}"
    elif numbers["total"]:
        counts = f"total:{'+'.join(numbers['total'])}"
    else:
        counts = "+".join(numbers["count"]) or "none"
    labels: dict[str, Any] = {f"{role}_column": "".join(numbers[role]) or "none" for role in _LABELS}
    times, dates = ",".join(numbers["time"]), ",".join(numbers["date"]) or None
    return replace(options, **labels, time_column=times, count_column=counts, date_column=dates)


def _read(preview: Preview, context: Context) -> Iterator[Placed]:
    from monitor.readers.files import read

    try:
        content = base64.b64decode(preview.content, validate=True)
    except binascii.Error:
        raise InputError("the form is incomplete; upload the file again") from None
    if len(content) > UPLOAD_BYTES:
        raise LimitError(
            f"the page takes files of up to {limits.size(UPLOAD_BYTES)}; use `sprtmon ingest` for this one"
        )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "file")).write_bytes(content)
        context.shown_as = {path: Path("upload", preview.name)}
        yield from read([path], context)


def upload(campaign: LocalCampaign, filled: Filled) -> Preview:
    """Read the file as the form says. It is stored only if that is just how its last preview read it."""
    name = as_name((filled.text("name") or "").replace("\\", "/").rpartition("/")[2].strip(".") or "upload")
    preview, is_sync = Preview(name, filled.text("content") or "", Options()), "sync" in filled.values
    try:
        preview.options = _options_in(filled)
        context = importing.context_for(
            preview.options, campaign.config, partial(importing.target_in, campaign), preview.said.append
        )
        context.most_bytes, context.is_sync = min(context.most_bytes, _UNPACKED_BYTES), is_sync
        placed = list(_read(preview, context))
        preview.totals = totals_of(placed, context.plan_of)
        if len(context.readings) == 1:
            preview.options, preview.columns = context.readings[0].options, context.readings[0].columns
        if is_sync:
            found = importing.synced(campaign, placed, context, filled.text("reason"), filled.text("by"))
            preview.differences = [importing.summary(found), *islice(importing.in_words(found), 200)]
        else:
            found = importing.unsynced(campaign, placed)
            preview.differences = list(filter(None, [importing.warning_without_sync(found)]))
        if filled.text("import") == seen(preview, is_sync):
            records = found.records if is_sync else list(importing.under_known_ids(placed, found.known))
            receipt = campaign.ingest_all(records, {record.component for _, record in records})
            preview.said = [
                f"stored {plural(receipt['stored'], 'event')}; {receipt['duplicates']:,} already stored",
                *receipt.get("warnings", ()),
            ]
            preview.is_stored = True
    except AmbiguousError as question:
        preview.choices, preview.columns, preview.problem = (
            list(question.choices),
            list(question.columns),
            question.doubts,
        )
    except InputError as error:
        preview.problem = str(error)
    return preview


def seen(preview: Preview, is_sync: bool) -> str:
    """What a person agrees to by choosing to import."""
    return digest([as_field(preview.options), preview.totals, is_sync and preview.differences])
