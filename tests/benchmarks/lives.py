"""Weibull lives through the real engine: both risks, and the test time against a fixed length."""

import math
import random
import statistics

from monitor import Plan, replay
from monitor.analysis.planning import cost_of
from monitor.core.events import Event
from monitor.core.units import instant
from monitor.engine.rules import spelled_out
from tests.benchmarks.results import report

LIFE, START = 1000.0, 1.7e9
OVENS = {"hot-*": 20.0, "warm-*": 5.0}  # a device on the bench matches neither
PLACES = {"hot": 20.0, "warm": 5.0, "bench": 1.0}


def plan_for(shape, **more):
    return spelled_out(Plan(require_reliability="90%", over=LIFE, shape=shape, acceleration=OVENS, **more))


def fleet(rng, shape, reliability, places=30, read_every=48.0):
    """Events by the hour at which they are sent, and each device's hours, factor and age at its start.

    The places are filled over the first four days, and a device that fails is replaced by a new one, or by a used one.
    Each life is drawn from the Weibull distribution of its use, given that it has lasted until its start.
    """
    scale, events, devices = LIFE / (-math.log(reliability)) ** (1 / shape), [], []
    until = 96 + LIFE / 20 * (900 / places) ** (1 / shape) * (
        0.55 if shape < 1 else 1.4 if shape < 2 else 1.7
    )  # well past the deadline
    for place in range(places):
        kind, now, number = list(PLACES)[place % 3], rng.uniform(0, 96), 0
        while now < until:
            name, factor = f"{kind}-{place}-{(number := number + 1)}", PLACES[kind]
            age = rng.choice((0.0, 0.0, rng.uniform(0, LIFE / 2 / factor)))
            life = scale * ((age * factor / scale) ** shape + rng.expovariate(1)) ** (1 / shape) / factor
            end = min(until, now + life - age)
            hours = [now, *(read_every * i for i in range(int(now / read_every) + 1, math.ceil(end / read_every))), end]
            kinds = ["start", *["progress"] * (len(hours) - 2), "failure" if end < until else "progress"]
            for hour, its in zip(hours, kinds, strict=True):
                fields = {"kind": its, "source": name, "t": age + hour - now, "at": instant(START + 3600 * hour)}
                events.append((hour, Event(component="unit", **fields)))
            devices.append((now, end, end < until, factor, age))
            now = end + 0.5
    return [event for _, event in sorted(events, key=lambda each: each[0])], devices


def counted_by(hour, devices, shape):
    """The formula of docs/methods.md, on the true calendar."""
    return sum(
        LIFE * ((factor * (age + min(hour, end) - began) / LIFE) ** shape - (factor * age / LIFE) ** shape)
        for began, end, _, factor, age in devices
        if hour > began
    )


def outcomes(shape, reliability, trials, read_every=48.0):
    """The share of accepts, and the mean exposure to a verdict."""
    rng, plan, found = random.Random(shape), plan_for(shape, on_regression="warn"), []
    for _ in range(trials):
        (status,) = replay(fleet(rng, shape, reliability, read_every=read_every)[0], plan)
        assert status["verdict"] != "continue"
        found.append(status)
    accepts = statistics.fmean(each["verdict"] == "accept" for each in found)
    return accepts, statistics.fmean(each["crossing"]["t"] for each in found)


def main(trials=4000):
    """Meters are read only at a failure and at the end, which is the hardest case for placing the failures."""
    allowed = 0.1 + 2 * math.sqrt(0.09 / trials)
    for shape in (0.7, 1.5, 3):
        fixed = cost_of(plan_for(shape))["fixed_test"]["time"]
        (bad, bad_time), (good, good_time) = (outcomes(shape, each, trials, 1e9) for each in (0.9, 0.9**0.5))
        figure = f"{bad:.1%} wrong accepts, {1 - good:.1%} wrong rejects"
        for name, time in (("good", good_time), ("bad", bad_time)):
            figure += f"; a {name} one takes {time / fixed:.0%} of the fixed test's exposure"
            figure += f" ({(time / fixed) ** (1 / shape):.0%} of its hours)"
        report(f"shape {shape}", figure, max(bad, 1 - good) <= allowed)
