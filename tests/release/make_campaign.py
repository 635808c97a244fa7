"""Have a release write its stored campaigns: python -m tests.release.make_campaign RELEASE FOLDER [--venv VENV]"""

import argparse
import re
import shutil
import sys
from contextlib import closing
from pathlib import Path

from tests.release import campaign_1_0, campaign_1_1
from tests.release.counters import Counters
from tests.release.rig import RIG, SET_BACK
from tests.release.running import addressed, closed_port, run
from tests.servers import Postgres
from tests.support import Service

CAMPAIGNS = {"1.0": campaign_1_0, "1.1": campaign_1_1}


def write(campaign, program, database, config):
    """Leaves the campaign in `database`, with RIG as the working folder."""
    for name, text in (campaign.FILES | {"sprtmon.toml": config, "sitecustomize.py": SET_BACK}).items():
        (RIG / name).write_text(text)
    service = Service(RIG, "--db", database, "--follow", "events.jsonl", env={"PYTHONPATH": str(RIG)}, program=program)
    try:
        campaign.write(service)
    finally:
        service.stop()


def dump(server, url):
    options = ("--no-owner", "--no-privileges", "--rows-per-insert", "100")
    done = run([server.programs / "pg_dump", *options, url], RIG)
    done.check_returncode()
    # Comments name the machine's build, and only psql knows the backslash commands.
    return re.sub(r"\n{3,}", "\n\n", re.sub(r"(?m)^(--|\\).*\n", "", done.stdout)).strip() + "\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", choices=CAMPAIGNS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--venv", type=Path, default=Path(sys.prefix), help="where the release is installed")
    options = parser.parse_args()
    folder, program = options.folder.resolve(), [str(options.venv.absolute() / "bin" / "sprtmon")]
    campaign = CAMPAIGNS[options.release]
    folder.mkdir()
    RIG.mkdir()
    try:
        with closed_port() as port, closing(Postgres()) as server, closing(Counters(campaign.COUNTERS)) as counters:
            config = addressed(campaign.CONFIG, port, counters.port)
            (folder / "sprtmon.toml").write_text(config)
            write(campaign, program, "campaign.db", config)
            for command in (("backup", folder / "campaign.db"), ("export", "--output", folder / "log.jsonl")):
                run([*program, *command], RIG).check_returncode()
            counters.rewind()
            write(campaign, program, url := server.new_database(), config)
            (folder / "campaign.sql").write_text(dump(server, url), encoding="utf-8")
    finally:
        shutil.rmtree(RIG)


if __name__ == "__main__":
    main()
