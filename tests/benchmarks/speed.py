"""Each figure beside a baseline measured in the same run."""

import subprocess
import sys
import time
from functools import partial
from itertools import accumulate, cycle, islice, product
from math import expm1, inf, log
from pathlib import Path

import httpx
import numpy as np
from scipy.optimize import brentq

import monitor
from monitor.engine.run import Run
from tests.benchmarks.load import STEADY, Bare, Client, event, plans, running, throughput, timed
from tests.benchmarks.results import report, skip
from tests.engine import entry_of
from tests.support import PUBLIC, ROOT, WALD, Receiver, eventually, lines, public, sprtmon, sprtmon_json

SYS5_PLANS = {name: ("--unit", "s", *flags) for name, flags in plans(18_000).items()}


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


def plan_of(flags):
    keys = (flag[2:].replace("-", "_") for flag in flags[::2])
    return monitor.Plan(**dict(zip(keys, flags[1::2], strict=True)))


def replay():
    if not PUBLIC.is_dir():
        return skip("replay against scipy")
    events, times = sys5(), [e.t for e in public("musa/sys5.csv")[:-1]]
    fitted = monitor.replay(events[:-120:120], plan_of(SYS5_PLANS["scheme 1"]))[0]["estimate"]["params"]
    assert np.allclose([*refit_with_scipy(times)][-1], [fitted["a"], fitted["b"]], rtol=1e-6)

    def against_scipy(what, action, clock, rounds, target=inf):
        def refit():
            return [list(refit_with_scipy(times)) for _ in range(120)]

        ours, theirs = np.median([(timed(action, clock), timed(refit, clock)) for _ in range(rounds)], axis=0)
        figure = f"{ours / len(events) * 1e6:.1f} µs an event: {ours / theirs:.2f} times scipy's refits"
        report(what, figure, ours <= target * theirs)

    for name, flags in SYS5_PLANS.items():
        action = partial(monitor.replay, events, plan_of(flags))
        (verdict,) = {status["verdict"] for status in action()}
        assert (verdict == "continue") == name.startswith("scheme")
        against_scipy(f"replay() of dicts, {name} ({verdict})", action, time.process_time, 5, 0.7)
    Path("sys5.jsonl").write_text(lines(events))
    Path("sys5.csv").write_text("component,t\n" + "".join(f"{e['component']},{e['t']}\n" for e in events[:-120]))
    for name in ("sys5.jsonl", "sys5.csv"):
        command = ("replay", name, *SYS5_PLANS["scheme 1"])
        assert {status["verdict"] for status in sprtmon_json(*command)} == {"continue"}
        against_scipy(f"replay of {name}, whole process", partial(sprtmon, *command), time.perf_counter, 3)
    return None


def one_component_a_batch():
    """The gaps of system 5 over and over, to 5,000 failures in each of 20 components."""
    gaps = np.diff([0.0, *(e.t for e in public("musa/sys5.csv")[:-1])]).tolist()
    own = [{"kind": "failure", "t": t, "id": f"n{i}"} for i, t in enumerate(accumulate(islice(cycle(gaps), 5000)))]
    return [e | {"component": f"c{c}"} for i in range(0, 5000, 1000) for c in range(20) for e in own[i : i + 1000]]


def batches():
    if not PUBLIC.is_dir():
        return skip("batches against sqlite3")
    layouts = {"120 components": (sys5(), 8), "one component": (one_component_a_batch(), 7)}
    for number, (layout, plan) in enumerate(product(layouts, SYS5_PLANS)):
        (events, target), bare, ours, theirs = layouts[layout], Bare(f"bare-{number}.db"), 0, 0
        with running(*SYS5_PLANS[plan], "--db", f"{number}.db") as service:
            client = Client(service.port)
            for start in range(0, len(events), 1000):
                ours += client.post(events[start : start + 1000])
                theirs += bare.insert(events[start : start + 1000])
            verdict = service.status("c0")["verdict"]
        assert (verdict == "continue") == plan.startswith("scheme")
        figure = f"{len(events) / ours:,.0f} events a second, {ours / theirs:.1f} times bare sqlite3's time"
        report(f"batches of 1,000 over HTTP, {layout}, {plan} ({verdict})", figure, ours <= target * theirs)
    return None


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
