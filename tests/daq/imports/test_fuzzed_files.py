"""Damaged files give readings or a refusal, in bounded time and memory.

BARNDAQ_FUZZ=100 tries a hundred times as many.
"""

import io
import os
import random
import re
import tracemalloc
import zipfile
from contextlib import suppress
from datetime import UTC
from pathlib import Path

import pytest

from daq.errors import UserError
from daq.imports.first_site import first_site
from daq.imports.given_files import reading
from drivers.files.plain import PlainTable
from drivers.files.settings import Dialect
from tests.support.exports import EXPORTS
from tests.support.files import TOA5_HEAD, toa5_row, tob1, tob3

TRIES = 12 * int(os.environ.get("BARNDAQ_FUZZ", "1"))
CASES = Path(__file__).parents[2] / "cases" / "files"
SOUND = {each.parent.name: each.read_bytes() for each in sorted(CASES.glob("*/[ad].*"))}
SOUND |= {each.parent.name: each.read_bytes() for each in sorted(CASES.glob("*/export.xls"))}
SOUND |= {make: each.text.encode(each.encoding) for make, each in EXPORTS.items()}
SOUND |= {"toa5": (TOA5_HEAD + toa5_row(1) + toa5_row(2)).encode()}
SOUND |= {"tob1": tob1(1, 2), "tob3": tob3((0, 77), (2, 77))}
WORDS = b"1e400 -1 0 nan inf 99999999999999999999 1e18 2.5 #2 \xc2\xb2 \xd9\xa3 \x00 \xff Time CH4"


def mutated(data, chance):
    if data.startswith(b"PK") and chance.random() < 0.9:
        with (
            zipfile.ZipFile(io.BytesIO(data)) as old,
            zipfile.ZipFile(b := io.BytesIO(), "w") as new,
        ):
            hit = chance.choice([name for name in old.namelist() if "sheet" in name])
            for name in old.namelist():
                part = old.read(name)
                new.writestr(name, mutated(part, chance) if name == hit else part)
        return b.getvalue()
    for _ in range(chance.randint(1, 3)):
        start = chance.randint(0, len(data))
        end, new = start + chance.choice([0, 1, 4, 40]), chance.randbytes(chance.randint(0, 4))
        way, words = chance.random(), list(re.finditer(rb"[\w.]+", data))
        if way < 0.5 and words:
            (start, end), new = chance.choice(words).span(), chance.choice([b"", *WORDS.split()])
        elif way < 0.65:
            new = data[start:end] * chance.choice([2, 300])
        elif way < 0.8:
            new = bytes(chance.choices(b'0123456789,;"\t\n -:./', k=chance.randint(1, 6)))
        data = data[:start] + new + data[end:]
    return data


@pytest.mark.parametrize("name", SOUND)
def test_no_crash_and_no_runaway(tmp_path, name):
    path = tmp_path / "damaged"
    for seed in range(TRIES):
        path.write_bytes(mutated(SOUND[name], random.Random(f"{name} {seed}")))
        print(seed)  # noqa: T201 - shown only if it fails
        if is_watched := seed % 12 == 11:  # watching is slow
            tracemalloc.start()
        try:
            with suppress(UserError), reading(path):
                PlainTable(path, Dialect()).remarks()
            first_site(tmp_path / "site.toml", [path], Dialect(), UTC)
        except UserError as refusal:
            if not str(refusal).startswith(f"{path}: "):  # what was proposed must load
                raise
        finally:
            _, peak_bytes = tracemalloc.get_traced_memory()
            tracemalloc.stop()
        assert not is_watched or peak_bytes < 100e6, seed
