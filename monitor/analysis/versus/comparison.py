"""Is the new run worse than the old? From two trails to a verdict in words."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from monitor.analysis.versus.pairing import Axis, Pairing, overlap
from monitor.analysis.versus.scoring import Score, Thresholds
from monitor.analysis.versus.trail import MISSED, PATIENCE, Trail
from monitor.core import units
from monitor.core.errors import InputError
from monitor.core.results import Compared, Comparison, Doubt, Verdict
from monitor.core.text import amount, number, percent, plural
from monitor.core.wording import assuming
from monitor.engine.requests import Terms
from monitor.engine.run import Run

_OF_ITS_OWN_TEST = ("regressed", "contradicted", "provisional", "worsening", "retried")
_STEPS = 20  # of the log odds that exposure is unvouched, so that a test without it need seldom begin again


class Build(NamedTuple):
    component: str
    number: int
    run: Run  # that has taken all its entries
    trail: Trail
    verdict: Verdict  # by its own plan
    doubts: list[Doubt]

    @property
    def label(self) -> str:
        return f"{self.component}@{self.number}"

    @property
    def unvouched(self) -> float:
        return max(0.0, self.trail.totals.unvouched)


class Hearing(NamedTuple):
    """When the two runs are being asked about. Without one, they are a finished record."""

    now: float
    old: float | None  # when exposure last arrived from each, if not from a file
    new: float | None
    is_gate: bool  # for which the old run never counts as finished


class Weighing(NamedTuple):
    comparison: Comparison
    is_worse: bool  # the new build should be rolled back


def scale_between(old: Build, new: Build) -> float:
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
        ("shape", one.shape == other.shape),
        ("over", not one.shape or math.isclose(one.over or 0, (other.over or 0) * scale)),
        ("merge_within", math.isclose(one.merge_within or 0, (other.merge_within or 0) * scale)),
    ):
        if not agree:
            raise InputError(f"{old.label} and {new.label} differ in {key}, so their counts mean different things")
    return scale


def _side(build: Build, scale: float, t: float, failures: float) -> Compared:
    exposure = build.trail.exposure * scale
    return {
        "component": build.component,
        "run": build.number,
        "t": t,
        "failures": round(failures, 3),
        "unused_t": 0.0 if math.isclose(t, exposure) else exposure - t,
        "unused_failures": max(0.0, round(build.trail.totals.failures - failures, 3)),
    }


class _Case:
    """One look at two runs."""

    def __init__(self, old: Build, new: Build, terms: Terms, hearing: Hearing | None, pairing: "PairingFor") -> None:
        self.old, self.new, self.hearing, self._pairing = old, new, hearing, pairing
        self.scale, self.unit = scale_between(old, new), old.run.plan.unit
        good_enough = units.positive_duration(terms.good_enough, self.unit, "good_enough")
        burstiness = max(old.run.plan.burstiness, new.run.plan.burstiness)
        self.thresholds = Thresholds(terms.margin, terms.alpha, terms.beta, good_enough, burstiness)
        # A component's runs follow one another, whatever a late event's date suggests.
        self.are_rivals = old.component != new.component
        self.axis: Axis = "calendar" if self.are_rivals and overlap(old.trail, new.trail) else "exposure"
        mine = new.trail.totals
        self.quiet = old.trail.totals.gained - (mine.gained if mine.gained > -math.inf else mine.began)
        if hearing and hearing.old and hearing.new:
            self.quiet = max(self.quiet, hearing.old - hearing.new)
        self.is_quiet = self.are_rivals and self.quiet > max(PATIENCE, MISSED * mine.gap)
        self.score = score = self._scored(1.0)
        self.sides = _side(old, 1.0, *score.paired[:2]), _side(new, self.scale, *score.paired[2:])
        self.waiting = score.waiting if new.trail.exposure else float(mine.failures)
        stranded = score.stranded if self.axis == "calendar" else self.waiting
        if self.is_quiet and self._are_too_many(stranded):
            self.score = score.with_unexposed(stranded)

    def _scored(self, vouched: float) -> Score:
        pairing = self._pairing(self.axis, self.thresholds, self.scale, vouched)
        return pairing.score(self.old.trail, self.new.trail, self.is_quiet)

    def _are_too_many(self, unpaired: float) -> bool:
        """Whether that many are more than the new run's unused exposure, and its next report's, would explain."""
        thresholds, paired, unused = self.thresholds, self.score.paired, self.sides[1]["unused_t"]
        if (mine := self.new.trail.totals).first < mine.last and not self.is_quiet:
            unused += self.new.trail.exposure * self.scale * mine.gap / (mine.last - mine.first + mine.gap)
        rate = thresholds.margin * paired.old_failures / paired.old_exposure if paired.old_exposure else 0.0
        allowed = unused * max(rate, 1 / thresholds.good_enough if thresholds.good_enough else 0.0)
        return unpaired > allowed + 2 * math.sqrt(thresholds.burstiness * (allowed + 1))

    @property
    def is_good_enough(self) -> bool:
        """Whether the new run has been shown to be good enough by itself, and that still stands."""
        alone, mtbf, trail = self.score.alone, self.thresholds.good_enough, self.new.trail
        is_sound = bool(mtbf and trail.totals.failures * mtbf <= trail.exposure * self.scale)
        return alone.has_crossed and not alone.has_fallen and is_sound

    @property
    def has_regressed(self) -> bool:
        way = self.score.against_old
        return self.score.verdict == "accept" and not (self.is_good_enough or (way.has_crossed and not way.has_fallen))

    @property
    def fails_alone(self) -> bool:
        return self.new.verdict == "reject" != self.old.verdict

    def reason(self, high: float | None) -> str:
        thresholds, score = self.thresholds, self.score
        after = f"after {plural(round(score.decided_after), 'failure')}"
        if score.verdict == "accept" and (self.is_good_enough or not score.against_old.has_crossed):
            return (
                f"the new MTBF is above {amount(thresholds.good_enough, self.unit)} ({percent(thresholds.beta)} risk)"
            )
        if score.verdict == "accept":
            better = "; the interval shows that it is lower" if high is not None and high < 1 else ""
            shown = (
                f"the new failure rate is under {thresholds.margin:g} times the old ({percent(thresholds.beta)} risk)"
            )
            return f"{after}, {shown}{better}"
        if score.verdict == "reject":
            return f"{after}, the new failure rate is higher than the old ({percent(thresholds.alpha)} risk)"
        if not score.paired.new_exposure:
            return "the two runs have no exposure to pair yet; both must report it"
        if score.decided_after:
            return f"{after}, the new build may still be as good as the old, or {thresholds.margin:g} times worse"
        if thresholds.good_enough:
            return f"the new MTBF is not yet shown to be above {amount(thresholds.good_enough, self.unit)}"
        return "with no failure on either side nothing can be shown; --good-enough can judge the new one alone"

    def notes(self) -> Iterator[str]:
        if self.axis == "calendar":
            yield "paired by calendar time, so a load that both feel cancels out"
        else:
            yield "paired on each run's own exposure, up to the shorter, which assumes constant failure rates"
            trails = [build.trail for build in (self.old, self.new)]
            if self.are_rivals and any(each.totals.first < math.inf for each in trails):
                for build in (self.old, self.new):
                    if build.trail.exposure and not build.trail.is_dated:
                        yield f"pairing by calendar time needs `at`, which most of {build.label}'s reports lack"
        for build, side in zip((self.old, self.new), self.sides, strict=True):
            if side["unused_t"] or side["unused_failures"]:
                failures = plural(math.ceil(side["unused_failures"]), "failure")
                unused = f"{amount(side['unused_t'], self.unit)} (with {failures})"
                yield f"{unused} of {build.label} is left out, because the other run has no testing to set against it"
        for build in (self.old, self.new):
            if assumed := build.run.plan.wear.assumptions():
                yield assuming(f"{build.label}'s exposure is converted from what its meters read", assumed)
        if self.score.surges:
            yield (
                f"{self.old.label} failed far beyond its own rate in {plural(self.score.surges, 'window')}; "
                "those failures count in the ratio, but cannot help the new run to an accept"
            )
        bound = -math.log(self.thresholds.accept_risk)
        is_held = self.score.whole >= bound or (self.thresholds.good_enough and not self.score.alone_exposure)
        if self.score.verdict == "continue" and self.axis == "calendar" and is_held:
            yield "an accept needs more reports, because a source's first report does not count towards it"
        yield from (
            f"{self.old.label}: {each['text']}" for each in self.old.doubts if not self.bears_on(self.old, each)
        )
        if self.fails_alone and self.score.verdict == "continue":
            yield f"{self.new.label} has been rejected by its own plan, and {self.old.label} has not"

    def bears_on(self, build: Build, doubt: Doubt) -> bool:
        """On the calendar, how the old run's own test is going is beside the point. It would block its own cure."""
        return build is self.new or self.axis == "exposure" or doubt["code"] not in _OF_ITS_OWN_TEST

    def doubts(self) -> Iterator[Doubt]:
        """Those about the comparison's accept."""
        if self.has_regressed:
            text = "after the accept, the new run began to fail more often than that allows; do not ship on it"
            yield {"code": "regressed", "text": text}
        if self.fails_alone:
            text = f"{self.new.label} has been rejected by its own plan, and {self.old.label} has not; do not ship it"
            yield {"code": "contradicted", "text": text}
        unpaired = self.sides[1]["unused_failures"]
        if self._are_too_many(unpaired):
            text = f"{number(unpaired)} of the new run's failures were not compared, and that is too many to ignore"
            if self._are_too_many(unpaired - self.waiting):
                yield {"code": "unconfirmed", "text": f"{text}; they came while the old run reported no exposure"}
            else:
                yield {"code": "provisional", "text": f"{text}; its next report of exposure will settle that"}
        if (
            self.hearing
            and self.axis == "exposure"
            and self.hearing.now + PATIENCE < self.new.trail.totals.first < math.inf
        ):
            text = f"{self.new.label}'s reports are dated in the future, so none can be set against the old run's"
            yield {"code": "unconfirmed", "text": f"{text}; check its clock and time zone"}
        if self.new.unvouched and self._scored(self._vouched_share()).verdict != "accept":
            text = "the accept rests on exposure that looks wrong; check the plan's unit, and the readings and dates"
            yield {"code": "unconfirmed", "text": text}

    def _vouched_share(self) -> float:
        """The share of the new run's exposure that is vouched for, rounded down."""
        odds = self.new.unvouched / max(self.new.trail.exposure - self.new.unvouched, 1e-9 * self.new.unvouched)
        return 1 / (1 + math.exp(math.ceil(_STEPS * math.log(odds)) / _STEPS))

    def staleness(self) -> Iterator[Doubt]:
        hearing, quiet = self.hearing, self.quiet
        if not (hearing and self.is_quiet):
            return
        if hearing.is_gate or hearing.now - max(self.old.trail.totals.gained, hearing.old or 0.0) <= quiet:
            silence = amount(quiet / 60, "min") if quiet < 3 * 3600 else amount(quiet / 3600, "h")
            text = f"{self.new.label} has reported no exposure for {silence}, while {self.old.label} went on"
            yield {"code": "stale", "text": f"{text}; check that it is running, and that its reports arrive"}


PairingFor = Callable[[Axis, Thresholds, float, float], Pairing]


def compare(
    old: Build, new: Build, terms: Terms, hearing: Hearing | None = None, pairing: PairingFor = Pairing
) -> Weighing:
    """`pairing` may give one that has followed these two trails before."""
    case = _Case(old, new, terms, hearing, pairing)
    score, paired = case.score, case.score.paired
    doubts: list[Doubt] = [
        {"code": doubt["code"], "text": f"{build.label}: {doubt['text']}"}
        for build in (old, new)
        for doubt in build.doubts
        if case.bears_on(build, doubt)
    ]
    if score.verdict == "accept":
        doubts += case.doubts()
    if score.verdict != "reject":
        doubts += case.staleness()
    ratio, low, high = score.odds.estimate(
        paired.old_failures, paired.new_failures, case.thresholds.burstiness, terms.beta
    )
    comparison: Comparison = {
        "verdict": score.verdict,
        "ratio": ratio,
        "interval": [low, high],
        "reason": case.reason(None if doubts or new.unvouched or score.surges else high),
        "confidence": 1 - terms.beta,
        "margin": terms.margin,
        "is_good_enough": score.verdict == "accept" and case.is_good_enough,
        "paired_by": case.axis,
        "unit": case.unit,
        "old": case.sides[0],
        "new": case.sides[1],
        "notes": list(case.notes()),
        "doubts": doubts,
    }
    # The doubts include the old run's, so only the interval can say that one of them is the new run's getting worse.
    has_collapsed = score.verdict == "accept" and bool(doubts) and (low or 0) > 1 and not case.is_good_enough
    return Weighing(comparison, score.verdict == "reject" or has_collapsed or case.has_regressed or case.fails_alone)
