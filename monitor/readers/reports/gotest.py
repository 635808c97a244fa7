"""`go test -json`. A package is a suite. As in Go's own output, a test and each of its subtests is a run."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import orjson

from monitor.core.errors import InputError
from monitor.readers.reports.shape import Case, Report, moment, qualified, seconds

_FAILED_SOMEWHERE = "failed somewhere"  # an action of our own, for a sign of failure that names no package


@dataclass
class _Package:
    name: str
    report: Report = field(default_factory=Report)
    since: int | None = None  # the first case of its present run, of which a stream may hold several
    running: Counter[str] = field(default_factory=Counter)
    in_subtests: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    is_cached: bool = False

    def see(self, action: str, test: str, fields: dict[str, Any]) -> None:
        if action == "start":
            self.cut_short()
        if self.since is None:
            self.since = len(self.report.cases)
        if not test:
            output = str(fields.get("Output"))
            self.is_cached |= output.startswith("ok") and "\t(cached)" in output
            if action in ("pass", "fail", "skip"):
                self._end(action == "fail")
        elif action == "run" and not test.startswith("Benchmark"):  # one that succeeds reports no end
            self.running[test] += 1
        elif action in ("pass", "fail", "skip"):
            self.running[test] -= 1
            elapsed = seconds(str(fields.get("Elapsed") or 0), test)
            self.in_subtests[test.rpartition("/")[0]] += elapsed
            own = max(0.0, round(elapsed - self.in_subtests.pop(test, 0.0), 9))
            if action != "skip":
                self.report.cases.append(Case(self.name, qualified(self.name, test), own, int(action == "fail")))

    def cut_short(self) -> None:
        if self.since is not None:
            self.report.remarks.append("a Go package that never ended counts as failed")
            self._end(True)

    def _end(self, failed: bool) -> None:
        for test in +self.running:
            self.report.cases.append(Case(self.name, qualified(self.name, test), failures=1))
            self.report.remarks.append("a test that never ended counts as failed")
        if failed:
            self.report.broke(self.name, self.since or 0)
        self.since, self.running = None, Counter()


def _actions(lines: Iterable[str]) -> Iterator[dict[str, Any]]:
    broken = 0
    for number, line in enumerate(lines, 1):
        if broken and line.strip():  # only the last line can be the place of a cut
            raise InputError(f"line {broken} is not valid JSON; was `go test -json` cut short?")
        if line.startswith("{"):
            try:
                yield orjson.loads(line)
            except orjson.JSONDecodeError:
                broken = number
                yield {"Action": _FAILED_SOMEWHERE}
        elif unbuilt := re.match(r"FAIL\s+(\S+)\s+\[", line):  # older Go prints this, like the compiler, as text
            yield {"Action": "fail", "Package": unbuilt[1]}
        elif re.match(r"(--- )?FAIL\b", line):
            yield {"Action": _FAILED_SOMEWHERE}


def go_test(lines: Iterable[str]) -> Report:
    report, packages, unbuilt = Report(), dict[str, _Package](), set[str]()
    name, failed = "", False
    for fields in _actions(lines):
        action, test = str(fields.get("Action") or ""), str(fields.get("Test") or "")
        report.started = report.started or moment(str(fields.get("Time")))
        failed |= action == _FAILED_SOMEWHERE or (not test and str(fields.get("Output")).startswith("FAIL\t"))
        if action == "build-fail":
            unbuilt.add(str(fields.get("ImportPath")))
        elif action in ("start", "run", "output", "pass", "fail", "skip"):
            unbuilt.discard(str(fields.get("FailedBuild")))  # it counts in the package that needed it
            if (name := str(fields.get("Package") or "")) not in packages:
                packages[name] = _Package(name)
            packages[name].see(action, test, fields)
    for _, package in sorted(packages.items()):
        package.cut_short()
        report.cases += [case for case in package.report.cases if case.failures or not package.is_cached]
        report.remarks += package.report.remarks
    shown = {case.suite for case in report.cases if case.failures}
    for path in sorted({path.partition(" ")[0] for path in unbuilt} - shown):
        report.broke(path, len(report.cases))
    if failed:
        report.broke(name)
    if any(package.is_cached for package in packages.values()):
        report.remarks.append("cached results count for nothing, since no test ran (go test -count=1)")
    return report
