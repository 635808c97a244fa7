"""Errors that are one incident: something that many tests need was down."""

from collections import defaultdict

from monitor.core.text import as_name
from monitor.engine.doubts.always_fails import one_test
from monitor.readers.reports.shape import Case

_IN_SETUP, _ELSEWHERE = 3, 10  # the fewest tests that make an outage


def outages(cases: list[Case]) -> tuple[dict[str, list[Case]], list[Case]]:
    """The cases of each outage, by its mode, and all the others."""
    places = defaultdict[str, list[int]](list)
    for place, case in enumerate(cases):
        if error := case.error.strip():
            places[error].append(place)
    found, taken = defaultdict[str, list[Case]](list), set[int]()
    for error, its in places.items():
        hit = [cases[place] for place in its]
        is_many = len({one_test(case.name) for case in hit}) >= (_IN_SETUP if hit[0].in_setup else _ELSEWHERE)
        # Scattered among passes, the same error is a fixture that fails now and then, and each time counts.
        if is_many and 2 * len(its) >= its[-1] - its[0] + 1:
            short, whole = (as_name(" ".join(text.split())) for text in (error[: hit[0].mode_length], error))
            found[whole if short in found else short] += hit
            taken.update(its)
    return found, [case for place, case in enumerate(cases) if place not in taken]
