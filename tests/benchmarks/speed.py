"""Each figure beside a baseline measured in the same run."""

import subprocess
import sys
import time
from itertools import accumulate
from math import expm1, log
from pathlib import Path
from statistics import median

import httpx
import numpy as np
from scipy.optimize import brentq

import monitor
from monitor.engine.run import Run
from tests.benchmarks.load import STEADY, UNDECIDED, Bare, Client, event, running, throughput, timed
from tests.benchmarks.results import report, skip
from tests.engine import entry_of
from tests.support import PUBLIC, ROOT, WALD, Receiver, eventually, lines, public, sprtmon, sprtmon_json

SYS5_PLAN = ("--unit", "s", "--good-mtbf", 36_000, *UNDECIDED)


def sys5():
    """Musa's system 5 in each of 120 components, interleaved as a live campaign would send them."""
    events = [e.model_dump(exclude_none=True) for e in public("musa/sys5.csv")]
    return [e | {"component": f"c{c}", "id": f"n{i}"} for i, e in enumerate(events) for c in range(120)]


def refit_with_scipy(times):
    """Goel-Okumoto's a and b after each failure. It checks nothing and decides nothing."""
    for n, (t, total) in enumerate(zip(times, accumulate(times), strict=True), 1):
        if (share := total / n / t) < 0.4999:
            z = brentq(lambda z, share=share: 1 / z - 1 / expm1(z) - share, 1e-4, 700)
            yield n / -expm1(-z), z / t


def replay():
    if not PUBLIC.is_dir():
        return skip("replay against scipy")
    events, times = sys5(), [e.t for e in public("musa/sys5.csv")[:-1]]
    plan = monitor.Plan(unit="s", good_mtbf=36_000, alpha=1e-300, beta=1e-300)
    fitted = monitor.replay(events[:-120:120], plan)[0]["estimate"]["params"]
    assert np.allclose([*refit_with_scipy(times)][-1], [fitted["a"], fitted["b"]], rtol=1e-6)
    ours, theirs = [], []
    for _ in range(3):
        ours.append(timed(lambda: monitor.replay(events, plan), time.process_time))
        theirs.append(timed(lambda: [list(refit_with_scipy(times)) for _ in range(120)], time.process_time))

    def against_scipy(what, seconds):
        a, b = median(seconds) / len(events), median(theirs) / len(events)
        report(what, f"{a * 1e6:.1f} µs an event against {b * 1e6:.1f} for scipy's refits: {a / b:.1f} times")

    against_scipy("replay() of dicts", ours)
    Path("sys5.jsonl").write_text(lines(events))
    Path("sys5.csv").write_text("component,t\n" + "".join(f"{e['component']},{e['t']}\n" for e in events[:-120]))
    for name in ("sys5.jsonl", "sys5.csv"):
        assert {status["verdict"] for status in sprtmon_json("replay", name, *SYS5_PLAN)} == {"continue"}
        seconds = [timed(lambda name=name: sprtmon("replay", name, *SYS5_PLAN)) for _ in range(3)]
        against_scipy(f"replay of {name}, whole process", seconds)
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
    return report("batches of 1,000 over HTTP", figure, ours <= 5 * theirs)


def counts():
    """Each series has under 1,000 failures, so that every report is refitted."""
    exact = [event("exact", i) | {"t": -600 * log(1 - (i + 1) / 900)} for i in range(600)]
    pairs = [(e | {"component": "counts", "kind": "progress", "count": 1}, e) for e in exact]
    plan = monitor.Plan(good_mtbf=1.442695, alpha=1e-300, beta=1e-300)

    def engine(events):
        run, entries = Run(plan), [entry_of(monitor.Event(**e), i) for i, e in enumerate(events)]
        seconds = timed(lambda: [(run.apply(each), run.estimate()) for each in entries], time.process_time)
        assert (run.verdict, run.estimate().state) == ("continue", "ok")
        return seconds / len(entries)

    def against_exact(where, times):
        a, b = np.median(times, axis=0)
        figure = f"{a * 1e3:.3f} ms against {b * 1e3:.3f}: {a / b:.1f} times"
        report(f"a live report of counts that show growth against an exact-time event, {where}", figure, a <= 5 * b)

    against_exact("the engine alone", [list(map(engine, zip(*pairs, strict=True))) for _ in range(3)])
    with running(*STEADY) as service:
        client = Client(service.port)
        against_exact("a whole request", [list(map(client.post, pair)) for pair in pairs])


def single():
    """Both routes are in one application, and each reads its body and commits before it answers."""
    ours, theirs = [], []
    program = [sys.executable, "-m", "tests.benchmarks.with_bare_route"]
    with running(*STEADY, program=program, env={"PYTHONPATH": str(ROOT)}) as service:
        client = Client(service.port)
        for each in (event(f"c{i % 100}", i // 100) for i in range(5000)):
            ours.append(client.post(each))
            theirs.append(client.post(each, b"/bare"))
    for name, share in (("median", 0.5), ("p99", 0.99)):
        a, b = np.quantile(ours[100:], share), np.quantile(theirs[100:], share)
        report(
            f"one event a request, {name}", f"{a * 1e3:.2f} ms against {b * 1e3:.2f}: {a / b:.2f} times", a <= 2.5 * b
        )


def senders():
    with running(*STEADY) as service:
        one = throughput([service.port], 1, 5000, "one")
        many = throughput([service.port], 16, 20_000, "many")
    figure = f"{many:,.0f} events a second against {one:,.0f}: {many / one:.1f} times"
    report("16 senders against one", figure, many >= 2 * one)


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
