"""A test plan: what counts as good and bad, at what risks, by which rule."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import orjson
from pydantic import Field, field_serializer, field_validator, model_validator

from monitor.core import limits, units
from monitor.core.errors import InputError, MissingError
from monitor.core.events import Label, Name, Strict, raising_input_errors
from monitor.core.text import amount, percent
from monitor.engine.registry import RULE_KEYS, RULES, reads, rule_class
from monitor.engine.requirement import fill_in
from monitor.models import DEFAULT_MODEL, check_estimator

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Risk = Annotated[float, Field(gt=0, lt=1, allow_inf_nan=False)]
TableRow = Annotated[list[int | float | None], Field(min_length=3, max_length=3)]  # failures, reject_by, accept_at
Curve = dict[str, Annotated[float, Field(allow_inf_nan=False)]]

if TYPE_CHECKING:
    RuleName = str
else:
    RuleName = Literal[tuple(RULES)]

DEFAULT_UNIT = "h"
RUNS = ("runs", "run")  # the units that count runs
_EVERY_RUN_FAILS = "a bad MTBF of one run or less lets a component that fails in every run be accepted"
_IN_PLAN_UNIT = ("require_mtbf", "good_mtbf", "bad_mtbf", "start_mtbf", "grow_until", "max_time", "merge_within")
UNIT_BOUND = ("good", "bad", "delta")  # a model's parameters
# Keys that are stored only when set, so that a plan without them reads, and digests, as it always has.
_WHEN_ABSENT = {"burstiness": 1.0, "on_regression": "warn", "among": 1}
_IN_SECONDS = ("grace", "max_silence")


@raising_input_errors
class Plan(Strict):
    """The keys of a plan, as docs/configuration.md lists them. With no targets it only counts and fits."""

    rule: RuleName = "adaptive"
    unit: Name = DEFAULT_UNIT
    require_mtbf: Positive | None = None
    confidence: float | str | None = None  # becomes beta
    good_mtbf: Positive | None = None
    bad_mtbf: Positive | None = None
    alpha: Risk = 0.1
    beta: Risk = 0.1
    among: Annotated[int, Field(ge=1, le=10**9)] = 1
    burstiness: Annotated[float, Field(ge=1, le=1000)] = 1.0
    on_regression: Literal["warn", "reject"] = "warn"
    merge_within: Positive | None = None
    ignore_severity: Annotated[list[Label], Field(max_length=100)] | None = None
    start_mtbf: Positive | None = None
    grow_until: Positive | None = None
    allow_failures: Annotated[int, Field(ge=0, lt=limits.TABLE_ROWS - 1)] | None = None
    standard: str | None = None
    table: Annotated[list[TableRow], Field(min_length=1, max_length=limits.TABLE_ROWS)] | None = None
    good: Curve | None = None
    bad: Curve | None = None
    delta: Positive | None = None
    max_time: Positive | None = None
    model: str = DEFAULT_MODEL
    estimator: Literal["mle", "mmle"] = "mle"
    clock: Literal["reported", "wall"] = "reported"
    grace: Annotated[float, Field(ge=0, le=limits.EXPOSURE)] = 5.0
    max_silence: Annotated[float, Field(gt=0)] = 600.0
    scheme: Literal[1, 2] = 1  # the adaptive rule's staking scheme, so that stored runs recompute alike

    @model_validator(mode="before")
    @classmethod
    def _read_durations(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("unit", ""), str):
            return given
        fields = {**given, "unit": units.canonical(given.get("unit", DEFAULT_UNIT))}
        for key in (*_IN_PLAN_UNIT, *_IN_SECONDS):
            if isinstance(fields.get(key), str):
                fields[key] = units.duration(fields[key], "s" if key in _IN_SECONDS else fields["unit"], key)
        if isinstance(ignored := fields.get("ignore_severity"), str):
            fields["ignore_severity"] = [part.strip() for part in ignored.split(",") if part.strip()]
        for key, none in (("max_time", math.inf), ("merge_within", 0), ("ignore_severity", [])):
            if fields.get(key) == none:
                del fields[key]
        return fill_in(fields)

    @field_validator("table")
    @classmethod
    def _tidy_table(cls, table: list[TableRow] | None) -> list[TableRow] | None:
        """TOML has no null, so there a time that does not apply is 0 or inf."""
        return table and [[n, by or None, None if at == math.inf else at] for n, by, at in table]

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.alpha + self.beta >= 1:
            raise InputError("alpha + beta must be below 1; they are risks, such as 0.1", "alpha")
        for key in _IN_PLAN_UNIT:
            if not 1 / limits.EXPOSURE <= (getattr(self, key) or 1) <= limits.EXPOSURE:
                raise InputError(f"should lie between {1 / limits.EXPOSURE:g} and {limits.EXPOSURE:g}", key)
        for key, rule in RULE_KEYS.items():
            if getattr(self, key) is not None and not reads(self.rule, key):
                raise InputError(f'belongs to rule "{rule}", but the rule is "{self.rule}"', key)
        if self.clock == "wall" and self.unit not in units.SECONDS:
            raise InputError(f"a wall clock needs a unit of time, not {self.unit!r}", "unit")
        check_estimator(self.model, self.estimator)
        self._check_targets()
        rule_class(self.rule).check_keys(self)
        return self

    def _check_targets(self) -> None:
        if self.merge_within and self.bad_mtbf and self.merge_within > self.bad_mtbf / 10 * (1 + 1e-9):
            most = amount(self.bad_mtbf / 10, self.unit)
            raise InputError(f"would hide separate failures; at most a tenth of the bad MTBF, {most}", "merge_within")
        for key, needs in (
            ("start_mtbf", "good_mtbf"),
            ("start_mtbf", "grow_until"),
            ("grow_until", "start_mtbf"),
        ):
            if getattr(self, key) is not None and getattr(self, needs) is None:
                raise MissingError(f"is missing; {key} needs it", needs)
        for key in ("require_mtbf", "bad_mtbf", "start_mtbf"):
            value = getattr(self, key)
            if value and self.good_mtbf and value >= self.good_mtbf * (1 - 1e-9):
                raise InputError(f"must be below good_mtbf ({value:g} is not below {self.good_mtbf:g})", key)

    @field_serializer("max_silence")
    def _spell_infinity(self, value: float) -> float | str:
        return "inf" if math.isinf(value) else value

    @property
    def decides(self) -> bool:
        return self.good_mtbf is not None or not RULES[self.rule].needs_targets

    @property
    def names_unit(self) -> bool:
        """With no targets and no unit chosen, reported times are bare numbers."""
        return self.decides or self.unit != DEFAULT_UNIT

    @property
    def tolerates_constant_failure(self) -> bool:
        """Whether even a failure in every run would be no worse than its bad MTBF."""
        return self.unit in RUNS and self.bad_mtbf is not None and self.bad_mtbf <= 1

    def ignores(self, severity: str | None) -> bool:
        if not (severity and self.ignore_severity):
            return False
        return severity.strip().casefold() in (each.strip().casefold() for each in self.ignore_severity)

    def check_single_failures(self) -> None:
        """For a source in which a run fails at most once."""
        if self.tolerates_constant_failure:
            raise InputError(f"{_EVERY_RUN_FAILS}; for one failure in 200 runs, give an MTBF of 200", "bad_mtbf")

    def warnings(self) -> list[str]:
        """Values that are allowed, and hardly ever meant."""
        found = [
            f"{key} = {risk:g} allows a wrong {verdict} {percent(risk)} of the time; "
            f"for {percent(risk)} confidence, set {key} = {1 - risk:.3g}"
            for key, risk, verdict in (("beta", self.beta, "accept"), ("alpha", self.alpha, "reject"))
            if risk >= 0.5
        ]
        if self.tolerates_constant_failure:
            found.append(f"{_EVERY_RUN_FAILS}; that is right only if one run can fail several times")
        return found

    def fields(self) -> dict[str, Any]:
        absent = {} if self.require_mtbf else _WHEN_ABSENT
        return {key: value for key, value in self.model_dump().items() if value != absent.get(key)}

    @property
    def derives_table(self) -> bool:
        """Its table follows from its other keys."""
        return self.decides and (self.rule == "optimal" or self.allow_failures is not None or bool(self.standard))

    @property
    def lacks_table(self) -> bool:
        return self.table is None and self.derives_table

    def as_asked(self) -> dict[str, Any]:
        """Its keys, without a table that follows from the others."""
        return {key: value for key, value in self.fields().items() if key != "table" or not self.derives_table}

    def without_targets(self) -> "Plan":
        return Plan.parse(
            self.model_dump(
                include={
                    "unit",
                    "model",
                    "estimator",
                    "clock",
                    "max_silence",
                    "burstiness",
                    "merge_within",
                    "ignore_severity",
                }
            )
        )

    def in_unit(self, unit: str) -> dict[str, Any]:
        """Its keys, with the same durations in another unit. Keys whose meaning hangs on the unit are left out."""
        fields = {key: value for key, value in self.as_asked().items() if key not in UNIT_BOUND}
        for key in fields.keys() & _IN_PLAN_UNIT:
            fields[key] = units.convert(fields[key], self.unit, unit, "unit")
        if "table" in fields:
            scale = units.convert(1, self.unit, unit, "unit")
            fields["table"] = [[n, by and by * scale, at and at * scale] for n, by, at in fields["table"]]
        return fields | {"unit": unit}

    def encode(self) -> str:
        return orjson.dumps(self.fields(), option=orjson.OPT_SORT_KEYS).decode()

    def __hash__(self) -> int:
        return hash((self.rule, self.good_mtbf, self.bad_mtbf, self.model, self.beta))

    def __eq__(self, other: object) -> bool:
        # Every batch looks its rule up by plan, and pydantic's own comparison is slow.
        return isinstance(other, Plan) and self.__dict__ == other.__dict__


@lru_cache(maxsize=1024)
def decode_plan(text: str) -> Plan:
    return Plan.parse(orjson.loads(text))
