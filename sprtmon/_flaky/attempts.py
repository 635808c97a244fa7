"""Finds retries, whoever makes them: within one repeat, some layer of the test fails and then succeeds."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import FunctionType, MethodType, TracebackType
from typing import Any
from unittest import SkipTest

import pytest

_PHASES = ("setup", "call")
_DISCARDS = ("UnsatisfiedAssumption", "StopTest")  # with which Hypothesis drops an example
_DEEPEST = 20


class _Layer:
    """A context around one of the calls that lead to a test's body."""

    def __init__(self, attempts: "Attempts", is_phase: bool = False) -> None:
        self._attempts, self._is_phase, self._was_entered, self._has_failed = attempts, is_phase, False, False

    def __enter__(self) -> None:
        # A phase can fail without raising, as unittest's do. Pytest enters it only once, so a second time is enough.
        self._attempts.retried |= self._is_phase and self._was_entered
        self._was_entered = True

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is None:
            self._attempts.retried |= self._has_failed
        elif not isinstance(error, pytest.skip.Exception | SkipTest) and type(error).__name__ not in _DISCARDS:
            self._has_failed = True
            self._attempts.first_error = self._attempts.first_error or error


class Attempts:
    """What one repeat tried."""

    def __init__(self) -> None:
        self.retried = False
        self.first_error: BaseException | None = None
        self.phases = {name: _Layer(self, is_phase=True) for name in _PHASES}

    def watch(self, item: pytest.Item, patch: pytest.MonkeyPatch) -> None:
        run, around_run = item.runtest, _Layer(self)

        def runtest() -> None:
            __tracebackhide__ = True
            # The body is watched only now, since pytest reads the function's own globals until then.
            with around_run, pytest.MonkeyPatch.context() as inner:
                if isinstance(item, pytest.Function):
                    _watch_body(item, self, inner)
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


def _watch_body(item: pytest.Function, attempts: Attempts, patch: pytest.MonkeyPatch) -> None:
    """Watches the function as it was written, wherever a decorator keeps it."""

    def is_body(thing: Any) -> bool:
        # Tools that make several tests of one function add to its name.
        return _is_function(thing) and (item.originalname + "_").startswith(thing.__code__.co_name + "_")

    # Hypothesis goes on after an example that fails, so only what lies beneath or above it can be a retry.
    handle = getattr(item.obj, "hypothesis", None) if getattr(item.obj, "is_hypothesis_test", False) else None
    seen: set[int] = set()
    places = [*_places_in(item.obj, seen), *(_places_in(handle.inner_test, seen) if handle else ())]
    bodies = [(owner, name) for owner, name in places if is_body(getattr(owner, name))]
    for owner, name in bodies or ([(item, "obj")] if _is_function(item.obj) and not handle else []):
        with suppress(AttributeError):  # it cannot be set
            patch.setattr(owner, name, _watched(getattr(owner, name), _Layer(attempts)))


def _is_function(thing: Any) -> bool:
    # By its type, since asking a lazy object or a mock what it is would run the project's code.
    return type(thing.__func__ if type(thing) is MethodType else thing) is FunctionType


def _places_in(wrapper: Any, seen: set[int], depth: int = _DEEPEST) -> Iterator[tuple[Any, str]]:
    """The cells and attributes in which a wrapper, and the wrappers beneath it, keep what they call."""
    wrapper = wrapper.__func__ if type(wrapper) is MethodType else wrapper
    if id(wrapper) in seen or not depth or not callable(wrapper) or issubclass(type(wrapper), type):
        return
    seen.add(id(wrapper))
    if type(wrapper) is FunctionType:
        is_hypothesis = str(wrapper.__globals__.get("__name__")).startswith("hypothesis")
        places = [(cell, "cell_contents") for cell in wrapper.__closure__ or () if not is_hypothesis]
    elif hasattr(type(wrapper), "__wrapped__"):  # a proxy, such as wrapt's
        places = [(wrapper, "__wrapped__")]
    else:
        places = []
        with suppress(AttributeError):
            places = [(wrapper, name) for name in object.__getattribute__(wrapper, "__dict__")]
    for owner, name in places:
        try:
            inner = getattr(owner, name)
        except Exception:  # an empty cell, or an object that will not be asked
            continue
        yield owner, name
        yield from _places_in(inner, seen, depth - 1)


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
