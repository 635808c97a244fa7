"""What a release stored must open, whole, in every later one."""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

from monitor.campaign.config import Config
from monitor.campaign.local import LocalCampaign
from tests.support import failure, progress


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("released/*.db")), ids=lambda path: path.stem)
def test_it_opens_with_the_same_verdicts_and_goes_on(path, tmp_path):

    expected = json.loads(path.with_suffix(".json").read_text())
    campaign = LocalCampaign.open(shutil.copy(path, tmp_path), Config())
    checked = campaign.verify()
    assert (checked["problems"], checked["digest"]) == ([], expected["digest"])
    for kind, found in (("statuses", campaign.statuses()), ("decisions", campaign.decisions())):
        for now, then in zip(found, expected[kind], strict=True):
            assert {key: now[key] for key in then} == approx(then)
    assert len(campaign.alerts()) == expected["alerts"]
    # A late event resumes from a stored snapshot, and a refit reads the stored failures.
    receipt = campaign.ingest([failure(70.5, "long"), progress(200, "long"), progress(9000, "phase-2", count=1)])
    assert [decision["verdict"] for decision in receipt["decisions"]] == ["accept"]
    assert campaign.verify()["problems"] == []
    campaign.close()
