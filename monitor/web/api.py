"""The /v1 routes."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Annotated, Any

import orjson
from fastapi import FastAPI, Header, Query, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.responses import StreamingResponse

from monitor.campaign.local import LocalCampaign
from monitor.core import limits, results
from monitor.core.errors import InputError
from monitor.core.events import Event, Name
from monitor.core.jsonlines import load_json
from monitor.core.messages import parse_message, readable_items
from monitor.engine.records import Change, Confirming, Record, Voiding, parse_record
from monitor.service.writer import Writer
from monitor.web.bodies import LARGE, Bodies, reply, reply_each
from monitor.web.schemas import body, replies
from storage.errors import StoreError

Ordinal = Annotated[int | None, Query(ge=1, le=2**31 - 1)]
After = Annotated[int, Query(ge=0, le=2**62)]
_WRITE_ERRORS = (404, 408, 409, 413)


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

    async def store(text: bytes, parse: Callable[[Any], Record]) -> Response:
        records: Sequence[Record]
        if len(text) <= LARGE:
            records = parse_message(text, parse)
        else:
            records = await run_in_threadpool(parse_message, text, parse)
        try:
            return reply(await writer.submit(records))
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
    async def import_log(request: Request) -> Response:
        """As /v1/events, and also takes the plan, void and confirm lines of an export."""
        async with bodies.read(request) as text:
            return await store(text, parse_record)

    @app.post("/v1/void", responses=replies(results.Voided, *_WRITE_ERRORS), openapi_extra=body(Voiding))
    async def void(request: Request) -> Response:
        """Withdraw events: by id, or those of a mode or a source."""
        async with changes.read(request) as text:
            asked = Voiding.parse(load_json(text))
        return reply(await run_in_threadpool(campaign.void, asked))

    @app.post("/v1/confirm", responses=replies(results.Changed, *_WRITE_ERRORS), openapi_extra=body(Confirming))
    async def confirm(request: Request) -> Response:
        """Say that a person has checked a doubt."""
        async with changes.read(request) as text:
            asked = Confirming.parse(load_json(text))
        return reply(await run_in_threadpool(campaign.confirm, asked))

    async def change(request: Request, action: Callable[[Change], Any]) -> Response:
        async with changes.read(request) as text:
            asked = Change.parse(load_json(text))
        return reply(await run_in_threadpool(action, asked))

    @app.post("/v1/restart", responses=replies(results.Changed, *_WRITE_ERRORS), openapi_extra=body(Change))
    async def restart(request: Request) -> Response:
        """Start a new run from zero."""
        return await change(request, campaign.restart)

    @app.post("/v1/replan", responses=replies(results.Changed, *_WRITE_ERRORS), openapi_extra=body(Change))
    async def replan(request: Request) -> Response:
        """Judge this run under the present plan."""
        return await change(request, campaign.replan)


def add_reading_routes(app: FastAPI, campaign: LocalCampaign, news: News) -> None:
    @app.get("/v1/components", responses=replies(list[results.Status], 404))
    def components(component: Annotated[list[Name], Query(default_factory=list)]) -> Response:
        """Every component's status, by name; or only those named."""
        return reply_each(campaign.each_status(component))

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
        """Lines and messages from followed files and brokers that could not be stored."""
        return reply(campaign.set_aside())

    @app.post("/v1/set-aside/dismiss", responses=replies(results.Dismissed))
    def dismiss_set_aside() -> Response:
        """Say that all of them have been dealt with. They stay listed, and raise no doubt."""
        return reply(campaign.dismiss_set_aside())
