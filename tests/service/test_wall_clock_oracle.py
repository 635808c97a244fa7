"""The wall clock against a naive oracle, through late and back-dated events, voids, restarts and downtime."""

import math
from itertools import count, pairwise
from typing import NamedTuple

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test
from pytest import approx

from monitor import Event, Plan, replay
from monitor.campaign.write.timer import Timer
from monitor.core.units import instant, unix_time
from monitor.engine.requests import Restarting, Voiding
from tests.support import STRESS

SILENCE = 60
PLAN = {"rule": "wald", "unit": "s", "good_mtbf": 40, "clock": "wall", "max_silence": SILENCE}
names = (f"c{i}" for i in count())


class Sent(NamedTuple):
    at: float
    order: int
    kind: str
    arrived: float


class Stretch(NamedTuple):
    start: float
    end: float
    seconds: float
    vouched: bool
    failed: bool  # at its end


def stretches(sent, restarted):
    """The manual's rule, worked out from scratch."""
    events = sorted(sent)
    for i, (first, second) in enumerate(pairwise([*events[:1], *events])):
        switches = [event.kind for event in events[:i] if event.kind in ("start", "stop")]
        past_log = all(event.arrived - event.at > SILENCE + 5 for event in events[: i + 1])
        short = second.at - first.at <= SILENCE
        counts = switches[-1:] != ["stop"] and (short or past_log)
        seconds = max(0, second.at - max(first.at, restarted)) if counts else 0
        yield Stretch(first.at, second.at, seconds, short, second.kind == "failure")


def earns_an_accept(found):
    """By Wald's boundary for MTBFs of 40 and 20, on the vouched time."""
    t = failures = 0
    for stretch in found:
        t += stretch.seconds * stretch.vouched
        if t >= 40 * (math.log(9) + failures * math.log(2)) - 1e-6:
            return True
        failures += stretch.failed
    return False


def as_arrived(campaign, name):
    """Its export, with the last run's events in their order of arrival. That is what says how late a failure was."""
    with campaign.view() as view:
        arrival = {entry.id: entry.seq for entry in view.component(name).entries()}
    export = list(campaign.log([name]))
    places = [i for i, line in enumerate(export) if line["kind"] != "void" and line.get("id") in arrival]
    for i, line in zip(places, sorted((export[i] for i in places), key=lambda line: arrival[line["id"]]), strict=True):
        export[i] = line
    return export


@pytest.mark.parametrize("served", [False, True], ids=["commands alone", "with a service"])
def test_exposure_follows_the_one_rule(open_campaign, clock, served):
    campaign = open_campaign(**PLAN)

    class Machine(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.name, self.order, self.sent, self.restarted, self.exists = next(names), count(), {}, -math.inf, False
            self.timer = Timer(campaign) if served else None
            self.wait(0)

        @rule(
            batch=st.lists(
                st.tuples(
                    st.sampled_from(["progress"] * 4 + ["failure", "start", "stop"]),
                    st.one_of(st.just(0), st.integers(0, 300), st.sampled_from([3000, 86_400, 1_700_000_000])),
                ),
                min_size=1,
                max_size=3,
            )
        )
        def send(self, batch):
            new = [Sent(clock.now - ago, next(self.order), kind, clock.now) for kind, ago in batch]
            campaign.ingest([Event(component=self.name, kind=e.kind, at=instant(e.at), id=str(e.order)) for e in new])
            self.sent, self.exists = self.sent | {event.order: event for event in new}, True

        @rule(seconds=st.sampled_from([4, 20, 56, 60, 64, 200]), then_heartbeat=st.booleans())
        def wait(self, seconds, then_heartbeat=False):
            for step in [0, *[4] * (seconds // 4)]:
                clock.now += step
                if self.timer:
                    self.timer.tick()
            if then_heartbeat:
                self.send([("progress", 0)])

        @precondition(lambda self: self.timer)
        @rule(seconds=st.sampled_from([1, 30, 5000]))
        def crash(self, seconds):
            self.timer._presence.release()
            clock.now += seconds
            self.timer = Timer(campaign)
            self.timer.tick()

        @precondition(lambda self: self.sent)
        @rule(which=st.integers(0, 99))
        def void(self, which):
            gone = self.sent.pop(sorted(self.sent)[which % len(self.sent)])
            campaign.void(Voiding(component=self.name, id=str(gone.order)))

        @precondition(lambda self: len(self.sent) > 5)
        @rule()
        def restart(self):
            campaign.restart(Restarting(component=self.name, reason="a new build"))
            self.sent, self.restarted = {}, clock.now

        @invariant()
        def agrees(self):
            if not self.exists:
                return
            (status,), found = campaign.statuses([self.name]), list(stretches(self.sent.values(), self.restarted))
            earned, doubts = sum(stretch.seconds for stretch in found), [doubt["code"] for doubt in status["doubts"]]
            assert status["failures"] == sum(stretch.failed for stretch in found)
            clean_accept = status["verdict"] == "accept" and "unconfirmed" not in doubts
            assert not clean_accept or earns_an_accept(found)
            if not served:
                assert status["t"] == approx(earned)
                assert clean_accept or not all(stretch.vouched for stretch in found) or status["verdict"] != "accept"
                return
            # A service may leave out more, around a silence or downtime, and may count on past the last event.
            own = [step for step in campaign.history(self.name) if step["id"].startswith("sprtmon:")]
            stops = [unix_time(step["at"]) for step in own if step["kind"] == "stop"]
            ends = [unix_time(step["at"]) for step in own if step["kind"] == "start"]
            cuts = [(stop, min([end for end in ends if end > stop], default=stop)) for stop in stops]
            surely = sum(s.seconds for s in found if not any(s.start <= end and stop <= s.end for stop, end in cuts))
            since = any(not found or unix_time(step["at"]) > found[-1].end for step in own)
            assert surely - 1e-6 <= status["t"] <= earned + SILENCE * since + 1e-6

        def teardown(self):
            if self.exists:
                (live,), (replayed,) = campaign.statuses([self.name]), replay(as_arrived(campaign, self.name), Plan())
                keys = ("verdict", "t", "doubts")
                assert [live[key] for key in keys] == [replayed[key] for key in keys]
                campaign.ingest([Event(component=self.name, kind="stop")])
            if self.timer:
                self.timer.close()

    examples = 1000 if STRESS else 25 if served else 60
    run_state_machine_as_test(
        Machine, settings=settings(max_examples=examples, stateful_step_count=20, phases=[Phase.generate])
    )
    assert campaign.verify()["problems"] == []
