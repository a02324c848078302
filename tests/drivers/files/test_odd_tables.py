"""Tables with times in parts, other tables among their rows, or rows unlike their header."""

from datetime import UTC, datetime, time

import pytest
import xlwt

from drivers.files.errors import FileError
from drivers.files.opening import open_table
from drivers.files.settings import Dialect
from drivers.readings import Flag
from tests.support.files import read_samples
from tests.support.times import unix_s

EIGHT_S = unix_s("2026-03-14T08:00Z")


@pytest.fixture
def read(tmp_path):
    def read(text, time="time", column="CO2", **settings):
        (path := tmp_path / "data.txt").write_text(text, "utf-8")
        table = {"driver": "file", "time": time, "channels": {"CO2": {"column": column}}}
        samples, problems = read_samples(path, table | settings, UTC)
        return [
            (s.time_s - EIGHT_S, s.value, *[s.flags] * bool(s.flags)) for s in samples
        ], problems

    return read


@pytest.mark.parametrize(
    ("names", "cells", "after_eight_s"),
    [
        ("Year,DOY,HHMM", "2026,73,805", 300),
        ("Year,DOY,HHMM", "2026,73,5", 300 - 8 * 3600),
        ("Year,Julian day,Hour_Minute,Seconds", "2026,73,805,30.5", 330.5),
        ("Year,DOY,Hour", "2026,73,9", 3600),
        ("Year,DOY,Time", "2026,73,08:05", 300),
        ("Year,DOY", "2026,73.375", 3600),
        ("Year,DOY,HHMM", "2026,3,10", 600 - 8 * 3600 - 70 * 86_400),
        ("Year,Month,Day,Hour,Minute,Second", "2026,3,14,8,5,30.5", 330.5),
        ("Y,M,D,Time", "2026,03,14,08:05", 300),
        ("Date,hhmm", "2026-03-14,0805", 300),
        ("Date,hhmm", "20260314,0805", 300),
        ("Date,Time (hhmmss)", "20260314,080510", 310),
        ("Date,hhmmss", "2026-03-14,000110", 70 - 8 * 3600),
        ("Year,DOY,hhmmss", "2026,73,110", 70 - 8 * 3600),
        ("Year,Day,Hour", "2026,3,8", -70 * 86_400),
        ("SECONDS,NANOSECONDS", f"{EIGHT_S:.0f},50000000", 0.05),
    ],
)
def test_a_time_in_parts(read, names, cells, after_eight_s):
    ((found_s, value),), problems = read(f"{names},CO2\n{cells},410\n", names.split(","))
    assert (round(found_s, 3), value, problems) == (after_eight_s, 410, [])


@pytest.mark.parametrize("cells", ["2026,366,800", "2026,0,800", "2026,73,875", "2026,73,2401"])
def test_a_day_or_a_minute_that_does_not_exist(read, cells):
    text = f"Year,DOY,HHMM,CO2\n2026,73,800,410\n{cells},411\n"
    rows, (problem,) = read(text, ["Year", "DOY", "HHMM"])
    assert (rows, problem[:6]) == ([(0, 410)], "line 3")


@pytest.mark.parametrize(("names", "cells"), [("Year,Month", "3"), ("Year,Day,Month", "2,3")])
def test_a_month_is_taken_for_no_day_and_no_hour(read, names, cells):
    with pytest.raises(FileError, match="not a date and time"):
        read(f"{names},CO2\n2026,{cells},410\n", names.split(","))


def test_a_number_before_a_written_date_is_no_array(read):
    text = "1,2026-03-14,08:00,6999\n2,2026-03-14,08:01,420\n1,2026-03-14,08:02,430\n"
    assert read(text, ["2", "3"], "4") == ([(0, 6999), (60, 420), (120, 430)], [])


def test_an_array_that_comes_alone_as_a_file_grows_is_not_taken_for_the_first(tmp_path):
    (path := tmp_path / "a.dat").write_text("101,2026,73,2340,410\n101,2026,73,2350,420\n")
    first = open_table(path, Dialect(), ["2", "3", "4"], is_growing=True)
    list(first.pages([4]))
    path.write_text(path.read_text() + "224,2026,73,2400,12.9\n")
    later = open_table(path, Dialect(), ["2", "3", "4"], is_growing=True)
    with pytest.raises(FileError, match="arrays 101 and 224"):
        list(later.pages([4], first.reached()))


def test_a_timed_row_that_mentions_the_time_is_no_header(read):
    text = "pen,time,CO2,note\nA,2026-03-14 08:00,410,time\nA,2026-03-14 08:01,420,\n"
    assert read(text, where={"pen": "A"}) == ([(0, 410), (60, 420)], [])


def test_an_array_that_comes_only_far_down_is_not_taken_for_the_first(read):
    rows = [f"101,2026,73,{100 * (n // 60) + n % 60},410" for n in range(300)]
    text = "\n".join([*rows, "224,2026,73,2400,12.9,1,2", ""])
    with pytest.raises(FileError, match="arrays 101 and 224"):
        read(text, ["2", "3", "4"], "5")
    assert len(read(text, ["2", "3", "4"], "5", where={"1": 101})[0]) == 300


def test_joined_files_go_on_after_a_signature_or_another_table(read):
    text = "time,CO2\n2026-03-14 08:00,410\n-----BEGIN PGP MESSAGE-----\n1abc\n"
    text += "time,CO2\n2026-03-14 08:01,420\ntime,door\n2026-03-14 08:01,1\n"
    rows, (problem,) = read(text + "time,CO2\n2026-03-14 08:02,430\n")
    assert (rows, problem[:6]) == ([(0, 410), (60, 420), (120, 430)], "line 7")


@pytest.mark.parametrize("between", ["", "2026-03-14 08:00,2,410\n"])
def test_a_header_that_moves_a_column_is_refused(read, between):
    with pytest.raises(FileError, match="other columns"):
        read(f"time,CH4,CO2\n{between}time,CO2,CH4\n2026-03-14 08:01,420,2\n")


def test_rows_longer_than_the_header_need_a_word_from_the_user(read):
    text = "time,CO2\n2026-03-14 08:00,410,5\n"  # the comma may be a decimal mark
    with pytest.raises(FileError, match="longer_rows = true"):
        read(text)
    assert read(text, longer_rows=True) == ([(0, 410)], [])


def test_rows_that_share_a_second_clash_only_once_time_has_turned_back(read):
    seconds = [0, 0, 1, 1, 2, 2, 3, 3, 1, 1]
    rows, _ = read("time,CO2\n" + "".join(f"2026-03-14 08:00:0{s},41{s}\n" for s in seconds))
    assert [row[2:] for row in rows] == [(), (Flag.SAME_SECOND,)] * 4 + [(), ()]


def test_labview_time_counts_from_its_own_start(read):
    head = "Date\t2026/03/14\nTime\t07:00:00\nTime\t08:00:00,5\nX0\t1,0E+1\nX_Value\tCO2\n"
    assert read(f"{head}10,0\t410\n12,5\t420\n", "X_Value")[0] == [(0.5, 410), (3, 420)]
    with pytest.raises(FileError, match="starts again"):
        read(f"{head}10,0\t410\n11,0\t420\n12,0\t420\n10,0\t430\n", "X_Value")


def test_an_x_value_with_no_start_above_it_is_a_time_like_any_other(read):
    assert read(f"X_Value,CO2\n{EIGHT_S},410\n", "X_Value") == ([(0, 410)], [])


def test_an_old_workbook_with_dates_times_and_whole_numbers(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    forms = ["yyyy-mm-dd", "h:mm:ss", "General", "General"]
    for at, name in enumerate(["date", "time", "pen", "CO2"]):
        sheet.write(0, at, name)
        cell = [datetime(2026, 3, 14), time(8, 1, 59), 7, 410.5][at]
        sheet.write(1, at, cell, xlwt.easyxf(num_format_str=forms[at]))
    book.save(path := tmp_path / "a.xls")
    table = {"driver": "file", "time": ["date", "time"], "where": {"pen": 7}}
    (sample,), _ = read_samples(path, table | {"channels": {"CO2": {}}})
    assert (sample.time_s, sample.value) == (EIGHT_S + 119, 410.5)
