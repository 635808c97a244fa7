"""Whole campaigns with one ordinary slip each, and clean ones, through a database as the service would take them."""

import math
import random
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial

from monitor.core.errors import NotFoundError
from monitor.engine.requests import Restarting, Voiding
from tests.benchmarks.labs import BEGAN, Lab, codes, date, play, stored
from tests.benchmarks.results import report

RUNS, DAY, WEEK = 400, 24, 168
METERS, TOTAL, DT, WALL = Lab("meters"), Lab("t"), Lab("dt"), Lab("wall")
BARE_METERS, BARE_TOTAL, BARE_DT = (Lab(measure, dated=False) for measure in ("meters", "t", "dt"))


def is_failure(event):
    return event["kind"] == "failure"


def amount_of(event):
    return "t" if "t" in event else "dt"


def one_day(rng):
    """The hour of a slip: on any day from the fourth to the thirtieth."""
    return DAY * rng.randint(4, 30)


def changed(events, wanted, change):
    return [event | change(event) if wanted(event) else event for event in events]


# Each slip takes a random generator and a campaign's events, and returns what is sent instead.


def nothing(rng, events):
    return events


def typed_every(hours, rng, events):
    return changed(events, is_failure, lambda e: {"sent": hours * math.ceil(e["sent"] / hours)})


def typed_days_later(rng, events):
    return changed(events, is_failure, lambda e: {"sent": e["sent"] + rng.uniform(0, 3 * DAY)})


def dated_when_typed(rng, events):
    return changed(typed_every(WEEK, rng, events), is_failure, lambda e: {"at": date(e["sent"])})


def with_no_date(rng, events):
    return [{k: v for k, v in e.items() if k != "at"} if is_failure(e) else e for e in typed_every(WEEK, rng, events)]


def slipped_digit(rng, events):
    hour = one_day(rng)
    slipped = rng.choice([e for e in events if not is_failure(e) and hour <= e["sent"] < hour + DAY])
    return changed(events, lambda e: e is slipped, lambda e: {amount_of(e): 10 * e[amount_of(e)]})


def from_one_day_on(change, rng, events):
    """The first rig's events, or all if they have no source."""
    hour = one_day(rng)
    return changed(events, lambda e: e["sent"] >= hour and e.get("source", "rig-1") == "rig-1", change)


in_minutes = partial(from_one_day_on, lambda e: {amount_of(e): 60 * e[amount_of(e)]})
unix_time = partial(from_one_day_on, lambda e: {"t": BEGAN + 3600 * e["sent"]})
respelt_source = partial(from_one_day_on, lambda e: {"source": "Rig_01"})
used_device = partial(from_one_day_on, lambda e: {"t": e["t"] + 1500})
used_newcomer = partial(from_one_day_on, lambda e: {"t": e["t"] + 1500, "source": "rig-7"})
meter_as_dt = partial(from_one_day_on, lambda e: {} if is_failure(e) else {"dt": e["sent"]})


def sent_twice(rng, events):
    return [copy for e in events for copy in [e] * (1 if is_failure(e) else 2)]


def imported_twice(rng, events):
    hour = one_day(rng)
    return events + [e | {"sent": hour + 1} for e in events if e["sent"] <= hour and not is_failure(e)]


def respelt_component(rng, events):
    return changed(events, is_failure, lambda e: {"component": "Pump_"})


def misspelt_field(rng, events):
    return changed(events, is_failure, lambda e: {"sevrity": "major"})


def voided_mode(rng, events):
    def void(campaign, name):
        with suppress(NotFoundError):
            campaign.void(Voiding(component=name, mode="leak"))

    events = changed(events, is_failure, lambda e: {"mode": rng.choice(["leak", "leak", "jam"])})
    return events + [{"sent": e["sent"] + 0.5, "command": void} for e in events if e.get("mode") == "leak"]


def tried_again(rng, events):
    def restart(campaign, name):
        if campaign.statuses([name])[0]["failures"] >= 3:
            campaign.restart(Restarting(component=name))

    return [*events, {"sent": 10 * DAY + 1, "command": restart}]


def total_not_reset(rng, events):
    def restart(campaign, name):
        campaign.restart(Restarting(component=name, reason="a new build"))

    return [*events, {"sent": 12 * DAY + 0.5, "command": restart}]


def stop_forgotten(rng, events):
    """All the rigs are off for two weeks."""
    hour = one_day(rng) + 0.5
    return changed(events, lambda e: e["sent"] > hour, lambda e: {"sent": (s := e["sent"] + 2 * WEEK), "at": date(s)})


def wrong_year(rng, events):
    hour = one_day(rng)
    wrong = rng.choice([e for e in events if not is_failure(e) and hour <= e["sent"] < hour + DAY])
    return changed(events, lambda e: e is wrong, lambda e: {"at": date(e["sent"] - 365 * DAY)})


def one_failure(change, rng, events):
    wrong = rng.choice([e for e in events if is_failure(e)][:3])
    return changed(events, lambda e: e is wrong, change)


SLIPS = {
    "no slip": (nothing, METERS, TOTAL, DT, WALL),
    "failures typed in weekly": (partial(typed_every, WEEK), METERS, BARE_METERS, TOTAL, DT, WALL),
    "failures typed in fortnightly": (partial(typed_every, 2 * WEEK), METERS),
    "failures typed up to three days late": (typed_days_later, METERS),
    "late failures dated when they were typed": (dated_when_typed, METERS),
    "late failures with no date": (with_no_date, METERS),
    "meters read weekly": (nothing, Lab("meters", every=WEEK)),
    "a reading with a digit too many": (slipped_digit, METERS, BARE_METERS, TOTAL, BARE_TOTAL, DT, BARE_DT),
    "a failure's t with a digit too many": (partial(one_failure, lambda e: {"t": 10 * e["t"]}), BARE_TOTAL),
    "a failure dated a year ahead": (partial(one_failure, lambda e: {"at": date(e["sent"] + 365 * DAY)}), DT),
    "minutes for hours": (in_minutes, METERS, BARE_TOTAL, BARE_DT),
    "Unix time for hours": (unix_time, BARE_TOTAL, BARE_METERS),
    "a meter's reading sent as dt": (meter_as_dt, DT),
    "each report sent twice": (sent_twice, DT),
    "the hours imported again": (imported_twice, DT),
    "a source spelt two ways": (respelt_source, METERS),
    "failures under another spelling": (respelt_component, TOTAL),
    "failures refused for a misspelt field": (misspelt_field, TOTAL),
    "a used device swapped in with no start": (used_device, METERS),
    "the same, under a new name": (used_newcomer, BARE_METERS),
    "a mode voided with no reason": (voided_mode, METERS),
    "a restart with no reason": (tried_again, METERS),
    "a total that is not reset at a restart": (total_not_reset, TOTAL),
    "two weeks off with no stop": (stop_forgotten, WALL),
    "a report dated a year early": (wrong_year, METERS, WALL),
}


def clean_accepts(slip, lab, runs):
    """The share of campaigns at exactly the requirement that ever have an accept with no doubt."""
    found = 0
    with stored(lab) as campaign:
        for number in range(runs):
            # Each slip meets the same failures, so that the shares differ by the slip and not by chance.
            events = SLIPS[slip][0](random.Random(f"slip {number}"), lab.events(random.Random(number), lab.required))
            last_command = max((event["sent"] for event in events if "command" in event), default=None)
            for status in play(campaign, number, events):
                if status["verdict"] == "accept" and not status["doubts"]:
                    found += 1
                    break
                if status["verdict"] == "reject" and "provisional" not in codes(status) and last_command is None:
                    break  # the lab stops
    return found / runs


CLEAN = {
    "read daily": (nothing, METERS, BARE_METERS, TOTAL, DT, BARE_DT, WALL),
    "read weekly": (nothing, Lab("meters", every=WEEK), Lab("dt", every=WEEK)),
    "read at different hours": (nothing, Lab("meters", staggered=True)),
    "read up to six hours before their dates": (nothing, Lab("meters", jitter=6), Lab("dt", jitter=6)),
    "failures typed in weekly": (partial(typed_every, WEEK), METERS, TOTAL),
}


def lasting_doubts(kind, lab, runs):
    """Of good components' accepts, the share that is never free of doubt in the two weeks of testing that follow."""
    accepts = doubted = 0
    with stored(lab) as campaign:
        for number in range(runs):
            rng = random.Random(number)
            events, since = CLEAN[kind][0](rng, lab.events(rng, 2 * lab.required, length=34)), None
            for status in play(campaign, number, events):
                if status["verdict"] == "accept":
                    since = since or campaign.clock()
                    if not status["doubts"] or campaign.clock() - since > 2 * WEEK * 3600:
                        accepts, doubted = accepts + 1, doubted + bool(status["doubts"])
                        break
                elif status["verdict"] == "reject" and "provisional" not in codes(status):
                    break
                else:
                    since = None
    return doubted / accepts


def _measured(measure, cases):
    pairs = [(name, lab) for name, (_, *labs) in cases.items() for lab in labs]
    with ProcessPoolExecutor() as pool:
        yield from zip(pairs, pool.map(measure, *zip(*pairs, strict=True), [RUNS] * len(pairs)), strict=True)


def main():
    for (slip, lab), share in _measured(clean_accepts, SLIPS):
        report(f"{slip} ({lab})", f"{share:.1%} ever have a clean accept", share <= 0.12)


def wolves():
    for (kind, lab), share in _measured(lasting_doubts, CLEAN):
        report(f"good components, {kind} ({lab})", f"{share:.1%} of accepts have a lasting doubt", share <= 0.03)
