"""Where a release writes its campaign, and what the campaigns of every release are written with."""

import time
from datetime import UTC, datetime
from pathlib import Path

RIG = Path("/tmp/rig")  # a followed file's path is stored, so it must say nothing of the machine
DAY = 86400
# The release runs with its clock set back, so that no machine finds the campaign's events in the future.
SHIFT = time.time() - datetime(2025, 1, 15, 9, tzinfo=UTC).timestamp()
SET_BACK = f"import time\ntime.time = lambda real=time.time: real() - {SHIFT}\n"


def ago(seconds):
    return datetime.fromtimestamp(time.time() - SHIFT - seconds, UTC).isoformat()


def event(component, kind="progress", **fields):
    return {"component": component, "kind": kind, **fields}


def failures(component, times):
    return [event(component, "failure", t=t, id=f"F{number}") for number, t in enumerate(times, 1)]


def change(service, route, component, **fields):
    reply = service.http.post(f"/v1/{route}", json={"component": component, **fields})
    assert reply.status_code == 200, reply.text
