"""Which rollout a run's gate last answered for. This is kept beside the run, and changes nothing in it."""

import hashlib
from typing import NamedTuple

from storage.transaction import Component, Transaction


class Rollout(NamedTuple):
    run: int
    digest: str  # of its checksum
    seq: int = 0  # the last event that had arrived when it was first seen, and when that was
    at: float | None = None  # None for a run's first rollout, whose evidence is all of the run


def _digest(checksum: str) -> str:
    return hashlib.sha256(checksum.encode(errors="surrogatepass")).hexdigest()[:32]


def _last(tx: Transaction, row: Component, run: int) -> Rollout | None:
    stored = tx.mark(f"rollout {row.id}")
    return last if stored and (last := Rollout(*stored)).run == run else None


def known(tx: Transaction, row: Component, run: int, checksum: str) -> Rollout | None:
    """The rollout with this checksum, if that is the one that the run last answered for."""
    last = _last(tx, row, run)
    return last if last and last.digest == _digest(checksum) else None


def note(tx: Transaction, row: Component, run: int, checksum: str, now: float) -> Rollout:
    """The rollout with this checksum. It begins now unless it is known."""
    tx.exclude("rollouts")
    if not (rollout := known(tx, row, run, checksum)):
        rollout = Rollout(run, _digest(checksum), *((row.seq, now) if _last(tx, row, run) else ()))
        tx.set_mark(f"rollout {row.id}", tuple(rollout))
    return rollout
