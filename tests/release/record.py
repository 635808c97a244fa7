"""Write down what a release answers: python -m tests.release.record RELEASE FOLDER [SCENARIO...] [--venv VENV]"""

import argparse
import json
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from tests.release.releases import RELEASES
from tests.release.running import Bench
from tests.servers import Postgres
from tests.support import Service


def observe(release, scenario, venv):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres = stack.enter_context(closing(Postgres())) if scenario.stored == "postgres" else None

        def serve(*args, **options):
            service = Service(folder, *args, **options)
            stack.callback(service.stop)
            return service

        return Bench(folder, serve, postgres, venv).play(release, scenario)


def written(value, indent=""):
    """JSON with a line for each list item or short value, which keeps the files small and fit for grep."""
    flat, inner = json.dumps(value, separators=(",", ":")), indent + " "
    if len(flat) <= 200 or not isinstance(value, dict | list):
        return flat
    if isinstance(value, list):
        items = [inner + json.dumps(item, separators=(",", ":")) for item in value]
    else:
        items = [f"{inner}{json.dumps(key)}: {written(item, inner)}" for key, item in value.items()]
    return f"{flat[0]}\n" + ",\n".join(items) + f"\n{indent}{flat[-1]}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", choices=RELEASES)
    parser.add_argument("folder", type=Path)
    parser.add_argument("scenarios", nargs="*", help="default: all")
    parser.add_argument("--venv", type=Path, default=Path(sys.prefix), help="where sprtmon is installed")
    options = parser.parse_args()
    options.folder.mkdir(exist_ok=True)
    release = RELEASES[options.release]
    for name in options.scenarios or release.scenarios:
        results = observe(release, release.scenarios[name], options.venv.absolute())
        (options.folder / f"{name}.json").write_text(written(results) + "\n")


if __name__ == "__main__":
    main()
