"""The short cut must agree with Python's own `csv` and `float`, to the last bit."""

import csv
import math
import re
from datetime import UTC, datetime

from hypothesis import example, given
from hypothesis import strategies as st

from drivers.files.lattice import Lattice

PLAIN = r"-?(?:[0-9]{1,9}[.,]?[0-9]{0,9}|[.,][0-9]{1,15})"


@given(st.lists(st.from_regex(PLAIN, fullmatch=True) | st.text("01-.,e+ /:\0é"), min_size=1))
@example(["-0", "999999999999999", "9007199254740993", ".00000000000001", "1" * 258, "-", "1.2.3"])
def test_a_number_is_what_float_gives_or_is_left_alone(cells):
    lattice = Lattice.of("".join(f"{cell};x\n" for cell in cells), ";", 2)
    (numbers,), (marks,) = lattice.decimals([0])
    for cell, number, mark in zip(cells, numbers.tolist(), marks.tolist(), strict=True):
        if re.fullmatch(r"-?(?=.{1,15}$)(?=.*\d)\d*[.,]?\d*", cell):
            assert number.hex() == float(cell.replace(",", ".")).hex()
            assert mark == sum(map(ord, re.findall("[.,]", cell)))
        else:
            assert math.isnan(number)


@given(
    st.lists(
        st.lists(st.text('a1 ",氨', max_size=3), min_size=2, max_size=2), min_size=1, max_size=3
    )
)
@example([['" a"', " b"], ['""', '"氨"']])
def test_cells_are_what_csv_gives(rows):
    lines = [",".join(row) for row in rows]
    if lattice := Lattice.of("\n".join(lines) + "\n", ",", 2):
        found = zip(lattice.cells(0), lattice.cells(1), strict=True)
        assert [*map(list, found)] == list(csv.reader(lines, skipinitialspace=True))
    else:
        assert any(re.search('[",]', cell) for row in rows for cell in row)


@given(st.datetimes(datetime(2000, 1, 1), datetime(2099, 12, 31)))
@example(datetime(2028, 2, 29, 23, 59, 59))
def test_only_whole_and_real_times_are_read(time):
    def read(stamp):
        return Lattice.of(f'"{stamp}",1\n' * 600, ",", 2).stamps_s(0)

    assert set(read(f"{time:%F %T}")) == {time.replace(microsecond=0, tzinfo=UTC).timestamp()}
    for odd in (
        "2026-02-29 00:00:00",
        "2026-03-14 24:00:00",
        "2026-13-01 00:00:00",
        "2026-00-10 00:00:00",
        "2026-03-00 00:00:00",
        "2026-03-14 08:05",
        "12026-03-14 08:05:00",
    ):
        assert read(odd) is None
