"""The /v1 routes."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Annotated, Any, TypeVar

import orjson
from fastapi import Depends, FastAPI, Header, Query, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.responses import StreamingResponse

from monitor.campaign.local import LocalCampaign
from monitor.campaign.parts import Part
from monitor.core import limits, results
from monitor.core.errors import InputError
from monitor.core.events import Event, Name, Strict
from monitor.core.jsonlines import load_json
from monitor.core.messages import parse_message, readable_items
from monitor.engine.records import Record, parse_record
from monitor.engine.requests import Amending, Change, Confirming, FailureFilter, Renaming, Restarting, Retiring, Voiding
from monitor.service.writer import Writer
from monitor.web.bodies import LARGE, Bodies, reply, reply_each
from monitor.web.schemas import body, replies
from storage.errors import StoreError

Ordinal = Annotated[int | None, Query(ge=1, le=2**31 - 1)]
After = Annotated[int, Query(ge=0, le=2**62)]
Text = Annotated[str, Query(max_length=limits.NAME_CHARACTERS, pattern=r"^[^\x00]*$")]
ImportName = Annotated[str | None, Query(alias="import", pattern=r"^[0-9A-Za-z-]{8,64}$")]
_WRITE_ERRORS = (404, 408, 409, 413)
_Asked = TypeVar("_Asked", bound=Strict)


def failure_filter(
    source: Text = "",
    mode: Text = "",
    severity: Text = "",
    search: Text = "",
    unscored: bool = False,
    changed: bool = False,
) -> FailureFilter:
    return FailureFilter(source, mode, severity, search, unscored, changed)


class News:
    """Lets streams sleep until there is a decision, or until the service stops."""

    def __init__(self) -> None:
        self.stopping = False
        self._waiting: set[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = set()

    def tell(self) -> None:
        for loop, event in list(self._waiting):
            if not loop.is_closed():
                loop.call_soon_threadsafe(event.set)

    async def stream(self, campaign: LocalCampaign, after: int) -> AsyncIterator[bytes]:
        waiter = (asyncio.get_running_loop(), fresh := asyncio.Event())
        self._waiting.add(waiter)
        try:
            while not self.stopping:
                fresh.clear()
                decisions = await run_in_threadpool(campaign.decisions, after, None, 500)
                for decision in decisions:
                    after = decision["id"]
                    yield b"id: %d\ndata: %s\n\n" % (after, orjson.dumps(decision))
                if not decisions:
                    yield b": waiting\n\n"  # keeps proxies from closing the stream
                    await asyncio.wait([task := asyncio.ensure_future(fresh.wait())], timeout=15)
                    task.cancel()
        except StoreError:
            return  # the client reconnects with Last-Event-ID
        finally:
            self._waiting.discard(waiter)


def add_writing_routes(app: FastAPI, campaign: LocalCampaign, writer: Writer) -> None:
    bodies = Bodies(campaign.config.file.limits.request_mib * limits.MIB)
    changes = Bodies(limits.LINE_BYTES)

    async def store(text: bytes, parse: Callable[[Any], Record], of: str | None = None, more: bool = False) -> Response:
        records: Sequence[Record]
        if len(text) <= LARGE:
            records = parse_message(text, parse)
        else:
            records = await run_in_threadpool(parse_message, text, parse)
        try:
            return reply(await writer.submit(Part(records, of, not more) if of else records))
        except InputError as error:
            raise error.at(f"event {(error.index or 0) + 1}") from None

    @app.post("/v1/events", responses=replies(results.Receipt, *_WRITE_ERRORS), openapi_extra=body(Event))
    async def send_events(request: Request) -> Response:
        """An object, an array or one object per line. All are stored or none; 200 comes after the commit."""
        async with bodies.read(request) as text:
            try:
                return await store(text, Event.parse)
            except InputError as error:
                await run_in_threadpool(campaign.note_refusal, await run_in_threadpool(readable_items, text), error)
                raise

    @app.post("/v1/log", responses=replies(results.Receipt, *_WRITE_ERRORS), openapi_extra=body(Event))
    async def import_log(request: Request, of: ImportName = None, more: bool = False) -> Response:
        """As /v1/events, and also takes the plans, corrections and confirmations of an export.

        The requests of one import share a name, `import`, and all but the last have `more`. Until that last one is
        stored, the components of the others have the doubt `set-aside`.
        """
        if more and not of:
            raise InputError("is missing; `more` needs it", "import")
        async with bodies.read(request) as text:
            return await store(text, parse_record, of, more)

    def correction(route: str, kind: type[_Asked], action: Callable[[_Asked], Any], result: Any, meaning: str) -> None:
        async def answer(request: Request) -> Response:
            async with changes.read(request) as text:
                asked = kind.parse(load_json(text))
            return reply(await run_in_threadpool(action, asked))

        responses = replies(result, *_WRITE_ERRORS)
        app.post(f"/v1/{route}", name=route, description=meaning, responses=responses, openapi_extra=body(kind))(answer)

    correction(
        "void", Voiding, campaign.void, results.Voided, "Withdraw events: by id, or those of a mode or a source."
    )
    correction("amend", Amending, campaign.amend, results.Corrected, "Correct an event's fields.")
    correction("rename", Renaming, campaign.rename, results.Corrected, "Rename or merge a component or a source.")
    correction("retire", Retiring, campaign.retire, results.Retired, "Take components out of the overview.")
    correction("confirm", Confirming, campaign.confirm, results.Changed, "Say that a person has checked a doubt.")
    correction("restart", Restarting, campaign.restart, results.Corrected, "Start a new run from zero.")
    correction("replan", Change, campaign.replan, results.Changed, "Judge this run under the present plan.")


def add_reading_routes(app: FastAPI, campaign: LocalCampaign, news: News) -> None:
    @app.get("/v1/components", responses=replies(list[results.Status], 404))
    def components(
        component: Annotated[list[Name], Query(default_factory=list)],
        everything: Annotated[bool, Query(alias="all")] = False,
    ) -> Response:
        """Every component's status, by name; or only those named. `all` adds the retired."""
        return reply_each(campaign.each_status(component, everything))

    @app.get("/v1/components/{component:path}", responses=replies(results.Status, 404))
    def one_component(
        component: Name, mission: str | None = None, target_mtbf: str | None = None, run: Ordinal = None
    ) -> Response:
        """One status, with its `sources`, a `prediction` and a `forecast`."""
        return reply(campaign.detail(component, mission, target_mtbf, run))

    @app.get("/v1/history", responses=replies(list[results.Step], 404))
    def history(component: Name, run: Ordinal = None, last: Ordinal = None) -> Response:
        """Each event of a run, with N(t), the estimate and the bounds after it."""
        return reply_each(campaign.history(component, run, last))

    @app.get("/v1/failures", responses=replies(list[results.Failure], 404))
    def failures(
        component: Name, wanted: Annotated[FailureFilter, Depends(failure_filter)], run: Ordinal = None
    ) -> Response:
        """A run's failure log: each failure, whether it counts, and its changes."""
        return reply_each(campaign.failures(component, run, wanted))

    @app.get("/v1/modes", responses=replies(results.Modes, 404))
    def modes(
        component: Name,
        fix: Annotated[list[str], Query(default_factory=list)],
        run: Ordinal = None,
        model: str | None = None,
    ) -> Response:
        """A run's failures by mode. Each `fix` is MODE=SHARE, and asks for a `projection`."""
        return reply(campaign.modes(component, run, fix, model))

    @app.get("/v1/decisions", responses=replies(list[results.Decision], 404))
    def decisions(after: After = 0, component: Name | None = None, limit: Ordinal = None) -> Response:
        """Decisions with an id above `after`. Ids become visible in order, so polling misses none."""
        return reply(campaign.decisions(after, component, limit))

    @app.get("/v1/decisions/stream", responses=replies(), response_class=StreamingResponse)
    def stream(after: After = 0, last_event_id: Annotated[int | None, Header(ge=0, le=2**62)] = None) -> Response:
        """Server-sent events: every decision past Last-Event-ID or `after`, then each new one."""
        events = news.stream(campaign, after if last_event_id is None else last_event_id)
        headers = {"cache-control": "no-cache", "x-accel-buffering": "no"}
        return StreamingResponse(events, headers=headers, media_type="text/event-stream")

    @app.get("/v1/log", responses={200: {"content": {"application/x-ndjson": {}}}, **replies(None, 404)})
    def export_log(component: Annotated[list[Name], Query(default_factory=list)]) -> Response:
        """The log as JSON Lines, as `sprtmon export` writes it."""
        return reply_each(campaign.log(component), lines=True)

    @app.get("/v1/verify", responses=replies(results.Verification))
    def verify() -> Response:
        """Recompute every run from the log and compare."""
        return reply(campaign.verify())

    @app.get("/v1/plan", responses=replies(results.NextRun))
    def plan(component: Name) -> Response:
        """The run and the plan under which this component's next event would be judged."""
        return reply(campaign.next_run(component))

    @app.get("/v1/alerts", responses=replies(list[results.QueuedAlert]))
    def alerts(everything: Annotated[bool, Query(alias="all")] = False) -> Response:
        """Undelivered alerts."""
        return reply(campaign.alerts(everything))

    @app.post("/v1/alerts/retry", responses=replies(results.Retried, 404))
    def retry_alerts(to: Name | None = None) -> Response:
        """Queue every undelivered alert again."""
        return reply(campaign.retry_alerts(to))

    @app.get("/v1/set-aside", responses=replies(list[results.SetAside]))
    def set_aside() -> Response:
        """Input that could not be stored, and may hold failures."""
        return reply(campaign.set_aside())

    @app.post("/v1/set-aside/dismiss", responses=replies(results.Dismissed))
    def dismiss_set_aside() -> Response:
        """Say that all of them have been dealt with. They stay listed, and raise no doubt."""
        return reply(campaign.dismiss_set_aside())
