"""`sprtmon modes`, its route and its charts."""

import base64
import re
from pathlib import Path

import pytest

from monitor.campaign.read.stored_run import StoredRun
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.display.pages.figures import charts_html, report_html
from monitor.engine.requests import Restarting, Voiding
from tests.support import WALD, failure, lines, progress, rows, sprtmon, sprtmon_json


def fix(mode=None, **more):
    return Event(component="api", kind="fix", mode=mode, **more)


def handbook(name):
    table = rows(Path(__file__).with_name("modes") / f"modes-{name}.csv")
    events = [failure(float(row["t"]), mode=row["mode"]) for row in table]
    return [*events, progress(400)], sorted({f"{row['mode']}={row['fef']}" for row in table if row["fef"]})


def flags(fixes):
    return [f"--fix={each}" for each in fixes]


def mtbfs(result):
    return [result["projection"][key] for key in ("demonstrated", "projected", "potential")]


def test_the_handbooks_delayed_fixes():
    events, fixes = handbook("delayed")
    Path("a.jsonl").write_text(lines([*(failure(35 * i) for i in range(1, 11)), *events]))
    result = sprtmon_json("modes", "a.jsonl", *flags(fixes), "--plot", "a.png")
    assert mtbfs(result) == pytest.approx([9.52, 15.13, 22.45], abs=0.005)
    wanted = {"mode": None, "failures": 10, "first": 35, "last": 350, "since_fix": None}
    assert wanted.items() <= result["modes"][0].items()
    assert result["new_modes"] == {"since": 300, "count": 3}  # BD14 to BD16
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_the_handbooks_mixed_fixes_by_every_way_in(serve):
    events, fixes = handbook("mixed")
    service = serve(*WALD)
    service.send(*events)
    remote = sprtmon_json("modes", "--url", service.url, "--model", "power-law", *flags(fixes))
    assert mtbfs(remote) == pytest.approx([7.84708, 11.29418, 14.9285], abs=5e-5)
    service.send(fix("BC17", t=14))
    routed = service.http.get("/v1/modes", params={"component": "api", "fix": fixes}).json()
    assert mtbfs(routed) == mtbfs(remote)
    assert sprtmon_json("modes", *flags(fixes)) == routed
    minutes = sprtmon_json("modes", "--unit", "min", *flags(fixes))
    assert minutes["projection"]["projected"] == pytest.approx(60 * 11.29418, abs=0.01)
    assert service.http.get("/v1/modes?component=apo").status_code == 404
    assert service.http.get("/v1/modes?component=api&fix=BD1").status_code == 422
    service.send(failure(1, "db"))
    assert "pick one with --component" in sprtmon("modes", code=2).stderr


def test_only_what_counts_is_tallied(open_campaign):
    campaign = open_campaign(rule="wald", good_mtbf=200, merge_within=1, ignore_severity=["minor"])
    burst = [failure(t, mode="a") for t in (10, 10.2, 10.4)]
    campaign.ingest([*burst, failure(20, mode="b", severity="minor"), failure(30, mode="c", id="x"), fix("a", id="y")])
    campaign.void(Voiding(component="api", ids=["x", "y"]))
    before = campaign.modes("api")
    assert [(m["mode"], m["failures"], m["last"], m["since_fix"]) for m in before["modes"]] == [("a", 1, 10, None)]
    campaign.restart(Restarting(component="api", reason="new build"))
    assert campaign.modes("api")["modes"] == [] and campaign.modes("api", 1) == before


def test_how_fixes_fared(campaign):
    failed = [(10, "back"), (150, "back"), (300, "back"), (20, "gone"), (30, "gone"), (40, "rare")]
    fixes = [fix(mode, t=100) for mode in ("back", "gone", "rare", "gnoe")]
    campaign.ingest([*(failure(t, mode=mode) for t, mode in failed), *fixes, fix("back", t=200), progress(400)])
    result = campaign.modes("api")
    assert [(m["since_fix"], m["fix"]["state"], m["fix"]["exposure_needed"]) for m in result["modes"]] == [
        (1, "came-back", None),
        (0, "stayed-away", pytest.approx(216.228, abs=0.001)),  # (100 / 316.228)² is 0.1
        (0, "too-early", pytest.approx(900)),
    ]
    assert result["unmatched_fixes"] == ["gnoe"]
    assert len(set(mtbfs(campaign.modes("api", fixes=["gone=1"])))) == 1  # no credit twice


@pytest.mark.parametrize(
    ("times", "end", "model", "expected", "said"),
    [
        ([50], 100, None, [100, 100, None], "One mode"),
        ([0, 20, 30, 40], 100, "power-law", [25, 100, None], "stands in"),
        ([1, 2, 3, 4], 100, "power-law", [pytest.approx(127.02, abs=0.01), None, None], "no projection"),
        ([0], 0, None, [None, None, None], "no exposure"),
    ],
)
def test_too_little_to_go_by(campaign, times, end, model, expected, said):
    campaign.ingest([*(failure(t, mode="errno=5") for t in times), progress(end)])
    result = campaign.modes("api", fixes=["errno=5=100%"], model=model)
    assert mtbfs(result) == expected and said in " ".join(result["projection"]["notes"])


def test_bad_fixes_are_refused(campaign):
    campaign.ingest([failure(1, mode="leak")])
    for fixes in (["leak"], ["leak=70"], ["leak=nan"], ["leak=-1%"], ["=0.5"], ["leak=0.5", "leak=0.6"]):
        with pytest.raises(InputError):
            campaign.modes("api", fixes=fixes)
    with pytest.raises(InputError, match="did you mean 'leak'"):
        campaign.modes("api", fixes=["leek=0.5"])


def drawn(html):
    return "".join(base64.b64decode(svg).decode() for svg in re.findall(r"base64,([\w+/=]+)", html))


def test_charts_show_modes_and_fixes_only_where_there_are_some(campaign, monkeypatch):
    campaign.ingest([failure(5), progress(10)])
    with monkeypatch.context() as patch:
        patch.setattr(StoredRun, "tally", lambda _: pytest.fail("the whole log was read"))
        assert "Failures by mode" not in charts_html(campaign, "api")
    names = ["<b>$x$</b>", "long " * 39 + "name", *(f"m{i}" for i in range(12))]
    campaign.ingest([*(failure(20 + i, mode=name) for i, name in enumerate(names)), fix(t=15)])
    svg = drawn(report_html(campaign))
    assert "&lt;b&gt;$x$" in svg and "other (5 modes)" in svg and ">fix<" in svg and names[1] not in svg
