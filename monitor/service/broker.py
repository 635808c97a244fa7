"""NATS JetStream as a source: a durable pull consumer for each partition, acknowledged after the commit."""

import asyncio
from contextlib import suppress
from typing import Any

from nats.aio.msg import Msg
from nats.errors import Error as NatsError
from nats.js import JetStreamContext
from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy
from nats.js.errors import BadRequestError, NotFoundError

from monitor.alerts.publisher import connection
from monitor.campaign.config import Broker
from monitor.campaign.local import LocalCampaign
from monitor.campaign.write.pulled import Message, ingest_messages
from monitor.core.errors import InputError, MonitorError
from monitor.core.events import Event
from monitor.core.loops import log
from monitor.core.messages import parse_message

BATCH, ACK_WAIT = 256, 3.0
_PASSING = (NatsError, OSError, TimeoutError)


def _settings(config: ConsumerConfig) -> dict[str, Any]:
    names = ("deliver_policy", "ack_policy", "ack_wait", "max_deliver", "max_ack_pending", "deliver_subject")
    found = {name: getattr(value := getattr(config, name), "value", value) for name in names}
    subjects = config.filter_subjects or filter(None, [config.filter_subject])
    return found | {"subjects": sorted(subjects), "headers_only": bool(config.headers_only)}


class Partition:
    """One worker at a time consumes it, and another takes over if that one dies."""

    def __init__(self, campaign: LocalCampaign, broker: Broker, number: int) -> None:
        self._campaign, self._broker, subjects = campaign, broker, broker.partitions[number]
        self.name = broker.durable + (f"-{number}" if len(broker.partitions) > 1 else "")
        self._claim = campaign.claim(f"nats {broker.stream} {self.name}")
        self._stopping = False
        self.working: bool | None = None
        self._wanted = ConsumerConfig(
            durable_name=self.name,
            deliver_policy=DeliverPolicy.ALL,
            ack_policy=AckPolicy.EXPLICIT,
            ack_wait=ACK_WAIT,
            max_deliver=-1,
            max_ack_pending=BATCH,
            filter_subject=subjects[0] if len(subjects) == 1 else None,
            filter_subjects=subjects if len(subjects) > 1 else None,
        )

    def check(self) -> None:
        """At start, a wrong consumer is refused. A broker that is down is waited for."""

        async def prepare() -> None:
            async with connection(self._broker.url, self._broker.credentials) as client:
                await self._prepare(client.jetstream())

        with suppress(*_PASSING):
            asyncio.run(prepare())

    async def _prepare(self, js: JetStreamContext) -> None:
        stream, created = self._broker.stream, False
        try:
            await js.stream_info(stream)
        except NotFoundError:
            raise InputError(
                f"there is no stream {stream!r}; create it, as with `nats stream add`", "nats.stream"
            ) from None
        try:
            info = await js.consumer_info(stream, self.name)
        except NotFoundError:
            try:
                info, created = await js.add_consumer(stream, self._wanted), True
            except BadRequestError as error:
                raise InputError(f"the server refuses consumer {self.name!r}: {error.description}", "nats") from None
        # The server keeps an existing consumer's settings, and drops those that it does not know, without a word.
        wanted, found = _settings(self._wanted), _settings(info.config)
        if created and found["subjects"] != wanted["subjects"]:
            await js.delete_consumer(stream, self.name)
            raise InputError("this server ignores several subjects in one partition; that needs 2.10", "nats.subjects")
        if wrong := [f"{key} {found[key]}, not {wanted[key]}" for key in wanted if found[key] != wanted[key]]:
            advice = "delete it or choose another name; what is already stored is not counted again"
            raise InputError(f"consumer {self.name!r} exists with {'; '.join(wrong)}; {advice}", "nats.durable")

    def step(self) -> None:
        """Consume until the connection or the claim is lost."""
        try:
            if self._claim.take():
                asyncio.run(self._consume())
            self.working = None
        except Exception as error:
            self.working = False
            if not isinstance(error, _PASSING):
                raise
            self._claim.release()  # another worker may still reach the broker
            raise ConnectionError(f"cannot reach the broker ({type(error).__name__})") from None

    def stop(self) -> None:
        self._stopping = True

    async def _consume(self) -> None:
        async with connection(self._broker.url, self._broker.credentials) as client:
            await self._prepare(js := client.jetstream())
            consumer = await js.pull_subscribe_bind(self.name, self._broker.stream)
            log.info("consuming %s from stream %s", self.name, self._broker.stream)
            held: dict[int, Msg] = {}
            while not self._stopping and await asyncio.to_thread(self._claim.take):
                with suppress(TimeoutError):
                    held |= {m.metadata.sequence.stream: m for m in await consumer.fetch(BATCH, timeout=0.5)}
                # Asked even when idle: a pull from a consumer that is gone is never answered, just like an empty one.
                try:
                    info = await consumer.consumer_info()
                except NotFoundError:
                    raise MonitorError("the consumer or its stream was deleted") from None
                if _settings(info.config) != _settings(self._wanted):
                    raise MonitorError("the consumer's settings were changed")
                floor = info.ack_floor.stream_seq if info.ack_floor else 0
                held = {number: message for number, message in held.items() if number > floor}
                # A dead worker's messages come back late, after newer ones. Storing those first could let a
                # progress report overtake a failure, so wait until every unacknowledged message is in hand.
                if held and len(held) >= (info.num_ack_pending or 0):
                    await self._store([held[number] for number in sorted(held)])
                    held, self.working = {}, True
                else:
                    self.working = not (info.num_pending or info.num_ack_pending)

    async def _store(self, batch: list[Msg]) -> None:
        await asyncio.to_thread(ingest_messages, self._campaign, [_message(each) for each in batch])
        for message in batch[:-1]:
            await message.ack()
        await batch[-1].ack_sync()


def _message(message: Msg) -> Message:
    facts = message.metadata
    # The time tells this stream from an earlier one of the same name, whose numbers began at 1 too.
    source = f"nats:{facts.stream[:100]}:{facts.sequence.stream}:{facts.timestamp.timestamp():.0f}"
    try:
        events = parse_message(message.data, Event.parse)
    except InputError as error:
        return Message(source, message.data, error)
    named = [e if e.id else e.model_copy(update={"id": source + f":{i}" * bool(i)}) for i, e in enumerate(events)]
    return Message(source, message.data, named)
