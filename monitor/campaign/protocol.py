"""What a command may ask of a campaign, whether it is in a database or behind a URL."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

from monitor.core.errors import InputError
from monitor.core.results import (
    Changed,
    Comparison,
    Corrected,
    Decision,
    Dismissed,
    Failure,
    Json,
    Modes,
    NextRun,
    QueuedAlert,
    Receipt,
    Retired,
    Retried,
    SetAside,
    Status,
    Step,
    Verification,
    Voided,
)
from monitor.engine.records import Placed, Record
from monitor.engine.requests import (
    Amending,
    Change,
    Confirming,
    FailureFilter,
    Renaming,
    Restarting,
    Retiring,
    Terms,
    Voiding,
)


class Campaign(Protocol):
    def ingest(self, records: Sequence[Record]) -> Receipt:
        """Store all the records or none. An error carries the index of the record that caused it."""

    def ingest_all(self, placed: Iterable[Placed], names: Iterable[str]) -> Receipt:
        """`ingest` for more records than fit in memory; `names` are all their components."""

    def note_refusal(self, items: Sequence[Any], error: InputError) -> None:
        """These events, valid or not, were refused. Any failures among them raise a doubt."""

    def void(self, asked: Voiding) -> Voided: ...

    def amend(self, asked: Amending) -> Corrected: ...

    def rename(self, asked: Renaming) -> Corrected: ...

    def retire(self, asked: Retiring) -> Retired: ...

    def confirm(self, asked: Confirming) -> Changed: ...

    def restart(self, asked: Restarting) -> Corrected: ...

    def replan(self, change: Change) -> Changed: ...

    def statuses(self, names: Sequence[str] = (), with_retired: bool = False) -> list[Status]:
        """The named components' statuses in order of name, or those of all that are not retired."""

    def detail(
        self, name: str, mission: str | None = None, target: str | None = None, run: int | None = None
    ) -> Status:
        """One status, with its sources, prediction and forecast. Durations are as users write them."""

    def history(self, name: str, run: int | None = None, last: int | None = None) -> Iterator[Step]: ...

    def failures(self, name: str, run: int | None, wanted: FailureFilter) -> Iterator[Failure]: ...

    def modes(self, name: str, run: int | None = None, fixes: Sequence[str] = (), model: str | None = None) -> Modes:
        """A run's failures by mode. Each of `fixes` is MODE=SHARE, as users write it."""

    def compare(self, old: str, new: str, terms: Terms) -> Comparison:
        """Is `new` worse than `old`? Each is a component, or NAME@RUN."""

    def decisions(self, after: int = 0, component: str | None = None) -> list[Decision]: ...

    def log(self, names: Sequence[str] = ()) -> Iterator[Json]:
        """The lines of an export."""

    def next_run(self, name: str) -> NextRun:
        """The run and the plan under which a component's next event would be judged."""

    def alerts(self, everything: bool = False) -> list[QueuedAlert]: ...

    def retry_alerts(self, to: str | None = None) -> Retried:
        """Queue undelivered alerts again. `to` names a destination to take over from those no longer configured."""

    def set_aside(self) -> list[SetAside]: ...

    def dismiss_set_aside(self) -> Dismissed:
        """Mark all set-aside input as dealt with. It stays listed, and raises no doubt."""

    def verify(self) -> Verification: ...

    def copy_to(self, path: Path) -> None: ...

    def close(self) -> None: ...
