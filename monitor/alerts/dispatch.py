"""A loop per destination, so that a slow one holds up nothing else."""

import random
import threading
import time
from collections.abc import Callable

from monitor.alerts.errors import GONE, DeliveryError
from monitor.alerts.senders import sender_for
from monitor.campaign.config import Alert, Broker
from monitor.campaign.read.standing import objection_to
from monitor.core.loops import Loop, log
from monitor.core.results import Json
from storage import outbox
from storage.errors import StoreError
from storage.store import Store

FIRST_PAUSE, LONGEST_PAUSE = 1.0, 300.0
_HELD_PAUSE = 10.0  # between looks at a held accept's doubts


def backoff(attempts: int) -> float:
    """Seconds to wait after this many earlier attempts; jitter keeps a backlog from retrying in step."""
    return min(FIRST_PAUSE * 2.0 ** min(attempts, 20), LONGEST_PAUSE) * random.uniform(0.8, 1)


class Courier:
    def __init__(
        self, store: Store, alert: Alert, clock: Callable[[], float] = time.time, broker: Broker | None = None
    ) -> None:
        self._store, self._alert, self._clock = store, alert, clock
        self._sender = sender_for(alert, broker)
        self._claim = store.claim(f"alerts to {alert.key}")
        self._one_thread = threading.Lock()

    def _due(self) -> list[Json]:
        with self._store.read() as tx:
            due = outbox.due(tx, self._alert.key, self._clock(), limit=50)
            return [] if due and outbox.has_failed(tx, self._alert.key, GONE) else due

    def deliver(self) -> bool:
        """Try what is due. Returns whether there was anything."""
        with self._one_thread:
            if not self._due() or not self._claim.take():
                return False
            try:
                # Read again: another process may have sent them before the claim was ours.
                for row in self._due():
                    if self._claim.take() and not self._withhold(row) and not self._attempt(row):
                        break
            finally:
                self._claim.release()
            return True

    def _withhold(self, row: Json) -> bool:
        """Keep back an accept that no longer stands, and say whether it is one. Every attempt comes after this."""
        with self._store.read() as tx:
            objection = objection_to(tx, row)
        if objection:
            if objection.cause != row["error"]:
                log.warning("%s", objection.about(row))
            with self._store.write() as tx:
                outbox.withhold(tx, row, *objection, self._clock() + _HELD_PAUSE)
        return objection is not None

    def _attempt(self, row: Json) -> bool:
        """Returns whether the destination will take more now."""
        state, next_try, cause, pause = "delivered", 0.0, None, 0.0
        try:
            self._sender.send(row["message_id"], row["body"])
        except DeliveryError as error:
            state, cause, pause = "failed" if error.permanent else "pending", str(error), error.retry_after
            next_try = self._clock() + max(pause, backoff(row["attempts"]))
            if cause != row["error"]:
                fate = "kept for `sprtmon alerts retry`" if error.permanent else "it stays queued"
                log.warning("the alert to %s was not delivered (%s); %s", self._alert.label, cause, fate)
        with self._store.write() as tx:
            outbox.record_attempt(tx, row, state, next_try, cause)
            if pause:  # stored, since it binds every command and worker
                outbox.pause(tx, self._alert.key, self._clock() + pause)
        return not pause and cause != GONE

    def loop(self) -> Loop:
        return Loop(f"alerts to {self._alert.label}", self.deliver, 0.25)


def drain(couriers: list[Courier], timeout: float) -> None:
    """One try at everything due, all destinations at once, for a command that is about to exit."""

    def empty(courier: Courier) -> None:
        try:
            while courier.deliver():
                pass
        except (StoreError, OSError) as error:
            log.warning("%s", error)

    threads = [threading.Thread(target=empty, args=(courier,), daemon=True) for courier in couriers]
    deadline = time.monotonic() + timeout
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(0.0, deadline - time.monotonic()))
