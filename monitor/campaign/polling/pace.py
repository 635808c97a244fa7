"""How much of one series' movement is exposure: no more than its own pace could have produced, and nothing twice."""

from collections.abc import Sequence
from dataclasses import replace

from monitor.campaign.polling.series import DIP, ExposureCounter

_LEEWAY = 3.0  # a rise is in step with another if it is at most this many times as large
SLACK = 10.0  # and this much more, since small counts are uneven
_LONE_RISE = 1000.0  # the most that counts of a series' first rise, if it then stands still and so has no pace
_MOST_FALLS = 8


def in_step(amount: float, pace: float) -> bool:
    return amount <= _LEEWAY * pace + SLACK


def far_beyond(amount: float, pace: float) -> bool:
    return not in_step(amount, 10 * pace)


def take(counter: ExposureCounter, at: float, value: float, gap: float) -> None:
    """Move a series on to its next sample, and add what counts to `held`."""
    expire(counter, at, gap)
    is_watched = at - counter.at <= gap
    if value < counter.value:
        counter.downs += 1
        _fall(counter, at, value, is_watched)
    elif value > counter.value:
        counter.ups, counter.steepest = counter.ups + 1, max(counter.steepest, value - counter.value)
        if (rise := _beyond_falls(counter, at, value - counter.value, gap)) and is_watched:
            _rise(counter, at, rise)
    counter.at, counter.value = at, value


def expire(counter: ExposureCounter, now: float, gap: float) -> None:
    """Stop waiting for a next rise once none has come for `gap` seconds."""
    if counter.waiting and now - counter.waiting[1] > gap:
        _settle_alone(counter, counter.waiting[2])


def look_ahead(counter: ExposureCounter, later: Sequence[tuple[float, float]], gap: float) -> None:
    """Count a waiting rise now if samples after the window bear it out. Its failures alone could earn a reject."""
    trial = replace(counter, held=[], falls=list(counter.falls))
    for at, value in later:
        take(trial, at, value, gap)
    expire(trial, trial.at + gap / 2, gap)  # the newest samples may not have arrived
    if counter.waiting in trial.held:
        if trial.held[0] == counter.waiting:  # its first value did not count with it
            counter.first = 0.0
        _settle(counter, True)


def _rise(counter: ExposureCounter, at: float, rise: float) -> None:
    if counter.waiting:
        last = counter.waiting[2]
        _settle(counter, in_step(last, counter.pace) or (in_step(last, rise) and in_step(rise, last)))
    counter.waiting = (counter.at, at, rise)
    # Leaps that keep coming, with no fall between them, are traffic in bursts.
    if in_step(rise, max(counter.pace, min(counter.leaps) if len(counter.leaps) > 1 else 0)):
        _settle(counter, True)


def _settle_alone(counter: ExposureCounter, amount: float) -> None:
    counter.first = 0.0
    _settle(counter, in_step(amount, counter.pace) if counter.pace else amount <= _LONE_RISE)


def _settle(counter: ExposureCounter, counts: bool) -> None:
    if not counter.waiting:
        return
    began, ended, amount = counter.waiting
    if counts:
        if began == counter.born and 0 < counter.first <= _LEEWAY * amount:
            counter.held.append((began - (ended - began) * counter.first / amount, began, counter.first))
        counter.held.append(counter.waiting)
        counter.pace = max(counter.pace, amount)
        counter.leaps = [leap for leap in counter.leaps if not in_step(leap, counter.pace)]
    else:
        counter.leaps = [*counter.leaps[-1:], amount]
    counter.first, counter.waiting = 0.0, None


def _fall(counter: ExposureCounter, at: float, value: float, is_watched: bool) -> None:
    size, is_reset = counter.value - value, value < counter.value / 2
    if counter.waiting:
        last = counter.waiting[2]
        if is_reset and size > last:
            _settle_alone(counter, last)
        elif size > last / 2:  # it was a spike
            _settle(counter, False)
    # After a leap, it may only be back where it was.
    rise = value if is_reset and is_watched and in_step(counter.steepest, counter.pace) else 0.0
    if rise:
        counter.waiting = (counter.at, at, rise)
    counter.falls = [*counter.falls[1 - _MOST_FALLS :], (at, size, rise if is_reset else DIP)]
    counter.first, counter.leaps, counter.steepest = 0.0, [], 0.0


def _beyond_falls(counter: ExposureCounter, at: float, rise: float, gap: float) -> float:
    """What is left of a rise once it has made up for earlier falls."""
    while rise and counter.falls:
        fell, size, credit = counter.falls[-1]
        # A dip is made up bit by bit, unless it is deep and lasts. Any fall is made up by one rise as large.
        if rise < size and not (credit == DIP and (at - fell <= gap or in_step(size, counter.pace))):
            break
        if counter.waiting and counter.waiting[1] == fell:
            counter.waiting = None
        elif credit != DIP:
            size += credit  # it may have been counted, as if from 0
        meanwhile = counter.pace * (at - fell) / (at - counter.at)
        if rise >= size and far_beyond(size, counter.pace) and in_step(rise - size - meanwhile, counter.pace):
            counter.returned = at
        counter.falls[-1:] = [(fell, size - rise, DIP)] if rise < size else []
        rise = max(0.0, rise - size)
    return rise
