"""What is pinned of release 1.1.0 (commit 6b61640). What 1.0's cases show, and has not changed, is not repeated."""

from tests.release import cases_1_0
from tests.release.campaign_1_1 import IMPORTS, REPORTS, TABLES, hour, meter
from tests.release.cases import BEARER, DATA, HOOK, OLD_CAMPAIGN, SECRET, TIMES, failure, helps, progress
from tests.release.running import (
    HERE,
    Command,
    History,
    OpenApi,
    Pytest,
    PytestHelp,
    Python,
    Release,
    Request,
    Scenario,
    Serve,
    Stop,
)
from tests.support import lines

FOLDER = HERE / "v1.1.0"
COMMANDS = (*cases_1_0.COMMANDS, "compare", "modes")
SEARCHED = {"dt-sources", "polled-shop", "stable", "canary", "reports-junit", "reports-builds", "phase-2"}
MISPLACED = ("misplaced-read-weekly", "misplaced-typed-late", "misplaced-typed-late-undated")
METERS = ("meters-dated", "meters-restarted", "meters-swapped", "meters-undated", "meters-used", "meters-voided")
STORED = (
    *(*MISPLACED, *METERS, *IMPORTS, "dt-sources", "stable", "canary", "wall-live", "wall-past", "wall-running"),
    *("merged", "ignored", "long", "fixed", "scheme-2", "polled-shop", "polled-stray", "polled-unmatched"),
    *("table-accepted", "table-deadline", "table-fixed", "table-own", "table-rejected", "table-standard"),
    *("regressed-rejected", "regressed-warned", "worsening", "bursts", "unconfirmed-carried", "unconfirmed-meter"),
    *("twin", "Twin", "retried", "aside-dismissed", "aside-followed", "aside-refused"),
)
# Of the longer histories, only where each event was placed and what followed.
BRIEFLY = dict.fromkeys((*MISPLACED, "long"), ("id", "t", "failures", "verdict"))
STANDING = ("component", "run", "verdict", "t", "unit", "failures", "counts")
JUDGED = (*STANDING, "decision", "accept_at", "rejects_after", "doubts")
REQUIRE = "--require-mtbf 100 --good-mtbf 400"


def named(*components):
    return "GET /v1/components?" + "&".join(f"component={name}" for name in components)


CAUSES = ((10, "leak"), (30, "jam"), (45, "leak"), (70, "leak"), (300, "jam"))
PAIR = [
    *(failure("old", t) for t in range(100, 1001, 100)),
    *(failure("new", t) for t in range(20, 601, 20)),
]
MORE_DATA = DATA | REPORTS | TABLES
MORE_DATA |= {
    "causes.jsonl": lines(
        [
            *(failure("pump", t, mode=mode) for t, mode in CAUSES),
            {"component": "pump", "kind": "fix", "t": 80, "mode": "leak"},
            {"component": "pump", "kind": "fix", "t": 90, "mode": "laek"},
            progress("pump", 400),
        ]
    ),
    "pair.jsonl": lines(PAIR),
    "collapse.jsonl": lines([progress("api", 700), progress("api", 703, count=20)]),
    "labels.csv": "Cumulative time (h),Why,How bad\n10,leak,high\n10.2,leak,high\n50,jam,low\n400,jam,high\n",
}

FILES = [
    Command("init", "init new.toml", writes="new.toml"),
    Command("demo", "demo --json", stderr=False),
    Command("plan optimal", "plan --require-mtbf 100 --confidence 80% --json"),
    Command("plan standard", "plan --require-mtbf 100 --standard 781-III-D --json"),
    Command("plan success run", "plan --require-mtbf 100 --allow-failures 0 --json"),
    Command("plan too short", "plan --require-mtbf 100 --max-time 200 --json"),
    Command(
        "replay labels",
        "replay labels.csv --mode-column Why --severity-column 3 --merge-within 30min --ignore-severity low "
        "--good-mtbf 200 --scheme 2 --among 5 --burstiness 2 --trace --json",
    ),
    Command("replay strict", f"replay collapse.jsonl {REQUIRE} --on-regression warn --check --strict --json"),
    Command("replay fleet", f"replay {IMPORTS['rows-fleet']} {REQUIRE} --json"),
    Command("replay per report", f"replay {IMPORTS['reports-builds']} --unit runs {REQUIRE} --json", only=JUDGED),
    Command("fit", "fit times.csv --confidence 80% --burstiness 2 --json", searched=True),
    Command("fit fleet", f"fit {IMPORTS['rows-fleet']} --model constant --model power-law --json", searched=True),
    Command("modes", "modes causes.jsonl --fix jam=70% --plot a.svg --json", writes="a.svg", searched=True),
    Command("modes constant", "modes causes.jsonl --fix jam=0.5 --model constant --unit d --json"),
    Command("compare", "compare old new --file pair.jsonl --margin 3 --alpha 0.05 --beta 0.2 --json", searched=True),
]

SOAK = "soak --unit runs --require-mtbf 2 --good-mtbf 20"
WRITING = [
    Command("record", f"record pump --t 12 --source a --mode leak --severity major --id B1 {REQUIRE} --json"),
    Command("record fix", "record pump fix --mode leak --note 'new seal' --json"),
    Command(
        "ingest stream",
        f"ingest - {REQUIRE} --json",
        lines([failure("pump", 20, source="b", id="B2"), progress("db", 500), failure("db", -1)]),
        prints="lines",
    ),
    Command("status strict", "status db --check --strict --json"),
    Command("wait strict", "wait db --strict --timeout 0 --json", only=JUDGED),
    Command("dismiss", "set-aside --dismiss --json"),
    Command("void dry run", "void pump --mode leak --dry-run --json"),
    Command(
        "void source", "void pump --source b --reason 'bad supply' --json", only=("voided", "failures", "exposure")
    ),
    Command("replan", "replan pump --require-mtbf 50 --good-mtbf 400 --merge-within 1 --reason agreed --json"),
    Command("restart", "restart pump --reason 'build 2' --json"),
    Command("history", "history pump --run 1 --json"),
    Command("compare waits", "compare pump@1 pump@2 --wait --timeout 0 --strict --json", searched=True),
    Command(
        "soak fail on",
        f"{SOAK} --component talk --fail-on 'lost \\d+' --json -- echo lost 12 rows",
        stderr=False,  # it names a new folder, which TMPDIR keeps within the scenario's
        env={"TMPDIR": "."},
    ),
    Command("soak fresh", f"{SOAK} --component talk --fresh --duration 1h --strict --json -- true"),
    Command("soak skipped", f"{SOAK} --skip-exit 1,77 --json -- false"),
    Command("soak ignored", f"{SOAK} --ignore skipped --json -- echo skipped"),
    Command("bisect good", f"{SOAK} --bisect --json -- true"),
    Command("bisect bad", f"{SOAK} --bisect --json -- false"),
    Command("bisect untestable", f"{SOAK} --bisect --json -- sh -c 'exit 125'"),
]

GOING_ON = [
    Serve("serve"),
    Request("set aside", "GET /v1/set-aside"),
    *(History(f"history {name}", name, only=BRIEFLY.get(name, ()), searched=name in SEARCHED) for name in STORED),
    History("history meters-restarted run 1", "meters-restarted", 1),
    *(
        Request(f"sources {name}", f"GET /v1/components/{name}", only=("component", "sources"))
        for name in (*METERS, "dt-sources", "rows-fleet", "wall-past")
    ),
    Request("modes", "GET /v1/modes?component=fixed&fix=jam=0.7", searched=True),
    Request("compare", "GET /v1/compare?old=stable&new=canary", searched=True),
    *(Request(f"gate {name}", f"GET /v1/gate?component={name}") for name in (*MISPLACED, "polled-unmatched")),
    Request("repeat", "POST /v1/events", failure("long", 12, id="F1", mode="leak", severity="major")),
    # The first resumes from the snapshot, and the second joins an incident.
    Request("late events", "POST /v1/events", (progress("long", 230), failure("long", 228.4, mode="leak"))),
    Request(
        "further events",
        "POST /v1/events",
        (
            meter("meters-used", 1, 5100),
            meter("meters-swapped", 1, 48, at=89),
            meter("meters-restarted", 1, 80),
            meter("meters-voided", 2, 50),
            {"component": "dt-sources", "kind": "progress", "dt": 400, "source": "rig-3"},
            {"component": "wall-past", "source": "rig-2", "at": hour(41)},
            failure("ignored", 710, severity="MINOR"),
            progress("fixed", 900),
            progress("scheme-2", 3000),
            progress("table-deadline", 700),
            progress("table-accepted", 903, count=20),
            {"component": "retried", "kind": "fix", "note": "new seal"},
        ),
    ),
    Request("void", "POST /v1/void", {"component": "merged", "mode": "crash", "keep_time": True}),
    Request("dismiss", "POST /v1/set-aside/dismiss"),
    Request(
        "statuses after",
        named(
            *("long", "meters-used", "meters-swapped", "meters-restarted", "meters-voided", "dt-sources", "wall-past"),
            *("ignored", "fixed", "scheme-2", "table-deadline", "table-accepted", "retried", "aside-refused"),
        ),
        only=JUDGED,
    ),
    # The long gap since the release wrote these is no exposure, so it may not accept.
    Request(
        "heartbeats",
        "POST /v1/events",
        tuple({"component": "wall-running", "kind": "progress", "source": rig} for rig in "ab"),
    ),
    Request("clocks after", named("wall-running"), only=("component", "verdict", "failures", "clock")),
    # How many events the service logs about the clocks depends on timing.
    Request("verify after", "GET /v1/verify", varies=("digest", "events")),
]
KEEPING = [
    # Nothing is stored twice, so rows and reports still get the ids that they were stored under.
    *(
        Command(f"ingest {name} again", f"ingest {IMPORTS[name]} --component {name} --json", prints="lines")
        for name in IMPORTS
    ),
    Command("status of a run", "status meters-restarted --run 1 --json"),
    Command("fit a run", "fit --component meters-restarted --run 1 --model constant --json"),
    Command("modes stored", "modes --component merged --run 1 --json"),
    Command("export csv", "export fixed merged rows --format csv"),
    Command("report", "report --component meters-restarted --run 1 --output review.html", writes="review.html"),
    Command("backup", "backup copy.db", writes="copy.db"),
    Command("verify backup and report", "verify --db copy.db --report review.html --json"),
    Command("alerts test", "alerts test --json"),
    Command("alerts retry", "alerts retry --json", stderr=False),
]

IMPORT = [
    Command("replay", "replay log.jsonl --json", only=(*STANDING, "doubts")),
    Command("ingest", "ingest log.jsonl --json", prints="lines"),
    Command("status", "status --json", only=(*STANDING, "doubts")),
    Command("verify", "verify --json", varies=("digest",)),
]

ROUTES_CONFIG = f"""\
[components.polled]
unit = "requests"
{HOOK}components = ["api"]
[[prometheus]]
url = "http://127.0.0.1:1"
failures = "errors_total"
exposure = "requests_total"
component = "{{service}}"
delay = 1
"""
ROUTES = [
    Serve("serve", f"{REQUIRE} --json"),
    OpenApi("openapi"),
    Request("polled", named("polled"), until=lambda found: isinstance(found, list) and found[0]["t"]),
    Request("fleet", "POST /v1/events", tuple(meter("pump", rig, 24, at=24) for rig in (1, 2))),
    Request("failure", "POST /v1/events", meter("pump", 1, 30, "failure", 30, mode="leak", severity="major", id="B1")),
    Request("another mode", "POST /v1/events", meter("pump", 1, 30, "failure", 30, mode="jam", id="B1")),
    Request("fix", "POST /v1/events", {"component": "pump", "kind": "fix", "mode": "leak"}),
    Request("no source", "POST /v1/events", progress("pump", 60)),
    Request("pair", "POST /v1/events", tuple(PAIR)),
    Request("accept", "POST /v1/events", progress("api", 700)),
    Request("gate open", "GET /v1/gate?component=api"),
    Request("gate posted", "POST /v1/gate?component=api"),
    Request("similar name", "POST /v1/events", progress("API", 1)),
    Request("gate in doubt", "GET /v1/gate?component=api"),
    Request("regression", "POST /v1/events", progress("api", 703, count=20)),
    Request("gate for a reject", "GET /v1/gate?component=api&want=reject"),
    Request("gate undecided", "GET /v1/gate?component=pump"),
    Request("gate of a pair", "POST /v1/gate?old=old&new=new&want=reject"),
    Request("gate unknown", "GET /v1/gate?component=nothing"),
    Request("gate unknown key", "GET /v1/gate?component=api&wnat=reject"),
    Request("gate of nothing", "GET /v1/gate"),
    Request("gate key in the body", "POST /v1/gate?component=api", {"metadata": {"want": "reject"}}),
    Request("compare", "GET /v1/compare?old=old&new=new", searched=True),
    Request("compare better", "GET /v1/compare?old=new&new=old&margin=1.5&alpha=0.2&beta=0.05", searched=True),
    Request("compare unknown", "GET /v1/compare?old=old&new=nothing"),
    Request("compare bad margin", "GET /v1/compare?old=old&new=new&margin=1"),
    Request("modes", "GET /v1/modes?component=pump&fix=leak=0.5&model=constant"),
    Request("modes unknown", "GET /v1/modes?component=nothing"),
    Request("modes bad share", "GET /v1/modes?component=pump&fix=leak=lots"),
    Request("component", "GET /v1/components/pump", searched=True, varies=("dates",)),
    Request("component unknown", "GET /v1/components/nothing"),
    Request("history", "GET /v1/history?component=pump"),
    Request("void dry run", "POST /v1/void", {"component": "pump", "source": "rig-1", "dry_run": True}),
    Request("void ids", "POST /v1/void", {"component": "pump", "ids": ["B1"], "reason": "rig fault"}),
    Request("void ids and mode", "POST /v1/void", {"component": "pump", "ids": ["B1"], "mode": "leak"}),
    Request("replan", "POST /v1/replan", {"component": "pump", "plan": {"allow_failures": 2}, "reason": "contract"}),
    Request("restart", "POST /v1/restart", {"component": "pump"}),
    Request("earlier run", "GET /v1/components/pump?run=1", only=JUDGED),
    Request("modes of an earlier run", "GET /v1/modes?component=pump&run=1"),
    Request("dated before the restart", "POST /v1/events", meter("pump", 1, 40, at=40)),
    Request("refused", "POST /v1/events", failure("pump", -1)),
    Request("set aside", "GET /v1/set-aside"),
    Request("metrics", "GET /metrics"),
    Request("dismiss", "POST /v1/set-aside/dismiss"),
    Request("set aside after", "GET /v1/set-aside"),
    Request("decisions", "GET /v1/decisions"),
    Request("stream", "GET /v1/decisions/stream", events=1),
    Request("import", "POST /v1/log", (meter("used", 1, 900, "start"), meter("used", 1, 950, "failure", mode="jam"))),
    Request("log", "GET /v1/log?component=pump&component=used"),
    Request("plan", "GET /v1/plan?component=nothing"),
    Request("verify", "GET /v1/verify", varies=("digest",)),
    Request("alerts", "GET /v1/alerts", until=lambda alerts: alerts[0]["attempts"], varies=("attempts",)),
    Request("alerts retry", "POST /v1/alerts/retry"),
    Request("health", "GET /healthz"),
    Request("backup", "GET /v1/backup"),
    Request("report", "GET /v1/report?component=pump&run=1", varies=("digest",)),
    Request("page", "GET /?search=p&show=continue&sort=name&page=1"),
    Request("page bad order", "GET /?sort=nothing", varies=("error",)),
    Request("page of a component", "GET /?component=pump"),
    Request("page charts", "GET /page/charts?component=pump&first=true"),
    Request("page comparison", "GET /page/comparison?component=pump"),
    Command("compare by url", "compare old new --url URL --json", searched=True),
    Stop("stop"),
]

CLIENT = {
    "names": "dict.fromkeys(sprtmon.__all__, True)",
    "unknown name": "sprtmon.nothing",
    "Client signature": "signature(sprtmon.Client)",
    "Client methods": "members(sprtmon.Client)",
    "Status signature": "signature(sprtmon.Status)",
    "Error signature": "signature(sprtmon.Error)",
    "Error": 'described(sprtmon.Error("it failed", [{"component": "a"}], 503))',
    "Client": '(client := sprtmon.Client(URL, source="rig-3")).__enter__() is client',
    "Client bad url": 'sprtmon.Client("localhost")',
    "Client bad retry_for": "sprtmon.Client(URL, retry_for=-1)",
    "failure": 'client.failure("kiosk", t=12.5, count=1, id="B1", mode="reset", severity="major", note="n")',
    "failure again": 'client.failure("kiosk", t=12.5, count=1, id="B1", mode="reset", severity="major", note="n")',
    "progress": f'client.progress("kiosk", t=40, source="rig-4", id="P1", at="{hour(40)}")',
    "send": 'client.send({"component": "kiosk", "kind": "fix", "mode": "reset", "id": "X1"})',
    "send a list": "client.send([])",
    "flush": '[client.progress("db", dt=500), client.flush()]',
    "status": '(status := client.status("kiosk"))',
    "Status is frozen": 'setattr(status, "t", 1)',
    "status unknown": 'client.status("nothing")',
    "conflict": 'client.failure("kiosk", t=13, id="B1")',
    "refused": 'client.send({"component": "db", "dt": -1, "id": "B2"}, {"component": "db", "dt": 1, "id": "B3"})',
    "doubts": 'client.status("db").doubts',
    "close": '[client.progress("db", dt=5, id="P2"), client.close()]',
    "with": '[client.progress("db", dt=5, id="P3"), bool(client.__exit__(None, None, None))]',
    "wrong token": '(denied := sprtmon.Client(URL, token="wrong")).failure("db", dt=1, id="B4")',
    "wrong token at close": "denied.close()",
    "out of reach": '(lost := sprtmon.Client(CLOSED, retry_for=0)).failure("db", dt=1, id="B5")',
    "out of reach at close": "lost.close()",
    "left for the exit": 'sprtmon.Client(URL).progress("kiosk", t=50, source="rig-4", id="P4")',
}
GATE = {"metadata": {"token": "gate-only"}}
TOKEN = [
    Serve("serve", REQUIRE, SECRET | {"SPRTMON_GATE_TOKEN": "gate-only"}),
    Python("client", CLIENT, SECRET),
    Request("what the client sent", "GET /v1/log?component=kiosk", headers=BEARER),
    Request("what it made up", "GET /v1/history?component=db", headers=BEARER, varies=("id",)),
    Request("gate with no token", "POST /v1/gate?component=kiosk"),
    Request("gate with the token", "GET /v1/gate?component=kiosk", headers=BEARER),
    Request("gate with its own", "POST /v1/gate?component=kiosk", GATE),
    Request("the gate's token cannot read", "GET /v1/components", headers={"authorization": "Bearer gate-only"}),
    Request("login", "POST /login?component=kiosk", "token=not-a-secret"),
]

FLAKY = """\
import itertools, pytest
calls, turns = itertools.count(), itertools.count()
@pytest.fixture
def no_rig(): raise OSError("no rig")
def test_sound(): pass
def test_rare(): assert next(calls) != 3
def test_broken(): assert False
def test_first_only(): assert next(turns)
def test_setup(no_rig): pass
def test_skipped(): pytest.skip()
@pytest.mark.xfail
def test_expected(): assert False
"""
PLUGIN = [
    PytestHelp("help"),
    Pytest("verdicts", "--sprt 10"),
    Pytest("accepted", "--sprt=100 -k sound"),
    Pytest("only skipped", "--sprt 10 -k skipped"),
    Pytest("bad number", "--sprt 0"),
    Pytest("not asked for", "-k rare"),
]

SMALL = "require_mtbf=100, good_mtbf=400"
FLEET = [meter("a", 1, 900, "start"), meter("a", 1, 950, "failure"), meter("a", 2, 500)]
GROWTH = f'[Event(component="api", t=t) for t in {TIMES}]'
PYTHON = {
    "names": "dict.fromkeys(monitor.__all__, True)",
    "Event fields": "fields(Event)",
    "Event in full": 'Event(component="a", t=1, source="rig-1", mode="leak", severity="major", live=True)',
    "Event fix": '[fix := Event(component="a", kind="fix", mode="leak"), fix.failures]',
    "Event fix with a count": 'Event(component="a", kind="fix", count=1)',
    "Event start with a reading": 'Event(component="a", kind="start", source="rig-1", t=900)',
    "Event long source": 'Event(component="a", t=1, source="x" * 201)',
    "Event error": 'described(InputError("is wrong", "source", 2))',
    "Plan fields": "fields(Plan)",
    "Plan": "Plan()",
    "Plan requirement": "Plan(require_mtbf=100)",
    "Plan.fields": f"Plan({SMALL}).fields()",
    "Plan.encode": f'__import__("json").loads(Plan({SMALL}, merge_within="30min").encode())',
    "Plan confidence": f'[Plan({SMALL}, confidence=c).beta for c in (0.8, 80, "80%")]',
    "Plan low confidence": "Plan(require_mtbf=100, confidence=0.1)",
    "Plan growth": "Plan(require_mtbf=100, start_mtbf=20, grow_until=1500).fields()",
    "Plan in full": f'Plan({SMALL}, among=3, burstiness=2, on_regression="warn", ignore_severity=["Minor"]).fields()',
    "Plan fixed length": "Plan(require_mtbf=100, allow_failures=3).fields()",
    "Plan standard": 'Plan(require_mtbf=100, standard="781-IV-D").fields()',
    "Plan unknown standard": 'Plan(require_mtbf=100, standard="781-IX-D")',
    "Plan table": "Plan(require_mtbf=100, table=[[0, 0, 200], [1, 20, 300]]).fields()",
    "Plan wide window": "Plan(require_mtbf=100, merge_within=11)",
    "Plan unknown scheme": "Plan(good_mtbf=100, scheme=0)",
    "InputError signature": "signature(InputError)",
    "replay signature": "signature(replay)",
    "replay fleet": f"replay({FLEET}, Plan({SMALL}), trace=True)",
    "replay scheme 2": f"replay({GROWTH}, Plan(require_mtbf=15, start_mtbf=3, grow_until=400))",
    "replay meters and one clock": f'replay([*{FLEET}, {{"component": "a", "t": 1}}], Plan())',
}

SCENARIOS = {
    "help": Scenario(helps(COMMANDS)),
    "python": Scenario([Python("api", PYTHON)]),
    "pytest": Scenario(PLUGIN, {"test_flaky.py": FLAKY}),
    "files": Scenario(FILES, MORE_DATA),
    "writing": Scenario(WRITING),
    "routes": Scenario(
        ROUTES,
        {"sprtmon.toml": ROUTES_CONFIG},
        counters={("requests_total", "polled"): (1000, 1250), ("errors_total", "polled"): (3, 4)},
    ),
    "token": Scenario(TOKEN),
    "stored-sqlite": Scenario([*OLD_CAMPAIGN, *GOING_ON], stored="sqlite"),
    "stored-postgres": Scenario([*OLD_CAMPAIGN, *GOING_ON], stored="postgres"),
    "keeping": Scenario(KEEPING, REPORTS | TABLES, stored="sqlite"),
    "import": Scenario(IMPORT, {"log.jsonl": (FOLDER / "log.jsonl").read_text}),
}
V1_1 = Release("1.1", FOLDER, SCENARIOS, SEARCHED, STORED)
