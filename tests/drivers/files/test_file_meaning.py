"""Tables that could be read without a fault, and would then mean something else."""

import random
import tomllib
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from drivers.files.errors import FileError
from tests.support.commands import succeed
from tests.support.files import TOA5_HEAD, read_samples, toa5_row
from tests.support.times import unix_s

AMSTERDAM = ZoneInfo("Europe/Amsterdam")
EIGHT_S = unix_s("2026-03-14T08:00+01:00")
MIDNIGHT_S = EIGHT_S - 8 * 3600


@pytest.fixture
def read(tmp_path):
    def read(text, time="time", **settings):
        (path := tmp_path / "data.txt").write_text(text, "utf-8")
        table = {"driver": "file", "time": time, "channels": {"CO2": {}}} | settings
        samples, problems = read_samples(path, table, AMSTERDAM)
        return [(s.time_s, s.value) for s in samples if s.channel.name == "CO2"], problems

    return read


@pytest.fixture
def suggested(tmp_path):
    def suggested(text, name="NAME"):
        (path := tmp_path / "new.txt").write_text(text, "utf-8")
        return tomllib.loads(succeed("import", "--dry-run", path).out)["devices"][name]

    return suggested


PICARRO = """DATE        TIME          EPOCH_TIME      CO2
2026-03-14  07:00:01.000  1773471601.000  4.1000000000E+02
2026-03-14  07:00:02.000  1773471602.000  4.2000000000E+02
"""
PICARRO_ROWS = [(EIGHT_S + 1, 410), (EIGHT_S + 2, 420)]


@pytest.mark.parametrize(
    "text", [PICARRO, PICARRO.replace("1.000  4", "1000  4").replace("2.000  4", "2000  4")]
)
def test_a_clock_that_unix_time_shows_to_keep_another_zone_is_refused(read, text):
    with pytest.raises(FileError, match='in UTC, not in Europe/Amsterdam; set time = "EPOCH_TIME"'):
        read(text, ["DATE", "TIME"])
    assert read(text, "EPOCH_TIME") == (PICARRO_ROWS, [])


def test_a_clock_that_agrees_with_unix_time_is_read(read, suggested):
    time = ["DATE", "TIME"]
    assert read(PICARRO.replace(" 07:", " 08:"), time) == (PICARRO_ROWS, [])
    assert read(PICARRO, time, timezone="UTC") == (PICARRO_ROWS, [])
    assert read(PICARRO, time, clock_offset="-1 h") == (PICARRO_ROWS, [])
    assert suggested(PICARRO)["time"] == "EPOCH_TIME"


def test_a_stated_zone_overrules_unix_time_with_a_warning(read):
    rows, (warning,) = read(PICARRO, ["DATE", "TIME"], timezone="+02:00")
    assert (rows[0][0], "is in UTC, not in UTC+02:00" in warning) == (EIGHT_S + 1 - 7200, True)


@pytest.mark.parametrize(
    ("head", "time"),
    [
        ("time_utc,CO2", "time_utc"),
        ("time,CO2\nUTC,ppm", "time"),
        ("Timezone:,Europe/London\ntime,CO2", "time"),
        ("# Time zone: GMT+00:00\ntime,CO2", "time"),
    ],
)
def test_a_zone_that_the_file_states_is_used(read, head, time):
    assert read(f"{head}\n2026-03-14 07:00,410\n", time) == ([(EIGHT_S, 410)], [])


@pytest.mark.parametrize(
    ("clocks", "cause"),
    [
        ("08:50.2 08:55.4 09:00.6", "the hour is lost"),
        ("08:50,2", "the hour is lost"),
        ("21:00 22:00 23:00 25:00 26:00", "the hour is lost"),
        ("8.5 9.5", "decimal number"),
        ("8.25 8.50 8.75 9.00 9.25 9.50 9.75", "decimal number"),
        ("0 10 20 30 40 50 100", "is not a date and time"),
    ],
)
def test_what_only_looks_like_a_time_of_day_is_refused(read, clocks, cause):
    with pytest.raises(FileError, match=cause):
        read("D;T;CO2\n" + "".join(f"3/14/2026;{c};410\n" for c in clocks.split()), ["D", "T"])


HOBO = """"Plot Title: pen"
"#","Date","Time, GMT+01:00","CO2, ppm (LGR S/N: 1, SEN S/N: 1)"
1,03.14.26,10:00:00 dop.,410
2,03.14.26,01:00:00 odp.,420
"""


@pytest.mark.parametrize(
    ("text", "time", "hours"),
    [
        (HOBO, ["Date", "Time"], [10, 13]),
        ("date,time,CO2\n14/03/2026,0,410\n14/03/2026,1,420\n", ["date", "time"], [0, 1]),
        ("date,hour,CO2\n14/03/2026,23,410\n14/03/2026,24,420\n", ["date", "hour"], [23, 24]),
        ("date,time,CO2\n14/03/2026,8:00,410\n15/03/2026,9:00,420\n", ["date", "time"], [8, 33]),
        ("d,t,CO2\n2026-03-14 00:00,8:00,410\n2026-03-14 00:00,9:00,420\n", ["d", "t"], [8, 9]),
        ("d,t,h,CO2\n2026-03-14,8:00,AM,410\n2026-03-14,1:00,PM,420\n", ["d", "t", "h"], [8, 13]),
        (
            "date,hour,min,CO2\n2026-03-14,8,0,410\n2026-03-14,8,30,420\n",
            ["date", "hour", "min"],
            [8, 8.5],
        ),
    ],
)
def test_a_part_of_the_time_cannot_be_left_out(read, suggested, text, time, hours):
    with pytest.raises(FileError) as refusal:
        read(text, time[:-1])
    assert tomllib.loads(str(refusal.value).partition("; set ")[2]) == {"time": time}
    assert suggested(text)["time"] == time
    times_s = [MIDNIGHT_S + 3600 * hour for hour in hours]
    assert read(text, time) == ([*zip(times_s, (410, 420), strict=True)], [])


@pytest.mark.parametrize("stamp", ["2026-03-14,8.0", "46095,8", "46095,08:00:00"])
def test_a_date_and_an_hour_as_a_spreadsheet_saves_them(read, stamp):
    rows, (problem,) = read(f"D,H,CO2\n{stamp},410\nTotal,37,410\n", ["D", "H"])
    assert (rows, problem[:6]) == ([(EIGHT_S, 410)], "line 3")


def test_dates_alone_serve_for_one_row_a_day(read):
    text = "time,peak at,CO2\n2026-03-14,13:10,410\n2026-03-15,15:20,420\n"
    assert read(text) == ([(MIDNIGHT_S, 410), (MIDNIGHT_S + 86_400, 420)], [])
    with pytest.raises(FileError, match="would all fall on midnight"):
        read("time,CO2\n2026-03-14,410\n2026-03-14,420\n")


def text_of(rows, names="time,house,CO2"):
    lines = (
        ",".join([f"{datetime.fromtimestamp(time_s, AMSTERDAM):%F %T}", *map(str, cells)])
        for time_s, *cells in rows
    )
    return "\n".join([names, *lines, ""])


def house(label, level, count, late_s=0):
    return [(EIGHT_S + 30 * n + late_s, label, level + n % 7) for n in range(count)]


@pytest.mark.parametrize(
    "rows",
    [
        house(11, 1200, 3) + house(12, 2400, 3, 7),
        house(11, 1200, 20_000) + house(12, 1200, 300, 86_400),
        (house(12, 1200, 500) + house(11, 2400, 500))[::-1],
        sorted(house(11, 1200, 50) + house(12, 2400, 50, 7)),
        sorted(house(11, 1200, 50) + house(12, 1200, 50)),
        sorted(house(11, 9, 50) + house(12, 9, 50), key=lambda r: (r[0], hash(r) % 5)),
    ],
    ids=["below", "far below", "newest first", "in turn", "at once", "at once in any order"],
)
def test_two_houses_in_one_table_are_never_merged(read, suggested, rows):
    text = text_of(rows)
    with pytest.raises(FileError, match=r'several series, which "house" tells apart.*where = '):
        read(text)
    own = [(time_s, value) for time_s, label, value in rows if label == 11]
    assert read(text, where={"house": 11}) == (own, [])
    for label in ("11", "12"):
        device = suggested(text, f"NAME_{label}")
        assert (device["where"], [*device["channels"]]) == ({"house": label}, ["CO2"])
    for merged in ({"valve": "house"}, {"where": {"house": [11, 12]}}):
        assert len(read(text, **merged)[0]) == len(rows)


def test_rows_can_be_chosen_by_house_and_by_gas(read):
    rows = [(s, h, gas, n) for s, _, n in house(0, 0, 9) for h in "AB" for gas in ("CO2", "NH3")]
    text = text_of(rows, "time,house,gas,CO2")
    with pytest.raises(FileError, match='"gas" tells apart'):
        read(text, where={"house": "b"})
    assert len(read(text, where={"house": "b", "gas": "NH3"})[0]) == 9
    with pytest.raises(FileError, match='no row is as `where` asks; it has house "A", house "B"'):
        read(text, where={"house": "C"})
    with pytest.raises(FileError, match="Campbell"):
        read(TOA5_HEAD + toa5_row(1), channels={"Door": {}}, where={"Door": 0})


def test_labels_in_turn_over_like_values_get_a_warning(read):
    rows, (warning,) = read(text_of(sorted(house(11, 400, 50) + house(12, 400, 50, 15))))
    assert (len(rows), "may be several series" in warning) == (100, True)


@pytest.mark.parametrize("seed", range(20))
def test_one_series_with_states_beside_it_is_read(read, seed):
    chance = random.Random(seed)
    step_s = chance.choice([0.5, 60, 3600])
    start_s = datetime(2026, 10, 24, 23, tzinfo=UTC).timestamp()
    rows = [
        (
            time_s,
            datetime.fromtimestamp(time_s, AMSTERDAM).tzname(),
            datetime.fromtimestamp(time_s, AMSTERDAM).hour,
            n // 9 % 2,
            chance.randrange(3),
            400 + 300 * (n // 9 % 2) + chance.random(),
        )
        for n in range(300)
        for time_s in [start_s + n * step_s]
    ]
    if step_s < 60:
        rows += rows[-50:]  # as when files that overlap are joined
    found, problems = read(text_of(rows, "time,zone,Stunde,fan,status,CO2"))
    assert (len(found), problems) == (len(rows), [])
