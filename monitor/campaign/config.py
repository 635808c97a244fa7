"""`sprtmon.toml`: where the campaign is stored, each component's plan, and where alerts go."""

import hashlib
import os
import re
import tomllib
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import combinations, zip_longest
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from monitor.core import limits
from monitor.core.errors import InputError, MissingError, from_validation
from monitor.core.events import Name, Strict
from monitor.core.selectors import checked_selector, checked_template
from monitor.core.units import SECONDS, canonical
from monitor.engine.plan import RULE_KEYS, Plan
from monitor.engine.plan.layers import merge
from monitor.engine.plan.requirement import Layer as Layer
from monitor.engine.rules import checked_plan

DEFAULT_FILE, DEFAULT_DATABASE = "sprtmon.toml", "sprtmon.db"


def _url(text: str) -> str:
    if not re.match(r"[A-Za-z][A-Za-z0-9+.-]*://", text):
        raise InputError("should be a URL, such as https://example.org/hook")  # never echoed: it may be a secret
    return text


Url = Annotated[str, AfterValidator(_url)]


class Alert(Strict):
    url: Url
    name: Name | None = None
    secret_env: str | None = None
    verdicts: list[Literal["accept", "reject", "inconclusive", "continue", "silent", "regressed"]] | None = None
    components: list[str] | None = None

    @property
    def key(self) -> str:
        """What the database knows it by."""
        return self.name or hashlib.sha256(self.url.encode()).hexdigest()[:12]

    @property
    def label(self) -> str:
        # Any part of an Apprise URL may be a token, and so may a webhook's path.
        scheme, _, rest = self.url.partition("://")
        host = re.split(r"[/?#]", rest)[0].rpartition("@")[2] if scheme in ("http", "https", "nats") else ""
        return self.name or f"{scheme}://{host} ({self.key[:6]})"

    def route(self) -> dict[str, Any]:
        """All that a writer needs to queue alerts for it, and nothing secret."""
        return {
            "key": self.key,
            "label": self.label,
            "verdicts": self.verdicts,
            "components": self.components,
        }


def is_subject(text: str) -> bool:
    return bool(re.fullmatch(r"([^\s.>]+\.)*([^\s.>]+|>)", text))


def _overlap(one: str, other: str) -> bool:
    for a, b in zip_longest(one.split("."), other.split(".")):
        if a is None or b is None:
            return False
        if ">" in (a, b):
            return True
        if a != b and "*" not in (a, b):
            return False
    return True


class Broker(Strict):
    url: Url
    stream: Annotated[str, Field(pattern=r"^[^\s.*>/\\]+$")]
    durable: Annotated[str, Field(pattern=r"^[^\s.*>/\\]+$")] = "sprtmon"
    subjects: list[str | list[str]] = Field(default_factory=list)  # a partition each; none: the whole stream
    credentials: str | None = None

    @property
    def partitions(self) -> list[list[str]]:
        return [[each] if isinstance(each, str) else each for each in self.subjects] or [[]]

    @model_validator(mode="after")
    def _apart(self) -> Self:
        subjects = [subject for partition in self.partitions for subject in partition]
        if not all(map(is_subject, subjects)) or [] in self.subjects:
            raise InputError("should be NATS subjects, such as events.0.>", "nats.subjects")
        for one, other in combinations(subjects, 2):
            if _overlap(one, other):
                raise InputError(f"{one} and {other} overlap, so their order could not be kept", "nats.subjects")
        return self


def _server_url(text: str) -> str:
    if not re.fullmatch(r"https?://([^/?#\s]*@)?[^/?#@\s]+(/[^?#@\s]*)?", text):
        raise InputError("should be an http or https URL with no query, such as http://localhost:9090")
    return text


def _header_names(table: dict[str, str]) -> dict[str, str]:
    if len({name.lower() for name in table if re.fullmatch(r"[\w.-]+", name, re.A)}) < len(table):
        raise InputError('should name each header once, such as { X-Scope-OrgID = "TENANT" }')
    return table


class Prometheus(Strict):
    url: Annotated[str, AfterValidator(_server_url)]
    failures: Annotated[str, AfterValidator(checked_selector)]
    exposure: Annotated[str, AfterValidator(checked_selector)]
    component: Annotated[Name, AfterValidator(checked_template)]
    token_env: str | None = None
    headers_env: Annotated[dict[str, str], AfterValidator(_header_names)] = Field(default_factory=dict)
    delay: Annotated[float, Field(ge=1, le=3600)] = 120.0  # seconds

    @property
    def address(self) -> str:
        """The URL with no user or password."""
        return re.sub(r"(?<=://)[^/]*@", "", self.url).rstrip("/")

    @property
    def key(self) -> str:
        """What the database knows it by."""
        what = repr((self.address, self.failures, self.exposure, self.component))
        return f"prometheus {hashlib.sha256(what.encode()).hexdigest()[:12]}"


class Limits(Strict):
    request_mib: Annotated[int, Field(gt=0)] = limits.REQUEST_BYTES // limits.MIB
    file_mib: Annotated[int, Field(gt=0)] = limits.FILE_BYTES // limits.MIB
    components: Annotated[int, Field(gt=0)] = limits.COMPONENTS


class File(Strict):
    title: Name | None = None
    database: str | None = None
    defaults: Layer = Field(default_factory=dict)
    components: dict[str, Layer] = Field(default_factory=dict)
    alerts: list[Alert] = Field(default_factory=list)
    nats: Broker | None = None
    prometheus: list[Prometheus] = Field(default_factory=list)
    limits: Limits = Field(default_factory=Limits)

    @model_validator(mode="after")
    def _exposure_once(self) -> Self:
        read = [(source.address, source.exposure, source.component) for source in self.prometheus]
        if len(set(read)) < len(read):
            raise InputError(
                "two tables give the same exposure to the same components, so it would count twice; remove one",
                "prometheus",
            )
        return self


def matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)


def amended(stored: Plan, flags: Layer, unit: str | None = None) -> Plan:
    """A run's own plan under flags, and in `unit` if that is given. What only followed from a changed key goes."""
    if not flags:
        return stored
    if stored.require_mtbf and {stored.unit, canonical(str(flags.get("unit", "")))} <= SECONDS.keys():
        unit = canonical(flags["unit"])  # a requirement is a duration, and not a number
    kept = stored.in_unit(unit) if unit else stored.as_asked()
    if "require_mtbf" in kept or "good_mtbf" in flags:
        kept.pop("bad_mtbf", None)
    if stored.require_reliability:
        follow = {"require_mtbf", *(["good_mtbf"] if "over" in flags else [])}
        kept = {key: value for key, value in kept.items() if key not in follow}
    if flags.keys() & {"require_mtbf", "require_reliability"} and not stored.require_mtbf:  # it brings its defaults
        kept = {key: value for key, value in kept.items() if key != "scheme" and (key, value) != ("rule", "adaptive")}
    if "start_mtbf" in flags and kept.get("rule") == "optimal":
        kept = {key: value for key, value in kept.items() if key not in ("rule", "scheme")}
    if "standard" in kept and "standard" not in merge(kept, flags):  # its risks and its ratio go with it
        kept = {key: value for key, value in kept.items() if key not in ("alpha", "beta", "good_mtbf")}
    if "standard" in kept and flags.keys() & {"good_mtbf", "bad_mtbf"}:
        kept = {key: value for key, value in kept.items() if key not in ("good_mtbf", "bad_mtbf")}
    plan = checked_plan(merge(kept, flags))
    return stored if plan.as_asked() == stored.as_asked() else plan


@dataclass
class Config:
    file: File = field(default_factory=File)
    flags: Layer = field(default_factory=dict)
    path: Path | None = None

    def __post_init__(self) -> None:
        self._base = merge(self.file.defaults, self.flags)
        self._plans = {
            pattern: self._plan(merge(self._base, table), f'[components."{pattern}"]')
            for pattern, table in self.file.components.items()
        }
        # Defaults may leave the targets to the components' tables. A bad_mtbf there is then no plan for the rest.
        completed = any("good_mtbf" in table and "bad_mtbf" not in table for table in self.file.components.values())
        half = completed and "good_mtbf" not in self._base
        try:
            self._default = self._plan(
                {k: v for k, v in self._base.items() if k != "bad_mtbf" or not half},
                "[defaults] and flags" if self.flags else "[defaults]",
            )
        except InputError as error:
            if not (self._plans and isinstance(error, MissingError)) or "good_mtbf" in self._base:
                raise
            untargeted = {
                k: v for k, v in self._base.items() if k not in (*RULE_KEYS, "rule", "bad_mtbf", "over", "shape")
            }
            self._default = self._plan(untargeted, "[defaults]")
        keys = [alert.key for alert in self.file.alerts]
        if len(set(keys)) < len(keys):
            raise InputError("two have the same url or name; give each a `name`", "alerts").at(str(self.path))

    def _plan(self, layer: Layer, table: str) -> Plan:
        try:
            return checked_plan(layer)
        except InputError as error:
            raise error.at(f"{self.path}, {table}" if self.path else "the plan") from None

    @property
    def plans(self) -> list[Plan]:
        return [self._default, *self._plans.values()]

    def warnings(self) -> list[str]:
        overruled = [
            f'[components."{pattern}"] sets its own {key}, so --{key.replace("_", "-")} does not apply there'
            for pattern, table in self.file.components.items()
            for key, value in self.flags.items()
            if merge(self.flags, table).get(key) != value
        ]
        return list(dict.fromkeys([*(text for plan in self.plans for text in plan.warnings()), *overruled[:5]]))

    def _table(self, component: str) -> str | None:
        if component in self._plans:
            return component
        return next((pattern for pattern in self._plans if fnmatchcase(component, pattern)), None)

    def plan_for(self, component: str) -> Plan:
        table = self._table(component)
        return self._default if table is None else self._plans[table]

    def names_unit(self, component: str) -> bool:
        """Whether the unit was chosen, or is only the default."""
        table = self.file.components.get(self._table(component) or "", {})
        return "unit" in self._base or "unit" in table or self.plan_for(component).decides

    def with_flags(self, flags: Layer) -> "Config":
        return Config(self.file, merge(self.flags, flags), self.path) if flags else self

    @property
    def database(self) -> str:
        named = self.file.database
        if named is None or self.path is None or "://" in named:
            return named or DEFAULT_DATABASE
        return str(self.path.parent / os.path.expanduser(named))


def load_config(path: Path | None = None, flags: Layer | None = None) -> Config:
    if path is None and Path(DEFAULT_FILE).exists():
        path = Path(DEFAULT_FILE)
    if path is None:
        return Config(flags=flags or {})
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        file = File.model_validate(tomllib.loads(text))
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); `sprtmon init` writes one").at(str(path)) from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"not valid TOML in UTF-8: {error}").at(str(path)) from None
    except ValidationError as invalid:
        known = [key for table in (File, Alert, Broker, Prometheus, Limits) for key in table.model_fields]
        problem = from_validation(invalid, known, quote=False)  # a value may hold a secret
        if problem.field in Plan.model_fields:
            problem.cause = "unknown here; a plan's keys go under [defaults]"
        raise problem.at(str(path)) from None
    return Config(file, flags or {}, path)
