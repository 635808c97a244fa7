"""What a column's header means."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from monitor.core.units import TIME_WORDS


class Role(Enum):
    CUMULATIVE = auto()  # time since the start
    GAP = auto()  # time since the row before
    TIME = auto()  # one of those two
    PERIOD = auto()  # the number of a week, a day or an interval
    DATE = auto()
    COUNT = auto()
    TOTAL = auto()  # cumulative count
    NUMBER = auto()  # of the failure
    INDICATOR = auto()  # pysrat: a failure at the end of the gap
    COMPONENT = auto()
    KIND = auto()
    ID = auto()
    NOTE = auto()
    LABEL = auto()  # of a source, a mode or a severity; no header has this role by itself


class Meaning(NamedTuple):
    role: Role | None
    unit: str | None = None
    rank: int = 0  # among columns of one role, the lowest is used


TIME_ROLES = (Role.CUMULATIVE, Role.GAP, Role.TIME, Role.PERIOD, Role.DATE)
UNITS = TIME_WORDS | {word: word for word in ("km", "miles", "cycles", "runs", "demands", "transactions")}

# Whole headers, each list in order of preference.
_NAMES = {
    Role.CUMULATIVE: "t, ft, measure, input event when observed, when observed, cumulative, cum, elapsed, odometer",
    Role.GAP: "dt, if, tbf, it, ift, gap, gaps, delta, interarrival, interfailure",
    Role.TIME: "ttf",
    Role.DATE: "created, created at, created on, created date, date created, creation time, creation date, "
    "creation ts, created time, created utc, opened, opened at, opened on, opendate, open date, date opened, reported, "
    "reported at, reported on, reported date, date reported, submitted, date submitted, failure date, date of failure, "
    "failed at, occurred, occurred at, detected, date detected, date found, at, timestamp, time stamp, datetime, "
    "date time, unix time, epoch, start time, week ending, week starting, week of, date",
    Role.COUNT: "count, fc, counts, failed",
    Role.TOTAL: "cfc, n t",
    Role.NUMBER: "fn, no, nr, number, num, #, index, seq",
    Role.INDICATOR: "indicator",
    Role.COMPONENT: "component, component name, module, module name, subsystem, sub system, service, system",
    Role.KIND: "kind",
    Role.ID: "issue key, key, id, issue id, bug id, defect id, failure id, ticket id, event id, issue number, "
    "ticket, issue",
    Role.NOTE: "note, notes, remark, remarks, comment, comments, description",
}
_WHOLE = {name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split(", "))}


def _set(words: str) -> set[str]:
    return set(words.split())


_FAILURE = {"failure", "fault", "defect", "bug", "error", "crash", "incident", "fail"}
_FAILURES = {f"{word}s" for word in _FAILURE} | {"crashes", "issues"}
_TIME = {"time", "times", "exposure", "duration", "runtime", "uptime", "usage", "mileage", "distance", "length"}
_PERIOD = {"week", "wk", "day", "month", "interval", "period", "sprint", "iteration"}
_CUMULATIVE = {"cumulative", "cumulated", "cum", "cumul", "total", "accumulated", "elapsed", "start"}
_GAP = {"between", "gap", "interfailure", "inter", "interarrival", "last", "previous", "delta", "per", "tbf"}
_NUMBER = {"no", "nr", "number", "num", "#", "index"}
# Columns about something else, or worked out from the data.
_OTHER = _set(
    "fixed fix resolved resolution closed corrected removed repair remaining open predicted expected estimate "
    "estimated planned plan mean average avg mtbf mttr rate intensity normalized normalised spent updated zone "
    "downtime down target model fitted percent % type code severity mode"
)
_EXPOSURE = {*_TIME, *UNITS, *_FAILURE, *_FAILURES, *_PERIOD, *_CUMULATIVE, *_GAP} | _set(
    "test tests testing tested execution exec executed cpu processor operating operation operational run running "
    "wall clock calendar machine system rig bench soak engine flight field service use of in to at on the since "
    "from this next end when until observed observation occurrence occurred detection detected event events "
    "arrival found sum prev t ft if weekly daily monthly actual logged device unit fleet effort"
)
_NO_UNITS = _set("hh mm ss utc gmt local approx i j k n x")  # what else stands in brackets: formats and indices
_PARTS = {
    "year": "year yr yyyy jahr año ano année annee",
    "month": "month mon monat mes mês mois",
    "week": "week wk kw cw woche semaine semana",
    "day": "day dd tag día dia jour",
    "hour": "hour stunde hora heure",
    "minute": "minute minuto",
}


def words_of(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+|[#%]", spaced.lower())


@lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning:
    """
    >>> meaning("Cumulative Execution Time (hours)")[:2]
    (<Role.CUMULATIVE: 1>, 'h')
    """
    if len(header) > 80:
        return Meaning(None)
    words, bare = words_of(header), words_of(re.sub(r"[(\[].*?[)\]]", " ", header))
    aside = [word for word in words if word not in bare]
    # Alone, "week" is a week's number and "h" some other column; beside a time word or in brackets, a unit.
    named = [w for w in [*aside, *reversed(bare)] if w in UNITS and (w in aside or w not in _PERIOD)]
    unit = UNITS[named[0]] if named and (len(words) > 1 or len(named[0]) > 1) else None
    # A unit that is not known, or is scaled, is kept as written, so that it is never taken for the plan's.
    foreign = [word for word in aside if word not in _EXPOSURE and word not in _NO_UNITS]
    if foreign and len(aside) <= 2 and (unit is None or foreign[0].isdigit()):
        unit = " ".join(aside)
    core = [word for word in bare if word not in UNITS and word != "in"] if unit else bare
    for phrase in (words, bare, core):
        if found := _WHOLE.get(" ".join(phrase)):
            if found[0] is Role.CUMULATIVE and set(aside) & _GAP:
                break
            return Meaning(found[0], unit, found[1] + 100 * bool(aside))
    role = _by_words(set(words), bare, unit)
    if role is Role.PERIOD:
        unit = next((UNITS[word] for word in bare if word in UNITS), "months" if "month" in bare else None)
    return Meaning(role, unit, 50 + 100 * bool(aside))


def _by_words(words: set[str], bare: list[str], unit: str | None) -> Role | None:
    failures = words & (_FAILURE | _FAILURES)
    if words & _OTHER or len(bare) > 7:
        return None
    if failures and bare and bare[0] in _FAILURES and "per" in words:
        return Role.COUNT if words & _PERIOD else None  # per week is a count; per 1,000 hours is a rate
    if failures and ({"to", "date"} <= words or {"so", "far"} <= words):
        return Role.TOTAL
    if words & _TIME or unit in UNITS.values():
        # "Response time" and "Version/s" are no exposure, so every word must be one that exposure goes by.
        if not set(bare) <= _EXPOSURE:
            return None
        if words & _CUMULATIVE:
            return Role.CUMULATIVE if "start" not in words or words & {"since", "from"} else None
        if words & _GAP or "length" in words or (failures and "interval" in words):
            return Role.GAP
        return Role.CUMULATIVE if (failures and "to" not in words) or "end" in words else Role.TIME
    if failures and "interval" in words and not words & {"per", "in", "count"}:
        return Role.GAP
    if words & _CUMULATIVE and (failures or "count" in words):
        return Role.TOTAL
    if failures and words & _NUMBER:
        return Role.COUNT if words & _FAILURES else Role.NUMBER
    if words & _FAILURES or (failures and (len(words) == 1 or "count" in words)):
        return Role.COUNT
    return Role.PERIOD if words & _PERIOD and words - _PERIOD <= _NUMBER | {"test", "testing", "calendar"} else None


def mentions_time(header: str) -> bool:
    words = set(words_of(header))
    return bool(words & (_TIME | {word for word in UNITS if len(word) > 1})) and not words & _OTHER


def part_of_date(header: str) -> str | None:
    """
    >>> [part_of_date(header) for header in ("Year", "Failure month", "ISO week no", "Hours", "Failures per day")]
    ['year', 'month', 'week', None, None]
    """
    words = set(words_of(header)) - _NUMBER - _FAILURE - {"iso", "calendar", "of", "event", "start", "began"}
    return next((part for part, names in _PARTS.items() if len(words) == 1 and words <= _set(names)), None)


def is_about_something_else(header: str) -> bool:
    return bool(set(words_of(header)) & _OTHER)


def is_singular_failure(header: str) -> bool:
    """Headed "fault", a column may count failures, number them or describe them."""
    return header.strip().lower() in _FAILURE


_DEVICES = _set(
    "rig unit serial sn vehicle truck car bus machine device pump engine motor asset equipment aircraft tail drive "
    "disk specimen sample item dut uut bench station host node robot turbine system vin prototype"
)


def names_units(header: str) -> bool:
    """
    >>> [names_units(header) for header in ("Serial No.", "id", "Bug ID", "Machine state")]
    [True, True, False, False]
    """
    words = set(words_of(header))
    rest = words - _NUMBER - {"id", "name", "tag", "test"}
    return words in ({"id"}, {"s", "n"}) or (bool(rest) and rest <= _DEVICES)


def may_be_exposure(header: str) -> bool:
    """For a table with no better column: `drive_days`, `Age`."""
    words = set(words_of(header))
    is_age = bool(words & {"age", "life", "lifetime", "meter"}) and not words & _OTHER
    return is_age or (bool(words & {word for word in UNITS if len(word) > 1}) and mentions_time(header))


def is_length_of_outage(header: str) -> bool:
    """Beside the date of a failure."""
    found = re.search(
        "dur[aeé]|dauer|duur|r[eé]pai?r|outage|down|stillstand|ausfall|arr[eê]t|parada", header, re.IGNORECASE
    )
    return bool(found) and not re.search("test|run|operat|betrieb|lauf", header, re.IGNORECASE)


def is_a_meter(header: str) -> bool:
    return bool(re.search("meter|reading", header, re.IGNORECASE))


def is_used_meter(header: str, first: float, longest_step: float) -> bool:
    """Whether a running total's first value may hold time from before the test."""
    return bool(first > longest_step * (1 if is_a_meter(header) else 8))


def may_count_failures(header: str) -> bool:
    """In another language, which is a reason to ask."""
    words = "pannes|défaillances|ausfälle|störungen|fehler|fall[ao]s|falhas|guasti|aver[ií]as|storingen"
    return bool(re.search(rf"{words}|отказ|故障|不具合|障害", header, re.IGNORECASE))


def describes_failure(header: str) -> bool:
    return bool(set(words_of(header)) & (_FAILURE | {"mode", "cause"}))


def bound_of_service(header: str) -> str | None:
    """
    >>> [bound_of_service(header) for header in ("Ship date", "Decommissioned", "Failed on")]
    ['start', 'end', None]
    """
    if re.search("remov|retir|decom|scrap", header, re.IGNORECASE):
        return "end"
    return "start" if re.search("install|ship|commission|in.service|deliver|manufact", header, re.IGNORECASE) else None
