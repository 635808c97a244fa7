import re
from pathlib import Path

import openpyxl
import pytest

from tests.readers.helpers import totals, write
from tests.support import WALD, failure, lines, progress, sprtmon, sprtmon_json


def stored():
    return [(status["failures"], status["t"]) for status in sprtmon_json("status")]


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("t\n3\n3\n8\n", "t\n3\n3\n8\n8\n3\n", (5, 8)),
        ("time,fault,indicator\n5,0,1\n0,0,1\n2,0,0\n", "time,fault,indicator\n5,0,1\n0,0,1\n4,0,1\n", (3, 9)),
        ("T,FC\n1,2\n2,0\n", "T,FC\n1,2\n2,0\n3,2\n", (4, 3)),
        ('{"dt": 2}\n{"dt": 2}\n', '{"dt": 2}\n' * 3, (3, 6)),
        (
            "key,created\nA,2026-03-01\nB,2026-03-03\n",
            "key,created\nC,2026-03-02\nA,2026-03-01\nB,2026-03-03\n",
            (3, 48),
        ),
    ],
    ids=["ties", "pysrat", "counts", "dt", "tracker"],
)
def test_importing_again_adds_only_what_is_new(before, after, expected):
    sprtmon("ingest", write(before))
    assert "stored 0 events" in sprtmon("ingest", "data.csv").stderr
    sprtmon("ingest", write(after))
    assert stored() == [expected]


def test_two_rigs_files_add_up_and_a_new_run_starts_afresh():
    Path("rig").mkdir()
    sprtmon(
        "ingest", *(write("dt,count\n8,1\n", name) for name in ("a.csv", "b.csv", "rig/a.csv")), "--component", "api"
    )
    assert stored() == [(3, 24)]
    sprtmon("restart", "api")
    sprtmon("ingest", "a.csv", "--component", "api")
    assert stored() == [(1, 8)]


def test_a_changed_gap_is_a_conflict_and_not_a_second_history():
    sprtmon("ingest", write("IF\n5\n3\n4\n"))
    assert "line 3: id" in sprtmon("ingest", write("IF\n5\n2\n4\n"), code=2).stderr


def test_converted_times_are_never_relabelled():
    assert "converted from min to h" in sprtmon("ingest", write("Failure time (min)\n90\n")).stderr
    assert "unit 'h', not 'min'" in sprtmon("replan", "data", "--unit", "min", "--good-mtbf", 5, code=2).stderr
    assert sprtmon_json("replan", "data", "--good-mtbf", 5)["status"]["t"] == 1.5
    sprtmon("record", "typed", "--t", "600h")
    sprtmon("replan", "typed", "--unit", "min", "--good-mtbf", 5, code=2)


def test_a_dry_run_and_a_bad_row_create_nothing():
    done = sprtmon("ingest", write("TBF\n5\n3\n"), "--dry-run")
    assert "`TBF` read as gaps; each row is a failure\n  2 failures over 8" in done.stderr and '"t":8.0' in done.stdout
    sprtmon("ingest", write("TBF\n5\nx\n"), code=2)
    assert [path.name for path in Path().iterdir()] == ["data.csv"]
    assert sprtmon_json("replay", "-", stdin="TBF\n5\n3\n")[0]["t"] == 8


def test_json_lines_lose_nothing(serve):
    sprtmon(
        "ingest",
        "-",
        *WALD,
        stdin=lines([failure(1, count=5), failure(9, "db", id="x", note="é\u2028"), progress(500, "db")]),
    )
    sprtmon("void", "db", "x")
    sprtmon("restart", "api", "--good-mtbf", 7)
    sprtmon("export", "--output", "log.jsonl")
    url = serve("--db", "copy.db").url
    sprtmon("ingest", "log.jsonl", "--url", url)
    assert sprtmon("export", "--url", url).stdout == Path("log.jsonl").read_text()
    for statuses in (sprtmon_json("status", "--url", url), sprtmon_json("replay", "log.jsonl")):
        assert [(s["run"], s["verdict"], s["plan"]["good_mtbf"]) for s in statuses] == [
            (2, "continue", 7),
            (1, "accept", 200),
        ]
    assert "will not be overwritten" in sprtmon("export", "--output", "sprtmon.db", code=2).stderr


def test_sfrats_layout_keeps_formulas_as_text():
    name = "=SUM(A1)/2"
    sprtmon(
        "ingest",
        "-",
        stdin=lines([failure(2, name, note="@cmd"), failure(5, name, count=2), progress(3, "db", count=4)]),
    )
    assert sprtmon("export", name, "--format", "csv").stdout.splitlines()[:2] == ["FN,IF,FT,note", '1,2.0,2.0,"\'@cmd"']
    for path in (Path("out.csv"), Path("out.xlsx")):
        sprtmon("export", "--output", path)
        assert totals(path) == {name: (3, 5), "db": (4, 3)}
    assert f'"\'{name}"' in Path("out.csv").read_text()
    cells = [cell for sheet in openpyxl.load_workbook("out.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == name} == {"s"}


def test_a_workbook_takes_characters_that_xml_does_not():
    sprtmon("ingest", "-", stdin=lines([failure(2, note="a\uffffb\ufffec")]))
    sprtmon("export", "--output", "out.xlsx")
    note = openpyxl.load_workbook("out.xlsx").active["D2"].value
    assert re.fullmatch("a.?b.?c", note) and totals(Path("out.xlsx")) == {"api": (1, 2)}


def test_an_import_beside_a_service_with_a_plan_in_flags_says_that_nothing_is_decided(serve):
    serve("--require-mtbf", 100)
    Path("early.csv").write_text("t\n1\n2\n3\n")
    assert "nothing is decided for 1 component" in sprtmon("ingest", "early.csv").stderr
