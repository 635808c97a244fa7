from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from monitor.campaign.config import Config
from monitor.campaign.local import LocalCampaign
from storage.errors import StoreError
from storage.opening import open_store
from storage.tables import VERSION_TABLE
from tests.support import ROOT, failure


@pytest.mark.parametrize("folder", ["", "./"])
@pytest.mark.parametrize("text", ["host=db password=hunter2", "dbname=a", "host=/run/pg", "password = 'hunter2://'"])
def test_keywords_are_refused_unrepeated(folder, text):
    with pytest.raises(StoreError, match="keywords") as raised:
        open_store(folder + text, create=True)
    assert "hunter2" not in str(raised.value)
    assert list(Path().iterdir()) == []


def test_sqlite_syncs_fully_and_waits_as_told():
    Path("host=rig").mkdir()
    with closing(open_store("host=rig/a.db", create=True, timeout=3)) as store, store.write() as tx:
        names = ("fullfsync", "checkpoint_fullfsync", "busy_timeout")
        assert [tx.connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in names] == [1, 1, 3000]


def test_postgres_is_found_among_several_hosts(postgres):
    with closing(postgres_store := open_store(url := postgres.new_database(), create=True)):
        assert postgres_store.unfit() is None
    url = url.replace("test@", "test:hunter2@").replace("/campaign", f",127.0.0.1:{postgres.port}/campaign")
    with closing(open_store(f"{url}?target_session_attrs=read-write")) as store:
        assert "hunter2" not in store.label
        open_store(store.location).close()


def released(postgres, encoding):
    with psycopg.connect(postgres.url("postgres"), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {encoding} ENCODING '{encoding}' TEMPLATE template0")
    dump = (ROOT / "tests/release/v1.0.0/campaign.sql").read_text("utf-8")
    with psycopg.connect(postgres.url(encoding), client_encoding="utf8") as connection:
        connection.execute(dump.encode("latin-1", "replace").decode("latin-1"))
    return postgres.url(encoding)


def test_a_released_latin1_postgres_is_read_and_not_written(postgres):
    latin, whole = released(postgres, "latin1"), released(postgres, "utf8")
    with pytest.raises(StoreError, match=r"LATIN1.*createdb"):
        open_store(latin, create=True)
    with closing(LocalCampaign.open(latin, Config())) as old, closing(LocalCampaign.open(whole, Config())) as good:
        assert list(old.log()) == list(good.log()) != []
        assert old.decisions() == good.decisions()
        with pytest.raises(StoreError, match=r"LATIN1.*export"):
            old.ingest([failure(1)])
    with psycopg.connect(latin) as connection:
        assert connection.execute(f"SELECT version_num FROM {VERSION_TABLE}").fetchone() == ("0001",)


def test_postgres_without_an_encoding_keeps_any_text(postgres):
    with closing(LocalCampaign.open(released(postgres, "sql_ascii"), Config())) as campaign:
        campaign.ingest([failure(1, "new", note="\u201cjam\u201d")])
        assert list(campaign.log(["new"]))[-1]["note"] == "\u201cjam\u201d"
