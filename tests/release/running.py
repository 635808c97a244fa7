"""The kinds of case, and how each is run and written down. The recorder and the tests both come through here."""

import json
import os
import re
import shlex
import shutil
import socket
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import psycopg
from prometheus_client.parser import text_string_to_metric_families

from tests import forking
from tests.release.counters import Counters
from tests.support import lines

HERE = Path(__file__).parent
RELEASE = HERE / "v1.0.0"  # the oldest, which the tests of upgrading start from too
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")
_SALTED = re.compile(r"\b(e\d+|sprtmon:[a-z-]+:\d+)-([0-9a-f]{6})\b")


def run(command, folder, stdin="", **variables):
    """Every process but a service starts here."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("SPRTMON_", "PYTEST_"))}
    env = inherited | {"PYTHONUTF8": "1", "COLUMNS": "250", "TERMINAL_WIDTH": "250"} | variables
    # Bytes, since text mode would hide a change of line ends.
    done = forking.run(command, input=stdin.encode(), cwd=folder, env=env, capture_output=True, timeout=200)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def closed_port():
    """Bound but not listening, so that connections are refused and no other program can take it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def addressed(config, hook, prometheus):
    """A config with its webhook and its Prometheus on these ports."""
    config = re.sub(r"127\.0\.0\.1:\d+/hook", f"127.0.0.1:{hook}/hook", config)
    return re.sub(r'"http://127\.0\.0\.1:\d+"', f'"http://127.0.0.1:{prometheus}"', config)


def _without_ports(text):
    return re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1:<port>", text)


def load(text):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def load_lines(text):
    return [load(line) for line in text.splitlines()]


@dataclass
class Release:
    name: str
    folder: Path
    scenarios: dict
    searched: set  # components whose estimate comes from a search, as does all that rests on it
    stored: tuple  # the components of its campaign

    def recorded(self, scenario):
        return load((self.folder / "results" / f"{scenario}.json").read_text())


@dataclass
class Scenario:
    """Cases that run in order in one folder, each on what those before it left."""

    cases: list
    files: dict = field(default_factory=dict)
    stored: str | None = None  # which stored campaign it starts from: sqlite or postgres
    counters: dict | None = None  # what its Prometheus holds; with none, a Prometheus is out of reach


class Bench:
    """Where a scenario runs. `serve` starts a service in `folder`, and is left to stop it."""

    def __init__(self, folder, serve, postgres=None, venv=Path(sys.prefix)):
        self.folder, self.serve, self.postgres = folder, serve, postgres
        self.program, self.python = [str(venv / "bin" / "sprtmon")], str(venv / "bin" / "python")
        self.began, self.service, self.closed, self.stored_text = time.time(), None, None, ""

    def play(self, release, scenario):
        with ExitStack() as stack:
            self.closed = prometheus = stack.enter_context(closed_port())
            if scenario.counters:
                prometheus = stack.enter_context(closing(Counters(scenario.counters))).port
            self._lay_out(release.folder, scenario, prometheus)
            return {case.name: self._masked(case.observe(self), case.varies) for case in scenario.cases}

    def _lay_out(self, kept, scenario, prometheus):
        files = {name: text() if callable(text) else text for name, text in scenario.files.items()}
        if scenario.stored:
            files["sprtmon.toml"] = (kept / "sprtmon.toml").read_text()
        if scenario.stored == "sqlite":
            shutil.copyfile(kept / "campaign.db", self.folder / "campaign.db")
            self.stored_text = (kept / "log.jsonl").read_text()
        if scenario.stored == "postgres":
            url, self.stored_text = self.postgres.new_database(), (kept / "campaign.sql").read_text("utf-8")
            with psycopg.connect(url) as connection:
                connection.execute(self.stored_text)
            files["sprtmon.toml"] = files["sprtmon.toml"].replace("campaign.db", url)
        self.stored_text += files.get("log.jsonl", "")
        for name, text in files.items():
            (self.folder / name).write_text(addressed(text, self.closed, prometheus), "utf-8")

    def _masked(self, value, varies):
        if isinstance(value, dict):
            return {
                _without_ports(key): f"<{type(item).__name__}>" if key in varies else self._masked(item, varies)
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
        value = _without_ports(value)
        value = re.sub(r"\[Errno \d+\]", "[Errno <number>]", value)
        return re.sub(r"^sprtmon \d+\.\d+\S*$", "sprtmon <version>", value)


@dataclass
class Case:
    name: str
    _: KW_ONLY
    varies: tuple = ()  # keys whose values differ from run to run; only their type is kept
    searched: bool = False  # its figures come from a numerical search


def _narrowed(value, keys):
    return [_narrowed(item, keys) for item in value] if isinstance(value, list) else {key: value[key] for key in keys}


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
    only: tuple = ()  # keep just these keys of the object, or of each item

    def observe(self, bench):
        words = [bench.service.url if word == "URL" else word for word in shlex.split(self.line)]
        done = run([*bench.program, *words], bench.folder, self.stdin, **self.env)
        result, prints = {"exit": done.returncode}, self.prints or ("json" if "--json" in words else "text")
        if prints == "text" or not done.stdout:
            result["stdout"] = done.stdout.split("\n")
        else:
            result["json"] = load(done.stdout) if prints == "json" else load_lines(done.stdout)
        if self.only and "json" in result:
            result["json"] = _narrowed(result["json"], self.only)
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
            result["json"] = _narrowed(result["json"], self.only)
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
    only: tuple = ()

    def observe(self, bench):
        query = {"component": self.component} | ({"run": self.run} if self.run else {})
        reply = bench.service.http.get("/v1/history", params=query).raise_for_status()
        steps = [s for s in reply.json() if not s["id"].startswith("sprtmon:") or s["id"] in bench.stored_text]
        return _narrowed(steps, self.only) if self.only else steps


@dataclass
class OpenApi(Case):
    headers: dict = field(default_factory=dict)

    def observe(self, bench):
        document = bench.service.http.get("/openapi.json", headers=self.headers).raise_for_status().json()
        return document | {"info": {"version": "<version>"}}


@dataclass
class Python(Case):
    """Expressions, evaluated by probe.py in the interpreter that has the package installed.

    They share their names. URL stands for the running service, and CLOSED for an address that refuses connections.
    """

    expressions: dict
    env: dict = field(default_factory=dict)

    def observe(self, bench):
        names = {"URL": bench.service and bench.service.url, "CLOSED": f"http://127.0.0.1:{bench.closed}"}
        asked = json.dumps([names, self.expressions])
        return load(run([bench.python, "-P", HERE / "probe.py"], bench.folder, asked, **self.env).stdout)


@dataclass
class PytestHelp(Case):
    """The options that the plugin adds, with pytest left to find it."""

    def observe(self, bench):
        done = run([bench.python, "-m", "pytest", "--help"], bench.folder)
        group = done.stdout.partition("\nsprtmon:\n")[2].partition("\n\n")[0]
        return {"exit": done.returncode, "options": dict(re.findall(r"(?m)^  (--[\w-]+)=?(\S*)", group))}


@dataclass
class Pytest(Case):
    """Each test's outcome and properties in the JUnit report, and the plugin's lines of the summary."""

    line: str

    def observe(self, bench):
        report = bench.folder / f"{self.name}.xml"
        # Other plugins would only add to the time.
        command = [bench.python, "-m", "pytest", "-p", "sprtmon", f"--junitxml={report}", *shlex.split(self.line)]
        done = run(command, bench.folder, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
        tests = [
            {
                "name": test.get("name"),
                "outcome": [child.tag for child in test if child.tag in ("failure", "error", "skipped")],
                "properties": {each.get("name"): each.get("value") for each in test.iter("property")},
            }
            for test in (ElementTree.parse(report).iter("testcase") if report.exists() else ())
        ]
        verdicts = re.findall(r"(?m)^\S+::\S+: .*", done.stdout)
        return {"exit": done.returncode, "tests": tests, "verdicts": verdicts, "stderr": done.stderr.splitlines()}
