"""A campaign behind `--url`."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote

import httpx
import orjson

from monitor.campaign.protocol import Campaign
from monitor.campaign.remote.parcels import Parcels, TooLargeError, name_of
from monitor.core.errors import InputError, MonitorError, NotFoundError
from monitor.core.http import client_for
from monitor.core.limits import REFUSED_NAMES
from monitor.core.results import (
    Changed,
    Comparison,
    Corrected,
    Decision,
    Dismissed,
    Failure,
    Json,
    Modes,
    NextRun,
    QueuedAlert,
    Receipt,
    Retired,
    Retried,
    SetAside,
    Status,
    Step,
    Verification,
    Voided,
)
from monitor.engine.records import Placed, Record
from monitor.engine.requests import (
    Amending,
    Change,
    Confirming,
    FailureFilter,
    Renaming,
    Restarting,
    Retiring,
    Terms,
    Voiding,
)

_UNSENT = "an import stopped part way, and the rest may hold failures"


class RemoteCampaign(Campaign):
    def __init__(self, address: str) -> None:
        token = os.environ.get("SPRTMON_TOKEN", "").strip() or os.environ.get("SPRTMON_VIEW_TOKEN", "").strip()
        headers = {b"authorization": f"Bearer {token}".encode()} if token else {}
        try:
            url = httpx.URL(address if "://" in address else f"http://{address}")
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host:
            raise InputError("should be an address such as http://127.0.0.1:8000", "--url")
        self._label = str(url.copy_with(username=None, password=None))
        self._client = client_for(url, base_url=url, headers=headers, timeout=httpx.Timeout(600, connect=10))

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _request(self, route: str, body: bytes | None = None, **query: Any) -> Iterator[httpx.Response]:
        params = {name: value for name, value in query.items() if value is not None}
        try:
            with self._client.stream("GET" if body is None else "POST", route, content=body, params=params) as reply:
                if reply.status_code != 200:
                    raise self._refusal(reply)
                yield reply
        except httpx.LocalProtocolError:
            raise InputError("holds characters that a header cannot", "SPRTMON_TOKEN") from None
        except httpx.HTTPError as error:
            cause = str(error) or type(error).__name__
            raise MonitorError(f"no answer from {self._label} ({cause}); is `sprtmon serve` running there?") from None

    def _refusal(self, reply: httpx.Response) -> MonitorError:
        try:
            problem = orjson.loads(reply.read())
            said, event = problem["error"], problem.get("event")
        except (ValueError, KeyError, TypeError):
            if reply.status_code == 413:
                return TooLargeError(f"a proxy before {self._label} refuses a request of this size; raise its limit")
            return MonitorError(f"{self._label} answered HTTP {reply.status_code}, and not as sprtmon does")
        if reply.status_code not in (404, 409, 413, 422):
            return MonitorError(f"{self._label}: {said}")
        # The service's other limits, such as on components, hold however the import is cut.
        if reply.status_code == 413 and ("request is larger" in str(said) or "the limit of" not in str(said)):
            return TooLargeError(str(said))
        kind = NotFoundError if reply.status_code == 404 else InputError
        return kind(said.removeprefix(f"event {event}: "), index=event and event - 1)

    def _call(self, route: str, body: Any = None, **query: Any) -> Any:
        with self._request(route, None if body is None else orjson.dumps(body), **query) as reply:
            try:
                return orjson.loads(reply.read())
            except ValueError:
                raise MonitorError(f"{self._label} did not answer as sprtmon does") from None

    def ingest(self, records: Sequence[Record]) -> Receipt:
        return cast(Receipt, self._call("/v1/log", [record.model_dump(exclude_none=True) for record in records]))

    def _send_part(self, of: str, records: Sequence[Record], more: bool) -> Receipt:
        # Release 1.1 takes no notice of the query.
        body, query = [record.model_dump(exclude_none=True) for record in records], {"import": of, "more": more or None}
        return cast(Receipt, self._call("/v1/log", body, **query))

    def ingest_all(self, placed: Iterable[Placed], names: Iterable[str]) -> Receipt:
        placed = list(placed) if isinstance(placed, Iterator) else placed
        return self.ingest_in_parts(placed, name_of(placed))

    def ingest_in_parts(self, placed: Iterable[Placed], of: str) -> Receipt:
        """Send the import `of` in as few requests as the limits allow. Each request is all or nothing."""
        parcels = Parcels(placed, partial(self._send_part, of))
        try:
            return parcels.send_all()
        except (MonitorError, KeyboardInterrupt) as error:
            if not parcels.begun:
                raise
            told = self._note_unsent(parcels.unsent(), of)
            partly = (
                f" ({parcels.total['stored']:,} events were stored by earlier requests); the import is incomplete, "
                "so trust no verdict until the rest is in"
            ) + (", then see `sprtmon set-aside`" if told else "; run it again once the service can be reached")
            if isinstance(error, InputError):
                error.cause += partly
                raise
            raise MonitorError(f"{str(error) or 'interrupted'}{partly}") from None

    def _note_unsent(self, records: Iterable[Record], of: str) -> bool:
        """The service sets aside what it refuses, which puts these components' verdicts in doubt for everyone.

        That covers those of which nothing was sent, and a service of release 1.1, which knows nothing of parts.
        """
        try:
            names = sorted({record.component for record in records})
            for start in range(0, len(names), REFUSED_NAMES):
                page = names[start : start + REFUSED_NAMES]
                notes = [{"component": name, "unsent": _UNSENT, "id": of} for name in page]
                with suppress(InputError):
                    self._call("/v1/events", notes)
        except MonitorError:
            return False
        return True

    def note_refusal(self, items: Sequence[Any], error: InputError) -> None:
        # The service notes what it refuses on this route.
        with suppress(InputError):
            self._call("/v1/events", list(items))

    def void(self, asked: Voiding) -> Voided:
        return cast(Voided, self._call("/v1/void", asked.model_dump(exclude_defaults=True)))

    def amend(self, asked: Amending) -> Corrected:
        return cast(Corrected, self._call("/v1/amend", asked.model_dump(exclude_unset=True)))

    def rename(self, asked: Renaming) -> Corrected:
        return cast(Corrected, self._call("/v1/rename", asked.model_dump(exclude_defaults=True)))

    def retire(self, asked: Retiring) -> Retired:
        return cast(Retired, self._call("/v1/retire", asked.model_dump(exclude_defaults=True)))

    def confirm(self, asked: Confirming) -> Changed:
        return cast(Changed, self._call("/v1/confirm", asked.model_dump(exclude_none=True)))

    def restart(self, asked: Restarting) -> Corrected:
        return cast(Corrected, self._call("/v1/restart", asked.model_dump(exclude_defaults=True)))

    def replan(self, change: Change) -> Changed:
        return cast(Changed, self._call("/v1/replan", change.model_dump(exclude_defaults=True)))

    def statuses(self, names: Sequence[str] = (), with_retired: bool = False) -> list[Status]:
        return list(self._call("/v1/components", component=list(names), all=with_retired or None))

    def detail(
        self, name: str, mission: str | None = None, target: str | None = None, run: int | None = None
    ) -> Status:
        # Dots too, or the names . and .. would be read as steps in the path.
        route = f"/v1/components/{quote(name, safe='', errors='replace').replace('.', '%2E')}"
        return cast(Status, self._call(route, mission=mission, target_mtbf=target, run=run))

    def history(self, name: str, run: int | None = None, last: int | None = None) -> Iterator[Step]:
        yield from self._call("/v1/history", component=name, run=run, last=last)

    def failures(self, name: str, run: int | None, wanted: FailureFilter) -> Iterator[Failure]:
        given = {key: value for key, value in wanted._asdict().items() if value}
        yield from self._call("/v1/failures", component=name, run=run, **given)

    def modes(self, name: str, run: int | None = None, fixes: Sequence[str] = (), model: str | None = None) -> Modes:
        return cast(Modes, self._call("/v1/modes", component=name, run=run, fix=list(fixes), model=model))

    def compare(self, old: str, new: str, terms: Terms) -> Comparison:
        return cast(Comparison, self._call("/v1/compare", old=old, new=new, **terms.model_dump()))

    def decisions(self, after: int = 0, component: str | None = None) -> list[Decision]:
        return list(self._call("/v1/decisions", after=after, component=component))

    def log(self, names: Sequence[str] = ()) -> Iterator[Json]:
        with self._request("/v1/log", component=list(names)) as reply:
            rest = b""
            for chunk in reply.iter_bytes():  # not iter_lines, which also splits at Unicode line breaks
                *lines, rest = (rest + chunk).split(b"\n")
                yield from map(orjson.loads, lines)

    def verify(self) -> Verification:
        return cast(Verification, self._call("/v1/verify"))

    def report(self, names: Sequence[str], run: int | None = None) -> str:
        with self._request("/v1/report", component=list(names), run=run) as reply:
            return reply.read().decode()

    def copy_to(self, path: Path) -> None:
        with self._request("/v1/backup") as reply, path.open("wb") as file:
            file.writelines(reply.iter_bytes())

    def next_run(self, name: str) -> NextRun:
        return cast(NextRun, self._call("/v1/plan", component=name))

    def alerts(self, everything: bool = False) -> list[QueuedAlert]:
        return list(self._call("/v1/alerts", all=everything))

    def retry_alerts(self, to: str | None = None) -> Retried:
        return cast(Retried, self._call("/v1/alerts/retry", {}, to=to))

    def set_aside(self) -> list[SetAside]:
        return list(self._call("/v1/set-aside"))

    def dismiss_set_aside(self) -> Dismissed:
        return cast(Dismissed, self._call("/v1/set-aside/dismiss", {}))
