"""Importing a CSV file of SPRTMON_BENCH_ROWS rows, a million by default: alone, and beside a live sender."""

import csv
import os
import subprocess
import sys
import time
from contextlib import closing

from tests.benchmarks.load import STEADY, Bare, event, running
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


def bare():
    with closing(Bare().db) as db, open("rows.csv", newline="") as file:
        rows = csv.reader(file)
        next(rows)
        db.execute("BEGIN IMMEDIATE")
        db.executemany("INSERT INTO events VALUES (?, ?, ?)", ((name, f"row:at-{t}", float(t)) for name, t in rows))
        db.execute("COMMIT")


def ingest(database):
    return [*SPRTMON, "ingest", "rows.csv", "--db", database, *STEADY]


def alone(rows):
    base, base_cpu, _ = clocked(bare)
    command = [sys.executable, "-c", MEASURE, *ingest("alone.db")]
    seconds, _, said = clocked(lambda: subprocess.check_output(command, env=environment()))
    cpu, peak = map(float, said.split())
    figure = f"{seconds:.1f} s against {base:.2f} s: {seconds / base:.1f} times, or {cpu / base_cpu:.1f} in CPU time"
    report(f"importing {rows:,} rows, against csv and sqlite3", figure, seconds <= 6 * base)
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
    beside_a_sender(rows)
