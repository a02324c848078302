"""Campbell's files: real ones against a plain reading of their text, and small made-up ones."""

import csv
import math
from contextlib import suppress
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.files.errors import FileError
from drivers.readings import Channel, Flag
from tests.support.commands import barndaq, succeed, table
from tests.support.files import TOA5_HEAD, damaged, read_samples, toa5_row, tob1, tob3
from tests.support.site_files import write_site
from tests.support.times import unix_s

TOA5 = TOA5_HEAD + "".join(map(toa5_row, range(4)))
TOACI1 = '"TOACI1","barn","Min1"\n"TMSTAMP","RECNBR","T_Avg","Door"\n' + TOA5[len(TOA5_HEAD) :]
BYTE_SWAPPED_BY_THE_CONVERTER = ("temp_Avg(3)", "temp(3)")
DEVICE = '[devices.card]\ndriver = "file"\n'


def as_written(path):
    """The names and the rows, by no code of ours."""
    lines = path.read_text("utf-8-sig").splitlines()
    rows = [
        row for row in csv.reader(lines, delimiter="\t" if "\t" in lines[0] else ",") if any(row)
    ]
    return rows[1], rows[2 if rows[0][0] == "TOACI1" else 4 :]


def meaning(cell):
    with suppress(ValueError):
        return approx(float(cell or math.nan), rel=1e-6, nan_ok=True)
    for layout in ("%d/%m/%Y %H:%M", "%d/%m/%Y %H:%M:%S+00:00"):
        with suppress(ValueError):
            return str(datetime.strptime(cell, layout))
    return cell.rstrip()


def assert_converts_to(path, twin, unreliable=()):
    names, rows = as_written(twin)
    header, *printed = csv.reader(succeed("convert", path).out.splitlines())
    assert (header, len(printed)) == (["TIMESTAMP", "RECORD", *names[2:]], len(rows)), path
    for ours, theirs in zip(printed, rows, strict=True):
        assert "NAN" not in ours
        for name, cell, expected in zip(names, ours, map(meaning, theirs), strict=True):
            found = cell if isinstance(expected, str) else float(cell or math.nan)
            assert found == expected or name in unreliable, (path, name)


def test_every_real_text_file(reference_data):
    paths = [*reference_data.glob("campbell/toa5/*"), *reference_data.glob("campbell/tob/*toa5*")]
    assert len(paths) >= 19
    for path in paths:
        assert_converts_to(path, path)


def test_every_real_binary_file_against_its_twin(reference_data, tmp_path):
    paths = sorted(reference_data.glob("campbell/tob/*.tob?.dat"))
    assert len(paths) == 4
    for path in paths:
        twin = path.with_name(f"{path.name.partition('.')[0]}.toa5.dat")
        unreliable = BYTE_SWAPPED_BY_THE_CONVERTER * ("all_types" in path.name)
        assert_converts_to(path, twin, unreliable)
        (tmp_path / path.stem).mkdir()
        site = write_site(tmp_path / path.stem, DEVICE)
        succeed("import", "card", path, "--site", site)
        before = table("export", "--site", site)
        succeed("import", "card", twin, "--site", site)
        added = [row for row in table("export", "--site", site) if "conflict" in row["flags"]]
        assert len(table("export", "--site", site)) == len(before) + len(added) // 2
        assert {row["channel"].removeprefix("card.") for row in added} == set(unreliable)


def test_the_doubles_that_the_converter_swaps_follow_the_floats_beside_them(reference_data):
    """Where it reads the same program right, that double is 1.1 times the float in size."""
    rows = table("convert", reference_data / "campbell/tob/c2a_all_types.tob1.dat")
    ratios = [abs(float(row["temp(3)"]) / float(row["temp(2)"])) for row in rows]
    assert ratios == approx([1.1] * 61, rel=1e-5)


@pytest.mark.parametrize("name", ["record_reset", "repeated_block"])
def test_a_reset_and_a_repeat_lose_and_double_nothing(reference_data, tmp_path, name):
    path = reference_data / f"campbell/toa5/compass_cr1000x_{name}.dat"
    names, rows = as_written(path)
    site = write_site(tmp_path, DEVICE)
    assert succeed("import", "card", path, "--site", site).err == ""
    assert len(table("export", "--site", site)) == len({row[0] for row in rows}) * (len(names) - 2)


@pytest.fixture
def read(tmp_path):
    def read(data, **settings):
        (tmp_path / "a.bin").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_samples(tmp_path / "a.bin", {"driver": "file", **settings})

    return read


@pytest.mark.parametrize(
    "data",
    [
        TOA5,
        TOA5.replace('"', "").replace(",", ";").replace(".5", ",5").encode("utf-16"),
        TOA5.replace('"', "").replace(",", "\t").replace("2026-03-14", "14/03/2026"),
        TOA5.replace("2026-03-14 00:00", "2026-03-13 24:00"),
        TOA5 + TOA5_HEAD,
        tob1(0, 1, 2, 3),
        tob3((0, 77), (40, 76), (2, 77)),
    ],
    ids=range(7),
)
def test_each_format_gives_the_same_samples(read, data):
    samples, problems = read(data)
    assert problems == []
    assert [
        (s.channel, (s.time_s - unix_s("2026-03-14T00:00Z")) / 60, s.value) for s in samples
    ] == [
        *((Channel("T_Avg", "Deg C", 60), minute, minute + 0.5) for minute in range(4)),
        *((Channel("Door", "", 0), minute, 0) for minute in range(4)),
    ]


def test_what_is_no_value_is_flagged(read):
    cells = ['"NAN"', "NAN", '"INF"', "-INF", "7999", "1E-2"]
    rows = (toa5_row(n).replace(f"{n}.5", cell) for n, cell in enumerate(cells))
    samples, _ = read((TOA5_HEAD.replace("Deg ", "°") + "".join(rows)).encode("cp1252"))
    assert [(s.value, s.flags) for s in samples[:6]] == [
        *[(None, Flag.MISSING)] * 2,
        *[(None, Flag.SATURATED)] * 2,
        (7999, Flag.SATURATED),
        (0.01, 0),
    ]
    assert samples[0].channel.unit == "°C"


def test_a_field_can_be_renamed_and_a_cut_record_is_reported(read):
    samples, problems = read(tob1(0, 1)[:-3], channels={"temp": {"column": "t_avg"}})
    assert [sample.channel.name for sample in samples] == ["temp", "Door"]
    assert "cut short" in problems[0]


def test_records_that_run_through_midnight_settle_the_date_order(tmp_path):
    def write(count):
        times = (datetime(2026, 2, 1, 23, 40) + timedelta(minutes=10 * n) for n in range(count))
        path.write_text(
            TOA5_HEAD + "".join(f"{t:%d/%m/%Y %H:%M},{n},1,0\n" for n, t in enumerate(times))
        )

    path = tmp_path / "a.csv"
    write(3)
    assert table("convert", path)[2]["TIMESTAMP"] == "2026-02-02 00:00:00"
    write(2)
    refusal = barndaq("convert", path)
    assert (refusal.out, 'give --date-order "DMY" or "MDY"' in refusal.err) == ("", True)
    assert table("convert", path, "--date-order", "MDY")[0]["TIMESTAMP"] == "2026-01-02 23:40:00"


@pytest.mark.parametrize(
    "data", [TOA5.encode(), TOACI1.encode(), tob1(0, 1), tob3((0, 77), (2, 77))], ids=range(4)
)
@given(st.data())
def test_any_damage_gives_samples_or_our_own_error(read, tmp_path, data, choices):
    with suppress(FileError):
        samples, _ = read(choices.draw(damaged(data)))
        assert all(0 <= sample.time_s < 5e9 for sample in samples)
    assert "internal error" not in barndaq("convert", tmp_path / "a.bin").err
