import gc
import os
from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings

from monitor.campaign.config import Config, File
from monitor.campaign.local import LocalCampaign
from tests import forking
from tests.servers import Postgres
from tests.support import STRESS, Receiver, Service

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=1000 if STRESS else 60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
_servers = []


def pytest_configure():
    forking.enabled = True
    # The workers inherit these. Without bytecode, each process that they start compiles the project afresh.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads spin on the other workers' cores


def pytest_collection_modifyitems(items):
    # The longest tests go first, so that the workers end together.
    items.sort(key=lambda item: item.path.parent.name not in ("faults", "web", "release", "cli", "service", "campaign"))
    gc.freeze()  # the libraries and the collected tests need not be walked by every collection


@pytest.fixture(autouse=True)
def _real_where_marked(request, monkeypatch):
    if request.node.get_closest_marker("real_command"):
        monkeypatch.setattr(forking, "enabled", False)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def postgres():
    # Tests crash the server and never the machine, so what it has written survives without fsync.
    with closing(Postgres("fsync=off")) as server:
        _servers.append(server)
        yield server
        _servers.remove(server)


@pytest.fixture(autouse=True)
def _databases_dropped():
    """Hundreds of databases are slow to delete once they have reached the disk. This ends after the other fixtures."""
    yield
    for server in _servers:
        server.drop_databases()


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    """Where a new campaign can be stored. A test that uses it runs on both kinds of database."""
    if request.param == "sqlite":
        return str(tmp_path / "campaign.db")
    return request.getfixturevalue("postgres").new_database()


class Clock:
    now = 1_800_000_000.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def open_campaign(database, clock):
    opened = []

    def open_it(file=None, location=database, **plan):
        opened.append(LocalCampaign.open(location, Config(File.model_validate(file or {}), plan), create=True))
        opened[-1].clock = clock
        return opened[-1]

    yield open_it
    for campaign in opened:
        campaign.close()


@pytest.fixture
def campaign(open_campaign):
    return open_campaign(rule="wald", good_mtbf=200)


@pytest.fixture
def serve(tmp_path):
    started = []

    def start(*args, **options):
        started.append(Service(tmp_path, *args, **options))
        return started[-1]

    yield start
    for service in started:
        service.stop()
    assert not [log.read_text() for log in tmp_path.glob("serve-*.log") if "Traceback" in log.read_text()]


@pytest.fixture
def receiver():
    receiver = Receiver()
    yield receiver
    receiver.stop()
