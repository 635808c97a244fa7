"""The tests' verdicts as lines for a terminal, as Markdown and as JSON."""

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sprtmon import _markdown
from sprtmon._flaky.judging import Boundaries, RunCount

_MOST_ALIKE = 10  # tests with no verdict that are named though they all say the same


class Judged(NamedTuple):
    test: str
    tally: RunCount
    tolerated: str | None = None  # the first failure of a test that was accepted
    seeds: str = ""

    @property
    def verdict(self) -> str:
        return self.tally.verdict or "no verdict"

    @property
    def account(self) -> str:
        return self.tally.account() + ("; it does fail, but rarely enough" if self.tolerated else "")

    @property
    def urgency(self) -> tuple[int, bool]:
        return ("reject", "no verdict", "accept").index(self.verdict), not self.tally.failures


def _grouped(results: Sequence[Judged]) -> list[list[Judged]]:
    """The most urgent first. Tests that never failed and have the same to say share a group."""
    alike: dict[object, list[Judged]] = {}
    for each in sorted(results, key=lambda each: each.urgency):
        alike.setdefault(each.test if each.tally.failures else (each.verdict, each.account), []).append(each)
    groups = []
    for group in alike.values():
        groups += [group] if group[0].verdict == "accept" or len(group) > _MOST_ALIKE else [[each] for each in group]
    return groups


def _name(group: list[Judged], spelt: Callable[[str], str]) -> str:
    return spelt(group[0].test) if len(group) == 1 else f"{len(group):,} tests, each"


def heading(table: Boundaries) -> str:
    return f"sprt: less than one failure in {table.runs:,} runs"


def lines(results: Sequence[Judged], name_all: bool) -> list[str]:
    groups, found = _grouped(results), []
    if name_all:
        groups = [[each] for group in groups for each in group]
    for group in groups:
        found.append(f"{_name(group, _markdown.visible)}: {group[0].verdict}: {group[0].account}")
        if group[0].seeds:
            found.append(f"  {_markdown.visible(group[0].seeds)}")
    return found


def caveats(results: Sequence[Judged], table: Boundaries, in_one_process: bool) -> list[str]:
    """What the verdicts mean, and what they do not."""
    found = [
        f"A test that fails once in {table.runs:,} runs is accepted at most {table.beta:.0%} of the time, and one "
        f"that fails once in {table.good:,g} is rejected at most {table.alpha:.0%} of the time."
    ]
    if (many := sum(bool(each.tally.runs) for each in results)) > 1:
        found += [
            f"These risks hold for each of the {many:,} tests alone; some wrong verdict among them is more likely.",
            f"Accepts do not show that the whole suite fails less than once in {table.runs:,} runs.",
        ]
    passing = [each.tally for each in results if each.tally.passes]
    if undecided := sum(tally.out_of_time for tally in passing):
        found.append(
            f"Time ran out for {undecided:,} of the tests that passed, "
            "so each has shown only the failure rate given beside it."
        )
    if passing and in_one_process:
        found.append(
            "All runs shared one process, which cannot show a flake from start-up, the hash seed or a wider fixture. "
            "--sprt-jobs N gives each run a fresh one."
        )
    if in_one_process and any(each.tally.passed_only_at_first for each in results):
        found.append("If a test cannot run twice in one process, as under --forked, use --sprt-jobs.")
    if not in_one_process and any(each.tally.skips and not each.tally.runs for each in results):
        found.append(
            "Each run was alone in its process, so a test that depends on another may have skipped; -rs says why."
        )
    if any(tally.same_numbers for tally in passing):
        advice = " If each pytest run picks another seed, use --sprt-jobs." if in_one_process else ""
        found.append(f"Where every run drew the same random numbers, the result holds for that seed alone.{advice}")
    return found


def as_json(results: Sequence[Judged]) -> str:
    rows = [
        {"test": each.test, "verdict": each.verdict, "runs": each.tally.runs, "failures": each.tally.failures}
        for each in sorted(results, key=lambda each: each.urgency)
    ]
    return json.dumps(rows, indent=1) + "\n"


def as_markdown(results: Sequence[Judged], table: Boundaries, remarks: Sequence[str]) -> str:
    rows, groups = [], _grouped(results)
    for group in groups:
        first = group[0]
        said, _, command = first.seeds.partition(": ")
        seeds = f"; {said}: {_markdown.code(command)}" if command else ""
        rows.append([_name(group, _markdown.code), first.verdict, _markdown.prose(first.account) + seeds])
    body = [_markdown.table(("test", "verdict", "result"), rows)] if rows else []
    # A page has room for the names that a terminal leaves out.
    for group in (group for group in groups if len(group) > 1):
        names = "\n".join(f"- {_markdown.code(each.test)}" for each in group)
        body.append(f"<details><summary>{len(group):,} tests: {group[0].verdict}</summary>\n\n{names}\n\n</details>")
    return "\n\n".join([f"## {heading(table)}", *body, *map(_markdown.prose, remarks)]) + "\n"
