"""Simulated services whose true counts are known, scraped with the faults of real monitoring, and then polled."""

import random
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from monitor.campaign.polling.counters import advance, begin
from monitor.campaign.polling.series import CounterSeries
from tests.benchmarks.results import report

SCRAPE, DELAY, HOUR, RUNS = 15, 120, 3600, 300


@dataclass
class Scraped:
    """What Prometheus holds, and what truly happened after time 0."""

    failures: list = field(default_factory=list)
    exposure: list = field(default_factory=list)
    failed: int = 0  # up to each process's last scrape, since no later failure reaches Prometheus
    served: int = 0

    def run(self, rng, born, died, rate, served=0, failed=0):
        """One life of a process, as (time, requests, failures) at each scrape. `rate` is by the second."""
        draw, rows, last = np.random.default_rng(rng.getrandbits(32)), [], born
        # One that was running before polling began has a scrape at 0, where the truth starts.
        for at in range(born + (SCRAPE if born < 0 else rng.randint(1, SCRAPE)), died, SCRAPE):
            requests = int(draw.poisson(rate(at) * (at - last)))
            errors = int(draw.binomial(requests, 0.002))
            served, failed, last = served + requests, failed + errors, at
            if at > 0:
                self.served, self.failed = self.served + requests, self.failed + errors
            rows.append((at, served, failed))
        self.served += int(draw.poisson(rate(died) * (died - last)))
        return rows

    def export(self, rows, failure_labels=None, exposure_labels=None, lazily=False, **labels):
        labels = {"service": "api", "job": "j", "instance": "a"} | labels
        self.exposure.append(CounterSeries(labels | (exposure_labels or {}), [(at, n) for at, n, _ in rows]))
        errors = [(at, n) for at, _, n in rows if n or not lazily]
        self.failures.append(CounterSeries(labels | (failure_labels or {}), errors))


def churn(rng):
    """Four pods at a time, which live from 10 to 30 minutes, labelled in one of four ways."""
    world, rate, lazily = Scraped(), rng.choice([1, 10, 100]), rng.random() < 0.5
    layout = rng.choice(["own target", "one exporter", "sidecar", "ingress"])
    for slot in range(4):
        born = -600
        while born < 2 * HOUR:
            died, pod = max(born, 0) + rng.randint(600, 1800), f"pod-{slot}-{born}"
            rows = world.run(rng, born, died, lambda _: rate)
            if layout == "ingress":  # the two counters have no label in common that tells pods apart
                world.export(rows, {"pod": pod}, {"upstream": pod, "instance": "ingress"}, instance=pod)
            else:
                sidecar = {"instance": f"{pod}:9102"} if layout == "sidecar" else None
                world.export(rows, sidecar, None, lazily, pod=pod, instance="a" if layout == "one exporter" else pod)
            born = died
    return world


def ramp(rng):
    """A canary whose weight jumps from 0 or 1% to 50%, at once or by steps."""
    world, full = Scraped(), rng.choice([10, 1000])
    weights = rng.choice([[0, 0.5], [0.01, 0.5], [0, 0.01, 0.1, 0.5], [0.01, 0.5, 0.01, 0.5]])
    world.export(world.run(rng, -600, HOUR, lambda at: full * weights[max(0, at - 1) * len(weights) // HOUR]))
    return world


def _lives(rng, world):
    """A process that is young or old, idle or busy, and restarts up to three times."""
    rate, rows, born = rng.choice([0, 0.1, 5, 100]), [], rng.choice([-30, -600])
    history = rng.choice([(0, 0), (1_000_000, 40)])
    for died in [*sorted(rng.sample(range(600, HOUR, 600), rng.randrange(4))), HOUR + 1]:
        rows += world.run(rng, born, died, lambda _: rate, *history)
        born, history = died, (0, 0)
    return rows


def restarts(rng):
    world = Scraped()
    world.export(_lives(rng, world), lazily=rng.random() < 0.5)
    return world


def _spoilt(spoil):
    """Restarts, and in most ten minutes a few scrapes that `spoil` changes, given the row and the one before them."""

    def simulate(rng):
        world = Scraped()
        rows = _lives(rng, world)
        for at in rng.sample(range(0, HOUR, 600), 4):
            first = next(n for n, row in enumerate(rows) if row[0] > at + 30) + rng.randrange(20)
            for n in range(first, first + rng.choice([1, 1, 3, 12]), rng.choice([1, 2])):
                rows[n] = (rows[n][0], *(max(0, value) for value in spoil(rows[n], rows[first - 1])))
        world.export(rows)
        return world

    return simulate


def leap(rng):
    """A switch, for good, to a replica that is far ahead."""
    world, at = Scraped(), rng.randrange(HOUR)
    world.export([(t, served + 500_000 * (t > at), failed) for t, served, failed in _lives(rng, world)])
    return world


HONEST = {"pods that come and go": churn, "a ramp": ramp, "restarts": restarts}
FAULTY = {
    "dips by one": _spoilt(lambda row, before: (before[1] - 1, before[2] - 1)),
    "glitches to 0": _spoilt(lambda row, before: (0, 0)),
    "flapping to a replica behind": _spoilt(lambda row, before: (row[1] - before[1] // 3, row[2])),
    "flapping to a replica ahead": _spoilt(lambda row, before: (row[1] + 500_000, row[2])),
    "a leap": leap,
}


def between(found, start, end):
    cut = [CounterSeries(labels, [each for each in samples if start <= each[0] <= end]) for labels, samples in found]
    return [series for series in cut if series.samples]


def poll(world, rng):
    """The failures, the exposure and the series set aside, over windows of random lengths."""
    sides, totals = (world.failures, world.exposure), defaultdict(float)
    memory = begin(*(between(side, -600, 0) for side in sides), 0, "{service}", DELAY)
    last = max(series.samples[-1][0] for series in world.exposure)
    while memory.until < last + 2 * DELAY:
        end = memory.until + rng.choice([30, 30, 300])
        found = (between(side, memory.until - DELAY, end + DELAY) for side in sides)
        memory, shares, strays = advance(memory, *found, end, "{service}", DELAY)
        totals["strays"] += len(strays)
        for share in shares.values():
            totals["failures"] += share.failures
            totals["exposure"] += share.exposure()
    return totals["failures"], totals["exposure"], totals["strays"]


def main():
    for name, simulate in (HONEST | FAULTY).items():
        worlds = [simulate(random.Random(seed)) for seed in range(RUNS)]
        counted = [(world, *poll(world, random.Random(seed))) for seed, world in enumerate(worlds)]
        shares = [exposure / world.served for world, _, exposure, _ in counted if world.served > 1000]
        above = sum(exposure > world.served for world, _, exposure, _ in counted)
        fewer = sum(failures < world.failed for world, failures, _, _ in counted)
        extra = np.mean([failures - world.failed for world, failures, _, _ in counted])
        report(
            f"polling, {name}",
            f"exposure counted {min(shares):.1%} at least, {np.median(shares):.1%} at the median and {max(shares):.1%} "
            f"at most; above the truth in {above} of {RUNS} runs; failures below it in {fewer}, "
            f"and {extra:.1f} too many on average; {sum(each[3] for each in counted):.0f} series set aside",
            not above and not fewer and (simulate is not churn or min(shares) >= 0.98),
        )
