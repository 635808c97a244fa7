import io
import os
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from monitor.campaign.read.view import Filter
from monitor.core.units import instant
from monitor.display.pages import facts
from monitor.display.pages.figures import charts_html, first_chart_html, report_html
from monitor.display.pages.sparklines import Sparklines
from tests.support import WALD, failure, progress, published, sprtmon

NAMES = ["<img src=x onerror=alert(1)>", "a/../b?c#d&e", r"$\frac$ {{ 7*7 }} '\"", ".."]


@pytest.fixture
def page(browser):
    page, outside = browser.new_page(), []
    page.problems = []
    page.on("console", lambda message: page.problems.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: page.problems.append(error))
    page.on("dialog", lambda dialog: (page.problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: outside.append(request.url))
    yield page
    problems = list(page.problems)
    page.close()
    assert problems == []
    assert [url for url in outside if not url.startswith(("http://127.0.0.1:", "data:", "file:"))] == []


def drawn(page):
    return page.evaluate("[...document.images].filter(image => image.naturalWidth).length")


@pytest.mark.real_command
def test_an_event_changes_the_open_page(page, serve):
    service = serve("--good-mtbf", 200)
    page.goto(service.url)
    assert os.system(f"{page.inner_text('pre')} --noproxy 127.0.0.1 -sf -o /dev/null") == 0
    expect(page.locator("tbody")).to_contain_text("if none fail")
    page.get_by_role("link", name="api").focus()
    service.send(failure(20))
    expect(page.locator("tbody")).to_contain_text("20 h")
    page.keyboard.press("Enter")  # the update kept the keyboard's place
    expect(page.locator("#charts img")).to_have_count(4)
    before = page.locator("#charts img").first.get_attribute("src")
    service.send(progress(5000))
    expect(page.locator(".lead")).to_contain_text("Accepted")
    expect(page.locator("#charts img").first).not_to_have_attribute("src", before)
    service.send(failure(30, count=30, note="a late <b>report</b>"))
    expect(page.locator("#record")).to_contain_text("Replaced by decision 2")
    expect(page.locator("#record")).to_contain_text("a late <b>report</b>")
    assert page.problems == []
    service.kill()
    expect(page.get_by_role("status")).to_contain_text("Connection lost")
    service.start()
    expect(page.get_by_role("status")).to_have_text("Live")
    page.problems.clear()  # the browser logs each refused connection


def test_any_name_is_text_and_its_link_works(page, serve):
    service = serve(*WALD)
    service.send(*(failure(t, name, note=name, id=f"{t}{name}") for name in NAMES for t in (1, 2, 3, 50)))
    for name in NAMES:
        service.http.post("/v1/void", json={"component": name, "id": f"2{name}", "reason": name})
        page.goto(service.url)
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator("h1")).to_have_text(name)
        expect(page.locator("#record")).to_contain_text(f"Reason: {name}")
        expect(page.locator("#charts img")).to_have_count(3)
    sprtmon("report", "--url", service.url)
    page.goto(Path("report.html").absolute().as_uri())
    assert page.locator("section h2").all_inner_texts()[:4] == sorted(NAMES)
    assert drawn(page) == page.locator("img").count() == 12


def test_ten_thousand_components_urgent_first_and_searchable(page, serve):
    service = serve(*WALD)
    service.send(*(progress(1, f"unit-{i:05}") for i in range(9999)), failure(1, "Zebra_100%", count=9))
    page.goto(service.url)
    names = page.locator("tbody th")
    assert (names.count(), names.first.inner_text()) == (100, "Zebra_100%")
    page.get_by_role("link", name="Next").click()
    expect(page.locator("nav")).to_contain_text("101 to 200 of 10,000")
    for text, expected in (("T-09998", ["unit-09998"]), ("%", ["Zebra_100%"])):
        page.get_by_label("Search").fill(text)
        expect(names).to_have_text(expected)
    page.get_by_label("Search").fill("")
    page.get_by_label("Show").select_option("Needs attention")
    expect(names).to_have_text(["Zebra_100%"])


def test_a_phones_width_with_the_model_comparison(page, serve):
    service = serve(*WALD)
    service.send(*published("ds1"), progress(1, "x" * 200))
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(service.url)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_role("link", name="ds1").click()
    page.get_by_role("button", name="Compare all models").press("Enter")
    expect(page.get_by_alt_text("Chart: Q-Q plot")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_role("link", name="Earlier").click()
    expect(page.locator("#record tbody tr")).to_have_count(5)


def test_the_token_is_asked_for_once_and_only_reads(page, serve):
    service = serve(*WALD, env={"SPRTMON_TOKEN": "pa ss&é"})
    page.goto(f"{service.url}/?search=a")
    assert service.http.post("/login", data={"token": "wrong"}).status_code == 401
    page.get_by_label("Token").fill("pa ss&é")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Search")).to_have_value("a")
    page.reload()
    expect(page.locator("pre")).to_contain_text("$SPRTMON_TOKEN")
    assert page.request.post(f"{service.url}/v1/events", data={"component": "a", "t": 1}).status == 401
    assert "pa ss" not in str(page.context.cookies())


def test_the_hint_keeps_a_proxys_scheme_and_prefix(browser, serve):
    service, page = serve(), browser.new_page()
    front = f"https://127.0.0.1:{service.port}/lab/"
    page.route("**/*", lambda route: route.fulfill(body=service.http.get("/").text, content_type="text/html"))
    page.goto(f"{front}?search=")
    expect(page.locator("pre")).to_contain_text(f"curl {front}v1/events -d")
    page.close()


def doubted(name):
    """Accepted on its first 5,000 h, and failing ever since."""
    return [progress(5000, name), *(failure(5000 + i, name) for i in range(1, 31))]


def test_forty_components_take_a_line_each_and_a_phone_keeps_the_doubts(page, serve):
    service = serve(*WALD)
    service.send(*(progress(1, f"unit-{i}") for i in range(39)), *doubted("worse"))
    page.goto(service.url)
    assert page.locator("tbody tr").count() == 40
    assert page.locator("tbody").bounding_box()["height"] < 40 * 30
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("tbody tr").first.get_by_text("regressed", exact=True)).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_order_survives_the_refresh_and_events_show_their_dates(page, serve):
    service = serve(*WALD)
    service.send(failure(9, "a", at="2020-01-02T03:04:05Z"), failure(1, "b", count=9), progress(50, "c", source="rig"))
    page.goto(service.url)
    names = page.locator("tbody th")
    expect(names).to_have_text(["b", "a", "c"])
    page.get_by_label("Sort").select_option("Most exposure")
    expect(names).to_have_text(["c", "a", "b"])
    service.send(progress(60, "a", at="2020-01-05T00:00:00Z"))
    expect(names).to_have_text(["a", "c", "b"])
    page.get_by_role("link", name="Component").click()
    expect(page.get_by_label("Sort")).to_have_value("name")
    page.get_by_role("link", name="a", exact=True).click()
    expect(page.locator(".date")).to_have_text(["2020-01-05 00:00:00 UTC", "2020-01-02 03:04:05 UTC"])


def test_last_heard_comes_from_a_date_or_an_arrival(campaign):
    now = campaign.clock()
    campaign.ingest([progress(1, "dated", at=instant(now))])
    campaign.clock = lambda: now + 3.5 * 3600
    campaign.ingest([progress(1, "fleet", source="rig")])
    for order, expected in (("quiet", ["dated", "fleet"]), ("recent", ["fleet", "dated"])):
        found = facts.overview(campaign, Filter(), order, 1, Sparklines())
        assert [status["component"] for status in found["statuses"]] == expected
    assert found["heard"]["fleet"].ago == "just now"
    assert found["heard"]["dated"].ago == "3 h ago"


@pytest.mark.parametrize("failures", [10, 3000])
def test_a_sparkline_follows_the_run(campaign, failures):
    sparklines = Sparklines()

    def height_at(x):
        points = facts.overview(campaign, Filter(), "name", 1, sparklines)["sparks"]["api"]
        return np.interp(x, *np.array([point.split(",") for point in points.split()], float).T)

    campaign.ingest([failure(t + 1) for t in range(failures)])
    assert height_at(36) == pytest.approx(8, abs=0.5)  # half way up the 72 by 16 box
    campaign.ingest([progress(2 * failures)])
    assert height_at(36) == pytest.approx(0, abs=0.5)  # every failure came in the first half


def test_the_first_chart_can_be_had_alone(campaign):
    campaign.ingest([failure(5), failure(9), progress(50)])
    first, every = (re.findall('alt="Chart: (.*?)"', html(campaign, "api")) for html in (first_chart_html, charts_html))
    assert first == every[:1] == ["The test"] and len(every) > 1


def test_the_report_opens_with_doubts_and_assumptions_and_is_dark_only_on_a_dark_screen(page, campaign):
    campaign.ingest(doubted("api"))
    Path("report.html").write_text(report_html(campaign), encoding="utf-8")
    page.goto(Path("report.html").absolute().as_uri())
    assert page.locator("h2").all_inner_texts()[:4] == ["Verdicts", "Doubts", "Assumptions", "api"]
    expect(page.locator("#doubts")).to_contain_text("do not ship on that accept")
    expect(page.locator("#assumptions")).to_contain_text("the build must not change")
    for media, scheme, dark in (("screen", "light", False), ("screen", "dark", True), ("print", "dark", False)):
        page.emulate_media(media=media, color_scheme=scheme)
        for part in (page.locator("img").first, page.locator("#assumptions")):
            assert (imread(io.BytesIO(part.screenshot())).mean() < 0.5) == dark
