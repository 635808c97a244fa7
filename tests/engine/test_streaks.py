"""Taking entries in streaks leaves a run as taking them one by one does, to the last bit."""

import random
from itertools import count

import pytest

from monitor import Event, Plan
from monitor.engine import streaks
from monitor.engine.beginning import Beginning
from monitor.engine.doubts import CHECKS
from monitor.engine.doubts.base import Check
from monitor.engine.exposure.total import Total
from monitor.engine.rules import spelled_out
from monitor.engine.run import Run
from tests.benchmarks.labs import date
from tests.engine import entry_of

SURE = {"alpha": 1e-30, "beta": 1e-30}
PLANS = {
    "none": {},
    "scheme 1": {"good_mtbf": 1.4},
    "scheme 1, long": {"good_mtbf": 1.4, **SURE},
    "scheme 1, bursty": {"good_mtbf": 1.4, "burstiness": 2.5, "estimator": "mmle", "alpha": 0.001},
    "scheme 1, growing": {"good_mtbf": 1.4, "start_mtbf": 0.5, "grow_until": 40, **SURE},
    "scheme 1, a deadline": {"good_mtbf": 1.4, "max_time": 70, **SURE},
    "scheme 2": {"require_mtbf": 0.7, "rule": "adaptive"},
    "scheme 2, long": {"require_mtbf": 0.7, "rule": "adaptive", "burstiness": 1.5, **SURE},
    "scheme 2, growing": {"require_mtbf": 0.7, "start_mtbf": 0.3, "grow_until": 40, **SURE},
    "optimal": {"require_mtbf": 1.2},
    "whole runs": {"require_mtbf": 5, "unit": "runs"},
    "wald": {"good_mtbf": 3, "rule": "wald"},
    "merging": {"good_mtbf": 1.4, "merge_within": 0.05, **SURE},
    "accelerated": {"good_mtbf": 2.8, "acceleration": 2, **SURE},
}
ODDITIES = [
    {"kind": "progress"},
    {"kind": "progress", "count": 1},
    {"kind": "fix"},
    {"count": 2},
    {"at": date(5)},
    {"id": "row:assumed-5"},
    {"id": "junit:0123456789abcdef"},
    {"late": 3.0},
    {"leap": 2e9},
    {"void": 1},
    {"void": 2},
]
BEGINNINGS = [Beginning()] * 4 + [Beginning(2e9, True), Beginning(2e9, True, ended_at=0.95), Beginning(t_from=3.0)]


def log_of(rng):
    """Failures with a trend, ties and a few entries of one or two other kinds."""
    t, gap, trend = 0.0, rng.choice([0.6, 0.9, 1, 1.1, 2]), rng.choice([1, 1, 0.998, 1.002])
    oddities, digits, entries = rng.sample(ODDITIES, rng.choice([0, 1, 1, 2])), rng.choice([0, 1, 9]), []
    for number in range(1, rng.choice([60, 300, 1200])):
        t, gap = t + rng.expovariate(1 / gap), gap * trend
        odd = dict(rng.choice(oddities)) if oddities and rng.random() < 0.02 else {}
        t += odd.pop("leap", 0)
        void, own = odd.pop("void", 0), max(0.0, round(t - odd.pop("late", 0), digits))
        event = Event(component="api", t=own, **odd)
        entry = Total.entry(event, number, event.id, None) if event.id else entry_of(event, number)
        entries.append(entry._replace(void=void))
    return sorted(entries)


@pytest.mark.parametrize("name", PLANS)
def test_the_state_is_the_same_wherever_the_log_is_cut(name, monkeypatch):
    plan, rng, lengths, take = spelled_out(Plan(**PLANS[name])), random.Random(name), [], streaks.take
    monkeypatch.setattr(streaks, "take", lambda *given: lengths.append(take(*given)) or lengths[-1])
    for _ in range(50):
        entries, beginning = log_of(rng), rng.choice(BEGINNINGS)
        slow, quick = Run(plan, beginning), Run(plan, beginning)
        for start in count(0, size := rng.choice([7, 32, 500])):
            if not (some := entries[start : start + size]):
                break
            quick.apply_all(some)
            for entry in some:
                slow.apply(entry)
            assert quick.state.encode() == slow.state.encode()
            assert quick.cut() == slow.cut()
    assert sum(lengths) == 0 if name in ("merging", "accelerated") else sum(lengths) > 500


def test_a_check_that_sees_each_failure_sees_streaks_too():
    watching = [check for check in CHECKS.values() if check.see_failures is not Check.see_failures]
    assert watching and all(check.see_streak is not Check.see_streak for check in watching)
