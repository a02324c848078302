"""Made-up logger files, and reading a file without a site."""

import struct
from contextlib import closing
from datetime import UTC

from hypothesis import strategies as st

from calc.quantities.units import units_differ
from drivers.campbell.naming import Naming
from drivers.files.blocks import Spool
from drivers.files.reader import Reader
from drivers.files.settings import FileSettings

MARCH_14_S = 1_142_294_400  # 2026-03-14, from 1990
TOA5_HEAD = (
    '"TOA5","barn","CR1000","1234","CR1000.Std.32","CPU:a.CR1","1","Min1"\r\n'
    '"TIMESTAMP","RECORD","T_Avg","Door"\r\n"TS","RN","Deg C",""\r\n"","","Avg","Smp"\r\n'
)


def toa5_row(minute):
    return f'"2026-03-14 {minute // 60:02}:{minute % 60:02}:00",{minute},{minute}.5,0\r\n'


def tob1(*minutes):
    head = (
        '"TOB1","barn","CR1000","1234","CR1000.Std.32","CPU:a.CR1","1","Min1"\r\n'
        '"SECONDS","NANOSECONDS","RECORD","T_Avg","Door"\r\n'
        '"SECONDS","NANOSECONDS","RN","Deg C",""\r\n'
        '"","","","Avg","Smp"\r\n"ULONG","ULONG","ULONG","IEEE4","BOOL"\r\n'
    )
    records = (struct.pack("<IIIf?", MARCH_14_S + 60 * m, 0, m, m + 0.5, False) for m in minutes)
    return head.encode() + b"".join(records)


def tob3(*frames):
    """Each frame is its first minute and its stamp, and holds two records."""
    head = (
        '"TOB3","barn","CR1000","1234","CR1000.Std.32","CPU:a.CR1","1","2026-03-14 00:00:00"\r\n'
        '"Min1","1 MIN","22","100","77","Sec100Usec","0","0","0"\r\n'
        '"T_Avg","Door"\r\n"Deg C",""\r\n"Avg","Smp"\r\n"FP2","BOOL"   \r\n'
    )
    return head.encode() + b"".join(
        struct.pack("<III", MARCH_14_S + 60 * m, 0, m)
        + struct.pack(">H?H?", 0x2005 + 10 * m, False, 0x200F + 10 * m, False)
        + struct.pack("<HH", 0, stamp)
        for m, stamp in frames
    )


def write_table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), "utf-8")
    return path


def read_samples(path, table=None, zone=UTC):
    """The samples, and the problems."""
    settings = FileSettings.model_validate(table or {"driver": "file"})
    with closing(Spool()) as spool:
        contents = Reader(settings, zone, Naming({}), units_differ).read(path, spool)
        blocks = [block for some in spool.get(contents.places) for block in some]
    return [each for block in blocks for each in block.samples()], contents.table.problems.lines()


@st.composite
def damaged(draw, data):
    noise = st.binary(max_size=12) | st.text('0123456789,;"\n -:.', max_size=12).map(str.encode)
    for _ in range(draw(st.integers(1, 3))):
        at, lost = draw(st.integers(0, len(data))), draw(st.sampled_from([0, 1, 4, 10**6]))
        data = data[:at] + draw(noise) + data[at + lost :]
    return data
