"""Each figure beside a baseline measured in the same run."""

import subprocess
import sys
import time
import warnings
from pathlib import Path
from statistics import median

import httpx
import numpy as np

from tests.benchmarks.load import STEADY, UNDECIDED, Bare, Client, cpu_seconds, event, running, throughput, timed
from tests.benchmarks.results import report, skip
from tests.support import PUBLIC, ROOT, WALD, Receiver, eventually, lines, public, sprtmon, sprtmon_json

SYS5_PLAN = ("--unit", "s", "--good-mtbf", 36_000, *UNDECIDED)


def sys5():
    """Musa's system 5 in each of 120 components, interleaved as a live campaign would send them."""
    events = [e.model_dump(exclude_none=True) for e in public("musa/sys5.csv")]
    return [e | {"component": f"c{c}", "id": f"n{i}"} for i, e in enumerate(events) for c in range(120)]


def replay():
    if not PUBLIC.is_dir():
        return skip("replay against pysrat")
    from pysrat.data import NHPPData
    from pysrat.nhpp import ExponentialNHPP

    events, gaps = sys5(), np.diff([e.t for e in public("musa/sys5.csv")[:-1]], prepend=0)

    def refit():
        for n in range(2, len(gaps) + 1):
            ExponentialNHPP().fit(NHPPData.from_intervals(intervals=gaps[:n], counts=[0] * n, on_boundary=[1] * n))

    with warnings.catch_warnings(action="ignore"):
        theirs = timed(refit) / (len(gaps) - 1)
    Path("sys5.jsonl").write_text(lines(events))
    Path("sys5.csv").write_text("component,t\n" + "".join(f"{e['component']},{e['t']}\n" for e in events[:-120]))
    for name in ("sys5.jsonl", "sys5.csv"):
        assert {status["verdict"] for status in sprtmon_json("replay", name, *SYS5_PLAN)} == {"continue"}
        ours = median(timed(lambda name=name: sprtmon("replay", name, *SYS5_PLAN)) for _ in range(3)) / len(events)
        figure = f"{ours * 1e6:.1f} µs an event against {theirs * 1e3:.1f} ms: {theirs / ours:.0f} times faster"
        report(f"replay of {name}, whole process", figure, theirs / ours >= 100)
    return None


def batches():
    if not PUBLIC.is_dir():
        return skip("batches against sqlite3")
    events, bare, ours, theirs = sys5(), Bare(), 0, 0
    with running(*SYS5_PLAN) as service:
        client = Client(service.port)
        for start in range(0, len(events), 1000):
            ours += client.post(events[start : start + 1000])
            theirs += bare.insert(events[start : start + 1000])
    figure = f"{len(events) / ours:,.0f} events a second, {ours / theirs:.1f} times bare sqlite3's time"
    return report("batches of 1,000 over HTTP", figure, ours <= 10 * theirs)


def single():
    bare, ours, theirs = Bare(), [], []
    program = [sys.executable, str(ROOT / "tests/benchmarks/with_empty_route.py")]
    with running(*STEADY, program=program) as service:
        client = Client(service.port)
        for block in range(0, 10_000, 100):
            events = [event(f"c{i % 100}", i // 100) for i in range(block, block + 100)]
            ours += [client.post(e) for e in events]
            theirs += [client.post(e, b"/empty") + bare.insert([e]) for e in events]
    for name, share in (("median", 0.5), ("p99", 0.99)):
        a, b = np.quantile(ours[100:], share), np.quantile(theirs[100:], share)
        report(
            f"one event a request, {name}", f"{a * 1e3:.2f} ms against {b * 1e3:.2f}: {a / b:.2f} times", a <= 2.5 * b
        )


def senders():
    with running(*STEADY) as service:
        one = throughput([service.port], 1, 5000, "one")
        used, began = cpu_seconds(service.process.pid), time.perf_counter()
        many = throughput([service.port], 16, 20_000, "many")
        busy = (cpu_seconds(service.process.pid) - used) / (time.perf_counter() - began)
    figure = f"{many:,.0f} events a second against {one:,.0f}: {many / one:.1f} times, using {busy:.0%} of a core"
    report("16 senders against one", figure, many >= 2 * one or busy >= 0.9)


def status():
    Path("events.jsonl").write_text(lines(event(f"c{c}", i) for i in range(1000) for c in range(100)))
    sprtmon("ingest", "events.jsonl", *STEADY)
    imports = [sys.executable, "-c", "import sqlalchemy, typer"]
    pairs = [(timed(lambda: sprtmon("status")), timed(lambda: subprocess.run(imports, check=True))) for _ in range(11)]
    ours, theirs = np.median(pairs, axis=0)
    report(
        "status of 100 components", f"{ours:.2f} s against {theirs:.2f}: {ours / theirs:.2f} times", ours <= 2 * theirs
    )


def webhook():
    receiver, ours, theirs = Receiver(), [], []
    Path("sprtmon.toml").write_text(f'[[alerts]]\nurl = "{receiver.url}"')
    with running(*WALD) as service, httpx.Client(trust_env=False) as bare:
        client = Client(service.port)
        for number in range(500):
            began = time.perf_counter()
            client.post({"component": f"c{number}", "kind": "progress", "t": 500})
            ours.append(eventually(lambda: receiver.requests).pop()["arrived"] - began)
            began = time.perf_counter()
            bare.post(receiver.url, json={})
            theirs.append(receiver.requests.pop()["arrived"] - began)
    receiver.stop()
    a, b = np.quantile(ours, 0.99), np.quantile(theirs, 0.99)
    report("event to webhook, p99", f"{a * 1e3:.1f} ms; a bare POST takes {b * 1e3:.1f}", a < 0.05)
