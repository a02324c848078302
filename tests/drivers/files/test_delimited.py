import io
import zipfile
from contextlib import suppress
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from drivers.files.errors import FileError
from tests.support.files import damaged, read_samples
from tests.support.times import unix_s

CLEAN = "time,CH4\n2026-03-14 08:05:00,2.5\n2026-03-14 20:10:00,1250\n"
TIMES_S = [unix_s("2026-03-14T08:05Z"), unix_s("2026-03-14T20:10Z")]
ROWS = [[datetime(2026, 3, 14, 8, 5), 2.5], [datetime(2026, 3, 14, 20, 10), 1250]]


def workbook(*rows, sheets=("data",)):
    book, file = Workbook(), io.BytesIO()
    book.active.append(["A sheet of notes comes first"])
    for title in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def packed_mb(size):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.filelist[0].file_size = size * 10**6
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data, zone=UTC, column="CH4", **settings):
        path = tmp_path / "data.txt"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        table = {"driver": "file", "time": "time", "channels": {"x": {"column": column}}}
        samples, problems = read_samples(path, table | settings, zone)
        return [s.time_s for s in samples], [s.value for s in samples], problems

    return read


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r").rstrip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250,0"),
        CLEAN.replace("1250", '"1,250"'),
        CLEAN.replace(",", " ,  ").replace("\n", ",,\n,,\n\n"),
        "Barn 3, spring\n\n" + CLEAN.replace("CH4", "CH4\n(local),ppm"),
        CLEAN.replace("time,CH4", '" Time ","ch4"'),
        CLEAN.replace("2.5\n", "2.5\ntime,CH4\n"),
        "time      CH4\n2026-03-14T08:05   2.5\n  2026-03-14T20:10  1.25E+03\n",
        "  time  Cell T  CH4\n2026-03-14 08:05   20.1   2.5\n2026-03-14 20:10   20.2   1250\n",
        "time CH4\n03/14/2026 08:05 AM 2.5\n03/14/2026 08:10 PM 1250\n",
        CLEAN.replace("CH4", "CH4 (ppm)") + "\0" * 50,
        CLEAN.replace("2026-03-14 08", "2026年3月14日 上午8").encode("gb18030"),
        CLEAN.replace("2026-03-14 20", "2026/3/14 下午 08").encode("big5"),
        workbook(["Barn 3"], [], ["Time", "ch4"], [None, "ppm"], *ROWS),
        workbook(["time", "CH4"], [46095.336805556, "2,5"], ["2026/3/14 20:10", 1250.0]),
    ],
)
def test_files_as_people_save_them(read, data):
    assert read(data) == (TIMES_S, [2.5, 1250], [])


@pytest.mark.parametrize(
    ("column", "encoding"), [("Spjæld", "cp1252"), ("甲烷浓度", "gb18030"), ("甲烷濃度", "big5")]
)
def test_a_code_page_is_found_from_the_wanted_names(read, column, encoding):
    assert read(CLEAN.replace("CH4", column).encode(encoding), column=column)[1] == [2.5, 1250]


@pytest.mark.parametrize(
    "stamp",
    [
        "2026/3/14 20:10",
        "14.03.2026 20:10:00,0",
        "03/14/2026 08:10 PM",
        "14-Mar-26 20:10",
        "March 14, 2026 8:10 pm",
        "2026年3月14日 下午8:10",
        "2026年3月14日20时10分",
        "20260314201000",
        "2026-03-15T04:10:00+08:00",
        "1773519000",
        "1773519000000",
        "46095.8402777778",
        "46095.84028",
    ],
)
def test_times_as_people_write_them(read, stamp):
    assert read(f"time;CH4\n{stamp};1\n")[0] == [TIMES_S[1]]


def test_midnight_as_24_00_and_as_12_am(read):
    times_s = read("time,CH4\n2026-03-13 24:00:00,1\n2026-03-14 12:00 AM,1\n2026-03-14,1")[0]
    assert times_s == [unix_s("2026-03-14T00:00Z")] * 3


def test_two_time_columns_a_zone_and_a_fast_clock(read):
    settings = {"time": ["D", "T"], "timezone": "+02:00", "clock_offset": "14 min"}
    assert read("D,T,CH4\n2026-03-14,10:19,1\n", **settings)[0] == [TIMES_S[0]]


def test_a_workbook_with_a_date_and_a_time_and_several_sheets(read):
    data = workbook(["D", "T", "CH4"], [date(2026, 3, 14), time(8, 5), 1.125], sheets="ab")
    assert read(data, time=["D", "T"], sheet="b") == (TIMES_S[:1], [1.125], [])


HOBO = """"Plot Title: 1"
"#","Date Time, GMT+08:00","Temp, °F (LGR S/N: 7, SEN S/N: 7)","RH, % (LGR S/N: 7)","End Of File"
1,03/14/26 04:05:00 PM,68.5,40.1,
2,03/15/26 04:10:00 AM,69,40.2,Logged
"""


def test_a_hobo_export_gives_its_own_zone_and_unit(tmp_path):
    def samples(**channel):
        table = {"driver": "file", "time": "Date Time", "channels": {"Temp": channel}}
        return read_samples(tmp_path / "h.csv", table, ZoneInfo("Europe/Paris"))[0]

    (tmp_path / "h.csv").write_text(HOBO, "utf-8-sig")
    found = [(each.time_s, each.value, each.channel.unit) for each in samples()]
    assert found == [(TIMES_S[0], 68.5, "°F"), (TIMES_S[1], 69, "°F")]
    with pytest.raises(FileError, match="is not in degC"):
        samples(unit="degC")


def test_missing_values_are_missing_and_not_zero(read):
    rows = "".join(f"2026-03-14 08:05,{cell}\n" for cell in ("", "NA", "NaN", "#N/A", "-9999"))
    assert read(f"time,CH4\nNA,NA\n{rows}", missing=-9999)[1:] == ([None] * 5, [])


def test_a_bad_row_is_reported_by_line_and_the_rest_are_read(read):
    bad = '2026-02-30 01:00,1\n2026-03-14 21:00,"oops\n2026-03-14 22:00,1,5\n'
    _, values, problems = read(CLEAN + bad + "2026-03-14 23:00,7\n")
    assert values == [2.5, 1250, None, 7]
    assert [problem.partition(":")[0] for problem in problems] == ["line 4", "line 5", "line 6"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "it is empty"),
        ("time,CH4\n", "it has no rows"),
        (b"PK\x03\x04", "no .xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "locked or a damaged"),
        (packed_mb(501), "the limit is 500 MB"),
        (workbook(["time", "CH4"], *ROWS, sheets="ab"), 'set sheet to "a" or "b"'),
        ("time,CH4" + ",x" * 20_000, "the limit is 16384"),
        (CLEAN + "CH4,time\n", "line 4 starts a table with other columns"),
        (bytes(range(256)), "not a text file"),
        ("a,b\n1,2\n", "none of the columns"),
        (CLEAN.replace("CH4", "CH4_dry"), 'no column "CH4"; the nearest is "CH4_dry"'),
        ("time,CH4,CH4\n2026-03-14,1,2\n", '2 columns are named "CH4"'),
        ("time,CH4\n01/02/2026 08:00,1\n", 'set date_order to "DMY" or "MDY"'),
        ("time\tCH4\n2026-03-14\t1,250\n", "set decimal"),
        ("time,CH4\n8:05,1\n", 'line 2: "8:05" is not a date and time'),
        ("time,CH4\n2026-03-14,low\n", '"low" is not a number'),
        (CLEAN + "x" * 2**21, "longer than the limit"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_refusal_names_its_cause(read, data, cause):
    with pytest.raises(FileError, match=cause):
        read(data)


def test_half_a_number_at_the_end_of_an_unfinished_file_is_not_a_value(read):
    _, values, problems = read("time,CH4,T\n2026-03-14,102,20\n2026-03-15,1")
    assert (values, len(problems)) == ([102, None], 1)


def test_one_day_past_the_twelfth_settles_the_order_for_the_whole_file(read):
    times_s = read("time,CH4\n01/03/2026,1\n14/03/2026,1\n")[0]
    assert times_s[0] == unix_s("2026-03-01T00:00Z")


COPENHAGEN = ZoneInfo("Europe/Copenhagen")


def night(*times):
    return "time,CH4\n" + "".join(f"2026-10-25 {time},1\n" for time in times)


@pytest.mark.parametrize(
    ("times", "setting", "utc_minutes"),
    [
        (["01:50", "02:10", "02:50", "02:30", "03:10"], None, [-10, 10, 50, 90, 130]),
        (["03:10", "02:30", "02:50", "02:10", "01:50"], None, [130, 90, 50, 10, -10]),
        (["01:00", "02:00", "02:00", "03:00"], None, [-60, 0, 60, 120]),
        (["02:10", "02:20"], "second", [70, 80]),
        (["02:10", "02:20"], "first", [10, 20]),
    ],
)
def test_the_repeated_hour_is_settled_by_row_order(read, times, setting, utc_minutes):
    times_s = read(night(*times), COPENHAGEN, repeated_hour=setting)[0]
    minutes = [(time_s - unix_s("2026-10-25T00:00Z")) / 60 for time_s in times_s]
    assert sorted(minutes) == sorted(utc_minutes)


def test_an_unsettled_or_absent_hour_is_refused(read):
    with pytest.raises(FileError, match="repeated_hour"):
        read(night("02:10", "02:20"), COPENHAGEN)
    with pytest.raises(FileError, match="does not exist in Europe/Copenhagen"):
        read("time,CH4\n2026-03-29 02:30,1\n", COPENHAGEN)


def test_a_long_file_is_the_same_across_the_pieces_in_which_it_is_read(read):
    times_s = [unix_s("2026-10-24T20:00Z") + second for second in range(30_000)]
    rows = (f"{datetime.fromtimestamp(t, COPENHAGEN):%F %T},{t:.0f}\r\n" for t in times_s)
    found_s, values, _ = read(("time,CH4\r\n" + "".join(rows)).encode("utf-16"), COPENHAGEN)
    assert sorted(found_s) == times_s
    assert values == found_s


@pytest.mark.parametrize(
    "data",
    [CLEAN.encode(), CLEAN.replace(",", "  ").encode("utf-16"), workbook(["time", "CH4"], *ROWS)],
    ids=["text", "aligned", "workbook"],
)
@given(st.data())
def test_any_damage_gives_rows_or_our_own_error(read, data, choices):
    with suppress(FileError):
        times_s, values, _ = read(choices.draw(damaged(data)))
        assert len(times_s) == len(values) > 0
