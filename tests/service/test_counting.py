"""What is counted of series that dip, leap, restart, come and go."""

import random

import pytest

from monitor.campaign.polling.counters import advance
from monitor.campaign.polling.flaws import twins
from monitor.campaign.polling.series import CounterSeries, Memory
from monitor.core.selectors import component_of, outcome_labels, time_unit
from tests.benchmarks.polling import FAULTY, HONEST, poll

M = 1_000_000


def series(values, first=0, **labels):
    samples = [(first + 10 * n, value) for n, value in enumerate(values, 1) if value is not None]
    return CounterSeries({"service": "api", "job": "j", "instance": "a"} | labels, samples)


def counted(failures, exposure, outcome=()):
    """The failures after each series' first value, and the exposure. They must not depend on the windows."""
    results = set()
    for ends in ([300], range(10, 300, 10)):
        memory, count, amount = Memory(0), -sum(each.samples[0][1] for each in failures), 0
        for end in ends:
            memory, shares, _ = advance(memory, failures, exposure, end, "{service}", 60, outcome)
            count += sum(share.failures for share in shares.values())
            amount += sum(share.exposure() for share in shares.values())
        results.add((count, amount))
    [result] = results
    return result


@pytest.mark.parametrize("name", [*HONEST, *FAULTY])
def test_totals_against_a_simulated_truth(name):
    for seed in range(12):
        world = (HONEST | FAULTY)[name](random.Random(seed))
        failures, exposure, strays = poll(world, random.Random(seed))
        assert exposure <= world.served and failures >= world.failed and not strays
        if name in HONEST:
            assert exposure >= 0.98 * world.served - 20 and failures == world.failed
        else:
            assert exposure >= 0.8 * world.served


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        pytest.param([M, M + 100, M + 99, M + 200], 200, id="a dip"),
        pytest.param([M, M + 100, M + 200, 0, 0, M + 500], 500, id="a glitch"),
        pytest.param([M, M + 100, M + 200, 7300, M + 400, 7500, M + 600], 600, id="flapping"),
        pytest.param([5000, 5100, 5200, M, M + 100], 300, id="a leap"),
        pytest.param([5000, M, M + 100, M + 200], 200, id="a leap first"),
        pytest.param([M, 2 * M, 2 * M + 100, 2 * M + 200], 200, id="a leap as large as the first value"),
        pytest.param([5000, 5000, M, M], 0, id="a leap while idle"),
        pytest.param([0, 10, 20, M, 40, 50], 30, id="a spike in a young counter"),
        pytest.param([0, 10, 20, 19, 40], 40, id="a dip in a young counter"),
        pytest.param([0, 3, 1, 3], 3, id="a deep dip in a young counter"),
        pytest.param([900, 900, 300, 300, 900], 0, id="a deep dip while idle"),
        pytest.param([M, M - 5, *[M - 3] * 9, M], 0, id="a long dip while idle"),
        pytest.param([5000, 5200, 5450, 100, 400], 850, id="a reset"),
        pytest.param([M, M + 1, M + 2, M + 5002, M + 10002], 10002, id="a ramp"),
        pytest.param([M, M, M + 9000, M + 9000, M + 9000, M + 18000], 18000, id="an exporter slower than its scrapes"),
        pytest.param([M + n + 5000 * (n // 3) for n in range(13)], 10 + 2 * 5000, id="bursts, from the third"),
        pytest.param([60, 160, 260], 260, id="a new process"),
    ],
)
def test_exposure_is_what_the_pace_bears_out(values, expected):
    assert counted([], [series(values)]) == (0, expected)


@pytest.mark.parametrize(
    ("failures", "exposure", "expected"),
    [
        pytest.param([40, 40, 39, 40, 41], [M, M + 100, M + 99, M + 300, M + 400], 1, id="both dip"),
        pytest.param([40, 40, 39, 39, 41], [M, M + 100, M + 200, M + 300, M + 400], 1, id="failures dip"),
        pytest.param([40, 40, 0, 0, 41], [M, M + 100, 0, 0, M + 400], 1, id="both glitch"),
        pytest.param([40] * 5, [M, M + 100, M - 300_000, M + 300, M + 400], 0, id="a replica behind"),
        pytest.param([40, 40, 39, 40, 41], [M, M + 100, 90, 190, 290], 41, id="a restart"),
        pytest.param([4, 4, 3], [0, 50, 900], 3, id="a restart that a ramp hides"),
        pytest.param([40, 40, 2, 3], [M, M + 100, M + 200, M + 300], 3, id="failures alone begin again"),
        pytest.param([40, *[None] * 8, 39], [M, *[None] * 8, M + 900], 39, id="a gap"),
    ],
)
def test_old_failures_count_again_only_if_it_may_have_restarted(failures, exposure, expected):
    assert counted([series(failures)], [series(exposure)])[0] == expected


@pytest.mark.parametrize("label", ["service", "pod"])
def test_a_restart_behind_one_exporter_recounts_only_its_own(label):
    failures = [series([40] * 4, **{label: "x"}), series([2] * 4, **{label: "y"})]
    exposure = [series(range(M, M + 400, 100), **{label: "x"}), series([M, M + 100, 50, 150], **{label: "y"})]
    assert counted(failures, exposure) == (2, 550)


def test_a_restart_shows_in_the_other_series_of_the_process():
    errors, rare = series([2] * 4, code="500", path="/a"), series([1] * 4, code="500", path="/b")
    exposure = [errors, rare, series([M, M + 100, 50, 150], code="200", path="/a")]
    assert counted([errors, rare], exposure, outcome_labels('n{code=~"5.."}', "n"))[0] == 3


def test_a_series_of_errors_that_expires_holds_nothing_back():
    errors = series([40, 40], code="500")
    assert counted([errors], [errors, series(range(M, M + 2000, 100), code="200")], ["code"]) == (0, 1900)


@pytest.mark.parametrize(
    ("other", "offset", "ahead", "expected"),
    [
        ({"job": "again", "endpoint": "web"}, 4, 0, True),
        ({"job": "again", "instance": "b"}, 4, 0, True),  # the same pod at another port
        ({"prometheus_replica": "1"}, 0, 0, True),
        ({"site": "west"}, 7, 0, True),  # a replica by any name
        ({"job": "sidecar"}, 4, 5000, False),  # another counter
        ({"job": "renamed"}, 100, 0, False),  # it takes over
        ({"instance": "b", "pod": "q"}, 4, 0, False),  # an even load balancer
        ({"pod": "q"}, 4, 0, False),  # and behind one exporter
        ({"path": "/ready"}, 0, 0, False),
        ({"job": "again", "service": "web"}, 4, 0, False),
    ],
)
def test_twins_are_one_counter_scraped_twice(other, offset, ahead, expected):
    one = series(range(M, M + 600, 100), pod="p")
    two = series([value + 10 * offset + ahead for _, value in one.samples], offset, **{"pod": "p"} | other)
    assert bool(list(twins([one, two], "{service}"))) is expected


def test_quoted_names_have_units_and_labels():
    assert [time_unit(text) for text in ('{"busy.seconds"}', "busy_seconds_total", "a_seconds_count")] == [
        "s",
        "s",
        None,
    ]
    assert component_of("{service.name}-1", {"service.name": "api"}) == "api-1"
    assert outcome_labels('{"n", "http.code"=~"5..", a="1,b=\\"2"}', '{a="1,b=\\"2", "n"}') == {"http.code"}
