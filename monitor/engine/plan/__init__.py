"""A test plan: what counts as good and bad, at what risks, by which rule."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import orjson
from pydantic import Field, field_serializer, field_validator, model_validator

from monitor.core import limits, units
from monitor.core.errors import InputError, MissingError
from monitor.core.events import Label, Name, Strict, raising_input_errors
from monitor.core.text import amount, number, percent
from monitor.core.units import RUNS as RUNS
from monitor.core.wording import Wording
from monitor.engine.plan.keys import Key, keys_of
from monitor.engine.plan.requirement import fill_in
from monitor.engine.plan.rule_list import RULES, rule_class
from monitor.engine.plan.wear import PLAIN, Wear, factor_by, read_acceleration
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
_HIGH_FACTOR = 1000.0
_EVERY_RUN_FAILS = "a bad MTBF of one run or less lets a component that fails in every run be accepted"
_HOURS_OR_RUNS = (
    "is missing, and nothing says that these numbers count runs; "
    "give the plan its mission, such as --over 100h, or --unit runs if each run passes or fails"
)


def _is_per_run(keys: dict[str, Any]) -> bool:
    return keys.get("require_reliability") is not None and keys.get("over") is None


@raising_input_errors
class Plan(Strict):
    """The keys of a plan, as docs/configuration.md lists them. With no targets it only counts and fits."""

    rule: Annotated[RuleName, Key(f"One of {', '.join(RULES)}.", "NAME")] = "adaptive"
    unit: Annotated[
        Name, Key("ms, s, min, h (default), d, w, or a label such as runs.", "TEXT", common=True, counts=True)
    ] = DEFAULT_UNIT
    require_mtbf: Annotated[
        Positive | None, Key("The MTBF that an accept must show, e.g. 500 or 90min.", common=True, kind="duration")
    ] = None
    require_reliability: Annotated[
        float | str | None, Key("Or the chance of success that it must show, e.g. 99.9%.", "PERCENT", common=True)
    ] = None
    over: Annotated[
        Positive | None, Key("The time that a device must survive. Or give --unit runs.", common=True, kind="duration")
    ] = None
    shape: Annotated[
        Annotated[float, Field(ge=0.1, le=10)] | None,
        Key("With --over: the assumed Weibull shape. Default: 1.", "NUMBER"),
    ] = None
    acceleration: Annotated[
        float | str | dict[str, Any] | None,
        Key("Hours of use per test hour: 20, or ev=0.7,use_c=55,test_c=125.", "FACTOR", counts=True),
    ] = None
    confidence: Annotated[  # becomes beta
        float | str | None, Key("How sure an accept must be. Default: 90%.", "PERCENT", common=True)
    ] = None
    good_mtbf: Annotated[
        Positive | None,
        Key("An MTBF that should pass. Default: twice the requirement.", common=True, kind="duration"),
    ] = None
    bad_mtbf: Annotated[
        Positive | None, Key("An MTBF that should fail. Default: half of the good one.", kind="duration")
    ] = None
    alpha: Annotated[Risk, Key("Risk of rejecting a good component. Default: 0.1.", "RISK")] = 0.1
    beta: Annotated[Risk, Key("Risk of accepting a bad component. Default: 0.1.", "RISK")] = 0.1
    among: Annotated[
        int,
        Field(ge=1, le=10**9),
        Key("Share alpha among this many components. Default: 1.", "COUNT", left_out_at_default=True),
    ] = 1
    burstiness: Annotated[
        float,
        Field(ge=1, le=1000),
        Key(
            "Allow for bursts of failures; 3 is usual. Default: 1, no bursts.",
            "FACTOR",
            common=True,
            counts=True,
            left_out_at_default=True,
        ),
    ] = 1.0
    on_regression: Annotated[
        Literal["warn", "reject"],
        Key(
            "If it gets worse after an accept: warn, or reject (a requirement's default).",
            "ACTION",
            left_out_at_default=True,
        ),
    ] = "warn"
    merge_within: Annotated[
        Positive | None,
        Key("Count failures of one source and mode this close as one.", common=True, kind="duration", counts=True),
    ] = None
    ignore_severity: Annotated[
        Annotated[list[Label], Field(max_length=100)] | None,
        Key("Log these but do not count them: minor,cosmetic.", "LIST", common=True, counts=True),
    ] = None
    start_mtbf: Annotated[
        Positive | None, Key("The MTBF allowed at the start, while fixes go in.", rules=("adaptive",), kind="duration")
    ] = None
    grow_until: Annotated[
        Positive | None, Key("The exposure by which the good MTBF is due.", rules=("adaptive",), kind="duration")
    ] = None
    allow_failures: Annotated[
        Annotated[int, Field(ge=0, lt=limits.TABLE_ROWS - 1)] | None,
        Key("Run a fixed-length test that allows this many failures.", "COUNT", rules=("table",)),
    ] = None
    standard: Annotated[str | None, Key("A MIL-HDBK-781 plan: 781-I-D to 781-VIII-D.", "NAME", rules=("table",))] = None
    table: Annotated[
        Annotated[list[TableRow], Field(min_length=1, max_length=limits.TABLE_ROWS)] | None,
        Key(None, rules=("optimal", "table")),
    ] = None
    good: Annotated[
        Curve | None,
        Key("For curves: the good curve, e.g. a=17,b=0.004.", "CURVE", rules=("curves",), kind="parameter"),
    ] = None
    bad: Annotated[Curve | None, Key("For curves: the bad curve.", "CURVE", rules=("curves",), kind="parameter")] = None
    delta: Annotated[
        Positive | None, Key("For plugin: the shift in b. Default: b/2.", "NUMBER", rules=("plugin",), kind="parameter")
    ] = None
    max_time: Annotated[
        Positive | None,
        Key("The deadline. Some rules end inconclusive there.", common=True, kind="duration"),
    ] = None
    model: Annotated[str, Key("The growth model. Default: goel-okumoto.", "NAME", counts=True)] = DEFAULT_MODEL
    estimator: Annotated[Literal["mle", "mmle"], Key("mle (default) or mmle.", "NAME", counts=True)] = "mle"
    clock: Annotated[
        Literal["reported", "wall"],
        Key("reported (default), or wall to let sprtmon time the test.", "NAME", counts=True),
    ] = "reported"
    grace: Annotated[
        float,
        Field(ge=0, le=limits.EXPOSURE),
        Key("Wall clock: wait this long for late failures. Default: 5s.", kind="seconds"),
    ] = 5.0
    max_silence: Annotated[
        float,
        Field(gt=0),
        Key("Wall clock: stop after this long unheard. Default: 10min; or inf.", kind="seconds", counts=True),
    ] = 600.0
    # A stored run names its scheme, so that it is always recomputed alike.
    scheme: Annotated[Literal[1, 2], Key("For adaptive: the version of the rule's method, 1 or 2.", "NUMBER")] = 1

    @model_validator(mode="before")
    @classmethod
    def _read_durations(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("unit", ""), str):
            return given
        fields = {**given, "unit": units.canonical(given.get("unit", RUNS[0] if _is_per_run(given) else DEFAULT_UNIT))}
        if fields.get("acceleration") is not None:
            fields["acceleration"] = read_acceleration(fields["acceleration"])
        for key in (*_IN_PLAN_UNIT, *_IN_SECONDS):
            if isinstance(fields.get(key), str):
                fields[key] = units.duration(fields[key], "s" if key in _IN_SECONDS else fields["unit"], key)
        if isinstance(ignored := fields.get("ignore_severity"), str):
            fields["ignore_severity"] = [part.strip() for part in ignored.split(",") if part.strip()]
        for key, none in (("max_time", math.inf), ("merge_within", 0), ("shape", 1), ("ignore_severity", [])):
            if fields.get(key) == none:
                del fields[key]
        return fill_in(fields, TABLE_KEYS)

    @model_validator(mode="wrap")
    @classmethod
    def _note_assumed_unit(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        plan = validate(given)
        if isinstance(given, dict) and "unit" not in given and _is_per_run(given):
            plan.model_fields_set.discard("unit")
        return plan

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
        for key, declared in RULE_KEYS.items():
            if getattr(self, key) is not None and self.rule not in declared.rules:
                raise InputError(f'belongs to rule "{declared.rules[-1]}", but the rule is "{self.rule}"', key)
        if self.keeps_own_time and self.unit not in units.SECONDS:
            raise InputError(f"a wall clock needs a unit of time, not {self.unit!r}", "unit")
        check_estimator(self.model, self.estimator)
        self._check_wear()
        self._check_targets()
        rule_class(self.rule).check_keys(self)
        return self

    def _check_wear(self) -> None:
        for key, needs in (("shape", "over"), ("over", "require_reliability")):
            if getattr(self, key) is not None and getattr(self, needs) is None:
                raise MissingError(f"is missing; {key} needs it", needs)
        if self.unit in RUNS and (self.shape or self.acceleration):
            cause = 'each run counts once, as a pass or a failure; name the unit otherwise, such as "cycles"'
            raise InputError(cause, "shape" if self.shape else "acceleration")

    def _check_targets(self) -> None:
        most = (self.bad_mtbf or math.inf) / 10 / max(map(factor_by, self.wear.laws))
        if self.merge_within and self.merge_within > most * (1 + 1e-9):
            why = "" if self.require_reliability or self.acceleration else "a tenth of the bad MTBF, "
            raise InputError(f"would hide separate failures; at most {why}{amount(most, self.unit)}", "merge_within")
        for key, needs in (
            ("start_mtbf", "good_mtbf"),
            ("start_mtbf", "grow_until"),
            ("grow_until", "start_mtbf"),
        ):
            if getattr(self, key) is not None and getattr(self, needs) is None:
                raise MissingError(f"is missing; {key} needs it", needs)
        if self.require_reliability and self.good_mtbf and self.good_mtbf <= (self.require_mtbf or 0):
            raise InputError(
                f"comes to {self.wording.of(self.good_mtbf)}, which is no better than required", "good_mtbf"
            )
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
    def wear(self) -> Wear:
        return _wear_of(self) if self.shape or self.acceleration else PLAIN

    @property
    def wording(self) -> Wording:
        return Wording(self.unit, self.require_reliability is not None, self.over)

    def exposure_text(self, t: float) -> str:
        """An exposure as the rule sees it, and as the meters do where that follows from it."""
        text, wear = amount(t, self.unit), self.wear
        if wear.is_uniform:
            return text if wear.is_plain else f"{text} of use ({amount(t / wear.factor(), self.unit)} on test)"
        return f"{text} weighted by age" if self.shape else f"{text} of use"

    @property
    def keeps_own_time(self) -> bool:
        """Whether sprtmon measures the exposure itself, so that events report none."""
        return self.clock == "wall"

    @property
    def names_unit(self) -> bool:
        """Whether its unit was meant. With no targets and no unit chosen, reported times are bare numbers."""
        return self.decides or self.unit != DEFAULT_UNIT

    @property
    def asks_for_unit(self) -> bool:
        """Whether input that knows its own unit should say so, since the plan may not have been given one."""
        return not self.decides or _is_per_run(self.__dict__)

    @property
    def assumes_runs(self) -> bool:
        """Whether it counts in runs only for want of `over` and `unit`. A stored plan never does."""
        return "unit" not in self.model_fields_set and _is_per_run(self.__dict__)

    def suits(self, known_unit: str | None) -> bool:
        """Whether a run may take it, whose numbers are known to be in that unit. Bare ones may well be hours."""
        return known_unit in RUNS or not self.assumes_runs

    def check_suits(self, known_unit: str | None) -> None:
        if not self.suits(known_unit):
            raise InputError(_HOURS_OR_RUNS, "over")

    @property
    def tolerates_constant_failure(self) -> bool:
        """Whether even a failure in every run would be no worse than its bad MTBF."""
        return self.unit in RUNS and self.bad_mtbf is not None and self.bad_mtbf <= 1

    def ignores(self, severity: str | None) -> bool:
        if not (severity and self.ignore_severity):
            return False
        return severity.strip().casefold() in (each.strip().casefold() for each in self.ignore_severity)

    def check_single_failures(self) -> None:
        """Refuse a plan that could accept anything, given that a run fails at most once."""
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
        if (factor := max(map(factor_by, self.wear.laws))) > _HIGH_FACTOR:
            found.append(
                f"an acceleration of {number(factor)} is over {number(_HIGH_FACTOR)}; "
                "a small error in it decides the verdict, and so harsh a test may miss how devices fail in use"
            )
        return found

    def fields(self) -> dict[str, Any]:
        absent = {} if self.require_mtbf else _WHEN_ABSENT
        return {key: value for key, value in self.model_dump().items() if value != absent.get(key)}

    @property
    def derives_table(self) -> bool:
        """Whether its table follows from its other keys."""
        return self.decides and (self.rule == "optimal" or self.allow_failures is not None or bool(self.standard))

    @property
    def lacks_table(self) -> bool:
        return self.table is None and self.derives_table

    def as_asked(self) -> dict[str, Any]:
        """Its keys, without a table that follows from the others."""
        return {key: value for key, value in self.fields().items() if key != "table" or not self.derives_table}

    def without_targets(self) -> "Plan":
        plan = Plan.parse(self.model_dump(include=set(_COUNTING)))
        return plan.model_copy(update={"over": self.over, "shape": self.shape}) if self.shape else plan

    def in_unit(self, unit: str) -> dict[str, Any]:
        """Its keys, with the same durations in another unit. Keys whose meaning hangs on the unit are left out."""
        fields = {key: value for key, value in self.as_asked().items() if key not in UNIT_BOUND}
        for key in fields.keys() & _IN_PLAN_UNIT.keys():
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


RULE_KEYS = keys_of(Plan, lambda key: key.rules)
TABLE_KEYS = keys_of(Plan, lambda key: "table" in key.rules)
UNIT_BOUND = keys_of(Plan, lambda key: key.kind == "parameter")
_IN_PLAN_UNIT = keys_of(Plan, lambda key: key.kind == "duration")
_IN_SECONDS = keys_of(Plan, lambda key: key.kind == "seconds")
_COUNTING = keys_of(Plan, lambda key: key.counts)
_WHEN_ABSENT = {name: Plan.model_fields[name].default for name in keys_of(Plan, lambda key: key.left_out_at_default)}


@lru_cache(maxsize=256)
def _wear_of(plan: Plan) -> Wear:
    return Wear.of(plan.shape, plan.over, plan.acceleration)


def takes(rule: object, key: str) -> bool:
    """Whether a plan with that rule may have that key."""
    return key not in RULE_KEYS or rule in RULE_KEYS[key].rules


@lru_cache(maxsize=1024)
def decode_plan(text: str) -> Plan:
    return Plan.parse(orjson.loads(text))
