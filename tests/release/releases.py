"""The releases that are pinned, oldest first."""

from tests.release.cases_1_0 import V1_0
from tests.release.cases_1_1 import V1_1

RELEASES = {release.name: release for release in (V1_0, V1_1)}
SCENARIOS = {f"{release.name}/{name}": (release, name) for release in RELEASES.values() for name in release.scenarios}
