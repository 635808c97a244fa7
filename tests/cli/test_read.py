"""`sprtmon read`, saved readings, and the doubts that a reading leaves."""

import json
import re
from pathlib import Path

import pytest

from tests.support import ROOT, sprtmon, sprtmon_json

MISREAD = Path(__file__).parents[1] / "readers/misread"
ORDERS = "opened_at,type,cost\n2026-03-01,PM,5\n2026-03-02,CM,70\n2026-03-05,PM,9\n2026-03-11,CM,20\n"


def test_the_manuals_examples():
    sessions = re.findall(
        r"\$ cat (\S+)\n(.*?)\$ sprtmon (.*?)\n(.*?)```", (ROOT / "docs/files.md").read_text(), re.DOTALL
    )
    assert len(sessions) == 2
    for name, content, command, shown in sessions:
        Path(name).write_text(content)
        done = sprtmon(*command.split(), code=2 if shown.startswith("error") else 0)
        assert shown in done.stdout + done.stderr


def sums(*args):
    return [(each["failures"], each["t"]) for each in sprtmon_json("read", *args)["components"]]


def test_it_shows_roles_samples_and_totals_and_stores_nothing():
    path = MISREAD / "downtime-as-exposure.csv"
    shown = sprtmon_json("read", path)
    assert shown["columns"][2] == {"name": "duration_minutes", "role": "unused", "samples": ["40", "15", "90"]}
    assert shown["components"] == [{"component": "downtime-as-exposure", "failures": 6, "t": 2000, "unit": "h"}]
    assert shown["choices"] == [] and sprtmon_json("read", path, *shown["options"]) == shown
    assert "downtime_start    time" in sprtmon("read", path).stdout and not list(Path().iterdir())


def test_each_choice_gives_what_it_shows():
    Path("orders.csv").write_text(ORDERS)
    shown = sprtmon_json("read", "orders.csv", code=2)
    assert shown["components"] == [] and [each["failures"] for each in shown["choices"]] == [2, 4]
    for choice in shown["choices"]:
        assert sums("orders.csv", *choice["options"]) == [(choice["failures"], 240)]
    assert "1. 2 failures in 240 h" in sprtmon("ingest", "orders.csv", code=2).stderr
    assert not Path("sprtmon.db").exists()


@pytest.fixture
def saved():
    Path("orders.csv").write_text(ORDERS)
    sprtmon("read", "orders.csv", "--count-column", "type=CM", "--save", "orders.toml")
    return "next.csv", "--reading", "orders.toml"


def test_next_weeks_file_is_read_the_same_way(saved):
    Path("next.csv").write_text(ORDERS + "2026-03-21,CM,1\n")
    assert sums(*saved) == [(3, 480)]
    assert sprtmon_json("replay", *saved)[0]["failures"] == 3
    Path("next.csv").write_text(ORDERS.replace("CM", "PM"))
    assert sums(*saved) == [(0, 240)]


@pytest.mark.parametrize(
    ("text", "more", "cause"),
    [
        (ORDERS.replace("type", "kind of work"), (), "type"),
        (ORDERS.replace("cost", "Failures"), (), "not those of the saved reading"),
        (ORDERS + "2026-03-21,Breakdown,1\n", (), "whether 'breakdown' is a failure"),
        (ORDERS + "21/03/2026,CM,1\n05/25/2026,CM,1\n", (), "line 7"),
        (ORDERS, ("--count-column", "none"), "does not apply to a saved reading"),
    ],
)
def test_a_file_that_no_longer_fits_is_refused(saved, text, more, cause):
    Path("next.csv").write_text(text)
    assert cause in sprtmon("ingest", *saved, *more, code=2).stderr
    assert not Path("sprtmon.db").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[options]\ntime_colum = 'a'", "time_column"),
        ("=", "is not a saved reading"),
        ("[options]\nblocks = 'x'", "blocks"),
    ],
)
def test_a_damaged_reading(saved, text, cause):
    Path("orders.toml").write_text(text)
    assert cause in sprtmon("read", "orders.csv", *saved[1:], code=2).stderr


def test_a_reading_that_picks_rows_does_not_lose_new_ones():
    Path("log.csv").write_text("t\n5\n9\n")
    sprtmon("read", "log.csv", "--rows", "1-3", "--save", "log.toml")
    Path("log.csv").write_text("t\n5\n9\n12\n")
    assert "picks rows by their numbers" in sprtmon("read", "log.csv", "--reading", "log.toml", code=2).stderr


def doubts(statuses):
    return {s["component"]: (s["verdict"], [doubt["code"] for doubt in s["doubts"]]) for s in statuses}


def test_a_late_arrival_is_said_to_be_assumed_and_is_not_accepted():
    done = sprtmon("replay", MISREAD / "shared-window.csv", "--require-mtbf", 500, "--json")
    assert "each component is assumed to be in service for the whole span" in done.stderr
    found = doubts(json.loads(done.stdout))
    assert found["new"][0] == "reject" and found["old"] == ("accept", [])


def test_an_accept_that_needs_an_assumed_span_is_unconfirmed():
    Path("log.csv").write_text("\n".join((MISREAD / "shared-window.csv").read_text().splitlines()[:7]))
    command = ("log.csv", "--require-mtbf", 500)
    assert "no row of this component" in sprtmon("ingest", *command).stderr
    for statuses in sprtmon_json("status"), sprtmon_json("replay", *command):
        assert doubts(statuses) == {"new": ("accept", ["unconfirmed"]), "old": ("accept", [])}
    sprtmon("confirm", "new", "unconfirmed", "--reason", "it ran all year")
    assert doubts(sprtmon_json("status"))["new"] == ("accept", [])
