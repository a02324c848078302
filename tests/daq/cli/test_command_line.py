"""What every command does alike: take its options, and print."""

import csv
import io
import os
import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest
from typer import Context
from typer.core import TyperGroup, TyperOption
from typer.main import get_command

from daq.cli.main import app
from tests.support.commands import barndaq, succeed, table
from tests.support.files import TOA5_HEAD, toa5_row
from tests.support.steady_chamber import load

GROUPS = ["y,diet,pen", "1,a,x", "2,a,y", "4,b,x", "6,b,y"]


def commands(group, *path):
    for name, command in group.commands.items():
        if isinstance(command, TyperGroup):
            yield from commands(command, *path, name)
        else:
            yield (*path, name), command


def test_a_second_by_is_refused_however_it_is_spelt(tmp_path):
    (path := tmp_path / "a.csv").write_text("\n".join(GROUPS))
    once = ("analyse", "means", path, "--y", "y", "--unit", "row", "--by", "diet")
    outcome = barndaq(*once, "--by=pen")
    assert (outcome.code, outcome.out) == (2, "")
    assert '--by takes one value, and was given "diet" and "pen"' in outcome.err
    assert succeed(*once, "--by", "diet").out == succeed(*once).out


def test_every_option_of_one_value_refuses_a_second():
    single = [
        (path, option)
        for path, command in commands(get_command(app))
        for option in command.params
        if isinstance(option, TyperOption) and not (option.multiple or option.is_flag)
    ]
    assert len(single) > 100
    for path, option in single:
        twice = [option.opts[0], *"1" * option.nargs, option.opts[-1], *"2" * option.nargs]
        refusal = barndaq(*path, *twice, "--help")  # so that none runs if it is let through
        assert f"{option.opts[0]} takes one value" in refusal.err, path


def test_a_switch_and_its_opposite_are_refused():
    refusal = barndaq("trial", "correct", 1, "--withdraw", "--restore")
    assert "give --withdraw or --restore, not both" in refusal.err


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("printing")):
        load(folder)
    (folder / "a.dat").write_text(TOA5_HEAD + "".join(map(toa5_row, range(1400))), newline="")
    return folder


def printing_to(output, command, folder):
    """Buffered, as in a user's shell, so that a short output is written only at the end."""
    return subprocess.run(
        [sys.executable, "-c", "from daq.cli.main import main; main()", *command.split()],
        cwd=folder,
        env=os.environ | {"PYTHONUNBUFFERED": ""},
        stdout=output,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.skipif(sys.platform == "win32", reason="Windows tells of a closed pipe otherwise")
@pytest.mark.parametrize(
    "command", ["export", "export events", "results --per visit", "status", "convert a.dat"]
)
def test_a_reader_that_has_seen_enough_ends_a_command_quietly(folder, command):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as output:
        run = printing_to(output, command, folder)
    assert (run.returncode, run.stderr) == (1, "")


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
@pytest.mark.parametrize("command", ["export", "status"])
def test_output_to_a_full_disk_is_one_message(folder, command):
    with Path("/dev/full").open("w") as output:
        run = printing_to(output, command, folder)
    assert (run.returncode, run.stderr) == (1, "barndaq: No space left on device\n")


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)"])
def test_a_heading_is_no_formula_in_csv(tmp_path, name):
    (path := tmp_path / "a.dat").write_bytes(
        (TOA5_HEAD.replace("Door", name) + toa5_row(0)).encode()
    )
    assert list(table("convert", path)[0]) == ["TIMESTAMP", "RECORD", "T_Avg", f"'{name}"]


@pytest.mark.parametrize("note", ["calm\r=1+1", "calm\r\nate well"])
def test_a_carriage_return_stays_in_its_cell(tmp_path, monkeypatch, note):
    monkeypatch.chdir(tmp_path)
    load(tmp_path, minutes=range(3))
    succeed("trial", "start", "c1", "--animal", "Alba", "--at", "2026-03-14", "--note", note)
    printed = succeed("trial", "list", "--format", "csv").out
    (trial,) = csv.DictReader(io.StringIO(printed, newline=""))
    assert trial["note"] == note
    assert printed.count("\r") == 1  # rows still end in a line feed alone


def test_no_help_names_a_type_of_python():
    for path, command in commands(get_command(app)):
        assert not re.search(r"<[a-z]|list\[", command.get_help(Context(command)), re.I), path
