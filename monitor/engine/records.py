"""The lines of a log besides its events: plans, corrections and confirmations.

One that is dated comes from an export. It says what was done, and the export's events already show the result.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count, islice
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.events import Count, Event, Exposure, Instant, Name, Note, Strict
from monitor.engine.plan import Plan
from monitor.engine.requests import Amendable, Confirming, Ordinal
from monitor.engine.rules import checked_plan

UNIT_KNOWN = "its times came with a unit"  # marks such a run's first, empty plan; it is part of the stored format


class PlanRecord(Strict):
    """Revision 1 starts a run; later ones are replans."""

    component: Name
    kind: Literal["plan"] = "plan"
    run: Ordinal
    revision: Ordinal
    plan: dict[str, Any]
    reason: Note | None = None
    by: Name | None = None
    at: Instant | None = None
    counts_from: Instant | None = None  # a restart on a wall clock: earlier time earns nothing
    began: Instant | None = None  # a restart that was entered after the new build went on test
    t_from: Exposure | None = None  # where the running total stood then, if it was not reset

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
    file: Name | None = None  # that it was made to agree with
    reason: Note | None = None
    by: Name | None = None
    at: Instant | None = None


class AmendRecord(Strict):
    component: Name
    kind: Literal["amend"] = "amend"
    id: Name
    new: dict[str, Any]
    old: dict[str, Any] | None = None  # the same fields before, once it has been made
    file: Name | None = None  # that it was made to agree with
    reason: Note | None = None
    by: Name | None = None
    at: Instant | None = None

    @field_validator("new", "old")
    @classmethod
    def _amendable(cls, fields: dict[str, Any] | None) -> dict[str, Any] | None:
        return fields and Amendable.parse(fields).given()


class RenameRecord(Strict):
    """A source or a component goes `to` another name. The component that gained by it has a record with `former`."""

    component: Name
    kind: Literal["rename"] = "rename"
    source: Name | None = None
    to: Name | None = None
    former: Name | None = None
    in_use: bool | None = None  # an export adds this if a component has that name now; it is no part of the record
    merged: Count | None = None  # how many events came from `former`, if it was no plain renaming
    unplaced: Count | None = None  # their failures with neither a date nor a reading
    reason: Note | None = None
    by: Name | None = None
    at: Instant | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.to) == bool(self.former) or (self.former and (self.source or not self.at)):
            raise InputError("is needed, unless this is an export's line with `former`", "to")
        return self


class RetireRecord(Strict):
    component: Name
    kind: Literal["retire"] = "retire"
    back: bool | None = None  # it has come out of retirement
    reason: Note | None = None
    by: Name | None = None
    at: Instant | None = None


class Cause(Strict):
    """What a doubt was about when it was confirmed."""

    subject: Annotated[str, Field(max_length=limits.NAME_CHARACTERS)]
    extent: Annotated[float, Field(allow_inf_nan=False)]


class ConfirmRecord(Confirming):
    kind: Literal["confirm"] = "confirm"
    run: Ordinal
    causes: Annotated[list[Cause], Field(max_length=100)]
    at: Instant | None = None


Record = Event | PlanRecord | VoidRecord | AmendRecord | RenameRecord | RetireRecord | ConfirmRecord
_CHANGES: dict[str, type[Record]] = {
    each.model_fields["kind"].default: each for each in get_args(Record) if each is not Event
}
CHANGE_KINDS = tuple(_CHANGES)
Placed = tuple[str, Record]  # with where it came from, for errors
_PAGE = 500  # items that are checked at one go


def parse_record(fields: Any) -> Record:
    kind = fields.get("kind") if isinstance(fields, dict) else None
    if kind not in CHANGE_KINDS:
        return Event.parse(fields)
    record = _CHANGES[kind].parse(fields)
    if record.kind == "plan":
        checked_plan(record.plan)
    return record


def numbered(items: Iterable[Event | Mapping[str, Any]]) -> Iterator[Placed]:
    rest = iter(items)
    pages = iter(lambda: list(map(_kept, islice(rest, _PAGE))), [])
    return chain.from_iterable(map(_numbered_page, pages, count(1, _PAGE)))


def _kept(item: Event | Mapping[str, Any]) -> Event | dict[str, Any]:
    """A generator may hand out one mapping again and again, with new values."""
    return item.copy() if type(item) is dict else item if isinstance(item, Event) else dict(item)


def _numbered_page(items: list[Event | dict[str, Any]], first: int) -> Iterator[Placed]:
    places = [f"event {number}" for number in range(first, first + len(items))]
    return zip(places, Event.parse_if_valid(items) or map(_parse_at, places, items), strict=True)


def _parse_at(place: str, item: Event | dict[str, Any]) -> Record:
    try:
        return item if isinstance(item, Event) else parse_record(item)
    except InputError as error:
        raise error.at(place) from None
