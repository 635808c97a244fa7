"""Reports to events. Each report gives one counted stretch for each component."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from monitor.core import limits, units
from monitor.core.errors import InputError
from monitor.core.ids import OUTAGE
from monitor.core.text import as_name, plural
from monitor.engine.plan import RUNS
from monitor.engine.records import Placed
from monitor.readers.context import Context, Output
from monitor.readers.input_file import InputFile
from monitor.readers.options import LABEL_COLUMNS
from monitor.readers.reports.census import Census, tests_of
from monitor.readers.reports.outages import outages
from monitor.readers.reports.parsing import parse
from monitor.readers.reports.shape import Case, qualified

_YEAR = 366 * 86400


def read_reports(files: Sequence[InputFile], context: Context) -> Iterator[Placed]:
    options = context.options
    options.refuse("test reports", "times", "time_column", "count_column", "component_column", "where", "start", "end")
    options.refuse("test reports", *LABEL_COLUMNS)
    if options.per_report:
        options.refuse("--per-report, where a whole report is one run", "per_test")
    output = Output(context, files[0].label if len(files) == 1 else plural(len(files), "report"))
    census = Census(files, output.remark)
    if not census.in_reports:
        raise InputError("; ".join(["no test ran", *parse(files[0]).remarks])).at(output.label)
    whole = _name_of_whole(census) if options.per_report else None
    for outline in census.reports:
        label, report, groups = outline.source.label, parse(outline.source), dict[str, list[Case]]()
        tests = tests_of(report.cases)
        for case in report.cases:
            own = whole or as_name(_own_name(case, tests[case.name], census, output).strip() or Path(label).stem)
            if case.suite not in outline.repeats and (not options.per_test or options.component in (None, own)):
                groups.setdefault(options.component or own, []).append(case)
        for remark in report.remarks if report.cases else [f"no test ran in {label}"]:
            output.remark(remark)
        try:
            for name, cases in groups.items():
                for fields in _events(name, outline.id, cases, output):
                    yield from output.emit(label, fields)
        except InputError as error:
            raise error.at(label) from None
    if not options.component and not whole:
        output.remark(f"each {'test' if options.per_test else 'suite'} is a component")
    if context.with_ids and any(outline.started is None for outline in census.reports):
        output.remark("with no timestamp, a report identical to one imported before is not counted again")
    output.finish()


def _name_of_whole(census: Census) -> str:
    if len(census.reports) > 1 and 2 * max(census.in_reports.values()) <= len(census.reports):
        cause = "these reports hold different tests, so one build could count as several runs"
        raise InputError(f"{cause}; merge each build's files into one report first", "--per-report")
    suites = set[str]().union(*census.suites_of.values())
    return as_name((suites.pop().strip() if len(suites) == 1 else "") or "all")


def _own_name(case: Case, name: str, census: Census, output: Output) -> str:
    if not output.context.options.per_test:
        return case.suite
    if case.is_total:
        raise InputError(f"the suite {case.suite[:80]!r} has totals for tests that it does not list", "--per-test")
    if len(census.suites_of[name]) == 1:
        return name
    output.remark("tests of one name in different suites are told apart by the suite's name")
    return qualified(case.suite, name)


def _events(name: str, event_id: str, cases: list[Case], output: Output) -> Iterator[dict[str, Any]]:
    output.context.target_of(name).plan.check_single_failures()
    per_report = output.context.options.per_report
    down, rest = outages(cases)
    # Each part has a mode, the cases that count, and those that its note names.
    parts: list[tuple[str | None, list[Case], list[Case]]]
    parts = [(mode, [replace(hit[0], runs=1, failures=1)], hit) for mode, hit in down.items()]
    if down:
        output.remark("tests that one outage stopped count as one failure, with the error as its mode")
    if not down or any(case.failures for case in rest):
        parts.append((None, rest, rest))
    else:
        parts[-1][1].extend(rest)
    if per_report and len(parts) > 1:
        parts = [(None, cases, cases)]
    for number, (mode, counted, named) in enumerate(parts, 1):
        count = sum(case.failures for case in counted)
        # A stored report is known again only if its note comes out the same.
        failed = ", ".join(dict.fromkeys(case.name for case in named if case.failures))
        yield {
            "component": name,
            "kind": "progress",
            "id": event_id if number == len(parts) else f"{event_id}{OUTAGE}{number}",
            "dt": _one_run(name, output) if per_report else _exposure(name, counted, output),
            "count": min(count, 1) if per_report else count,
            "note": failed.replace("\0", "")[: limits.NOTE_CHARACTERS] or None,
            "mode": mode,
        }


def _one_run(name: str, output: Output) -> float:
    target = output.context.target_of(name)
    unit = "runs" if target.any_unit else target.plan.unit
    if unit in units.SECONDS:
        raise InputError(f"counts runs, but {name!r} counts in {unit}; give it a plan with --unit runs", "--per-report")
    output.remark("a run is one report, failed if any test failed")
    return output.in_unit(name, 1, unit)


def _exposure(name: str, cases: list[Case], output: Output) -> float:
    per_test = output.context.options.per_test
    if (unit := output.context.target_of(name).plan.unit) in RUNS:
        output.remark("a run is one test's execution" + ("" if per_test else ", not a whole report (--per-report)"))
        return output.in_unit(name, sum(case.runs for case in cases), unit)
    for case in cases:
        if case.seconds > _YEAR * case.runs and case.runs:
            took = f"{(case.name or case.suite)[:80]!r} would have run for {case.seconds / _YEAR:,.0f} years"
            raise InputError(f"{took}, so these times are not seconds; count executions with --unit runs", "time")
        if per_test and case.shares_time:
            raise InputError("only the suite has a time, not its tests; count executions with --unit runs", "time")
        if case.seconds < 0:
            output.remark("negative times count as 0")
    if not (total := math.fsum(max(0.0, case.seconds) for case in cases)):
        output.remark("tests with no time add no exposure; --unit runs counts executions")
    return output.in_unit(name, total, "s")
