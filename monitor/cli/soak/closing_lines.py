"""What test runners say of a run that their exit code does not: a test failed, was cached, or none ran."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

COLOURS = re.compile(r"\x1b\[[0-9;]{0,40}[A-Za-z]")
Meaning = Literal["failed", "cached", "empty", "ran"]


class TestRunner(NamedTuple):
    """Each pattern is matched at the start of a line, after its indent. An empty one matches nothing."""

    name: str
    failed: str = ""
    cached: str = ""
    empty: str = ""  # some part of the run had no test to run
    ran: str = ""  # some other part had
    uncached: str = ""  # the option that turns its cache off
    empty_code: int = 0  # the exit code with which it says that nothing ran


_N = r"[1-9]\d*"
_PYTEST = r"(?:=+ )?(?=.* in \d+\.\d+s\b)(?:\d+ [a-z ]+, )*"
_PROGRESS = r"[.sxXFER]* +\[ *\d+%\]$"  # all that pytest prints with -qq
_UNRUN = "skipped|deselected|xfailed|xpassed|warnings?"
_CTEST = r"(?:\d+/\d+ +)?Test +#\d+: .*"
_MAVEN = r"(?:\[\w+\] )?Tests run: "
_GRADLE = r"> Task \S*:(?:test|[a-z]\w*Test)"
RUNNERS = (
    TestRunner(
        "pytest",
        failed=rf"{_PYTEST}{_N} (?:failed|errors?|rerun|retried)\b|\S+ failed \(\d+ runs remaining out of",
        empty=rf"{_PYTEST}(?:no tests|[\d/]+ tests? collected|{_N} (?:{_UNRUN}))\b|[sxX]{_PROGRESS}",
        ran=rf"{_PYTEST}{_N} passed\b|[sxX]*\.{_PROGRESS}",
        empty_code=5,
    ),
    TestRunner("pytest", failed=rf"[.sxX]*[FER]{_PROGRESS}"),
    TestRunner(
        "unittest",
        failed=r"FAILED \((?:failures|errors)=\d",
        empty=r"Ran \d+ tests? in [\d.]+s\s+(?:OK|NO TESTS RAN)",
        ran=rf"Ran (?P<ran>{_N}) tests? in [\d.]+s\s+OK(?! \(skipped=(?P=ran)\))",
        empty_code=5,
    ),
    TestRunner(
        "go test",
        failed=r"FAIL\t\S+(?:\t[\d.]+s| \[\w+ failed\])",
        cached=r"(?:ok +\t|✓ +|PASS )\S+\s\(cached\)(?!.*\[no tests)",
        empty=r"(?:ok|\?) +\t.*\[no test(?:s to run| files)\]",
        ran=r"ok +\t\S+\t[\d.]+s(?!.*\[no tests)",
        uncached="-count=1",
    ),
    TestRunner("go test -v", empty=r"--- SKIP: ", ran=r"--- PASS: "),
    TestRunner(
        "gotestsum",
        failed=r"DONE (?:\d+ \w+, )+\d+ (?:failure|error)",
        empty=r"DONE (?:0 tests|(?P<done>\d+) tests, (?P=done) skipped) in",
        ran=rf"DONE (?P<some>{_N}) tests(?!, (?P=some) skipped)",
    ),
    TestRunner(
        "ctest",
        failed=rf"{_CTEST}\*\*\*(?:Failed|Timeout|Exception)",
        empty=rf"No tests were found!!!|No test configuration file found!|{_CTEST}\*\*\*(?:Skipped|Not Run \(Disabled)",
        ran=rf"{_CTEST} Passed +[\d.]+ sec",
    ),
    TestRunner(
        "GoogleTest",
        failed=r"\[  FAILED  \] \d+ tests?,",
        empty=r"\[  PASSED  \] 0 tests",
        ran=rf"\[  PASSED  \] {_N} test",
    ),
    TestRunner(
        "cargo test",
        failed=r"test result: FAILED\.",
        empty=r"test result: ok\. 0 passed",
        ran=rf"test result: ok\. {_N} passed",
    ),
    TestRunner(
        "nextest",
        failed=r"Summary \[.*\] .* run: .*\d (?:flaky|failed|timed out)",
        empty=r"Summary \[.*\] 0 tests run",
        ran=rf"Summary \[.*\] {_N} tests? run",
        empty_code=4,
    ),
    TestRunner(
        "Jest or Vitest",
        failed=rf"Tests:?  +{_N} failed",
        empty=r"Tests:?  +\d+ (?:skipped|todo|total)|No test(?:s| files) found, exiting with code 0",
        ran=rf"Tests:?  +(?:.* )?{_N} passed",
    ),
    TestRunner("Mocha", failed=rf"{_N} failing$", empty=r"0 passing \(\d", ran=rf"{_N} passing \(\d"),
    TestRunner("node --test", failed=rf"[#ℹ] fail {_N}$", empty=r"[#ℹ] pass 0$", ran=rf"[#ℹ] pass {_N}$"),
    TestRunner(
        "Playwright",
        failed=rf"(?<=  ){_N} (?:flaky|failed)$",
        empty=r"Running \d+ tests? using \d+ worker",
        ran=rf"{_N} passed \([\d.]+[a-z]+\)$",
    ),
    TestRunner(
        "RSpec",
        failed=rf"\d+ examples?, {_N} failure",
        empty=r"\d+ examples?, 0 failures",
        ran=rf"(?P<specs>{_N}) examples?, 0 failures(?!, (?P=specs) pending)",
    ),
    TestRunner(
        "Maven",
        failed=rf"{_MAVEN}.*(?:Failures|Errors|Flakes): {_N}",
        empty=rf"{_MAVEN}\d|\[INFO\] (?:No tests to run|Tests are skipped)\.",
        ran=rf"{_MAVEN}(?P<cases>{_N}), Failures: 0, Errors: 0, Skipped: (?!(?P=cases)\b)",
    ),
    TestRunner(
        "Gradle",
        failed=rf"\d+ tests? completed, {_N} failed",
        cached=rf"{_GRADLE} (?:UP-TO-DATE|FROM-CACHE)$",
        empty=rf"{_GRADLE} (?:NO-SOURCE|SKIPPED)$",
        ran=rf"{_GRADLE}$",
        uncached="--rerun-tasks",
    ),
    TestRunner(
        "Bazel",
        failed=r"[@\w+~.-]*//\S+ +(?:FLAKY,|FAILED in|TIMEOUT in)",
        cached=r"[@\w+~.-]*//\S+ +\(cached\) PASSED",
        uncached="--nocache_test_results",
    ),
    TestRunner(
        "dotnet test",
        failed=r"Failed! +- Failed:",
        empty=r"No test matches the given testcase filter|Skipped! +- Failed:",
        ran=r"Passed! +- Failed:",
    ),
)
_MEANINGS: tuple[Meaning, ...] = ("failed", "cached", "empty", "ran")
_Sign = tuple[TestRunner, Meaning]
_SIGNS = tuple((runner, meaning) for runner in RUNNERS for meaning in _MEANINGS if getattr(runner, meaning))
_GO_JSON = re.compile(r'^\{"(?:Time|Action)".*?"Output":"(.*?)(?:\\n)?"[,}].*', re.MULTILINE)
_CARRIED = 2000  # characters of the last lines, since a sign may lie across two pieces of output


@lru_cache(256)
def _any_of(signs: tuple[_Sign, ...]) -> re.Pattern[str]:
    """One pass finds them all. The group that closes last is numbered by the sign that matched."""
    either = "|".join(f"(?:{getattr(runner, meaning)})(?P<s{place}>)" for place, (runner, meaning) in enumerate(signs))
    return re.compile(rf"\n[ \t]*+(?:{either or '(?!)'})", re.MULTILINE)  # a line break is found far quicker than ^


class ClosingLines:
    """The first line of each meaning from each runner."""

    def __init__(self) -> None:
        self._seen: dict[_Sign, str] = {}
        self._unseen, self._carried = _SIGNS, "\n"

    def feed(self, text: str, last: bool) -> None:
        text = self._carried + text
        whole = text if last else text[: text.rfind("\n") + 1]
        self._carried = text[-_CARRIED:]
        whole = COLOURS.sub("", whole).replace("\r", "\n")
        if '"Output":"' in whole:
            whole = _GO_JSON.sub(lambda event: event[1].replace(r"\t", "\t"), whole)
        start = 0
        while found := _any_of(self._unseen).search(whole, start):
            start, sign = found.start(), self._unseen[int((found.lastgroup or "")[1:])]
            self._seen[sign] = " ".join(whole[start + 1 : start + 200].partition("\n")[0].split()).strip("= ")
            self._unseen = tuple(each for each in self._unseen if each != sign)

    def _lines_that_mean(self, meaning: Meaning) -> list[tuple[TestRunner, str]]:
        return [(runner, self._seen[runner, meaning]) for runner in RUNNERS if (runner, meaning) in self._seen]

    def hidden_failure(self) -> str | None:
        return next((f"{runner.name} printed: {line}" for runner, line in self._lines_that_mean("failed")), None)

    def why_no_evidence(self, code: int) -> str | None:
        """The cause and its remedy. Any other exit code than a runner's own for "nothing ran" is a failure."""
        if self.hidden_failure():
            return None
        if code == 0 and (cached := self._lines_that_mean("cached")):
            runner, line = cached[0]
            return f'{runner.name} gave a cached result ("{line}"); add {runner.uncached}'
        for runner, line in self._lines_that_mean("empty"):
            if (runner, "ran") not in self._seen and code in (0, runner.empty_code):
                advice = "check the folder and the filter, and why tests are skipped or marked as failing"
                return f'{runner.name} ran no test that could fail ("{line}"); {advice}'
        return None
