"""What a file's structure says: separators, a workbook's cells, and JSON Lines written by hand."""

import pytest

from monitor import InputError
from tests.readers.helpers import total, write

TRIPS = ["2026-02-03 10:15:00", "2026-03-11 08:30:00", "2026-05-20 14:05:00", "2026-06-02 06:40:00"]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
