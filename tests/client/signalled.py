"""`signalled.py URL SCENE ACTION` is signalled inside the client, and prints how many events it gave it."""

import itertools
import signal
import sys
import threading

from sprtmon import Client, _client, _http

url, scene, action = sys.argv[1:]
name, numbers = f"{scene}-{action}", itertools.count(1)


def event():
    return {"component": name, "dt": 1, "id": f"F{next(numbers)}"}


def handler(*_):
    if action == "raise":
        raise KeyboardInterrupt
    client.send(event())
    if action != "send":
        getattr(client, action)()


def signal_at(line):
    """Returns a list that is empty once the signal has come."""
    before = list(range(line))

    def trace(frame, kind, _):
        if kind == "line" and before and before.pop() == 0:
            signal.raise_signal(signal.SIGALRM)
        return trace if frame.f_code.co_filename in (_client.__file__, _http.__file__) else None

    sys.settrace(trace)
    return before


def rig():
    for _ in range(40):
        client.send(event() | {"kind": "progress"})
        client.send(event())


signal.signal(signal.SIGALRM, handler)
if scene == "lines":
    for line in itertools.count(1):
        client, mine = Client(url), event()
        client.send(event() | {"kind": "progress"})
        left = signal_at(line)
        try:
            client.send(mine)
            client.close()
        except KeyboardInterrupt:
            client.send(mine)  # it may have come before the event was queued
        sys.settrace(None)
        if left:
            break
else:
    client, others = Client(url), [threading.Thread(target=rig) for _ in range(2)]
    for thread in others:
        thread.start()

    def again(*_):
        handler()
        signal.setitimer(signal.ITIMER_REAL, 0.003)

    signal.signal(signal.SIGALRM, again)
    signal.setitimer(signal.ITIMER_REAL, 0.003)
    rig()
    signal.signal(signal.SIGALRM, signal.SIG_IGN)
    for thread in others:
        thread.join()
print(next(numbers) - 1)
