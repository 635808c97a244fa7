"""A seed for each repeat, where a plugin would give all of them the same one."""

import os
import pickle
import random
import sys
import zlib
from typing import Any

import pytest

# The runs whose random numbers are compared. The first has seeds of its own, and looking at all would slow them.
COMPARED_RUNS = range(2, 11)


class SeedSource:
    """Follows from the session's own seed, if it has one, so that a whole session can be made again."""

    def __init__(self, config: pytest.Config) -> None:
        self._option = config.option
        given = os.environ.get("PYTHONHASHSEED", "")
        self._base = int(given) if given.isdecimal() else random.SystemRandom().getrandbits(31)

    def seed(self, nodeid: str, number: int) -> int:
        base = getattr(self._option, "randomly_seed", self._base)
        # The first run is the one that plain pytest would make, so a failure of that one is never missed.
        return base if number == 1 else random.Random(f"{base} {number} {nodeid}").getrandbits(31)


class Seeding:
    """The seeds of one repeat, and what it drew."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self.options: dict[str, int] = {}  # those that make pytest draw the same again
        self.drawn: list[int] = []  # the same in two repeats only if they drew the same numbers

    def apply(self, config: pytest.Config, patch: pytest.MonkeyPatch, is_first: bool) -> None:
        if getattr(config.option, "randomly_reset_seed", False):
            patch.setattr(config.option, "randomly_seed", self._seed)
            self.options["--randomly-seed"] = self._seed
        if not is_first and (core := sys.modules.get("hypothesis.core")):
            try:
                self._seed_hypothesis(core, patch)
            except AttributeError:
                raise pytest.UsageError("--sprt cannot seed this version of Hypothesis; use `sprtmon soak`") from None

    def _seed_hypothesis(self, core: Any, patch: pytest.MonkeyPatch) -> None:
        usual_random, usual_check = core.get_random_for_wrapped_test, core.fail_health_check

        def random_for(test: Any, wrapped: Any) -> Any:
            if wrapped._hypothesis_internal_use_seed is not None:  # a `@seed` is part of the test
                self.drawn.append(_mark(wrapped._hypothesis_internal_use_seed))
                return usual_random(test, wrapped)
            # Not left to the forced seed, which `derandomize` overrules; Hypothesis sets that by itself in CI.
            wrapped._hypothesis_internal_use_generated_seed = None
            self.options["--hypothesis-seed"] = self._seed
            return random.Random(self._seed)

        def check(settings: Any, message: str, label: Any) -> None:
            __tracebackhide__ = True
            if label.name != "differing_executors":  # each repeat of a method has a fresh instance
                usual_check(settings, message, label)

        patch.setattr(core, "get_random_for_wrapped_test", random_for)
        patch.setattr(core, "fail_health_check", check)
        # This also turns off its database, which would replay one failure in every later repeat.
        patch.setattr(core, "global_force_seed", self._seed)

    def watch(self, item: pytest.Item, patch: pytest.MonkeyPatch) -> None:
        """Notes where each generator stood that the test then drew from, once fixtures and hooks have seeded it."""
        run = item.runtest

        def runtest() -> None:
            __tracebackhide__ = True
            before = _generator_states(item)
            run()
            self.drawn += [then for then, now in zip(before, _generator_states(item), strict=False) if now != then]

        patch.setitem(vars(item), "runtest", runtest)


def _generator_states(item: pytest.Item) -> list[int]:
    """A mark of the state of each generator that a test is likely to use: its fixtures, and the global ones."""
    numpy, faker = sys.modules.get("numpy.random"), sys.modules.get("faker")
    states: list[object] = [random.getstate()]
    for fixture in (getattr(item, "funcargs", None) or {}).values():
        kind = type(fixture)
        if kind is random.Random or (numpy and kind in (numpy.RandomState, numpy.Generator)):
            states.append(fixture)
        elif kind is getattr(faker, "Faker", None):
            states += [factory.random for factory in fixture.factories if type(factory.random) is random.Random]
    return [_mark(state) for state in (*states, *([numpy.get_state(legacy=False)] if numpy else []))]


def _mark(state: object) -> int:
    return zlib.crc32(pickle.dumps(state))
