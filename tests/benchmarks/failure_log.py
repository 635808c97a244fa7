"""Paging through a long failure log, and scoring a failure in it."""

from statistics import median

from tests.benchmarks.load import FULL, STEADY, Client, event, labelled, running, timed
from tests.benchmarks.results import report
from tests.benchmarks.scale import fill

SIZES = {"short": 1_000, "long": 100_000}


def main():
    measure("one total", STEADY, event)
    measure("meters, modes and merging", FULL, labelled)


def measure(what, plan, make):
    with running(*plan, "--db", f"{make.__name__}.db") as service:
        ids = {}
        for name, size in SIZES.items():
            fill(Client(service.port), name, 0, size, lambda name, number: make(name, number) | {"id": f"F{number}"})
            ids[name] = [each["id"] for each in service.http.get("/v1/failures", params={"component": name}).json()]
            assert len(ids[name]) == size

        def page(name, share):
            query = {
                "component": name,
                "view": "failures",
                "before": ids[name][int(share * SIZES[name])] if share else "",
            }
            return timed(lambda: check(service.http.get("/", params=query)))

        for where, share in (("the first", None), ("a middle", 0.5), ("the last", 0.051)):
            short, long = map(median, zip(*([page(name, share) for name in SIZES] for _ in range(40)), strict=True))
            report(
                f"{where} page of 100,000 failures against 1,000, {what}",
                f"{1000 * long:.0f} ms, {long / short:.2f} times",
                long <= 2 * short,
            )
        for where, place in (("latest", -1), ("first", 0)):
            asked = {"component": "long", "id": ids["long"][place], "severity": "minor", "reason": "scored"}
            seconds = timed(lambda asked=asked: service.http.post("/v1/amend", json=asked).raise_for_status())
            report(f"amending the {where} of 100,000, {what}", f"{seconds:.2f} s")


def check(reply):
    assert reply.text.count("Score or correct") == 50, reply.text[-500:]
