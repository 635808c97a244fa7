"""What the cases of every release share. The recordings rest on it, so it may only be added to."""

from tests.release.running import Command, Help

WALD = "--rule wald --good-mtbf 200"
TIMES = (9, 21, 32, 36, 43, 45, 50, 58, 63, 70, 71, 77, 78, 87, 91, 92, 95, 98, 104, 105, 116, 149, 156, 247, 249, 250)


def failure(component, t, **more):
    return {"component": component, "t": t, **more}


def progress(component, t, **more):
    return {"component": component, "kind": "progress", "t": t, **more}


DATA = {
    "times.csv": "Cumulative time (h)\n" + "".join(f"{t}\n" for t in TIMES),
    "few.csv": "FN,IF,FT\n1,3,3\n2,30,33\n3,113,146\n",
    "weekly.csv": "Week,Test hours,Failures\n1,40,9\n2,32,5\n3,40,4\n4,40,2\n5,36,2\n6,40,0\n7,40,1\n",
    "jira.csv": "Issue key,Created,Resolution\nA-3,09/Mar/24 09:00,Fixed\nA-2,03/Mar/24 09:00,Duplicate\n"
    "A-1,02/Mar/24 09:00,Fixed\n",
    "junit.xml": '<testsuite name="suite"><testcase name="a" time="2"><failure/></testcase>'
    '<testcase name="b" time="3"/></testsuite>',
    "bad.csv": "Cumulative time (h)\n5\nsoon\n9\n",
}
HOOK = '[[alerts]]\nname = "ci"\nurl = "http://127.0.0.1:1/hook"\n'  # the port becomes one that is held closed

SECRET = {"SPRTMON_TOKEN": "not-a-secret"}
BEARER = {"authorization": "Bearer not-a-secret"}

OLD_CAMPAIGN = [
    Command("status", "status --check --json"),
    Command("decisions", "decisions --json"),
    Command("alerts", "alerts list --all --json"),
    Command("export", "export", prints="lines"),
    Command("verify", "verify --json"),
]


def helps(commands):
    return [Help("help", ""), Command("version", "--version"), *(Help(f"help {name}", name) for name in commands)]
