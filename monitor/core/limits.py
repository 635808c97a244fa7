"""Sizes past which input is refused. `[limits]` in the config can raise the last three."""

MIB = 1 << 20

REQUEST_EVENTS = 50_000
LINE_BYTES = MIB
NAME_CHARACTERS = 200
NOTE_CHARACTERS = 4_000
SOURCES, MODES = 100_000, 10_000  # in one run
REFUSED_EACH, REFUSED_ALL = 1_000, 10_000  # failures that are listed as set aside; any more are only counted
REFUSED_NAMES = 100  # components with a count of their own once the list is full; the rest share one
TABLE_ROWS = 2_000
COUNT = 10**9
EXPOSURE = 1e18  # keeps every sum and product of times finite

REQUEST_BYTES = 16 * MIB
COMPONENTS = 100_000
FILE_BYTES = 1024 * MIB


def size(count: int) -> str:
    for unit, scale in (("GiB", 1024 * MIB), ("MiB", MIB)):
        if count >= scale:
            return f"{count / scale:g} {unit}"
    return f"{count:,} bytes"
