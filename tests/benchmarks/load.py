"""Load for the service, from a client that costs next to nothing."""

import re
import selectors
import socket
import sqlite3
import time
from contextlib import contextmanager
from pathlib import Path

import orjson

from tests.support import Service

# Risks this small keep the rule working on every event, which is the costly case.
UNDECIDED = ("--alpha", "1e-300", "--beta", "1e-300")
STEADY = ("--good-mtbf", "1.442695", *UNDECIDED)  # a failure every hour drifts towards neither boundary
# The same targets under scheme 2, with failures to be sifted.
FULL = ("--require-mtbf", "0.7213475", "--rule", "adaptive", *UNDECIDED)
FULL += ("--merge-within", "0.001", "--ignore-severity", "cosmetic")


def plans(bad_mtbf):
    """The flags of three plans with the same targets. The last, which is the default, soon has its verdict."""
    undecided = ("--alpha", 1e-300, "--beta", 1e-300)
    return {
        "scheme 1": ("--good-mtbf", 2 * bad_mtbf, *undecided),
        "scheme 2": ("--require-mtbf", bad_mtbf, "--rule", "adaptive", *undecided),
        "require_mtbf": ("--require-mtbf", bad_mtbf),
    }


@contextmanager
def running(*args, **options):
    service = Service(Path.cwd(), *args, **options)
    try:
        yield service
    finally:
        service.stop()


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def begin(self, body, path=b"/v1/events"):
        self.socket.sendall(
            b"POST %s HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: %d\r\n\r\n%s" % (path, len(body), body)
        )

    def finish(self):
        reply = b""
        while True:
            chunk = self.socket.recv(1 << 16)
            assert chunk, "the service closed the connection"
            reply += chunk
            head, found, body = reply.partition(b"\r\n\r\n")
            if found and len(body) >= int(re.search(rb"content-length: (\d+)", head)[1]):
                assert head.startswith(b"HTTP/1.1 200"), reply
                return

    def post(self, events, path=b"/v1/events"):
        """Seconds until the acknowledgement."""
        body, began = orjson.dumps(events), time.perf_counter()
        self.begin(body, path)
        self.finish()
        return time.perf_counter() - began


def throughput(ports, senders, total, label, batch=1):
    """Events a second from senders that each have a component, and wait for each reply."""
    selector, sent, began = selectors.DefaultSelector(), 0, time.perf_counter()

    def send(client, name):
        nonlocal sent
        client.begin(orjson.dumps([event(name, client.sent + i) for i in range(batch)]))
        client.sent, sent = client.sent + batch, sent + batch

    for number in range(senders):
        client = Client(ports[number % len(ports)])
        client.sent = 0
        selector.register(client.socket, selectors.EVENT_READ, (client, f"{label}-{number}"))
        send(client, f"{label}-{number}")
    while selector.get_map():
        for key, _ in selector.select():
            key.data[0].finish()
            if sent < total:
                send(*key.data)
            else:
                selector.unregister(key.fileobj)
    return sent / (time.perf_counter() - began)


def event(name, number):
    return {"component": name, "t": number + 1.0, "id": f"n{number}"}


def labelled(name, number):
    """A failure an hour from three meters, in five modes. They come in fours, which raises the doubt `bursts`."""
    t = 4 * (number // 12) + 3.97 + 0.01 * (number % 4)
    return event(name, number) | {"t": t, "source": f"rig-{number // 4 % 3}", "mode": f"m{number % 5}"}


class Bare:
    """sqlite3 alone, with the same durability and a unique id."""

    def __init__(self, path="bare.db"):
        self.db = sqlite3.connect(path, isolation_level=None)
        self.db.execute("PRAGMA journal_mode=WAL")
        self.db.execute("PRAGMA synchronous=FULL")
        self.db.execute("CREATE TABLE events (component, id, t, UNIQUE (component, id))")

    def insert(self, events):
        rows, began = [(e["component"], e["id"], e["t"]) for e in events], time.perf_counter()
        self.db.execute("BEGIN IMMEDIATE")
        self.db.executemany("INSERT INTO events VALUES (?, ?, ?)", rows)
        self.db.execute("COMMIT")
        return time.perf_counter() - began


def megabytes(pid, field="VmRSS"):
    facts = Path(f"/proc/{pid}/{'smaps_rollup' if field == 'Pss' else 'status'}").read_text()
    return int(re.search(rf"{field}:\s+(\d+)", facts)[1]) / 1024


def timed(action, clock=time.perf_counter):
    began = clock()
    action()
    return clock() - began
