import json
import re
from pathlib import Path

import pytest
from pytest import approx

from monitor import InputError
from monitor.core.errors import LimitError
from tests.readers.helpers import loaded, records, total, totals, write
from tests.support import PUBLIC, ROOT, WALD, needs_public, rows, sprtmon, sprtmon_json

AWKWARD = Path(__file__).parent / "awkward"


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("one-failure", {}, (1, 5)),
        ("failure-at-zero", {}, (4, 30)),
        ("many-ties", {}, (8, 21)),
        ("flat-counts", {}, (15, 5)),
        ("no-failures", {}, (0, 500)),
        ("empty-intervals", {}, (7, 7)),
        ("gaps-or-totals", {"times": "cumulative"}, (4, 40)),
        ("gaps-or-totals", {"times": "gaps"}, (4, 68)),
        ("columns-disagree", {"time_column": "FT"}, (4, 7.7)),
        ("columns-disagree", {"time_column": "IF"}, (4, 8.7)),
        ("spreadsheet-export", {"unit": "h"}, (3, 97)),
        ("units-in-cells", {"unit": "h"}, (3, 5.5)),
        ("units-in-cells", {"unit": "min"}, (3, 330)),
    ],
)
def test_awkward_totals(name, options, expected):
    assert total(AWKWARD / f"{name}.csv", **options) == expected


def test_awkward_results():
    names = ("one-failure", "failure-at-zero", "flat-counts")
    zero, flat, one = sprtmon_json("fit", *(AWKWARD / f"{name}.csv" for name in names))
    models = [{row["model"]: row for row in result["models"]} for result in (zero, flat, one)]
    assert [m["goel-okumoto"]["state"] for m in models] == ["ok", "no-growth", "too-few"]
    assert "unbounded" in models[0]["power-law"]["note"] and models[0]["power-law"]["rank"] is None
    assert (flat["best"], models[1]["goel-okumoto"]["params"]) == ("constant", {"rate": approx(3)})
    none, single = sprtmon_json("replay", AWKWARD / "no-failures.csv", AWKWARD / "one-failure.csv", *WALD)
    assert (none["decision"]["t"], single["accept_at"]) == approx((439.445, 578.074), abs=1e-3)
    assert "--times" in sprtmon("fit", AWKWARD / "gaps-or-totals.csv", code=2).stderr
    refusal = sprtmon("fit", AWKWARD / "columns-disagree.csv", code=2).stderr
    assert all(part in refusal for part in ("failure 3", "`IF`", "`FT`", "--time-column"))
    assert records(AWKWARD / "spreadsheet-export.csv", unit="h")[1].note == "fühler"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("IF,FT\n0.33,0.3\n0.33,0.7\n0.34,1.0", {}, (3, 1)),
        ("IF,FT\n60,1\n120,3\n30,3.5", {}, (3, 3.5)),
        ("Time Between Failures (min)\n30\n60\n90", {"unit": "h"}, (3, 3)),
        ("time_to_failure_hours\n5\n2\n9", {}, (3, 16)),
        ("Cumulative Failure Count,Input Event When Observed\n1,5\n2,11\n3,40", {}, (3, 40)),
        ("Failure,Elapsed\n1,0:30:00\n2,26:00:00", {"unit": "h"}, (2, 26)),
        ("No.,Failure time\n-,min\n1,30\n2,90", {"unit": "h"}, (2, 1.5)),
        ("CFC,T\n4,1\n4,2\n9,3", {}, (9, 3)),
        ("T,FC\n3,1\n2,0\n1,4", {}, (5, 3)),
        ("Week,Test hours,Defects found,Defects fixed\n1,40,5,1\n2,40,0,2\n3,40,2,3", {}, (7, 120)),
        ("T,FC,Execution hours\n1,1,9\n2,3,4", {}, (4, 13)),
        ("Week,Bugs\nWeek 14,3\nWeek 15,1\nWeek 18,2", {"unit": "d", "start": "14"}, (6, 35)),
        ("Date,Failures\n2026-03-07,3\n2026-03-14,0\n2026-03-21,1", {"unit": "d"}, (4, 21)),
        ("time,fault,indicator\n5,0,1\n3,2,1\n9,0,0", {}, (4, 17)),
        ("t,count\n1,2\n2,3\nTotal,5\n", {}, (5, 2)),
        ("FN,IF\n1,2\n2,3\n,5\n", {}, (2, 5)),
        ("Rig log\nStarted:,2026-03-01\n\nt,count\n1,2\n\n2,3\n\nExported by the rig, page one", {}, (5, 2)),
        ("sep=;\nt;count\n1.234,5;1.000\n2 000;0", {}, (1000, 2000)),
        ('t\n950\n"1,234"', {}, (2, 1234)),
        ("t;note\n1,234;a\n2,500;b", {"decimal": "comma"}, (2, 2.5)),
        ("t\n12,5\n40,25", {}, (2, 40.25)),
        ("# rig 4\n# t count\n1  2\n# paused\n2  3", {}, (5, 2)),
        ("Failure No   Cumulative Time (h)\n1            2.5\n2            7", {}, (2, 7)),
        ("| t | count |\n| --- | --- |\n| 1 | 2 |", {}, (2, 1)),
        ("4\n9\n15", {"times": "gaps"}, (3, 28)),
        ("1 4\n2 9", {"times": "cumulative", "time_column": "2"}, (2, 9)),
        ("Zeit,Fehler\n1,2\n2,5", {"time_column": "Zeit", "count_column": "Fehler", "times": "cumulative"}, (7, 2)),
        ("t\n4\n9", {"end": "30"}, (2, 30)),
        ("t,count\n1,2\n\nt,count\n1,9", {"rows": "4-"}, (9, 1)),
        ("Week,Test hours,Failed\n1,400,50\n2,380,40", {}, (90, 780)),
        ("Week,Weekly test hours,Failures to date\n1,40,5\n2,32,6", {}, (6, 72)),
        ("Week,Test hours,Failures\n1,20,1\n2,15,0\nMarch total,35,1\n3,9,0\nOverall,44,1", {}, (1, 44)),
        ("Year,Week,Failures\n2025,51,5\n2025,52,3\n2026,1,1", {"times": "gaps", "unit": "d"}, (9, 21)),
        ("Run,Duration (s),Result\n1,10,PASS\n2,12,FAIL\n3,9,PASS", {}, (1, 31)),
        ("Cumulative time,Event\n5,Leak\n90,End of test", {}, (1, 90)),
        ("Issue key,Created,Hours,Component/s\nA-1,2026-03-01,3,ui\nA-2,2026-03-03,1,", {}, (2, 48)),
        ("Key,Created,Component\nA,2026-03-01,api\nB,2026-03-03,db", {"component": "db"}, (1, 0)),
        ('Key,Created,Labels\nA,2026-03-01,"bug,p1"\nB,2026-03-03,docs', {"where": ["labels=bug"]}, (1, 0)),
        ("Woche,Fehler\n1,2\n2,5", {"time_column": "1", "count_column": "2", "times": "cumulative"}, (7, 2)),
        ("Key,Created\nTOTAL-1,2026-03-01\nTOTAL-2,2026-03-02\nTotal,2", {}, (2, 24)),
        ("dt,count\n8,3\n8,0", {}, (3, 16)),
        ('{"time": [5, 3, 9], "fault": [1, 0, 2]}', {}, (3, 17)),
        ('{"events": [{"t": 1}, {"t": 2, "kind": "progress"}]}', {}, (1, 2)),
        ("[4, 9, 15]", {"times": "cumulative"}, (3, 15)),
    ],
)
def test_layouts(text, options, expected):
    assert total(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,fault\n1,2\n2,0\n3,1", {}, r"--times cumulative\n.*\n +--times gaps"),
        ("Week,Test hours,Failures\n1,40,2\n2,80,1", {}, "`Test hours` never falls"),
        ("Week,Test hours,Resets\n1,400,50\n2,380,40", {}, "`Resets` may count failures"),
        ("Failure time,Censored\n5,0\n90,1", {}, "`Censored` may say which rows are failures"),
        ("Week,Chamber hours,Failures\n1,40,0\n2,32,0", {}, "`Chamber hours` and `Week` could each be"),
        ("Start time,Duration (min)\n2026-03-01 09:00,30", {}, "could each be the exposure"),
        ("Week,Test hours,Failures per 1000 hours\n1,40,25\n2,32,0", {}, "may count failures"),
        ("Test hours,Failures\n40,5\n32,1\n35,2\n107,8", {}, "line 5 is the sum of the rows above"),
        ("Date,Test hours,Failures\n2026-03-03,700,0\n2026-03-01,7,9", {}, "newest row is first"),
        ("Week,Failures\n3,0\n4,1", {}, r"--start 3\n.*\n +--start 1"),
        ("Week,Failures\n202552,0\n202601,0", {"start": "202552"}, "line 3: .*is out of sequence"),
        ("Cumulative time (months)\n3\n7", {"unit": "h"}, "'months' cannot be converted"),
        ("Cumulative time (1000 h)\n3\n7", {"unit": "h"}, "'1000 h' cannot be converted"),
        ("FT\n5\n9\n2\n11", {}, "line 4: `FT` falls here"),
        ("T,FC,CFC\n1,2,2\n2,3,6", {}, "line 3: `FC` and `CFC` disagree(?s:.*)--count-column"),
        ("T,CFC\n1,5\n2,3", {}, "line 3: column `CFC`: falls from 5 to 3"),
        ("t,Critical bugs,Minor bugs\n1,2,3", {}, "--count-column 'Critical bugs.Minor bugs'"),
        ("t,cuont\n1,2", {}, "did you mean 'count'"),
        ("T,Anomalies\n1,2\n2,0\n3,4", {}, "`Anomalies` may count failures"),
        ("t,count\n1,2\n\nPhase two\nt,count\n1,9", {}, "line 5: a second table.*--rows 1-3 or --rows 5-"),
        ("FN,FT,,FN,FT\n1,2,,1,3", {}, "a second table stands beside"),
        ("t,count\n1,2\n2,\n3,1", {}, "line 3: column `count`: is empty"),
        ("t,count\n1,2.5", {}, "line 2: column `count`: '2.5' is not a whole number"),
        ("t\n1\n-2", {}, "line 3: column `t`: '-2'"),
        ("t\n1\nabc", {}, "line 3: column `t`: 'abc'"),
        ("t\n1\nthe rig broke down\n2", {}, "line 3: column `t`"),
        ("t\n1 h\n2", {}, "line 3: .*some of its cells have a unit"),
        ("t,count\n1,234.5,2", {}, "line 2: has 3 cells under 2 headers"),
        ('t,note\n1,"open\n2,b\n3,c', {}, "line 2: a quote opens here"),
        ("t;note\n1,234;a\n2,500;b", {}, "line 2: (?s:.*)--decimal"),
        ("t;note\n1,5;a\n2.5;b", {}, "line 3: .*decimal comma"),
        ("Key,Created\nA,01/02/2026\nB,03/02/2026", {}, "line 2: (?s:.*)--date-order"),
        ("Key,Created\nA,13/02/2026\nB,02/14/2026", {}, "line 3: column `Created`"),
        ("Key,Created\nA,2026-03-01 10:00 XYZ", {}, "line 2: column `Created`"),
        ("Cumulative km\n5", {"unit": "h"}, "'km' cannot be converted.*--unit"),
        ("IF,Rig\n5,a\n2,b", {"where": ["Rig=a"]}, "--where: does not apply"),
        ("component,t\napi,1", {"component": "db"}, "no row belongs to 'db'"),
        ("4\n9", {}, "--times"),
        ("name,colour\na,b", {}, "--time-column"),
        ("t\n", {}, "no rows"),
        ("", {}, "no rows"),
        (b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03abc", {}, "unpack it"),
        ('{"t": 1}\n{"t": 2\n', {}, "line 2: not valid JSON"),
        ("<rss></rss>", {}, "no JUnit report"),
    ],
)
def test_nothing_is_guessed(text, options, message):
    with pytest.raises(InputError, match=message):
        total(text, **options)


@pytest.mark.parametrize("text", ["TBF\n5\n2", "Date\n2026-03-01\n2026-03-09"])
def test_two_files_are_not_laid_over_each_other(text):
    with pytest.raises(InputError, match="would both start 'api' at time 0"):
        totals(write(text, "a.csv"), write(text, "b.csv"), component="api")


def test_gaps_run_per_component():
    path = write("Module,TBF\napi,5\ndb,2\napi,1\nAPI,4")
    said = []
    assert totals(path, said=said) == {"api": (2, 6), "db": (1, 2), "API": (1, 4)}
    assert "`TBF` read as gaps" in said[0] and "look alike" in said[-1]
    assert totals(path, component="db") == {"db": (1, 2)}
    assert totals(path, component="all", component_column="none") == {"all": (4, 12)}


@pytest.mark.parametrize(
    "spellings",
    [
        ("15/Mar/26 2:00 PM", "01/Mar/26 8:00 AM"),
        ("2026-03-15 07:00:00 PDT", "2026-03-01 00:00:00 PST"),
        ("2026-03-15T16:00:00.000+0200", "2026-03-01T08:00:00Z"),
        ("1773583200", "1772352000000"),
        ("15/03/2026 14:00", "01/03/2026 08:00"),
        ("3/15/2026 14:00", "3/1/2026 8:00"),
        ("15.03.2026 14:00", "01.03.2026 08:00"),
        ('"Sun, 15 Mar 2026 14:00:00 GMT"', '"March 1, 2026 8:00 am"'),
        ("46096.583333333", "46082.333333333"),
    ],
)
def test_tracker_dates(spellings):
    assert total("Issue key,Affects Version/s,Created\nA-2,1.2,{}\nA-1,1.1,{}".format(*spellings)) == (2, 342)


def test_a_trackers_span_filter_and_keys():
    said, path = [], write("Bug ID,Resolution,Opened\n3,,2026-03-09\n1,FIXED,2026-02-01\n2,DUPLICATE,2026-03-03")
    assert total(path, said=said) == (3, 864) and "assumed to start at the first row, 2026-02-01" in said[1]
    span = {"start": "2026-03-01", "end": "2026-03-11", "where": ["resolution!=Duplicate,Invalid"], "unit": "d"}
    assert total(path, said=said, **span) == (1, 10) and "1 row outside that span" in said[4]
    assert [(event.id, event.t) for event in records(path, **span)[1:2]] == [("3", 8)]


@pytest.mark.parametrize("padding", [0, 5_000_000], ids=["small", "streamed"])
def test_trackers_json(padding):
    days, body = ("2026-03-03T00:00:00Z", "2026-03-01T00:00:00Z"), "x" * padding
    github = [{"id": 90 + i, "number": i, "created_at": day, "body": body} for i, day in enumerate(days)]
    jira = {
        "issues": [{"id": 5, "key": f"A-{i}", "fields": {"created": day, "body": body}} for i, day in enumerate(days)]
    }
    for document, first in (([*github, {"number": 7, "created_at": days[0], "pull_request": {}}], "0"), (jira, "A-0")):
        path = write(json.dumps(document))
        assert total(path) == (2, 48) and records(path)[1].id == first


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Коробка передач"), ("cp932", "ギアボックスの試験"), ("utf-16-le", "é")]
)
def test_code_pages(encoding, name):
    assert totals(write(f"component,t\n{name},1\n{name},2\n".encode(encoding))) == {name: (2, 2)}


def test_a_line_past_the_limit():
    with pytest.raises(LimitError, match=r"line 3: .* 1 MiB"):
        total("t,note\n1,a\n2," + "x" * 2**21)


def test_the_examples_in_the_docs():
    examples = re.findall(
        r"^\| [^|]+ \| (`.+`) \| (\d+) in ([\d.]+)", (ROOT / "docs/files.md").read_text(), re.MULTILINE
    )
    assert len(examples) >= 8
    for text, failures, t in examples:
        assert total(text.replace("`", "").replace("<br>", "\n")) == (int(failures), float(t))


@needs_public
def test_public_text_files():
    for path in (*PUBLIC.glob("musa/*.csv"), *PUBLIC.glob("tomcat5/*.csv")):
        table = rows(path)
        failures = sum(int(row["fault"]) + int(row.get("indicator", 0)) for row in table)
        assert total(path) == (failures, sum(int(row["time"]) for row in table)), path
    assert total(PUBLIC / "csfrat-ds1.csv") == (54, 17)
    assert total(PUBLIC / "csfrat-ds1.csv", time_column="E") == (54, 32.8)
    assert total(PUBLIC / "jira-hadoop.csv")[0] == 2503
    assert total(PUBLIC / "jira-hadoop.csv", where=["Resolution!=Duplicate,Invalid"])[0] == 2321


@needs_public
def test_sfrats_workbook():
    from python_calamine import CalamineWorkbook

    path, expected, said = PUBLIC / "sfrat-model-data.xlsx", {}, []
    book = CalamineWorkbook.from_path(path)
    for name in book.sheet_names[:33]:
        header, *_, bottom = book.get_sheet_by_name(name).to_python()
        last = dict(zip(header, bottom, strict=True))
        expected[name] = (last.get("FN") or last["CFC"], round(last.get("FT") or last["T"], 6))
    # In DATA13, failure 58 comes before failure 57.
    with pytest.raises(InputError, match="sheet DATA13: row 59: `T` falls here"):
        totals(path)
    sound = [name for name in expected if name != "DATA13"]
    assert totals(path, sheet=sound) == {name: expected[name] for name in sound}
    assert totals(path, times="cumulative", said=said) == expected and "GO_EM_FT" in said[0]
    estimate = loaded(path, component="SYS1").statuses()[0]["estimate"]
    assert estimate["params"] == approx({"a": 142.8809, "b": 3.42038e-5}, rel=1e-6)
