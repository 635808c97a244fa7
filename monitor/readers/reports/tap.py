"""The Test Anything Protocol. Where a test has subtests, those are the runs."""

import re
from collections.abc import Iterable

from monitor.readers.reports.shape import Case, Report, qualified, seconds

_POINT = re.compile(r"(not )?ok(?:$|\s+(\d*)\s*(?:- )?(.*))")
_DIRECTIVE = re.compile(r"(?<!\\)#\s*(skip|todo|time=)", re.IGNORECASE)


def tap(lines: Iterable[str]) -> Report:
    report, depths = Report(), list[int]()  # of each case, the indent of the outermost test that is known to hold it
    planned: int | None = None
    points, bailed, block, latest, after_point = 0, False, None, None, False
    for line in lines:
        text, indent = line.strip(), len(line) - len(line.lstrip())
        if block is not None and (indent >= block or not text):  # YAML, which may quote anything
            if indent == block and text == "...":
                block = None
            elif latest and indent == block and (time := re.fullmatch(r"duration_ms: ([\d.]+)", text)):
                latest.seconds = seconds(time[1], latest.name) / 1000
            continue
        block = indent if text == "---" and indent and after_point else None
        after_point = bool(point := _POINT.match(text))
        if point:
            points += not indent
            latest = _add(point, indent, report.cases, depths)
        elif not indent and (plan := re.match(r"1\.\.(\d{1,18})\b", text)):
            planned = (planned or 0) + int(plan[1])
        bailed = bailed or text.startswith("Bail out!")
    if bailed or planned != points:
        report.remarks.append("a TAP stream that bails out, or does not keep to a plan, has failed")
        report.broke("", max(0, len(report.cases) - 1))
    return report


def _add(point: re.Match[str], indent: int, cases: list[Case], depths: list[int]) -> Case | None:
    title, *directive = _DIRECTIVE.split(point[3] or "", maxsplit=1)
    name, first = title.strip() or f"test {point[2] or len(cases) + 1}", len(cases)
    word = directive[0].lower() if directive else ""
    while first and depths[first - 1] > indent:
        first -= 1
        depths[first], cases[first].name = indent, qualified(name, cases[first].name)
    if word == "todo" or (word == "skip" and not point[1]):
        del cases[first:], depths[first:]
    elif first == len(cases) or (point[1] and not any(case.failures for case in cases[first:])):
        time = re.match(r"([\d.]+)ms", directive[1]) if word == "time=" else None
        cases.append(Case("", name, seconds(time[1], name) / 1000 if time else 0.0, int(bool(point[1]))))
        depths.append(indent)
        return cases[-1] if first == len(cases) - 1 else None
    return None
