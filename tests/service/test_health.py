import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from tests.servers import free_port
from tests.support import eventually, require

RULES = Path(__file__).parents[2] / "config" / "prometheus-rules.yml"


def test_metrics_tell_of_each_source_and_of_the_store(serve):
    Path("sprtmon.toml").write_text(
        f'[[prometheus]]\nurl = "http://127.0.0.1:{free_port()}"\ncomponent = "api"\n'
        'failures = "f_total"\nexposure = "e_total"'
    )
    service = serve("--follow", "events.jsonl")

    def shows(start, value):
        def values():
            return [x.split()[-1] for x in service.http.get("/metrics").text.splitlines() if x.startswith(start)]

        eventually(lambda: values() == [value])

    shows('sprtmon_source_up{kind="prometheus"', "0.0")
    shows('sprtmon_source_up{kind="follow"', "0.0")
    Path("events.jsonl").touch()
    shows('sprtmon_source_up{kind="follow"', "1.0")
    shows('sprtmon_store_up{operation="write"', "1.0")
    assert service.http.head("/healthz").status_code == 200
    with closing(sqlite3.connect("sprtmon.db", isolation_level=None)) as other:
        other.execute("CREATE TRIGGER broken BEFORE INSERT ON marks BEGIN SELECT RAISE(ABORT, 'no'); END")
        shows('sprtmon_store_up{operation="write"', "0.0")
        shows('sprtmon_store_up{operation="read"', "1.0")
        assert service.http.head("/healthz").status_code == 503
        other.execute("DROP TABLE outbox")
        shows('sprtmon_store_up{operation="read"', "0.0")


def test_the_shipped_rules_fire():
    series = {
        'sprtmon_store_up{instance="a",operation="read"}': "1x10",
        'sprtmon_store_up{instance="a",operation="write"}': "0x10",
        'sprtmon_source_up{instance="a",source="stalled"}': "0x10",
        'sprtmon_source_up{instance="a",source="taken over"}': "0x10",
        'sprtmon_source_up{instance="b",source="taken over"}': "1x10",
    }
    firing = [
        'ALERTS{alertname="StoreFailing",alertstate="firing",instance="a"}',
        'ALERTS{alertname="SourceFailing",alertstate="firing",source="stalled"}',
    ]
    test = {
        "interval": "1m",
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "promql_expr_test": [
            {"expr": "ALERTS", "eval_time": "8m", "exp_samples": [{"labels": each, "value": 1} for each in firing]}
        ],
    }
    Path("test.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [test]}))
    subprocess.run([require(shutil.which("promtool"), "promtool"), "test", "rules", "test.yml"], check=True)
