from pathlib import Path

import pytest

from monitor.service.follow import Follower
from tests.support import WALD, eventually, lines, sprtmon, sprtmon_json

LINE = lines([{"component": "api", "kind": "progress", "dt": 1}])
LOG = Path("events.jsonl")


def append(text, path=LOG):
    with path.open("a") as file:
        file.write(text)


@pytest.fixture(params=["running", "restarted"])
def exposure(request, campaign):
    follower = Follower(campaign, LOG)

    def catch_up():
        nonlocal follower
        if request.param == "restarted":
            follower.close()
            follower = Follower(campaign, LOG)
        follower._looked = 0
        while follower.step():
            pass
        return sum(status["t"] for status in campaign.statuses())

    yield catch_up
    follower.close()


def test_a_half_written_line_waits(exposure, campaign):
    assert exposure() == 0
    append("\ufeff" + LINE + LINE[:20])
    assert exposure() == 1
    append(LINE[20:])
    assert (exposure(), exposure(), campaign.set_aside()) == (2, 2, [])


def test_rotation_finishes_the_old_file_first(exposure):
    append(LINE)
    assert exposure() == 1
    old = LOG.rename("events.jsonl.1")
    LOG.touch()
    assert exposure() == 1
    append(LINE + LINE.strip(), old)
    append(LINE * 4)
    assert exposure() == 7


@pytest.mark.parametrize("new_lines", [1, 5])
def test_truncation_even_when_it_has_grown_back(exposure, new_lines):
    append(LINE * 3)
    assert exposure() == 3
    LOG.write_text(LINE.replace("1", "2") * new_lines)
    assert exposure() == 3 + 2 * new_lines


def test_a_file_saved_anew_is_not_counted_twice(exposure):
    append(LINE * 3)
    assert exposure() == 3
    append(LINE * 4, Path("draft"))
    Path("draft").replace(LOG)
    assert exposure() == 4


def test_an_editors_backup_is_no_rotation(exposure):
    append(LINE * 2)
    assert exposure() == 2
    LOG.rename("events.jsonl~")
    append(LINE * 3)
    assert exposure() == 3


def test_bad_lines_are_set_aside(exposure, campaign):
    append(LINE + "oops\x00\n" + "x" * 3_000_000 + "\n" + lines([{"component": "api", "t": 1}]) + LINE * 600)
    assert exposure() == 601
    assert [message["source"][-6:] for message in campaign.set_aside()] == ["line 2", "line 3", "line 4"]


@pytest.mark.real_command
def test_the_position_survives_a_kill(serve):
    append(LINE * 3 + "oops\n")
    service = serve(*WALD, "--follow", LOG)
    eventually(lambda: service.status().get("t") == 3)
    service.kill()
    append(LINE * 2)
    service.start()
    assert eventually(lambda: service.status()["t"] > 3) and service.status()["t"] == 5
    assert "1 message could not be stored" in sprtmon("status").stderr
    assert sprtmon_json("set-aside")[0]["content"] == "oops"
