"""Which names of a Python file mean something else than they did, by its syntax and not by its lines."""

import ast
from collections import defaultdict
from collections.abc import Iterator

WHOLE_FILE = ""  # stands for the statements that could affect any test in the file
_ACTS_UNNAMED = ("pytestmark", "pytest_", "setup_", "teardown_", "setUpModule", "tearDownModule", "*")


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

    def _add(self, name: str, node: ast.AST) -> None:
        self.texts[name].append(ast.dump(node))
        self.uses[name] |= {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}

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


def changed_names(old: bytes, new: bytes) -> set[str]:
    """The names whose statements differ, and those that use one of them, however indirectly."""
    try:
        before, now = _Definitions(old), _Definitions(new)
    except (SyntaxError, ValueError, RecursionError):
        return {WHOLE_FILE}
    changed = {name for name in {*before.texts, *now.texts} if before.texts.get(name) != now.texts.get(name)}
    while more := {name for name, used in now.uses.items() if name not in changed and not changed.isdisjoint(used)}:
        changed |= more
    return changed
