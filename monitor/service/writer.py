"""Requests that arrive together are committed together, and each is still all or nothing."""

import asyncio
import queue
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from monitor.campaign.intake import STORED, Fate
from monitor.campaign.local import LocalCampaign
from monitor.campaign.parts import Part
from monitor.campaign.write.batch import Batch
from monitor.campaign.write.receipts import Fates
from monitor.core import limits
from monitor.core.results import Receipt
from monitor.engine.records import Record
from storage.errors import StoreError

Result = Receipt | Exception


class Job(NamedTuple):
    records: Sequence[Record]
    done: "asyncio.Future[Result]"


def commit_together(campaign: LocalCampaign, requests: Sequence[Sequence[Record]]) -> list[Result]:
    try:
        with campaign.batch(together := [record for records in requests for record in records]) as batch:
            fates = batch.add(together)
            for records in requests:
                if isinstance(records, Part):
                    records.note(batch.tx, batch.now)
    except Exception as error:
        if len(requests) == 1 or isinstance(error, StoreError):
            return [error] * len(requests)
        # Halving finds the request at fault without giving up on company for the rest.
        half = len(requests) // 2
        return commit_together(campaign, requests[:half]) + commit_together(campaign, requests[half:])
    return list(_receipts(batch, requests, fates))


def _receipts(batch: Batch, requests: Sequence[Sequence[Record]], fates: Sequence[Fate | None]) -> Iterator[Receipt]:
    """Each request hears of its own records. News of a component goes to the last request that changed it."""
    ends = accumulate(map(len, requests))
    shares = [(records, fates[end - len(records) : end]) for records, end in zip(requests, ends, strict=True)]
    decisions, cautions = defaultdict(list), defaultdict(list)
    if batch.decisions or batch.cautions:
        told: dict[str, int] = {}
        for number, (records, its) in enumerate(shares):
            for record, fate in zip(records, its, strict=True):
                if fate in (None, *STORED) or batch.present_name(record.component) not in told:
                    told[record.component] = told[batch.present_name(record.component)] = number
        for decision in batch.decisions:
            decisions[told.get(decision["component"], len(shares) - 1)].append(decision)
        for caution in batch.cautions:
            cautions[told.get(caution.component, len(shares) - 1)].append(caution)
    for number, share in enumerate(shares):
        (own := Fates()).add(*share)
        yield own.receipt(decisions[number], cautions[number])


class Writer:
    def __init__(self, campaign: LocalCampaign) -> None:
        self._campaign = campaign
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    async def submit(self, records: Sequence[Record]) -> Receipt:
        job = Job(records, asyncio.get_running_loop().create_future())
        self._jobs.put(job)
        result = await job.done
        if isinstance(result, Exception):
            raise result
        return result

    def close(self) -> None:
        self._campaign.store.patient = False  # or stopping the service would wait for an import
        self._jobs.put(None)
        self._thread.join(10)

    def _run(self) -> None:
        while first := self._jobs.get():
            jobs, size = [first], len(first.records)
            while size < limits.REQUEST_EVENTS // 10 and not self._jobs.empty():
                if (job := self._jobs.get()) is None:
                    self._jobs.put(None)
                    break
                jobs.append(job)
                size += len(job.records)
            results = commit_together(self._campaign, [job.records for job in jobs])
            if not first.done.get_loop().is_closed():
                first.done.get_loop().call_soon_threadsafe(_answer, jobs, results)
            del first, jobs  # or an idle service would keep its last request


def _answer(jobs: list[Job], results: list[Result]) -> None:
    for job, result in zip(jobs, results, strict=True):
        if not job.done.done():
            job.done.set_result(result)
