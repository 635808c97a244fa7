"""Which names of a Python file mean something else than they did, by its syntax and not by its lines."""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator

WHOLE_FILE = ""  # stands for the statements that could affect any test in the file
_ACTS_UNNAMED = ("pytestmark", "pytest_", "setup_", "teardown_", "setUpModule", "tearDownModule", "*")
_PLAIN_DECORATORS = ("fixture", "contextmanager", "cache", "composite")


class _Definitions:
    """Each name's statements, and the names that they use. A test method is `Class.name`, apart from its class."""

    def __init__(self, source: bytes) -> None:
        self.texts: dict[str, list[str]] = defaultdict(list)
        self.uses: dict[str, set[str]] = defaultdict(set)
        for statement in ast.parse(source).body:
            if isinstance(statement, ast.ClassDef):
                self._add_class(statement, statement.name)
            elif isinstance(statement, ast.Import | ast.ImportFrom):
                origin = (statement.module, statement.level) if isinstance(statement, ast.ImportFrom) else None
                for alias in statement.names:
                    self.texts[_key(_bound_by(alias))].append(f"{origin} {alias.name}")
            elif not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)):
                for name in set(_bound_in(statement)) or {WHOLE_FILE}:
                    self._add(_key(name), statement)
                if _may_register_itself(statement):
                    self._add(WHOLE_FILE, statement)

    def _add(self, name: str, node: ast.AST) -> None:
        self.texts[name].append(ast.dump(node))
        for each in ast.walk(node):
            if isinstance(each, ast.Name):
                self.uses[name].add(each.id)
            elif isinstance(each, ast.Constant) and isinstance(each.value, str) and each.value.strip("/"):
                self.uses[name].add(_quoted(each.value.rstrip("/").rpartition("/")[2]))

    def _add_class(self, node: ast.ClassDef, name: str) -> None:
        shared = []
        for member in node.body:
            if isinstance(member, ast.FunctionDef | ast.AsyncFunctionDef) and member.name.startswith("test"):
                self._add(f"{name}.{member.name}", member)
            elif isinstance(member, ast.ClassDef) and member.name.startswith("Test"):
                self._add_class(member, f"{name}.{member.name}")
            else:
                shared.append(member)
        node.body = shared
        self._add(name, node)


def _key(name: str) -> str:
    return WHOLE_FILE if name.startswith(_ACTS_UNNAMED) else name


def _quoted(word: str) -> str:
    """A name as a string holds it: a fixture that is asked for by name, or the last part of a path."""
    return f"'{word}"


def _may_register_itself(statement: ast.stmt) -> bool:
    """Whether it is a decorated function that no test need name, such as a step of pytest-bdd."""
    if not isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef) or statement.name.startswith("test"):
        return False
    decorators = (ast.unparse(each.func if isinstance(each, ast.Call) else each) for each in statement.decorator_list)
    return not all(name.endswith(_PLAIN_DECORATORS) for name in decorators)


def _bound_by(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def _bound_in(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        yield node.name
    elif isinstance(node, ast.alias):
        yield _bound_by(node)
    elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif isinstance(node, ast.For | ast.While | ast.Expr) or isinstance(getattr(node, "ctx", None), ast.Store):
        yield WHOLE_FILE  # a loop, a call or `table[key] = ...` can change what it does not name
    else:
        for child in ast.iter_child_nodes(node):
            yield from _bound_in(child)


def changed_names(old: bytes, new: bytes, elsewhere: Iterable[str]) -> set[str]:
    """The names whose statements differ, and those that use one of them, however indirectly.

    `elsewhere` are the files and fixtures outside it that changed. A string that names one counts as a use.
    """
    try:
        before, now = _Definitions(old), _Definitions(new)
    except (SyntaxError, ValueError, RecursionError):
        return {WHOLE_FILE}
    named_elsewhere = set(map(_quoted, elsewhere))
    changed = {name for name in {*before.texts, *now.texts} if before.texts.get(name) != now.texts.get(name)}
    while True:
        signs = {*changed, *map(_quoted, changed), *named_elsewhere}
        if not (more := {name for name, used in now.uses.items() if not signs.isdisjoint(used)} - changed):
            return changed
        changed |= more
