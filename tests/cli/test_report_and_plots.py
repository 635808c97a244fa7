from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from monitor.campaign.config import Config
from monitor.campaign.memory.replaying import MemoryCampaign
from monitor.display.charts.drawing import render
from monitor.display.pages import figures
from monitor.engine.records import numbered
from tests.models.test_every_model import DEGENERATE
from tests.support import PUBLISHED, WALD, failure, progress, sprtmon


def test_verify_confirms_a_report_until_the_log_changes():
    data = PUBLISHED / "ds3.csv"
    sprtmon("report", data, *WALD, "--output", "from-file.html")
    sprtmon("ingest", data, *WALD)
    sprtmon("verify", "--report", "from-file.html")
    sprtmon("void", "ds3", "row:at-9", "--reason", "a rig fault")
    sprtmon("replan", "ds3", "--good-mtbf", 5, "--reason", "a new contract")
    assert "another log" in sprtmon("verify", "--report", "from-file.html", code=1).stdout
    sprtmon("report")
    sprtmon("verify", "--report", "report.html")
    html = Path("report.html").read_text()
    parts = ("<h2>Verdicts", "<h2>Doubts", "constant rate", "<img", "a rig fault", "good_mtbf 200.0 → 5.0", "sha256:")
    assert [html.index(part) for part in parts] == sorted(html.index(part) for part in parts)
    assert "<script" not in html


@pytest.mark.parametrize(
    "command", [("replay", PUBLISHED / "ds1.csv", *WALD), ("fit", PUBLISHED / "ds1.csv"), ("plan", *WALD)]
)
def test_plots(command):
    named = () if command[0] == "plan" else ("--component", r"$\x$ <b>", "--unit", "h")
    sprtmon(*command, *named, "--plot", "chart.svg")
    words = list(ElementTree.parse("chart.svg").getroot().itertext())
    assert "exposure (h)" in words and (not named or any(r"$\x$ <b>" in text for text in words))
    sprtmon(*command, "--plot", "chart.png")
    assert Path("chart.png").read_bytes().startswith(b"\x89PNG")
    assert ".png or .svg" in sprtmon(*command, "--plot", "chart.gif", code=2).stderr


@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_runs_draw(case):
    rule = ("adaptive", "wald", "plugin")[len(case) % 3]
    campaign = MemoryCampaign(Config(flags={"rule": rule, "good_mtbf": 3, "max_time": 1e13}))
    campaign.ingest_all(numbered(DEGENERATE[case]))
    assert b"exposure (h)" in render(figures.replay_charts(campaign.ledgers["api"], False), "svg")


@pytest.mark.parametrize("seconds", [60, 0], ids=["from events", "from snapshots"])
def test_the_drawn_path_meets_the_boundary_at_the_decision(open_campaign, monkeypatch, seconds):
    monkeypatch.setattr(figures, "_FOLLOW_SECONDS", seconds)
    campaign = open_campaign(good_mtbf=1.4, alpha=1e-9, beta=1e-9)
    (decision,) = campaign.ingest([*map(failure, range(1, 700)), progress(900), failure(901)])["decisions"]
    with campaign.view() as view:
        course = figures._course(view.component("api"))
    t, accept, _, for_accept, _ = course.curves(decision["t"]).T
    assert (t[-1], accept[-1], for_accept[-1]) == approx((decision["t"], 699, 1))
    assert len(t) > 20 and (np.diff(t) >= 0).all() and (for_accept[t < decision["t"] - 1e-9] < 1).all()
