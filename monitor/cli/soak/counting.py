"""A series of runs: count them, show why they fail, and know when to stop."""

import signal
from collections import Counter
from contextlib import nullcontext

from monitor.cli.output.printing import Ticker, say
from monitor.cli.soak.judges import Judge
from monitor.cli.soak.run_result import Kind, Result
from monitor.cli.soak.runner import Runner
from monitor.core.events import Event
from monitor.core.results import Status
from monitor.core.text import amount, percent, plural
from monitor.core.units import convert
from monitor.display.phrases import outlook
from monitor.engine.plan import RUNS, Plan

_MOST_IDLE = 50  # runs in a row that are no evidence
_MOST_MODES, _MODES_SHOWN = 100, 5
_PASS_LINES = 8


class RunSeries:
    def __init__(self, judge: Judge, name: str, unit: str) -> None:
        self._judge, self._name, self._unit = judge, name, unit
        self._modes, self._idle, self._ignored_failures = set[str | None](), 0, 0
        self._why_empty = ""
        self.counts = Counter[Kind]()
        self.interrupted = self.out_of_time = False

    def run(self, runner: Runner) -> None:
        # A flag and not an exception, so that no write or clean-up is cut short.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: setattr(self, "interrupted", True))
        ticker = Ticker()
        # A command may take its seed from the number, so a soak that resumes must not use the old ones again.
        for result in runner.results(first_number=self._judge.runs_on_record() + 1):
            # With the first run that counts, the plan is designed and libraries are loaded, here or by the service.
            with nullcontext() if self.counts["passed"] or self.counts["failed"] else runner.clock_stopped():
                is_over = result is not None and self._take(result)
            if is_over or self.interrupted:
                break
            if self._idle >= _MOST_IDLE:
                how = "no evidence" if self.counts["empty"] else "skipped or ignored"
                say(f"stopped with no verdict: {_MOST_IDLE} runs in a row were {how}")
                break
            if ticker.ready() and (status := self._judge.status()):
                if status["verdict"] not in ("continue", "no-plan"):  # another rig's run decided it
                    break
                so_far = f"{plural(status['failures'], 'failure')} in {amount(status['t'], self._unit)}"
                ticker.tick(f"{so_far}; {outlook(status)}")
        else:
            self.out_of_time = True
        ticker.clear()
        for result in runner.unreported_failures():
            self._take(result)

    def _take(self, result: Result) -> bool:
        """Whether to stop."""
        self.counts[result.kind] += 1
        if result.kind == "untestable":
            _explain("this commit cannot be tested", result)
            return True
        if result.kind == "empty" and not self._why_empty:
            self._why_empty = result.shown
            say(f"run {result.number:,} is no evidence: {result.shown}")
        if result.kind == "passed" and self.counts["passed"] == 1:
            _show_pass(result.number, result.shown)
        if result.kind in ("skipped", "ignored", "empty"):
            self._idle += 1
            self._ignored_failures += result.note is not None
            return False
        self._idle = 0
        is_new = result.kind == "failed" and result.mode not in self._modes and len(self._modes) < _MOST_MODES
        if is_new:
            self._modes.add(result.mode)
        event = Event(
            component=self._name,
            kind="progress",
            dt=1 if self._unit in RUNS else convert(result.seconds, "s", self._unit),
            count=int(result.kind == "failed"),
            note=result.note,
            mode=result.mode if result.mode in self._modes else None,
        )
        decided = self._judge.take(event)
        if is_new and len(self._modes) <= _MODES_SHOWN:
            _explain(f"run {result.number:,} failed", result)
        return decided

    def left_out(self) -> list[str]:
        skipped, ignored = self.counts["skipped"], self.counts["ignored"]
        notes = [f"{plural(skipped, 'run')} skipped by --skip-exit, and not counted"] if skipped else []
        if ignored:
            notes.append(f"{plural(ignored, 'run')} left out by --ignore, of which {self._ignored_failures:,} failed")
        if self.counts["empty"]:
            notes.append(f"{plural(self.counts['empty'], 'run')} not counted, since {self._why_empty}")
        return notes


def _show_pass(number: int, end: str) -> None:
    """So that people see what is being repeated."""
    lines = [line.rstrip() for line in end.splitlines() if line.strip()][-_PASS_LINES:]
    say(f"run {number:,} passed; its output ends:" if lines else f"run {number:,} passed, and printed nothing")
    for line in lines:
        say(f"  | {line.expandtabs()[:300]}")


def _explain(what: str, result: Result) -> None:
    how, *lines = (result.note or "").split("\n")
    say(f"{what}: {how}")
    for line in lines if len(lines) <= 21 else [*lines[:5], "...", *lines[-15:]]:
        say(f"  | {line.rstrip()[:300]}")
    if result.log:
        say(f"  its output is in {result.log}")


def add_bound(status: Status) -> None:
    """What a test of fixed length has shown."""
    from scipy.special import betaincinv

    from monitor.engine.status import bound_note
    from monitor.models.exact import demonstrated

    plan, t = Plan.parse(status["plan"]), status["t"]
    confidence = 1 - plan.beta
    if plan.unit in RUNS and plan.burstiness == 1:
        failed = status["counts"]["reported"]
        chance = float(betaincinv(failed + 1, t - failed, confidence)) if failed < t else 1.0
        bound, shown = 1 / chance, f"at most {percent(chance)} of runs fail"
        note = f"at a constant rate, {shown}, with {percent(confidence)} confidence"
    else:
        bound, note = demonstrated(status["failures"], t, confidence, plan.burstiness), ""
    status["demonstrated"] = bound
    status["notes"].append(note if note and not plan.require_reliability else bound_note(bound, plan))
