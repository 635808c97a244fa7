"""Exit codes for `git bisect run`, which takes any code from 1 to 127 but 125 as blame."""

import sys
import traceback
from collections.abc import Callable
from functools import wraps
from itertools import takewhile

GOOD, BAD, UNTESTABLE, ABORT = 0, 1, 125, 128


class BisectExit(SystemExit):
    """The only way out that says something about the commit."""


def aborting(main: Callable[[], None]) -> Callable[[], None]:
    """Around the whole program, since bad usage is refused before `soak` is called."""

    @wraps(main)
    def guarded() -> None:
        own = list(takewhile("--".__ne__, sys.argv[1:]))
        if not any(word.startswith("--bis") for word in own):  # misspelt too
            return main()
        try:
            main()
        except BisectExit:
            raise
        except (SystemExit, KeyboardInterrupt):
            pass
        except Exception:
            traceback.print_exc()
        sys.exit(ABORT)

    return guarded
