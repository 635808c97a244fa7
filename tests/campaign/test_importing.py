"""A long import goes through a draft. Whatever happens meanwhile, it stores what a direct one would."""

import sqlite3
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from tempfile import mkdtemp

import pytest
from hypothesis import given, settings

from monitor import Event, InputError
from monitor.campaign.config import Config, File
from monitor.campaign.local import LocalCampaign
from monitor.campaign.write import importing, routing, stored
from monitor.engine.records import numbered, parse_record
from monitor.engine.requests import Renaming
from storage.draft import Draft
from storage.errors import StoreError
from storage.tables import metadata
from tests.campaign.test_replay_equals_live import logs
from tests.support import failure, progress

ALERTS = {"alerts": [{"name": "hook", "url": "http://127.0.0.1:9/never-sent"}]}
WALL = {"kind": "plan", "run": 1, "revision": 1, "plan": {"clock": "wall", "good_mtbf": 200}}


def mixed():
    """Verdicts, a regression, a lookalike, late rows, repeats, modes, meters, wall clocks and corrections."""
    yield from (failure(t / 10, "bad", id=f"b{t}", mode=f"m{t % 3}") for t in [*range(40, 80), *range(1, 45)])
    yield progress(5000, "good")
    yield from (failure(5000 + t / 10, "good") for t in range(1, 40))
    yield from (progress(t * 10, "Bad", count=t % 2) for t in range(1, 9))
    for day in range(100):
        at = f"2026-{1 + day // 28:02}-{1 + day % 28:02}T00:00:00Z"
        yield from (progress(day * 20 + 1, "fleet", source=rig, at=at, count=day % 2) for rig in "ab")
    yield parse_record({"component": "clock", **WALL})
    yield from (Event(component="clock", kind="start", source=rig, at="2027-01-15T00:00:00Z") for rig in "ab")
    yield parse_record({"component": "bad", "kind": "void", "id": "b3"})
    yield parse_record({"component": "bad", "kind": "amend", "id": "b4", "new": {"t": 9.0}})
    yield parse_record({"component": "Bad", "kind": "retire"})


@pytest.fixture(autouse=True)
def _short_chunks_and_no_chance(monkeypatch):
    monkeypatch.setattr(importing, "CHUNK", 7)
    monkeypatch.setattr(routing, "new_message_id", lambda: "msg")
    monkeypatch.setattr(stored.os, "urandom", bytes)


@pytest.fixture
def copies(monkeypatch):
    made, copy = [], Draft.copy_into
    monkeypatch.setattr(Draft, "copy_into", lambda *args: made.append(copy(*args)))
    return made


@contextmanager
def opened(path, file=ALERTS, **plan):
    config = Config(File.model_validate(file), {"good_mtbf": 200} | plan)
    with closing(LocalCampaign.open(str(path), config, create=True)) as campaign:
        campaign.clock = lambda: 1_800_000_000.0
        yield campaign


def contents(path):
    """Every row. Changes are numbered only to keep each component's in order."""
    with closing(sqlite3.connect(path)) as db:
        found = {name: db.execute(f"SELECT * FROM {name}").fetchall() for name in metadata.tables}
    changes = sorted((row[1:] for row in found["changes"]), key=lambda row: row[0])
    return {name: sorted(rows, key=repr) for name, rows in found.items()} | {"changes": changes}


def outcome(records, change=None, *, drafts, is_meanwhile=True, names=None, **settings):
    """What an import says and stores. Another writer makes its `change` while a draft is open, or else before."""
    path = Path(mkdtemp(dir="."), "c.db")
    with opened(path, **settings) as campaign, opened(path, **settings) as other:
        other.store.timeout = 0.1
        other.ingest([progress(9000, "older", id="o")])  # so that ids and decisions are not numbered as in a draft

        changes = [change] if change and drafts and is_meanwhile else []

        class Placed:
            def __iter__(self):
                yield from ((f"line {i}", record) for i, record in enumerate(records))
                if changes:
                    changes.pop()(other)

        if change and not (drafts and is_meanwhile):
            change(other)
        if not drafts:
            campaign.store.draft = nullcontext
        try:
            said = campaign.ingest_all(Placed(), names or {record.component for record in records})
        except InputError as error:
            said = str(error)
        verified = campaign.verify()
        assert verified["problems"] == []
        assert not list(path.parent.rglob("*draft*"))
        return {"said": said, "digest": verified["digest"], "statuses": campaign.statuses(), **contents(path)}


@pytest.mark.parametrize("plan", [{}, {"model": "weibull"}, {"rule": "wald"}])
def test_a_draft_stores_the_same_rows(plan, copies):
    records = list(mixed())
    names = {"unused", *(record.component for record in records)}
    direct = outcome(records, drafts=False, names=names, **plan)
    assert not copies
    assert outcome(records, drafts=True, names=names, **plan) == direct
    assert len(copies) == 1
    assert {name for name in metadata.tables if not direct[name]} == {"former_names", "set_aside", "marks"}
    assert direct["said"]["duplicates"] == 5
    assert direct["said"]["warnings"]


def test_a_draft_stores_the_same_of_any_log(copies):
    @settings(max_examples=10)
    @given(log=logs())
    def check(log):
        records = [record for _, record in numbered(log[0])]
        assert outcome(records, drafts=True) == outcome(records, drafts=False)

    check()
    assert copies


def renamed(campaign):
    campaign.ingest([failure(1, "good")])
    campaign.rename(Renaming(component="good", to="better", reason="a typo"))


def refused(campaign):
    campaign.note_refusal([{"component": "bad", "id": "b7", "t": "soon"}], InputError("is no number"))


def refused_under_a_former_name(campaign):
    gone = {"component": "was", "kind": "rename", "to": "bad", "at": "2026-01-01T00:00:00Z"}
    campaign.ingest([failure(1, "was"), parse_record(gone)])
    campaign.note_refusal([{"component": "was", "id": "b7", "t": "soon"}], InputError("is no number"))


MEANWHILE = {
    "the component appears": lambda campaign: campaign.ingest([failure(0.5, "bad", id="b5", mode="m2")]),
    "with an id in conflict": lambda campaign: campaign.ingest([failure(99, "bad", id="b5")]),
    "its name becomes a former one": renamed,
    "one of its failures is set aside": refused,
    "or is so under a former name": refused_under_a_former_name,
    "the room is used up": lambda campaign: campaign.ingest([failure(1, f"other{i}") for i in range(3)]),
}


@pytest.mark.parametrize("is_meanwhile", [True, False])
@pytest.mark.parametrize("change", MEANWHILE.values(), ids=MEANWHILE)
def test_a_draft_is_not_used_if_the_campaign_bears_on_it(change, is_meanwhile, copies):
    records, file = list(mixed()), ALERTS | {"limits": {"components": 8}}
    direct = outcome(records, change, drafts=False, file=file)
    assert outcome(records, change, drafts=True, is_meanwhile=is_meanwhile, file=file) == direct
    assert not copies


def test_what_others_store_meanwhile_is_kept_and_heeded(copies):
    def change(campaign):
        campaign.ingest([progress(9000, "GOOD")])
        campaign.note_refusal([{"component": "older", "t": "soon"}], InputError("is no number"))

    drafted = outcome(list(mixed()), change, drafts=True)
    assert drafted == outcome(list(mixed()), change, drafts=False)
    assert any("GOOD" in warning for warning in drafted["said"]["warnings"])
    assert copies


def test_records_that_a_draft_cannot_judge_are_taken_directly(copies):
    names = {record.component for record in mixed()}
    merge = parse_record({"component": "good", "kind": "rename", "to": "older"})
    for odd in (merge, failure(1, "older")):
        records = [*mixed(), odd, *(failure(t, "bad") for t in range(10, 30))]
        assert outcome(records, drafts=True, names=names) == outcome(records, drafts=False, names=names)
    assert not copies


def test_an_error_part_way_stores_nothing():
    records = [*mixed(), failure(77, "bad", id="b5"), *(failure(t, "bad") for t in range(10, 30))]
    drafted = outcome(records, drafts=True)
    assert drafted == outcome(records, drafts=False)
    assert drafted["said"].startswith(f"line {len(records) - 21}: ")
    assert len(drafted["events"]) == len(drafted["components"]) == 1


@pytest.mark.parametrize(("owner", "step"), [(stored.Pending, "flush"), (routing.outbox, "add")])
def test_a_full_disk_stores_nothing_and_the_import_can_be_repeated(owner, step, monkeypatch, copies):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    placed = [("", failure(t / 10)) for t in range(1, 50)]
    with opened("c.db") as campaign:
        with monkeypatch.context() as patch, pytest.raises(StoreError, match="the disk is full"):
            patch.setattr(owner, step, fail)
            campaign.ingest_all(placed, ["api"])
        assert not any(contents("c.db").values())
        copies.clear()
        assert campaign.ingest_all(placed, ["api"])["stored"] == 49
        assert campaign.ingest_all([("", failure(t, "next")) for t in range(50)], ["next"])["stored"] == 50
        assert (len(copies), campaign.verify()["problems"]) == (2, [])


def test_a_second_import_leaves_the_draft_of_the_first_alone(copies):
    def change(campaign):
        campaign.ingest_all([("", failure(t, "a")) for t in range(20)], ["a"])

    assert (
        outcome(list(mixed()), change, drafts=True)["statuses"]
        == outcome(list(mixed()), change, drafts=False)["statuses"]
    )
