from pathlib import Path

from pytest import approx

from monitor.campaign.config import Config
from monitor.campaign.memory.replaying import MemoryCampaign
from monitor.readers.choices import AmbiguousError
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


def as_options(flags):
    """A command's words as keywords."""
    options, words = {}, iter(flags)
    for word in words:
        name = word[2:].replace("-", "_")
        value = True if name in ("transpose", "per_test", "per_report") else next(words)
        if name in ("where", "sheet"):
            value = [*options.get(name, ()), value]
        options[name] = int(value) if name == "blocks" else value
    return options


def _sums(paths, options):
    found = totals(*paths, **options).values()
    return sum(failures for failures, _ in found), round(sum(t for _, t in found), 6)


def outcomes(content, *others, **options):
    """The totals of the reading, or of each choice. A choice's options give what it shows, with no second question."""
    paths = [content if isinstance(content, Path) else write(content), *others]
    try:
        return [_sums(paths, options)]
    except AmbiguousError as question:
        found = [_sums(paths, options | as_options(choice.flags)) for choice in question.choices]
        for choice, its in zip(question.choices, found, strict=True):
            assert its == approx((choice.failures, choice.t)), choice
            assert its == _sums(paths, as_options(choice.options.as_flags()) | {"unit": options.get("unit")}), choice
        return found


def spelt_out(path, **options):
    """The options that the reading says that it comes to."""
    plan = Config().plan_for("")
    context = Context(Options(**options), lambda _: Target(1, plan, True), lambda _: None)
    list(read([path], context))
    return as_options(context.readings[0].options.as_flags())
