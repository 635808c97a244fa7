"""Where the failures of a pooled run lie. The stored run and the replay both work it out with these."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from monitor.core.units import unix_time
from monitor.engine import codec, sifting
from monitor.engine.beginning import Setting
from monitor.engine.entries import VOID, Entry, Spot
from monitor.engine.exposure.line import Line, LookBack, Page
from monitor.engine.exposure.rhythm import FAR, FEW
from monitor.engine.exposure.source import NO_DATE, UNNAMED, age_at, credit_of
from monitor.engine.exposure.sweep import Point, Span, Sum, exposure_at
from monitor.engine.plan.wear import Wear
from monitor.engine.rules import rule_for

CHECKPOINT_EVERY = 32  # entries of a source; the most that a late one has read again beyond its own lateness
_CHORD_ERROR, _YOUNGEST = 0.003, 1e-5  # shares of what a device's age counts for; below the second, one piece will do
_NOISE = 1e-9  # of the exposure: what is left of unvouched exposure that was added and taken away again


# An entry's moment, seq, since, advance, unvouched, source, t and age.
Advance = tuple[float, int, float | None, float | None, float | None, str | None, float | None, float | None]


@dataclass
class Pool:
    """What a pooled run keeps of all its sources together."""

    total: Sum = field(default_factory=Sum)
    unvouched: Sum = field(default_factory=Sum)
    length: int = 0  # in entries
    latest: float = NO_DATE
    reports: int = 0
    usual: float = 0.0  # the longest step of any source that was no leap
    follows_fix: bool = False

    def receive(self, entry: Entry, gain: float, so_far: float, setting: Setting) -> Entry:
        """The entry with what only the order of arrival can say. With its `gain`, `so_far` is on record."""
        moment = unix_time(entry.at) if entry.at else self.latest
        self.length += 1
        if entry.void == VOID:
            return entry._replace(moment=moment, arrived=None, leap=None)
        leap = self.usual if self.reports >= FEW and gain > FAR * self.usual else None
        if gain and leap is None:
            self.reports, self.usual = self.reports + (entry.kind == "progress"), max(self.usual, gain)
        arrived = so_far if self.follows_fix or _matters(entry, setting) else None
        self.latest, self.follows_fix = max(self.latest, moment), entry.kind == "fix"
        return entry._replace(moment=moment, arrived=arrived, leap=leap)

    def add(self, spans: "Spans") -> None:
        for total, its in ((self.total, spans.all), (self.unvouched, spans.unvouched)):
            for span in its:
                total.add(span.amount)


def _matters(entry: Entry, setting: Setting) -> bool:
    """Whether a run does more with the entry than add its exposure."""
    if (entry.failures and not entry.void) or entry.kind == "fix" or entry.origin == "report":
        return True
    rule = rule_for(setting.plan)
    return bool((rule and rule.every_event) or (entry.at and setting.beginning.comes_after(entry.at)))


@dataclass
class Spans:
    """The spans of some entries, and of the parts of them that are unvouched."""

    wear: Wear
    all: list[Span] = field(default_factory=list)
    unvouched: list[Span] = field(default_factory=list)

    def add(self, step: Advance, sign: int = 1) -> None:
        moment, seq, since, advance, unvouched, source, t, age = step
        if self.wear.is_plain:
            if advance:
                self.all.append(Span(moment, seq, since, sign * advance))
            if unvouched:
                self.unvouched.append(Span(moment, seq, since, sign * unvouched))
        elif advance:
            age = (age if t is None else t) or 0.0
            credit, doubted = (self.wear.credit(source, age, each) for each in (advance, unvouched or 0.0))
            pieces = _pieces(Span(moment, seq, since, sign * credit), age, advance, self.wear.shape)
            self.all += pieces
            if doubted and credit:
                self.unvouched += [each._replace(amount=each.amount * doubted / credit) for each in pieces]

    def add_entry(self, e: Entry, sign: int = 1) -> None:
        self.add((e.moment or 0.0, e.seq, e.since, e.advance, e.unvouched, e.source, e.t, e.age), sign)


def _pieces(span: Span, age: float, advance: float, shape: float) -> list[Span]:
    """A span as straight pieces that keep close to its curve, since under a shape hours do not all count alike."""
    share = min(1.0, advance / age) if age else 0.0
    if span.since is None or shape == 1 or share < _NOISE:
        return [span]
    # A chord between two ages in a fixed ratio misses a power of the age by a fixed share.
    width = -math.log(max(1 - share, _YOUNGEST ** (1 / shape)))
    count = math.ceil(width * math.sqrt(abs(shape * (shape - 1)) / (8 * _CHORD_ERROR)))
    ages = [1 - share, *(math.exp(-width * i / count) for i in range(count - 1, 0, -1)), 1.0]
    moments = [span.since, *(span.moment - (span.moment - span.since) * (1 - each) / share for each in ages[1:])]
    whole = span.amount / (1 - ages[0] ** shape)
    return [
        Span(end, span.seq, start, whole * (older**shape - younger**shape))
        for (start, end), (younger, older) in zip(pairwise(moments), pairwise(ages), strict=True)
    ]


# One source


class Checkpoint(NamedTuple):
    """A line as it was after one of its entries. Its fields are the `checkpoints` table's, from `step` on."""

    step: int
    moment: float
    seq: int
    exposure: float
    line: str


class LinePart(NamedTuple):
    """Entries of one source, with what they add."""

    entries: list[Entry]
    spots: list[Spot]  # yet to be placed; there is none for a failure that lies before all these entries
    checkpoints: list[Checkpoint]


def read_next(line: Line, entry: Entry, setting: Setting) -> LinePart:
    """Read one entry that comes after all the line's others. After a `LookBack`, the line must be read again."""
    page = Page(line.steps, line.exposure)
    line.read(entry, page, setting)
    spots = _spots(page, lambda _: True, setting.plan.wear)
    return LinePart([line.count(page.entries[0], setting)], spots, _checkpoints(line))


def read_again(line: Line, entries: Sequence[Entry], failures: int, setting: Setting) -> LinePart:
    """Read on from a checkpoint. Entries with no `age` are new, and `failures` is the line's count without those."""
    page, checkpoints, plan = Page(line.steps, line.exposure), [], setting.plan
    for entry in entries:
        line.read(entry, page, setting)
        checkpoints += _checkpoints(line)
    read = page.entries
    if window := plan.merge_within:
        moved = [(old, new) for old, new in zip(entries, read, strict=True) if _merges_anew(old, new)]
        from_age = min((e.age for pair in moved for e in pair if e.age is not None), default=line.exposure)
        if page.first and from_age - 2 * window <= page.floor:
            raise LookBack(age=from_age - 2 * window)
        line.open_incidents = {}
        sifting.merge_again(line.open_incidents, read, from_age, window)
    before = sum(sifting.counted(entry, plan) for entry in entries if entry.age is not None)
    line.failures = failures - before + sum(sifting.counted(entry, plan) for entry in read)
    return LinePart(read, _spots(page, lambda i: entries[i].age is None, plan.wear), checkpoints)


def _merges_anew(old: Entry, new: Entry) -> bool:
    return (old.age, old.advance, old.merged is None) != (new.age, new.advance, new.merged is None)


def _checkpoints(line: Line) -> list[Checkpoint]:
    if line.steps % CHECKPOINT_EVERY:
        return []
    return [Checkpoint(line.steps, *line.last, line.exposure, codec.encode(line))]


def _spots(page: Page, is_new: Callable[[int], bool], wear: Wear) -> list[Spot]:
    knots = [entry for entry in page.entries if entry.advance] if page.sought else []
    ages, spots = [knot.age or 0.0 for knot in knots], []
    for i, entry in enumerate(page.entries):
        if not entry.needs_spot:
            continue
        age = entry.age or 0.0
        if page.first + i not in page.sought:
            spots.append(own_spot(entry, wear))
        elif page.first and age <= page.floor:
            if is_new(i):
                raise LookBack(age=age)
        elif knots:
            spots.append(_spot_on(knots[min(bisect_left(ages, age), len(knots) - 1)], entry, wear))
        else:
            spots.append(own_spot(entry, wear))
    return spots


def own_spot(entry: Entry, wear: Wear) -> Spot:
    """The spot of an entry that lies at its own moment."""
    is_count = entry.kind == "progress" and entry.failures
    since, length = (entry.since, credit_of(entry, wear)) if is_count else (None, 0.0)
    return Spot(entry.moment or 0.0, entry.seq, entry.seq, entry.key, 0.0, since, length)


def _spot_on(knot: Entry, entry: Entry, wear: Wear) -> Spot:
    """The spot of a failure whose reading the meter passed on its way to `knot`."""
    advance, moment = knot.advance or 0.0, knot.moment or 0.0
    short = min(advance, max(0.0, (knot.age or 0.0) - (entry.age or 0.0)))
    rest = wear.credit(knot.source, age_at(knot), short)
    since, length = (knot.since, credit_of(knot, wear) - rest) if entry.kind == "progress" else (None, 0.0)
    if knot.since is None:  # half a turn keeps it after the reading that arrived before the knot
        return Spot(moment, knot.seq - short / advance / 2, entry.seq, entry.key, rest, since, length)
    return Spot(moment - (moment - knot.since) * short / advance, knot.seq, entry.seq, entry.key, 0.0, since, length)


# All the sources together


def begins(spot: Spot) -> Point:
    """The earliest point that placing the spot looks at."""
    return (spot.moment, spot.turn) if spot.since is None else (spot.since, spot.seq)


def _sums_at(spots: Sequence[Spot], spans: Spans, pool: Pool) -> Iterator[tuple[float, float, float]]:
    """For each spot: the exposure where its stretch begins, that at its point, and the unvouched part of that."""
    points = [(spot.moment, spot.turn) for spot in spots]
    levels = exposure_at(points + [begins(spot) for spot in spots if spot.since is not None], spans.all, pool.total)
    starts, unvouched = iter(levels[len(spots) :]), [0.0] * len(spots)
    if spans.unvouched or pool.unvouched.high:
        unvouched = exposure_at(points, spans.unvouched, pool.unvouched)
    for spot, level, doubted in zip(spots, levels, unvouched, strict=False):
        yield level if spot.since is None else next(starts), level, doubted


def _at(spot: Spot, start: float, end: float, unvouched: float, pool: Pool) -> Spot:
    total = pool.total.value
    end = max(0.0, min(end, total))
    return Spot(*spot[:-3], max(0.0, min(start, end)), end, unvouched if unvouched > _NOISE * total else 0.0)


def place(spots: Sequence[Spot], spans: Spans, pool: Pool) -> list[Spot]:
    """The spots with their exposure. `spans` must hold all that end after any of them begins."""
    return [
        _at(spot, start - spot.short - spot.length if spot.since is None else start, end - spot.short, unvouched, pool)
        for spot, (start, end, unvouched) in zip(spots, _sums_at(spots, spans, pool), strict=True)
    ]


def shift(spots: Sequence[Spot], change: Spans, pool: Pool) -> list[Spot]:
    """Spots that were placed before the pool had this change, moved by it."""
    (added := Pool()).add(change)
    return [
        _at(spot, spot.start + start, spot.end + end, spot.unvouched + unvouched, pool)
        for spot, (start, end, unvouched) in zip(spots, _sums_at(spots, change, added), strict=True)
    ]


def placed(entry: Entry, spot: Spot) -> Entry:
    """The entry as a run takes it: in the order of where it lies."""
    return tuple.__new__(Entry, (spot.moment, spot.turn, *entry[2:-1], spot))


def in_place(entry: Entry) -> Entry:
    """An entry that needs no spot, ready to be sorted among the placed ones."""
    return tuple.__new__(Entry, (entry.moment, entry.seq, *entry[2:]))


def with_running_total(entries: Iterable[Entry], wear: Wear, total: Sum | None = None) -> Iterator[Entry]:
    """Sorted entries, where those with no spot get one at the sum of the advances so far, from `total` on."""
    total = replace(total or Sum())
    for entry in entries:
        total.add(credit_of(entry, wear))
        if entry.spot is None:
            entry = placed(entry, Spot(entry.key, entry.rank, entry.seq, 0.0, 0.0, None, 0.0, end=total.value))
        yield entry


# A whole run at once


class Layout(NamedTuple):
    pool: Pool
    entries: list[Entry]  # in order of arrival
    spots: list[Spot]
    lines: dict[str, Line]
    checkpoints: dict[str, list[Checkpoint]]

    def stream(self, wear: Wear) -> list[Entry]:
        """All the entries, as a run takes them."""
        spots = {spot.seq: spot for spot in self.spots}
        ordered = (placed(e, spots[e.seq]) if e.needs_spot else in_place(e) for e in self.entries)
        return list(with_running_total(sorted(ordered), wear))


def lay_out(
    kind: type[Line], entries: Sequence[Entry], carried: Mapping[str, float], setting: Setting, as_noted: bool = False
) -> Layout:
    """Read and place a run's entries, given in order of arrival. `as_noted` keeps what was noted as each arrived."""
    pool, by_source = Pool(), defaultdict[str, list[Entry]](list)
    for entry in entries:
        if entry.kind != "fix":
            by_source[entry.source or UNNAMED].append(entry)
    lines = {source: kind(carried=carried.get(source)) for source in by_source}
    for source, its in by_source.items():
        lines[source].foresee(its)
    noted, on_record = _receive_all(pool, entries, lines, setting)
    read = {entry.seq: entry for entry in (entries if as_noted else noted)}
    wear = setting.plan.wear
    spots = [own_spot(entry, wear) for entry in read.values() if entry.kind == "fix" and entry.needs_spot]
    checkpoints = {}
    for source, its in by_source.items():
        fresh = sorted((read[e.seq]._replace(age=None, merged=None) for e in its), key=lambda e: (e.moment, e.seq))
        reading = read_again(lines[source], fresh, 0, setting)
        read |= {entry.seq: entry for entry in reading.entries}
        spots += reading.spots
        checkpoints[source] = reading.checkpoints
    spans = Spans(wear)
    for entry in read.values():
        spans.add_entry(entry)
    pool.add(spans)
    # A start that came late has shown that less was on record than it seemed.
    if not as_noted and not math.isclose(on_record, pool.total.value):
        excess = max(0.0, on_record - pool.total.value)
        read = {seq: e._replace(arrived=max(0.0, e.arrived - excess)) if e.arrived else e for seq, e in read.items()}
    return Layout(pool, list(read.values()), place(spots, spans, pool), lines, checkpoints)


def _receive_all(
    pool: Pool, entries: Iterable[Entry], lines: Mapping[str, Line], setting: Setting
) -> tuple[list[Entry], float]:
    noted, so_far, highest, wear = [], 0.0, dict[str, float | None](), setting.plan.wear
    for entry in entries:
        gain, source = 0.0, entry.source or UNNAMED
        if entry.kind != "fix" and entry.void != VOID:
            gain, highest[source] = lines[source].gain_by(entry, highest.get(source))
            so_far += wear.credit(entry.source, highest[source] or 0.0, gain)
        noted.append(pool.receive(entry, gain, so_far, setting))
    return noted, so_far
