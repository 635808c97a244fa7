"""Statuses, decisions and histories as text."""

import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import chain, islice

from monitor.cli.output.printing import say, show, show_json, show_prose, show_table
from monitor.core.results import Decision, Failure, Receipt, Status, Step
from monitor.core.text import amount, number, plural
from monitor.core.wording import exposure_unit, share_text
from monitor.display import observed, phrases

_MOST_NOTES = 20


def active(statuses: Iterable[Status]) -> list[Status]:
    return [status for status in statuses if not phrases.is_retired(status)]


def exit_code(statuses: Sequence[Status], strict: bool) -> int:
    verdicts = {status["verdict"] for status in statuses}
    if "reject" in verdicts or (strict and any(map(phrases.has_regressed, statuses))):
        return 3
    if verdicts != {"accept"} or any(map(phrases.is_retired, statuses)):
        return 4
    if doubted := sum(map(phrases.in_doubt, statuses)):
        if strict:
            return 4
        say(f"warning: the exit code is 0, with {plural(doubted, 'accept')} in doubt; give --strict to fail on that")
    return 0


def show_receipt(receipt: Receipt, as_json: bool = False) -> None:
    for decision in receipt["decisions"]:
        show_decision(decision, as_json)
    for warning in receipt.get("warnings", ()):
        say(f"warning: {warning}")


def show_decision(decision: Decision, as_json: bool = False) -> None:
    if as_json:
        show_json(decision, one_line=True)
    else:
        show(f"{decision['verdict'].upper()} {decision['component']}: {decision['reason']}")


def show_statuses(statuses: Sequence[Status], reasons: bool = False, notes_too: bool = True) -> None:
    if not statuses:
        show("No components yet. Send a first event with `sprtmon record NAME failure --t 12.5`.")
        return
    if sys.stdout.isatty():
        statuses = sorted(statuses, key=phrases.urgency)
    lost = show_status_table(statuses)
    lines = []
    if "outlook" in lost:  # it is kept wherever the other columns do not say as much
        unsaid = [s for s in statuses if s["verdict"] == "continue" and s["accept_at"] is None]
        lines += [f"{s['component']}: {phrases.outlook(s)}" for s in (statuses if len(statuses) == 1 else unsaid)]
    if lost and len(statuses) > 1:
        lines += {phrases.outlook(s) for s in statuses if s["verdict"] == "no-plan"}
        lines.append(f"too narrow for {_quoted(lost)}; see `sprtmon status COMPONENT`")
    lines += _about_figures(statuses, lost, notes_too)
    by_need = sorted(statuses if notes_too else (), key=lambda status: not phrases.is_questioned(status))
    notes = [f"{s['component']}: {doubt['code']}: {doubt['text']}" for s in by_need for doubt in s["doubts"]]
    notes += [f"{s['component']}: {phrases.confirmation_text(c)}" for s in by_need for c in s.get("confirmed", ())]
    notes += [f"{s['component']}: {note}" for s in by_need if s["rule"] or len(s["notes"]) > 1 for note in s["notes"]]
    notes += [f"{s['component']}: {counts}" for s in by_need if (counts := phrases.counts_text(s))]
    notes += [f"{s['component']}: {tested}" for s in by_need if (tested := phrases.tested_text(s))]
    notes += [f"{s['component']}: {trend}" for s in by_need if (trend := observed.trend_text(s))]
    lines += notes[:_MOST_NOTES]
    if len(notes) > _MOST_NOTES:
        lines.append(f"and {len(notes) - _MOST_NOTES:,} more notes; see `sprtmon status COMPONENT`")
    lines += filter(None, [phrases.chance_rejects(statuses)])
    if reasons:
        lines += [f"{s['component']}: {phrases.decision_text(s)}" for s in statuses if s["decision"]]
    else:
        lines += sorted(
            {rule.caveat for s in statuses if s["decision"] and (rule := phrases.rule_of(s)) and rule.caveat}
        )
    if lines:
        show("", *lines)


def _quoted(columns: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in columns)


def _about_figures(statuses: Sequence[Status], lost: Sequence[str], in_full: bool) -> list[str]:
    """What the table's figures mean, and for one component those that it lacks, unless more detail follows."""
    if not sys.stdout.isatty():
        return _about_piped_figures(statuses)
    noun, first = observed.noun_of(statuses), statuses[0]
    if in_full and "at least" in lost and len(statuses) == 1:
        return [f"{first['component']}: {observed.summary_text(first)}"]
    if not in_full or noun in lost:
        return []
    return [observed.figures_key(statuses, with_bound="at least" not in lost)]


def _about_piped_figures(statuses: Sequence[Status]) -> list[str]:
    lines = [phrases.ROUGH] if phrases.any_rough(statuses) else []
    if any(phrases.mtbf_text(status).removeprefix("~") != observed.observed_figure(status) for status in statuses):
        lines.append(f'"{observed.noun_of(statuses)} now" is an estimate for the present, not exposure over failures')
    return lines


def show_status_table(statuses: Sequence[Status]) -> list[str]:
    """Print the table, and return the names of the columns that did not fit."""
    noun = f">{observed.noun_of(statuses)}"
    if not sys.stdout.isatty():
        header = ("component", "verdict", ">failures", ">exposure", f"{noun} now", ">to accept", ">to reject")
        return show_table((*header, "outlook"), map(_piped_row, statuses))
    figures = (">failures", ">exposure", noun, ">at least", ">to accept", ">to reject")
    spare = ["outlook", ">to reject", ">at least", ">exposure", ">failures", noun, ">to accept"]
    if len(statuses) == 1:  # what it loses follows in words
        spare = ["outlook", ">at least", noun]
    return show_table(
        ("component", "verdict", "doubts", *figures, "outlook"),
        map(_row, statuses),
        {i for i, status in enumerate(statuses) if phrases.is_questioned(status)},
        spare,
    )


def _name(status: Status) -> str:
    return status["component"] + (f" (run {status['run']})" if status["run"] > 1 else "")


def _row(status: Status) -> list[str]:
    return [
        _name(status),
        status["verdict"],
        ", ".join(phrases.flags(status)),
        f"{status['failures']:,}",
        phrases.counted_text(status, status["t"]),
        observed.observed_figure(status),
        observed.bound_figure(status),
        *phrases.distances(status),
        phrases.outlook(status),
    ]


def _piped_row(status: Status) -> list[str]:
    """Scripts read these columns, so they keep the meaning that they were released with."""
    return [
        _name(status),
        status["verdict"],
        f"{status['failures']:,}",
        amount(status["t"], status["unit"]),
        phrases.mtbf_text(status),
        *phrases.distances(status, status["unit"]),
        "; ".join([phrases.outlook(status), *phrases.flags(status)]),
    ]


def show_fields(fields: Iterable[tuple[str, str]]) -> None:
    for label, text in fields:
        show_prose(text, label)


def _show_prediction(status: Status) -> None:
    if lines := phrases.prediction_lines(status["prediction"], phrases.wording_of(status), status["t"]):
        show("", f"{phrases.prediction_source(status.get('trend'), status['plan'], status['estimate']['model'])}:")
        show_fields(lines)
    if status.get("trend") != "worsening" and "shape" not in status["plan"]:
        show_fields([("model", phrases.estimate_text(status["estimate"]))])
        if lines and not observed.has_trend(status):
            show_prose(observed.NO_TREND)


def show_status(status: Status, wants_prediction: bool = False) -> None:
    rule = phrases.rule_of(status)
    show_statuses([status], notes_too=False)
    show("")
    fields = [("decision", phrases.decision_text(status))] if status["decision"] else []
    fields += [("doubt", f"{doubt['code']}: {doubt['text']}") for doubt in status["doubts"]]
    fields += [("confirmed", phrases.confirmation_text(each)) for each in status.get("confirmed", ())]
    if counts := phrases.counts_text(status):
        fields.append(("failures", counts))
    if tested := phrases.tested_text(status):
        fields.append(("exposure", tested))
    fields.append((f"{observed.noun_of([status])} so far", observed.observed_text(status)))
    fields.append(("lower bound", observed.bound_text(status)))
    if trend := observed.trend_text(status):
        fields.append(("trend", trend))
    fields += phrases.forecast_lines(status.get("forecast"), exposure_unit(status["plan"]), status["unit"])
    if rule:
        fields.append((f"plan ({status['rule']})", rule.describe()))
    show_fields([*fields, *(("note", note) for note in status["notes"])])
    if wants_prediction or observed.has_trend(status):
        _show_prediction(status)
    sources, more = phrases.leading_sources(status)
    if sources:
        show("")
        rows = (
            [
                s["source"],
                *([amount(s["tested"], status["unit"])] if tested else []),
                amount(s["t"], status["unit"]),
                f"{s['failures']:,}",
                f"{s['last_heard'] or '-':.19}",
                "silent" if s["silent"] else "",
            ]
            for s in sources
        )
        exposure = (">on test", ">counts as") if tested else (">exposure",)
        show_table(("source", *exposure, ">failures", "last heard (UTC)", ""), rows)
    if more:
        show(more)


def show_failures(failures: Sequence[Failure]) -> None:
    if not failures:
        show("No failures.")
        return
    columns = {
        "id": [each["id"] for each in failures],
        "when (UTC)": [phrases.date_text(each["at"]) for each in failures],
        "source": [each["source"] or "" for each in failures],
        ">reading": [phrases.reading_text(each, "") for each in failures],
        "mode": [each["mode"] or "" for each in failures],
        "severity": [each["severity"] or "" for each in failures],
        "counts": [phrases.counting_text(each) for each in failures],
        "by": [each["by"] or "" for each in failures],
        "note": [textwrap.shorten(each["note"] or "", 100, placeholder=" ...") for each in failures],
    }
    used = {name: cells for name, cells in columns.items() if any(cells) or not sys.stdout.isatty()}
    show_table(list(used), zip(*used.values(), strict=True))
    if changes := [f"{f['id']}: {phrases.correction_text(change)}" for f in failures for change in f["changes"]]:
        show("", *changes)


def _remarks(step: Step) -> str:
    reason = step.get("void_reason")
    void = (f"void: {reason}" if reason else "void") if step["void"] else None
    reading = f"reading {step['reading']:,.10g}" if "reading" in step else None
    parts = [void, reading, step.get("source"), step.get("mode"), step.get("severity"), step["note"]]
    return textwrap.shorten("; ".join(filter(None, parts)), 100, placeholder=" ...")


def _now(step: Step) -> str:
    if "reliability" not in step:
        return amount(step["mtbf"], "")
    return "-" if (share := step["reliability"]) is None else share_text(share)


def _history_in_words(steps: Iterable[Step]) -> None:
    def row(step: Step) -> list[str]:
        return [
            step["id"],
            phrases.date_text(step["at"]),
            plural(step["count"], "failure") if step["count"] > 1 else step["kind"],
            number(step["t"]),
            f"{step['failures']:,}",
            step["verdict"],
            phrases.to_reject(step),
            _remarks(step),
        ]

    header = ("id", "when (UTC)", "event", ">exposure", ">failures", "verdict", ">to reject", "details")
    spare = [">to reject", ">failures", "when (UTC)"]
    if lost := show_table(header, map(row, steps), spare=spare, clipped=["id", "details"]):
        show("", f"too narrow for {_quoted(lost)}; piped output has whole ids, and --json shows everything")


def show_history(steps: Iterable[Step]) -> None:
    if sys.stdout.isatty():
        _history_in_words(steps)
        return
    first = list(islice(steps := iter(steps), 1))
    steps, now = chain(first, steps), ">reliability" if first and "reliability" in first[0] else ">MTBF"

    def row(step: Step) -> list[str]:
        estimate = step["estimate"]
        figures = (step.get("accept_bound"), step.get("reject_bound"))
        return [
            step["id"],
            step["kind"],
            number(step["t"]),
            f"{step['failures']:,}",
            _now(step),
            *(amount(figure, "") for figure in figures),
            step["verdict"],
            phrases.params_text(estimate["params"]) if estimate["state"] == "ok" else estimate["state"],
            _remarks(step),
        ]

    header = (
        "id",
        "kind",
        ">t",
        ">N(t)",
        now,
        ">accept N<=",
        ">reject N>=",
        "verdict",
        "estimate",
        "note",
    )
    show_table(header, map(row, steps))
