"""A reliability, a life and an acceleration, as a person meets them."""

import random
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from pytest import approx

from tests.support import ROOT, failure, lines, progress, sprtmon, sprtmon_json

B10 = ("--require-reliability", "90%", "--over", "100h")
SUCCESS_RUN = (*B10, "--allow-failures", "0")


def test_the_manuals_life_test():
    text = (ROOT / "docs/lives.md").read_text().partition("## A life test")[2].partition("\n## ")[0]
    for name, content in re.findall(r"`([\w.]+)`:\n\n```\w*\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(content)
    steps = re.findall(r"^    \$ sprtmon (.*)\n((?:    [^$].*\n)*)", text, re.MULTILINE)
    assert len(steps) == 3
    for command, shown in steps:
        printed = " ".join(sprtmon(*shlex.split(command)).stdout.split())
        for part in " ".join(shown.split()).split("..."):
            assert part.strip() in printed
    assert sprtmon_json("status", "--strict")[0]["verdict"] == "accept"


def test_how_long_with_how_many():
    def hours(devices, *more):
        cost = sprtmon_json("plan", *SUCCESS_RUN, "--shape", 1.5, "--confidence", 95, "--devices", devices, *more)
        assert [row["devices"] for row in cost["by_devices"]][2::2] == [devices, 4 * devices]
        return cost["per_device"]["earliest_accept"]

    assert hours(20) == approx(126.434, abs=5e-4) and hours(86) < 48 < hours(85)  # ReliaWiki's example
    assert hours(20, "--acceleration", 10) == approx(12.6434, abs=5e-5)


def test_the_risk_if_an_assumption_is_off():
    # With no failure allowed, an accept has the chance 0.1 to the power of the true exposure over the counted.
    cost = sprtmon_json("plan", *SUCCESS_RUN, "--shape", 2, "--acceleration", "ev=0.7,use_c=55,test_c=125")
    expected = [0.1 ** ((41.696 / 77.645) ** 2), 0.1 ** (3**-0.5), 0.1 ** (3**-0.5)]
    assert [each["true_beta"] for each in cost["if_wrong"]] == approx(expected, rel=1e-4)
    assert cost["if_wrong"][1]["truth"].startswith("the shape is 1.5,") and round(expected[1], 2) == 0.26
    simulated = sprtmon_json("plan", *SUCCESS_RUN, "--acceleration", 100, "--burstiness", 1.0001, "--runs", 10)
    assert simulated["if_wrong"][0]["true_beta"] == approx(0.1**0.75, abs=0.03)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--acceleration", 1001), "is over 1,000"),
        (("--shape", 2, "--devices", 1), "far past"),
        (("--shape", 2, "--devices", 1000), "far short of"),
        (("--shape", 2, "--devices", 20, "--acceleration", 1000), None),
    ],
)
def test_warnings(flags, said):
    done = sprtmon("plan", *SUCCESS_RUN, *flags)
    printed = " ".join((done.stdout + done.stderr).split())
    assert printed.count(said) == 1 if said else "warning" not in printed


@pytest.mark.parametrize("more", [(), ("--acceleration", 50)])
def test_plan_says_what_bursts_cost(more):
    # Clusters of mean size 2 come at half the rate, and the success run passes if none does.
    as_it_is, allowing = sprtmon_json("plan", "--require-mtbf", 100, "--allow-failures", 0, *more)["in_bursts"]
    assert as_it_is["true_beta"] == approx(0.1**0.5, abs=0.03) and allowing["true_beta"] < 0.1
    assert (allowing["burstiness"], allowing["deadline"]) == (3, approx(3 * 230.26, rel=1e-4))


def test_init_offers_the_choice():
    assert "burstiness = 3" in sprtmon("init").stderr and sprtmon_json("plan")["in_bursts"]
    sprtmon("init", "bursty.toml", "--burstiness", 3)
    assert tomllib.loads(Path("bursty.toml").read_text())["defaults"]["burstiness"] == 3
    assert not sprtmon_json("plan", "--config", "bursty.toml", "--runs", 10)["in_bursts"]


def test_nothing_that_a_person_reads_speaks_of_an_mtbf(serve):
    Path("sprtmon.toml").write_text(
        '[defaults]\nrequire_reliability = "90%"\nover = 100\nshape = 1.5\nacceleration = 2\n'
        '[components.late]\nrule = "wald"\nmax_time = 500\n'
        "[components.growing]\nstart_mtbf = 100\ngrow_until = 5000\n[components.open]\nconfidence = 99\n"
    )
    events = [progress(t, "good", source=f"u{i}") for t in (50, 100) for i in range(30)]
    events += [
        progress(100, name, source=f"u{i}")
        for name in ("worn", "late", "open")
        for i in range(30 if name == "worn" else 3)
    ]
    events += [failure(100 + i / 9, "worn", source="u0", mode="seal") for i in range(12)]
    events += [failure(20 + 9 * i, name, source="u0") for name in ("bad", "growing") for i in range(7)]
    Path("log.jsonl").write_text(lines(events))
    printed = [sprtmon("ingest", "log.jsonl").stdout, sprtmon("replay", "log.jsonl", "--trace").stdout]
    names = ("good", "worn", "late", "open", "bad", "growing")
    commands = [["status"], ["decisions"], ["plan", "--devices", 9], ["fit", "log.jsonl"], ["history", "bad"]]
    commands += [["modes", "--component", "worn", "--fix", "seal=50%"], *(["status", name] for name in names)]
    printed += [sprtmon(*command).stdout for command in commands]
    for name in ("report.html", "report.md"):
        sprtmon("report", "--output", name)
        printed.append(Path(name).read_text())
        assert "the Weibull shape is 1.5 and that the acceleration is 2" in printed[-1]
    service = serve()
    paths = [
        "/",
        *(f"{path}?component={name}" for path in ("/", "/page/charts", "/page/comparison") for name in names[:2]),
    ]
    printed += [service.http.get(path).text for path in paths]
    assert "assuming that the Weibull shape is 1.5" in printed[-6] and "3,000 h" in printed[-6]
    text = re.sub(r'src="data:[^"]*"', "", " ".join(printed))
    assert re.findall(r".{30}MTBF.{30}", text, re.DOTALL) == []
    assert re.search(r"at least [\d.]+% survive 100 h, with 90% confidence", service.status("late")["notes"][-1])


def test_a_table_that_is_exported_and_read_back_is_accelerated_once():
    flags = ("--require-mtbf", 1e4, "--acceleration", 10)
    sprtmon("ingest", "-", *flags, stdin=lines([failure(5), failure(20)]))
    Path("api.csv").write_text(sprtmon("export", "--format", "csv").stdout)
    assert sprtmon_json("replay", "api.csv", *flags)[0]["t"] == 200


def test_soak_takes_a_reliability():
    done = sprtmon("soak", "--require-reliability", "75%", "--allow-failures", 0, "--", "true")
    assert "accepted at 9 runs after 0 failures: at least 75% of runs succeed" in done.stdout  # 0.75**9 is under 10%


@pytest.mark.parametrize(("shape", "each"), [(0.7, 15), (1, 15), (2, 15), (2, 200)])  # the last is pooled by sums
def test_a_table_of_lives_puts_each_failure_at_its_age(shape, each):
    rng, factors = random.Random(1), {"hot": 3, "cold": 1}
    units = [
        (f"{kind}-{i}", factors[kind], rng.uniform(5, 200), rng.random() < 0.4) for kind in factors for i in range(each)
    ]
    rows = (f"{name},{hours!r},{'failed' if failed else 'running'}\n" for name, _, hours, failed in units)
    Path("fan.csv").write_text("serial,hours,status\n" + "".join(rows))
    Path("sprtmon.toml").write_text('[defaults.acceleration]\n"hot-*" = 3\n')
    (status,) = sprtmon_json("replay", "fan.csv", *B10, "--shape", shape, "--trace")
    ages = sorted(hours for *_, hours, failed in units if failed)
    expected = [sum(100 * (factor * min(age, hours) / 100) ** shape for _, factor, hours, _ in units) for age in ages]
    assert [step["t"] for step in status["trace"] if step["count"]] == approx(expected)


def test_a_table_that_was_put_in_order_with_no_shape_earns_no_clean_accept_under_one():
    Path("fan.csv").write_text(
        "serial,hours,status\n" + "".join(f"F{i},300,running\n" for i in range(7)) + "F7,195,failed\n"
    )
    sprtmon("ingest", "fan.csv")
    status = sprtmon_json("replan", "fan", *B10, "--shape", 2, "--reason", "the specification")["status"]
    assert status["verdict"] == "accept" and "sorted by device age" in status["doubts"][0]["text"]


def table_of(*rows):
    Path("fan.csv").write_text("serial,hours,status\n" + "".join(f"F{i},{row}\n" for i, row in enumerate(rows, 1)))
    sprtmon("ingest", "fan.csv", *B10, "--shape", 2)


@pytest.mark.parametrize("gone", [("--source", "F1"), ("--source", "F7"), ("row:[F1]until-240",)])
def test_a_device_that_is_voided_moves_no_other(gone):
    table_of(*["240,running"] * 7, "220,failed")
    status = sprtmon_json("void", "fan", *gone, "--reason", "wrong part")["status"]
    places = [step["t"] for step in sprtmon_json("history", "fan") if step["count"]]
    assert (status["verdict"], status["t"], places) == ("continue", approx(6 * 576 + 484), [approx(7 * 484)])
    sprtmon("verify")


def test_a_row_that_is_amended_takes_its_hours_along():
    table_of(*["240,running"] * 7, "220,failed")
    status = sprtmon_json("amend", "fan", "row:[F3]until-240", "--t", 24, "--reason", "typo")["status"]
    assert (status["tested"], status["doubts"]) == (6 * 240 + 24 + 220, [])


def test_early_failures_speak_against_the_shape():
    table_of(*["450,running"] * 5, "60,failed", "70,failed", "80,failed")
    status = sprtmon_json("status", "fan")
    assert status["verdict"] == "accept" and status["doubts"][0]["text"].startswith("3 failures came before")
    assert [status["mtbf"], status["prediction"]["mtbf"]] == approx([status["t"] / 3] * 2)
    assert "assuming that the Weibull shape is 2" in " ".join(sprtmon("fit", "--component", "fan").stdout.split())
