"""A lab keeps its log from a browser: a whole campaign, and who may write."""

import os
import re
import threading
import time
from html import unescape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from monitor.core.units import instant
from tests.support import WALD, failure, progress, sprtmon, sprtmon_json

TOKENS = {"SPRTMON_TOKEN": "the-full-token", "SPRTMON_VIEW_TOKEN": "the-view-token"}
FULL = {"authorization": "Bearer the-full-token"}
MARKUP = "<img src=x onerror=alert(1)> {{ 7*7 }} \"'&"
CONFIG = """title = "Kiosk <b>2</b> qualification"
[components.kiosk]
require_mtbf = 100
ignore_severity = ["cosmetic"]
"""


class Visitor:
    """Does as a person would, and checks that every page fits the screen."""

    def __init__(self, page):
        self.page, self.steps = page, 0

    def check(self):
        self.page.wait_for_load_state()
        widest = "Math.max(...[...document.querySelectorAll('main, main *')].map(e => e.getBoundingClientRect().right))"
        assert self.page.evaluate(widest) <= self.page.viewport_size["width"] + 1, self.page.url
        assert not self.page.locator("img[src=x], h1 b").count()
        if folder := os.environ.get("SPRTMON_TEST_SCREENSHOTS"):
            self.steps += 1
            self.page.screenshot(
                path=f"{folder}/{self.page.viewport_size['width']}-{self.steps:02}.png", full_page=True
            )

    def follow(self, link):
        self.page.get_by_role("link", name=link).first.click()
        self.check()

    def send(self, button, **fields):
        for label, value in fields.items():
            control = self.page.locator(f"[name={label.replace('_', '-')}]")
            control.fill(str(value))
        self.page.get_by_role("button", name=button).first.click()
        self.check()

    def sees(self, *texts):
        for text in texts:
            expect(self.page.locator("main")).to_contain_text(text)


@pytest.mark.parametrize(("width", "scripts"), [(1280, True), (360, False)], ids=["desktop", "phone with no scripts"])
def test_a_campaign_from_first_reading_to_report(browser, serve, width, scripts):
    Path("sprtmon.toml").write_text(CONFIG)
    service = serve(env=TOKENS)
    context = browser.new_context(viewport={"width": width, "height": 740}, java_script_enabled=scripts)
    page = context.new_page()
    lab = Visitor(page)
    page.goto(service.url)
    lab.send("Open", token="the-full-token")
    lab.sees("Kiosk <b>2</b> qualification")
    assert not page.get_by_text("Enter its first readings").count()
    lab.follow("Sign in to write")
    lab.send("Sign in", token="the-full-token")

    lab.follow("Enter its first readings")
    devices = {"source_new1": "rig-1", "source_new2": "rig-2", "source_new3": MARKUP, "start_new3": 1000}
    lab.send("Store the readings", **devices, reading_new1=24, reading_new2=24, reading_new3=1024, by="bench")
    lab.sees("The readings are stored", "72 h")
    lab.follow("Enter readings")
    lab.sees("Last: 1024 h", "Last: 24 h")
    lab.send("Store the readings", reading_1=1048, reading_2=480, reading_3=48)
    lab.sees("Are you sure?", "'rig-1' reads 480 h, after 24 h")
    lab.send("Yes, store it", reading_2=48)
    lab.sees("144 h")

    for reading, mode, note in ((50, "flicker", MARKUP), (52, "power cut", "")):
        lab.follow("Log a failure")
        expect(page.locator("#source-offered option")).to_have_count(3)
        lab.send("Store the failure", source="rig-1", reading=reading, mode=mode, note=note)
    page.reload()
    lab.follow("Enter readings")
    for hours in (96, 144):
        lab.send("Store the readings", reading_1=1000 + hours, reading_2=hours, reading_3=hours)
        lab.follow("Enter readings" if hours < 144 else "Record a fix")
    expect(page.locator("#mode-offered option")).to_have_count(2)
    lab.send("Store the fix", mode="flicker", note="a shielded cable")
    lab.sees("Keep testing", "432 h")

    lab.follow("Failure log")
    expect(page.locator(".log tbody")).to_have_count(2)
    lab.follow("Void")
    lab.send("Show what it would do", reason="the lab's own supply", by="review board")
    lab.send("Save this change")
    page.click("summary")
    lab.send("Show these", search="onerror")
    lab.sees(MARKUP)
    lab.follow("Score or correct")
    lab.send("Show what it would do", severity="cosmetic", reason="no effect on use")
    lab.sees("severity none → 'cosmetic'", "Afterwards: Accepted", "The verdict changes")
    assert service.http.get("/v1/components/kiosk", headers=FULL).json()["verdict"] == "continue"
    lab.send("Save this change")
    lab.sees("Accepted", "no: severity ignored", "by review board")

    lab.follow("All components")
    lab.send("Start it", component="Kiosk")
    lab.send("Store the readings", reading_new1=1)
    lab.follow("All components")
    for text in ("MTBF > 100 h", "432 h"):
        expect(page.get_by_role("cell", name=text)).to_be_visible()
    page.get_by_role("link", name="kiosk", exact=True).click()
    lab.follow("Answer this doubt")
    lab.send("Confirm", reason="Kiosk is another product")
    lab.sees("similar-name was answered by review board")

    with page.expect_download() as download:
        page.get_by_role("link", name="Download a report").click()
    download.value.save_as("report.html")
    lab.follow("Start a new run")
    lab.send("Show what it would do", reason="firmware 2")
    lab.send("Save this change")
    lab.sees("The new run has begun", "Keep testing")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("link", name="Sign in to write")).to_be_visible()

    page.goto(Path("report.html").resolve().as_uri())
    lab.check()
    lab.sees(
        "Kiosk <b>2</b> qualification", "MTBF above 100 h", "MTBF is above 100 h (10% risk)", MARKUP, "Approved by"
    )
    lab.sees("voided by review board", "the lab's own supply", "no effect on use", "Kiosk is another product")
    assert "`" not in page.inner_text("main")
    context.close()
    assert sprtmon_json("verify")["ok"]


def open_form(client, form, **query):
    """Where a form is sent to, and its hidden fields."""
    reply = client.get("/", params={"component": "api", "form": form, **query})
    return fields_in(reply)


def fields_in(reply):
    hidden = re.findall(r'type="hidden" name="([^"]+)" value="([^"]*)"', reply.text)
    action = re.search(r'action="(write[^"]*)"', reply.text)
    assert action, reply.text
    return f"/{unescape(action[1])}", {name: unescape(value) for name, value in hidden}


def agreed(client, action, fields):
    """Send a form, and say yes to its question. Returns what the second request sent."""
    asked = client.post(action, data=fields)
    assert asked.status_code == 200 and "Nothing is stored yet" in asked.text, asked.text
    sure = fields | fields_in(asked)[1]
    assert client.post(action, data=sure).status_code == 303
    return sure


def test_a_double_tap_stores_nothing_twice(serve):
    http = (service := serve(*WALD)).http
    service.send({"component": "api", "kind": "progress", "dt": 1, "source": "a"})
    for form, typed in (("readings", {"reading-1": "5"}), ("failure", {"source": "a"}), ("fix", {"note": "a patch"})):
        action, fields = open_form(http, form)
        taps = [threading.Thread(target=http.post, args=(action,), kwargs={"data": fields | typed}) for _ in range(3)]
        for step in (threading.Thread.start, threading.Thread.join):
            list(map(step, taps))
    assert (service.status()["t"], service.status()["failures"], len(http.get("/v1/history?component=api").json())) == (
        6,
        1,
        4,
    )
    action, fields = open_form(http, "restart")
    assert http.post(action, data=agreed(http, action, fields | {"reason": "new"})).status_code == 303
    assert service.status()["run"] == 2


def test_a_form_that_is_edited_and_sent_again_is_another_failure(serve):
    http = (service := serve(*WALD)).http
    action, fields = open_form(http, "failure")
    assert http.post(action, data=fields | {"reading": "5", "mode": "leak"}).status_code == 303
    agreed(http, action, fields | {"reading": "5", "mode": "noise"})
    assert service.status()["failures"] == 2


@pytest.mark.parametrize(
    ("form", "typed", "said"),
    [
        ("readings", {"reading-1": "40"}, "less than its last reading, 144 h"),
        ("readings", {"reading-1": "1920"}, "out of step"),
        ("readings", {"source-new1": "Rig1", "reading-new1": "48"}, "looks like 'rig-1'"),
        ("readings", {"source-new1": "used", "reading-new1": "3000"}, "out of step"),
        ("failure", {"source": "rig-1", "reading": "1500"}, "out of step"),
        ("failure", {"source": "rog-1", "reading": "150"}, "is new"),
    ],
)
def test_what_is_out_of_step_is_asked_about_first(serve, form, typed, said):
    http = (service := serve(*WALD)).http
    service.send(*(progress(24 * day, source="rig-1") for day in range(1, 7)))
    action, fields = open_form(http, form)
    asked = http.post(action, data=fields | typed)
    assert said in unescape(asked.text) and http.get("/v1/verify").json()["events"] == 6
    edited = {name: f"{value}.5" if "reading" in name else value for name, value in typed.items()}
    assert http.post(action, data=fields_in(asked)[1] | edited).status_code == 200  # the answer was to other values
    agreed(http, action, fields | typed)
    assert http.get("/v1/verify").json()["events"] == 7


def test_more_hours_than_have_passed_are_asked_about(serve):
    http = (service := serve(*WALD)).http
    service.send({"component": "api", "kind": "progress", "dt": 20, "source": "a", "at": instant(time.time() - 60)})
    action, fields = open_form(http, "readings")
    assert "with the calendar" in http.post(action, data=fields | {"reading-1": "21"}).text


def test_one_total_is_asked_about_too(serve):
    http = (service := serve(*WALD)).http
    service.send(*(progress(24 * day) for day in range(1, 7)))
    action, fields = open_form(http, "readings")
    assert "out of step" in http.post(action, data=fields | {"reading-total": "1680"}).text
    assert http.post(action, data=fields | {"reading-total": "168"}).status_code == 303


def test_a_used_device_read_some_days_ago_adds_only_what_it_gained(serve):
    http = (service := serve(*WALD)).http
    service.send(progress(10, source="a", at="2026-03-09T00:00:00Z"))
    action, fields = open_form(http, "readings")
    used = {
        "source-new1": "b",
        "reading-new1": "1020",
        "start-new1": "1000",
        "at": "2026-03-01T09:30",
        "zone": "Asia/Tokyo",
    }
    assert http.post(action, data=fields | used).status_code == 303
    dates = [step["at"] for step in http.get("/v1/history?component=api").json()]
    assert (service.status()["t"], dates[0]) == (30, "2026-03-01T00:30:00Z")


def test_a_form_with_a_mistake_comes_back_as_it_was_typed(serve):
    http = (service := serve(*WALD)).http
    service.send(progress(10, source="a"))
    action, fields = open_form(http, "failure")
    for wrong, said in [
        ({"reading": "1,5"}, "is not a number"),
        ({"reading": "nan"}, "finite"),
        ({"reading": ""}, "is missing"),
        ({"source": ""}, "say which device"),
        ({"at": "2999-01-01T00:00"}, "in the future"),
        ({"at": "2026-10-25T02:30", "zone": "Europe/Berlin"}, "the clocks changed"),
        ({"at": "2026-10-01T02:30", "zone": "../x"}, "time zone"),
    ]:
        reply = http.post(action, data=fields | {"source": "a", "reading": "12", "note": MARKUP} | wrong)
        assert reply.status_code == 422 and said in reply.text
        assert MARKUP in unescape(reply.text) and "<img src=x" not in reply.text
    assert service.status()["failures"] == 0


def test_names_the_requirement_and_retiring_from_the_page(serve):
    http = (service := serve()).http
    service.send(progress(500), failure(5, "apo"))
    action, fields = open_form(http, "requirement")
    assert http.post(action, data=fields | {"mtbf": "100", "confidence": "90"}).status_code == 303
    assert service.status()["verdict"] == "accept"
    action, fields = open_form(http, "rename", component="apo")
    agreed(http, action, fields | {"to": "api", "reason": "a typo"})
    assert service.status()["verdict"] == "continue"
    action, fields = open_form(http, "rename")
    agreed(http, action, fields | {"to": "pump", "reason": "its real name"})
    assert "<h1><bdi>pump<" in http.get("/?component=api").text
    action, fields = open_form(http, "retire")
    assert http.post(action, data=fields | {"reason": "dropped"}).status_code == 303
    assert http.get("/v1/components").json() == [] and "apo" in http.get("/?show=retired").text


def test_the_failure_log_is_paged_both_ways(serve):
    http = (service := serve()).http
    service.send(
        *(event for n in range(120) for event in (failure(n, id=f"F{n}", mode="ab"[n % 2]), progress(n + 0.5)))
    )

    def walk(address, link):
        text = http.get(address).text
        onward = re.search(rf'href="([^"]*)">{link}<', text)
        ids = [int(each) for each in re.findall(r"<bdi>F(\d+)<", text)]
        return [(address, ids), *(walk("/" + unescape(onward[1]), link) if onward else [])]

    pages = walk("/?component=api&view=failures", "Earlier")
    assert [n for _, ids in pages for n in ids] == list(range(119, -1, -1)) and len(pages) == 3
    assert [ids for _, ids in walk(pages[-1][0], "Later")] == [ids for _, ids in pages[::-1]]
    assert [n for _, ids in walk("/?component=api&view=failures&mode=a", "Earlier") for n in ids] == list(
        range(118, -1, -2)
    )


# Who may write


@pytest.fixture
def foreign_site():
    """Another port of this machine. To a browser that is the same site, so it sends our cookies along."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("content-type", "text/html")
            self.end_headers()
            self.wfile.write(server.html.encode())

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("env", [TOKENS, {}], ids=["signed in", "no token"])
def test_a_foreign_pages_form_cannot_write(browser, serve, foreign_site, env):
    service, page = serve(*WALD, env=env), browser.new_page()
    page.goto(f"{service.url}/?component=api&form=failure")
    for button in ("Open", "Sign in") if env else ():
        Visitor(page).send(button, token="the-full-token")
    fields = {"once": "1", "reading": "5", "key": page.input_value("[name=key]")}  # even with the key
    inputs = "".join(f'<input name="{name}" value="{value}">' for name, value in fields.items())
    for target in ("write?component=api&form=failure", "v1/retire"):
        foreign_site.html = f'<form method="post" action="{service.url}/{target}">{inputs}<button>Win</button></form>'
        page.goto(f"http://127.0.0.1:{foreign_site.server_port}")
        with page.expect_response(re.compile(service.url)) as reply:
            page.click("button")
        assert reply.value.status in (401, 403)
    assert service.http.get("/v1/components", headers=FULL).json() == []
    page.goto(f"{service.url}/?component=api&form=failure")
    Visitor(page).send("Store the failure", reading=5)
    page.close()
    assert service.http.get("/v1/components/api", headers=FULL).json()["failures"] == 1


def test_only_the_sign_in_can_write_and_only_through_the_forms(serve):
    service, event = serve(*WALD, env=TOKENS), '{"component": "api", "t": 1}'
    with httpx.Client(base_url=service.url, trust_env=False, timeout=120) as writer:
        assert writer.post("/sign-in", data={"token": "the-view-token"}).status_code == 401
        assert writer.post("/sign-in", data={"token": "the-full-token"}).status_code == 303
        action, fields = open_form(writer, "failure")
        fields |= {"reading": "5"}
        assert writer.post("/v1/events", content=event).status_code == 401
        assert writer.post(action, data=fields | {"key": ""}, headers={"origin": service.url}).status_code == 403
        ((name, proof),) = [(name, value) for name, value in writer.cookies.items() if "write" in name]
        assert "the-full-token" not in str(dict(writer.cookies)) + str(fields)

        for token in TOKENS.values():
            with httpx.Client(base_url=service.url, trust_env=False, timeout=120) as reader:
                assert reader.post("/login", data={"token": token}).status_code == 303
                assert fields["key"] not in reader.get("/?component=api&form=failure").text
                assert reader.get("/v1/report").status_code == 200
                assert (
                    reader.post(action, data=fields).status_code,
                    reader.post("/v1/events", content=event).status_code,
                ) == (403, 401)
                reader.cookies.set(name, f"9{proof}")  # a sign-in that is made to last longer
                assert reader.post(action, data=fields).status_code == 403

        viewer = {"authorization": "Bearer the-view-token"}
        routes = service.http.get("/openapi.json", headers=viewer).json()["paths"]
        writes = [path for path, methods in routes.items() if "post" in methods and path != "/v1/gate"]
        assert {service.http.post(path, content=event, headers=viewer).status_code for path in writes} == {403}
        assert service.http.post(action, data=fields, headers=viewer).status_code == 403
        assert sprtmon_json("status", "--url", service.url, env={"SPRTMON_VIEW_TOKEN": "the-view-token"}) == []
        assert writer.post(action, data=fields).status_code == 303
    assert not any(token in service.output() for token in TOKENS.values())


def test_a_sign_in_ends(monkeypatch):
    from starlette.requests import HTTPConnection

    from monitor.web import access

    def may_write():
        cookie = f"{rules.writing_cookie}={rules.writing_proof()}".encode()
        return rules.may_write(HTTPConnection({"type": "http", "headers": [(b"cookie", cookie)]}))

    rules = access.Access("the-full-token")
    assert may_write()
    monkeypatch.setattr(access, "WRITING_SECONDS", -1)
    assert not may_write()


@pytest.mark.parametrize("env", [TOKENS, {}], ids=["token", "no token"])
def test_a_read_only_page_has_no_forms(serve, env):
    http = (service := serve(*WALD, "--read-only-page", env=env)).http
    http.headers.update(FULL)
    service.send(failure(5))
    for query in ("", "sign-in", "component=api", "component=api&view=failures", "component=api&form=failure"):
        reply = http.get(f"/?{query}")
        assert reply.status_code == 200 and not re.search(r'method="post"|form=|Sign in', reply.text)
    refused = http.post(
        "/write?component=api&form=failure", data={"once": "1", "reading": "6"}, headers={"origin": service.url}
    )
    assert (refused.status_code, service.status()["failures"]) == (403, 1)


@pytest.mark.parametrize("env", [{"SPRTMON_VIEW_TOKEN": "a"}, {"SPRTMON_VIEW_TOKEN": "a", "SPRTMON_TOKEN": "a"}])
def test_a_view_token_that_could_write_is_refused(env):
    assert "SPRTMON_VIEW_TOKEN" in sprtmon("serve", "--port", 0, env=env, code=2).stderr
