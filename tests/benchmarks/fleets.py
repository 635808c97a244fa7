"""Several devices of one design, each with its own meter."""

import random
from math import sqrt
from statistics import median

from monitor import Plan, replay
from tests.benchmarks.labs import Lab, date
from tests.benchmarks.load import STEADY, Client, running
from tests.benchmarks.results import report


def risks(lab, runs):
    """The shares of wrong accepts and of wrong rejects, once all the readings are in."""
    plan, rng, found = Plan(**lab.keys(), on_regression="warn"), random.Random(1), []
    for mtbf, wrong in ((plan.bad_mtbf, "accept"), (plan.good_mtbf, "reject")):
        logs = ([{k: v for k, v in e.items() if k != "sent"} for e in lab.events(rng, mtbf)] for _ in range(runs))
        found.append([replay(log, plan)[0]["verdict"] for log in logs].count(wrong) / runs)
    return found


def main():
    runs = 2000
    for required, every in ((100, 24), (100, 168), (500, 24), (500, 168)):
        found = risks(Lab("meters", every=every, staggered=True, required=required), runs)
        figure = "{:.1%} wrong accepts, {:.1%} wrong rejects".format(*found)
        what = f"six rigs read every {every} h, a requirement of {required} h"
        report(what, figure, max(found) <= 0.1 + 2 * sqrt(0.09 / runs))


def _reading_costs(client, name, failures):
    """Rounds of ten dated readings, one to a request. `failures` lie in the stretch that each reading covers."""
    seconds = {10: [], 10_000: []}

    def event(size, source, hour, kind="progress"):
        return {"component": f"{name} {size}", "source": f"s{source}", "kind": kind, "t": hour, "at": date(hour)}

    for size in seconds:
        client.post([event(size, source, 1) for source in range(size)])
    for turn in range(200):
        for size, times in seconds.items():
            # Ten sources are all read in each round, so each round has its failures. Ten thousand share the first's.
            if size == 10 or not turn:
                for i in range(failures):
                    client.post(event(size, "failing", turn + 1 + (i + 1) / (failures + 1), "failure"))
            times += [client.post(event(size, (turn * 10 + i) % size, turn + 2)) for i in range(10)]
    return [median(times) for times in seconds.values()]


def sources():
    with running(*STEADY) as service:
        client, alone = Client(service.port), None
        for failures in (0, 5, 100):
            few, many = _reading_costs(client, f"with {failures}", failures)
            alone = alone or few
            figure = f"{many * 1e3:.2f} ms: {many / few:.2f} times, and {many / alone:.2f} times one that moves none"
            report(
                f"a reading that moves {failures} failures, among 10,000 sources against 10", figure, many <= 1.5 * few
            )
