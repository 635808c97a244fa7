"""The service's side of the wall clock: verdicts that fall due, silence, and its own downtime."""

from monitor.campaign import serving
from monitor.campaign.local import LocalCampaign
from monitor.campaign.write import timekeeping
from storage import listing

_BEAT_EVERY = 1.0


class Timer:
    """Every worker ticks. A component's row lock decides which of them acts on its timer."""

    def __init__(self, campaign: LocalCampaign) -> None:
        self._campaign = campaign
        # One live worker always holds this. Getting it at once means that there was no service until now.
        self._presence = campaign.claim(serving.SERVICE)
        self._up_at = None if self._presence.take() else campaign.clock()

    def tick(self, last: bool = False) -> bool:
        """Act on what has fallen due, and return whether there is more."""
        campaign, now = self._campaign, self._campaign.clock()
        self._presence.take()
        with campaign.store.read() as tx:
            running = listing.running(tx, limit=1)
            beat = (tx.mark(serving.BEAT) or 0.0) if running else now
            due = listing.due(tx, now, limit=500) if running else []
        up_at = max(beat, self._up_at or 0.0)
        lapsed = self._up_at is None or now - up_at > serving.LAPSE
        if running and (lapsed or due or last or now - beat >= _BEAT_EVERY):
            with campaign.batch() as batch:
                # Waiting for the store is downtime too: no failure could be recorded meanwhile.
                lapsed = lapsed or batch.now - up_at > serving.LAPSE
                names = listing.running(batch.tx) if lapsed else due
                batch.open(names, create=False)
                for ledger in map(batch.ledger, names):
                    if lapsed:
                        timekeeping.note_downtime(ledger, up_at)
                    else:
                        timekeeping.note_time(ledger)
                batch.tx.set_mark(serving.BEAT, now := batch.now)
        self._up_at = now
        return len(due) == 500

    def close(self) -> None:
        try:
            self.tick(last=True)
        finally:
            self._presence.release()
