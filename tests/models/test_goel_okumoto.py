from math import expm1

import pytest
from pytest import approx

from monitor import Plan, replay
from monitor.models import goel_okumoto
from tests.support import failure, needs_public, progress, public, published


def estimate(events, estimator="mle"):
    return replay(events, Plan(estimator=estimator))[0]["estimate"]


@pytest.mark.parametrize(
    ("name", "estimator", "a", "b"),
    [
        ("ds1", "mle", 33.408564, 0.003090000),
        ("ds2", "mle", 23.459830, 0.003445813),
        ("ds3", "mle", 33.993503, 0.005790161),
        ("ds1", "mmle", 32.685076, 0.003383345),
        ("ds2", "mmle", 18.402563, 0.005702571),
        ("ds3", "mmle", 29.775084, 0.008260997),
    ],
)
def test_published_estimates(name, estimator, a, b):
    assert estimate(published(name), estimator)["params"] == approx({"a": a, "b": b}, rel=3e-7)


@needs_public
@pytest.mark.parametrize(("name", "a", "b"), [("sys1", 141.933135, 3.4808387e-5), ("ss1b", 2734.9129, 2.9317845e-9)])
def test_musas_data_with_failure_free_time_at_the_end(name, a, b):
    assert estimate(public(f"musa/{name}.csv"))["params"] == approx({"a": a, "b": b}, rel=1e-7)


@pytest.mark.parametrize("z", [2e-3, 0.017, 0.02, 0.3, 1, 7, 44, 46, 600])
def test_the_root_is_found_over_its_whole_range(z):
    share = 1 / z - 1 / expm1(z)
    assert goel_okumoto.estimate(10, 10 * share, 1.0, "mle").params["b"] == approx(z, rel=1e-6)


@pytest.mark.parametrize(
    ("events", "state", "params"),
    [
        ([failure(5)], "too-few", {}),
        ([failure(8), failure(10)], "no-growth", {"rate": 0.2}),
        ([failure(0), failure(10)], "no-growth", {"rate": 0.2}),
        ([progress(t, count=3) for t in range(1, 6)], "no-growth", {"rate": 3}),
        ([failure(0), failure(0), progress(5)], "limit", {}),
        ([progress(5, count=9)], "too-few", {}),
        ([failure(0), failure(1e-310), progress(9e-310)], "failed", {}),
    ],
)
def test_boundary_cases_are_states(events, state, params):
    found = estimate(events)
    assert (found["state"], found["params"]) == (state, approx(params))


def test_two_counted_stretches_have_a_closed_form():
    # With equal stretches, e^(−b) is the ratio of the counts.
    found = estimate([progress(1, count=40), progress(2, count=10)])["params"]
    assert found == approx({"a": 160 / 3, "b": 1.3862944}, rel=1e-6)
