"""A correction puts a new value in place of a recorded one. The result is then compared as any other is."""

from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import NamedTuple

from tests.release.compare import EXACT, GONE, SEARCH, aligned, differences, label, openapi_differences
from tests.release.running import HERE, OpenApi, load

VALUES = HERE / "corrected.json"
FILED = "<filed>"  # the new values are in VALUES, by case and path


class Correction(NamedTuple):
    """`case` and `path` are as a failing test prints them, and may hold `*`. An empty path is the whole result.

    `now` is the value that is right wherever `path` matches, or GONE, or FILED.
    """

    case: str
    path: str
    why: str
    now: object


def filed():
    return load(VALUES.read_text())


class Sides(NamedTuple):
    """What a case answered then and now, and the rules that they are compared by."""

    name: str
    then: object
    now: object
    compare: Callable = differences

    @classmethod
    def of(cls, release, scenario, case, then, now):
        name = f"{release.name}/{scenario}/{case.name}"
        if isinstance(case, OpenApi):
            return cls.of_contract(name, then, now)
        tolerance = SEARCH if case.searched else EXACT
        return cls(name, then, now, lambda old, new: differences(old, new, tolerance, release.searched))

    @classmethod
    def of_contract(cls, name, then, now):
        """An OpenAPI document is compared by meaning, so the value at a path is what has become of it."""
        found = {}
        for parts, complaint in openapi_differences(then, now):
            found.setdefault("/".join(parts), set()).add(complaint)
        changes = {path: "; ".join(sorted(complaints)) for path, complaints in found.items()}
        return cls(name, dict.fromkeys(changes, "as released"), changes)

    def differing(self, then):
        return [("/".join(parts), complaint) for parts, complaint in self.compare(then, self.now)]


def _is_under(path, place):
    return not place or f"{path}/".startswith(f"{place}/")


def _places(then, now, pattern, parts=()):
    """The outermost places in a recording that match, each as (path, what is there now)."""
    if not pattern or (parts and fnmatchcase("/".join(parts), pattern)):
        yield "/".join(parts), now
    elif isinstance(then, dict):
        for key, value in then.items():
            yield from _places(value, now.get(key, GONE) if isinstance(now, dict) else GONE, pattern, (*parts, key))
    elif isinstance(then, list):
        items = aligned(then, now, parts) if isinstance(now, list) else []
        for index, item in enumerate(then):
            yield from _places(
                item, items[index] if index < len(items) else GONE, pattern, (*parts, label(index, item))
            )


def _in_full(then, value):
    """A key that a new value leaves out must be gone. Otherwise it would be exempt."""
    if isinstance(then, dict) and isinstance(value, dict):
        return dict.fromkeys(then, GONE) | {key: _in_full(then.get(key), item) for key, item in value.items()}
    if isinstance(then, list) and isinstance(value, list):
        return [_in_full(then[index] if index < len(then) else None, item) for index, item in enumerate(value)]
    return value


def _patched(then, values, parts=()):
    if (path := "/".join(parts)) in values:
        return _in_full(then, values[path])
    if isinstance(then, dict):
        return {key: _patched(item, values, (*parts, key)) for key, item in then.items()}
    if isinstance(then, list):
        return [_patched(item, values, (*parts, label(index, item))) for index, item in enumerate(then)]
    return then


def problems(sides, corrections, kept):
    """How a result differs from its corrected recording, and the corrections and filed values that change nothing."""
    changed, unclaimed = [path for path, _ in sides.differing(sides.then)], dict(kept)
    values, found = {}, []

    def has_changed(place):
        return any(_is_under(path, place) for path in changed)

    for correction in (each for each in corrections if fnmatchcase(sides.name, each.case)):
        places = [place for place, _ in _places(sides.then, sides.now, correction.path)]
        if not any(map(has_changed, places)):
            found.append(f"the correction of {correction.path} covers no difference")
        if any(_is_under(one, other) or _is_under(other, one) for one in places for other in values):
            found.append(f"the correction of {correction.path} overlaps another")
        if correction.now == FILED:
            values |= {place: unclaimed.pop(place) for place in places if place in unclaimed and has_changed(place)}
        else:
            values |= dict.fromkeys(places, correction.now)
    found += [f"the value filed for {place} corrects nothing" for place in unclaimed]
    found += [f"{path} {complaint}" for path, complaint in sides.differing(_patched(sides.then, values))]
    return [f"{sides.name}: {problem}" for problem in found]


def to_file(sides, corrections, kept):
    """The present value of each place that has changed under a FILED correction. One that still holds is kept."""
    changed = [path for path, _ in sides.differing(sides.then)]
    wrong = [path for path, _ in sides.differing(_patched(sides.then, kept))]
    return {
        place: kept[place] if place in kept and not any(_is_under(path, place) for path in wrong) else now
        for correction in corrections
        if correction.now == FILED and fnmatchcase(sides.name, correction.case)
        for place, now in _places(sides.then, sides.now, correction.path)
        if any(_is_under(path, place) for path in changed)
    }
