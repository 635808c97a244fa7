"""Interval coverage, and the time to fit beside pysrat's."""

import time
import warnings

import numpy as np

from monitor.models.catalog import MODELS
from monitor.models.data import Data
from monitor.models.fitting import Fitter
from monitor.models.prediction import profile_of
from tests.benchmarks.results import report, skip
from tests.support import PUBLIC, data_of, public, rows

PEERS = {
    "goel-okumoto": "ExponentialNHPP",
    "gamma": "GammaNHPP",
    "pareto-2": "Pareto2NHPP",
    "weibull": "LogExtremeValueMinNHPP",
    "log-normal": "LogNormalNHPP",
    "log-logistic": "LogLogisticNHPP",
    "inflection-s": "TruncatedLogisticNHPP",
}


def coverage(runs=1000):
    rng = np.random.default_rng(7)
    for expected, z in ((60, 1), (60, 3), (200, 2), (1000, 0.5)):  # failures by T = 1, and bT
        a, covered, done = expected / -np.expm1(-z), 0, 0
        while done < runs:
            times = rng.exponential(1 / z, rng.poisson(a))
            if (times < 1).sum() >= 50:
                low, high = profile_of(Data.from_times(times[times < 1], 1.0), "goel-okumoto").mtbf()
                covered, done = covered + (low <= np.exp(z) / (a * z) <= (high or np.inf)), done + 1
        share = covered / runs
        report(f"90% MTBF interval, {expected} failures, bT = {z}", f"covers {share:.1%}", 0.87 <= share <= 0.93)


def against_pysrat():
    if not PUBLIC.is_dir():
        return skip("fitting against pysrat")
    import pysrat.nhpp
    from pysrat.data import NHPPData

    ours = theirs = 0.0
    for path in sorted(PUBLIC.glob("musa/*.csv")):
        table, data = rows(path), data_of(public(path))
        columns = {"intervals": "time", "counts": "fault", "on_boundary": "indicator"}
        peer = NHPPData.from_intervals(
            **{key: [int(row.get(name, 0)) for row in table] for key, name in columns.items()}
        )
        for name, peer_name in PEERS.items():
            began = time.perf_counter()
            Fitter(data).fit(MODELS[name])
            between = time.perf_counter()
            with warnings.catch_warnings(action="ignore"):
                getattr(pysrat.nhpp, peer_name)().fit(peer)
            ours, theirs = ours + between - began, theirs + time.perf_counter() - between
    figure = f"{ours:.2f} s against {theirs:.1f} s: 1/{theirs / ours:.0f} of its time"
    return report("seven models on the Musa files", figure, ours <= theirs / 3)
