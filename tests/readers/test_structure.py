"""What a file's structure says: separators, a workbook's cells, and JSON Lines written by hand."""

import io
import zipfile
from contextlib import closing
from pathlib import Path

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from monitor import InputError
from monitor.readers.stream import read_stream
from monitor.readers.tables.cells import moment
from monitor.service.follow import Follower
from tests.readers.helpers import loaded, records, total, totals, write

TRIPS = ["2026-02-03 10:15:00", "2026-03-11 08:30:00", "2026-05-20 14:05:00", "2026-06-02 06:40:00"]


@pytest.mark.parametrize("title", ["", "Failure time log\n\n"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("name", ["Trip Time", "Work Order Created On Timestamp (UTC)", "Zeitpunkt"])
def test_the_separator_does_not_depend_on_known_words(title, separator, name):
    path = write(title + "".join(f"{a}{separator}{b}\n" for a, b in [("Remark x", name), *(("M1", t) for t in TRIPS)]))
    with pytest.raises(InputError) as caught:
        total(path, time_column="absent")
    assert f"there are Remark x, {name}" in str(caught.value)
    assert total(path, time_column=name) == (4, pytest.approx(2852.416667))


def test_a_date_and_its_clock_are_one_column():
    with pytest.raises(InputError, match=r"there are Trip Time$"):
        total("\n".join(["Trip Time", *TRIPS]), time_column="absent")


def xlsx(rows, merged=(), stored=(), calculated=False):
    """`stored` are the formulas' results. XlsxWriter stores 0 and, like openpyxl, asks for a calculation on loading."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.calculation.fullCalcOnLoad = None if calculated else True
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile("book.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for value in stored:
                content = content.replace(b"<v></v>", b"<v>%d</v>" % value, 1)
            new.writestr(name, content)
    return Path("book.xlsx")


def ods(rows):
    book = opendocument.OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(sheet := table.Table(name="log"))
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for value in row:
            attributes = dict(value) if isinstance(value, dict) else {"valuetype": "string", "shown": value}
            shown = attributes.pop("shown", None)
            line.addElement(cell := table.TableCell(**attributes) if value else table.CoveredTableCell())
            if shown:
                cell.addElement(text.P(text=shown))
    book.save("book.ods")
    return Path("book.ods")


HEADER = ["Week", "Test hours", "Failures"]
FORMULAS = [HEADER, [1, 40, "=D2"], [2, 32, "=D3"]]


@pytest.mark.parametrize("stored", [(), (0, 0)])
def test_formulas_never_calculated_are_refused(stored):
    with pytest.raises(InputError, match=r"row 2.*Failures.*never calculated"):
        total(xlsx(FORMULAS, stored=stored))


def test_a_calculated_zero_is_read():
    assert total(xlsx(FORMULAS, stored=(0, 0), calculated=True)) == (0, 72)
    assert total(xlsx(FORMULAS, stored=(0, 3))) == (3, 72)


def test_an_error_cell_is_no_comment():
    with pytest.raises(InputError, match=r"row 3.*#N/A"):
        total(xlsx([["Time between failures"], [5], ["#N/A"], [3]]))


def test_unknown_cells_that_cannot_matter_are_passed_over():
    rows = [[*HEADER, "Ratio"], [1, 40, 0, "#DIV/0!"], [2, 32, 2, 16], ["Total", "=SUM(B2:B3)", "=SUM(C2:C3)"]]
    assert total(xlsx(rows)) == (2, 72)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [({}, "never calculated"), ({"valuetype": "float", "value": 0, "shown": "#DIV/0!"}, "#DIV/0!")],
)
def test_unknown_cells_in_ods_are_refused(cell, cause):
    with pytest.raises(InputError, match=cause):
        total(ods([HEADER, ["1", "40", "1"], ["2", "32", {"formula": "of:=1/0", **cell}]]))


def test_merged_names_fill_down():
    rows = [["Component", "Time between failures"], ["api", "5"], [None, "3"], ["db", "2"]]
    book = xlwt.Workbook()
    sheet = book.add_sheet("log")
    sheet.write_merge(1, 2, 0, 0, "api")
    for r, c in [(0, 0), (3, 0), *((r, 1) for r in range(4))]:
        sheet.write(r, c, rows[r][c])
    book.save("book.xls")
    spanning = {"valuetype": "string", "shown": "api", "numberrowsspanned": 2}
    for path in xlsx(rows, ["A2:A3"]), Path("book.xls"), ods([rows[0], [spanning, "5"], *rows[2:]]):
        assert totals(path) == {"api": (2, 8), "db": (1, 2)}


def test_merged_hours_are_not_counted_twice():
    with pytest.raises(InputError, match=r"row 3.*Test hours"):
        total(xlsx([HEADER, [1, 40, 1], [2, None, 0]], ["B2:B3"]))


def test_ods_durations_over_a_day():
    rows = [[{"valuetype": "time", "timevalue": value}] for value in ("PT36H30M00S", "PT02H00M00S", "P2DT1H")]
    assert total(ods([["Time between failures"], *rows]), unit="h") == (3, 87.5)


@pytest.mark.parametrize("zone", ["+0800 (CST)", "+08:00 CST", "CST +0800", "GMT+0800 (China Standard Time)"])
def test_an_offset_beats_a_name(zone):
    for day in "Tue, 3 Feb 2026", "2026-02-03":
        assert moment(f"{day} 10:15:00 {zone}", None).isoformat() == "2026-02-03T10:15:00+08:00"


WRITTEN = (
    '# rig 4\n  // night\n{"component": "api", "dt": ".5", "count": " 2"}\n# more\n{"component": "api", "dt": "12"}\n'
)


def test_comments_and_quoted_numbers():
    assert total(WRITTEN) == (3, 12.5)
    assert total(WRITTEN.partition("# more")[0]) == (2, 0.5)
    assert list(read_stream(io.BytesIO(WRITTEN.encode()), None)) == [
        (3, {"component": "api", "dt": 0.5, "count": 2}),
        (5, {"component": "api", "dt": 12}),
    ]


@pytest.mark.parametrize("value", ["", "1,500", "nan", "-1", "1_0", "12 h"])
def test_only_plain_numbers_lose_their_quotes(value):
    with pytest.raises(InputError, match=r"line 2: t"):
        total(f'# log\n{{"component": "api", "t": "{value}"}}\n')


def test_a_followed_file_takes_comments_and_quoted_numbers(campaign):
    with closing(Follower(campaign, write(WRITTEN, "log.jsonl"))) as follower:
        while follower.step():
            pass
    (status,) = campaign.statuses()
    assert (status["failures"], status["t"]) == (3, 12.5)
    assert "set-aside" not in [doubt["code"] for doubt in status["doubts"]]


def test_similar_names_in_a_file_are_doubted_by_replay_and_by_ingest(campaign):
    path = write(
        '{"component": "API ", "t": 12.5}\n'
        '{"component": "api", "t": 140}\n'
        '{"component": "api", "kind": "progress", "t": 700}\n'
    )
    campaign.ingest(records(path))
    for statuses in loaded(path).statuses(), campaign.statuses():
        assert [[doubt["code"] for doubt in status["doubts"]] for status in statuses] == [["similar-name"]] * 2


def test_a_sheet_of_revisions_is_no_component():
    book = openpyxl.Workbook()
    for row in (["Time between failures"], [12], [3]):
        book.active.append(row)
    revisions = book.create_sheet("Revisions")
    for row in (["Stand", "Autor"], ["2026-03-01", "QA"], ["2026-03-09", "QA"]):
        revisions.append(row)
    book.save("book.xlsx")
    assert totals(Path("book.xlsx")) == {"Sheet": (2, 15)}
    assert totals(Path("book.xlsx"), sheet=["Revisions"]) == {"Revisions": (2, 192)}
