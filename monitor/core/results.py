"""Results are plain dicts that can be written as strict JSON."""

import math
from typing import Any

Json = dict[str, Any]


def finite(value: float | None) -> float | None:
    """JSON has null, and neither NaN nor infinity."""
    return float(value) if value is not None and math.isfinite(value) else None
