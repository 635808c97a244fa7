"""However a campaign is corrected, a database, a replay of its records and a copy from its export all agree."""

from contextlib import suppress
from itertools import count

from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from monitor import InputError, Plan, replay
from monitor.core.units import instant
from monitor.engine.records import parse_record
from monitor.engine.requests import FailureFilter
from tests.conftest import Clock

prefixes = (f"c{i}-" for i in count())
START = Clock.now - 1e7


class Lab:
    """Two components under one plan and measure, and any record that people might send about them."""

    def __init__(self, rng):
        self.rng, self.prefix, self.hours, self.ids = rng, next(prefixes), 0.0, []
        self.measure, self.dated = rng.choice(["t", "dt", "meters", "wall", "clocks"]), rng.choice([1, 1, 0.7])
        self.plan = {"rule": "wald", "good_mtbf": rng.choice([4, 12]), "ignore_severity": ["cosmetic"]}
        self.plan |= {"merge_within": 0.2} if rng.random() < 0.3 else {}
        self.plan |= {"clock": "wall", "max_silence": "inf"} if self.measure in ("wall", "clocks") else {}

    def name(self, among="abc"):
        return self.prefix + self.rng.choice(among)

    def first_plans(self):
        return [
            {"component": self.prefix + n, "kind": "plan", "run": 1, "revision": 1, "plan": self.plan} for n in "ab"
        ]

    def times(self):
        rng, fields = self.rng, {}
        hours = self.hours * rng.choice([1, 1, 1, rng.random()])
        if self.measure in ("wall", "clocks") or rng.random() < self.dated:
            fields["at"] = instant(round(START + 3600 * hours))
        if self.measure in ("meters", "clocks") or (self.measure == "dt" and rng.random() < 0.5):
            fields["source"] = rng.choice("xyz")
        return fields | {"t": {"t": hours}, "meters": {"t": hours / 2}, "dt": {"dt": rng.random()}}.get(
            self.measure, {}
        )

    def record(self, run_of):
        rng, chance = self.rng, self.rng.random()
        if chance < 0.7 or not self.ids:
            self.hours += rng.expovariate(1)
            event = {"component": self.name("aaab"), "kind": rng.choice(["failure", "progress", "progress"])}
            if rng.random() < 0.05:
                return event | {"kind": "fix", "at": instant(round(START + 3600 * self.hours))}
            self.ids.append(event := event | self.times() | {"id": f"i{len(self.ids)}"})
            return event if rng.random() < 0.8 else event | {"id": None}
        earlier, reason = rng.choice(self.ids), {"reason": rng.choice([None, "checked"])}
        about = {"component": earlier["component"], "id": earlier["id"]} | reason
        if chance < 0.82:
            new = rng.choice([self.times(), {"severity": "cosmetic"}, {"mode": "m"}, {"count": 2}])
            return about | {"kind": "amend", "new": new}
        if chance < 0.85:
            return about | {"kind": "void", "keep_time": rng.random() < 0.5}
        if chance < 0.88:
            return earlier
        name = {"component": self.name()} | reason
        if chance < 0.91:
            return name | {"kind": "rename", "source": rng.choice("xyz"), "to": rng.choice("xyw")}
        if chance < 0.94:
            return name | {"kind": "rename", "to": self.name("abcd")}
        if chance < 0.96:
            return name | {"kind": "retire"}
        present, number = run_of(name["component"])
        began = instant(round(START + 3600 * self.hours * rng.uniform(0.5, 1)))
        return reason | {
            "component": present,
            "kind": "plan",
            "run": number + 1,
            "revision": 1,
            "plan": self.plan,
            "began": began,
        }


def facts(status):
    keys = ("component", "run", "verdict", "failures", "counts", "retired")
    return [*(status[key] for key in keys), approx(status["t"], abs=1e-9)]


def test_replay_equals_live_with_corrections(open_campaign, tmp_path):
    campaign, copy, kinds = open_campaign(), open_campaign(location=str(tmp_path / "copy.db")), set()

    def run_of(name):
        with campaign.view() as view:
            stored = view.component_if_any(name)
            return (stored.name, stored.number) if stored else (name, 0)

    @settings(max_examples=settings().max_examples * 2 // 3)
    @given(rng=st.randoms(use_true_random=True))
    def check(rng):
        lab = Lab(rng)
        taken = lab.first_plans()
        campaign.ingest([parse_record(record) for record in taken])
        for _ in range(rng.randint(5, 45)):
            batch = [lab.record(run_of) for _ in range(rng.choice([1, 1, 3]))]
            if any(record["kind"] == "plan" for record in batch[1:]):  # its run's number may be out of date
                continue
            with suppress(InputError):
                campaign.ingest([parse_record(record) for record in batch])
                taken += batch
        live = [each for each in campaign.statuses((), True) if each["component"].startswith(lab.prefix)]
        export = [line for line in campaign.log() if line["component"].startswith(lab.prefix)]
        kinds.update(key for line in export for key in (line["kind"], *line))
        copy.ingest([parse_record(line) for line in export])
        copied = [each for each in copy.statuses((), True) if each["component"].startswith(lab.prefix)]
        for others in (replay(taken, Plan()), replay(export, Plan()), copied):
            assert list(map(facts, others)) == list(map(facts, live))
        for status in (each for each in live if not each["retired"]):
            counted = sum(line["counted"] for line in campaign.failures(status["component"], None, FailureFilter()))
            assert counted == status["failures"]

    check()
    assert kinds >= {"amend", "retire", "former", "merged", "source", "began", "t_from", "back"}
    assert campaign.verify()["problems"] == copy.verify()["problems"] == []
