"""`make bench`, or `make bench ONLY="single batches"`. docs/performance.md gives the method of each."""

import os
import sys
import tempfile

from tests.benchmarks import (
    bursts,
    compare,
    failure_log,
    fitting,
    fleets,
    importing,
    lives,
    mistakes,
    plugin,
    polling,
    results,
    risks,
    scale,
    speed,
    tables,
    workers,
)

ALL = {
    "risks": risks.main,
    "oracles": risks.oracles,
    "bursts": bursts.main,
    "compare": compare.main,
    "looks": compare.looks,
    "standards": tables.standards,
    "forecasts": tables.forecasts,
    "fleets": fleets.main,
    "lives": lives.main,
    "mistakes": mistakes.main,
    "wolves": mistakes.wolves,
    "polling": polling.main,
    "sources": fleets.sources,
    "coverage": fitting.coverage,
    "fitting": fitting.against_pysrat,
    "replay": speed.replay,
    "batches": speed.batches,
    "counts": speed.counts,
    "single": speed.single,
    "senders": speed.senders,
    "status": speed.status,
    "webhook": speed.webhook,
    "pytest": plugin.main,
    "million": scale.million,
    "importing": importing.main,
    "memory": scale.memory,
    "import-memory": scale.import_memory,
    "workloads": scale.workloads,
    "lateness": scale.lateness,
    "failure-log": failure_log.main,
    "workers": workers.main,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(ALL):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(ALL)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    home = os.getcwd()
    for name in sys.argv[1:] or ALL:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            ALL[name]()
            os.chdir(home)
    sys.exit(f"missed: {'; '.join(results.missed)}" if results.missed else 0)
