"""What changes a run besides events: plans, voids and confirmations, as requests and as lines of an exported log."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from monitor.core import limits
from monitor.core.errors import InputError, suggest
from monitor.core.events import Event, Instant, Name, Note, Strict
from monitor.core.results import DoubtCode
from monitor.engine.doubts import can_be_confirmed
from monitor.engine.plan import Plan
from monitor.engine.rules import checked_plan

UNIT_KNOWN = "its times came with a unit"  # marks such a run's first, empty plan; it is part of the stored format
Ordinal = Annotated[int, Field(ge=1, le=10**9)]


class PlanRecord(Strict):
    """Revision 1 starts a run; later ones are replans."""

    component: Name
    kind: Literal["plan"] = "plan"
    run: Ordinal
    revision: Ordinal
    plan: dict[str, Any]
    reason: Note | None = None
    at: Instant | None = None
    counts_from: Instant | None = None  # a restart on a wall clock: earlier time earns nothing

    @property
    def from_reader(self) -> bool:
        """Whether it only says that a file's times had a unit. Any other comes from an export."""
        return self.reason == UNIT_KNOWN and not self.at

    @property
    def fixes_unit(self) -> bool:
        return self.reason == UNIT_KNOWN or Plan.parse(self.plan).names_unit


def unit_record(component: str, run: int, plan: Plan) -> PlanRecord:
    """A record that fixes the unit of a run with no plan, so that its first plan cannot relabel its times."""
    fields = {"run": run, "revision": 1, "plan": plan.fields(), "reason": UNIT_KNOWN}
    return PlanRecord.parse({"component": component, **fields})


class VoidRecord(Strict):
    component: Name
    kind: Literal["void"] = "void"
    id: Name
    keep_time: bool = False
    reason: Note | None = None
    at: Instant | None = None


class Cause(Strict):
    """What a doubt was about when it was confirmed."""

    subject: Annotated[str, Field(max_length=limits.NAME_CHARACTERS)]
    extent: Annotated[float, Field(allow_inf_nan=False)]


class Confirming(Strict):
    """A request to answer a doubt."""

    component: Name
    code: Name
    reason: Note
    by: Name | None = None

    @model_validator(mode="after")
    def _can_be_answered(self) -> Self:
        if self.code not in get_args(DoubtCode):
            hint = suggest(self.code, get_args(DoubtCode)) or "; `sprtmon status` gives each doubt's code"
            raise InputError(f"{self.code!r} is no doubt{hint}", "code")
        if not can_be_confirmed(self.code):
            advice = "void the events that are wrong, or fix the cause and restart"
            raise InputError(f"{self.code} cannot be confirmed, since the events themselves say so; {advice}", "code")
        if not self.reason.strip():
            raise InputError("is blank; say what you checked", "reason")
        return self


class ConfirmRecord(Confirming):
    kind: Literal["confirm"] = "confirm"
    run: Ordinal
    causes: Annotated[list[Cause], Field(max_length=100)]
    at: Instant | None = None


class Change(Strict):
    """A request to restart or replan."""

    component: Name
    reason: Note | None = None
    plan: dict[str, Any] = Field(default_factory=dict, description="Plan keys, which act as flags do.")


class Terms(Strict):
    """What a comparison of two runs is to tell apart, and at what risks."""

    margin: Annotated[float, Field(gt=1, le=1000, allow_inf_nan=False)] = 2.0
    alpha: Annotated[float, Field(ge=1e-12, lt=0.5, allow_inf_nan=False)] = 0.1
    beta: Annotated[float, Field(ge=1e-12, lt=0.5, allow_inf_nan=False)] = 0.1


Record = Event | PlanRecord | VoidRecord | ConfirmRecord
Placed = tuple[str, Record]  # with where it came from, for errors


def parse_record(fields: Any) -> Record:
    kind = fields.get("kind") if isinstance(fields, dict) else None
    if kind == "plan":
        record = PlanRecord.parse(fields)
        checked_plan(record.plan)
        return record
    if kind == "confirm":
        return ConfirmRecord.parse(fields)
    return VoidRecord.parse(fields) if kind == "void" else Event.parse(fields)


def numbered(items: Iterable[Event | Mapping[str, Any]]) -> Iterator[Placed]:
    for number, item in enumerate(items, 1):
        try:
            if type(item) is dict:  # asking first whether it is an Event is slow
                yield f"event {number}", parse_record(item)
            else:
                yield f"event {number}", item if isinstance(item, Event) else parse_record(dict(item))
        except InputError as error:
            raise error.at(f"event {number}") from None


class Voiding(Strict):
    """A request to void events: by id, or those of a mode, of a source, or of both."""

    component: Name
    id: Name | None = None
    ids: Annotated[list[Name], Field(max_length=limits.REQUEST_EVENTS)] = Field(default_factory=list)
    mode: Name | None = None
    source: Name | None = None
    reason: Note | None = None
    keep_time: bool = False
    dry_run: bool = False

    @model_validator(mode="after")
    def _names_some(self) -> Self:
        by_id, by_label = bool(self.id or self.ids), bool(self.mode or self.source)
        if by_id == by_label:
            raise InputError("give ids, or a mode or a source, not both" if by_id else "is missing", "id")
        return self
