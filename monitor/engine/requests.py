"""What a person may ask of a campaign, besides storing events."""

from typing import Annotated, Any, NamedTuple, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from monitor.core import limits
from monitor.core.errors import InputError, suggest
from monitor.core.events import Count, Exposure, Instant, Label, Name, Note, Strict
from monitor.core.results import DoubtCode
from monitor.engine.doubts import can_be_confirmed

Ordinal = Annotated[int, Field(ge=1, le=10**9)]


def _said(reason: str) -> str:
    if not reason.strip():
        raise InputError("is blank; say why")
    return reason


NeededReason = Annotated[Note, AfterValidator(_said)]


class Amendable(Strict):
    """The fields of an event that can be corrected. One that is given as null is cleared."""

    t: Exposure | None = None
    dt: Exposure | None = None
    at: Instant | None = None
    count: Count | None = None
    source: Label | None = None
    mode: Label | None = None
    severity: Label | None = None
    note: Note | None = None

    def given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Amendable.model_fields if name in self.model_fields_set}


class Amending(Amendable):
    """A request to correct an event. Fields that are left out stay as they are, and null clears one."""

    component: Name
    id: Label
    reason: Note | None = None
    by: Name | None = None
    dry_run: bool = False

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.given():
            raise InputError(f"give at least one new value: {', '.join(Amendable.model_fields)}")
        return self


class Voiding(Strict):
    """A request to void events: by id, or those of a mode, of a source, or of both."""

    component: Name
    id: Name | None = None
    ids: Annotated[list[Name], Field(max_length=limits.REQUEST_EVENTS)] = Field(default_factory=list)
    mode: Name | None = None
    source: Name | None = None
    reason: Note | None = None
    by: Name | None = None
    keep_time: bool = False
    dry_run: bool = False

    @model_validator(mode="after")
    def _names_some(self) -> Self:
        by_id, by_label = bool(self.id or self.ids), bool(self.mode or self.source)
        if by_id == by_label:
            raise InputError("give ids, or a mode or a source, not both" if by_id else "is missing", "id")
        return self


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
        if self.code == "stale":
            raise InputError("stale cannot be confirmed; it lifts once the new build reports again", "code")
        if not can_be_confirmed(self.code):
            advice = "void the events that are wrong, or fix the cause and restart"
            raise InputError(f"{self.code} cannot be confirmed, since the events themselves say so; {advice}", "code")
        if not self.reason.strip():
            raise InputError("is blank; say what you checked", "reason")
        return self


class Renaming(Strict):
    """A request to rename a component or, with `source`, one of its sources. A name in use means a merge."""

    component: Name
    to: Name
    source: Name | None = None
    reason: NeededReason
    by: Name | None = None
    dry_run: bool = False


class Retiring(Strict):
    """A request to take components out of the campaign's overview and checks."""

    components: Annotated[list[Name], Field(min_length=1, max_length=limits.REQUEST_EVENTS)]
    reason: NeededReason
    by: Name | None = None


class Change(Strict):
    """A request to replan."""

    component: Name
    reason: Note | None = None
    by: Name | None = None
    plan: dict[str, Any] = Field(default_factory=dict, description="Plan keys, which act as flags do.")


class Restarting(Change):
    """A request to start a new run."""

    at: Annotated[Instant | None, Field(description="When the new build went on test, if that was earlier.")] = None
    dry_run: bool = False


class Terms(Strict):
    """What a comparison of two runs is to tell apart, and at what risks."""

    margin: Annotated[float, Field(gt=1, le=1000, allow_inf_nan=False)] = 2.0
    alpha: Annotated[float, Field(ge=1e-12, lt=0.5, allow_inf_nan=False)] = 0.1
    beta: Annotated[float, Field(ge=1e-12, lt=0.5, allow_inf_nan=False)] = 0.1
    good_enough: Annotated[str, Field(max_length=100)] | None = None  # an MTBF, as users write durations


class FailureFilter(NamedTuple):
    """Which lines of a failure log are wanted. What is left empty lets all through."""

    source: str = ""
    mode: str = ""
    severity: str = ""
    search: str = ""  # in the id, the note and who entered it
    unscored: bool = False  # only those with no severity that are not void
    changed: bool = False
