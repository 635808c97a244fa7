"""What `pytest --sprt` and `sprtmon report` write for people: the terminal's summary, and Markdown."""

import html
import re
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from sprtmon._markdown import code, prose, table
from tests.client.projects import pytest_on
from tests.support import sprtmon

SUITE = """
import os, pytest
@pytest.mark.parametrize("n", range(30))
def test_sound(n): pass
def test_rare(): assert os.environ["SPRTMON_RUN"] != "2"
def test_skipped(): pytest.skip()
@pytest.mark.parametrize("name", ["a|<b>`c`"])
def test_broken(name): assert False
"""
AWKWARD = ["a|b", "a\\|b", "`a``", "<img src=x>", "![a](b)", "**a** _b_ ~~c~~", "&amp;", "@team #1", "http://a.example"]


def cells(markdown):
    """The table's rows as a renderer shows them. Markup other than code would stay visible."""
    page = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(markdown)
    rows = (re.findall(r"<td[^>]*>(.*?)</td>", row) for row in page.split("<tr>")[2:])
    assert not re.search("<(img|a|em|s)[ >]", page)
    return [[html.unescape(re.sub("</?code>", "", cell)) for cell in row] for row in rows]


def test_users_text_stays_text():
    assert cells(table(("a", ">b"), ([code(text), prose(text)] for text in AWKWARD))) == [[t, t] for t in AWKWARD]
    assert cells(table(("a",), [[code("a\n\x1b[2J")]])) == [["a\\n\\x1b[2J"]]


@pytest.mark.parametrize("more", [(), ("-n", 1)])
def test_rejects_come_first_and_clean_accepts_are_one_line(more):
    done = pytest_on(SUITE, "--sprt", 10, "--sprt-report", "out/sprt.md", *more, plugins=["xdist"], code=1)
    expected = [
        ["test_it.py::test_broken[a|<b>`c`]", "reject", "3 of 3 runs failed"],
        ["test_it.py::test_skipped", "no verdict", "0 of 0 runs failed, and 20 skipped or xfailed"],
        ["test_it.py::test_rare", "accept", "1 of 59 runs failed; it does fail, but rarely enough"],
        ["30 tests, each", "accept", "0 of 36 runs failed"],
    ]
    assert "=\n" + "\n".join(map(": ".join, expected)) + "\nA test that fails" in done.stdout
    assert cells(Path("out/sprt.md").read_text()) == expected
    assert len(done.results) == 33 and done.results["test_sound[29]"] == ("accept", 36, 0)


def test_a_run_that_dies_leaves_no_earlier_report():
    pytest_on("def test_it(): pass", "--sprt", 2, code=0)
    assert pytest_on("import os\ndef test_it(): os._exit(1)", "--sprt", 2, code=1).results == {}


def test_a_campaigns_summary_is_the_same_here_from_a_service_and_from_its_export(serve):
    plan = ("--rule", "wald", "--good-mtbf", 200)
    sprtmon("record", "sound", "progress", "--t", 500, *plan)
    sprtmon("record", "<b>|pump", "progress", "--t", 5, "--count", 9, *plan)
    sprtmon("record", "second try", "progress", "--t", 5, "--count", 9, *plan)
    sprtmon("restart", "second try", *plan)
    sprtmon("record", "second try", "progress", "--t", 500)
    sprtmon("report", "--output", "here.md")
    text = Path("here.md").read_text()
    rows = cells(text)
    assert [row[:2] for row in rows] == [
        ["<b>|pump", "reject"],
        ["second try (run 2)", "accept, in doubt"],
        ["sound", "accept"],
    ]
    assert rows[0][3:5] == ["9", "5 h"] and "`second try`: **retried:**" in text
    sprtmon("export", "--output", "log.jsonl")
    sprtmon("report", "log.jsonl", "--output", "file.md")
    sprtmon("report", "--component", "second try", "--run", 1, "--output", "first.md")
    sprtmon("report", "--url", serve("--db", "sprtmon.db").url, "--output", "there.md")
    assert Path("file.md").read_text() == Path("there.md").read_text() == text
    assert [row[1] for row in cells(Path("first.md").read_text())] == ["reject"]


def test_an_old_report_outside_the_project_does_not_cost_it_its_settings(monkeypatch):
    Path("project").mkdir()
    monkeypatch.chdir("project")
    Path("pytest.ini").write_text("[pytest]\nfilterwarnings = error")
    source = "import warnings\ndef test_it(): warnings.warn('leak')"
    pytest_on(source, "--sprt", 3, "--sprt-report", "../out/sprt.md", code=1)
    assert "write --sprt-report=" in pytest_on(None, "--sprt", 3, "--sprt-report", "../out/sprt.md", code=4).stderr
    pytest_on(None, "--sprt", 3, "--sprt-report=../out/sprt.md", code=1)
