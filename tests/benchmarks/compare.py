"""The risks of `compare`, its interval's coverage, and the cost of one more look."""

import math
import statistics
import time
from contextlib import closing

import numpy as np

from monitor.analysis.versus.cells import Cells, Shares
from monitor.analysis.versus.scoring import Score, Thresholds
from monitor.campaign import gating
from monitor.campaign.config import Config, File
from monitor.campaign.local import LocalCampaign
from monitor.campaign.memory.replaying import MemoryCampaign
from monitor.campaign.read.comparing import in_memory
from monitor.core.events import Event
from monitor.core.units import instant
from monitor.engine.requests import Terms
from tests.benchmarks.results import report

RATE = 0.25  # the new build's failures in a window, at a steady load and a ratio of 1


def windows(rng, ratio, share, swings, count):
    """Traffic, the rate that both feel and the canary's share all swing, and peak together."""
    wave = np.sin(np.arange(count) / 3 + rng.uniform(0, 7)) * swings
    traffic, rate, part = 1 + 0.8 * wave, np.exp(1.5 * wave) * RATE / share, share * (1 + 0.5 * wave)
    old, new = traffic * (1 - part), traffic * part
    return Shares(old, rng.poisson(old * rate).astype(float), new, rng.poisson(new * rate * ratio).astype(float))


def as_events(rng, shares, undated):
    """Each window's report. The share `undated` of the failures come before it by themselves, with no date."""
    for i, (*old, new_exposure, new_failures) in enumerate(np.transpose(shares).tolist()):
        sides = {"old": old, "new": (new_exposure, new_failures)}
        apart = {name: int(rng.binomial(int(count), undated)) for name, (_, count) in sides.items()}
        yield from (Event(component=name, dt=0.0, count=count) for name, count in apart.items() if count)
        for name, (dt, count) in sides.items():
            at = instant(1.7e9 + 60 * i)
            yield Event(component=name, kind="progress", dt=dt, count=int(count) - apart[name], at=at)


def compared(events, **terms):
    campaign = MemoryCampaign(Config(File()))
    campaign.ingest_all(("", event) for event in events)
    return in_memory(campaign, "old", "new", Terms(**terms))


def verdicts(ratio, share, swings, trials, undated=0.0, **terms):
    """The shares of accepts and of rejects, and the mean number of failures to a verdict of the ratio."""
    rng, found, failures = np.random.default_rng(1), [], []
    for _ in range(trials):
        shares, count = windows(rng, ratio, share, swings, 2048), 64
        while True:
            events = as_events(np.random.default_rng(len(found)), [each[:count] for each in shares], undated)
            if (result := compared(events, **terms))["verdict"] != "continue":
                break
            count *= 2
            assert count <= 2048
        found.append(result["verdict"])
        if result["reason"].startswith("after"):
            failures.append(int(result["reason"].split()[1].replace(",", "")))
    return found.count("accept") / trials, found.count("reject") / trials, statistics.fmean(failures or [0])


def coverage(ratio, share, trials, looks):
    rng, missed = np.random.default_rng(2), 0
    for _ in range(trials):
        shares, score = windows(rng, ratio, share, True, looks), Score(Thresholds(2.0, 0.1, 0.1, None, 1.0))
        for i in range(looks):
            score = score.following(Cells(np.arange(looks), shares, shares, shares[3], shares[3]).part(slice(i, i + 1)))
            _, low, high = score.odds.estimate(score.paired.old_failures, score.paired.new_failures, 1.0, 0.1)
            if not (low or 0) <= ratio <= (high or math.inf):
                missed += 1
                break
    return 1 - missed / trials


def _report_risk(what, risk, trials, more=""):
    report(what, f"{risk:.1%}{more}", risk <= 0.1 + 2 * math.sqrt(0.09 / trials))


def main(trials=1000):
    for share, swings, undated in (
        *((share, swings, 0.0) for share in (0.5, 0.05) for swings in (False, True)),
        *((share, True, undated) for share in (0.5, 0.05) for undated in (0.3, 1.0)),
    ):
        for ratio in (1, 2):
            accepts, rejects, failures = verdicts(ratio, share, swings, trials, undated)
            load = f"{'swinging' if swings else 'steady'} load, {undated:.0%} of failures undated"
            what = f"wrong verdicts at ratio {ratio}, share {share:.0%}, {load}"
            _report_risk(what, rejects if ratio == 1 else accepts, trials, f" after {failures:.0f} failures")
    for share in (0.5, 0.05):
        # The worst case for an accept: both of its claims are only just false.
        mtbf = str(share / RATE / 2)
        accepts, _, _ = verdicts(2, share, False, trials, 0.3, good_enough=mtbf)
        _report_risk(f"wrong accepts with --good-enough, share {share:.0%}", accepts, trials)
        _, rejects, _ = verdicts(1, share, False, trials, 0.3, good_enough=str(share / RATE))
        _report_risk(f"wrong rejects with --good-enough, share {share:.0%}", rejects, trials)
        held = coverage(2, share, 100, 50)
        report(f"90% interval held at all of 50 looks, share {share:.0%}", f"{held:.0%}", held >= 0.9)


def _traffic(rng, first, count, is_dated):
    """Ten pods of each build report every ten seconds, in turn. One report in a hundred holds a failure."""
    for i, fails in enumerate((rng.random(count) < 0.01).tolist(), first):
        name, at = ("old", "new")[i % 2], instant(1.7e9 + i / 2) if is_dated else None
        yield Event(component=name, kind="progress", dt=1.0, count=int(fails), at=at, source=f"pod-{i // 2 % 10}")


def _look(events, is_dated, checksum):
    """The seconds that a gate's first look takes, and the median of those after 20 more events each."""
    rng, times, path = np.random.default_rng(3), [], f"looks-{events}-{is_dated}-{checksum}.db"
    with closing(LocalCampaign.open(path, Config(File(defaults={"unit": "requests"})), create=True)) as campaign:
        campaign.clock = lambda: 1.7e9
        asking = gating.Asking("new", "old", Terms(), "accept", checksum)
        campaign.ingest(list(_traffic(rng, 0, 20, is_dated)))
        if checksum:
            for each in ("earlier", checksum):
                gating.answer(campaign, asking._replace(checksum=each))
        campaign.clock = time.time
        for first in range(20, events, 10_000):
            campaign.ingest(list(_traffic(rng, first, 10_000, is_dated)))
        for i in range(101):
            campaign.ingest(list(_traffic(rng, events + 20 + 20 * i, 20, is_dated)))
            began = time.perf_counter()
            gating.answer(campaign, asking)
            times.append(time.perf_counter() - began)
    return times[0], statistics.median(times[1:])


def looks():
    for what, is_dated, checksum in (("by date", True, ""), ("with no dates", False, ""), ("by checksum", True, "b")):
        (_, small), (first, large) = (_look(events, is_dated, checksum) for events in (10_000, 1_000_000))
        figure = (
            f"{large * 1e3:.1f} ms against {small * 1e3:.1f}: {large / small:.2f} times; the first took {first:.0f} s"
        )
        report(f"a gate's look at a million events against ten thousand, {what}", figure, large <= 2 * small)
