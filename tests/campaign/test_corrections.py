"""Amending, renaming, merging, retiring and restarting late: each does what it says, and earns no accept unfairly."""

import pytest
from pytest import approx

from monitor import Event, InputError, Plan, replay
from monitor.core.units import instant
from monitor.engine.records import parse_record
from monitor.engine.requests import Amending, Confirming, FailureFilter, Renaming, Restarting, Retiring, Voiding
from tests.support import failure, progress

DAY = 86400
# Wald's test of 200 h against 100 h, at risks of 10%, accepts at 200 (ln 9 + n ln 2) hours with n failures.
ACCEPTS_AT = [439.4449, 578.0744, 716.7038]


@pytest.fixture
def day(clock):
    return lambda number: instant(clock.now + (number - 100) * DAY)


@pytest.fixture
def campaign(open_campaign, tmp_path):
    """Whatever a test has done to it, it verifies, and its export gives the same campaign, once or read twice."""
    yield (campaign := open_campaign(rule="wald", good_mtbf=200, ignore_severity=["cosmetic"]))
    check, export = campaign.verify(), list(campaign.log())
    assert check["problems"] == []
    copy = open_campaign(location=str(tmp_path / "copy.db"))
    for target in (copy, copy, campaign):
        target.ingest([parse_record(line) for line in export])
        assert (target.verify()["problems"], target.verify()["digest"]) == ([], check["digest"])

    def facts(statuses):
        return [[s[key] for key in ("component", "run", "verdict", "failures", "t", "retired")] for s in statuses]

    assert facts(copy.statuses((), True)) == facts(replay(export, Plan())) == facts(campaign.statuses((), True))


def amend(campaign, event_id, name="api", reason="checked", **fields):
    return campaign.amend(Amending(component=name, id=event_id, reason=reason, **fields))


def rename(campaign, name, to, **more):
    return campaign.rename(Renaming(component=name, to=to, reason="a typo", **more))


def restart(campaign, at, reason="new firmware", **more):
    return campaign.restart(Restarting(component="api", reason=reason, at=at, **more))


def figures(campaign, name="api", run=None):
    status = campaign.detail(name, run=run)
    return status["failures"], approx(status["t"]), status["verdict"]


def doubts(campaign, name="api"):
    return [doubt["code"] for doubt in campaign.statuses([name])[0]["doubts"]]


def log(campaign, name="api", run=None, **wanted):
    return list(campaign.failures(name, run, FailureFilter(**wanted)))


# Amending


def test_scoring_a_failure_changes_the_verdict_and_keeps_the_old_value(campaign):
    campaign.ingest([failure(50, id="F1", severity="major", by="tech"), progress(500)])
    preview = amend(campaign, "F1", severity="cosmetic", dry_run=True)
    assert (preview["status"]["verdict"], preview["decisions"], figures(campaign)) == (
        "accept",
        [],
        (1, 500, "continue"),
    )
    (decision,) = amend(campaign, "F1", severity="cosmetic", by="board")["decisions"]
    assert (decision["verdict"], decision["t"], doubts(campaign)) == ("accept", approx(ACCEPTS_AT[0]), [])
    (line,) = log(campaign)
    assert (line["by"], line["counted"], line["left_out"]) == ("tech", 0, "ignored")
    assert [(c["old"], c["new"], c["by"]) for c in line["changes"]] == [
        ({"severity": "major"}, {"severity": "cosmetic"}, "board")
    ]
    (withdrawn,) = amend(campaign, "F1", severity=None)["decisions"]
    assert (withdrawn["verdict"], withdrawn["supersedes"]) == ("continue", decision["id"])
    assert "after F1 was amended" in withdrawn["reason"]


@pytest.mark.parametrize(
    ("events", "change"),
    [
        ([failure(50, id="x"), progress(500)], {"severity": "cosmetic"}),
        ([failure(50, id="x"), progress(500)], {"t": 490.0}),
        ([failure(50, id="x", count=2), progress(600)], {"count": 1}),
        ([progress(100), progress(300, id="x")], {"t": 450.0}),
        ([Event(component="api", dt=50, id="x"), Event(component="api", kind="progress", dt=400)], {"dt": 300.0}),
        ([progress(230, source="a"), progress(240, source="a", id="x")], {"source": "b"}),
    ],
)
@pytest.mark.parametrize("reason", [None, " ", "checked"])
def test_an_accept_that_needs_an_amendment_needs_its_reason(campaign, events, change, reason):
    campaign.ingest(events)
    assert amend(campaign, "x", reason=reason, **change)["status"]["verdict"] == "accept"
    (replayed,) = replay(list(campaign.log()), Plan())
    assert ("retried" in doubts(campaign)) == ("retried" in str(replayed["doubts"])) == (reason != "checked")


def test_an_amendment_that_the_accept_does_not_need_raises_no_doubt(campaign):
    campaign.ingest([failure(50, id="x"), progress(700)])
    amend(campaign, "x", reason=None, t=60.0, mode="leak")
    assert doubts(campaign) == []


def test_what_was_amended_may_be_sent_again_as_it_was_or_as_it_is(campaign):
    campaign.ingest([failure(480, id="x")])
    amend(campaign, "x", t=48.0, severity="minor")
    receipt = campaign.ingest([failure(480, id="x"), failure(48, id="x", severity="minor")])
    assert (receipt, figures(campaign)) == ({"stored": 0, "duplicates": 2, "decisions": []}, (1, 48, "continue"))
    with pytest.raises(InputError, match="sprtmon amend"):
        campaign.ingest([failure(49, id="x")])


def test_a_repeat_with_a_new_severity_points_to_amend(campaign):
    campaign.ingest([failure(5, id="x")])
    (warning,) = campaign.ingest([failure(5, id="x", severity="cosmetic")])["warnings"]
    assert "sprtmon amend" in warning and figures(campaign)[0] == 1


def test_a_source_that_was_only_a_typo_goes_with_its_amendment(campaign):
    campaign.ingest([progress(100, source="a"), failure(110, source="aa", id="x", mode="laek")])
    status = amend(campaign, "x", source="a", mode="leak")["status"]
    assert [(each["source"], each["t"], each["failures"]) for each in status["sources"]] == [("a", 110, 1)]
    assert [each["mode"] for each in campaign.modes("api")["modes"]] == ["leak"]


@pytest.mark.parametrize(
    ("event_id", "change", "said"),
    [
        ("nope", {"t": 1.0}, "has no event"),
        ("old", {"t": 1.0}, "a restart has closed"),
        ("gone", {"t": 1.0}, "is void"),
        ("x", {"count": 0}, "at least 1"),
        ("x", {"dt": 1.0}, "not both"),
        ("x", {"t": None}, "is missing"),
        ("x", {"source": "a"}, "one total"),
    ],
)
def test_amendments_that_are_refused(campaign, event_id, change, said):
    campaign.ingest([failure(1, id="old")])
    restart(campaign, None)
    campaign.ingest([failure(5, id="x"), failure(6, id="gone")])
    campaign.void(Voiding(component="api", id="gone", reason="a rig fault"))
    before = campaign.verify()["digest"]
    with pytest.raises(InputError, match=said):
        amend(campaign, event_id, **change)
    assert campaign.verify()["digest"] == before


def test_a_later_export_brings_a_copy_up_to_date(campaign, open_campaign, tmp_path):
    copy = open_campaign(location=str(tmp_path / "other.db"))
    campaign.ingest([failure(480, id="x", source="a"), progress(500, source="aa")])
    copy.ingest([parse_record(line) for line in campaign.log()])
    amend(campaign, "x", t=48.0)
    rename(campaign, "api", "a", source="aa")
    copy.ingest([parse_record(line) for line in campaign.log()])
    assert copy.verify() == campaign.verify() and figures(copy) == (1, 500, "continue")


def test_verify_sees_an_amendment_undone_behind_its_back(open_campaign):
    campaign = open_campaign(rule="wald", good_mtbf=200)
    campaign.ingest([failure(5, id="x", mode="a")])
    amend(campaign, "x", mode="b")
    with campaign.store.write() as tx:
        tx.command("UPDATE events SET mode = 'a'")
    assert campaign.verify()["problems"] == ["api: event x was altered"]


# Names


def test_a_renamed_component_keeps_its_runs_and_decisions_and_its_old_name_follows(campaign):
    campaign.ingest([failure(1, "apo", count=5)])
    campaign.restart(Restarting(component="apo", reason="fixed"))
    rename(campaign, "apo", "api")
    (decision,) = campaign.ingest([progress(500, "apo", id="p")])["decisions"]
    assert campaign.ingest([progress(500, "apo", id="p")])["duplicates"] == 1
    assert [status["component"] for status in campaign.statuses((), True)] == [decision["component"]] == ["api"]
    assert [each["verdict"] for each in campaign.decisions(component="apo")] == ["reject", "accept"]
    assert figures(campaign, "apo", run=1) == (5, 1, "reject")
    assert rename(campaign, "api", "apo")["status"]["component"] == "apo"


def test_a_merge_brings_the_failures_home_and_withdraws_the_accept(campaign):
    campaign.ingest([progress(500), failure(20, "apo", id="x"), failure(30, "apo", id="y"), failure(7, "apo", id="z")])
    campaign.void(Voiding(component="apo", id="z", reason="a rig fault"))
    amend(campaign, "y", "apo", mode="leak")
    result = rename(campaign, "apo", "api")
    assert ("api", "continue") in [(each["component"], each["verdict"]) for each in result["decisions"]]
    assert [(each["id"], each["counted"], len(each["changes"])) for each in log(campaign)] == [
        ("z", 0, 1),
        ("x", 1, 0),
        ("y", 1, 1),
    ]
    campaign.ingest([failure(40, "apo")])
    assert figures(campaign) == figures(campaign, "apo") == (3, 500, "continue")
    assert [status["component"] for status in campaign.statuses()] == ["api"]
    assert rename(campaign, "apo", "api")["decisions"] == []  # sent twice
    assert figures(campaign) == (3, 500, "continue")
    rename(campaign, "api", "apo")  # it went the wrong way
    assert [(s["component"], s["failures"]) for s in campaign.statuses()] == [("apo", 3)]


def test_a_merge_counts_a_repeat_once_and_loses_no_failure_to_a_shared_id(campaign):
    # Made-up ids are the same for the first events of one batch.
    campaign.ingest([failure(5), failure(5, "apo"), failure(9, id="x"), failure(9, "apo", id="x")])
    assert "except 1 that it already had" in rename(campaign, "apo", "api")["summary"]
    assert [each["t"] for each in log(campaign)] == [5, 5, 9]


@pytest.mark.parametrize(
    ("other", "said"),
    [(failure(8, "apo", id="x"), "first seen with t"), (Event(component="apo", dt=5), "cannot use both")],
)
def test_a_merge_that_cannot_be_made_changes_nothing(campaign, other, said):
    campaign.ingest([failure(9, id="x"), other])
    before = campaign.verify()["digest"]
    with pytest.raises(InputError, match=said):
        rename(campaign, "apo", "api")
    assert campaign.verify()["digest"] == before


def test_a_merge_does_not_mix_units(open_campaign):
    campaign = open_campaign({"components": {"apo": {"unit": "s"}}}, rule="wald", good_mtbf=200)
    campaign.ingest([progress(5), progress(3600, "apo")])
    with pytest.raises(InputError, match="unit 's', not 'h'"):
        rename(campaign, "apo", "api")


def test_merged_failures_with_no_place_leave_an_accept_unconfirmed(campaign):
    campaign.ingest([Event(component="api", kind="progress", dt=450), Event(component="apo", dt=0)])
    assert rename(campaign, "apo", "api")["status"]["verdict"] == "accept" and doubts(campaign) == ["unconfirmed"]
    assert "a merge brought 1 failure" in str(replay(list(campaign.log()), Plan())[0]["doubts"])
    campaign.ingest([Event(component="api", kind="progress", dt=ACCEPTS_AT[1] - 449)])
    assert doubts(campaign) == []


def test_a_merged_meter_does_not_bring_the_hours_of_an_earlier_run(campaign):
    campaign.ingest([progress(10, source="a"), progress(400, "apo", source="b"), progress(400, "apo", source="c")])
    campaign.restart(Restarting(component="apo", reason="new firmware"))
    campaign.ingest([progress(420, "apo", source="b")])
    rename(campaign, "apo", "api")
    campaign.ingest([progress(430, "apo", source="c")])
    assert figures(campaign) == (0, 10 + 20 + 30, "continue")


def test_merging_two_sources_stops_counting_one_device_twice(campaign):
    campaign.ingest([progress(230, source="rig-1"), failure(240, source="rig1", id="x"), progress(400, source="rig-1")])
    assert figures(campaign) == (1, 640, "accept")
    (decision,) = rename(campaign, "api", "rig-1", source="rig1")["decisions"]
    assert decision["verdict"] == "continue"
    receipt = campaign.ingest([failure(240, source="rig1", id="x"), progress(410, source="rig1")])
    assert (receipt["duplicates"], figures(campaign)) == (1, (1, 410, "continue"))


@pytest.mark.parametrize("read_first", [True, False])
def test_a_renamed_meter_counts_on_from_its_last_run(campaign, read_first):
    campaign.ingest([progress(400, source="old")])
    restart(campaign, None)
    campaign.ingest([progress(410, source="old")] if read_first else [])
    rename(campaign, "api", "new", source="old")
    campaign.ingest([progress(450, source="new")])
    assert figures(campaign) == (0, 50, "continue")
    restart(campaign, None)
    campaign.ingest([progress(470, source="old")])
    assert figures(campaign) == (0, 20, "continue")


def test_a_name_that_has_passed_from_one_component_to_another(campaign):
    campaign.ingest([failure(1, "a"), failure(2, "b")])
    for old, new in ("bc", "cb", "ba", "ac"):
        rename(campaign, old, new)
    assert [(status["component"], status["failures"]) for status in campaign.statuses()] == [("c", 2)]


def test_names_that_are_refused(campaign):
    campaign.ingest([progress(1, name, source="s") for name in "abc"])
    rename(campaign, "a", "d")
    for arguments, more, said in [
        (("b", "a"), {}, "'a' is now called 'd'"),
        (("b", "b"), {}, "has that name already"),
        (("nope", "b"), {}, "no component 'nope'"),
        (("b", "t"), {"source": "nope"}, "no source 'nope'"),
    ]:
        with pytest.raises(InputError, match=said):
            rename(campaign, *arguments, **more)
    assert [status["component"] for status in campaign.statuses((), True)] == ["b", "c", "d"]


# Retiring


def test_a_retired_component_is_out_of_sight_until_its_next_event(campaign):
    campaign.ingest([progress(500), progress(5, "canary", id="p")])
    for _ in range(2):
        campaign.retire(Retiring(components=["canary"], reason="rolled out"))
    campaign.ingest([progress(5, "canary", id="p")])  # a repeat is no news
    with campaign.view() as view:
        assert ([each.name for each in view.gauges()], view.tally()) == (["api"], {"accept": 1})
    assert [(s["component"], s["retired"]) for s in campaign.statuses((), True)] == [("api", False), ("canary", True)]
    campaign.ingest([progress(6, "canary")])
    assert len(campaign.statuses()) == 2
    campaign.retire(Retiring(components=["canary"], reason="again"))


@pytest.mark.parametrize(("typo", "left"), [(progress(5, "API"), []), (failure(5, "API"), ["similar-name"])])
def test_retiring_a_lookalike_does_not_hide_its_failures(campaign, typo, left):
    campaign.ingest([progress(500), typo])
    campaign.retire(Retiring(components=["API"], reason="a typo"))
    assert doubts(campaign) == left == [each["code"] for each in replay(list(campaign.log()), Plan())[1]["doubts"]]


# A restart that is entered late


def test_meters_are_split_on_the_line_between_their_readings(campaign, day):
    campaign.ingest([progress(24 * n, source=rig, at=day(n)) for n in (2, 6, 10) for rig in "ab"])
    campaign.ingest([failure(70, source="a", at=day(3), id="old"), failure(200, source="b", at=day(9), id="new")])
    assert restart(campaign, day(7), dry_run=True)["status"]["run"] == 2 > campaign.detail("api")["run"]
    restart(campaign, day(7))
    # Rig b gained 56 h in the three days up to its failure, and two of those were the new build's.
    assert figures(campaign) == (1, 72 + 56 * 2 / 3 + 40, "continue")
    assert figures(campaign, run=1) == (1, 288, "continue")
    assert ([each["id"] for each in log(campaign)], [each["id"] for each in log(campaign, run=1)]) == (["new"], ["old"])


def test_a_device_first_read_after_the_restart_counts_from_that_reading(campaign, day):
    campaign.ingest([progress(1, source="a", at=day(1)), progress(440, source="b", at=day(30))])
    restart(campaign, day(29))
    assert figures(campaign) == (0, 0, "continue")


def test_a_total_that_ran_on_counts_from_where_it_stood(campaign, day):
    campaign.ingest([progress(500, at=day(1)), progress(600, at=day(3)), failure(650, at=day(4), id="x")])
    amend(campaign, "x", mode="leak")
    restart(campaign, day(2))
    campaign.ingest([Event(component="api", kind="fix"), progress(700)])
    assert figures(campaign) == (1, 150, "continue")
    assert [step["t"] for step in campaign.history("api")] == approx([50, 100, 100, 150])
    assert len(log(campaign)[0]["changes"]) == 1


def test_a_total_that_was_reset_is_taken_as_it_is(campaign, day):
    campaign.ingest([progress(400, at=day(1)), failure(20, at=day(3)), progress(48, at=day(4))])
    restart(campaign, day(2))
    assert (figures(campaign), figures(campaign, run=1)) == ((1, 48, "continue"), (0, 400, "continue"))


def test_a_report_of_dt_that_straddles_the_restart_is_shared(campaign, day):
    campaign.ingest([Event(component="api", kind="progress", dt=100, count=1, at=day(n)) for n in (4, 8, 12)])
    restart(campaign, day(7))
    assert figures(campaign) == (2, 125, "continue")


def test_an_undated_failure_goes_to_the_new_build_unless_it_is_shown_to_be_older(campaign, day):
    campaign.ingest([failure(10, source="a", id="shown"), failure(60, source="a", id="beyond")])
    campaign.ingest([progress(48, source="a", at=day(2)), failure(30, source="a", id="typed later")])
    assert "2 with no date move too" in restart(campaign, day(3))["summary"]
    assert [each["id"] for each in log(campaign)] == ["beyond", "typed later"]


def test_the_old_build_loses_an_accept_that_the_new_one_earned(campaign, day):
    campaign.ingest([progress(24 * n, at=day(n)) for n in (10, 20)])
    assert [(each["run"], each["verdict"]) for each in restart(campaign, day(10))["decisions"]] == [(1, "continue")]


def test_a_wall_clock_counts_from_the_restart(open_campaign, day):
    campaign = open_campaign(rule="wald", good_mtbf=200, clock="wall", max_silence="inf")
    campaign.ingest(
        [
            Event(component="api", kind=kind, at=day(n))
            for n, kind in enumerate(["start", "failure", "progress", "failure"])
        ]
    )
    restart(campaign, day(1.5))
    assert (figures(campaign), campaign.verify()["problems"]) == ((1, 24, "continue"), [])


@pytest.mark.parametrize("by_whom", ["", "sprtmon:downtime:"], ids=["stopped", "down"])
def test_a_wall_clock_that_stood_still_stays_so(open_campaign, day, by_whom):
    campaign = open_campaign(rule="wald", good_mtbf=200, clock="wall", max_silence="inf")
    story = [
        (0, "start", "a"),
        (1, "stop", f"{by_whom}1"),
        (3, "failure", "b"),
        (50, "start", f"{by_whom}2"),
        (51, "progress", "c"),
    ]
    campaign.ingest([Event(component="api", kind=kind, at=day(n), id=event_id) for n, kind, event_id in story])
    restart(campaign, day(2))
    assert (figures(campaign), campaign.verify()["problems"]) == ((1, 24, "continue"), [])


@pytest.mark.parametrize(
    "fields", [lambda n: {"t": 24 * n}, lambda n: {"t": 24 * n, "source": "a"}, lambda n: {"dt": 24}]
)
def test_an_accept_on_hours_dated_before_the_restart_is_unconfirmed(campaign, day, fields):
    campaign.ingest([Event(component="api", kind="fix")])
    restart(campaign, None)
    campaign.ingest([Event(component="api", kind="progress", at=day(n), **fields(n)) for n in range(1, 21)])
    assert "dated before this run began" in campaign.detail("api")["doubts"][0]["text"]


def test_rows_that_moved_are_known_when_their_file_comes_again(campaign, day):
    rows = [{"component": "api", "kind": "progress", "dt": 24, "at": day(n)} for n in range(1, 11)]
    campaign.ingest([Event(**row, id=f"row:{n}") for n, row in enumerate(rows)])
    restart(campaign, day(2.5))
    assert campaign.ingest([Event(**row, id=f"row:run2:{n}") for n, row in enumerate(rows)][2:])["stored"] == 0


def test_a_future_date_and_a_repeat_of_a_void_are_called_out(campaign, day):
    assert "in the future" in campaign.ingest([failure(5, id="x", at=day(465))])["warnings"][0]
    with pytest.raises(InputError, match="in the future"):
        amend(campaign, "x", at=day(102))
    campaign.void(Voiding(component="api", id="x"))
    assert "needs a new id" in campaign.ingest([failure(5, id="x")])["warnings"][0]


def test_late_restarts_that_are_refused(campaign, day):
    campaign.ingest([failure(5)])
    for at, said in ((day(101), "in the future"), (day(5), "no event of this run has a date")):
        with pytest.raises(InputError, match=said):
            restart(campaign, at)
    restart(campaign, None)
    with pytest.raises(InputError, match="when run 2 began"):
        restart(campaign, day(5))


def test_a_copy_made_before_a_late_restart_refuses_the_later_export(campaign, open_campaign, tmp_path, day):
    copy = open_campaign(location=str(tmp_path / "other.db"))
    campaign.ingest([progress(10, at=day(1)), failure(40, at=day(3))])
    copy.ingest([parse_record(line) for line in campaign.log()])
    restart(campaign, day(2))
    with pytest.raises(InputError, match="has since moved"):
        copy.ingest([parse_record(line) for line in campaign.log()])


# The failure log


@pytest.mark.parametrize(
    "fields", [lambda t: {"t": t}, lambda t: {"t": t, "source": "a"}, lambda t: {"dt": 1 if t % 1 else 0.0}]
)
def test_the_log_says_which_failures_count(open_campaign, fields):
    campaign = open_campaign(rule="wald", good_mtbf=200, merge_within=0.6, ignore_severity=["cosmetic"])
    times = [n + half for n in range(0, 200, 2) for half in (0.5, 1)]
    campaign.ingest([Event(component="api", id=f"f{i}", **fields(t)) for i, t in enumerate(times)])
    amend(campaign, "f198", severity="cosmetic")
    campaign.void(Voiding(component="api", id="f196", keep_time=True))
    expected = [None, "merged"] * 98 + ["void", None, "ignored", None]
    assert [each["left_out"] for each in log(campaign)] == expected
    assert sum(each["counted"] for each in log(campaign)) == campaign.detail("api")["failures"] == 100
    assert [each["id"] for each in log(campaign, changed=True)] == ["f196", "f198"]
    assert [each["left_out"] for each in log(campaign, search="F151")] == ["merged"]
    restart(campaign, None)
    assert [each["left_out"] for each in log(campaign, run=1)] == expected


def test_the_same_answer_sent_twice_is_recorded_once(campaign, clock):
    campaign.ingest([progress(500), failure(5, "API")])
    for _ in range(2):
        clock.now += 1
        campaign.confirm(Confirming(component="api", code="similar-name", reason="another product"))
    assert sum(line["kind"] == "confirm" for line in campaign.log()) == 1
