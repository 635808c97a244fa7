"""What every registered rule must do. A new rule needs only its line in `EXAMPLES`."""

import math
import random
from itertools import islice

import pytest
from pytest import approx

from monitor import Plan, replay
from monitor.analysis.planning import cost_of
from monitor.campaign.config import Config
from monitor.campaign.memory.replaying import MemoryCampaign
from monitor.display.charts.drawing import render
from monitor.display.charts.verdicts import plan_charts
from monitor.display.pages.figures import replay_charts
from monitor.engine.plan.rule_list import RULES
from monitor.engine.records import numbered
from monitor.engine.rules import checked_plan, rule_for
from monitor.engine.run import Run
from monitor.engine.state import State
from tests.engine import entry_of
from tests.support import failure, progress

EXAMPLES = {
    "adaptive": {"good_mtbf": 4, "start_mtbf": 1, "grow_until": 20},
    "optimal": {"good_mtbf": 4},
    "table": {"good_mtbf": 4, "standard": "781-III-D"},
    "scheme 2": {"rule": "adaptive", "require_mtbf": 2, "start_mtbf": 1, "grow_until": 20, "on_regression": "warn"},
    "wald": {"good_mtbf": 4},
    "curves": {"good": {"a": 600, "b": 0.0004}, "bad": {"a": 600, "b": 0.0012}},
    "plugin": {"good_mtbf": 4},
}


@pytest.fixture(params=[*RULES, "scheme 2"])
def rule(request):
    return rule_for(checked_plan({"rule": request.param, **EXAMPLES[request.param]}))


def histories(rule):
    for seed, truth in enumerate(rule.truths() * 3):
        yield [failure(t) for t in islice(truth.times(random.Random(seed)), 40)]


def undecided_runs(rule):
    """The run after each failure that left it open."""
    for events in histories(rule):
        run = Run(rule.plan)
        for number, event in enumerate(events, 1):
            run.apply(entry_of(event, number))
            if run.outcome:
                break
            yield run, events[:number]


def test_it_starts_with_no_evidence(rule):
    assert rule.evidence(rule.start(), 0, 0) == approx((0, 0), abs=1e-6)


def test_its_memory_has_named_fields_and_survives_storage(rule):
    for run, _ in undecided_runs(rule):
        restored = State.decode(run.state.encode(), rule)
        assert restored == run.state and restored.trial.memory._asdict() == run.state.trial.memory._asdict()


def test_an_undecided_count_lies_between_its_bounds(rule):
    bounded = [
        (bounds.accept, run.state.failures, bounds.reject)
        for run, _ in undecided_runs(rule)
        if (bounds := rule.bounds(run.state.trial.memory, run.state.t, run.state.failures))
    ]
    assert bounded and all(low < count < high for low, count, high in bounded)


def test_it_decides_when_it_said_that_it_would(rule):
    for run, events in islice(undecided_runs(rule), 0, None, 5):
        ahead = run.next_outcome
        assert ahead or rule.every_event
        if ahead:
            assert replay([*events, progress(ahead.t * 0.999999)], rule.plan)[0]["verdict"] == "continue"
            decision = replay([*events, progress(ahead.t * 2)], rule.plan)[0]["decision"]
            assert (decision["verdict"], decision["t"]) == (ahead.verdict, approx(ahead.t))


def test_a_schedule_is_what_a_run_follows(rule):
    assert rule.fixed_boundaries or not rule.exact_risks
    for run, _ in undecided_runs(rule) if rule.fixed_boundaries else ():
        accept_at, reject_by = rule.schedule(run.state.failures)
        assert accept_at == approx(run.next_outcome.t) and (reject_by or 0) < run.state.t


def test_it_explains_itself(rule):
    assert rule.claim("accept") != rule.claim("reject") and rule.describe().endswith(".")
    assert all("risk" in rule.claim(side) for side in ("accept", "reject"))


def test_it_can_be_costed_and_drawn(rule):
    cost = cost_of(rule.plan, 150)
    assert rule.caveat or max(cost["true_alpha"], cost["true_beta"]) < 0.16
    campaign = MemoryCampaign(Config(flags=rule.plan.fields()))
    campaign.ingest_all(numbered(next(histories(rule))))
    charts = [*plan_charts(Run(rule.plan), cost), *replay_charts(campaign.ledgers["api"], False)]
    assert b"exposure" in render(charts, "svg")


def test_its_stored_plan_reads_back_the_same(rule):
    assert Plan(**rule.plan.fields()) == rule.plan


def test_burstiness_asks_for_more_evidence(rule):
    wider = rule_for(checked_plan(rule.plan.fields() | {"burstiness": 3}))
    for run, events in undecided_runs(rule):
        (status,) = replay(events, wider.plan)
        assert status["verdict"] == "continue"
        assert not run.next_outcome or (status["accept_at"] or math.inf) > run.next_outcome.t


def test_an_accept_is_watched(rule):
    accepted = [events for events in histories(rule) if replay(events, rule.plan)[0]["verdict"] == "accept"]
    assert accepted or rule.caveat
    for events in accepted:
        (status,) = replay([*events, failure(events[-1].t + 1e-6, count=60)], rule.plan)
        assert (status["verdict"], status["doubts"][0]["code"]) == ("accept", "regressed")
