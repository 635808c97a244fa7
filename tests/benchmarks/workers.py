"""Throughput of one and two workers on PostgreSQL, beside SQLite."""

from contextlib import ExitStack, closing

import psycopg

from tests.benchmarks.load import STEADY, running, throughput
from tests.benchmarks.results import report
from tests.servers import Postgres


def main():
    with closing(Postgres()) as postgres:
        cases = (
            ("SQLite", "a.db", 1),
            ("PostgreSQL", postgres.new_database(), 1),
            ("PostgreSQL", postgres.new_database(), 2),
        )
        for kind, database, count in cases:
            with ExitStack() as stack:
                ports = [stack.enter_context(running(*STEADY, "--db", database)).port for _ in range(count)]
                singly = throughput(ports, 16, 10_000, "single")
                batched = throughput(ports, 4, 100_000, "batched", batch=1000)
            figure = f"{singly:,.0f} events a second from 16 senders, one a request; {batched:,.0f} in batches of 1,000"
            report(f"{kind}, {count} worker{'s' * (count > 1)}", figure)
        with psycopg.connect(database) as connection:
            size = connection.execute("SELECT pg_total_relation_size('events') + pg_total_relation_size('snapshots')")
            report("PostgreSQL's disk", f"{size.fetchone()[0] / 110_000:.0f} bytes an event")
