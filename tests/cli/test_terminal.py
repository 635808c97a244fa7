"""What a person sees, on a real pseudo-terminal."""

import fcntl
import os
import pty
import re
import select
import shlex
import struct
import subprocess
import sys
import termios
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest
from rich.cells import cell_len
from typer.main import get_command

from monitor.campaign.config import Config, File
from monitor.campaign.local import LocalCampaign
from monitor.cli import build
from monitor.cli.helping import EXAMPLES
from monitor.core.events import Event
from tests.support import SPRTMON, environment, sprtmon

WIDE, MARKUP = "决済ゲートウェイ", "[red]x[/] :bug:"


@contextmanager
def terminal(command, columns=80, rows=24):
    ours, theirs = pty.openpty()
    fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
    env = environment(TERM="xterm", PATH=f"{Path(SPRTMON[0]).parent}{os.pathsep}{os.environ['PATH']}")
    env = {name: value for name, value in env.items() if name not in ("COLUMNS", "LINES")}
    with subprocess.Popen(
        command, stdin=theirs, stdout=theirs, stderr=theirs, env=env, start_new_session=True
    ) as child:
        os.close(theirs)
        try:
            yield ours
        finally:
            child.kill()
            os.close(ours)


def read(screen, until=None, with_wiped=True):
    seen = b""
    with suppress(OSError):  # which is how a closed terminal ends
        while not (until and re.search(until.encode(), seen)) and select.select([screen], [], [], 60)[0]:
            if not (more := os.read(screen, 65536)):
                break
            seen += more
    if not with_wiped:  # such as the progress that a slow command shows
        seen = re.sub(rb"[^\n]*\r\x1b\[K", b"", seen)
    return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]|\r", "", seen.decode())


def shown(*args, columns=80):
    with terminal([*SPRTMON, *args], columns) as screen:
        text = read(screen)
    print(text)
    assert max(map(cell_len, text.splitlines())) <= columns
    return text


@pytest.fixture
def forty():
    events = [{"component": f"node-{i:02}", "kind": "progress", "t": 50 + 15 * i} for i in range(37)]
    events += [{"component": WIDE, "kind": "progress", "t": 900}, {"component": WIDE, "t": 903, "count": 60}]
    events += [{"component": MARKUP, "t": 70}]
    events += [
        {"component": "zz-worst", "t": t, "at": f"2025-03-0{t}T12:30:00+02:00", "note": "seal [bold]leaked"}
        for t in range(1, 7)
    ]
    config = Config(File(), {"rule": "wald", "good_mtbf": 200})
    with closing(LocalCampaign.open("sprtmon.db", config, create=True)) as campaign:
        campaign.ingest([Event.parse(event) for event in events])


@pytest.mark.parametrize("columns", [80, 60])
def test_status_fits_with_the_most_urgent_first(forty, columns):
    rows = shown("status", columns=columns).split("\n\n")[0].splitlines()
    assert rows[1].split()[:2] == ["zz-worst", "reject"]
    assert rows[2].split()[:2] == [WIDE, "accept"] and "regressed" in rows[2]
    assert sum(bool(re.match(r"node-\d\d +(accept|continue) ", row)) for row in rows) == 37
    assert any(row.startswith(MARKUP) for row in rows)


def test_a_table_that_cannot_fit_loses_nothing(forty):
    words = shown("status", WIDE, columns=44).replace(";", " ").replace(",", " ").split()
    assert words[:5] == [WIDE, "verdict:", "accept", "doubts:", "regressed"]


def test_watch_fits_the_height_and_counts_the_rest(forty):
    with terminal([*SPRTMON, "status", "--watch"], rows=15) as screen:
        text = read(screen, r"hidden.*\n")
    print(text)
    rows = text.splitlines()
    assert len(rows) == 14 and rows[1].startswith("zz-worst")
    listed = sum(bool(re.search(" (accept|reject|continue) ", row)) for row in rows[1:-1])
    assert rows[-1].startswith(f"{40 - listed} more rows hidden")


def test_history_has_dates_and_words(forty):
    text = shown("history", "zz-worst")
    assert all(part in text for part in ("2025-03-01", "10:30", "[bold]leaked", "reject")) and "N<=" not in text


def test_a_pipe_keeps_its_columns_and_order_without_rich(forty):
    done = sprtmon("status", env={"PYTHONPROFILEIMPORTTIME": "1"})
    header, *rows = done.stdout.splitlines()[:41]
    assert " ".join(header.split()) == "component verdict failures exposure MTBF now to accept to reject outlook"
    assert rows == sorted(rows)
    bare = subprocess.run([sys.executable, "-X", "importtime", "-c", "import typer"], capture_output=True, text=True)
    assert "rich.cells" not in done.stderr or "rich.cells" in bare.stderr  # old versions of typer import it


def test_each_command_has_examples_that_parse():
    def paths(command, path=""):
        yield path
        for name, child in getattr(command, "commands", {}).items():
            yield from paths(child, f"{path} {name}".strip())

    root = get_command(build())
    assert set(paths(root)) == EXAMPLES.keys()
    for path, examples in EXAMPLES.items():
        for example in examples:
            assert example.startswith(path)
            command, words = root, shlex.split(example.removesuffix(" --help"))
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            assert not command.make_context("sprtmon", words).args


def test_help_is_clean_and_rare_flags_can_be_found():
    brief = shown("record", "--help", columns=60)
    assert "sprtmon record pump" in brief and "--scheme" in brief and "method" not in brief
    assert "method" in shown("plan", "--help")
    assert not re.search(r"<\w+>|<=|\[\[|…", brief + shown("decisions", "--help") + shown("wait", "--help"))


def test_completion_in_bash():
    with terminal(["bash", "--norc", "-i"]) as screen:
        os.write(screen, b'unset HISTFILE; eval "$(sprtmon --show-completion)"; echo ready$?\n')
        assert "ready0" in read(screen, r"ready\d")
        os.write(screen, b"sprtmon rec\t--max-sil\t")
        assert "record --max-silence" in read(screen, "silence")


def test_one_long_name_does_not_cost_the_table(forty):
    sprtmon("record", "tests/integration/test_payments.py::TestRefund::test_partial_refund", "--t", 1)
    assert re.match(r"component +verdict", shown("status"))


@pytest.mark.parametrize(("answer", "failures"), [("9\n1\n", "2"), ("\n", None)])
def test_a_question_is_answered_on_the_spot(answer, failures):
    Path("orders.csv").write_text("opened_at,type\n2026-03-01,PM\n2026-03-02,CM\n2026-03-05,PM\n2026-03-11,CM\n")
    with terminal([*SPRTMON, "ingest", "orders.csv"]) as screen:
        assert "1. 2 failures in 240 h" in read(screen, "press Enter to stop")
        os.write(screen, answer.encode())
        said = read(screen)
    if failures:
        assert "next time, give --count-column type=cm" in said
        assert f'"failures": {failures}' in sprtmon("status", "--json").stdout
    else:
        assert "no reading was chosen" in said and not Path("sprtmon.db").exists()
