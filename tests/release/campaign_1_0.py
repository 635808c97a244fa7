"""The campaign that release 1.0.0 stored."""

import time

from tests.release.rig import DAY, ago, change, event, failures
from tests.support import eventually, lines

CONFIG = """\
database = "campaign.db"

[components]
"wall-healthy" = { clock = "wall", good_mtbf = 200 }
"wall-silence" = { clock = "wall", good_mtbf = 200, max_silence = "1s", grace = "0.2s" }
"wall-downtime" = { clock = "wall", good_mtbf = 200 }
"wall-timer" = { clock = "wall", rule = "wald", unit = "s", good_mtbf = 0.5, grace = "0.2s" }
"wall-past" = { clock = "wall", rule = "wald", good_mtbf = 20 }
"wall-running" = { clock = "wall", unit = "min", good_mtbf = 2, max_silence = "20s" }
"invented-*" = { clock = "wall", good_mtbf = 200 }
"collapsed" = { good_mtbf = 200 }
"long" = { good_mtbf = 1.5 }
"voided" = { rule = "wald", good_mtbf = 200 }
"superseded" = { rule = "wald", good_mtbf = 200 }
"restarted*" = { rule = "wald", good_mtbf = 200 }
"followed" = { good_mtbf = 200 }
"rigs" = { unit = "runs", good_mtbf = 200, model = "constant" }
"counts" = { good_mtbf = 300, alpha = 0.01, beta = 0.05, model = "delayed-s" }
"growing" = { good_mtbf = 60, bad_mtbf = 20, start_mtbf = 5, grow_until = 500, model = "musa-okumoto" }
"deadline" = { rule = "wald", unit = "d", good_mtbf = 40, max_time = "6w", model = "weibull" }
"plugin" = { rule = "plugin", estimator = "mmle" }

[components.curves]
rule = "curves"
alpha = 0.05
beta = 0.2
good = { a = 17.2306314, b = 0.004407 }
bad = { a = 17.2306314, b = 0.009407 }

[[alerts]]
name = "ci"
url = "http://127.0.0.1:1/hook"
"""
FILES = {"events.jsonl": lines([event("followed", t=10), event("followed", "failure", t="soon")])}
COUNTERS = {}
TIMES = (10, 19, 32, 43, 58, 70, 88, 103, 125, 150, 169, 199, 231, 256, 296)


def live_clocks(service):
    def beat(name, *kinds):
        for kind in kinds:
            service.send(event(name, kind))
            time.sleep(0.2)

    beat("wall-downtime", "start", "progress")
    service.stop()
    time.sleep(2)
    service.start()
    eventually(lambda: len(service.http.get("/v1/history?component=wall-downtime").json()) == 4)
    beat("wall-downtime", "progress", "stop")
    beat("wall-healthy", "start", "progress", "failure", "progress", "stop", "start", "progress", "stop")
    for _ in range(2):
        beat("wall-silence", "progress", "progress")
        eventually(lambda: service.status("wall-silence")["silent"])
    beat("wall-timer", "start")
    eventually(lambda: service.status("wall-timer")["verdict"] == "accept")


def dated_clocks(service):
    past = (("start", "01T08"), ("failure", "01T11"), ("stop", "01T18"), ("start", "02T08"), ("stop", "05T08"))
    service.send(*(event("wall-past", kind, at=f"2024-03-{when}:00:00Z") for kind, when in past))

    service.send(event("invented-backdated", at=ago(40 * DAY)))
    service.send(event("invented-backdated"))

    service.send(event("invented-1970", at="1970-01-01T00:00:00Z"), event("invented-1970"))

    name = "invented-voided-stop"
    service.send(event(name, "start", at=ago(40 * DAY)), event(name, "stop", at=ago(40 * DAY - 60), id="pause"))
    service.send(event(name, "start"))
    assert service.status(name)["verdict"] == "continue"
    change(service, "void", name, id="pause", reason="sent by mistake")

    name = "invented-before-restart"
    service.send(event(name))
    change(service, "restart", name, reason="build 2")
    service.send(event(name, at=ago(30 * DAY)))
    service.send(event(name))


def reported(service):
    service.send(event("collapsed", t=700))
    service.send(*failures("collapsed", [700 + n / 20 for n in range(1, 61)]))
    service.send(*failures("long", range(1, 41)))
    service.send(*failures("long", range(1, 73))[40:])

    service.send(*failures("voided", (10, 20, 30, 40)), event("voided", t=90, count=2, id="week-1"))
    change(service, "void", "voided", id="F2", reason="rig fault")
    change(service, "void", "voided", id="week-1", keep_time=True)

    service.send(event("superseded", t=450))
    service.send(event("superseded", "failure", t=100, id="late", note="found in the logs: naïve “retry”"))
    service.send(event("superseded", t=600))

    service.send(*failures("replanned", (50, 120)), event("replanned", t=400))
    change(service, "replan", "replanned", plan={"rule": "wald", "good_mtbf": 200})
    change(service, "replan", "replanned", plan={"good_mtbf": 80, "bad_mtbf": 40}, reason="the requirement changed")

    service.send(*failures("restarted-after-reject", (1, 2, 3, 4, 5)))
    change(service, "restart", "restarted-after-reject", reason="build 2")
    service.send(event("restarted-after-reject", t=500))
    service.send(event("restarted", "failure", t=30))
    change(service, "restart", "restarted")
    service.send(event("restarted", dt=25), event("restarted", "failure", dt=5))

    service.send(*(event("rigs", dt=50, count=count) for count in (0, 1, 0, 0, 2)), event("rigs", "failure", dt=7))
    service.send(*(event("counts", t=416 * week, count=n) for week, n in enumerate((1, 3, 4, 2, 1, 1, 0, 1), 1)))
    service.send(*failures("growing", TIMES))
    service.send(*failures("deadline", (4, 11, 25)), event("deadline", t=50))
    service.send(*failures("plugin", TIMES))
    service.send(*failures("curves", TIMES))
    service.send(*failures("no-plan", (3, 8, 21, 55)), event("no-plan", t=100, at="2024-03-01T12:00:00+02:00"))


def write(service):
    eventually(lambda: service.http.get("/v1/set-aside").json())
    live_clocks(service)
    dated_clocks(service)
    reported(service)
    service.send(event("wall-running", "start"))
    service.send(event("wall-running"))
    for status in service.http.get("/v1/components").json():
        if status["component"].startswith(("invented-", "collapsed")):
            assert status["verdict"] == "accept", status
