"""A file goes in through the page: a preview, a menu for each column, and an import once it is confirmed."""

import re
from html import unescape
from pathlib import Path

import pytest

from tests.support import WALD, sprtmon_json
from tests.web.test_lab import FULL, MARKUP, TOKENS, Visitor

ORDERS = f"""opened_at,type,<img src=x>,Rig hours
2026-03-01,PM,"{MARKUP.replace('"', '""')}",10
2026-03-02,CM,seal,30
2026-03-05,PM,,80
2026-03-11,CM,belt,200
"""


def totals():
    return {each["component"]: (each["failures"], each["t"]) for each in sprtmon_json("status")}


def upload(lab, url, text):
    Path("orders.csv").write_text(text)
    lab.page.goto(url)
    lab.follow("Import a file")
    lab.page.set_input_files("[name=file]", "orders.csv")


@pytest.mark.parametrize(("width", "scripts"), [(1280, True), (360, False)], ids=["desktop", "phone with no scripts"])
def test_preview_choose_import_and_sync(browser, serve, width, scripts):
    service = serve(*WALD)
    with browser.new_context(viewport={"width": width, "height": 740}, java_script_enabled=scripts) as context:
        lab = Visitor(page := context.new_page())
        upload(lab, service.url, ORDERS)
        lab.send("Show how it is read")
        lab.sees("Which is right?")
        assert not page.get_by_role("button", name="Import it").count()
        page.get_by_label("2 failures in 240 h").check()
        lab.send("Show this reading")
        lab.sees("2 failures over 240 h")

        # A menu that is changed after the preview is shown again, and not imported unseen.
        page.select_option("[name=role-1]", "unused")
        page.select_option("[name=role-3]", "mode")
        page.select_option("[name=role-4]", "time")
        page.select_option("[name=times]", "cumulative")
        lab.send("Import it", end=300)
        lab.sees("2 failures over 300 h")
        assert totals() == {}
        lab.send("Import it")
        lab.sees("stored 5 events")
        page.reload()
        assert totals() == {"orders": (2, 300)}
        assert {each["mode"] for each in sprtmon_json("failures", "orders")} == {"seal", "belt"}

        upload(lab, service.url, "Cumulative hours,Mode\n35,seal\n200,belt\n")
        page.check("[name=sync]")
        lab.send("Show how it is read")
        lab.sees("t 30 → 35")
        lab.send("Import it", reason="misread", by="QA")
        assert sorted(each["t"] for each in sprtmon_json("failures", "orders")) == [35, 200]


def form_in(text):
    return {name: unescape(value) for name, value in re.findall(r'type="hidden" name="([^"]+)" value="([^"]*)"', text)}


def post(service, fields, content=None, **more):
    parts = {name: (None, value) for name, value in fields.items()}
    parts |= {"file": ("log.csv", content)} if content is not None else {}
    return service.http.post("/write?form=upload", files=parts, **more)


@pytest.mark.parametrize(
    ("content", "code", "cause"),
    [
        (b"t\n5\nabc\n", 200, "line 3"),
        (b"\x00\x01\x02", 200, "Nothing was stored"),
        (b"", 200, "Nothing was stored"),
        (b"t\n" + b"1\n" * 2_200_000, 200, "up to 4 MiB"),
        (b"1" * 9_000_000, 413, "Nothing was stored"),
    ],
    ids=["bad cell", "binary", "empty", "large", "larger"],
)
def test_a_bad_file_stores_nothing(serve, content, code, cause):
    service = serve(*WALD)
    reply = post(service, form_in(service.http.get("/?form=upload").text), content)
    assert (reply.status_code, cause in reply.text, totals()) == (code, True, {})


def test_a_form_cannot_name_a_file_of_the_server(serve):
    service = serve(*WALD)
    Path("hours.csv").write_text("hours\n7777\n")
    fields = form_in(service.http.get("/?form=upload").text) | {"options": '{"exposure": "hours.csv"}'}
    reply = post(service, fields, b"Date\n2026-03-01\n2026-03-02\n")
    assert "2 failures over 24 h" in reply.text and "7,777" not in reply.text


def test_only_a_writer_on_this_page_can_upload(serve):
    service = serve(*WALD, env=TOKENS)
    for headers in {}, {"authorization": "Bearer the-view-token"}, FULL | {"origin": "https://elsewhere.example"}:
        assert post(service, {}, b"t\n5\n", headers=headers).status_code in (401, 403)
    assert totals() == {}
