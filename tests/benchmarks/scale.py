"""What happens as a campaign grows."""

import random
import subprocess
import sys
from pathlib import Path
from statistics import median

from tests.benchmarks.load import STEADY, Client, event, megabytes, running, timed
from tests.benchmarks.results import report
from tests.support import SPRTMON


def fill(client, name, start, stop):
    for first in range(start, stop, 5000):
        client.post([event(name, i) for i in range(first, min(first + 5000, stop))])


def million():
    with running(*STEADY, "--db", "small.db") as small, running(*STEADY, "--db", "large.db") as large:
        sizes = (500, 999_500)
        for service, size in zip((small, large), sizes, strict=True):
            fill(Client(service.port), "api", 0, size)
        clients = Client(small.port), Client(large.port)
        times = [[c.post(event("api", size + i)) for c, size in zip(clients, sizes, strict=True)] for i in range(1000)]
        assert large.status()["verdict"] == "continue"
        early, late = map(median, zip(*times, strict=True))
        report("the millionth event against the thousandth", f"{late / early:.2f} times", late <= 1.5 * early)

        def restart(service, number):
            service.stop()
            return timed(lambda: (service.start(), service.send(event("api", 2_000_000 + number))))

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
    with running(*STEADY) as service:
        client, sizes = Client(service.port), []
        for number in range(100):
            for first in range(0, 10_000, 1000):
                client.post([event(f"c{c}", number) for c in range(first, first + 1000)])
            sizes.append(megabytes(service.process.pid))
        page = median(timed(lambda: service.http.get("/").raise_for_status()) for _ in range(5))
        for route in ("/v1/components", "/metrics"):
            service.http.get(route).raise_for_status()
        peak = megabytes(service.process.pid, "VmHWM")
    figure = f"{sizes[24]:.0f} MB at 250,000 events, {sizes[-1]:.0f} MB at a million, peak {peak:.0f} MB"
    report("memory with 10,000 components", figure, peak < 300 and sizes[-1] < 1.1 * sizes[24])
    report("the overview page of 10,000 components", f"{page * 1e3:.0f} ms")
    Path("big.csv").write_text("component,t\n" + "".join(f"c{c},{i}\n" for i in range(10_000) for c in range(100)))
    measure = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    measure += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)"
    command, peaks = [sys.executable, "-c", measure, *SPRTMON, "ingest", "big.csv", "--db", "big.db", *STEADY], []
    seconds = timed(lambda: peaks.append(int(subprocess.check_output(command))))
    report("importing a million rows", f"{seconds:.0f} s, peak {peaks[0]} MB", peaks[0] < 300)


def stream(kind, components, length):
    rng = random.Random(1)
    for first in range(0, length, 10):
        batch = [event(f"c{c}", i) for i in range(first, first + 10) for c in range(components)]
        if kind == "counts":
            batch = [e | {"kind": "progress", "count": 1} for e in batch]
        if kind == "1% late":
            batch = [e | {"t": max(0, e["t"] - 12.5)} if rng.random() < 0.01 else e for e in batch]
        yield batch


def workloads():
    """The usual size, and runs ten times as long. Refits are slow, so those cases have a tenth of the components."""
    cases = {
        "exact times": (100, ()),
        "1% late": (100, ()),
        "counts": (10, ()),
        "weibull": (10, ("--model", "weibull")),
    }
    for kind, (components, flags) in cases.items():
        costs = []
        for length in (1000, 10_000):
            with running(*STEADY, *flags, "--db", f"{kind}-{length}.db") as service:
                client = Client(service.port)
                costs.append(sum(map(client.post, stream(kind, components, length))) / (components * length))
                assert service.status("c0")["verdict"] == "continue"
        figure = f"{costs[0] * 1e6:,.0f} µs an event at 1,000 a component, {costs[1] * 1e6:,.0f} µs at 10,000"
        report(f"{kind}, {components} components", figure, costs[1] <= 1.5 * costs[0])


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
