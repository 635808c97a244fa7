"""Exposure as increments, `dt`, which add up."""

from dataclasses import dataclass
from typing import ClassVar

from monitor.engine.beginning import Setting
from monitor.engine.entries import Entry
from monitor.engine.exposure.line import Gain, Line, Page
from monitor.engine.exposure.pooled import PooledMeasure
from monitor.engine.exposure.rhythm import Weighed


@dataclass
class IncrementLine(Line):
    name: str = "sender"
    report: tuple[str | None, float | None] = (None, None)  # the date and dt of its last

    def gain_by(self, entry: Entry, highest: float | None) -> tuple[float, float | None]:
        return entry.dt or 0.0, (self.exposure if highest is None else highest) + (entry.dt or 0.0)

    def _gain(self, entry: Entry, page: Page) -> Gain:
        advance = entry.dt or 0.0
        self.exposure += advance
        return Gain(advance, self.exposure, bool(advance) or entry.kind == "progress")

    def _weigh(self, entry: Entry, advance: float, page: Page, setting: Setting) -> Weighed:
        if entry.origin == "report":  # a test report's times are measured, and suites differ widely
            return Weighed()
        weighed, before = super()._weigh(entry, advance, page, setting), self.report
        self.report = (entry.at, entry.dt)
        # One device cannot run the same stretch twice, however much of the calendar it leaves unused.
        is_repeat = entry.at and entry.source is not None and entry.origin != "stamped" and self.report == before
        return weighed._replace(lasting=advance) if is_repeat else weighed


@dataclass
class Increments(PooledMeasure):
    name: str = "dt"

    field: ClassVar[str] = "dt"
    line: ClassVar[type[Line]] = IncrementLine
