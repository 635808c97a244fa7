"""A stored run, taken up again from its state or from a snapshot."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import orjson

from monitor.core.results import Json
from monitor.engine import codec
from monitor.engine.aliases import Alias, hand_over
from monitor.engine.beginning import Beginning
from monitor.engine.exposure import AnySource, carried_on
from monitor.engine.exposure.source import SourceState
from monitor.engine.plan import Plan, decode_plan
from monitor.engine.rules import rule_for
from monitor.engine.run import Run
from monitor.engine.state import State
from monitor.engine.succession import beginning_of
from storage import sources
from storage.transaction import Component, SourceRow, Transaction

_MOST_DECODED = 1000  # each takes about 10 kB
SNAPSHOT_EVERY = 32  # events; the most that a late one replays beyond its own lateness


def beginning_in(row: Component) -> Beginning:
    return Beginning(*orjson.loads(row.beginning or "[]"))


class Decoded:
    """Runs that were just written. One is used only if the row still holds its very text, so none can be stale."""

    def __init__(self) -> None:
        self._kept: dict[int, tuple[tuple[str, str | None, str], Run]] = {}

    def keep(self, row: Component, run: Run) -> None:
        if len(self._kept) >= _MOST_DECODED:
            self._kept.clear()
        run.set_earlier(bytes)  # or it would keep its transaction, and all its failures
        self._kept[row.id] = (row.plan, row.beginning, row.state), run

    def resume(self, tx: Transaction, row: Component) -> Run:
        """The component's run as its row has it."""
        texts, run = self._kept.pop(row.id, (None, None))
        if run is None or texts != (row.plan, row.beginning, row.state):
            return resume(tx, row, row.state)
        run.set_earlier(partial(tx.failures, row.id, run.state.steps))
        return run


def state_in(row: SourceRow) -> SourceState:
    return codec.decode(AnySource, row.meter)


def confirmations_in(row: Component) -> list[Json]:
    return orjson.loads(row.confirmed) if row.confirmed else []


def aliases_of(row: Component) -> list[Alias]:
    return [Alias(*each) for each in orjson.loads(row.aliases or "[]")]


def inherited(
    tx: Transaction, component: int, run: int, aliases: Sequence[Alias], only: Sequence[str] | None = None
) -> dict[str, float]:
    """The last reading of each meter before a run, under the name that it has now."""
    readings, by_run = dict[str, float](), defaultdict[int, dict[str, SourceState]](dict)
    for row in sources.in_earlier_runs(tx, component, run, only):
        by_run[row.run][row.source] = state_in(row)
    for number in sorted({*by_run, *(alias.run for alias in aliases)}):
        hand_over(readings, aliases, number)
        readings = carried_on(readings, by_run[number])
    return readings


def resume(tx: Transaction, row: Component, state: str | None) -> Run:
    """The component's run as of a stored state; with none, from its beginning."""
    plan, beginning = decode_plan(row.plan), beginning_in(row)
    if not state:
        return Run(plan, beginning)
    decoded = State.decode(state, rule_for(plan))
    return Run(plan, beginning, decoded, partial(tx.failures, row.id, decoded.steps))


def fresh_runs(changes: list[Json]) -> Iterator[tuple[int, Run]]:
    """Each run on a component's record, from its beginning. Bring each to its end before asking for the next."""
    plans = [change for change in changes if change["kind"] == "plan"]
    firsts, lasts = {change["run"]: change for change in reversed(plans)}, {change["run"]: change for change in plans}
    run, previous = None, 0
    for number, last in lasts.items():
        run, previous = Run(Plan.parse(last["plan"]), beginning_of(firsts[number], run, previous)), number
        yield number, run
