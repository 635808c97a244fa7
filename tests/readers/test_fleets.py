import random
from pathlib import Path

import pytest
from pytest import approx

from monitor import InputError
from tests.readers.helpers import loaded, records, total, write
from tests.support import PUBLIC, WALD, lines, needs_public, sprtmon, sprtmon_json

RIGS = {"source_column": "rig"}
AGES = "rig,t,result\na,10,fail\nb,10,fail\na,30,ok\nb,50,ok\n"
PUBLISHED = PUBLIC.parent / "published"


def stored():
    return [(status["failures"], status["t"]) for status in sprtmon_json("status")]


@pytest.mark.parametrize("seed", range(30))
def test_units_age_together_in_any_row_order(seed):
    chance = random.Random(seed)
    ends = [chance.randint(0, 60) / 4 for _ in range(12)]
    failures = [(i, chance.randint(0, int(end * 4)) / 4) for i, end in enumerate(ends) for _ in range(i % 4)]
    rows = [f"u{i},{t},fail" for i, t in failures] + [f"u{i},{end},ok" for i, end in enumerate(ends)]
    chance.shuffle(rows)
    entries = loaded(write("\n".join(["rig,t,result", *rows])), **RIGS).ledgers["data"].ordered()
    found = [sum(e.advance for e in entries[: n + 1]) for n, entry in enumerate(entries) if entry.failures]
    assert found == approx(sorted(sum(min(age, end) for end in ends) for _, age in failures))
    assert sum(entry.advance for entry in entries) == approx(sum(ends))
    assert len(entries) <= 3 * len(rows)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (AGES, {"end": "100"}, (2, 200)),
        ("rig,tbf\na,5\nb,7\na,1\n", {}, (3, 13)),
        ("rig,T,FC,CFC\na,10,2,2\nb,10,0,0\na,20,1,3\n", {}, (3, 30)),
        ("rig,week,failures\na,1,2\nb,1,0\na,2,1\n", {"unit": "d"}, (3, 21)),
        ("rig,date,odometer\na,2026-03-09,950\na,2026-03-01,900\nb,2026-03-02,70\n", {}, (3, 50)),
        ("rig,date,odometer\na,2026-03-09,950\nb,2026-03-02,70\n", {"start": "0"}, (2, 1020)),
        ("key,created,rig\nA,2026-03-01,a\nB,2026-03-02,b\nC,2026-03-03,a\n", {}, (3, 48)),
        ("key,created,rig\nA,2026-03-02,a\nB,2026-03-02,b\n", {"start": "2026-03-01", "end": "2026-03-04"}, (2, 144)),
        ("rig,kind,t\na,failure,5\nb,failure,5\n", {}, (2, 10)),
    ],
)
def test_each_source_has_its_own_times(content, options, expected):
    assert total(content, **RIGS, **options) == expected


@pytest.mark.parametrize("content", ["source,t\nqa,5\nfield,9\n", "source,kind,t\nqa,failure,5\nfield,failure,9\n"])
def test_a_source_header_alone_does_not_add_times_up(content):
    with pytest.raises(InputError, match="--source-column none"):
        total(content)
    assert total(content, source_column="none") == (2, 9)
    assert total(content, source_column="source") == (2, 14)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("source,kind,t\na,start,100\na,failure,105\nb,progress,9\n,fix,\n", (1, 14)),
        ("source,t\na,9\na,5\n", (2, 9)),
        ("source,dt\na,9\nb,5\n", (2, 14)),
        ("key,created,source\nA,2026-03-01,qa\nB,2026-03-03,field\n", (2, 48)),
        ("kind,t,model\nfailure,4,x\n", (1, 4)),
    ],
)
def test_a_source_header_that_needs_no_question(content, expected):
    assert total(content) == expected


def test_a_count_comes_before_the_clean_hours_beside_it():
    events = records(write("rig,T,FC\na,100,0\nb,100,5\n"), **RIGS)
    assert [event.source for event in events if event.kind == "progress"] == ["b", "a"]


def test_labels_never_lose_a_failure():
    events = records(write(f't,Failure Mode,Severity\n1,{"x" * 300},\n2,"a\nb\x07",major\n3,,\n'))
    assert [event.id for event in events] == ["row:at-1", "row:at-2", "row:at-3"]
    assert (len(events[0].mode), events[1].severity, events[2].mode) == (200, "major", None)
    assert total("t,mode\n1,crash\n2,\n") == (2, 2)


def test_importing_again_growing_and_restarting():
    for _ in range(2):
        sprtmon("ingest", write(AGES), "--source-column", "rig", *WALD)
        assert stored() == [(2, 80)]
    grown = write(AGES + "a,45,fail\nc,5,ok\n")
    sprtmon("ingest", grown, "--source-column", "rig")
    assert stored() == [(3, 100)]
    sprtmon("restart", "data")
    assert "--start last" in sprtmon("ingest", grown, "--source-column", "rig", code=2).stderr
    sprtmon("ingest", write("rig,t\na,60\n"), "--source-column", "rig", "--start", "last")
    assert stored() == [(1, 15)]
    sprtmon("ingest", write("rig,t\nb,7\n"), "--source-column", "rig", "--start", "0")
    assert stored() == [(2, 22)]


def test_a_file_does_not_reset_a_meter_that_the_run_has():
    sprtmon("ingest", write(lines([{"source": "a", "kind": "progress", "t": 25}]), "data.jsonl"))
    sprtmon("ingest", write(AGES), "--source-column", "rig")
    assert stored() == [(2, 80)]


@pytest.mark.parametrize(("header", "doubts"), [("t", []), ("odometer", ["unconfirmed"])])
def test_ages_vouch_for_their_first_reading(header, doubts):
    (status,) = sprtmon_json("replay", write(f"rig,{header},result\na,5000,ok\n"), "--source-column", "rig", *WALD)
    assert [doubt["code"] for doubt in status["doubts"]] == doubts


def test_the_reading_adds_up_meters():
    events = [("a", "start", 100), ("a", "failure", 105), ("b", "failure", 105), ("a", "fix", 900)]
    path = write(lines(({"source": s, "kind": kind, "t": t} for s, kind, t in events)), "data.jsonl")
    assert "2 failures over 110" in sprtmon("ingest", path, "--dry-run").stderr
    assert sprtmon_json("ingest", path, "--dry-run")[0]["t"] == 110
    sprtmon("ingest", path)
    assert stored() == [(2, 110)]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_export_keeps_modes_and_says_what_it_loses(name):
    sprtmon("ingest", write("rig,t,mode\na,5,=leak\nb,9,\n"), "--source-column", "rig")
    assert "2 sources" in sprtmon("export", "--output", name).stderr
    assert [event.mode for event in records(Path(name))] == ["=leak", None]


@needs_public
def test_published_fleets():
    seats = {"source_column": "ID", "times": "cumulative", "count_column": "No."}
    (status,) = loaded(PUBLIC / "fleets/valve-seats.csv", **seats).statuses()
    assert (len(status["sources"]), status["failures"], status["t"], status["unit"]) == (41, 48, 25363, "d")
    assert total(PUBLIC / "fleets/three-systems.csv", source_column="system", end="2000") == (34, 6000)


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="no third-party data; see docs/development.md")
@pytest.mark.parametrize(("name", "failures", "first"), [("delayed", 32, "BD1"), ("mixed", 56, "BC17")])
def test_published_modes(name, failures, first):
    path = PUBLISHED / f"modes-{name}.csv"
    assert total(path, end="400") == (failures, 400)
    assert records(path)[0].mode == first
