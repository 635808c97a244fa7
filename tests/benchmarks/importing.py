"""Importing a CSV file of SPRTMON_BENCH_ROWS rows, a million by default: alone, beside a sender, and of a fleet."""

import csv
import os
import random
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from itertools import accumulate

from tests.benchmarks.load import STEADY, Bare, event, plans, running
from tests.benchmarks.results import report
from tests.support import SPRTMON, environment, sprtmon

# A child's peak memory starts from its parent's, so a small process stands between.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


def clocked(action):
    began, used = time.perf_counter(), time.process_time()
    result = action()
    return time.perf_counter() - began, time.process_time() - used, result


def bare(path):
    with closing(Bare(path).db) as db, open("rows.csv", newline="") as file:
        rows = csv.reader(file)
        next(rows)
        db.execute("BEGIN IMMEDIATE")
        db.executemany("INSERT INTO events VALUES (?, ?, ?)", ((name, f"row:at-{t}", float(t)) for name, t in rows))
        db.execute("COMMIT")


def ingest(database, name="rows.csv", flags=STEADY):
    return [*SPRTMON, "ingest", name, "--db", database, *map(str, flags)]


def measured(database, name="rows.csv", flags=STEADY):
    """Seconds, seconds of CPU time, and megabytes at the peak."""
    command = [sys.executable, "-c", MEASURE, *ingest(database, name, flags)]
    seconds, _, said = clocked(lambda: subprocess.check_output(command, env=environment()))
    return seconds, *map(float, said.split())


def a_fleet(rows):
    """Undated failures of 20 rigs, against as many on one clock."""
    chance = random.Random(1)
    with open("fleet.csv", "w") as fleet, open("plain.csv", "w") as plain:
        for file, header, rigs in ((fleet, "rig,t", 20), (plain, "component,t", 1)):
            file.write(f"{header}\n")
            for rig in range(rigs):
                times = accumulate(chance.expovariate(1) for _ in range(rows // rigs))
                file.writelines(f"r{rig},{t:.3f}\n" for t in times)
    (base, *_), (seconds, _, peak) = measured("plain.db", "plain.csv"), measured("fleet.db", "fleet.csv")
    with closing(sqlite3.connect("fleet.db")) as db:
        events, failures = db.execute("SELECT count(*), sum(failures) FROM events").fetchone()
    assert failures == rows
    figure = f"{seconds:.1f} s against {base:.1f} s: {seconds / base:.1f} times; peak {peak:.0f} MB; {events:,} events"
    report(f"importing {rows:,} rows of 20 rigs, against a plain file", figure, seconds <= 2 * base and peak < 300)


def alone(rows):
    for number, (plan, flags) in enumerate(plans(0.7213475).items()):
        # The baseline is short enough for one slow moment to double it, so the middle of three runs is taken.
        base, base_cpu, _ = sorted(clocked(partial(bare, f"bare-{number}-{run}.db")) for run in range(3))[1]
        seconds, cpu, peak = measured(f"alone-{number}.db", flags=flags)
        figure = (
            f"{seconds:.1f} s against {base:.2f} s: {seconds / base:.1f} times, or {cpu / base_cpu:.1f} in CPU time"
        )
        report(f"importing {rows:,} rows under {plan}, against csv and sqlite3", figure, seconds <= 6 * base)
        report("memory of that import", f"peak {peak:.0f} MB", peak < 300)


def beside_a_sender(rows):
    codes, waits = [], []
    with running(*STEADY, "--db", "live.db") as service:
        with subprocess.Popen(ingest("live.db"), stderr=subprocess.DEVNULL, env=environment()) as importer:
            while importer.poll() is None:
                wait, _, reply = clocked(lambda: service.http.post("/v1/events", json=event("live", len(codes))))
                codes.append(reply.status_code)
                waits.append(wait)
                time.sleep(0.05)
        assert importer.returncode == 0
        stored = {status["component"]: status["failures"] for status in service.http.get("/v1/components").json()}
    assert stored.pop("live") == codes.count(200)
    assert sum(stored.values()) == rows
    sprtmon("verify", "--db", "live.db")
    refused = len(codes) - codes.count(200)
    figure = f"{refused} of {len(codes):,} requests refused; the longest wait was {max(waits):.1f} s"
    report("a live sender during that import", figure, not refused and max(waits) <= 5)


def main():
    rows = int(os.environ.get("SPRTMON_BENCH_ROWS", "1000000"))
    with open("rows.csv", "w") as file:
        file.write("component,t\n")
        file.writelines(f"c{i % 100},{i // 100 + 1}\n" for i in range(rows))
    alone(rows)
    a_fleet(rows // 100 * 20)
    beside_a_sender(rows)
