"""Simulated labs: what really happened on the rigs, and the events that people then send."""

import math
import tempfile
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import groupby

from monitor import Event, InputError
from monitor.campaign.config import Config
from monitor.campaign.local import LocalCampaign
from monitor.core.units import instant

REQUIRED, RIGS = 500, 6
BEGAN = 1.79e9


def date(hour):
    return instant(round(BEGAN + 3600 * hour, 3))


@dataclass(frozen=True)
class Lab:
    """Rigs that all run day and night. Each event is a dict, with the hour at which it is `sent`."""

    measure: str  # t, meters, dt or wall
    dated: bool = True
    every: float = 24  # hours between readings
    jitter: float = 0  # each reading is taken up to this many hours early, and dated as if it were not
    staggered: bool = False  # each rig is read at an hour of its own
    rigs: int = RIGS
    required: float = REQUIRED

    def __str__(self):
        return self.measure + ("" if self.dated else ", no dates")

    def keys(self):
        clock = {"clock": "wall", "max_silence": 1.5 * 3600 * self.every} if self.measure == "wall" else {}
        return {"require_mtbf": self.required} | clock

    def events(self, rng, mtbf, length=28):
        """A campaign of `length` times the requirement, which is past the plan's deadline."""
        hours, events = self.every * math.ceil(length * self.required / self.rigs / self.every), []
        for rig in range(self.rigs):
            hour = 0.0
            while (hour := hour + rng.expovariate(1 / mtbf)) < hours:
                events.append(self._event("failure", rig, hour))
        for rig in range(1 if self.measure == "t" else self.rigs):
            before, offset = 0.0, self.every * rig / self.rigs if self.staggered else 0.0
            events += [self._event("start", rig, 0.0)] if self.measure == "wall" else []
            for number in range(1, round(hours / self.every) + 1):
                due = number * self.every - offset
                hour = due - rng.uniform(0, self.jitter)
                events.append(self._event("progress", rig, hour, hour - before) | self._dated(due))
                before = hour
        events.sort(key=lambda event: event["sent"])
        if self.measure == "dt" and not self.dated:  # a failure must then bring the hours since its rig's last event
            last = {}
            for event in events:
                event["dt"], last[event["source"]] = event["sent"] - last.get(event["source"], 0), event["sent"]
        return events

    def _dated(self, hour):
        return {"at": date(hour)} if self.dated else {}

    def _event(self, kind, rig, hour, dt=0.0):
        exposure = {"t": {"t": hour * self.rigs}, "meters": {"t": hour}, "dt": {"dt": dt}, "wall": {}}[self.measure]
        source = {} if self.measure == "t" else {"source": f"rig-{rig + 1}"}
        return {"component": "pump", "kind": kind, "sent": hour, **self._dated(hour), **source, **exposure}


@contextmanager
def stored(lab):
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(LocalCampaign.open(f"{folder}/lab.db", Config(flags=lab.keys()), create=True)) as campaign,
    ):
        yield campaign


def play(campaign, number, events):
    """Send a campaign's events, and yield the status of its pump whenever that has a verdict.

    What is sent at one hour is one batch. An item with a `command` is something that a person does to the campaign.
    """
    name, is_decided = f"{number}.pump", False
    for hour, sent in groupby(sorted(events, key=lambda event: event["sent"]), key=lambda event: event["sent"]):
        campaign.clock, batch = lambda hour=hour: BEGAN + 3600 * hour, []
        for item in sent:
            fields = {key: value for key, value in item.items() if key != "sent"}
            if "command" in item:
                campaign.ingest(batch)
                item["command"](campaign, name)
                batch, is_decided = [], True
                continue
            fields["component"] = f"{number}.{item['component']}"
            try:
                batch.append(Event.parse(fields))
            except InputError as error:
                campaign.note_refusal([fields], error)
        is_decided = bool(campaign.ingest(batch)["decisions"]) or is_decided
        if is_decided:
            yield campaign.statuses([name])[0]


def codes(status):
    return {doubt["code"] for doubt in status["doubts"]}
