"""Rows of several lines, last lines that are cut short, and tables that are too large."""

import csv
import io
import tracemalloc
from contextlib import closing
from datetime import UTC

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calc.quantities.units import units_differ
from drivers.campbell.naming import Naming
from drivers.files import text as text_files
from drivers.files.blocks import Spool
from drivers.files.errors import FileError
from drivers.files.plain import PlainTable
from drivers.files.reader import Growth, Reader
from drivers.files.settings import Dialect, FileSettings
from drivers.files.sheet import START
from tests.support.files import read_samples

DEVICE = {"driver": "file", "time": "time", "channels": {"CO2": {}}}
NOTED = (
    'time,note,CO2\r\n2026-03-14 08:00,"door open,\nthen ""shut""\n\nagain",410\r\n'
    '2026-03-14 08:01,,420\r\n2026-03-14 08:02,"fed\n2 kg, hay",430\r\n'
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.csv"


def read(path, text):
    path.write_bytes(text.encode())
    samples, problems = read_samples(path, DEVICE)
    return [each.value for each in samples], problems


@pytest.mark.parametrize("text", [NOTED, NOTED.rstrip(), NOTED.replace("CO2", '"CO2\n(ppm)"')])
def test_a_note_of_several_lines_keeps_the_rest_of_its_row(path, text):
    assert read(path, text) == ([410, 420, 430], [])


def test_lines_keep_their_numbers_below_such_a_note(path):
    assert read(path, NOTED + "soon,,440\n")[1][0].startswith("line 9: ")


@pytest.mark.parametrize("second", ["", '5"', '"wet"', '"'])
def test_a_stray_quote_takes_neither_its_row_nor_others(path, second):
    text = f'time,note,CO2\n2026-03-14 08:00,"oops,410\n2026-03-14 08:01,{second},420\n'
    assert read(path, text + "2026-03-14 08:02,,430\n") == ([410, 420, 430], [])


@given(
    notes=st.lists(st.text('ab,"\n ', max_size=8).map("n{}n".format), min_size=1, max_size=6),
    chunk_bytes=st.integers(1, 80),
)
def test_what_a_csv_writer_wrote_is_read_in_pieces_of_any_size(path, notes, chunk_bytes):
    rows = [[str(n), note, "7", note] for n, note in enumerate(notes)]
    csv.writer(file := io.StringIO()).writerows([["cow", "note", "kg", "more"], *rows])
    path.write_bytes(file.getvalue().encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_files, "_CHUNK_BYTES", chunk_bytes)
        assert list(PlainTable(path, Dialect(), ["cow"]).rows.values()) == rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_growing_file_gives_each_row_once_it_is_whole(path, encoding):
    reader = Reader(FileSettings.model_validate(DEVICE), UTC, Naming({}), units_differ)
    mark, values, problems = START, [], []
    for size in range(NOTED.index("410") + 5, len(NOTED) + 1):
        path.write_bytes(NOTED[:size].encode(encoding))
        with closing(Spool()) as spool:
            contents = reader.read(path, spool, Growth(mark, 0, 2e9))
            values += [v for (block,) in spool.get(contents.places) for v in block.listed()]
        mark = contents.table.reached()
        problems += contents.table.problems.lines()
    assert (values, problems) == ([410, 420, 430], [])


@pytest.mark.parametrize(
    ("above", "last", "is_warned"),
    [
        ("1250.5", "12", True),
        ("1250.5", "1250.", True),
        ("98", "10", True),
        ("1.25E+03", "1.26E+0", True),
        ("1250.5", "1251.5", False),
        ("1000", "999", False),
        ("1430.25", "440.50", False),
    ],
)
def test_a_last_line_that_may_be_cut_short_gets_a_warning(path, above, last, is_warned):
    text = f"time,CO2\n2026-03-14 08:00,{above}\n2026-03-14 08:01,{last}"
    for warnings in (read(path, text)[1], PlainTable(path, Dialect()).remarks()):
        assert [w.partition(" with")[0] for w in warnings] == is_warned * [
            f'line 3: the file ends in "{last}"'
        ]
    assert read(path, text + "\n")[1] == []


def test_a_name_at_the_end_of_a_short_last_line_is_not_changed(path):
    path.write_text("cow,diet,kg\n1,hay,600\n2,straw")
    table = PlainTable(path, Dialect())
    assert (table.rows[3], len(table.remarks())) == (["2", "straw", ""], 1)


@pytest.mark.parametrize(
    ("row", "count", "cause"),
    [
        ("a,1", 6_000_000, "more cells than the limit"),
        ("a" + ",1" * 60, 200_000, "more cells than the limit"),
        ("a long name,1234567.5", 1_100_000, 'no column "chamber"'),
    ],
    ids=["long", "wide", "another table"],
)
def test_a_table_of_24_mb_is_refused_before_it_is_held(path, row, count, cause):
    path.write_text("group,y\n" + f"{row}\n" * count)
    tracemalloc.start()
    with pytest.raises(FileError, match=cause):
        PlainTable(path, Dialect()).names.position("chamber")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < path.stat().st_size
