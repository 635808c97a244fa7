import math
from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

from tests.support import PUBLIC, PUBLISHED, WALD, failure, lines, needs_public, progress, rows, sprtmon, sprtmon_json

GROWTH = (PUBLISHED / "growth-27.csv", "--end", 300)
CONSTANT = ("--model", "constant")


def fitted(*args):
    return {result["component"]: result for result in sprtmon_json("fit", *args)}


def said(*args):
    return " ".join(sprtmon("fit", *args).stdout.split())


def test_a_test_with_no_failure():
    Path("test.csv").write_text("hours,failures\n3000,0\n")
    result, text = fitted("test.csv")["test"], said("test.csv", "--plot", "test.svg")
    assert (result["demonstrated"], result["cumulative_mtbf"]) == (approx(1302.9, abs=0.05), None)
    assert "With 90% confidence, the MTBF is above 1,303 h." in text
    assert "constant failure rate" in text and "fixed beforehand" in text and "Warning" not in text


@pytest.mark.parametrize("confidence", ["0.95", "95", "95%"])
def test_confidence_and_burstiness(confidence):
    Path("test.csv").write_text("hours,failures\n6000,3\n")
    result = fitted("test.csv", "--confidence", confidence, "--burstiness", 2)["test"]
    assert result["confidence"] == result["prediction"]["confidence"] == 0.95
    assert result["demonstrated"] == approx(6000 / stats.chi2.ppf(0.95, 5))
    assert result["prediction"]["mtbf_interval"] == approx(6000 / stats.chi2.ppf([0.975, 0.025], [5, 3]))


def test_confidence_reaches_the_profile_intervals():
    # These allow a drop in likelihood of burstiness·z²/2, so doubling z is a burstiness of 4.
    narrow, wide = (2 * stats.norm.cdf(z) - 1 for z in (1, 2))
    one, other = (
        fitted(PUBLISHED / "ds1.csv", "--model", "goel-okumoto", *flags)["ds1"]["prediction"]
        for flags in (("--confidence", wide), ("--confidence", narrow, "--burstiness", 4))
    )
    for key in ("mtbf_interval", "remaining_interval"):
        assert one[key] == approx(other[key], rel=1e-4)


@pytest.mark.parametrize("confidence", ["100", "0.1", "high", "nan"])
def test_a_bad_confidence(confidence):
    assert "--confidence: should be at least 50%" in sprtmon("fit", *GROWTH, "--confidence", confidence, code=2).stderr


def test_the_handbooks_growth_example():
    text = said(*GROWTH, "--model", "power-law")
    assert "MTBF so far 11.11" in text and "unbiased Crow-AMSAA shape b = 0.6898" in text
    assert "15.51 (90% interval: 9.867 to 26.09)" in text and "Warning" not in text


def test_it_warns_when_failures_get_more_frequent():
    Path("api.jsonl").write_text(lines(map(failure, range(990, 1000))))
    assert "Warning: failures are getting more frequent" in said("api.jsonl", *CONSTANT)


def test_an_accepted_run_has_no_bound():
    events = [progress(3000, "accepted"), progress(300, "open"), failure(1, "rejected", count=9), progress(0, "new")]
    events += [progress(500, "regressed"), *(failure(500 + t, "regressed") for t in range(1, 30))]
    Path("events.jsonl").write_text(lines(events))
    sprtmon("ingest", "events.jsonl", *WALD, "--on-regression", "reject")
    Path("export.jsonl").write_text(sprtmon("export").stdout)
    expected = {"accepted": None, "regressed": None, "open": approx(300 / math.log(10)), "new": 0}
    expected["rejected"] = approx(2 / stats.chi2.ppf(0.9, 20))
    for source in ((), ("export.jsonl",)):
        assert {name: result["demonstrated"] for name, result in fitted(*source, *CONSTANT).items()} == expected
    text = said("--component", "accepted", "--unit", "min")
    assert "because this run was accepted" in text and "is above" not in text

    Path("sprtmon.toml").write_text('[defaults]\nrule = "wald"\ngood_mtbf = 200')
    assert fitted("events.jsonl", *CONSTANT)["accepted"]["demonstrated"] == approx(1302.9, abs=0.05)


def test_a_stored_run_with_no_plan_has_crows_interval_and_a_bound():
    sprtmon("ingest", *GROWTH, "--model", "power-law")
    assert sprtmon_json("status", "growth-27")["prediction"]["mtbf_interval"] == approx([9.87, 26.09], abs=5e-3)
    assert fitted(*CONSTANT)["growth-27"]["demonstrated"] == approx(600 / stats.chi2.ppf(0.9, 56))


def fleet(events, *args):
    Path("api.jsonl").write_text(lines(events))
    return fitted("api.jsonl", *args)["api"]


@needs_public
def test_nelsons_valve_seats():
    table = sorted(rows(PUBLIC / "fleets/valve-seats.csv"), key=lambda row: float(row["Days"]))
    result = fleet((failure if int(row["No."]) else progress)(float(row["Days"]), source=row["ID"]) for row in table)
    assert (result["units"], result["failures"], result["t"]) == (41, 48, 25363)
    assert result["mcf"][-1] == approx({"t": 653, "mean": 1.54269, "error": 0.31166}, abs=5e-6)
    assert result["demonstrated"] == approx(2 * 25363 / stats.chi2.ppf(0.9, 98))
    assert "The fleet is wearing out" in result["conclusion"]


@needs_public
def test_crows_three_systems():
    events = [failure(float(row["t"]), source=row["system"]) for row in rows(PUBLIC / "fleets/three-systems.csv")]
    result = fleet([*events, *(progress(2000, source=name) for name in "123")])
    row = next(row for row in result["models"] if row["model"] == "power-law")
    assert (result["failures"], result["t"]) == (34, 6000)
    assert row["params"] == approx({"a": 0.36224, "b": 0.45300}, abs=5e-6)
    assert row["mtbf"] == approx(2000 / (0.453 * 34 / 3), rel=1e-4)
    assert [row[key] for key in ("prr", "correlation", "holdout", "unbiased_shape", "tests")] == [*[None] * 4, {}]
    assert "The fleet is improving" in result["conclusion"]


def test_a_fleet_counts_only_what_the_run_counts():
    Path("sprtmon.toml").write_text('[defaults]\nmerge_within = 1\nignore_severity = ["cosmetic"]')
    events = [progress(100, source="a"), *(failure(t, source="a") for t in (0, 60, 60.5))]
    events += [failure(20, source="b", severity="cosmetic"), progress(50, source="b"), progress(0, source="idle")]
    result = fleet(events, *CONSTANT, "--rank-by", "prr", "--bootstrap", 5)
    assert [(row["t"], row["mean"]) for row in result["mcf"]] == [(0, 0.5), (60, 1.5)]
    assert [result[key] for key in ("units", "oldest_age", "t", "failures", "rank_by")] == [2, 100, 150, 2, "aic"]
    assert result["prediction"]["mtbf_interval"] == approx(300 / stats.chi2.ppf([0.95, 0.05], [6, 4]))
    assert "AIC is used" in result["conclusion"] and "left out" in result["conclusion"]
    assert "for one unit at the oldest age, 100:" in said("api.jsonl", *CONSTANT, "--plot", "fleet.svg")
    assert fitted("api.jsonl", "--estimator", "mmle")["api"]["models"][0]["state"] == "not-applicable"


def test_a_fleet_of_counts():
    result = fleet([progress(t, source=name, count=2) for t in (10, 20, 30) for name in "ab"], *CONSTANT)
    assert [row["mean"] for row in result["mcf"]] == approx([2, 4, 6])
    assert "no clear sign that the fleet is wearing out or improving" in result["conclusion"]


def test_a_fleet_with_no_failure():
    assert fleet([progress(9, source=name) for name in "ab"], "--plot", "fleet.svg")["mcf"] == []


def test_one_source_is_not_pooled():
    times = (1, 3, 8, 20, 45)
    alone = fleet([failure(t, source="a") for t in times], "--model", "power-law")
    assert alone == fleet(map(failure, times), "--model", "power-law") and alone["mcf"] is None


def test_failures_with_no_source_are_not_dropped():
    events = [{"component": "api", "dt": 5, "source": name} for name in "ab"] + [{"component": "api", "dt": 0}]
    result = fleet(events, *CONSTANT)
    assert (result["failures"], result["mcf"]) == (3, None) and "not pooled" in result["conclusion"]
