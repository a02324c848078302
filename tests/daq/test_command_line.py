"""What every command does alike: take its options, and print."""

from contextlib import chdir

from typer.core import TyperGroup, TyperOption
from typer.main import get_command

from daq.cli.main import app
from tests.support import barndaq, succeed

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


def test_every_option_of_one_value_refuses_a_second(tmp_path):
    single = [
        (path, option)
        for path, command in commands(get_command(app))
        for option in command.params
        if isinstance(option, TyperOption) and not (option.multiple or option.is_flag)
    ]
    assert len(single) > 100
    with chdir(tmp_path):
        for path, option in single:
            twice = [option.opts[0], *"1" * option.nargs, option.opts[-1], *"2" * option.nargs]
            assert f"{option.opts[0]} takes one value" in barndaq(*path, *twice).err, path


def test_a_switch_and_its_opposite_are_refused():
    refusal = barndaq("trial", "correct", 1, "--withdraw", "--restore")
    assert "give --withdraw or --restore, not both" in refusal.err
