"""What holds for any two logs: a further failure never helps the new build, and a look equals a first look."""

import random

import pytest
from pytest import approx

from monitor.analysis.versus import trail, waypoints
from monitor.campaign import gating
from monitor.core.events import Event
from monitor.core.units import instant
from monitor.engine.requests import Amending, Restarting, Terms, Voiding
from tests.benchmarks.compare import compared

START = 1.7e9
KINDS = ("dt", "total", "meters")


def log_of(rng, name, kind, rate, is_dated, windows):
    """Pods that come and go, each with its own beat. Each event comes with the time at which it is sent."""
    for pod in range(1 if kind == "total" else rng.randint(1, 3)):
        source = None if kind == "total" or (kind == "dt" and not pod and rng.random() < 0.5) else f"pod-{pod}"
        beat, reading, counts = rng.choice((20, 60, 60, 150)), 0.0, rng.random() < 0.5
        at = START + rng.choice((0, rng.uniform(0, 300)))
        for _ in range(rng.randint(1, windows)):
            step = rng.uniform(0.5, 2) * beat / 60
            failures = sum(rng.random() < rate * step / 8 for _ in range(8))
            at += beat * (9 if rng.random() < 0.02 else 1)
            for share in sorted(rng.random() for _ in range(0 if counts else failures)):
                sent, where = at - beat * (1 - share), {"dt": 0.0} if kind == "dt" else {"t": reading + step * share}
                date = instant(sent) if is_dated and rng.random() < 0.7 else None
                yield sent, Event(component=name, source=source, at=date, **where)
            reading += step
            fields = {"dt": step} if kind == "dt" else {"t": reading}
            date = instant(at) if is_dated and rng.random() < 0.97 else None
            yield at, Event(component=name, kind="progress", source=source, at=date, count=failures * counts, **fields)


def two_logs(rng, kind, windows=25, lateness=0.0):
    is_dated, rate = rng.random() < 0.7, rng.choice((0.0, 0.5, 1, 2))
    sent = [
        *log_of(rng, "old", kind, rate, is_dated, windows),
        *log_of(rng, "new", kind, rng.choice((0.0, 0.3, 1, 3)) * max(rate, 0.3), is_dated, windows),
    ]
    return [event for _, event in sorted(sent, key=lambda each: each[0] + rng.expovariate(1) * lateness)]


def rank(result):
    return ["reject", "continue", "accept"].index(result["verdict"]) + (
        result["verdict"] == "accept" and not result["doubts"]
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_further_failure_of_the_new_build_never_moves_the_answer_towards_an_accept(kind):
    seen = set()
    for seed in range(150, 230):
        rng = random.Random(seed)
        events, terms = two_logs(rng, kind), {"good_enough": rng.choice((None, "1", "3"))}
        before = compared(events, **terms)
        for _ in range(4):
            like = rng.choice([each for each in events if each.component == "new"])
            if kind == "dt":
                at = rng.choice((None, None, instant(START + rng.uniform(-500, 3000))))
                failure = Event(component="new", dt=0.0, at=at, source=rng.choice((None, like.source, "watcher")))
            else:
                failure = Event(component="new", t=like.t * rng.choice((1, rng.random())), source=like.source)
            events.insert(rng.randint(events.index(like) + 1, len(events)), failure)
            after = compared(events, **terms)
            for result in (before, after):  # whether failures come in bursts, or ever faster, is a matter of their own
                result["doubts"] = [each for each in result["doubts"] if each["code"] not in ("bursts", "worsening")]
            assert rank(after) <= rank(before), seed
            seen.add((rank(before), rank(after)))
            before = after
    assert {(0, 0), (1, 0), (1, 1), (3, 1), (3, 3)} <= seen


def figures(result):
    flat = {f"{side} {key}": value for side in ("old", "new") for key, value in result.pop(side).items()}
    del flat["old component"], flat["new component"]
    return flat | dict(enumerate([result.pop("ratio"), *result.pop("interval")]))


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
@pytest.mark.parametrize("kind", KINDS)
def test_each_look_equals_a_first_look(open_campaign, clock, kind, monkeypatch, tmp_path):
    monkeypatch.setattr(waypoints, "STEP", 4)
    for seed in range(4, 9):
        rng, place = random.Random(seed), str(tmp_path / f"{seed}.db")
        events, terms = two_logs(rng, kind, 50, rng.choice((0, 30, 400))), Terms(good_enough=rng.choice((None, "1")))
        events = [each.model_copy(update={"id": f"e{i}"}) for i, each in enumerate(events)]
        polled, fresh = (open_campaign(location=place, require_mtbf=1) for _ in range(2))
        done = max(next(i for i, each in enumerate(events) if each.component == name) for name in ("old", "new")) + 1
        polled.ingest(events[:done])
        while done < len(events):
            polled.ingest(events[done : (done := done + rng.randint(1, 12))])
            if rng.random() < 0.05 and (some := [each for each in events[:done] if each.kind == "failure"]):
                which = rng.choice(some)
                polled.amend(Amending(component=which.component, id=which.id, count=done + 1))
            clock.now, checksum = START + 300, "ab"[done > len(events) / 8]
            for asking in (("new", "old", terms, "accept", checksum), ("new", None, Terms(), "accept", checksum)):
                vars(fresh).pop("following", None)
                assert gating.answer(polled, gating.Asking(*asking)) == gating.answer(fresh, gating.Asking(*asking))
            vars(fresh).pop("following", None)
            again, first = (each.compare("old", "new", terms) for each in (polled, fresh))
            for one, other in zip(figures(again).items(), figures(first).items(), strict=True):
                assert one == other or one[1] == approx(other[1], rel=2e-3, abs=2e-3), seed
            assert again == first, seed


@pytest.fixture
def taken(monkeypatch):
    """The entries that comparisons have read."""
    taken, take = [], trail.Trail._take
    monkeypatch.setattr(trail.Trail, "_take", lambda *args: (taken.append(args[1]), take(*args)))
    return taken


@pytest.mark.parametrize("kind", [*KINDS, "undated", "wall"])
def test_a_look_reads_only_the_end_of_each_log(open_campaign, taken, kind):
    def events(first, last):
        for i in range(first, last):
            name, pod, fails = ("old", "new")[i % 2], f"pod-{i % 3}", i % 7 == 0
            fields = {"dt": {"dt": 1.0}, "undated": {"dt": 1.0}, "wall": {}}.get(kind, {"t": float(i)})
            fields |= {"source": None if kind == "total" else pod, "kind": "failure" if fails else "progress"}
            yield Event(component=name, at=None if kind == "undated" else instant(START + 60 * i), **fields)

    campaign = open_campaign(**({"clock": "wall"} if kind == "wall" else {}), require_mtbf=0.01)
    campaign.ingest(list(events(0, 2000)))
    campaign.compare("old", "new", Terms())
    assert len(taken) == 2000
    for first in range(2000, 2200, 10):
        taken.clear()
        campaign.ingest(list(events(first, first + 10)))
        campaign.compare("old", "new", Terms())
        assert 10 <= len(taken) < 400
    taken.clear()
    campaign.compare("old", "new", Terms(margin=3))
    assert not taken


def test_corrections_and_restarts_reach_the_next_look(campaign, taken):
    campaign.ingest([Event(component=name, t=float(t), id=f"f{t}") for name in ("old", "new") for t in range(1, 200)])
    assert campaign.compare("old", "new", Terms())["new"]["failures"] == 199
    campaign.void(Voiding(component="new", id="f3"))
    assert campaign.compare("old", "new", Terms())["new"]["failures"] == 198
    campaign.restart(Restarting(component="new"))
    assert campaign.compare("old", "new", Terms())["new"]["t"] == 0
    assert campaign.compare("new@1", "new", Terms())["old"]["unused_failures"] == 198
    taken.clear()
    campaign.ingest([Event(component="new", t=5.0)])
    assert (campaign.compare("new@1", "new", Terms())["old"]["failures"], len(taken)) == (4, 1)
