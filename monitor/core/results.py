"""What the monitor answers: plain dicts with named fields. The OpenAPI document comes from these types."""

import math
from typing import Annotated, Any, Literal, NotRequired

from typing_extensions import TypedDict  # pydantic cannot read typing's own before Python 3.12

Json = dict[str, Any]

Side = Literal["accept", "reject"]
Verdict = Literal["continue", "accept", "reject", "inconclusive", "no-plan"]
EstimateState = Literal["ok", "too-few", "no-growth", "limit", "not-applicable", "failed"]
ClockState = Literal["running", "stopped", "silent", "down"]
Trend = Literal["growing", "worsening", "planned"]
AlertState = Literal["pending", "delivered", "failed", "held", "superseded"]
Interval = list[float | None]  # low and high; None where the data set no bound
RunDoubtCode = Literal[
    "regressed",
    "contradicted",
    "provisional",
    "unconfirmed",
    "worsening",
    "bursts",
    "similar-name",
    "always-fails",
    "retried",
    "set-aside",
]
DoubtCode = Literal[RunDoubtCode, "stale"]  # the last is raised only between two runs
UNDECIDED: tuple[Verdict, ...] = ("continue", "no-plan")


class _NeverNullOverHttp:
    @staticmethod
    def __get_pydantic_json_schema__(*_: object) -> Json:
        return {"type": "string"}


class Decision(TypedDict):
    id: int
    component: str
    run: int
    verdict: Verdict
    t: float
    unit: str
    failures: int
    supersedes: int | None
    reason: str
    at: Annotated[str | None, _NeverNullOverHttp]  # a replay has no clock


class Doubt(TypedDict):
    code: DoubtCode
    text: str  # what was seen, and what to do


class Confirmed(TypedDict):
    """A doubt that a person has answered."""

    code: DoubtCode
    reason: str
    by: str | None
    at: str | None


class Estimate(TypedDict):
    model: str
    estimator: str
    state: EstimateState
    params: dict[str, float]
    limit: str | None
    note: str | None


class Prediction(TypedDict):
    model: str
    confidence: float
    rate: float | None
    mtbf: float | None
    mtbf_interval: Interval | None
    remaining: float | None
    remaining_interval: Interval | None
    mission: float
    reliability: float | None
    target_mtbf: float | None
    time_to_target: float | None


class Forecast(TypedDict):
    accept_chance: float
    remaining: list[
        float | None
    ]  # the 10th, 50th and 90th percentile of the exposure to a verdict; None: no end in sight
    dates: list[str | None] | None  # the same, where the pace is known
    to_test: NotRequired[list[float | None]]  # and in meter readings, under a shape or one acceleration


class Step(TypedDict):
    """An event, and where things stood after it."""

    id: str
    kind: str
    t: float
    count: int
    at: str | None
    note: str | None
    source: NotRequired[str]
    mode: NotRequired[str]
    severity: NotRequired[str]
    by: NotRequired[str]
    reading: NotRequired[float]  # its own t or dt, under a shape or an acceleration
    reliability: NotRequired[float | None]  # what `mtbf` comes to, under such a requirement
    void: bool
    void_reason: NotRequired[str | None]
    failures: int
    verdict: Verdict
    mtbf: float | None
    estimate: Estimate
    accept_bound: NotRequired[float | None]
    reject_bound: NotRequired[float | None]


class Correction(TypedDict):
    """A change to one event."""

    kind: Literal["amend", "void"]
    old: Json  # the fields that it changed, as they were and as they became
    new: Json
    reason: str | None
    by: str | None
    at: str | None


class Failure(TypedDict):
    """A line of the failure log: an event with failures, as it now reads."""

    id: str
    at: str | None
    source: str | None
    t: float | None
    dt: float | None
    count: int
    mode: str | None
    severity: str | None
    note: str | None
    by: str | None
    counted: int  # how many of `count` the verdict takes
    left_out: Literal["void", "ignored", "merged"] | None  # why the rest do not count
    changes: list[Correction]


class CrossingPoint(TypedDict):
    """Where the log, as it now reads, meets the boundary. A decision keeps where that was when it was made."""

    t: float
    failures: int


class Progress(TypedDict):
    accept: float
    reject: float


class Counts(TypedDict):
    """The failures reported, and how many of them were merged, ignored and counted."""

    reported: int
    merged: int
    ignored: int
    counted: int


class Source(TypedDict):
    source: str
    t: float
    tested: float
    failures: int
    last_heard: str | None
    silent: bool


class Status(TypedDict):
    component: str
    run: int
    rule: str | None
    unit: str
    t: float  # the exposure that the rule sees
    tested: float  # the sum of the meters, as they were read
    failures: int
    counts: Counts
    verdict: Verdict
    decision: Decision | None
    crossing: CrossingPoint | None
    accept_at: float | None
    rejects_after: int | None
    progress: Progress | None
    mtbf: float | None
    observed_mtbf: float | None  # t over the failures
    estimate: Estimate
    clock: ClockState | None
    silent: bool
    undelivered: int
    plan: Json
    notes: list[str]
    doubts: list[Doubt]
    confirmed: list[Confirmed]
    retired: bool
    confirm_by: str | None  # while the component's next event could still confirm the service's own accept
    trend: Trend | None  # why `mtbf` may describe the present better than `observed_mtbf`; None if nothing says so
    prediction: NotRequired[Prediction | None]
    forecast: NotRequired[Forecast | None]
    demonstrated: NotRequired[float]  # for an inconclusive run: the MTBF is above this, with the plan's confidence
    sources: NotRequired[list[Source]]
    trace: NotRequired[list[Step]]


class FixOutcome(TypedDict):
    """How a mode's latest fix has fared."""

    t: float
    exposure_since: float
    state: Literal["came-back", "stayed-away", "too-early"]
    exposure_needed: float | None  # since the fix and with no such failure, for "stayed-away"


class Mode(TypedDict):
    mode: str | None  # None for the failures that have no mode
    failures: int
    share: float
    first: float
    last: float
    since_fix: int | None  # its failures after its latest fix; None with no fix
    fix: FixOutcome | None


class NewModes(TypedDict):
    since: float
    count: int  # of the modes that were first seen since then


class Projection(TypedDict):
    """MTBFs. Where one is None, a note says why."""

    demonstrated: float | None
    projected: float | None
    potential: float | None
    model: str
    notes: list[str]


class Modes(TypedDict):
    component: str
    run: int
    unit: str | None
    t: float
    failures: int
    modes: list[Mode]
    new_modes: NewModes
    unmatched_fixes: list[str]  # modes with a fix and no counted failure
    projection: Projection | None
    assumptions: NotRequired[list[str]]  # by which its exposure is other than what the meters read
    requirement: NotRequired[Json]  # the plan's `require_reliability` and `over`, if it has the first


class Compared(TypedDict):
    """One side of a comparison. A count that straddles the edge of what was paired is split."""

    component: str
    run: int
    t: float  # paired with the other side
    failures: float
    unused_t: float
    unused_failures: float


class Comparison(TypedDict):
    verdict: Literal["continue", "accept", "reject"]
    ratio: float | None  # the new failure rate over the old; None with no failure of the old
    interval: Interval
    reason: str
    confidence: float  # of the interval
    margin: float
    is_good_enough: bool  # the new run is accepted by itself, whatever the old one does
    paired_by: Literal["calendar", "exposure"]
    unit: str
    old: Compared
    new: Compared
    notes: list[str]
    doubts: list[Doubt]


class Gate(TypedDict):
    open: bool
    verdict: Verdict
    reason: str
    doubts: list[Doubt]
    notes: list[str]


class Receipt(TypedDict):
    stored: int
    duplicates: int
    decisions: list[Decision]
    warnings: NotRequired[list[str]]


class Changed(TypedDict):
    decisions: list[Decision]
    status: Status


class Voided(Changed):
    voided: list[str]  # the ids
    failures: int  # that no longer count
    exposure: float  # the same; below zero if more counts than before
    dry_run: bool


class Corrected(Changed):
    summary: str  # what was done, or would be
    dry_run: bool


class Retired(TypedDict):
    statuses: list[Status]


class NextRun(TypedDict):
    run: int
    plan: Json


class Verification(TypedDict):
    ok: bool
    components: int
    events: int
    digest: str
    problems: list[str]


class QueuedAlert(TypedDict):
    id: int
    component: str
    state: AlertState
    attempts: int
    error: str | None
    destination: str
    at: str
    message: Json


class Retried(TypedDict):
    queued: int


class SetAside(TypedDict):
    id: int
    source: str
    error: str
    content: str
    at: str
    dismissed: str | None  # when


class Dismissed(TypedDict):
    dismissed: int


def finite(value: float | None) -> float | None:
    """JSON has null, and neither NaN nor infinity."""
    return float(value) if value is not None and math.isfinite(value) else None
