"""What the words in a column say of a row: that something failed there, or that nothing did."""

import re
from typing import Any

from monitor.readers.tables import cells
from monitor.readers.tables.headers import words_of


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


NOTHING = _set("none n/a na nil - –") | {""}  # for what failed
PASSES = _set("pass passed ok success")
STARTS = _set("start started begin began begun install installed commissioned")
_ENDS = _set("end ended censored censor suspended suspension survived survivor unfailed alive s c")
_FINE = PASSES | _ENDS | STARTS | _set("running working normal healthy good operating operational up")
_FAILS = _set("fail failed failure fault error crash timeout breakdown broken dead trip repair replacement replaced f")
# They may or may not be failures, or may be a failure's second row.
_HINTS = _set("stop stopped restored recovered cleared finished retired removed inspection preventive planned idle")
_FILLERS = _set("of test testing observation study right still")
THE_END = {"end of test", "end of testing", "end of observation", "test end", "test ended"}
YES, NO = _set("1 true yes y"), _set("0 false no n")
_STATES = _set("status state event condition result outcome zustand ereignis etat état statut estado stato")
_WORKFLOW = _set(
    "open closed new assigned fixed resolved verified done deferred pending progress hold reopened "
    "offen geschlossen erledigt ouvert fermé clos résolu abierta abierto cerrada cerrado aberto fechado"
)
_PLANNED = _set(
    "pm preventive preventative planned scheduled routine calibration inspection preventivo préventif préventive "
    "wartung inspektion task subtask story epic feature improvement enhancement request"
)
PASSED = _set("pass passed ok success censored suspended no n false")
FAILED = _set("fail failed failure error crash timeout yes y true")
_CENSORING = re.compile("cens|suspen|surviv|alive", re.IGNORECASE)


def word_in(cell: Any) -> str:
    """
    >>> word_in(" Fail"), word_in("1.0"), word_in(1.0)
    ('fail', '1', '1')
    """
    text = cells.text_of(cell).casefold().strip()
    return cells.text_of(float(text)) if text[:1].isdigit() and re.fullmatch(r"[0-9]{1,15}(\.[0-9]*)?", text) else text


def says_failed(text: str) -> bool | None:
    """
    >>> [says_failed(text) for text in ("no breakdown", "breakdown", "end of test", "end cap leak")]
    [False, True, False, None]
    """
    words = [word for word in words_of(text) if word not in _FILLERS]
    if len(words) == 2 and words[0] in ("no", "not", "non") and words[1] in _FAILS:
        return False
    if len(words) != 1:
        return None
    return True if words[0] in _FAILS else False if words[0] in _FINE else None


def is_plainly_fine(text: str) -> bool:
    """What began may be an outage, and a single letter may be a grade."""
    return len(text) > 1 and text not in STARTS and says_failed(text) is False


def hints_at_no_failure(text: str) -> bool:
    words = words_of(text)
    if len(words) == 1 and len(text) == 1:  # a grade or a class, as often as not
        return False
    return says_failed(text) is False or (0 < len(words) <= 2 and words[-1] in (_HINTS | _ENDS | STARTS) - {"c", "s"})


def is_routine(note: str) -> bool:
    """
    >>> [is_routine(note) for note in ("test started", "daily check - no failures", "fan never started")]
    [True, True, False]
    """
    marks = r"test(ing)? (start|started|began|complete|completed|finished)|start of test(ing)?"
    return bool(re.fullmatch(marks, note) or re.search(r"\bno (failures|faults|errors|issues)\b", note))


def is_about_censoring(header: str) -> bool:
    return bool(_CENSORING.search(header))


def is_about_state(header: str) -> bool:
    words = set(words_of(header))
    return bool(words & _STATES) and not words & {"id", "no", "number", "description", "fix"}


def is_about_follow_up(header: str) -> bool:
    """Whether it says what was done about a failure, and not whether there was one."""
    return bool(
        set(words_of(header)) & _set("fixed repaired resolved closed verified retest retested reproducible confirmed")
    )


def is_workflow(words: set[str]) -> bool:
    """Whether these say how far tickets have got, which says nothing of whether something failed."""
    return any(_WORKFLOW.intersection(words_of(word)) for word in words) and not any(map(hints_at_no_failure, words))


def planned_work(header: str, words: set[str]) -> set[str]:
    """
    >>> planned_work("type", {"pm", "cm"}), planned_work("half", {"am", "pm"})
    ({'pm'}, set())
    """
    is_type = re.search("typ|tipo|categ|class|kind|art$|maint|work", header, re.IGNORECASE)
    return {word for word in words if is_type and _PLANNED.intersection(words_of(word.replace("un-", "un")))}


def are_results(header: str, words: set[str]) -> bool:
    """Whether they are pass and fail. Yes and no are, under a header that asks whether it failed."""
    asks = header.lower().rstrip("?") in ("failed", "failure", "fail")
    return bool(words) and words <= (PASSED | FAILED) - (set() if asks else YES | NO)


def names_a_state(header: str) -> bool:
    """As `Running` or `Tripped` would, over yes and no."""
    stems = {stem for word in words_of(header) for stem in (word, word[:-2], word[:-3]) if len(stem) > 1}
    return is_about_censoring(header) or bool(stems & (_FINE | _FAILS | _HINTS | {"down", "available"}))


def yes_means_failed(header: str, words: set[str]) -> bool | None:
    """Of a column of 0 and 1, or yes and no."""
    if is_about_censoring(header):  # 1 under `cens` is a failure in half of what is published
        return None if words & {"0", "1"} else False
    rest = set(words_of(header)) - {"is", "has", "flag", "indicator", "observed", "occurred"}
    return True if rest and rest <= _FAILS | {"event", "died", "death", "status"} - {"f"} else None
