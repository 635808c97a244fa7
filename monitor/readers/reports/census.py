"""A first look at all of an import's reports: their order, their ids, and which only repeat others."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from monitor.core.errors import InputError
from monitor.core.ids import JUNIT, OTHER_REPORT
from monitor.core.text import plural
from monitor.engine.doubts.always_fails import one_test
from monitor.readers.input_file import InputFile
from monitor.readers.reports.parsing import parse
from monitor.readers.reports.shape import Case, Report


@dataclass
class Outline:
    """What is kept of a report until its turn comes."""

    source: InputFile
    id: str
    is_junit: bool
    started: float | None
    size: int  # in suites; 0 for a bare one, which is never a merger of others
    marks: dict[str, int]  # of each suite's results
    outcomes: int  # a mark that the same results have in any format
    repeats: set[str] = field(default_factory=set)  # suites that another report holds too


def _outline(source: InputFile, report: Report) -> Outline:
    marks: dict[str, int] = {}
    if report.is_junit:
        for case in report.cases:
            before = marks.get(case.suite, report.stamps[case.suite])
            marks[case.suite] = hash((before, case.name or case.suite, case.seconds, case.runs, case.failures))
    outcomes = sorted((re.split(r"[.\s]", case.name)[-1], case.failures) for case in report.cases)
    event_id, size = (JUNIT if report.is_junit else OTHER_REPORT) + report.digest, len(marks)
    mark = hash((source.path.parent, *outcomes))
    return Outline(source, event_id, report.is_junit, report.started, 0 if report.is_one_suite else size, marks, mark)


def tests_of(cases: list[Case]) -> dict[str, str]:
    """The test behind each name. `adds[1-2]` may hold two parameters, so copies must number 1 to n of n."""
    copies = defaultdict[str, set[str]](set)
    for case in cases:
        copies[one_test(case.name)].add(case.name)
    tests: dict[str, str] = {}
    for test, names in copies.items():
        is_repeated = len(names) > 1 and all(name.endswith(f"-{len(names)}]") for name in names)
        tests |= {name: test if is_repeated else name for name in names}
    return tests


class Census:
    def __init__(self, files: Sequence[InputFile], remark: Callable[[str], None]) -> None:
        self.reports: list[Outline] = []
        self.suites_of = defaultdict[str, set[str]](set)  # by test
        self.in_reports = Counter[str]()  # by test
        self._remark = remark
        summaries, failures, runs, totals = [], 0, 0, []
        for file in files:
            report = parse(file)
            if report.sums_up is not None:
                summaries.append((file.label, report.sums_up))
                continue
            self.reports.append(_outline(file, report))
            its = sum(case.failures for case in report.cases), sum(case.runs for case in report.cases)
            if report.may_sum_up:
                totals.append((self.reports[-1], its))
            else:
                failures, runs = failures + its[0], runs + its[1]
            tests = tests_of(report.cases)
            self.in_reports.update(set(tests.values()))
            for case in report.cases:
                self.suites_of[tests[case.name]].add(case.suite)
        for outline, its in totals:
            if runs and its == (failures, runs):
                self.reports.remove(outline)
                summaries.append((outline.source.label, failures))
        for label, declared in summaries:
            if not self.reports or (declared and not failures):
                cause = (
                    "is a summary that counts failures which none of the given reports shows"
                    if self.reports
                    else "only sums up other reports"
                )
                raise InputError(f"{cause}; give all the TEST-*.xml files of its run").at(label)
            remark(f"left out {label}, which only sums up the others")
        self._put_in_order()
        self._drop_copies()
        self._find_repeats()

    def _put_in_order(self) -> None:
        if all(report.started is not None for report in self.reports):
            self.reports.sort(key=lambda report: report.started or 0)
        elif len(self.reports) > 1:
            self._remark("taken in the order given, since not all have a timestamp")

    def _drop_copies(self) -> None:
        copies, kept = Counter[str](), []
        in_junit = {report.outcomes for report in self.reports if report.marks}
        for report in self.reports:
            copies[report.id] += 1
            if not report.is_junit and report.outcomes in in_junit:
                self._remark(f"left out {report.source.label}, since a JUnit report beside it has the same results")
            elif copies[report.id] == 1:
                kept.append(report)
            elif report.started is None:  # two runs can then write the very same report
                report.id += f":{copies[report.id]}"
                kept.append(report)
        if dropped := sum(copies[report.id] - 1 for report in kept if report.started is not None):
            self._remark(f"left out {plural(dropped, 'report')} identical to another, timestamp included")
        self.reports = kept

    def _find_repeats(self) -> None:
        smallest: dict[int, int] = {}
        for report in self.reports:
            for mark in report.marks.values():
                smallest[mark] = min(report.size, smallest.get(mark, report.size))
        for report in self.reports:
            for suite, mark in report.marks.items():
                # With no timestamp, only the wrapper tells a merged report from another run with the same results.
                if smallest[mark] < report.size and (report.started is not None or not smallest[mark]):
                    report.repeats.add(suite)
            if report.repeats:
                self._remark(f"left out {plural(len(report.repeats), 'suite')} that {report.source.label} repeats")
