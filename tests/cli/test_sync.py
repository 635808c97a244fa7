"""The sheet as the lab's record: `ingest --sync`, and what a plain import says when the sheet has changed."""

import random
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from monitor.campaign.config import Config
from monitor.campaign.local import LocalCampaign
from tests.readers.helpers import total
from tests.support import sprtmon, sprtmon_json

PLAN = ("--require-mtbf", 500)


def sheet(header, *rows, name="pump.csv"):
    Path(name).write_text("\n".join([header, *map(str, rows)]) + "\n")
    return name


def statuses():
    with closing(LocalCampaign.open("sprtmon.db", Config())) as campaign:
        return campaign.statuses()


def totals():
    return {each["component"]: (each["failures"], each["t"]) for each in statuses()}


def verdict():
    (status,) = statuses()
    return status["verdict"], [doubt["code"] for doubt in status["doubts"]]


@pytest.mark.parametrize("over_http", [False, True], ids=["db", "url"])
def test_changed_rows_are_amended_and_removed_ones_voided(serve, over_http):
    where = ("--url", serve(*PLAN).url) if over_http else PLAN
    sprtmon("ingest", sheet("t,Severity", "100,minor", "400,major", "700,cosmetic", "900,minor"), *where)
    command = ("ingest", sheet("t,Severity", "100,major", "450,major", "900,minor", "950,minor"), "--sync", *where)
    said = sprtmon(*command, "--dry-run").stderr
    assert "t 400 → 450" in said and "1 row added, 2 amended, 1 voided" in said and totals() == {"pump": (4, 900)}
    sprtmon(*command, "--reason", "review board", "--by", "QA")
    failures = sprtmon_json("failures", "pump")
    assert sorted((each["t"], each["severity"]) for each in failures if each["counted"]) == [
        (100, "major"),
        (450, "major"),
        (900, "minor"),
        (950, "minor"),
    ]
    assert {(change["reason"], change["by"]) for each in failures for change in each["changes"]} == {
        ("review board", "QA")
    }
    assert "0 rows added, 0 amended, 0 voided" in sprtmon(*command).stderr
    assert "stored 0 events; 4 already stored" in sprtmon("ingest", "pump.csv", *where).stderr
    sprtmon("verify")


def test_without_sync_a_corrected_time_is_warned_of():
    sprtmon("ingest", sheet("t", 100, 400, 900))
    assert "ingest --sync" in sprtmon("ingest", sheet("t", 100, 450, 900)).stderr and totals() == {"pump": (4, 900)}
    sprtmon("ingest", "pump.csv", "--sync")
    assert totals() == {"pump": (3, 900)}
    assert "ingest --sync" not in sprtmon("ingest", sheet("t", 100, 450, 900, 1000)).stderr


def test_what_people_entered_or_scored_stays():
    sprtmon("ingest", sheet("t", 100, 400, 900))
    sprtmon("record", "pump", "--t", 500)
    sprtmon("ingest", sheet("t", 600, name="other.csv"), "--component", "pump")
    sprtmon("amend", "pump", "row:at-100", "--mode", "leak")
    sprtmon("void", "pump", "row:at-400", "--reason", "test rig")
    assert "1 row added, 0 amended, 0 voided" in sprtmon("ingest", sheet("t", 100, 400, 900, 950), "--sync").stderr
    assert totals() == {"pump": (5, 950)} and sprtmon_json("failures", "pump", "--mode", "leak")


def test_a_row_that_comes_back_counts_again():
    for rows in (100, 400), (100,), (100, 400), (100, 400):
        sprtmon("ingest", sheet("t", *rows), "--sync")
        assert totals() == {"pump": (len(rows), rows[-1])}
    sprtmon("ingest", "pump.csv")
    assert totals() == {"pump": (2, 400)}


def test_a_row_moves_to_another_component():
    sprtmon("ingest", sheet("Component,t", "api,10", "apl,20", "db,30"))
    sprtmon("ingest", sheet("Component,t", "api,10", "api,20", "db,30"), "--sync", "--component", "api")
    assert totals() == {"api": (2, 20), "apl": (1, 20), "db": (1, 30)}
    sprtmon("ingest", "pump.csv", "--sync")
    assert totals() == {"api": (2, 20), "apl": (0, 0), "db": (1, 30)}


def test_names_that_were_merged_keep_all_their_rows():
    sprtmon("ingest", sheet("Component,t", "api,10", "apl,20", "api,30"))
    sprtmon("rename", "apl", "--to", "api", "--reason", "typo")
    assert "0 rows added, 0 amended, 0 voided" in sprtmon("ingest", "pump.csv", "--sync").stderr
    assert totals() == {"api": (3, 30)}


def test_leaving_out_the_components_name_voids_nothing():
    sprtmon("ingest", sheet("t", 10, 20), "--component", "api")
    sprtmon("ingest", "pump.csv", "--sync")
    assert totals()["api"] == (2, 20)


def test_deleting_the_failures_of_a_reject_gives_no_clean_accept():
    sprtmon("ingest", sheet("t", 10, 20, 30, 40, 50, 60), "--end", 4000, *PLAN)
    assert verdict()[0] == "reject"
    sprtmon("ingest", sheet("t", 10), "--end", 4000, "--sync")
    assert verdict() == ("accept", ["retried"])


WEEKS = [f"{week},{500 - week % 2 * 2 + 1},{int(week == 2)}" for week in range(1, 8)]
GROWN = {  # the header, the old build's 2,000 h, the rows since, the options of each, and the new build's totals
    "times": ("t", [300, 1200], [2900], ("--end", 2000), ("--end", 4000), (1, 2000)),
    "weeks": ("Week,Test hours,Failures", WEEKS[:4], WEEKS[4:], (), (), (0, 1499)),
    "gaps": ("Time between failures", [1200, 800], [1900], (), ("--end", 4000), (1, 2000)),
    "dates": (
        "Date",
        ["2026-01-01", "2026-03-25 08:00"],
        ["2026-05-01 12:00"],
        (),
        ("--end", "2026-06-16 16:00"),
        (1, 2000),
    ),
    "meters": (
        "Rig,Cumulative hours,Failures",
        ["a,500,1", "a,1000,0", "b,1000,0"],
        ["a,1600,0", "b,1700,0"],
        ("--source-column", "Rig", "--start", 0),
        ("--source-column", "Rig", "--start", 0),
        (0, 1300),
    ),
}


@pytest.mark.parametrize("kind", GROWN)
@pytest.mark.parametrize("synced_at_once", [True, False])
def test_a_sheet_that_goes_on_after_a_restart(kind, synced_at_once):
    header, old, new, before, after, expected = GROWN[kind]
    sprtmon("ingest", sheet(header, *old), *before, "--require-mtbf", 400 if kind in ("times", "gaps") else 450)
    sprtmon("restart", "pump", "--reason", "new firmware")
    command = ("ingest", sheet(header, *old, *new), *after)
    if not synced_at_once:
        assert "ingest --sync" in sprtmon(*command).stderr
        assert verdict()[0] != "accept" or "unconfirmed" in verdict()[1]
    assert f"{len(old)} left in an earlier run" in sprtmon(*command, "--sync", "--reason", "old build's").stderr
    assert totals() == {"pump": expected}
    assert "0 rows added, 0 amended, 0 voided" in sprtmon(*command, "--sync").stderr
    sprtmon("verify")


WEEKLY = "Week,Test hours,Failures"


def weeks(*rows):
    return sheet(WEEKLY, *(f"{week},{hours},{failures}" for week, (hours, failures) in enumerate(rows, 1)))


OLD, NEW = [(400, 0), (300, 1), (350, 0), (420, 0)], [(300, 0), (280, 1)]


@pytest.fixture
def restarted():
    sprtmon("ingest", weeks(*OLD), *PLAN)
    sprtmon("restart", "pump", "--reason", "new firmware")
    sprtmon("ingest", weeks(*OLD, *NEW), "--sync")


@pytest.mark.parametrize(
    ("first_two", "failures"),
    [([(410, 0), (300, 1)], 1), ([(400, 1), (300, 0)], 1), ([(400, 0), (300, 3)], 3), ([(400, 0), (300, 0)], 1)],
    ids=["hours", "a failure moves", "failures are added", "a failure goes"],
)
def test_correcting_the_old_builds_rows_gives_the_new_one_no_hours(restarted, first_two, failures):
    sprtmon("ingest", weeks(*first_two, *OLD[2:], *NEW), "--sync")
    assert totals() == {"pump": (failures, 580)}


def test_a_sheet_goes_on_through_several_restarts(restarted):
    sprtmon("restart", "pump", "--reason", "newer firmware")
    assert "6 left in an earlier run" in sprtmon("ingest", weeks(*OLD, *NEW, (90, 1)), "--sync").stderr
    assert totals() == {"pump": (1, 90)}


@pytest.mark.parametrize("gone", range(3))
def test_a_sheet_that_has_lost_an_old_row_is_refused(restarted, gone):
    changed = weeks(*OLD[:gone], *OLD[gone + 1 :], *NEW)
    assert "a sheet of its own" in sprtmon("ingest", changed, "--sync", code=2).stderr
    assert totals() == {"pump": (1, 580)}
    sprtmon("ingest", weeks(*NEW, (100, 0)), "--sync")
    assert totals() == {"pump": (1, 680)}


@pytest.mark.parametrize("old", [[(900, 0), (710, 0), (500, 0)], [(710, 0), (500, 0)]], ids=["changed", "lost"])
def test_a_plain_import_of_a_changed_sheet_after_a_restart_is_doubted(old):
    sprtmon("ingest", weeks((800, 0), (710, 0), (500, 0)), *PLAN)
    sprtmon("restart", "pump", "--reason", "new firmware")
    assert "an earlier run has" in sprtmon("ingest", weeks(*old, (450, 0), (440, 0))).stderr
    assert verdict() == ("accept", ["unconfirmed"])


@pytest.mark.parametrize("flags", [(), ("--sync",)])
def test_another_weeks_file_does_not_replace_the_last(flags):
    sprtmon("ingest", sheet("Test hours,Failures", "24,0", "20,1", name="w10.csv"), "--component", "pump")
    command = ("ingest", sheet("Test hours,Failures", "22,0", "21,0", name="w11.csv"), "--component", "pump", *flags)
    assert "put them both in one table" in sprtmon(*command, code=2).stderr and totals() == {"pump": (1, 44)}
    sheet("Test hours,Failures", "24,0", "20,1", name="w11.csv")
    assert "w10.csv" in sprtmon(*command).stderr


def test_a_fresh_sheet_whose_ids_start_again_loses_no_failure():
    sprtmon("ingest", sheet("ID,t", "1,100", "2,200", "3,300"), *PLAN)
    sprtmon("restart", "pump", "--reason", "new firmware")
    command = ("ingest", sheet("ID,t", "1,900", "2,1500", "3,2000"), "--sync")
    assert "--id-column none" in sprtmon(*command, code=2).stderr
    sprtmon(*command, "--id-column", "none")
    assert totals() == {"pump": (3, 2000)}


def steady(name, *failures):
    rows = (f"{week},500,{count}" for week, count in enumerate(failures, 1))
    return "ingest", sheet(WEEKLY, *rows, name=name), "--component", "pump", "--times", "gaps", "--sync", *PLAN


def test_steady_weeks_under_another_name_are_not_taken_for_the_old_builds():
    sprtmon(*steady("build1.csv", 0, 0, 1, 2))
    sprtmon("restart", "pump", "--reason", "new firmware")
    sprtmon(*steady("build2.csv", 0, 0, 1, 1, 0))
    assert totals() == {"pump": (2, 2500)}


def test_another_rigs_file_does_not_erase_failures():
    sprtmon(*steady("a.csv", 0, 2, 0, 0))
    assert "a.csv" in sprtmon(*steady("b.csv", 0, 0, 0, 0), code=2).stderr
    assert totals() == {"pump": (2, 2000)}


@pytest.mark.parametrize(
    ("header", "before", "by_hand", "after", "failures"),
    [
        ("Test hours,Failures", ["600,0", "500,1"], ("void", "row:to-no2", "--keep-time"), ["600,0", "500,3"], 3),
        ("Test hours,Failures", ["600,0", "500,1"], ("void", "row:to-no2", "--keep-time"), ["650,0", "500,1"], 0),
        ("TBF", [100, 200], ("void", "row:at-no2"), [100, 900], 2),
        ("TBF", [100, 200], ("void", "row:at-no2"), [100, 200, 50], 2),
        ("TBF", [100, 200], ("amend", "row:at-no2", "--severity", "minor"), [100, 900], 2),
        ("TBF", [100, 200], ("amend", "row:at-no2", "--severity", "minor"), [150, 200], 1),
    ],
)
def test_a_score_stays_with_its_own_failure_and_no_other(header, before, by_hand, after, failures):
    sprtmon("ingest", sheet(header, *before), "--ignore-severity", "minor", *PLAN)
    sprtmon(by_hand[0], "pump", *by_hand[1:], "--reason", "board")
    sprtmon("ingest", sheet(header, *after), "--sync")
    assert totals()["pump"][0] == failures
    assert "0 rows added, 0 amended, 0 voided" in sprtmon("ingest", "pump.csv", "--sync").stderr


def test_the_old_runs_last_time_cannot_move():
    sprtmon("ingest", sheet("t", 100, 200, 300, 400), *PLAN)
    sprtmon("restart", "pump", "--reason", "new firmware")
    assert "put those back" in sprtmon("ingest", sheet("t", 100, 200, 300, 4000, 4100), "--sync", code=2).stderr


@pytest.mark.parametrize(("days_on", "header"), [(0, "Date,Note"), (5, "Date,Note"), (5, "Created,Key")])
def test_calendar_time_before_the_restart_is_doubted(days_on, header):
    first = datetime.now(UTC).date() - timedelta(200)
    command = (
        "ingest",
        sheet(header, *(f"{first + timedelta(day)},A-{day}" for day in (9, 19))),
        "--start",
        first,
        "--sync",
    )
    sprtmon(*command, *PLAN)
    sprtmon("restart", "pump", "--reason", "new firmware")
    sprtmon(*command, "--end", first + timedelta(200 + days_on))
    assert verdict() == ("accept", ["unconfirmed"])
    assert "stored 0 events" in sprtmon(*command, "--end", first + timedelta(200 + days_on)).stderr


def test_a_row_that_a_late_restart_took_over_can_be_corrected():
    def sync(last):
        rows = ["2026-01-10,A,200,1", "2026-01-20,A,400,1", f"2026-01-30,A,600,{last}"]
        options = ("--source-column", "Rig", "--start", 0, "--count-column", "new:Failures", "--sync")
        return sprtmon("ingest", sheet("Date,Rig,Cumulative hours,Failures", *rows), *options, *PLAN).stderr

    sync(0)
    sprtmon("restart", "pump", "--at", "2026-01-25T00:00:00Z", "--reason", "new firmware")
    sync(1)
    assert totals()["pump"][0] == 1
    sprtmon("amend", "pump", "row:[A]to-600", "--count", 2, "--reason", "board")
    sync(2)
    assert totals()["pump"][0] == 2 and "0 rows added, 0 amended, 0 voided" in sync(2)


def test_a_renamed_sheet_still_owns_the_new_runs_rows():
    sprtmon("ingest", sheet("t", 100, 300), *PLAN)
    sprtmon("restart", "pump", "--reason", "new firmware")
    sprtmon("ingest", sheet("t", 100, 300, 3600), "--sync")
    command = ("ingest", sheet("t", 100, 300, 360, name="v2.csv"), "--sync", "--component", "pump")
    sprtmon(*command)
    assert totals() == {"pump": (1, 60)} and "0 rows added, 0 amended, 0 voided" in sprtmon(*command).stderr


def test_a_new_failure_at_a_time_that_was_corrected_away_counts():
    sprtmon("ingest", sheet("t", 200))
    sprtmon("ingest", sheet("t", 250), "--sync")
    for _ in range(2):
        sprtmon("ingest", sheet("t", 200, 250))
        assert totals() == {"pump": (2, 250)}


def test_a_row_with_its_own_id_goes_and_comes_back():
    for rows in ("F1,5", "F2,9"), ("F1,5",), ("F1,5", "F2,9"):
        sprtmon("ingest", sheet("ID,t", *rows), "--sync")
    assert "0 rows added, 1 amended, 0 voided" in sprtmon("ingest", sheet("ID,t", "F1,5", "F2,12"), "--sync").stderr
    assert totals() == {"pump": (2, 12)}


def test_an_export_is_no_sheet():
    sprtmon("ingest", sheet("t", 5, 9))
    sprtmon("restart", "pump", "--reason", "new firmware")
    sprtmon("export", "--output", "log.jsonl")
    assert "without --sync" in sprtmon("ingest", "log.jsonl", "--sync", code=2).stderr
    assert "warning" not in sprtmon("ingest", "log.jsonl").stderr


def test_a_renamed_rig_keeps_its_hours_once():
    for rig in "BC":
        rows = [f"2026-01-{day:02},{name},{19 + day % 2},0" for day in range(1, 11) for name in ("A", rig)]
        sprtmon(
            "ingest", sheet("Date,Rig,Hours,Failures", *rows), "--source-column", "Rig", "--times", "gaps", "--sync"
        )
        assert totals() == {"pump": (0, 390)}


def test_the_old_builds_hours_give_no_clean_accept_however_it_was_corrected():
    for end in range(1500, 2001, 100):
        sprtmon("ingest", sheet("t", 1400), "--end", end, *PLAN)
    sprtmon("ingest", sheet("t", 1450), "--end", 2000, "--sync")
    sprtmon("restart", "pump", "--reason", "new firmware")
    sprtmon("ingest", "pump.csv", "--end", 3500)
    assert verdict() == ("accept", ["unconfirmed"])
    sprtmon("export", "--output", "log.jsonl")
    assert [doubt["code"] for doubt in sprtmon_json("replay", "log.jsonl")[0]["doubts"]] == ["unconfirmed"]
    sprtmon("ingest", "pump.csv", "--end", 3500, "--sync")
    assert totals() == {"pump": (0, 1500)} and verdict()[0] == "continue"


def test_rows_with_ids_of_their_own_after_a_restart():
    sprtmon("ingest", sheet("ID,t", "F1,1500"), "--end", 2000, *PLAN)
    sprtmon("restart", "pump", "--reason", "new firmware")
    sprtmon("ingest", sheet("ID,t", "F1,1500", "F2,2500"), "--end", 3000)
    assert verdict()[0] == "accept" and verdict()[1]
    sprtmon("ingest", "pump.csv", "--end", 3000, "--sync")
    assert totals() == {"pump": (1, 1000)}


def test_a_fresh_sheet_under_the_old_name_is_the_new_runs():
    sprtmon("ingest", sheet("t", 300, 1200, 1700), *PLAN)
    sprtmon("restart", "pump", "--reason", "new firmware")
    sprtmon("ingest", sheet("t", 2100), "--end", 3000, "--sync")
    assert totals() == {"pump": (1, 3000)} and verdict() == ("accept", [])


LAYOUTS = {
    "t": lambda chance: chance.randint(1, 40),
    "Time between failures": lambda chance: chance.randint(1, 5),
    "Date,Severity": lambda chance: f"2026-03-{chance.randint(1, 28):02},{chance.choice('AB')}",
    "Test hours,Failures": lambda chance: f"{chance.randint(1, 50)},{chance.randrange(3)}",
    "Rig,t": lambda chance: f"{chance.choice('abc')},{chance.randint(1, 90)}",
}
OPTIONS = {
    "Test hours,Failures": {"times": "gaps", "count_column": "Failures"},
    "Rig,t": {"source_column": "Rig", "times": "cumulative"},
}


@pytest.mark.parametrize("header", LAYOUTS)
def test_after_any_edits_the_campaign_holds_what_the_sheet_does(header):
    chance, options = random.Random(header), OPTIONS.get(header, {})
    flags = [word for name, value in options.items() for word in (f"--{name.replace('_', '-')}", value)]
    rows = [LAYOUTS[header](chance) for _ in range(8)]
    for _ in range(8):
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(rows))
            rows[at : at + chance.randrange(2)] = [LAYOUTS[header](chance) for _ in range(chance.randrange(3))]
        sprtmon("ingest", sheet(header, *rows), "--sync", *flags)
        assert totals() == {"pump": pytest.approx(total(Path("pump.csv"), **options))}, rows
    sprtmon("verify")
