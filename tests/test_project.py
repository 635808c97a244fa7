"""The project's own papers say what is there."""

import ast
import re
import sys
import tomllib
from collections import Counter
from importlib.metadata import packages_distributions

from monitor import Event, Plan
from monitor.cli.options import PlanFlags
from monitor.engine.entries import Entry
from storage.tables import events
from tests.support import ROOT

SOURCES = [path for package in ("monitor", "sprtmon", "storage") for path in ROOT.glob(f"{package}/**/*.py")]


def test_the_tree_in_the_manual_matches_the_folders():
    tree = (ROOT / "docs/development.md").read_text().split("```text\n")[1].split("```")[0]
    listed, parents = set(), []
    for indent, name in re.findall(r"^( *)(\w+)/", tree, re.MULTILINE):
        parents[len(indent) // 2 :] = [name]
        listed.add("/".join(parents))
    packages = {str(path.parent.relative_to(ROOT)) for path in SOURCES if path.name == "__init__.py"}
    assert packages <= listed and all((ROOT / folder).is_dir() for folder in listed)


def test_whatever_is_imported_is_declared():
    def plain(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [
        name for extra in ("apprise", "nats", "postgres", "pytest") for name in project["optional-dependencies"][extra]
    ]
    declared, owners, imported = set(map(plain, project["dependencies"] + extras)), packages_distributions(), set()
    for node in (node for path in SOURCES for node in ast.walk(ast.parse(path.read_text()))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            imported |= {module.partition(".")[0] for module in modules}
    outside = imported - sys.stdlib_module_names - {"monitor", "sprtmon", "storage"}
    assert {module for module in outside if declared.isdisjoint(map(plain, owners[module]))} == set()


def test_no_two_classes_share_a_name():
    # The client's Status is a released name, and stands for the same thing as the service's.
    trees = [ast.parse(path.read_text()) for path in SOURCES]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == ["Status"]


def test_each_plan_key_is_a_flag():
    assert Plan.model_fields.keys() - {flag.name for flag in PlanFlags.parameters()} == {"table"}


def test_each_event_field_is_stored():
    assert [column.name for column in events.c] == ["component_id", "run", *Entry._fields[:-1]]  # the last is its spot
    assert Event.model_fields.keys() - set(Entry._fields) == {"component", "count"}
