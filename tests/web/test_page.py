import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import WALD, failure, progress, published, require, sprtmon

NAMES = ["<img src=x onerror=alert(1)>", "a/../b?c#d&e", r"$\frac$ {{ 7*7 }} '\"", ".."]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    chromium = require(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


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


def test_an_event_changes_the_open_page(page, serve):
    service = serve("--good-mtbf", 200)
    page.goto(service.url)
    assert os.system(f"{page.inner_text('pre')} --noproxy 127.0.0.1 -sf -o /dev/null") == 0
    expect(page.locator("tbody")).to_contain_text("if nothing more fails")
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
