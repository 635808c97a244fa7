"""Which rollout a run's gate last answered for. This is kept beside the run, and changes nothing in it."""

import hashlib
from typing import NamedTuple

from storage.transaction import Transaction

_AWAITED, _MOST_AWAITED = "rollouts awaited", 1000  # a mark, for components that have yet to report


class Gated(NamedTuple):
    """A component's present run."""

    name: str
    id: int | None  # None if it has yet to report
    run: int
    seq: int  # of its last event


class Rollout(NamedTuple):
    run: int
    digest: str  # of its checksum
    seq: int = 0  # the last event that had arrived when it was first seen, and when that was
    at: float | None = None  # None for a run's first rollout, whose evidence is all of the run


def _digest(checksum: str) -> str:
    return hashlib.sha256(checksum.encode(errors="surrogatepass")).hexdigest()[:32]


def _last(tx: Transaction, gated: Gated) -> Rollout | None:
    stored = tx.mark(f"rollout {gated.id}") or (tx.mark(_AWAITED) or {}).get(gated.name)
    return last if stored and (last := Rollout(*stored)).run == gated.run else None


def known(tx: Transaction, gated: Gated, checksum: str) -> Rollout | None:
    """The rollout with this checksum, if that is the one that the run was last asked about."""
    last = _last(tx, gated)
    return last if last and last.digest == _digest(checksum) else None


def note(tx: Transaction, gated: Gated, checksum: str, now: float) -> Rollout:
    """The rollout with this checksum. It begins now unless it is known."""
    tx.exclude("rollouts")
    if rollout := known(tx, gated, checksum):
        return rollout
    rollout = Rollout(gated.run, _digest(checksum))
    if _last(tx, gated):
        rollout = rollout._replace(seq=gated.seq, at=now)
    if gated.id is None:
        others = [each for each in (tx.mark(_AWAITED) or {}).items() if each[0] != gated.name]
        tx.set_mark(_AWAITED, dict(others[1 - _MOST_AWAITED :]) | {gated.name: tuple(rollout)})
    else:
        tx.set_mark(f"rollout {gated.id}", tuple(rollout))
    return rollout
