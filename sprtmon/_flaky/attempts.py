"""Finds retries, whoever makes them: within one repeat, some layer of the test is entered again after it failed."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CellType, FunctionType, MethodType, TracebackType
from typing import Any
from unittest import SkipTest

import pytest

_PHASES = ("setup", "call")


class _Layer:
    """A context around one of the calls that lead to a test's body."""

    def __init__(self, attempts: "Attempts", is_phase: bool) -> None:
        self._attempts, self._is_phase, self._is_spent = attempts, is_phase, False

    def __enter__(self) -> None:
        self._attempts.retried |= self._is_spent
        # A phase can fail without raising, as unittest's do. Pytest enters it only once, so a second time is enough.
        self._is_spent |= self._is_phase

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is not None and not isinstance(error, pytest.skip.Exception | SkipTest):
            self._is_spent = True
            self._attempts.first_error = self._attempts.first_error or error


class Attempts:
    """What one repeat tried."""

    def __init__(self) -> None:
        self.retried = False
        self.first_error: BaseException | None = None
        self.phases = {name: _Layer(self, is_phase=True) for name in _PHASES}

    def watch(self, item: pytest.Item, patch: pytest.MonkeyPatch) -> None:
        run, around_run, around_body = item.runtest, _Layer(self, is_phase=False), _Layer(self, is_phase=False)

        def runtest() -> None:
            __tracebackhide__ = True
            # The body is watched only now, since pytest reads the function's own globals until then.
            with around_run, pytest.MonkeyPatch.context() as inner:
                _watch_body(item, around_body, inner)
                run()

        patch.setitem(vars(item), "runtest", runtest)

    def hidden_failure(self, item: pytest.Item) -> pytest.TestReport:
        """A report of the attempt that was retried."""

        def fail() -> None:
            __tracebackhide__ = True
            raise self.first_error or AssertionError("the test was started a second time, so an attempt failed")

        report = pytest.TestReport.from_item_and_call(item, pytest.CallInfo.from_call(fail, "call"))
        report.sections.append(("sprt", "A retry followed this failure. Each run counts by its first attempt."))
        return report


def _watch_body(item: pytest.Item, layer: _Layer, patch: pytest.MonkeyPatch) -> None:
    """Watches the function as it was written, beneath any decorators."""
    if not isinstance(item, pytest.Function) or not _is_written_in_python(outer := item.obj):
        return
    if getattr(outer, "is_hypothesis_test", False):  # it goes on after examples that raise, as `assume` does
        return
    cells = _cells_within(outer, set())
    if cell := next((each for each in cells if each.cell_contents.__code__.co_name == item.originalname), None):
        patch.setattr(cell, "cell_contents", _watched(cell.cell_contents, layer))
    else:
        patch.setattr(item, "obj", _watched(outer, layer))


def _is_written_in_python(thing: Any) -> bool:
    # By its type, since asking a lazy object or a mock what it is would run the project's code.
    return type(thing.__func__ if type(thing) is MethodType else thing) is FunctionType


def _cells_within(function: Any, seen: set[int]) -> Iterator[CellType]:
    """The cells in which a wrapper, and the wrappers beneath it, keep the functions that they call."""
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the cell is empty
            inner = cell.cell_contents
            if _is_written_in_python(inner) and id(cell) not in seen:
                seen.add(id(cell))
                yield from _cells_within(inner, seen)
                yield cell


def _watched(function: Callable[..., Any], layer: _Layer) -> Callable[..., Any]:
    if isinstance(function, MethodType):
        return MethodType(_watched(function.__func__, layer), function.__self__)

    def call(*args: Any, **named: Any) -> Any:
        __tracebackhide__ = True
        with layer:
            return function(*args, **named)

    async def call_and_wait(*args: Any, **named: Any) -> Any:
        __tracebackhide__ = True
        with layer:
            return await function(*args, **named)

    return functools.wraps(function)(call_and_wait if inspect.iscoroutinefunction(function) else call)
