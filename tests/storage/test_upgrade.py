"""A campaign that release 1.0.0 stored, opened by this one."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from monitor.campaign import serving
from storage.sqlite import SqliteStore
from tests.release.running import RELEASE
from tests.support import require, sprtmon, sprtmon_json


def released(path="sprtmon.db"):
    return Path(shutil.copy(RELEASE / "campaign.db", path))


def test_its_runs_get_their_doubts():
    released()
    found = {s["component"]: [doubt["code"] for doubt in s["doubts"]] for s in sprtmon_json("status")}
    assert {name: codes for name, codes in found.items() if codes} == {
        "collapsed": ["regressed", "contradicted", "worsening"],
        "superseded": ["provisional"],  # a failure came 350 h late, and it is 22 h past its accept
        "followed": ["set-aside"],
        "restarted": ["retried"],
        "wall-past": ["unconfirmed"],
        "wall-timer": ["unconfirmed"],
        "invented-1970": ["unconfirmed"],
        "invented-backdated": ["unconfirmed"],
        "invented-before-restart": ["unconfirmed"],
        "invented-voided-stop": ["unconfirmed"],
    }


def test_a_regression_from_before_the_upgrade_is_announced_at_the_next_event():
    released()
    before = len(sprtmon_json("alerts", "list"))
    for t in (800, 801):
        sprtmon("record", "collapsed", "progress", "--t", t)
    assert [alert["message"]["type"] for alert in sprtmon_json("alerts", "list")[before:]] == ["regressed"]


def test_the_upgrade_hides_no_damage():
    with closing(sqlite3.connect(released())) as db, db:
        db.execute("UPDATE components SET failures = 0 WHERE name = 'collapsed'")
    assert "collapsed: stored count is 0" in sprtmon("verify", code=1).stdout


def test_it_is_not_upgraded_under_a_running_service():
    with closing(SqliteStore(released(), create=False, timeout=1)) as store:
        claim = store.claim(serving.SERVICE)
        assert claim.take()
        assert "stop that first" in sprtmon("status", code=1).stderr
        claim.release()
    sprtmon("verify")


def test_a_read_only_copy_is_read_and_left_as_it_is():
    ordinary = (require(shutil.which("setpriv"), "setpriv"), "--bounding-set=-dac_override") if not os.geteuid() else ()
    path = released("signed.db")
    path.chmod(0o444)
    before = path.read_bytes()
    assert sprtmon_json("verify", "--db", path, prefix=ordinary)["ok"]
    assert "read-only" in sprtmon("record", "long", "--t", 1, "--db", path, prefix=ordinary, code=1).stderr
    assert path.read_bytes() == before


def test_verifying_a_backup_leaves_it_to_the_old_release():
    before = released("before.db").read_bytes()
    assert sprtmon_json("verify", "--db", "before.db")["ok"]
    assert Path("before.db").read_bytes() == before
