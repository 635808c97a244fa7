"""Tables are designed before the write lock is taken, and once for each distinct plan of a campaign."""

import hashlib
from collections.abc import Iterable, Sequence

from monitor.campaign.config import Config
from monitor.engine.plan import Plan
from monitor.engine.records import Record
from monitor.engine.rules import checked_plan, is_at_hand, remember_table, spelled_out
from storage.store import Store


def prepare(store: Store, plans: Iterable[Plan]) -> None:
    for plan in {plan for plan in plans if not is_at_hand(plan)}:
        mark = f"table {hashlib.sha256(plan.encode().encode()).hexdigest()[:32]}"
        with store.read() as tx:
            table = tx.mark(mark)
        if table:
            remember_table(plan, table)
            continue
        table = spelled_out(plan).table
        with store.write() as tx:
            tx.set_mark(mark, table)


def prepare_for(store: Store, config: Config, names: Iterable[str]) -> None:
    """For those of these components that are about to take the config's plan."""
    if all(map(is_at_hand, config.plans)):
        return
    wanted = {name: plan for name in set(names) if not is_at_hand(plan := config.plan_for(name))}
    with store.read() as tx:
        planned = {row.name for row in tx.components(wanted) if row.verdict != "no-plan"} if wanted else set()
    prepare(store, (plan for name, plan in wanted.items() if name not in planned))


def prepare_records(store: Store, config: Config, records: Sequence[Record]) -> None:
    prepare(store, (checked_plan(record.plan) for record in records if record.kind == "plan"))
    prepare_for(store, config, (record.component for record in records))
