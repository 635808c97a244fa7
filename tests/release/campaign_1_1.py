"""The campaign that release 1.1.0 stored."""

import time
from datetime import UTC, datetime, timedelta

from tests.release.rig import RIG, change, event, failures
from tests.release.running import run
from tests.support import eventually, lines

CONFIG = """\
database = "campaign.db"

[defaults]
require_mtbf = 100
good_mtbf = 400  # far off, which keeps the tables short

[components]
"misplaced-*" = { require_mtbf = 500 }
"meters-*" = { require_mtbf = 30 }
"wall-past" = { clock = "wall", require_mtbf = 10 }
"wall-live" = { clock = "wall", max_silence = "1s", grace = "0.2s" }
"wall-running" = { clock = "wall", unit = "min", require_mtbf = 1, max_silence = "20s" }
"merged" = { merge_within = "30min" }
"ignored" = { ignore_severity = ["cosmetic", "minor"] }
"long" = { require_mtbf = 8, rule = "adaptive", merge_within = 0.5, ignore_severity = ["minor"], model = "constant" }
"fixed" = { require_mtbf = 20, good_mtbf = 60, start_mtbf = 5, grow_until = 500 }
"scheme-2" = { rule = "adaptive", good_mtbf = 200, scheme = 2, burstiness = 2, among = 10 }
"table-deadline" = { require_mtbf = 100, good_mtbf = 300, confidence = "80%", max_time = 700 }
"table-fixed" = { allow_failures = 1 }
"table-standard" = { require_mtbf = 100, standard = "781-III-D", confidence = "80%" }
"table-own" = { table = [[0, 0, 200], [1, 20, 300], [2, 150, 300]] }
"regressed-warned" = { on_regression = "warn" }
"bursts" = { require_mtbf = 5, model = "constant" }
"reports-*" = { unit = "runs", require_mtbf = 10 }
"polled-*" = { unit = "requests" }

[[alerts]]
name = "ci"
url = "http://127.0.0.1:1/hook"
components = ["regressed-*", "misplaced-*", "wall-live", "unconfirmed-meter"]

[[prometheus]]
url = "http://127.0.0.1:1"
failures = "errors_total"
exposure = "requests_total"
component = "polled-{service}"
delay = 2

[[prometheus]]
url = "http://127.0.0.1:1"
failures = "misspelt_total"
exposure = "jobs_total"
component = "polled-{service}"
delay = 2
"""
COUNTERS = {
    ("requests_total", "shop"): (5000, 5200, 5450, 100, 400),  # the process restarts
    ("errors_total", "shop"): (7, 7, 8, 0, 1),
    ("errors_total", "stray"): (0, 0, 2),
    ("jobs_total", "unmatched"): (0, 300, 600),
}


def junit(day):
    passes = "".join(f'<testcase classname="cart" name="t{n}" time="1"/>' for n in range(29))
    broken = '<testcase classname="cart" name="broken" time="2"><failure message="no total"/></testcase>'
    return f'<testsuite name="cart" timestamp="2024-10-0{day}T08:00:00">{passes}{broken}</testsuite>'


REPORTS = {f"build-{day}.xml": junit(day) for day in range(1, 6)}
TABLES = {
    "smoke.tap": "TAP version 13\n1..3\nok 1 - boots\nnot ok 2 - prints\nok 3 - sleeps\n",
    "rows.csv": "Cumulative time (h),Mode,Severity\n40,leak,major\n130,jam,minor\n130,leak,major\n",
    "rigs.csv": "Rig,Hours,Status\nA,30,failure\nA,120,end\nB,70,failure\nB,90,end\n",
}
IMPORTS = {
    "reports-junit": " ".join(REPORTS),
    "reports-builds": f"{' '.join(REPORTS)} --per-report",
    "reports-tap": "smoke.tap",
    "rows": "rows.csv",
    "rows-fleet": "rigs.csv --source-column Rig --times cumulative",
}
FILES = REPORTS | TABLES | {"events.jsonl": lines([event("aside-dismissed", "failure", t="soon")])}


def hour(hours):
    """The date that many hours into a test."""
    return f"{datetime(2024, 10, 1, 8, tzinfo=UTC) + timedelta(hours=hours):%Y-%m-%dT%H:%M:%SZ}"


def meter(component, rig, t, kind="progress", at=None, **more):
    return event(component, kind, source=f"rig-{rig}", t=t, **({} if at is None else {"at": hour(at)}), **more)


def one_by_one(service, *events):
    for each in events:
        service.send(each)


def misplaced():
    """Fleets whose failures arrive long after, or before, the other rigs' readings of the same time."""
    for name, dated in (("misplaced-typed-late", True), ("misplaced-typed-late-undated", False)):
        yield from (meter(name, rig, t, at=t if dated else None) for t in range(24, 337, 24) for rig in range(1, 7))
        late = ((1, 20), (2, 45), (3, 90), (4, 130), (5, 170), (6, 200), (1, 260))
        yield from (meter(name, rig, t, "failure", t if dated else None) for rig, t in late)
    name = "misplaced-read-weekly"
    yield from (meter(name, rig, 0, "start", 0) for rig in range(1, 21))
    yield from (meter(name, rig, t, "failure", t) for rig, t in ((1, 20), (2, 31), (3, 40)))
    yield from (meter(name, rig, 168, at=168) for rig in range(1, 21))


def fleets(service):
    for name, dated in (("meters-dated", True), ("meters-undated", False)):
        log = ((1, 24, "progress"), (2, 24, "progress"), (1, 30, "failure"), (1, 96, "progress"), (2, 96, "progress"))
        one_by_one(service, *(meter(name, rig, t, kind, t if dated else None) for rig, t, kind in log))

    name = "meters-used"
    one_by_one(service, meter(name, 1, 5000, "start"), meter(name, 1, 5040), meter(name, 2, 20))

    name = "meters-swapped"
    one_by_one(service, meter(name, 1, 40, "failure", 40), meter(name, 1, 0, "start", 41), meter(name, 1, 24, at=65))

    name = "meters-restarted"
    one_by_one(service, meter(name, 1, 50), meter(name, 2, 40))
    change(service, "restart", name, reason="build 2")
    one_by_one(service, meter(name, 1, 70), meter(name, 2, 55, "failure"))

    name = "meters-voided"
    one_by_one(service, meter(name, 1, 30), meter(name, 2, 10, "failure"), meter(name, 2, 35))
    change(service, "void", name, source="rig-2", reason="its power supply was faulty")
    service.send(meter(name, 2, 45))

    name = "dt-sources"
    one_by_one(service, *(event(name, dt=60, source=f"rig-{rig}", count=n) for rig, n in ((1, 0), (2, 1), (1, 0))))
    service.send(event(name, "failure", dt=5, source="rig-2", mode="jam"))

    for name, share, counts in (("stable", 9, (9, 8, 10, 9, 11)), ("canary", 1, (1, 4, 6, 5, 7))):
        service.send(*(event(name, dt=300 * share, count=n, at=hour(k)) for k, n in enumerate(counts)))


def clocks(service):
    past = ((1, "start", 0), (2, "start", 2), (1, "failure", 5), (1, "stop", 40), (2, "stop", 42))
    service.send(*(event("wall-past", kind, source=f"rig-{rig}", at=hour(at)) for rig, kind, at in past))

    for rig, kind in ((1, "start"), (2, "start"), (1, "failure"), (2, "progress"), (1, "stop")):
        service.send(event("wall-live", kind, source=f"rig-{rig}"))
        time.sleep(0.1)
    eventually(lambda: service.status("wall-live")["silent"])


def counting(service):
    crashes = ((10, "crash"), (10.2, "crash"), (10.3, "leak"), (10.4, "crash"), (10.6, "crash"))
    service.send(*(event("merged", "failure", t=t, mode=mode) for t, mode in crashes), event("merged", t=300))
    graded = ((5, "Cosmetic"), (9, "minor"), (50, "major"))
    service.send(*(event("ignored", "failure", t=t, severity=s) for t, s in graded), event("ignored", t=700))

    # Long enough for a snapshot, which then holds an open incident.
    for n in range(1, 21):
        first = event("long", "failure", t=12 * n, id=f"F{n}", mode="leak", severity="major" if n % 5 else "minor")
        service.send(*([first] if n == 1 else [first, first | {"t": 12 * n + 0.2, "id": f"F{n}b"}]))

    causes = ((6, "leak"), (14, "leak"), (25, "jam"), (31, "leak"), (44, "leak"))
    service.send(*(event("fixed", "failure", t=t, mode=mode) for t, mode in causes))
    service.send(event("fixed", "fix", t=50, mode="leak", note="new seal"), event("fixed", "failure", t=90, mode="jam"))
    one_by_one(service, event("fixed", "fix", mode="jam"), event("fixed", "failure", t=160, mode="jam"))
    service.send(event("fixed", "failure", t=170), event("fixed", t=260))


def plans(service):
    for name in ("scheme-2", "table-deadline", "table-fixed", "table-standard", "table-own"):
        service.send(*failures(name, (90,)), event(name, t=310))
    service.send(*failures("table-accepted", (90, 310)), event("table-accepted", t=900))
    service.send(*failures("table-rejected", (5, 11, 20, 26)))


def doubts(service):
    for name in ("regressed-rejected", "regressed-warned"):
        service.send(event(name, t=700))
        service.send(event(name, t=703, count=20))
    service.send(*failures("worsening", (380, 520, 560, 580, 590, 596, 600, 602, 603, 604)))
    service.send(*failures("bursts", [100 * week + soon for week in range(1, 7) for soon in (0, 0.5)]))
    service.send(meter("unconfirmed-meter", 1, 5000))
    service.send(event("unconfirmed-carried", t=600))
    change(service, "restart", "unconfirmed-carried", reason="build 2")
    service.send(event("unconfirmed-carried", t=610))
    service.send(event("twin", t=500), event("Twin", "failure", t=5))
    service.send(event("retried", "failure", t=10, count=9))
    change(service, "restart", "retried")
    service.send(event("retried", t=500))


def set_aside(service):
    eventually(lambda: "aside-dismissed" in service.http.get("/v1/set-aside").text)
    assert service.http.post("/v1/set-aside/dismiss").json()["dismissed"]
    with (RIG / "events.jsonl").open("a") as followed:
        followed.write(lines([event("aside-followed", "failure", t="later")]))
    eventually(lambda: "aside-followed" in service.http.get("/v1/set-aside").text)
    assert service.http.post("/v1/events", json=event("aside-refused", "failure", t=-1)).status_code == 422
    service.send(*(event(f"aside-{how}", t=500) for how in ("dismissed", "followed", "refused")))


def imported(service):
    program = service.command[: service.command.index("serve")]
    for name, line in IMPORTS.items():
        run([*program, "ingest", *line.split(), "--component", name, "--url", service.url], RIG).check_returncode()


def write(service):
    eventually(lambda: [service.status(f"polled-{name}").get("t") for name in ("shop", "unmatched")] == [850, 600])
    for part in (set_aside, fleets, clocks, counting, plans, doubts, imported):
        part(service)
    one_by_one(service, *misplaced())
    one_by_one(service, *(event("wall-running", kind, source=rig) for kind in ("start", "progress") for rig in "ab"))
