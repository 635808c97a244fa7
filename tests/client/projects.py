"""Runs pytest on a small project in the present folder, with only the plugins that a test names."""

import json
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT, environment, require

PLUGINS = ROOT / ".venv/plugins"


def need_plugins():
    require(PLUGINS.is_dir(), "the folder of plugins that `make test` makes")


def command(*args, plugins=()):
    loaded = [word for name in ("sprtmon", *plugins) for word in ("-p", name)]
    return [sys.executable, "-m", "pytest", *loaded, *map(str, args)]


def surroundings(**more):
    return environment(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", PYTHONPATH=str(PLUGINS)) | more


def pytest_on(source, *args, plugins=(), code=None, **env):
    """The finished process, whose `results` are the rows of its JSON report, by the last part of each name."""
    if set(plugins) - {"xdist", "timeout", "hypothesispytest"}:
        need_plugins()
    if source is not None:
        Path("test_it.py").write_text(source)
    report = ["--sprt-report=results.json"] if "--sprt" in args else []
    line = command(*args, *report, plugins=plugins)
    done = subprocess.run(line, env=surroundings(**env), capture_output=True, text=True, timeout=500)
    assert code in (None, done.returncode), done.stdout + done.stderr
    rows = json.loads(text) if report and (path := Path("results.json")).exists() and (text := path.read_text()) else []
    done.results = {row.pop("test").rpartition("::")[2]: tuple(row.values()) for row in rows}
    done.verdicts = {name: row[0] for name, row in done.results.items()}
    return done


def git(*args):
    identity = ("-c", "user.name=t", "-c", "user.email=t@example.org", "-c", "commit.gpgsign=false")
    return subprocess.run(["git", *identity, *args], check=True, capture_output=True, text=True).stdout.strip()
