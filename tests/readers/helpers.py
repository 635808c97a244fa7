from pathlib import Path

from monitor.campaign.config import Config
from monitor.campaign.memory.replaying import MemoryCampaign
from monitor.readers.context import Context, Target
from monitor.readers.files import read
from monitor.readers.options import Options


def write(content, name="data.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


def records(*paths, unit=None, said=None, **options):
    plan = Config(flags={"unit": unit} if unit else {}).plan_for("")
    context = Context(Options(**options), lambda _: Target(1, plan, not unit), ([] if said is None else said).append)
    return [record for _, record in read(paths, context)]


def loaded(*paths, unit=None, **options):
    campaign = MemoryCampaign(Config(flags={"unit": unit} if unit else {}))
    campaign.ingest_all(("", record) for record in records(*paths, unit=unit, **options))
    return campaign


def totals(*paths, **options):
    return {s["component"]: (s["failures"], round(s["t"], 6)) for s in loaded(*paths, **options).statuses()}


def total(content, **options):
    (found,) = totals(content if isinstance(content, Path) else write(content), **options).values()
    return found
