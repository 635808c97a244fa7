"""What is pinned of release 1.0.0 (commit 7e4c6cb)."""

from tests.release.cases import BEARER, DATA, HOOK, OLD_CAMPAIGN, SECRET, TIMES, WALD, failure, helps, progress
from tests.release.running import RELEASE, Command, History, OpenApi, Python, Release, Request, Scenario, Serve, Stop
from tests.support import lines

COMMANDS = (
    *("demo", "init", "serve", "record", "ingest", "soak", "status", "wait", "history", "decisions", "set-aside"),
    *("void", "restart", "replan", "plan", "replay", "fit", "report", "export", "backup", "verify"),
    *("alerts", "alerts list", "alerts test", "alerts retry"),
)
# Stored components and published data sets whose estimate comes from a search, as does all that rests on it.
SEARCHED = {"counts", "growing", "deadline", "rigs", "voided", "weekly", "phase-2"}
STORED = (
    *("collapsed", "counts", "curves", "deadline", "followed", "growing", "long", "no-plan", "plugin", "replanned"),
    *("restarted", "restarted-after-reject", "rigs", "superseded", "voided"),
    *("invented-1970", "invented-backdated", "invented-before-restart", "invented-voided-stop"),
    *("wall-downtime", "wall-healthy", "wall-past", "wall-running", "wall-silence", "wall-timer"),
)
RESTARTED = ("restarted", "restarted-after-reject", "invented-before-restart")
STANDING = ("component", "run", "verdict", "t", "unit", "failures", "plan")

FILES = [
    Command("init", "init new.toml", writes="new.toml"),
    Command("init again", "init new.toml"),
    Command("demo", "demo --json", stderr=False),
    Command("replay trace", f"replay few.csv {WALD} --end 900 --trace --json"),
    Command("replay many", "replay times.csv weekly.csv --good-mtbf 20 --json"),
    Command("replay hindsight", "replay times.csv --rule plugin --hindsight --plot a.svg --json", writes="a.svg"),
    Command("replay tracker", "replay jira.csv --where Resolution!=Duplicate --start 2024-03-01 --unit d --json"),
    Command("replay junit", "replay junit.xml --unit runs --good-mtbf 200 --json"),
    Command("replay bad file", "replay bad.csv --json"),
    Command("fit", "fit times.csv --mission 10 --target-mtbf 50 --json", searched=True),
    Command("fit counts", "fit weekly.csv --model goel-okumoto --model gamma --rank-by bic --json", searched=True),
    Command("plan wald", f"plan {WALD} --json"),
    Command("plan from", "plan --from times.csv --good-mtbf 30 --runs 10 --json", searched=True),
    Command("plan bad", "plan --good-mtbf 100 --bad-mtbf 200 --json"),
    Command("usage", "status --no-such-flag", stderr=False),
    Command("no database", "status --json"),
]

WRITING = [
    Command("record", f"record api --t 12.5 --id BUG-1 --note timeout {WALD} --json"),
    Command("record conflict", "record api --t 13 --id BUG-1 --json"),
    Command("wait times out", "wait --timeout 0 --json"),
    Command("record accept", "record api progress --t 4w --at 2024-03-01T14:30:00+01:00 --json"),
    Command("status check accept", "status --check --json"),
    Command("ingest dry run", "ingest times.csv weekly.csv --dry-run --json"),
    Command("ingest", f"ingest times.csv {WALD} --json", prints="lines"),
    Command(
        "ingest stream",
        f"ingest - {WALD} --json",
        lines([progress("db", 500, id="P1"), failure("db", -1), progress("db", 500, id="P1")]),
        prints="lines",
    ),
    Command("wait reject", "wait --json"),
    Command("export csv times", "export api times --format csv"),
    Command("export xlsx", "export api db --output out.xlsx", writes="out.xlsx"),
    Command("void", "void api BUG-1 --reason 'rig fault' --keep-time --json"),
    Command("replan", "replan db --good-mtbf 400 --reason stricter --json"),
    Command("restart", "restart times --reason 'build 2' --json"),
    Command("history", "history times --run 1 --last 2 --json"),
    Command("soak accept", "soak --unit runs --rule wald --good-mtbf 4 --json -- true"),
    Command("soak reject", "soak --unit runs --rule wald --good-mtbf 50 --component flaky --json -- false"),
]

GOING_ON = [
    Serve("serve"),
    Request("set aside", "GET /v1/set-aside"),
    *(History(f"history {name}", name, searched=name in SEARCHED) for name in STORED),
    *(History(f"history {name} run 1", name, 1) for name in RESTARTED),
    Request("repeat", "POST /v1/events", failure("long", 5, id="F5")),
    Request("conflict", "POST /v1/events", failure("long", 6, id="F5")),
    # These resume from the first snapshot and from the second.
    Request("late events", "POST /v1/events", (progress("long", 40.5), failure("long", 70.5), progress("long", 99))),
    Request("late event withdraws", "POST /v1/events", failure("restarted-after-reject", 100)),
    Request(
        "further events",
        "POST /v1/events",
        (
            progress("counts", 9000, count=1),
            {"component": "rigs", "kind": "progress", "dt": 900},
            failure("growing", 100),
            failure("curves", 300),
            failure("plugin", 340),
            failure("no-plan", 5),
            failure("newcomer", 1),
            {"component": "wall-past", "at": "2024-03-02T09:00:00Z"},
        ),
    ),
    Request("void", "POST /v1/void", {"component": "superseded", "id": "late"}),
    Request("replan", "POST /v1/replan", {"component": "no-plan", "plan": {"good_mtbf": 5}}),
    Request("restart", "POST /v1/restart", {"component": "deadline", "reason": "build 2"}),
    Request(
        "statuses after",
        "GET /v1/components?"
        + "&".join(
            f"component={name}" for name in ("long", "counts", "rigs", "growing", "curves", "plugin", "wall-past")
        ),
    ),
    # The long gap since the release wrote these is no exposure, so neither may accept.
    Request(
        "heartbeats",
        "POST /v1/events",
        tuple({"component": name, "kind": "progress"} for name in ("wall-running", "wall-silence", "wall-healthy")),
    ),
    Request(
        "clocks after",
        "GET /v1/components?component=wall-running&component=wall-silence&component=wall-healthy",
        only=("component", "verdict", "failures", "clock"),
    ),
    # How many events the service logs about the clocks depends on timing.
    Request("verify after", "GET /v1/verify", varies=("digest", "events")),
]
KEEPING = [
    Command("status one", "status growing --mission 24 --target-mtbf 100 --json"),
    Command("set-aside", "set-aside --json"),
    Command("fit stored", "fit --component counts --model delayed-s --model constant --json", searched=True),
    Command("export csv counts", "export counts rigs superseded --format csv"),
    Command("report", "report --component superseded --output review.html", writes="review.html"),
    Command("backup", "backup copy.db", writes="copy.db"),
    Command("verify backup and report", "verify --db copy.db --report review.html --json"),
    Command("alerts test", "alerts test --json"),
    Command("alerts retry", "alerts retry --json", stderr=False),
]

OTHER_REPORT = f'<code id="digest">sha256:{"0" * 64}</code>'  # as the release's reports carry it
IMPORT = [
    Command("replay", "replay log.jsonl --json", only=STANDING),
    Command("ingest", "ingest log.jsonl --json", prints="lines"),
    Command("status", "status --json", only=STANDING),
    Command("verify", "verify --json", varies=("digest",)),
    Command("verify another log's report", "verify --report other.html --json", varies=("digest",)),
]

ROUTES = [
    Serve("serve", f"{WALD} --follow events.jsonl --json"),
    OpenApi("openapi"),
    Request("set aside", "GET /v1/set-aside", until=bool),
    Request("no components", "GET /v1/components"),
    Request("one event", "POST /v1/events", failure("api", 12.5, id="BUG-1", note="timeout")),
    Request("array", "POST /v1/events", [failure("api", 12.5, id="BUG-1", note="timeout"), progress("api", 600)]),
    Request("lines", "POST /v1/events", tuple(failure("pay/eu", t, id=t) for t in TIMES[:8])),
    Request("late event", "POST /v1/events", failure("api", 300, id="BUG-2")),
    Request("wall clock", "POST /v1/events", {"component": "kiosk", "kind": "stop", "at": "2024-03-01T08:00:00Z"}),
    Request("conflict", "POST /v1/events", (progress("api", 601), failure("api", 13, id="BUG-1"))),
    Request("bad value", "POST /v1/events", (progress("api", 601), failure("api", -1))),
    Request("unknown field", "POST /v1/events", {"componnet": "api", "t": 1}),
    Request("t after dt", "POST /v1/events", {"component": "api", "dt": 1}),
    Request("bad json", "POST /v1/events", '{"component": '),
    Request("empty body", "POST /v1/events", ""),
    Request("too large", "POST /v1/events", "{}\n" * 50_001),
    Request("components", "GET /v1/components"),
    Request("components named", "GET /v1/components?component=api"),
    Request("components unknown", "GET /v1/components?component=apj"),
    Request("component", "GET /v1/components/pay/eu?mission=90min&target_mtbf=50", searched=True),
    Request("component unknown", "GET /v1/components/nothing"),
    Request("component bad mission", "GET /v1/components/api?mission=soon"),
    Request("void", "POST /v1/void", {"component": "api", "id": "BUG-2", "reason": "rig fault"}),
    Request("void keep time", "POST /v1/void", {"component": "pay/eu", "id": "58", "keep_time": True}),
    Request("void unknown", "POST /v1/void", {"component": "api", "id": "BUG-9"}),
    Request("void no id", "POST /v1/void", {"component": "api"}),
    Request("replan", "POST /v1/replan", {"component": "api", "plan": {"good_mtbf": 400}, "reason": "stricter"}),
    Request("replan unit", "POST /v1/replan", {"component": "api", "plan": {"unit": "d"}}),
    # The release's message blames a table of the config, which is not worth keeping.
    Request("replan bad plan", "POST /v1/replan", {"component": "api", "plan": {"alpha": 2}}, varies=("error",)),
    Request("replan unknown", "POST /v1/replan", {"component": "nothing"}),
    Request("restart", "POST /v1/restart", {"component": "pay/eu", "reason": "build 2", "plan": {"beta": 0.05}}),
    Request("restart unknown", "POST /v1/restart", {"component": "nothing"}),
    Request("void in closed run", "POST /v1/void", {"component": "pay/eu", "id": "9"}),
    Request("history", "GET /v1/history?component=api"),
    Request("history earlier run", "GET /v1/history?component=pay/eu&run=1&last=2"),
    Request("history no such run", "GET /v1/history?component=api&run=7"),
    Request("history no component", "GET /v1/history"),
    Request("decisions", "GET /v1/decisions"),
    Request("decisions narrowed", "GET /v1/decisions?after=1&component=api&limit=1"),
    Request("decisions bad after", "GET /v1/decisions?after=-1"),
    Request("decisions unknown", "GET /v1/decisions?component=nothing"),
    Request("stream", "GET /v1/decisions/stream", events=2),
    Request("stream after", "GET /v1/decisions/stream?after=2", events=1),
    Request("stream resumed", "GET /v1/decisions/stream?after=1", headers={"last-event-id": "3"}, events=1),
    Request(
        "import",
        "POST /v1/log",
        (
            {"component": "old", "kind": "plan", "run": 1, "revision": 1, "plan": {"unit": "km", "good_mtbf": 9}},
            failure("old", 3, id="a"),
            progress("old", 90, id="b"),
            {"component": "old", "kind": "void", "id": "a", "keep_time": False, "at": "2024-03-01T08:00:00Z"},
        ),
    ),
    Request("import bad", "POST /v1/log", {"component": "old", "kind": "plan"}),
    Request("log", "GET /v1/log"),
    Request("log named", "GET /v1/log?component=old"),
    Request("log unknown", "GET /v1/log?component=nothing"),
    Request("plan", "GET /v1/plan?component=pay/eu"),
    Request("plan of a newcomer", "GET /v1/plan?component=nothing"),
    Request("verify", "GET /v1/verify", varies=("digest",)),
    Request("alerts", "GET /v1/alerts", until=lambda alerts: all(a["attempts"] for a in alerts), varies=("attempts",)),
    Request("alerts all", "GET /v1/alerts?all=true", varies=("attempts",)),
    Request("alerts retry", "POST /v1/alerts/retry"),
    Request("alerts retry unknown", "POST /v1/alerts/retry?to=nobody"),
    Request("metrics", "GET /metrics"),
    Request("health", "GET /healthz"),
    Request("backup", "GET /v1/backup"),
    Request("report", "GET /v1/report?component=api", varies=("digest",)),
    Request("report unknown", "GET /v1/report?component=nothing"),
    Request("page", "GET /"),
    Request("page of a component", "GET /?component=api"),
    Request("page unknown", "GET /?component=nothing"),
    Request("page charts", "GET /page/charts?component=api"),
    Request("page comparison", "GET /page/comparison?component=api"),
    Request("no such route", "GET /v1/nothing"),
    Request("wrong method", "GET /v1/events"),
    Request("foreign host", "GET /v1/components", headers={"host": "other.example"}),
    Request("foreign origin", "POST /v1/events", failure("api", 1), {"origin": "http://other.example"}),
    Command("record by url", "record db progress --dt 500 --url URL --json"),
    Stop("stop"),
]

TOKEN = [
    Serve("serve", WALD, SECRET),
    Request("no token", "GET /v1/components"),
    Request("wrong token", "POST /v1/events", failure("api", 1), {"authorization": "Bearer wrong"}),
    Request("right token", "POST /v1/events", failure("api", 1), BEARER),
    Request("metrics need it", "GET /metrics"),
    Request("login page", "GET /", headers={"accept": "text/html"}),
    Request("wrong login", "POST /login", "token=wrong"),
    Request("login", "POST /login", "token=not-a-secret"),
    Request("the cookie reads", "GET /v1/decisions"),
    Request("the cookie cannot write", "POST /v1/events", failure("api", 2)),
    Command("status by url", "status --check --url URL --json", env=SECRET),
    Command("status with no token", "status --url URL --json"),
]

EVENTS = '[{"component": "api", "t": 12.5}, Event(component="api", kind="progress", t=700, id="P1")]'
GROWTH = f'(Event(component="api", t=t) for t in {TIMES})'
CURVES = 'rule="curves", good={"a": 30, "b": 0.004}, bad={"a": 30, "b": 0.012}'
PYTHON = {
    "names": "dict.fromkeys(monitor.__all__, True)",
    "version": "type(monitor.__version__).__name__",
    "unknown name": "monitor.nothing",
    "Event fields": "fields(Event)",
    "Event": 'Event(component="api")',
    "Event in full": 'Event(component="a", kind="progress", dt=2, count=3.0, at="2024-03-01T14:30:00+01:00", id=7, '
    'note="n")',
    "Event.failures": '[Event(component="a", **more).failures for more in ({}, {"kind": "progress"}, {"count": 4})]',
    "Event as JSON": 'Event(component="api", t=1).model_dump_json(exclude_none=True)',
    "Event equality": 'len({Event(component="a", t=1), Event(component="a", t=1.0), Event(component="a", t=2)})',
    "Event is frozen": 'setattr(Event(component="api"), "t", 1)',
    "Event positional": 'Event("api")',
    "Event missing": "Event()",
    "Event negative": 'Event(component="api", t=-1)',
    "Event text for t": 'Event(component="api", t="1")',
    "Event unknown field": 'Event(component="api", time=1)',
    "Event bad kind": 'Event(component="api", kind="crash")',
    "Event t and dt": 'Event(component="api", t=1, dt=1)',
    "Event bad at": 'Event(component="api", at="yesterday")',
    "Event.parse": 'Event.parse({"component": "api", "t": 1})',
    "Event.parse bad": 'Event.parse({"component": "api", "t": 1, "dt": 1})',
    "Plan fields": "fields(Plan)",
    "Plan": "Plan()",
    "Plan with durations": 'Plan(unit="min", good_mtbf="2h", max_time="1d", grace="1min", max_silence="inf")',
    "Plan.fields": "Plan(good_mtbf=200).fields()",
    "Plan.decides": '[Plan().decides, Plan(good_mtbf=1).decides, Plan(rule="plugin").decides]',
    "Plan.encode": '__import__("json").loads(Plan(good_mtbf=200).encode())',
    "Plan.without_targets": 'Plan(good_mtbf=200, unit="d").without_targets()',
    "Plan equality": "len({Plan(good_mtbf=200), Plan(good_mtbf=200, bad_mtbf=100), Plan()})",
    "Plan is frozen": 'setattr(Plan(), "alpha", 0.2)',
    "Plan bad risk": "Plan(alpha=2)",
    "Plan risks too large": "Plan(alpha=0.6, beta=0.6)",
    "Plan bad above good": "Plan(good_mtbf=100, bad_mtbf=200)",
    "Plan unknown field": "Plan(good_mtfb=1)",
    "Plan unknown model": 'Plan(model="nothing")',
    "Plan key of another rule": 'Plan(rule="wald", good_mtbf=1, delta=1)',
    "Plan.parse": 'Plan.parse({"good_mtbf": "90min"})',
    "Plan.parse bad": 'Plan.parse({"good_mtfb": 1})',
    "InputError signature": "signature(InputError)",
    "InputError": 'described(InputError("is wrong"))',
    "InputError in full": 'described(InputError("is wrong", "t", 2).at("event 3"))',
    "replay signature": "signature(replay)",
    "replay": f"replay({EVENTS}, Plan(good_mtbf=200))",
    "replay trace": f'replay({EVENTS}, Plan(rule="wald", good_mtbf=200), trace=True)',
    "replay no plan": f"replay(events={EVENTS}, plan=Plan())",
    "replay nothing": "replay([], Plan())",
    "replay growth": f"replay({GROWTH}, Plan(good_mtbf=30, start_mtbf=3, grow_until=400))",
    "replay curves": f"replay({GROWTH}, Plan({CURVES}))",
    "replay plugin": f'replay({GROWTH}, Plan(rule="plugin", estimator="mmle"))',
    "replay deadline": f"replay({EVENTS}, Plan(good_mtbf=2000, max_time=500))",
    "replay dt": 'replay([{"component": c, "dt": 5} for c in "bab"], Plan(unit="runs", good_mtbf=9))',
    "replay wall clock": 'replay([{"component": "a", "kind": kind, "at": f"2024-03-0{day}T00:00:00Z"} for day, kind in '
    'enumerate(("start", "failure", "stop"), 1)], Plan(clock="wall", good_mtbf=200))',
    "replay repeat and void": 'replay([{"component": "a", "t": 1, "id": "x"}] * 2 + [{"component": "a", "t": 2}, '
    '{"component": "a", "kind": "void", "id": "x"}], Plan(good_mtbf=9))',
    "replay bad event": 'replay([{"component": "a", "t": 1}, {"component": "a", "t": -1}], Plan())',
    "replay no exposure": 'replay([Event(component="a")], Plan())',
    "replay t and dt": 'replay([{"component": "a", "t": 1}, {"component": "a", "dt": 1}], Plan())',
    "replay conflict": 'replay([{"component": "a", "t": t, "id": "x"} for t in (1, 2)], Plan())',
    "replay positional trace": "replay([], Plan(), True)",
}

SCENARIOS = {
    "help": Scenario(helps(COMMANDS)),
    "python": Scenario([Python("api", PYTHON)]),
    "files": Scenario(FILES, DATA),
    "writing": Scenario(WRITING, DATA),
    "routes": Scenario(
        ROUTES,
        {
            "sprtmon.toml": f'[components.kiosk]\nclock = "wall"\n{HOOK}components = ["pay/*"]\n',
            "events.jsonl": lines([failure("api", "soon")]),
        },
    ),
    "token": Scenario(TOKEN),
    "stored-sqlite": Scenario([*OLD_CAMPAIGN, *GOING_ON], stored="sqlite"),
    "stored-postgres": Scenario([*OLD_CAMPAIGN, *GOING_ON], stored="postgres"),
    "keeping": Scenario(KEEPING, stored="sqlite"),
    "import": Scenario(IMPORT, {"log.jsonl": (RELEASE / "log.jsonl").read_text, "other.html": OTHER_REPORT}),
}
V1_0 = Release("1.0", RELEASE, SCENARIOS, SEARCHED, STORED)
