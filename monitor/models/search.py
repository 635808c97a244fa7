"""Newton's method in a box, for a few unit-free coordinates.

scipy's optimisers ask for one point per call, and the cost of the call outweighs the sums.
This asks for a whole stencil, or a whole line search, in one array.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from monitor.models.data import Array

Objective = Callable[[Array], Array]  # one point a row in, one value a row out; of order 1

_STRETCH = np.array([3.0, 1.0, 0.4, 0.1, 1.0, 1.0, 0.02])[:, None]
_DAMPING = np.array([0, 0, 0, 0, 1e-3, 0.1, 1.0])[:, None]
_ONE_AXIS = np.eye(1)


class Peak(NamedTuple):
    point: Array
    value: float
    curvature: float  # in the flattest direction; 0 against the side of the box
    converged: bool


@cache
def _stencil(size: int) -> Array:
    axes = np.eye(size)
    diagonals = [axes[i] + axes[j] for i, j in combinations(range(size), 2)]
    steps = np.array([*axes, *diagonals])
    return np.concatenate([steps, -steps])


def _clip(values: Array, low: Array | float, high: Array | float) -> Array:
    """On a few numbers, `np.clip` spends most of its time on its arguments."""
    return np.minimum(np.maximum(values, low), high)


def _derivatives(objective: Objective, point: Array, value: float, step: Array) -> tuple[Array, Array]:
    size = len(point)
    up, down = objective(point + _stencil(size) * step).reshape(2, -1)
    bend = up + down - 2 * value
    hessian = np.diag(bend[:size])
    for k, (i, j) in enumerate(combinations(range(size), 2), size):
        hessian[i, j] = hessian[j, i] = (bend[k] - bend[i] - bend[j]) / 2
    return (up - down)[:size] / (2 * step), hessian / (step * step[:, None])


def climb(objective: Objective, start: Array, box: Array, tolerance: float) -> Peak:
    low, high = box.T
    point = _clip(start, low, high)
    value = float(objective(point[None])[0])
    step = np.full(len(point), 2e-4)
    for _ in range(300):
        slope, hessian = _derivatives(objective, point, value, step)
        if not np.isfinite(hessian).all():
            break
        step = 2e-4 / np.sqrt(np.maximum(1, np.abs(hessian.diagonal())))
        pinned = ((point <= low) & (slope < 0)) | ((point >= high) & (slope > 0))
        if pinned.any():
            slope[pinned] = hessian[pinned] = hessian[:, pinned] = 0
        bends, axes = np.linalg.eigh(-hessian) if len(point) > 1 else (-hessian[0], _ONE_AXIS)
        along = slope @ axes
        sizes = np.maximum(np.abs(bends), 1e-8)
        moves = (_clip(along / (sizes + _DAMPING * sizes.max()), -2, 2) * _STRETCH) @ axes.T
        trials = _clip(point + moves, low, high)
        values = objective(trials)
        best = int(values.argmax())
        gain = float(values[best]) - value
        if gain > 0:
            point, value = trials[best], float(values[best])
        if gain < tolerance:
            return Peak(point, value, float(bends.min()), True)
    return Peak(point, value, 0.0, False)
