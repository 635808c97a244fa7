"""Workbooks, JUnit reports, and one history saved in every way."""

import csv
import io
import json
import zipfile
from itertools import accumulate
from pathlib import Path

import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import opendocument, table, text
from pytest import approx

from monitor import InputError
from monitor.core.errors import LimitError
from tests.readers.helpers import loaded, records, totals, write
from tests.support import STRESS


def save_xlsx(sheets, path):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def save_xls(sheets, path):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell)
    book.save(path)


def save_ods(sheets, path, repeat=1):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow(numberrowsrepeated=repeat))
            for value in row:
                kind = {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
                line.addElement(cell := table.TableCell(numbercolumnsrepeated=repeat, **kind))
                cell.addElement(text.P(text=str(value)))
    book.save(path)


@pytest.mark.parametrize("save", [save_xlsx, save_xls, save_ods])
def test_workbooks(save):
    sheets = {"Read me": [["Test time is in hours"]], "api": [["Spring"], [], ["FN", "FT"], [1, 2.5], [2, 9]]}
    path, said = Path("book.data"), []
    save(sheets | {"db": [["T", "FC"], [1, 3], [2, 0], ["Total", 3]]}, str(path))
    assert totals(path, said=said) == {"api": (2, 9), "db": (3, 2)} and said[0].endswith("no failure data: Read me")
    assert totals(path, sheet=["db"], component="x") == {"x": (3, 2)}
    with pytest.raises(InputError, match="no sheet 'dc'; there are Read me, api, db"):
        totals(path, sheet=["dc"])
    save(sheets | {"db": [["T", "FC"], [1, 3], [2, "some"]]}, str(path))
    with pytest.raises(InputError, match="sheet db, row 3: column `FC`"):
        totals(path)
    with pytest.raises(InputError, match="damaged"):
        totals(write(path.read_bytes()[:700]))


def test_what_expands_past_the_limits_is_refused():
    save_ods({"a": [[1]]}, "repeats.ods", repeat=1_000_000)
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", "x")
        archive.filelist[0].file_size = 2**31
    entities = "".join(f'<!ENTITY e{i} "{f"&e{i - 1};" * 10}">' for i in range(1, 10))
    write(f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><testsuite name="&e9;"/>', "laughs.xml")
    write("<testsuite>" * 1000, "deep.xml")
    with open("huge.csv", "wb") as sparse:
        sparse.truncate(2**30 + 1)
    for name in ("repeats.ods", "bomb.xlsx", "laughs.xml", "deep.xml", "huge.csv"):
        with pytest.raises(LimitError, match=f"{name}: .*limit"):
            totals(Path(name))


PYTEST = """<?xml version="1.0" encoding="utf-8"?><testsuites name="pytest tests">
<testsuite name="unit" tests="4" timestamp="2026-03-0{day}T10:00:00+00:00">
<testcase classname="m" name="flaky" time="1"/><testcase classname="m" name="flaky" time="1"/>
<testcase classname="m" name="fine" time="{day}"/>
<testcase classname="m" name="twice" time="1"><failure/></testcase>
<testcase classname="m" name="twice" time="0"><error message="failed on teardown"/></testcase>
<testcase classname="m" name="off" time="9"><skipped/></testcase></testsuite></testsuites>"""
SUREFIRE = """<?xml version="1.0" encoding="{}"?><testsuite name="試験" tests="5">
<testcase classname="T" name="flaky" time="1,000.5"><flakyFailure/><flakyError/></testcase>
<testcase classname="T" name="broken" time="0.5"><error/><rerunError/></testcase>
<testcase classname="T" name="same" time="1"/><testcase classname="T" name="same" time="1"/>
<testcase classname="T" name="off" time="0"><skipped/></testcase></testsuite>"""


def test_pytest_reports():
    paths = [write(PYTEST.format(day=day), f"{9 - day}.xml") for day in (2, 1)]
    write(paths[0].read_bytes(), "a copy.xml")
    assert totals(Path()) == {"unit": (4, 9)}
    assert [event.dt for event in records(*paths, unit="s")[1:]] == [4, 5]
    assert totals(*paths, unit="runs", per_test=True) == {"m.fine": (0, 2), "m.flaky": (2, 4), "m.twice": (2, 2)}


@pytest.mark.parametrize("encoding", ["UTF-8", "Shift_JIS", "UTF-16"])
def test_surefire_reports(encoding):
    paths = [write(SUREFIRE.format(encoding).encode(encoding), name) for name in ("1.xml", "2.xml")]
    assert totals(paths[0]) == {"試験": (4, 1003)}
    assert totals(*paths, paths[0], unit="runs", component="all") == {"all": (8, 14)}


HEADERS = {
    "number": ["FN", "Failure No", "failure #"],
    "gap": ["IF", "Time Between Failures", "inter-failure time"],
    "total": ["FT", "t", "Cumulative Time", "FAILURE_TIME"],
    "note": ["Remark", "notes"],
}


def spelt(value, style):
    if isinstance(value, str | int):
        return value
    shown = f"{value:,.2f}" if "thousands" in style else f"{value:.2f}"
    return shown.translate(str.maketrans(",.", ".,")) if "comma" in style else shown


@settings(max_examples=2000 if STRESS else 300)
@given(st.lists(st.integers(0, 300_000), min_size=1, max_size=12), st.randoms(use_true_random=True))
def test_one_history_reads_the_same_however_it_was_saved(hundredths, rng):
    times = [value / 100 for value in accumulate(hundredths)]
    cells = {"number": range(1, 99), "gap": [h / 100 for h in hundredths], "total": times, "note": ["größe"] * 99}
    roles = rng.choice([["gap"], ["total"], ["gap", "total"]]) + rng.sample(["number", "note"], rng.randint(0, 2))
    rng.shuffle(roles)
    header = [rng.choice([str, str.upper])(rng.choice(HEADERS[role])) for role in roles]
    body = [[cells[role][i] for role in roles] for i in range(len(times))]
    above = rng.choice([[], [["Failure log"], []], [["Times are test time, in hours."], ["Rig", "B"], []]])
    below = rng.choice([[], [[]], [["Total", *[1] * (len(roles) - 1)]]]) if roles[0] != "note" else []
    form = rng.choice(["text"] * 5 + ["json", "jsonl", save_xlsx, save_xls, save_ods])
    if form == "text":
        style, out = rng.choice(["", "thousands", "comma", "comma thousands"]), io.StringIO()
        delimiter = rng.choice(";\t" if "comma" in style else ",;\t|")
        writer = csv.writer(out, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n", "\r"]))
        body.insert(rng.randint(0, len(body)), [])
        writer.writerows([*above, header, *([spelt(cell, style) for cell in row] for row in body), *below])
        write(
            rng.choice([str, str.rstrip])(out.getvalue()).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        )
    elif isinstance(form, str):
        items = [dict(zip(header, row, strict=True)) for row in body]
        write(json.dumps(items, indent=1) if form == "json" else "\n".join(map(json.dumps, items)))
    else:
        form({"data": [*above, header, *body, *below]}, "data.csv")
    data = loaded(Path("data.csv")).ledgers["data"].data()
    assert data.end.tolist() == approx(times) and data.exact.all()


PIECES = [
    *',;\t\n\n\r" :-./#{}[]<>\x00',
    "t",
    "FC",
    "IF",
    "time",
    "date",
    "kind",
    "dt",
    "at",
    "component",
    "Total",
    "h",
]
PIECES += [
    "t,count\n",
    "key,created\n",
    "kind,at\n",
    "1",
    "2",
    "30",
    "1e999",
    "2026-03-01",
    "é",
    "٣",
    "²",
    '{"t":',
    "Week",
]


@settings(max_examples=20_000 if STRESS else 1500)
@given(st.lists(st.sampled_from(PIECES), max_size=25), st.sampled_from([{}, {"times": "gaps"}, {"time_column": "1"}]))
def test_any_text_is_read_or_refused_with_a_message(pieces, options):
    try:
        assert totals(write("".join(pieces)), **options)
    except InputError as error:
        assert error.cause


@pytest.mark.parametrize("text", ["{}", "[{}, {}]"])
def test_records_with_no_fields_are_refused(text):
    with pytest.raises(InputError, match="has no fields"):
        totals(write(text), times="gaps")


@pytest.mark.parametrize("save", [save_xlsx, save_xls, save_ods])
def test_a_damaged_workbook_is_read_or_refused_with_a_message(save):
    save({"a": [["t"], [1], [2]]}, "book.data")
    whole = Path("book.data").read_bytes()

    @given(st.integers(4, len(whole) - 1), st.integers(0, 255))
    def check(position, byte):
        try:
            assert totals(write(whole[:position] + bytes([byte]) + whole[position + 1 :]))
        except InputError as error:
            assert error.cause

    check()
