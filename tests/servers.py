"""Throwaway PostgreSQL and NATS servers on loopback."""

import asyncio
import os
import shutil
import socket
import subprocess
import tempfile
from itertools import count
from pathlib import Path

import nats
import psycopg

from tests.support import eventually, require

_TEMP = tempfile.gettempdir()  # some tests point it at a folder that the database user cannot enter


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Postgres:
    def __init__(self, *settings):
        self.settings, self.made = "".join(f" -c {setting}" for setting in settings), []
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        self.programs = Path(require(debian[-1] if debian else shutil.which("initdb"), "PostgreSQL")).resolve().parent
        self.folder, self.port, self.names = tempfile.mkdtemp(prefix="sprtmon-pg-", dir=_TEMP), free_port(), count()
        self.user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
        if self.user:
            shutil.chown(self.folder, self.user)
        self.run("initdb", "--username", "test", "--auth", "trust", "--encoding", "UTF8", "--locale", "C", "--no-sync")
        self.start()

    def run(self, program, *args):
        command = [self.programs / program, "-D", f"{self.folder}/data", *args]
        subprocess.run(command, user=self.user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder}{self.settings}"
        self.run("pg_ctl", "start", "--wait", "--log", f"{self.folder}/log", "--options", options)

    def crash(self):
        self.run("pg_ctl", "stop", "--mode", "immediate")

    def url(self, name):
        return f"postgresql://test@127.0.0.1:{self.port}/{name}"

    def new_database(self):
        name = f"campaign{next(self.names)}"
        self._execute(f"CREATE DATABASE {name}")
        self.made.append(name)
        return self.url(name)

    def drop_databases(self):
        while self.made:
            self._execute(f"DROP DATABASE {self.made.pop()} WITH (FORCE)")

    def _execute(self, statement):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def close(self):
        self.crash()
        shutil.rmtree(self.folder)


class Nats:
    def __init__(self, folder, *options):
        self.options = options
        self.program = require(shutil.which("nats-server", path=f"{os.environ['PATH']}:/usr/sbin"), "nats-server")
        self.folder, self.port = folder, free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        self.start()

    def start(self):
        command = [self.program, "--jetstream", "--store_dir", self.folder, "--addr", "127.0.0.1", "--port", self.port]
        self.process = subprocess.Popen(list(map(str, [*command, *self.options])), stderr=subprocess.DEVNULL)
        eventually(lambda: listening(self.port))

    def call(self, action):
        """Run `action(client, jetstream)` on a connection of its own."""

        async def connected():
            async with await nats.connect(self.url) as client:
                return await action(client, client.jetstream())

        return asyncio.run(connected())

    def publish(self, messages):
        async def send(_, js):
            for subject, text in messages:
                await js.publish(subject, text.encode())

        self.call(send)

    def close(self):
        self.process.terminate()
        self.process.wait()
