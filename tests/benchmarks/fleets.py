"""Several devices of one design, each with its own meter."""

import random
from math import sqrt
from pathlib import Path
from statistics import median

from monitor import Plan, replay
from tests.benchmarks.load import STEADY, Client, running
from tests.benchmarks.results import report


def campaign_of(name, mtbf, rng, days, rigs=6):
    """Rigs that run all day, and report at each failure and once a day, each at its own hour."""
    events = []
    for rig in range(rigs):
        its, t = {"component": name, "source": f"rig-{rig}"}, 0.0
        events += [its | {"kind": "progress", "t": 24.0 * day + 4 * rig} for day in range(days)]
        while (t := t + rng.expovariate(1 / mtbf)) < 24 * days:
            events.append(its | {"t": t})
    return sorted(events, key=lambda event: event["t"])


def risks(plan, runs):
    rng, found = random.Random(1), []
    for mtbf, wrong in ((plan.bad_mtbf, "accept"), (plan.good_mtbf, "reject")):
        days, steady = int(26 * plan.bad_mtbf / 144) + 3, plan.model_copy(update={"on_regression": "warn"})
        verdicts = [replay(campaign_of("a", mtbf, rng, days), steady)[0]["verdict"] for _ in range(runs)]
        found.append(verdicts.count(wrong) / runs)
    return found


def main():
    for required, runs in ((100, 4000), (500, 2000)):
        found = risks(Plan(require_mtbf=required), runs)
        figure = "{:.1%} wrong accepts, {:.1%} wrong rejects".format(*found)
        report(f"six rigs, a requirement of {required} h", figure, max(found) <= 0.1 + 2 * sqrt(0.09 / runs))
    seconds = {10: [], 10_000: []}
    with running(*STEADY, "--db", Path("fleets.db")) as service:
        client = Client(service.port)
        for turn in range(-1, 20):
            for size, times in seconds.items():
                sources = range(size) if turn < 0 else [(turn * 100 + i) * 7 % size for i in range(100)]
                events = [
                    {"component": str(size), "source": f"s{source}", "kind": "progress", "t": turn + 2 + i / 1e5}
                    for i, source in enumerate(sources)
                ]
                if turn < 0:
                    client.post(events)
                else:
                    times += map(client.post, events)
    few, many = map(median, seconds.values())
    report(
        "a report among 10,000 sources against 10", f"{many * 1e3:.2f} ms: {many / few:.2f} times", many <= 1.5 * few
    )
