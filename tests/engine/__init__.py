from monitor.campaign.memory.replaying import MemoryLedger
from monitor.engine.exposure.total import Total


def entry_of(event, number):
    """An event with a t, for a test that drives a `Run` by hand."""
    return Total.entry(event, number, "", MemoryLedger(event.component))
