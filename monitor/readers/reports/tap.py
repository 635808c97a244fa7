"""The Test Anything Protocol. Where a test has subtests, those are the runs."""

import re
from collections import Counter
from collections.abc import Iterable

from monitor.readers.reports.shape import Case, Report, qualified, seconds

_POINT = re.compile(r"(not )?ok(?:$|\s+(\d*)\s*(?:- )?(.*))")
# An unescaped # with no space after it may be part of a name, as in /app#todo or #todos.
_DIRECTIVE = re.compile(r"(?i)(?<!\\)(?:\\\\)*(?:#\s+|(?<!\S)#(?=(?:skip|skipped|todo|time)\b))(skip|todo|time=)")
# Harnesses differ, so a failure is excused only by what both prove and TAP 14 take for a directive:
# the first unescaped #, with a space before it and the exact word after it.
_EXCUSE = re.compile(r"(?i)(?:[^\\#]|\\.)*+(?<![^\s\\])#\s*(skip|todo)\b")


def tap(lines: Iterable[str]) -> Report:
    report, depths = Report(), list[int]()  # of each case, the indent of the outermost test that is known to hold it
    plans, numbers = list[int](), Counter[str]()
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
            if point[2] and not indent:
                numbers[point[2].lstrip("0")] += 1
            latest = _add(point, indent, report.cases, depths)
        elif not indent and (plan := re.match(r"1\.\.(\d{1,18})\b", text)):
            plans.append(int(plan[1]))
        bailed = bailed or text.lower().startswith("bail out!")
    if bailed or not plans or sum(plans) != points or _are_unplanned(numbers, plans):
        report.remarks.append("a TAP stream that bails out, or does not match its 1..N line, counts as failed")
        report.broke("", max(0, len(report.cases) - 1))
    return report


def _are_unplanned(numbers: Counter[str], plans: list[int]) -> bool:
    """Whether a number is outside the plan, or takes the place of a test that never reported."""
    return bool(numbers - Counter(str(number) for plan in plans for number in range(1, plan + 1)))


def _add(point: re.Match[str], indent: int, cases: list[Case], depths: list[int]) -> Case | None:
    text = point[3] or ""
    title, *directive = _DIRECTIVE.split(text, maxsplit=1)
    name, first = title.strip() or f"test {point[2] or len(cases) + 1}", len(cases)
    word = directive[0].lower() if directive else ""
    while first and depths[first - 1] > indent:
        first -= 1
        depths[first], cases[first].name = indent, qualified(name, cases[first].name)
    has_failed = point[1] or any(case.failures for case in cases[first:])
    if (word == "todo" or (word == "skip" and not point[1])) and (not has_failed or _EXCUSE.match(text)):
        del cases[first:], depths[first:]
    elif first == len(cases) or (point[1] and not any(case.failures for case in cases[first:])):
        time = re.match(r"([\d.]+)ms", directive[1]) if word == "time=" else None
        cases.append(Case("", name, seconds(time[1], name) / 1000 if time else 0.0, int(bool(point[1]))))
        depths.append(indent)
        return cases[-1] if first == len(cases) - 1 else None
    return None
