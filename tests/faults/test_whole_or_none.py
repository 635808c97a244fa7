"""SIGKILL inside an upgrade and inside a sync. Each is one transaction, so it is stored whole or not at all."""

import re
import shutil
import time
from datetime import datetime
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import NullPool, create_engine, inspect

from tests.faults.dying import kill_before, statements_of
from tests.release.running import HERE, addressed, closed_port
from tests.support import STRESS, WALD, sprtmon, sprtmon_json


@pytest.fixture
def spared(database, request):
    """Another database of the same kind, for the command that is not killed."""
    return request.getfixturevalue("postgres").new_database() if "://" in database else "spared.db"


def contents(database):
    """Every table's columns, indexes and rows."""
    url = database.replace("://", "+psycopg://") if "://" in database else f"sqlite:///{database}"
    with create_engine(url, poolclass=NullPool).connect() as connection:
        found, schema = {}, inspect(connection)
        for table in schema.get_table_names():
            columns = [each["name"] for each in schema.get_columns(table)]
            # PostgreSQL does not give back the numbers that an undone transaction drew.
            kept = ", ".join(f'"{name}"' for name in columns if (table, name) != ("outbox", "id"))
            rows = sorted(map(repr, map(tuple, connection.exec_driver_sql(f"SELECT {kept} FROM {table}"))))
            found[table] = [*columns, *sorted(each["name"] for each in schema.get_indexes(table)), *rows]
    return found


def timeless(lines, began):
    """Without what differs between two commands that do the same: the present time, and new alerts' names."""

    def masked(found):
        at = datetime.fromisoformat(found[0]).timestamp() if "T" in found[0] else float(found[0])
        return "now" if began - 1 <= at <= time.time() else found[0]

    times = r"\d{4}-\d\d-\d\dT[\d:.]+Z|\b\d{10}\.\d+"
    return sorted(re.sub(times, masked, re.sub(r"msg_\w+", "msg", line)) for line in lines)


def moments(statements, first):
    """Where to kill the transaction that has the statement `first`, and then the statement after its commit."""
    begin = next(i for i, statement in enumerate(statements) if statement.startswith(first))
    commit = statements.index("COMMIT", begin)
    count = 10 if STRESS else 3
    spread = {begin + (commit - begin) * i // count for i in range(1, count + 1)}
    # Most statements only store rows. So moments are also picked among the first of each kind of statement.
    kinds = sorted({statement: i for i, statement in reversed(list(enumerate(statements))) if i >= begin}.values())
    return sorted({*spread, *(i for i in kinds[:: 2 if STRESS else 12] if i < commit)}), commit + 1


@pytest.mark.parametrize("release", ["v1.0.0", "v1.1.0"])
def test_an_upgrade(database, spared, release, receiver):
    for place in (database, spared):
        if "://" in place:
            with psycopg.connect(place, autocommit=True) as connection:
                connection.execute((HERE / release / "campaign.sql").read_text("utf-8"))
        else:
            shutil.copy(HERE / release / "campaign.db", place)
    with closed_port() as port:
        Path("sprtmon.toml").write_text(addressed((HERE / release / "sprtmon.toml").read_text(), receiver.port, port))
    began, before = time.time(), contents(database)
    statements = statements_of("decisions", "--db", spared)
    inside, after = moments(statements, "ALTER TABLE")
    recomputing = next(i for i, each in enumerate(statements) if each.startswith("UPDATE components"))
    assert inside[0] < recomputing < inside[-2]

    for moment in inside:
        kill_before(moment, "decisions", "--db", database)
        assert contents(database) == before, statements[moment]
    kill_before(after, "decisions", "--db", database)
    upgraded, expected = contents(database), contents(spared)
    assert upgraded.keys() == expected.keys() > before.keys()
    for table in expected:
        assert timeless(upgraded[table], began) == timeless(expected[table], began)
    if release == "v1.1.0":  # it had misplaced failures, and each correction is made and announced once
        assert all(len(upgraded[table]) > len(before[table]) for table in ("decisions", "outbox"))
    events = sum(line.startswith("(") for line in before["events"])
    assert sprtmon_json("verify", "--db", database)["events"] == events > 100


def sheet(corrected):
    """Rigs that are read daily. The correction moves, drops and adds rows, and swaps one component for another."""
    rows = ["component,source,kind,t,at,id"]
    for name in ("pump", "valve", "new" if corrected else "gone"):
        for day in range(1, 21):
            for rig in "ab":
                hours = 20 * day - (corrected and day % 5 == 0)
                rows.append(f"{name},{rig},progress,{hours},2026-03-{day:02}T22:00:00Z,{rig}{day}")
        days = range(1, 11) if corrected == (name == "pump") else [19]
        rows += [f"{name},a,failure,{20 * day - 8},2026-03-{day:02}T10:00:00Z,f{day}" for day in days]
    if corrected and STRESS:  # more than an import holds at once
        rows += [f"long,a,progress,{hour},,h{hour}" for hour in range(1, 6001)]
    return "\n".join(rows) + "\n"


def test_a_sync(database, spared):
    def answers(place):
        said = [sprtmon(*command, "--db", place).stdout for command in (["export"], ["status", "--json"])]
        return [timeless([each], began) for each in (*said, sprtmon("decisions", "--json", "--db", place).stdout)]

    def verdicts():
        return [each["verdict"] for each in sprtmon_json("status", "--db", database)[-2:]]  # pump and valve

    ingest = ("ingest", "lab.csv", "--source-column", "source", *WALD)
    began, sync = time.time(), (*ingest, "--sync", "--reason", "checked against the logbook", "--db")
    Path("lab.csv").write_text(sheet(corrected=False))
    for place in (database, spared):
        sprtmon(*ingest, "--db", place)
    assert verdicts() == ["accept", "reject"]
    Path("lab.csv").write_text(sheet(corrected=True))
    before, statements = contents(database), statements_of(*sync, spared)
    assert not re.search(r"\b0 (rows added|amended|voided)", Path("dying.log").read_text())
    inside, after = moments(statements, ("INSERT", "UPDATE"))

    for moment in inside:
        kill_before(moment, *sync, database)
        assert contents(database) == before, statements[moment]
    kill_before(after, *sync, database)
    assert answers(database) == answers(spared) and verdicts() == ["reject", "accept"]
    synced = contents(database)
    assert "0 rows added, 0 amended, 0 voided" in sprtmon(*sync, database).stderr
    assert contents(database) == synced and sprtmon_json("verify", "--db", database)["ok"]
