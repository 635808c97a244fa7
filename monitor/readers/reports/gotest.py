"""`go test -json`. A package is a suite. As in Go's own output, a test and each of its subtests is a run."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import orjson

from monitor.core.errors import InputError
from monitor.readers.reports.shape import Case, Report, moment, qualified, seconds


def _actions(lines: Iterable[str]) -> Iterator[dict[str, Any]]:
    for number, line in enumerate(lines, 1):
        if line.startswith("{"):  # the compiler's messages come between them, as text
            try:
                yield orjson.loads(line)
            except orjson.JSONDecodeError:
                raise InputError(f"line {number} is not valid JSON; was `go test -json` cut short?") from None


def go_test(lines: Iterable[str]) -> Report:
    report, packages = Report(), defaultdict[str, list[Case]](list)
    running, in_subtests = Counter[tuple[str, str]](), defaultdict[tuple[str, str], float](float)
    failed, cached = set(), set()
    for fields in _actions(lines):
        action, package, test = (str(fields.get(key) or "") for key in ("Action", "Package", "Test"))
        report.started = report.started or moment(str(fields.get("Time")))
        if not test:
            if action == "fail":
                failed.add(package)
            elif (output := str(fields.get("Output"))).startswith("ok") and "\t(cached)" in output:
                cached.add(package)
        elif action == "run" and not test.startswith("Benchmark"):  # one that succeeds reports no end
            running[package, test] += 1
        elif action in ("pass", "fail", "skip"):
            running[package, test] -= 1
            elapsed = seconds(str(fields.get("Elapsed") or 0), test)
            in_subtests[package, test.rpartition("/")[0]] += elapsed
            own = max(0.0, round(elapsed - in_subtests.pop((package, test), 0.0), 9))
            if action != "skip":
                packages[package].append(Case(package, qualified(package, test), own, int(action == "fail")))
    for package, test in +running:
        packages[package].append(Case(package, qualified(package, test), failures=1))
        report.remarks.append("a test that never ended counts as failed")
    for package in sorted({*packages, *failed}):
        first = len(report.cases)
        report.cases += [case for case in packages[package] if case.failures or package not in cached]
        if package in failed:
            report.broke(package, first)
    if cached:
        report.remarks.append("cached results count for nothing, since no test ran (go test -count=1)")
    return report
