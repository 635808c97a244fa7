"""Is the new run worse than the old? From two logs to a verdict in words."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from monitor.analysis.pairing import Trail, cells, overlap
from monitor.analysis.ratio import RatioTest
from monitor.core import units
from monitor.core.errors import InputError
from monitor.core.results import Compared, Comparison, Doubt, Status
from monitor.core.text import amount, number, percent, plural
from monitor.engine.entries import Entry
from monitor.engine.requests import Terms
from monitor.engine.run import Run


class Build(NamedTuple):
    status: Status
    run: Run  # that has taken all its entries
    entries: Iterable[Entry]

    @property
    def label(self) -> str:
        return f"{self.status['component']}@{self.status['run']}"


def _scale(old: Build, new: Build) -> float:
    """The factor from the new run's unit to the old one's. Two runs that do not count alike are refused."""
    if old.label == new.label:
        raise InputError(f"both sides are {old.label}; name two components, or two runs as NAME@1 NAME@2")
    one, other = old.run.plan, new.run.plan
    try:
        scale = units.convert(1.0, other.unit, one.unit)
    except InputError:
        raise InputError(f"{old.label} counts in {one.unit!r} and {new.label} in {other.unit!r}") from None
    severities = [*(one.ignore_severity or ()), *(other.ignore_severity or ())]
    for key, agree in (
        ("ignore_severity", all(one.ignores(each) == other.ignores(each) for each in severities)),
        ("merge_within", math.isclose(one.merge_within or 0, (other.merge_within or 0) * scale)),
    ):
        if not agree:
            raise InputError(f"{old.label} and {new.label} differ in {key}, so their counts mean different things")
    return scale


def _side(build: Build, trail: Trail, t: float, failures: float) -> Compared:
    return {
        "component": build.status["component"],
        "run": build.status["run"],
        "t": t,
        "failures": round(failures, 3),
        "unused_t": 0.0 if math.isclose(t, trail.exposure) else trail.exposure - t,
        "unused_failures": max(0.0, round(trail.failures - failures, 3)),
    }


def _reason(test: RatioTest, terms: Terms, high: float | None) -> str:
    after = f"after {plural(round(test.decided_after), 'failure')}"
    if test.verdict == "accept":
        better = "; the interval shows that it is lower" if high is not None and high < 1 else ""
        shown = f"the new failure rate is under {terms.margin:g} times the old ({percent(terms.beta)} risk)"
        return f"{after}, {shown}{better}"
    if test.verdict == "reject":
        return f"{after}, the new failure rate is higher than the old ({percent(terms.alpha)} risk)"
    if not test.paired.new_exposure:
        return "the two runs have no exposure to pair yet; both must report it"
    if not test.failures:
        return (
            "with no failure on either side nothing can be shown; a plan with require_mtbf can judge the new one alone"
        )
    return f"{after}, an equal rate cannot yet be told from one {terms.margin:g} times as high"


def _doubts(test: RatioTest, terms: Terms, new: Compared, burstiness: float, needs_unvouched: bool) -> Iterator[Doubt]:
    """The doubts about a comparison's accept."""
    if test.regressed:
        text = "after the accept, the new run began to fail more often than the old; do not ship on that accept"
        yield {"code": "regressed", "text": text}
    allowed = terms.margin * new["unused_t"] * test.paired.old_failures / test.paired.old_exposure
    if new["unused_failures"] > allowed + 2 * math.sqrt(burstiness * (allowed + 1)):
        text = f"{number(new['unused_failures'])} of the new run's failures could not be paired, too many to pass over"
        yield {
            "code": "unconfirmed",
            "text": f"{text}; they came in its first report, or while one run reported no exposure",
        }
    if needs_unvouched:
        text = "the new run has exposure that nothing vouches for; check its meters' starts and its events' dates"
        yield {"code": "unconfirmed", "text": text}


def compare(old: Build, new: Build, terms: Terms) -> Comparison:
    scale, unit = _scale(old, new), old.run.plan.unit
    before = Trail(old.run.plan, old.run.beginning, old.entries)
    after = Trail(new.run.plan, new.run.beginning, new.entries, scale)
    # A component's runs follow one another, whatever a late event's date suggests.
    dated = old.status["component"] != new.status["component"] and overlap(before, after)
    test = RatioTest(terms, burstiness := max(old.run.plan.burstiness, new.run.plan.burstiness))
    if dated:
        streams = before.on_calendar(drop_stale=True), after.on_calendar(drop_stale=False)
        notes = ["paired by calendar time, so a load that both feel cancels out"]
    else:
        streams = before.on_own_exposure(drop_stale=True), after.on_own_exposure(drop_stale=False)
        notes = ["paired on each run's own exposure, up to the shorter, which assumes constant failure rates"]
        if (undated := before.undated + after.undated) and min(before.first, after.first) < math.inf:
            notes.append(f"pairing by calendar time needs `at`, which is missing from {plural(undated, 'event')}")
    # The same test with the new run's unvouched exposure left out, evenly, shows whether an accept needs that.
    unvouched = max(after.unvouched, new.run.state.checks.unconfirmed.unvouched) * scale
    vouched = RatioTest(terms, burstiness) if unvouched else test
    for cell in cells(*streams, dated):
        test.add(cell)
        if unvouched:
            vouched.add(cell._replace(new_exposure=cell.new_exposure * max(1e-9, 1 - unvouched / after.exposure)))
    sides = _side(old, before, *test.paired[:2]), _side(new, after, *test.paired[2:])
    doubts: list[Doubt] = []
    for build, side in zip((old, new), sides, strict=True):
        doubts += [{"code": d["code"], "text": f"{build.label}: {d['text']}"} for d in build.status["doubts"]]
        if side["unused_t"] or side["unused_failures"]:
            unused = f"{amount(side['unused_t'], unit)} with {plural(math.ceil(side['unused_failures']), 'failure')}"
            notes.append(f"{build.label} has {unused} unused, for want of anything to pair it with")
    if test.verdict == "accept":
        doubts += _doubts(test, terms, sides[1], burstiness, vouched.verdict != "accept")
    ratio, low, high = test.estimate()
    return {
        "verdict": test.verdict,
        "ratio": ratio,
        "interval": [low, high],
        "reason": _reason(test, terms, None if doubts else high),
        "confidence": 1 - terms.beta,
        "margin": terms.margin,
        "paired_by": "calendar" if dated else "exposure",
        "unit": unit,
        "old": sides[0],
        "new": sides[1],
        "notes": notes,
        "doubts": doubts,
    }
