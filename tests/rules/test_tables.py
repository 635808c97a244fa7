"""Requirements, tables and their design. Expected values: an independent design, handbooks and closed forms."""

import random
import re
from math import sqrt
from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

from monitor import InputError, Plan, replay
from monitor.analysis.planning import cost_of
from monitor.analysis.simulation import simulate
from monitor.campaign.config import Config, File, amended
from monitor.engine import rules
from monitor.engine.records import parse_record
from monitor.engine.requests import Change
from monitor.engine.rules import checked_plan, rule_for, spelled_out
from monitor.engine.rules.base import constant_rate
from monitor.engine.rules.optimal import Optimal
from monitor.engine.tables.exact import chances
from tests.support import failure, lines, progress, sprtmon, sprtmon_json

OWN = {"require_mtbf": 100, "table": [[0, 0, 200], [1, 20, 300], [2, 150, 300]]}


def outcome(events, **keys):
    decision = replay(events, Plan(**keys))[0]["decision"]
    return decision and (decision["verdict"], approx(decision["t"]), decision["failures"])


@pytest.mark.parametrize("confidence", [0.95, 95, "95%", "95", " 0.95"])
def test_a_requirement_sets_the_plan(confidence):
    plan = Plan(require_mtbf="30min", confidence=confidence)
    assert (plan.rule, plan.bad_mtbf, plan.good_mtbf, plan.beta, plan.on_regression) == (
        "optimal",
        0.5,
        1,
        0.05,
        "reject",
    )


def test_the_defaults_that_come_with_it_and_those_that_do_not():
    growing, plain = Plan(require_mtbf=5, start_mtbf=1, grow_until=9), Plan(bad_mtbf=5)
    assert (growing.rule, growing.scheme) == ("adaptive", 2)
    assert (plain.rule, plain.scheme, plain.good_mtbf, plain.on_regression) == ("adaptive", 1, 10, "warn")
    assert Plan(**Plan(require_mtbf=5, on_regression="warn").fields()).on_regression == "warn"


def test_layers():
    tables = {"a": {"require_mtbf": 500, "confidence": 99}, "b": {"standard": "V-D"}, "c": {"allow_failures": 1}}
    config = Config(File(defaults={"good_mtbf": 30, "bad_mtbf": 20, "beta": 0.2, "max_time": 9e4}, components=tables))
    found = [(p.rule, p.bad_mtbf, p.good_mtbf, p.beta) for p in map(config.plan_for, "abc")]
    assert found == [("optimal", 500, 1000, 0.01), ("table", 20, 60, 0.1), ("table", 20, 30, 0.2)]


def test_flags_amend_a_stored_plan_and_keep_its_requirement():
    stored = spelled_out(Plan(require_mtbf=100))
    assert amended(stored, {"require_mtbf": 100}) is stored
    changed = amended(stored, {"good_mtbf": 300})
    assert (changed.bad_mtbf, changed.rule, changed.table) == (100, "optimal", None)
    assert amended(stored, {"rule": "wald"}).table is None
    assert amended(stored, {"start_mtbf": 9, "grow_until": 9}).scheme == 2
    assert amended(Plan(good_mtbf=9), {"require_mtbf": 100}) == Plan(require_mtbf=100)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bad_mtbf": 100}, "bad_mtbf: is what require_mtbf sets"),
        ({"good_mtbf": 90}, "require_mtbf: must be below good_mtbf"),
        *(
            ({"confidence": value}, "confidence: should be at least 50%")
            for value in (0.1, 1, 100, "0.9%", "high", True)
        ),
        ({"confidence": 90, "beta": 0.2}, "beta: is 0.1 by confidence"),
        ({"standard": "781-IX-D"}, "standard: should be one of"),
        ({"standard": "781-I-D", "good_mtbf": 200}, "good_mtbf: is 150 by 781-I-D"),
        ({"standard": "781-IV-D", "confidence": 90}, "confidence: 781-IV-D gives only 80%"),
        ({"allow_failures": 0, "max_time": 9}, "max_time: a table has a deadline"),
        ({"allow_failures": 0, "rule": "wald"}, "belongs to rule"),
        ({"rule": "table"}, "table: is missing"),
        ({"table": [[1, 0, 9]]}, "row 1 should be for 0 failures"),
        ({"table": [[0, 0, 9], [1, 0, 8]]}, "row 2 has an earlier time"),
        ({"table": [[0, 0, 9], [1, 12, 10]]}, "row 2 should reject earlier"),
        ({"table": [[0, 9, 0]]}, "row 1 should accept"),
        ({"table": [[0, 0, 9], [1, 2, float("inf")]]}, "row 2 never accepts"),
        ({"table": [[0, 0, 9]], "rule": "optimal"}, "does not keep the risks"),
        ({"good_mtbf": 101}, "limit of 2,000 rows"),
        ({"unit": "runs", "require_mtbf": 1}, "fails in every run"),
    ],
)
def test_a_bad_plan_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        rule_for(checked_plan({"require_mtbf": 100} | keys))


@pytest.mark.parametrize(
    ("keys", "deadline", "times"),
    [
        ({}, 25.2, (3.85, 6.88, 12.08, 9.94)),
        ({"good_mtbf": 3, "alpha": 0.05, "beta": 0.2}, 11.3, (2.38, 3.42, 4.72, 4.64)),
        ({"good_mtbf": 1.5}, 61.7, (4.89, 11.21, 30.05, 26.34)),
        ({"alpha": 0.128, "beta": 0.128, "max_time": 20.6}, 20.6, (3.42, 5.98, 9.76, 7.86)),
        ({"unit": "runs", "require_mtbf": 1 / 0.3, "good_mtbf": 10}, 31, (9, None, 15.8, 12.5)),
    ],
)
def test_optimal_against_an_independent_design(keys, deadline, times):
    plan = Plan(**{"require_mtbf": 1} | keys)
    cost = cost_of(plan)
    assert 0.99 * plan.alpha < cost["true_alpha"] <= plan.alpha and 0.99 * plan.beta < cost["true_beta"] <= plan.beta
    found = cost["earliest_accept"], cost["cases"][-1]["mean_time"], cost["mean_time_good"], cost["mean_time_bad"]
    assert all(time is None or ours == approx(time, rel=0.01) for ours, time in zip(found, times, strict=True))
    assert cost["deadline"] == approx(deadline, rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_optimal_never_exceeds_its_risks(seed):
    rng = random.Random(seed)
    bad, risks = 10 ** rng.uniform(0.2, 4), {key: 10 ** rng.uniform(-3, -0.5) for key in ("alpha", "beta")}
    plan = Plan(require_mtbf=bad, good_mtbf=bad * 10 ** rng.uniform(0.2, 1.3), unit=("h", "runs")[seed % 2], **risks)
    cost = cost_of(plan)
    assert cost["true_alpha"] <= plan.alpha and cost["true_beta"] <= plan.beta
    assert all(case["accept"] + case["reject"] == approx(1) for case in cost["cases"])
    assert cost["earliest_accept"] <= cost["fixed_test"]["time"] * 1.01


@pytest.mark.parametrize("keys", [{"require_mtbf": 100}, {"require_mtbf": 100, "standard": "781-IV-D"}, OWN])
def test_the_real_engine_agrees_with_the_exact_figures(keys):
    plan, rng, runs = Plan(**keys), random.Random(2), 6000
    for case in cost_of(plan)["cases"][1::2]:
        outcomes = [simulate(plan, constant_rate(case["mtbf"])(rng)) for _ in range(runs)]
        assert {each.verdict for each in outcomes} == {"accept", "reject"}
        assert sum(each.verdict == "accept" for each in outcomes) / runs == approx(case["accept"], abs=1.5 / sqrt(runs))
        assert sum(each.t for each in outcomes) / runs == approx(case["mean_time"], rel=0.03)


@pytest.mark.parametrize("form", ["counts", "failures"])
def test_so_it_does_run_by_run(form):
    plan, rng, runs = Plan(unit="runs", require_mtbf=1 / 0.3, good_mtbf=10), random.Random(1), 1200
    for chance, verdict, mean in ((0.1, "reject", 15.8), (0.3, "accept", 12.5)):
        events = []
        for name, t in ((str(name), t) for name in range(runs) for t in range(1, 32)):
            failed = rng.random() < chance
            events.append(failure(t, name) if failed and form == "failures" else progress(t, name, count=int(failed)))
        decisions = [status["decision"] for status in replay(events, plan)]
        assert sum(each["verdict"] == verdict for each in decisions) / runs == approx(0.1, abs=0.025)
        assert sum(each["t"] for each in decisions) / runs == approx(mean, rel=0.04)


@pytest.mark.parametrize("every", [2, 10, 40])
def test_optimal_keeps_about_its_risks_on_counts_even_past_the_deadline(every):
    rng, runs = random.Random(1), 1500
    for rate, wrong in ((1, "accept"), (0.5, "reject")):
        counts = iter(stats.poisson.rvs(rate * every, size=runs * 14, random_state=rng.randrange(99)).tolist())
        events = [
            progress(t, str(name), count=next(counts)) for name in range(runs) for t in range(every, 27 + every, every)
        ]
        verdicts = [status["verdict"] for status in replay(events, Plan(require_mtbf=1))]
        assert set(verdicts) == {"accept", "reject"} and verdicts.count(wrong) / runs < 0.115


def test_a_deadline_that_is_too_short_names_the_shortest():
    with pytest.raises(InputError, match="max_time: is too short") as caught:
        rule_for(Plan(require_mtbf=500, max_time=5000))
    shortest = float(re.search(r"works is ([\d,]+)", str(caught.value))[1].replace(",", ""))
    # The most powerful test of that length, which tosses a coin at 14 failures, just keeps both risks.
    bad, good = stats.poisson(shortest / 500), stats.poisson(shortest / 1000)
    coin = (0.1 - bad.cdf(13)) / bad.pmf(14)
    assert 0 < coin < 1 and good.sf(13) - coin * good.pmf(14) == approx(0.1, abs=1e-4)
    rule = rule_for(Plan(require_mtbf=500, max_time=shortest))
    assert rule.deadline <= shortest and max(rule.true_risks) <= 0.1


@pytest.mark.parametrize(
    ("unit", "allowed", "length"), [("h", 0, 230.2585), ("runs", 0, 230), ("h", 3, 50 * stats.chi2.ppf(0.9, 8))]
)
def test_a_fixed_length(unit, allowed, length):
    keys, early = (
        {"require_mtbf": 100, "allow_failures": allowed, "unit": unit},
        [failure(t + 1) for t in range(allowed)],
    )
    assert outcome([*early, progress(9999)], **keys) == ("accept", length, allowed)
    assert outcome([*early, failure(int(length))], **keys) == ("reject", int(length), allowed + 1)
    assert outcome([progress(9999, count=allowed + 1)], **keys)[0] == "reject"


@pytest.mark.parametrize(
    ("name", "ratio", "alpha", "beta"),
    [
        *(("I", 1.5, 11.13, 11.97), ("II", 1.5, 22.70, 23.20), ("III", 2, 12.84, 12.82), ("IV", 2, 22.31, 22.50)),
        *(("V", 3, 11.11, 10.94), ("VI", 3, 18.25, 19.26), ("VII", 1.5, 31.92, 32.16), ("VIII", 2, 29.28, 29.94)),
    ],
)
def test_the_standard_plans_true_risks(name, ratio, alpha, beta):
    plan = Plan(require_mtbf=70, standard=f"781-{name}-D")
    cost = cost_of(plan)
    assert (plan.good_mtbf, 100 * cost["true_alpha"], 100 * cost["true_beta"]) == approx(
        (70 * ratio, alpha, beta), abs=0.006
    )
    assert f"({100 * cost['true_beta']:.3g}% risk)" in replay([progress(9999)], plan)[0]["decision"]["reason"]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([], ("accept", 200, 0)),
        ([20], ("reject", 20, 1)),
        ([21, 151], ("accept", 300, 2)),
        ([21, 151, 299], ("reject", 299, 3)),
    ],
)
def test_a_users_own_table(times, expected):
    assert outcome([*map(failure, times), progress(999)], **OWN) == expected


def test_burstiness_reads_a_table_at_a_share_of_the_count():
    assert [tuple(rule_for(Plan(**OWN, burstiness=2)).schedule(n)) for n in range(5)] == [
        *((400, None), (500, 20), (600, 40), (600, 170), (600, 300))
    ]


@pytest.mark.parametrize("rule", ["optimal", "wald"])
def test_among_shares_alpha(rule):
    shared = rule_for(Plan(require_mtbf=1, rule=rule, among=100))
    assert 0.0007 < chances(shared.schedule, 0.5).reject <= 0.001 and shared.claim("reject").endswith(" is 0.1%")


def test_chance_rejects_are_pointed_out():
    Path("many.jsonl").write_text(lines(failure(1, f"t{i}", count=1 if i else 50) for i in range(30)))
    assert "up to about 3 could be rejected" in sprtmon("replay", "many.jsonl", "--require-mtbf", 9).stdout
    assert "by chance" not in sprtmon("replay", "many.jsonl", "--require-mtbf", 9, "--among", 30).stdout


def test_a_table_is_designed_once_outside_the_lock_and_stored(open_campaign, monkeypatch):
    designed, design = [], Optimal.design

    def watched(plan):
        with open_campaign().store.write():  # it would time out behind a writer
            designed.append(plan.bad_mtbf)
        return design(plan)

    monkeypatch.setattr(Optimal, "design", watched)
    for name in "ab":
        monkeypatch.setattr(rules, "_spelled_out", {})  # as in a new process
        campaign = open_campaign(require_mtbf=123)
        campaign.ingest([failure(1, name)])
        assert campaign.statuses([name])[0]["notes"] == []
    campaign.replan(Change(component="a", plan={"require_mtbf": 321}))
    monkeypatch.setattr(rules, "_spelled_out", {})
    copy = open_campaign(location="copy.db")
    copy.ingest([parse_record(line) for line in campaign.log()])
    assert designed == [123, 321] and copy.verify() == campaign.verify()
    assert copy.statuses(["b"])[0]["plan"]["table"][0] == [0, None, approx(3.85 * 123, rel=0.01)]


def test_plan_sets_the_alternatives_beside_it():
    rows = {row["name"]: row for row in sprtmon_json("plan", "--require-mtbf", 100)["alternatives"]}
    assert [rows[name]["earliest_accept"] for name in rows] == approx([385, 439.4, 2012.8, 230.26], rel=0.003)
    assert rows["success run"]["true_alpha"] == approx(1 - 0.1**0.5)


def test_a_table_in_a_config():
    Path("sprtmon.toml").write_text("[defaults]\nrequire_mtbf = 100\ntable = [[0, 0, 200], [1, 200, inf]]")
    assert (
        "accepted at 200 h after 0 failures: MTBF is above 100 h (13.5% risk)"
        in sprtmon("record", "a", "progress", "--t", 250).stdout
    )


@pytest.mark.parametrize(
    ("keys", "known"), [({"max_time": 19.8}, 17), ({"max_time": 4.5, "alpha": 0.2928, "beta": 0.2994}, 2.53)]
)
def test_a_tight_deadline_or_lax_risks_still_give_a_sequential_test(keys, known):
    """`known` is the mean time at the good MTBF to beat: nine tenths of a fixed length's, and that of 781-VIII-D."""
    rule = rule_for(Plan(require_mtbf=1, **keys))
    assert chances(rule.schedule, 0.5).mean_time < known and rule.true_risks == approx(
        (rule.plan.beta, rule.alpha), rel=0.01
    )


def test_an_inconclusive_run_says_what_it_has_shown():
    (status,) = replay([*map(failure, (9, 99, 999)), progress(6000)], Plan(good_mtbf=4000, max_time=6000))
    assert (status["verdict"], status["demonstrated"]) == ("inconclusive", approx(898.1, abs=0.05))


def test_a_requirement_is_not_weakened_on_the_quiet():
    assert amended(Plan(require_mtbf=100), {"unit": "minutes"}).require_mtbf == 6000
    assert amended(Plan(require_mtbf=100, standard="VII-D"), {"rule": "optimal"}) == Plan(require_mtbf=100)
    with pytest.raises(InputError, match="confidence: 781-IV-D gives only 80%"):
        Config(File(defaults={"require_mtbf": 9, "confidence": 99}, components={"a": {"standard": "IV-D"}}))
    assert "35.3% of the time, not 10%" in replay([progress(1)], Plan(**OWN))[0]["notes"][0]
    sprtmon("record", "a", "--t", 1, "--require-mtbf", 100, "--good-mtbf", 150, "--max-time", 6000)
    assert "good_mtbf 150.0 → 220.0" in sprtmon("replan", "a", "--require-mtbf", 110).stderr
    sprtmon("export", "--output", "log.jsonl")
    assert sprtmon_json("replay", "log.jsonl", "--confidence", 95)[0]["plan"]["beta"] == 0.05


def test_the_outlook_takes_in_a_fix_that_lies_just_ahead():
    plan = Plan(require_mtbf=100, start_mtbf=20, grow_until=1500)
    events = [*map(failure, range(20, 301, 20)), {"component": "api", "kind": "fix", "t": 301}]
    assert replay(events, plan)[0]["accept_at"] == replay([*events, progress(2000)], plan)[0]["decision"]["t"]
