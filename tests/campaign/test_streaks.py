"""The intake's quick way with plain failures stores what its slow way does, and refuses the same record."""

import random

import pytest
from sqlalchemy import select

from monitor import Event, InputError, Plan, replay
from monitor.campaign import intake
from monitor.campaign.config import Config, File
from monitor.campaign.local import LocalCampaign
from monitor.campaign.write import stored
from monitor.engine.records import parse_record
from storage.tables import changes, components, decisions, events, snapshots

PLAN = {"good_mtbf": 1.4, "alpha": 0.001, "beta": 0.001}
AGAIN = {"kind": "plan", "run": 2, "revision": 1, "plan": PLAN}


def batches(rng):
    """Three components' failures, in which now and then one batch has something else."""
    clocks, sent = dict.fromkeys("abc", 0.0), []
    for _ in range(12):
        batch = []
        for name in rng.choices(rng.choice(["a", "abc"]), k=rng.choice([2, 12, 80])):
            clocks[name] += rng.expovariate(1)
            own = {"id": f"n{len(sent) + len(batch)}"} if name != "c" else {"note": "no id"}
            batch.append({"component": name, "t": clocks[name], **own})
        one = rng.choice(batch)
        others = [
            one,
            one | {"t": 1e6},
            rng.choice(sent or batch),
            one | {"t": one["t"] / 2, "id": f"late{len(sent)}"},
            one | {"id": None, "at": "2099-01-01T00:00:00Z"},
            one | {"id": None, "at": "2020-01-01T00:00:00Z"},
            one | {"id": None, "file": "log.csv"},
            one | {"id": None, "kind": "progress"},
            one | {"id": None, "source": "rig"},
            {"component": "a", "kind": "void", "id": one.get("id", "none")},
            {"component": "b", **AGAIN},
            {"component": "c", "kind": "rename", "to": "d"},
        ]
        if rng.random() < 0.5:
            batch.insert(rng.randrange(len(batch) + 1), rng.choice(others))
        sent += batch
        yield batch


def answer(action, *given):
    try:
        return action(*given)
    except InputError as error:
        return str(error), error.index


def stored_by(location, sent, clock):
    campaign = LocalCampaign.open(location, Config(File(defaults=PLAN)), create=True)
    campaign.clock = clock
    answers = [answer(campaign.ingest, list(map(parse_record, batch))) for batch in sent]
    with campaign.store.read() as tx:
        tables = [tx.dicts(select(t).order_by(*t.primary_key)) for t in (events, snapshots, components, decisions)]
        record = sorted(str(row | {"id": 0}) for row in tx.dicts(select(changes)))
    campaign.close()
    return answers, tables, record


@pytest.mark.parametrize("seed", range(12))
def test_the_tables_and_answers_are_the_same(seed, clock, monkeypatch):
    sent, extended, extend = list(batches(random.Random(seed))), [], stored.StoredLedger.extend
    monkeypatch.setattr(stored.os, "urandom", bytes)
    monkeypatch.setattr(stored.StoredLedger, "extend", lambda *given: extended.append(extend(*given)))
    quick = stored_by("quick.db", sent, clock), [answer(replay, batch, Plan(**PLAN)) for batch in sent]
    assert extended
    monkeypatch.setattr(intake, "_FEWEST_IN_STREAK", 10**9)
    monkeypatch.setattr(Event, "parse_if_valid", lambda _: None)
    assert quick == (stored_by("slow.db", sent, clock), [answer(replay, batch, Plan(**PLAN)) for batch in sent])


def test_a_repeat_is_known_in_a_later_batch_of_several_components(open_campaign):
    campaign = open_campaign(**PLAN)
    sent = [Event(component=name, t=float(i + 1), id=f'"{i}" é') for i in range(40) for name in "ab"]
    assert campaign.ingest(sent[:60])["stored"] == 60
    receipt = campaign.ingest(sent[50:])
    assert (receipt["stored"], receipt["duplicates"]) == (20, 10)
    assert campaign.verify()["problems"] == []


def test_a_replay_keeps_each_value_of_a_mapping_that_is_used_again():
    def reusing():
        event = {"component": "api"}
        for t in (1.0, 2.0, 6.0):
            event["t"] = t
            yield event

    assert [step["t"] for step in replay(reusing(), Plan(), trace=True)[0]["trace"]] == [1, 2, 6]


def test_of_two_faults_a_replay_names_the_earlier():
    sent = [{"component": "api", "t": 1.0}, {"component": "api", "dt": 1.0}, {"component": "api", "t": "x"}]
    with pytest.raises(InputError, match="event 2"):
        replay(sent, Plan())
