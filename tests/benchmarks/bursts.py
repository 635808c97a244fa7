"""The risks on real, bursty failure series; the doubt that notices bursts; and the watch after an accept."""

import math
import random
import statistics
from datetime import datetime
from itertools import accumulate, chain, count, islice

import numpy as np

from monitor import Plan
from monitor.analysis import history
from monitor.analysis.simulation import simulate
from monitor.engine.doubts import raised_in
from monitor.engine.entries import Entry
from monitor.engine.run import Run
from tests.benchmarks.results import report, skip
from tests.support import PUBLIC, data_of, failure, public, rows

RULES = ("optimal", "adaptive", "wald")
BURSTY = ("musa/ss1b", "musa/ss2", "musa/sys5", "jira-hadoop")
SERIES = (*BURSTY, "musa/sys1", "musa/sys1g", "musa/ss2g", "musa/sys5g", "tomcat5/catalina")


def real(name):
    if name != "jira-hadoop":
        return public(f"{name}.csv")
    dates = sorted(datetime.strptime(row["Created"], "%d/%b/%y %H:%M") for row in rows(PUBLIC / f"{name}.csv"))
    return [failure((date - dates[0]).total_seconds() / 3600) for date in dates]


def plan(rule="adaptive", burstiness=1.0):
    return Plan(rule=rule, good_mtbf=2, bad_mtbf=1, burstiness=burstiness)


def entry(t, failures=1, kind="failure"):
    return Entry(t, 0, 0, "", kind, t, None, None, failures, None)


def doubts(entries, burstiness=1.0):
    run = Run(Plan(burstiness=burstiness))
    for each in entries:
        run.apply(each)
    return {doubt.code for doubt in raised_in(run)}


def poisson(rng, n):
    return list(accumulate(rng.expovariate(1) for _ in range(n)))


def levelling_off(rng, n):
    return sorted(-math.log(1 - 0.95 * rng.random()) for _ in range(n))


def counted(times, intervals):
    counts, edges = np.histogram(times, intervals, (0, times[-1]))
    return [entry(float(t), int(n), "progress") for t, n in zip(edges[1:], counts, strict=True)]


INDEPENDENT = {
    "constant": lambda rng, n: map(entry, poisson(rng, n)),
    "levelling off": lambda rng, n: map(entry, levelling_off(rng, n)),
    "power law": lambda rng, n: (entry(t * t) for t in poisson(rng, n)),
    "rounded to the mean gap": lambda rng, n: (entry(math.ceil(t)) for t in poisson(rng, n)),
    "levelling off, in 20 counts": lambda rng, n: counted(levelling_off(rng, n), 20),
}


def false_alarms(kind, failures, runs):
    rng = random.Random(kind)
    return sum("bursts" in doubts(INDEPENDENT[kind](rng, failures)) for _ in range(runs)) / runs


def gamma_gaps(rng, mtbf, burstiness):
    """From a random moment, which tends to fall in a long gap."""
    first = rng.random() * rng.gammavariate(1 / burstiness + 1, burstiness * mtbf)
    return accumulate((rng.gammavariate(1 / burstiness, burstiness * mtbf) for _ in count()), initial=first)


def geometric_clusters(rng, mtbf, burstiness):
    size = (burstiness + 1) / 2  # the mean K at which E[K²]/E[K] is the burstiness
    for t in accumulate(rng.expovariate(1 / (size * mtbf)) for _ in count()):
        yield from [t] * (1 + int(math.log(1 - rng.random()) / math.log(1 - 1 / size)))


def risks_under(process, true_burstiness, chosen, runs):
    rng = random.Random(1)
    return [
        sum(simulate(chosen, process(rng, mtbf, true_burstiness)).verdict == wrong for _ in range(runs)) / runs
        for mtbf, wrong in ((1, "accept"), (2, "reject"))
    ]


def until_regressed(rate, rng):
    """The exposure and the failures from an accept to its alarm, with a bad MTBF of 1."""
    run = Run(plan("wald"))
    run.apply(entry(t := run.next_outcome.t, 0, "progress"))
    accepted = t
    while not run.regression:
        run.apply(entry(t := t + rng.expovariate(rate)))
    return t - accepted, run.state.failures


def real_series():
    if not PUBLIC.is_dir():
        return skip("risks on real series")
    for name in SERIES:
        events = real(name)
        gaps = history.levelled_gaps(data_of(events))
        first, second = np.array_split(gaps, 2)
        for rule in RULES:
            proposed, allowed = history.proposed_burstiness(gaps, plan(rule), 2000)
            figure = "{:.0%} / {:.0%} wrong accepts / rejects".format(*history.risks_on(gaps, plan(rule), 2000))
            figure += "; {:.0%} / {:.0%} at {} (by dispersion alone {})".format(
                *allowed, proposed, history.by_dispersion(gaps)
            )
            if len(first) >= history.FEWEST:
                learnt, _ = history.proposed_burstiness(first / first.mean(), plan(rule), 2000)
                unseen = history.risks_on(second / second.mean(), plan(rule, learnt), 2000)
                figure += "; {:.0%} / {:.0%} on the second half, at the first half's".format(*unseen)
            report(f"{name}, {rule}", figure, max(allowed) <= 0.12)
        raised = "bursts" in doubts(entry(e.t, e.failures, e.kind) for e in events)
        report(f"{name}, doubt", "raised" if raised else "not raised", raised if name in BURSTY else None)
    return None


def series_by_kind():
    """Each public series' gaps, levelled, under the kind that the folder's table gives it."""
    table = [line.split("|")[1:3] for line in (PUBLIC / "series/README.md").read_text().splitlines() if line[:1] == "|"]
    kinds = {}
    for name, kind in ((name.strip(), kind.strip()) for name, kind in table[2:]):
        times = [failure(float(row["t"])) for row in rows(PUBLIC / f"series/{name}.csv")]
        kinds.setdefault(kind, []).append(history.levelled_gaps(data_of(times)))
    return kinds


def default_plan_on_many_series():
    if not (PUBLIC / "series").is_dir():
        return skip("the default plan on many real series")
    kinds = series_by_kind()
    for burstiness in (1, 2, 3, 5):
        chosen, risks = Plan(require_mtbf=1, burstiness=burstiness), {}
        for kind, its in kinds.items():
            risks[kind] = [history.risks_on(gaps, chosen, 2000) for gaps in its]
        for kind, its in (*risks.items(), ("all", list(chain(*risks.values())))):
            accepts, rejects = zip(*its, strict=True)
            figure = f"median {statistics.median(accepts):.0%}, from {min(accepts):.0%} to {max(accepts):.0%}"
            figure += (
                f", {sum(each > 0.12 for each in accepts)} over 12%; wrong rejects {statistics.median(rejects):.0%}"
            )
            report(f"wrong accepts at burstiness {burstiness}, {len(its)} series, {kind}", figure)
    return None


def main():
    default_plan_on_many_series()
    real_series()
    for kind in INDEPENDENT:
        shares = [false_alarms(kind, failures, 2000) for failures in (12, 30, 100, 400)]
        figure = ", ".join(f"{share:.1%}" for share in shares)
        report(f"bursts raised on 12, 30, 100 and 400 independent failures, {kind}", figure, max(shares) <= 0.03)
    for process in (gamma_gaps, geometric_clusters):
        for rule in RULES:
            plain, allowed = (risks_under(process, 3, plan(rule, each), 4000) for each in (1.0, 3.0))
            figure = "{:.0%} / {:.0%}; {:.1%} / {:.1%} with it in the plan".format(*plain, *allowed)
            report(f"{process.__name__} of burstiness 3, {rule}", figure, max(allowed) <= 0.12)
        rng = random.Random(2)
        series = [list(map(entry, islice(process(rng, 1, 3), 100))) for _ in range(1000)]
        plain, allowed = (sum("bursts" in doubts(each, planned) for each in series) / 1000 for planned in (1.0, 3.0))
        report("bursts raised on 100 such failures", f"{plain:.0%}; {allowed:.1%} with it in the plan")
    rng = random.Random(3)
    quiet = statistics.fmean(until_regressed(1, rng)[0] for _ in range(1000))
    report("bad MTBFs to a false alarm, at the bad rate", f"{quiet:,.0f} on average")
    for rate in (2, 20):
        failures = statistics.fmean(until_regressed(rate, rng)[1] for _ in range(4000))
        report(f"failures to the alarm, at {rate} times the bad rate", f"{failures:.1f} on average")
