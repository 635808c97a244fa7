"""Where to keep states to go back to, so that going back costs about as much as the distance."""

from collections.abc import Sequence

STEP = 64  # entries or cells between two new waypoints


def spare(places: Sequence[int]) -> int | None:
    """The index of a waypoint that its neighbours can stand in for. Old ones may lie further apart than new ones.

    >>> spare([0, 64, 128, 192]), spare([0, 64, 128, 192, 256])
    (None, 1)
    """
    gaps = ((i, places[i + 1] - places[i - 1]) for i in range(len(places) - 2, 0, -1))
    return next((i for i, gap in gaps if gap <= places[-1] - places[i + 1]), None)
