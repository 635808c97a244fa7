"""Asking again until there is an answer."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from monitor.cli.output.printing import warn_once
from monitor.core.errors import InputError, MonitorError, NotFoundError
from storage.errors import StoreError

T = TypeVar("T")


def once_known(ask: Callable[[], T], deadline: float) -> T:
    """The first answer. With a deadline, a component that has not reported yet is waited for until then."""
    missing: NotFoundError | None = None
    while True:
        try:
            return ask()
        except NotFoundError as error:
            missing = error
        except InputError:
            raise
        except (MonitorError, StoreError) as error:
            if not missing:  # a wrong address should be heard of at once
                raise
            warn_once(str(error))
        if not 0 < (left := deadline - time.monotonic()) < math.inf:
            raise missing
        warn_once(f"{missing.cause.partition(';')[0]} yet, so this waits for it")
        time.sleep(min(left, 0.5))
