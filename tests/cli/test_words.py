"""What a test engineer is told: exposure over failures first, and a model only with a reason."""

import re
import tomllib
from contextlib import closing
from pathlib import Path

import pytest
from scipy.stats import chi2

from monitor import Plan, replay
from monitor.analysis.bound import shown_bound
from monitor.campaign.config import Config, File
from monitor.campaign.local import LocalCampaign
from monitor.display import observed
from monitor.display.pages.figures import charts_html, report_html
from tests.cli.test_terminal import shown
from tests.support import failure, progress, sprtmon, sprtmon_json

STEADY = [*(failure(t) for t in (400, 1300, 2200, 3200)), progress(4752)]  # a model makes nearly 2,900 h of these
GROWING = [*(failure(i * i) for i in range(1, 21)), progress(500)]
COLLAPSED = [progress(2500), *(failure(2600 + 5 * i) for i in range(12))]


def status_of(events, **keys):
    return replay(events, Plan.parse(keys))[0]


def store(events, **keys):
    campaign = LocalCampaign.open("sprtmon.db", Config(File(), keys), create=True)
    campaign.ingest(events)
    return closing(campaign)


def words(text):
    return " ".join(text.split())


def test_the_terminal_leads_with_exposure_over_failures():
    with store(STEADY, require_mtbf=1000):
        table, detail = shown("status", columns=140), words(shown("status", "api"))
        narrow = words(shown("status"))
    # 2 × 4,752 / χ²(0.9, 10) = 9,504 / 15.987
    assert "api continue 4 4,752 h 1,188 h 594.5 h" in words(table) and "exposure MTBF at least" in words(table)
    assert "1,188 h, from 4 failures in 4,752 h" in detail and "at least 594.5 h with 90% confidence" in detail
    assert "1,188 h" in narrow and "594.5 h" in narrow
    assert not re.search(r"goel|MTBF now|2,89\d h|faults remaining", table + detail + narrow)


def test_a_prediction_that_is_asked_for_is_named_as_the_models():
    with store(STEADY, require_mtbf=1000):
        text = words(sprtmon("status", "api", "--mission", 24).stdout)
    assert "By the growth model, goel-okumoto:" in text and "no failure in the next 24 h" in text
    assert "may flatter" in text


def test_the_reports_lead_with_it_and_fold_the_model_away():
    with store(STEADY, require_mtbf=1000) as campaign:
        report, charts = report_html(campaign), charts_html(campaign, "api")
    for page in (report, charts):
        before, _, folded = page.partition('<details class="model">')
        assert "MTBF over time" in folded and "MTBF now" in folded
        assert not re.search("MTBF over time|MTBF now|fitted model|goel", before)
    assert "<dd>1,188 h</dd>" in report and "<dd>594.5 h</dd>" in report
    sprtmon("report", "--output", "summary.md")
    assert "| 4 | 4,752 h | 1,188 h | 594.5 h |" in Path("summary.md").read_text()


def test_growth_unfolds_the_model():
    with store(GROWING) as campaign:
        charts, text = charts_html(campaign, "api"), words(shown("status", "api"))
    assert "<details" not in charts and "By the growth model, goel-okumoto" in charts
    assert text.index("MTBF so far 25 h") < text.index("failures are getting rarer; by the growth model")


@pytest.mark.parametrize(
    ("events", "keys", "trend"),
    [
        (STEADY, {}, None),
        ([failure(1), failure(2), progress(1000)], {}, None),
        (GROWING, {}, "growing"),  # the Laplace statistic is (143.5 - 250) / (500 / √240) = -3.3
        (GROWING, {"burstiness": 3}, None),  # and over √3, -1.9
        (STEADY, {"require_mtbf": 1000, "start_mtbf": 300, "grow_until": 9000}, "planned"),
        (COLLAPSED, {}, "worsening"),
    ],
)
def test_the_reasons_to_look_past_the_average(events, keys, trend):
    assert status_of(events, **keys)["trend"] == trend


def test_a_collapse_is_not_hidden_by_the_average():
    status = status_of(COLLAPSED)
    assert shown_bound(status) is None
    assert observed.trend_text(status).endswith("by the latest failures, the MTBF is now roughly 5 h")


@pytest.mark.parametrize("failures", [0, 1, 4, 60, 999, 1000, 100_000])
@pytest.mark.parametrize(("beta", "burstiness"), [(0.1, 1), (0.001, 1), (0.4, 2.5)])
def test_the_bound_is_the_handbooks(failures, beta, burstiness):
    status = status_of([progress(6000)]) | {"failures": failures, "plan": {"beta": beta, "burstiness": burstiness}}
    expected = 2 * 6000 / burstiness / chi2.isf(beta, 2 * failures / burstiness + 2)
    assert shown_bound(status) == pytest.approx(expected, rel=2e-5)


def test_only_an_accept_has_a_bound_that_reaches_the_requirement():
    # With no failure the usual bound passes 100 h at 230.3 h, and the accept comes at 385.5 h.
    early, lucky, accepted = (status_of([progress(t)], require_mtbf=100) for t in (200, 300, 900))
    assert shown_bound(early) == pytest.approx(86.86, abs=0.01)
    assert (lucky["verdict"], shown_bound(lucky)) == ("continue", None)
    assert "only an accept can show that" in observed.bound_text(lucky)
    assert observed.bound_text(accepted) == "at least 100 h, as the accept showed"
    assert shown_bound(accepted | {"plan": accepted["plan"] | {"rule": "plugin"}}) is None
    assert shown_bound(accepted | {"doubts": [{"code": "unconfirmed", "text": ""}]}) is None


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"require_mtbf": 500},
            "the required MTBF of 500 h was not shown; the risk of rejecting a component as good as 1,000 h is 10%",
        ),
        ({"require_reliability": "90%", "over": 100}, "the required reliability of 90% over 100 h was not shown; "),
        ({"require_mtbf": 500, "start_mtbf": 200, "grow_until": 900}, "the required MTBF of 500 h was not shown; "),
    ],
)
def test_a_reject_speaks_of_the_requirement_first(keys, said):
    reason = status_of([failure(t) for t in range(1, 20)], **keys)["decision"]["reason"]
    assert reason.partition(": ")[2].startswith(said)


def test_no_code_of_a_fit_reaches_the_reader():
    with store([failure(5)], require_mtbf=100, start_mtbf=20, grow_until=500):
        text = words(sprtmon("status", "api").stdout + sprtmon("fit").stdout)
    assert "goel-okumoto: cannot be fitted yet; it needs at least 2 failures" in text
    assert not re.search("too-few|MLE|no-growth|not-applicable|no end in sight", text)


def test_fit_lists_no_models_for_ten_failures_unless_asked():
    Path("ten.csv").write_text("t\n90\n210\n260\n400\n530\n580\n700\n860\n900\n1040\n")
    brief = words(shown("fit", "ten.csv"))
    assert "MTBF so far 104," in brief and "no clear sign of growth" in brief
    assert not re.search("AIC|MTBF now", brief)
    assert "AIC" in shown("fit", "ten.csv", "--model", "power-law") and "AIC" in sprtmon("fit", "ten.csv").stdout


def test_plan_lists_no_row_twice():
    text = sprtmon("plan", "--require-mtbf", 100).stdout
    assert not re.search("^optimal ", text, re.M) and re.search("^Wald ", text, re.M)
    assert 'This plan is the "optimal" test.' in words(text)


@pytest.mark.parametrize("law", ["20", "{ ev = 0.7, use_c = 55, test_c = 125 }", '{ "oven *" = 20 }'])
def test_a_proposed_config_keeps_the_acceleration(law):
    Path("sprtmon.toml").write_text(f"[defaults]\nrequire_mtbf = 100\nacceleration = {law}\n")
    Path("old.csv").write_text("t\n90\n210\n260\n")
    text = sprtmon("plan", "--from", "old.csv", "--runs", 10).stdout
    proposed = tomllib.loads(text.partition("For the config:\n")[2].partition("\n\n")[0])
    assert proposed["acceleration"] == tomllib.loads(f"law = {law}")["law"]


def test_history_takes_one_line_an_event():
    more = {"at": "2026-03-01T10:30:00Z", "note": "the seal leaked at the inlet flange " * 3}
    with store([failure(t, id=f"{t}-{'x' * 40}", **more) for t in (5, 500, 5000)], require_mtbf=5000):
        table, _, rest = shown("history", "api").partition("\n\n")
    header, *rows = table.splitlines()
    assert header.startswith("id") and len(rows) == 3 and all("the seal" in row for row in rows)
    assert "--json shows everything" in words(rest)


def test_weighted_hours_are_not_shown_as_plain_ones():
    keys = {"require_reliability": "90%", "over": 100, "shape": 2}
    with store([progress(200, source="a")], **keys):
        text = shown("status", columns=200)
    assert re.search(r" 400 weighted h .* [\d,]+ weighted h ", text)  # 100 h × (200 / 100)²


def test_a_model_that_reaches_far_past_the_data_predicts_nothing():
    Path("early.csv").write_text("t\n1\n2\n3\n")
    sprtmon("ingest", "early.csv", "--end", 300, "--require-mtbf", 200)
    said = sprtmon("status", "early").stdout
    assert "far beyond what has been tested" in said and "already reached" not in said and "e+" not in said


def test_merging_changes_no_risk_of_a_plan():
    """The requirement is about incidents, and so are the bursts that are simulated."""
    plain, merging = (
        sprtmon_json("plan", "--require-mtbf", 400, "--burstiness", 3, *more) for more in ((), ("--merge-within", 0.5))
    )
    assert merging["true_beta"] == plain["true_beta"] < 0.15


def test_a_test_of_fixed_length_has_one_bound():
    status = status_of([progress(13)], require_reliability=99, unit="runs") | {
        "demonstrated": 1 / (1 - 0.1 ** (1 / 13))
    }
    assert observed.bound_figure(status) == "83.7%"


def test_a_sync_says_when_it_moves_the_end_of_testing():
    Path("e.csv").write_text("t\n100\n200\n")
    sprtmon("ingest", "e.csv", "--end", 900)
    assert "end of testing: progress (t 900) is no longer given" in sprtmon("ingest", "e.csv", "--sync").stderr
    assert "add the end of testing: progress (t 950)" in sprtmon("ingest", "e.csv", "--sync", "--end", 950).stderr
