"""Several units' failures on one axis of age, as the likelihood takes them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from monitor.models.data import Array, Data


@dataclass(frozen=True, kw_only=True)
class Pooled(Data):
    """`units[i]` units were watched to `ages[i]`, and `t` is the oldest. Stretches of different units overlap."""

    ages: Array
    units: Array

    pooled = True

    @property
    def watched(self) -> tuple[Array, Array]:
        return self.ages, self.units

    @cached_property
    def intervals(self) -> int:
        return len(np.unique(np.concatenate([[0], self.ages, self.start, self.end]))) - 1

    def grouped(self, most: int) -> "Pooled":
        """Neighbours stand at their mean age. Joining their stretches would be wrong where those overlap."""
        _, ages, units = _merged(self.ages, self.ages, self.units, most)
        start, end, count = _merged(self.start, self.end, self.count, most)
        return replace(self, start=start, end=end, count=count, ages=ages, units=units)


def _merged(start: Array, end: Array, weight: Array, most: int) -> tuple[Array, Array, Array]:
    if len(end) <= most:
        return start, end, weight
    edges, bins = np.unique(np.concatenate([start, end])), most
    while True:
        # A cut at 0 keeps that age apart from all others.
        cuts = np.append(0, edges[np.linspace(0, len(edges) - 1, bins).astype(int)])
        keys = (np.searchsorted(cuts, start) * len(cuts) + np.searchsorted(cuts, end)) * 2 + (start == end)
        cells, cell = np.unique(keys, return_inverse=True)
        if len(cells) <= most or bins <= 2:
            break
        bins = max(2, bins * 3 // 4)
    total: Any = np.bincount(cell, weight)
    with np.errstate(divide="ignore"):  # geometric means, since early ages differ by factors
        start, end = (np.exp(np.bincount(cell, weight * np.log(ages)) / total) for ages in (start, end))
    order = np.lexsort((start, end))
    return start[order], end[order], total[order]
