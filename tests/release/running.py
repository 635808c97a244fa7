"""The kinds of case, and how each is run and written down. The recorder and the tests both come through here."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from pathlib import Path

import openpyxl
import psycopg
from prometheus_client.parser import text_string_to_metric_families

from tests.support import lines

RELEASE = Path(__file__).parent / "v1.0.0"
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")
_SALTED = re.compile(r"\b(e\d+|sprtmon:[a-z-]+:\d+)-([0-9a-f]{6})\b")


def run(command, folder, stdin="", **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SPRTMON_")}
    env = inherited | {"PYTHONUTF8": "1", "COLUMNS": "250", "TERMINAL_WIDTH": "250"} | variables
    # Bytes, since text mode would hide a change of line ends.
    done = subprocess.run(command, input=stdin.encode(), cwd=folder, env=env, capture_output=True, timeout=200)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def closed_port():
    """Bound but not listening, so that connections are refused and no other program can take it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def load(text):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def load_lines(text):
    return [load(line) for line in text.splitlines()]


def recorded(scenario):
    return load((RELEASE / "results" / f"{scenario}.json").read_text())


@dataclass
class Scenario:
    """Cases that run in order in one folder, each on what those before it left."""

    cases: list
    files: dict = field(default_factory=dict)
    stored: str | None = None  # which stored campaign it starts from: sqlite or postgres


class Bench:
    """Where a scenario runs. `serve` starts a service in `folder`, and is left to stop it."""

    def __init__(self, folder, serve, postgres=None, venv=Path(sys.prefix)):
        self.folder, self.serve, self.postgres = folder, serve, postgres
        self.program, self.python = [str(venv / "bin" / "sprtmon")], str(venv / "bin" / "python")
        self.began, self.service, self.stored_text = time.time(), None, ""

    def play(self, scenario):
        with closed_port() as port:
            self._lay_out(scenario, port)
            return {case.name: self._masked(case.observe(self), case.varies) for case in scenario.cases}

    def _lay_out(self, scenario, port):
        files = {name: text() if callable(text) else text for name, text in scenario.files.items()}
        if scenario.stored:
            files["sprtmon.toml"] = (RELEASE / "sprtmon.toml").read_text()
        if scenario.stored == "sqlite":
            shutil.copyfile(RELEASE / "campaign.db", self.folder / "campaign.db")
            self.stored_text = (RELEASE / "log.jsonl").read_text()
        if scenario.stored == "postgres":
            url, self.stored_text = self.postgres.new_database(), (RELEASE / "campaign.sql").read_text("utf-8")
            with psycopg.connect(url) as connection:
                connection.execute(self.stored_text)
            files["sprtmon.toml"] = files["sprtmon.toml"].replace("campaign.db", url)
        self.stored_text += files.get("log.jsonl", "")
        for name, text in files.items():
            (self.folder / name).write_text(re.sub(r"127\.0\.0\.1:\d+/hook", f"127.0.0.1:{port}/hook", text), "utf-8")

    def _masked(self, value, varies):
        if isinstance(value, dict):
            return {
                key: f"<{type(item).__name__}>" if key in varies else self._masked(item, varies)
                for key, item in value.items()
            }
        if isinstance(value, list):
            return [self._masked(item, varies) for item in value]
        if not isinstance(value, str):
            return value

        def instant(found):
            return "<now>" if self.began <= datetime.fromisoformat(found[0]).timestamp() <= time.time() else found[0]

        value = _INSTANT.sub(instant, value.replace(str(self.folder.resolve()), "<folder>"))
        value = _SALTED.sub(lambda found: found[0] if found[0] in self.stored_text else f"{found[1]}-<salt>", value)
        value = re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1:<port>", value)
        value = re.sub(r"\[Errno \d+\]", "[Errno <number>]", value)
        return re.sub(r"^sprtmon \d+\.\d+\S*$", "sprtmon <version>", value)


@dataclass
class Case:
    name: str
    _: KW_ONLY
    varies: tuple = ()  # keys whose values differ from run to run; only their type is kept
    searched: bool = False  # its figures come from a numerical search


def _file(path):
    if not path.exists():
        return None
    if path.suffix == ".xlsx":
        return {sheet.title: [list(row) for row in sheet.values] for sheet in openpyxl.load_workbook(path)}
    if path.suffix == ".html":
        return _page(path.read_text("utf-8"))
    if path.suffix == ".svg":
        return {"svg": "<svg" in path.read_text("utf-8")}
    if path.suffix in (".png", ".db"):
        return {"starts": path.read_bytes()[:15].decode("latin-1")}
    return path.read_bytes().decode().split("\n")


def _page(html):
    """A page's wording and layout are free to change. The digest is what `verify --report` reads."""
    digest = re.search(r"sha256:[0-9a-f]{64}", html)
    return {"digest": digest[0]} if digest else {}


@dataclass
class Command(Case):
    line: str  # URL stands for the running service
    stdin: str = ""
    prints: str = ""  # json, lines (JSON Lines) or text; by default json with --json and otherwise text
    writes: str | None = None
    stderr: bool = True
    env: dict = field(default_factory=dict)
    only: tuple = ()  # keep just these keys of each item

    def observe(self, bench):
        words = [bench.service.url if word == "URL" else word for word in shlex.split(self.line)]
        done = run([*bench.program, *words], bench.folder, self.stdin, **self.env)
        result, prints = {"exit": done.returncode}, self.prints or ("json" if "--json" in words else "text")
        if prints == "text" or not done.stdout:
            result["stdout"] = done.stdout.split("\n")
        else:
            result["json"] = load(done.stdout) if prints == "json" else load_lines(done.stdout)
        if self.only and "json" in result:
            result["json"] = [{key: item[key] for key in self.only} for item in result["json"]]
        if self.stderr:
            result["stderr"] = done.stderr.splitlines()
        return result | ({"file": _file(bench.folder / self.writes)} if self.writes else {})


@dataclass
class Help(Case):
    """Flags, arguments and subcommands as keys, so that each set may grow."""

    command: str

    def observe(self, bench):
        done = run([*bench.program, *self.command.split(), "--help"], bench.folder)
        found, panel = {"flags": {}, "arguments": {}, "commands": {}}, None
        for line in re.sub(r"\x1b\[[0-9;]*m", "", done.stdout).splitlines():
            if title := re.match(r"╭─ (.+?) ─", line):
                panel = title[1]
            elif row := re.match(r"│ (\*?) {0,5}(\S.*?)(?:  | │)", line):
                facts = {"required": bool(row[1])}
                facts |= dict(re.findall(r"\[(default|env var): (.*?)\]", line))
                if panel == "Arguments":
                    found["arguments"][str(len(found["arguments"]) + 1)] = {"name": row[2], **facts}
                else:
                    found["flags" if row[2].startswith("-") else "commands"][row[2]] = facts
        return {"exit": done.returncode, **found}


@dataclass
class Serve(Case):
    line: str = ""
    env: dict = field(default_factory=dict)

    def observe(self, bench):
        bench.service = bench.serve(*shlex.split(self.line), env=self.env, program=bench.program)
        return {"health": bench.service.http.get("/healthz").status_code}


@dataclass
class Stop(Case):
    def observe(self, bench):
        code = bench.service.stop()
        return {"exit": code, "json": [load(line) for line in bench.service.output().splitlines() if line[:1] == "{"]}


@dataclass
class Request(Case):
    line: str
    body: object = None  # text as it is, a tuple as JSON Lines, and anything else as JSON
    headers: dict = field(default_factory=dict)
    events: int = 0  # how many to take from a stream
    until: object = None  # for what the service does in the background: ask again until this holds of the JSON
    only: tuple = ()

    def observe(self, bench):
        deadline = time.monotonic() + 30
        while True:
            result = self._ask(bench)
            if not self.until or self.until(result["json"]) or time.monotonic() > deadline:
                break
            time.sleep(0.05)
        if self.only:
            result["json"] = [{key: item[key] for key in self.only} for item in result["json"]]
        return result

    def _ask(self, bench):
        (method, path), body = self.line.split(), self.body
        if not isinstance(body, str | None):
            body = lines(body) if isinstance(body, tuple) else json.dumps(body)
        with bench.service.http.stream(method, path, content=body, headers=self.headers, timeout=60) as reply:
            kind = reply.headers.get("content-type", "").partition(";")[0]
            result = {"status": reply.status_code, "type": kind}
            result |= {name: reply.headers[name] for name in ("www-authenticate", "location") if name in reply.headers}
            if kind == "text/event-stream":
                return result | {"events": self._events(reply)}
            reply.read()
        return result | _body(kind, reply)

    def _events(self, reply):
        events, fields, deadline = [], {}, time.monotonic() + 10
        for line in reply.iter_lines():
            name, _, value = line.partition(": ")
            if name:
                fields[name] = load(value) if name == "data" else value
            elif not line and fields:
                # A stream that began to name its events would no longer reach a client's onmessage.
                events.append({"event": "message"} | fields)
                fields = {}
            if len(events) == self.events or time.monotonic() > deadline:
                break
        return events


def _body(kind, reply):
    match kind:
        case "application/json":
            return {"json": load(reply.text)}
        case "application/x-ndjson":
            return {"json": load_lines(reply.text)}
        case "application/vnd.sqlite3":
            return {"starts": reply.content[:15].decode()}
        case "text/html":
            return _page(reply.text)
        case "text/plain":
            return {"metrics": {family.name: _family(family) for family in text_string_to_metric_families(reply.text)}}
    return {}


def _family(family):
    samples = {",".join(f"{k}={v}" for k, v in sorted(each.labels.items())): each.value for each in family.samples}
    if family.name == "sprtmon_outbox_age_seconds":
        samples = dict.fromkeys(samples, "<float>")
    return {"type": family.type, "samples": samples}


@dataclass
class History(Case):
    """A stored run's history, without what this service has since logged about a clock left running."""

    component: str
    run: int | None = None

    def observe(self, bench):
        query = {"component": self.component} | ({"run": self.run} if self.run else {})
        reply = bench.service.http.get("/v1/history", params=query).raise_for_status()
        return [s for s in reply.json() if not s["id"].startswith("sprtmon:") or s["id"] in bench.stored_text]


@dataclass
class OpenApi(Case):
    headers: dict = field(default_factory=dict)

    def observe(self, bench):
        document = bench.service.http.get("/openapi.json", headers=self.headers).raise_for_status().json()
        return document | {"info": {"version": "<version>"}}


@dataclass
class Python(Case):
    """Expressions, evaluated by probe.py in the interpreter that has the package installed."""

    expressions: dict

    def observe(self, bench):
        done = run(
            [bench.python, "-P", Path(__file__).with_name("probe.py")], bench.folder, json.dumps(self.expressions)
        )
        return load(done.stdout)
