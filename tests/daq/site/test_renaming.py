"""A name that changes in the site file, with data stored under the old one."""

import re

import pytest

from daq.rehearsal.rehearse import simulate_hours
from daq.rehearsal.scripts import SCRIPTS
from daq.site.load import load_site
from daq.store.database import Database
from daq.store.records import Readings
from daq.store.snapshot import ALWAYS, snapshot
from daq.store.transaction import write
from drivers.readings import Flag
from tests.support.commands import barndaq, succeed, table
from tests.support.meter import readings, stored
from tests.support.site_files import make_site, simulated_site, site_head
from tests.support.times import START_S

FILE_DEVICE = '[devices.{}]\ndriver = "file"\ntime = "time"\nchannels.flow = {{}}\n'


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two chambers with animals, and a recovery factor in force."""
    path = simulated_site(tmp_path_factory.mktemp("study"), "chambers")
    simulate_hours(load_site(path), 3, START_S, SCRIPTS["chambers"])
    return path


def figures(site):
    asked = (["results"], ["trial", "results"], ["recovery", "list"])
    return str([table(*command, "--site", site) for command in asked])


@pytest.mark.parametrize(
    ("kind", "old", "orphaned"),
    [
        ("chambers", "c3", "1 trial, .*1 recovery test, 1 recovery factor"),
        ("devices", "innova", "readings"),
        ("devices", "mfc", "readings"),
        ("cycles", "main", "valve visits"),
    ],
)
def test_what_a_rename_orphans_is_named_and_formerly_joins_it_up(study, kind, old, orphaned):
    renamed = study.with_name("renamed.toml")
    text = re.sub(rf'(?<!driver = ")\b{old}\b', "fresh", study.read_text())
    renamed.write_text(text)
    for command in (["check"], ["results"], ["trial", "results"]):
        told = barndaq(*command, "--site", renamed)
        assert re.search(f'is "{old}", so results leave out its {orphaned}', told.out + told.err)
    renamed.write_text(re.sub(rf"(\[{kind}.fresh\].*)", rf'\1\nformerly = "{old}"', text))
    assert figures(renamed).replace("fresh", old) == figures(study)
    assert "leave out" not in succeed("check", "--site", renamed).out


def test_readings_under_two_names_count_once_and_a_contradiction_is_flagged(tmp_path, address):
    site = make_site(tmp_path, FILE_DEVICE.format("fan") + 'formerly = "meter"', site_head(address))
    with Database(site, create=True) as database:
        write(database, [readings((0, 1.0), (1, None), (2, 2.0), (4, 4.0))])
        write(database, [Readings("fan", readings((1, None), (2, 9.0), (3, 3.0), (4, 4.0)).batch)])
        clash = Flag.CONFLICT
        expected = [(0, 1, 0), (1, None, 0), (2, 2, clash), (2, 9, clash), (3, 3, 0), (4, 4, 0)]
        assert stored(database) == expected
        with snapshot(database) as data:
            (samples,) = data.samples("fan.flow", ALWAYS)
        assert list(zip(samples.time_s - START_S, samples.flags, strict=True)) == [
            (at_s, flags) for at_s, _, flags in expected
        ]


def test_a_name_has_one_owner(tmp_path):
    text = FILE_DEVICE.format("a") + FILE_DEVICE.format("b")
    site = make_site(tmp_path, text).path
    site.write_text(site.read_text() + 'formerly = ["x", "a"]')
    assert (
        'devices.b.formerly: "a" is a name of devices.a too' in barndaq("check", "--site", site).err
    )


def test_a_device_that_is_retired_raises_no_warning(tmp_path):
    with Database(site := make_site(tmp_path, ""), create=True) as database:
        write(database, [readings((0, 1.0))])
    assert "site.retired" in succeed("check", "--site", site.path).out
    make_site(tmp_path, 'retired = "meter"')
    assert "Warning" not in succeed("check", "--site", site.path).out
