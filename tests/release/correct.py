"""File the present values of the FILED corrections: python -m tests.release.correct [RELEASE/SCENARIO...]"""

import argparse
import sys
from fnmatch import fnmatchcase
from pathlib import Path

from tests.release.correcting import FILED, VALUES, Sides, filed, problems, to_file
from tests.release.corrections import CORRECTIONS
from tests.release.record import observe, written
from tests.release.releases import SCENARIOS


def is_filed(case):
    return any(each.now == FILED and fnmatchcase(case, each.case) for each in CORRECTIONS)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["*"], help="may hold *; default: all that need it")
    patterns = parser.parse_args().scenarios
    values, left = {case: kept for case, kept in filed().items() if is_filed(case)}, []
    for whole, (release, name) in SCENARIOS.items():
        scenario = release.scenarios[name]
        is_asked = any(fnmatchcase(whole, pattern) for pattern in patterns)
        if not (is_asked and any(is_filed(f"{whole}/{case.name}") for case in scenario.cases)):
            continue
        expected, results = release.recorded(name), observe(release, scenario, Path(sys.prefix))
        for case in scenario.cases:
            sides = Sides.of(release, name, case, expected[case.name], results[case.name])
            kept = values.get(sides.name, {})
            values[sides.name] = to_file(sides, CORRECTIONS, kept)
            before = problems(sides, CORRECTIONS, kept)
            after = problems(sides, CORRECTIONS, values[sides.name])
            print(*(f"filed {problem}\n" for problem in before if problem not in after), sep="", end="")
            left += after
    VALUES.write_text(written({case: kept for case, kept in sorted(values.items()) if kept}) + "\n")
    sys.exit("\n".join(left) or 0)


if __name__ == "__main__":
    main()
