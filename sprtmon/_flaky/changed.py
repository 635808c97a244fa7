"""`--sprt-changed`: keeps the tests that were added or changed since a git ref. When unsure, it keeps a test."""

import inspect
import os
import subprocess
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

import pytest

from sprtmon._flaky.definitions import WHOLE_FILE, changed_names


def _git(folder: Path, *args: str) -> "subprocess.CompletedProcess[bytes]":
    try:
        return subprocess.run(["git", *args], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    except OSError as error:
        raise pytest.UsageError(f"--sprt-changed: cannot run git: {error.strerror}") from None


def _git_says(folder: Path, *args: str, or_else: str = "") -> str:
    if (done := _git(folder, *args)).returncode:
        cause = or_else or done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise pytest.UsageError(f"--sprt-changed: {cause}")
    return os.fsdecode(done.stdout).removesuffix("\n")


class _WorkTree:
    """The files as they are now, committed or not, against the commit where this branch left the ref."""

    def __init__(self, folder: Path, ref: str) -> None:
        self.root = root = Path(_git_says(folder, "rev-parse", "--show-toplevel")).resolve()
        unknown = f"git has no commit {ref!r}; fetch it first, if this is a shallow clone"
        commit = _git_says(root, "rev-parse", "--verify", "--end-of-options", f"{ref}^{{commit}}", or_else=unknown)
        # A shallow clone may lack the fork. The ref itself then stands in, and more tests may differ.
        self._base = _git(root, "merge-base", commit, "HEAD").stdout.decode().strip() or commit
        differing = _git_says(root, "diff", "--name-only", "--no-renames", "-z", self._base, "--")
        untracked = _git_says(root, "ls-files", "--others", "--exclude-standard", "-z")
        self._paths = {root / name for name in f"{differing}\0{untracked}".split("\0") if name}
        data = (path for path in self._paths if path.suffix not in (".py", ".pyc"))
        self._data = {name for path in data for name in path.relative_to(root).parts[-2:]}  # with their folders
        self._names: dict[Path, set[str]] = {}

    def differs(self, path: Path) -> bool:
        return not self._paths.isdisjoint([path := path.resolve(), *path.parents])  # a submodule is one entry

    def conftests_above(self, path: Path) -> Iterator[Path]:
        found = (folder / "conftest.py" for folder in path.resolve().parents if folder.is_relative_to(self.root))
        return (each for each in found if each != path.resolve() and each.is_file())

    def changed_in(self, path: Path) -> set[str]:
        if path not in self._names:
            self._names[path] = set()
            if path.is_file() and path.resolve().is_relative_to(self.root):
                old = new = path.read_bytes()
                if self.differs(path):
                    name = path.resolve().relative_to(self.root)
                    old = _git(self.root, "cat-file", "blob", f"{self._base}:{name}").stdout  # empty, if it is new
                fixtures = (name for each in self.conftests_above(path) for name in self.changed_in(each))
                if (elsewhere := self._data.union(fixtures)) or old != new:
                    # A conftest's hooks and steps can affect any test beneath it.
                    self._names[path] = changed_names(old, new, elsewhere) | (elsewhere & {WHOLE_FILE})
        return self._names[path]


def _parts(item: pytest.Function) -> Iterator[tuple[Path, list[str]]]:
    """The file and the dotted name of the test, and of the function, classes and fixtures that it is made of."""
    classes = [node.name for node in item.listchain() if isinstance(node, pytest.Class)]
    yield item.path, [*classes, item.originalname]
    fixtures = (each.func for defined in item._fixtureinfo.name2fixturedefs.values() for each in defined)
    for thing in (item.function, *getattr(item.cls, "__mro__", ()), *fixtures):
        try:
            path = Path(inspect.getfile(written := inspect.unwrap(thing)))
        except (TypeError, OSError):  # built in
            continue
        if "site-packages" not in path.parts:
            yield path, getattr(written, "__qualname__", "").split(".")


class ChangedOnly:
    def __init__(self, config: pytest.Config, ref: str) -> None:
        self._ref, self._tree, self._left_out = ref, _WorkTree(config.rootpath, ref), 0

    def _is_touched(self, item: pytest.Item) -> bool:
        if not item.path.resolve().is_relative_to(self._tree.root):
            return True
        if not isinstance(item, pytest.Function) or item.path.suffix != ".py":
            return self._tree.differs(item.path)
        return any(
            not self._tree.changed_in(path).isdisjoint([WHOLE_FILE, *accumulate(names, "{}.{}".format)])
            for path, names in _parts(item)
        )

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, config: pytest.Config, items: list[pytest.Item]) -> None:
        if unchanged := [item for item in items if not self._is_touched(item)]:
            left_out = set(unchanged)
            items[:] = [item for item in items if item not in left_out]
            config.hook.pytest_deselected(items=unchanged)
        self._left_out = getattr(config, "workeroutput", {})["sprt_left_out"] = len(unchanged)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        self._left_out = getattr(node, "workeroutput", {}).get("sprt_left_out", self._left_out)

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        """A change that touches no test is no error, though a selection that matches none still is."""
        if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and self._left_out:
            session.exitstatus = pytest.ExitCode.OK

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._left_out:
            terminalreporter.write_line(
                f"sprt: left out {self._left_out:,} of the tests, as unchanged since {self._ref}. "
                "Only changed tests are selected, not tests of changed code."
            )
