"""A run's failures against its exposure, in a few points, from a bounded number of stored rows."""

from typing import NamedTuple

from monitor.campaign.read.stored_run import StoredRun

WIDTH, HEIGHT = 72, 16
_POINTS, _MOST_READ, _MOST_KEPT = 25, 2048, 2000
_UNSEEN = 0.02  # a share of either axis too small to redraw for


class _Drawn(NamedTuple):
    t: float
    failures: int
    points: str


def _points(stored: StoredRun) -> str:
    state = stored.run.state
    if not state.t:
        return f"0,{HEIGHT} 0,0" if state.failures else ""
    if not state.failures:
        return f"0,{HEIGHT} {WIDTH},{HEIGHT}"
    if state.steps <= _MOST_READ:
        import numpy as np

        times = np.linspace(0, state.t, _POINTS)[1:]
        path = list(zip(times, stored.run.data().count_by(times), strict=True))
    else:
        path = [(s.t, s.failures) for s in stored.states(state.steps * i // _POINTS for i in range(1, _POINTS + 1))]
    path = [(0, 0), *path, (state.t, state.failures)]
    return " ".join(f"{WIDTH * t / state.t:.0f},{HEIGHT * (1 - n / state.failures):.1f}" for t, n in path)


class Sparklines:
    """Keeps what it drew, since an open page asks again twice a second."""

    def __init__(self) -> None:
        self._kept: dict[tuple[str, int, int], _Drawn] = {}

    def points(self, stored: StoredRun) -> str:
        """The run's trend, as the points of an SVG polyline."""
        row = stored.row
        old = self._kept.get(key := (row.name, row.run, row.revision))
        if old and 0 <= row.t - old.t <= _UNSEEN * old.t and 0 <= row.failures - old.failures <= _UNSEEN * old.failures:
            return old.points
        if len(self._kept) >= _MOST_KEPT:
            self._kept.clear()
        self._kept[key] = drawn = _Drawn(row.t, row.failures, _points(stored))
        return drawn.points
