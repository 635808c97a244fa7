"""A campaign's verdicts as Markdown, for a CI job's summary or a pull request."""

from collections import Counter
from collections.abc import Sequence

from monitor.core.results import Status, Verification
from monitor.core.text import plural
from monitor.display import observed, phrases
from sprtmon._markdown import code, prose, table


def _standing(status: Status) -> str:
    if phrases.is_retired(status):
        return f"retired ({status['verdict']})"
    return f"{status['verdict']}, in doubt" if phrases.is_questioned(status) else status["verdict"]


def _row(status: Status) -> list[str]:
    name = code(status["component"]) + (f" (run {status['run']})" if status["run"] > 1 else "")
    outlook = "; ".join([phrases.outlook(status), *phrases.flags(status)])
    counts = f"{status['failures']:,}", phrases.counted_text(status, status["t"])
    figures = *counts, observed.observed_figure(status), observed.bound_figure(status)
    return [name, _standing(status), *map(prose, (phrases.requirement_text(status), *figures, outlook))]


def _remarks(status: Status) -> list[str]:
    said = [f"**{doubt['code']}:** {prose(doubt['text'])}" for doubt in status["doubts"]]
    plain = [
        *map(phrases.confirmation_text, status.get("confirmed", ())),
        phrases.counts_text(status),
        phrases.tested_text(status),
        observed.trend_text(status),
        phrases.shown_text(status)
        if status["verdict"] == "accept" and "require_reliability" in status["plan"]
        else None,
        *status["notes"],
    ]
    return [f"- {code(status['component'])}: {text}" for text in (*said, *map(prose, filter(None, plain)))]


def report_markdown(statuses: Sequence[Status], check: Verification, title: str | None, what_if: bool = False) -> str:
    statuses = sorted(statuses, key=lambda status: (phrases.is_retired(status), phrases.urgency(status)))
    counts = "; ".join(f"{count:,} {standing}" for standing, count in Counter(map(_standing, statuses)).items())
    problems = prose("; ".join(check["problems"][:5]))
    figures = ">failures", ">exposure", f">{observed.noun_of(statuses)}", ">at least"
    parts = [
        f"## {prose(title or 'Reliability test report')}",
        not check["ok"] and f"**Do not rely on this report: what is stored does not follow from the log.** {problems}",
        what_if and "The data was judged under other plans than those on its record.",
        f"{plural(len(statuses), 'component')}: {counts}." if statuses else "There are no components yet.",
        statuses and table(("component", "verdict", "requirement", *figures, "outlook"), map(_row, statuses)),
        statuses and prose(observed.figures_key(statuses)),
        "\n".join(line for status in statuses for line in _remarks(status)),
        prose(phrases.chance_rejects(statuses) or ""),
    ]
    return "\n\n".join(part for part in parts if isinstance(part, str) and part) + "\n"
