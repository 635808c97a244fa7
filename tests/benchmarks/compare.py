"""The risks of `compare`, and its interval's coverage when it is looked at after every window."""

import math

import numpy as np

from monitor.analysis.pairing import Portion, cells
from monitor.analysis.ratio import RatioTest
from monitor.engine.requests import Terms
from tests.benchmarks.results import report


def windows(rng, ratio, share, swings, count):
    """Traffic, the rate that both feel and the canary's share all swing, and peak together."""
    wave = np.sin(np.arange(count) / 3 + rng.uniform(0, 7)) * swings
    traffic, rate, part = 1 + 0.8 * wave, np.exp(1.5 * wave) * 0.25 / share, share * (1 + 0.5 * wave)
    for exposure, factor in ((traffic * (1 - part), 1), (traffic * part, ratio)):
        counts = rng.poisson(exposure * rate * factor)
        yield map(Portion, range(count), range(1, count + 1), exposure.tolist(), counts.tolist())


def verdicts(ratio, share, swings, trials):
    """The share of wrong verdicts, and the mean number of failures to a verdict."""
    rng, wrong, failures = np.random.default_rng(1), 0, 0
    for _ in range(trials):
        test = RatioTest(Terms())
        for cell in cells(*windows(rng, ratio, share, swings, 1500), True):
            test.add(cell)
            if test.verdict != "continue":
                break
        assert test.verdict != "continue"
        wrong, failures = wrong + (test.verdict == ("reject" if ratio == 1 else "accept")), failures + test.failures
    return wrong / trials, failures / trials


def coverage(ratio, share, trials, looks):
    rng, missed = np.random.default_rng(2), 0
    for _ in range(trials):
        test = RatioTest(Terms())
        for cell in cells(*windows(rng, ratio, share, True, looks), True):
            test.add(cell)
            _, low, high = test.estimate()
            if not (low or 0) <= ratio <= (high or math.inf):
                missed += 1
                break
    return 1 - missed / trials


def main():
    for share in (0.5, 0.05):
        for swings in (False, True):
            for ratio in (1, 2):
                wrong, failures = verdicts(ratio, share, swings, 1000)
                what = f"wrong verdicts at ratio {ratio}, share {share:.0%}, {'swinging' if swings else 'steady'} load"
                report(what, f"{wrong:.1%} after {failures:.0f} failures", wrong <= 0.1 + 2 * math.sqrt(0.09 / 1000))
        held = coverage(2, share, 100, 50)
        report(f"90% interval held at all of 50 looks, share {share:.0%}", f"{held:.0%}", held >= 0.9)
