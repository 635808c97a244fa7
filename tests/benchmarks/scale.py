"""What happens as a campaign grows."""

import random
import subprocess
import sys
from pathlib import Path
from statistics import median

from tests.benchmarks.labs import date
from tests.benchmarks.load import FULL, STEADY, Client, event, labelled, megabytes, running, timed
from tests.benchmarks.results import report
from tests.support import SPRTMON


def fill(client, name, start, stop, make=event):
    for first in range(start, stop, 5000):
        client.post([make(name, i) for i in range(first, min(first + 5000, stop))])


def check_in_use(service, name):
    status = service.status(name)
    assert status["verdict"] == "continue" and "bursts" in [doubt["code"] for doubt in status["doubts"]], status


def million():
    with running(*FULL, "--db", "small.db") as small, running(*FULL, "--db", "large.db") as large:
        sizes = (500, 999_500)
        for service, size in zip((small, large), sizes, strict=True):
            fill(Client(service.port), "api", 0, size, labelled)
        clients = Client(small.port), Client(large.port)
        pairs = list(zip(clients, sizes, strict=True))
        times = [[client.post(labelled("api", size + i)) for client, size in pairs] for i in range(1000)]
        check_in_use(large, "api")
        early, late = map(median, zip(*times, strict=True))
        report("the millionth event against the thousandth", f"{late / early:.2f} times", late <= 1.2 * early)

        def restart(service, number):
            service.stop()
            return timed(lambda: (service.start(), service.send(labelled("api", 2_000_000 + number))))

        early, late = map(median, zip(*[(restart(small, i), restart(large, i)) for i in range(5)], strict=True))
        report(
            "a restart with a million against a thousand",
            f"{late:.2f} s, {late / early:.2f} times",
            late <= 1.5 * early,
        )

        def draw(service):
            return timed(lambda: service.http.get("/page/charts?component=api").raise_for_status())

        draw(small), draw(large)
        report("charts of a million events", f"{draw(large):.1f} s, against {draw(small):.1f} s for a thousand")
        client = Client(large.port)
        quiet = median(client.post(event("other", i)) for i in range(500))
        with subprocess.Popen(["curl", "-so/dev/null", "--noproxy", "*", f"{large.url}/page/comparison?component=api"]):
            busy = median(client.post(event("other", i)) for i in range(500, 1500))
        report("an event while drawing", f"{busy / quiet:.2f} times its usual time")


def memory():
    with running(*FULL) as service:
        client, sizes = Client(service.port), []
        for number in range(100):
            for first in range(0, 10_000, 1000):
                client.post([labelled(f"c{c}", number) for c in range(first, first + 1000)])
            sizes.append(megabytes(service.process.pid))
        check_in_use(service, "c0")
        page = median(timed(lambda: service.http.get("/").raise_for_status()) for _ in range(5))
        for route in ("/v1/components", "/metrics", "/page/charts?component=c0"):
            service.http.get(route).raise_for_status()
        pid = service.process.pid
        pids = [pid, *subprocess.check_output(["pgrep", "-P", str(pid)], text=True).split()]
        peaks, shares = [megabytes(each, "VmHWM") for each in pids], [megabytes(each, "Pss") for each in pids]
    figure = f"{sizes[24]:.0f} MB at 250,000 events, {sizes[-1]:.0f} MB at a million"
    report("memory with 10,000 components", figure, sizes[-1] < 1.1 * sizes[24])
    figure = f"{' + '.join(f'{each:.0f}' for each in peaks)} MB; {sum(shares):.0f} MB with shared pages counted once"
    report("the peaks of the service and its children, once it has drawn charts", figure, sum(peaks) < 300)
    report("the overview page of 10,000 components", f"{page * 1e3:.0f} ms")


def import_memory():
    with Path("big.csv").open("w") as file:
        file.write("component,t,source,mode\n")
        events = (labelled(f"c{c}", i) for i in range(10_000) for c in range(100))
        file.writelines("{component},{t:.2f},{source},{mode}\n".format(**e) for e in events)
    flags = ("--db", "big.db", "--source-column", "source", *FULL)
    measure = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    measure += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)"
    command, peaks = [sys.executable, "-c", measure, *SPRTMON, "ingest", "big.csv", *flags], []
    seconds = timed(lambda: peaks.append(int(subprocess.check_output(command))))
    report("importing a million rows", f"{seconds:.0f} s, peak {peaks[0]} MB", peaks[0] < 300)


def stream(kind, components, length):
    rng, make = random.Random(1), event if "no labels" in kind else labelled
    for first in range(0, length, 10):
        batch = [make(f"c{c}", i) for i in range(first, first + 10) for c in range(components)]
        if kind == "counts":
            batch = [e | {"kind": "progress", "count": 1} for e in batch]
        if "late" in kind:
            batch = [e | {"t": max(0, e["t"] - 12.5)} if rng.random() < 0.01 else e for e in batch]
        if "dated" in kind:
            batch = [e | {"at": date(e["t"])} for e in batch]
        yield batch


def workloads():
    """Runs ten times as long may cost twelve times as much. The slow cases have fewer components."""
    cases = {
        "exact times, no labels": (20, STEADY),
        "1% late, no labels": (20, STEADY),
        "exact times": (20, FULL),
        "1% late": (2, FULL),
        "dated, 1% late": (2, FULL),
        "counts": (2, FULL),
        "weibull": (2, (*FULL, "--model", "weibull")),
    }
    for number, (kind, (components, flags)) in enumerate(cases.items()):
        costs = []
        with running(*flags, "--db", f"{number}.db") as service:
            client = Client(service.port)
            for length in (100, 1000, 10_000):  # the first pays for the service's imports
                batches = stream(kind, components, length)
                named = ([e | {"component": f"{length}-{e['component']}"} for e in batch] for batch in batches)
                costs.append(sum(map(client.post, named)) / (components * length))
            assert service.status(f"{length}-c0")["verdict"] == "continue"
            if flags is not STEADY and kind != "counts":
                check_in_use(service, f"{length}-c0")
        _, short, long = costs
        figure = f"{short * 1e6:,.0f} µs an event at 1,000 a component, {long * 1e6:,.0f} µs at 10,000"
        report(f"{kind}, {components} components", f"{figure}: {10 * long / short:.1f} times", long <= 1.2 * short)


def lateness():
    costs = {}
    with running(*STEADY) as service:
        client = Client(service.port)
        for name, size in (("short", 2000), ("long", 200_000)):
            fill(client, name, 0, size)
            for late in (10, 1000, 100_000)[: 2 + (name == "long")]:
                costs[name, late] = median(client.post({"component": name, "t": size - late - 0.5}) for _ in range(9))
    figure = ", ".join(f"{costs['long', late] * 1e3:,.1f} ms if {late:,} late" for late in (10, 1000, 100_000))
    ratio = costs["long", 1000] / costs["short", 1000]
    report("a late event in a run of 200,000", f"{figure}; {ratio:.2f} times that in a run of 2,000", ratio <= 1.5)
