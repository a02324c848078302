"""Editing the site file under a running service."""

import json

import pytest
from pytest import approx

from daq.rehearsal.scenarios import scenario_text
from daq.release.procedure import Phase
from daq.results.workers.pool import Workers
from daq.site.edits import changes_of_the_rig
from tests.support.commands import barndaq, table
from tests.support.laboratory import laboratory
from tests.support.processes import eventually, served
from tests.support.site_files import make_site, simulated_site, write_site
from tests.support.steady_chamber import SITE, load


def edit(site, old, new):
    text = site.read_text("utf-8")
    assert old in text
    site.write_text(text.replace(old, new), "utf-8")


def told(service):
    return " ".join(json.loads(service.ask("/api/status").headers.get("Barndaq-Warnings", "[]")))


def events(site, kind):
    return [e["message"] for e in table("export", "events", "--site", site) if e["kind"] == kind]


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("volume = ", "max_gap = '9 min'\nvolume = ", []),
        ("[cycles.main]\n", "[cycles.main]\ntrim = '1 s'\n", []),
        ("[cycles.main]\n", "[alarms]\ndelay = '1 s'\n[cycles.main]\n", []),
        ("[cycles.main]\n", "[cycles.main]\ntimeout = '9 min'\n", ["cycles.main"]),
        ("[devices.mfc]", "[devices.mfc]\ntimeout = '9 s'", ["devices.mfc"]),
        ("[chambers.c1]\n", "[chambers.c1]\nformerly = 'old'\n", ["formerly"]),
        ('name = "recovery"', 'name = "other"', ["site.name"]),
    ],
)
def test_what_needs_a_restart(tmp_path, old, new, changed):
    text = scenario_text("recovery")
    assert old in text
    was, now = (make_site(tmp_path, each, "") for each in (text, text.replace(old, new)))
    assert changes_of_the_rig(was, now) == changed


@pytest.mark.usefixtures("in_a_folder")
@pytest.mark.parametrize("command", ["run", "serve"])
def test_the_page_follows_an_edit_and_outlasts_a_broken_one(tmp_path, command):
    def rate():
        return service.ask("/api/results?gas=CH4").json()[0]["g_per_h"]

    load(tmp_path)
    site = tmp_path / "site.toml"
    with served(site, command=command) as service:
        before = rate()
        edit(site, 'pressure = "101.325 kPa"', 'pressure = "90 kPa"')
        eventually(lambda: rate() != before)
        assert rate() == approx(before * 90 / 101.325)
        edit(site, '"90 kPa"', '"90 kPaa"')
        eventually(lambda: "not in force" in told(service))
        assert "kPaa" in service.ask("/journal").body.decode()
        assert rate() == approx(before * 90 / 101.325)
        if command == "run":
            assert "kPaa" in barndaq("status", "--site", site).err
        edit(site, '"90 kPaa"', '"101.325 kPa"')
        eventually(lambda: rate() == before and "not in force" not in told(service))
    assert len(events(site, "started")) == (command == "run")


def test_a_changed_device_restarts_it_but_never_during_a_release(tmp_path):
    def phase():
        return service.ask("/api/recovery/run").json()["phase"]

    site = simulated_site(tmp_path, "recovery")
    test = {"chamber": "c1", "settings": {"baseline": "1 s", "release": "8 h"}}
    with served(site, "--speed", 60) as service:
        edit(site, "volume = ", "max_gap = '9 min'\nvolume = ")
        eventually(lambda: events(site, "site_file"))
        eventually(lambda: service.tell("POST", "/api/recovery/run", test).status == 202)
        eventually(lambda: phase() == Phase.RELEASE)
        edit(site, "[devices.mfc]", "[devices.mfc]\ntimeout = '9 s'")
        eventually(lambda: "restart at a safe moment, for devices.mfc" in told(service))
        assert (phase(), events(site, "stopped")) == (Phase.RELEASE, [])
        service.tell("DELETE", "/api/recovery/run")
        eventually(lambda: service.log.read_text().count(f"The page is at {service.url}") == 2)
        assert "restart" not in told(service)
        (test,) = table("recovery", "list", "--site", site)
        assert "an operator aborted it" in str(test)
        assert events(site, "stopped") == ["to take up an edit of the site file"]


def test_an_edit_that_cannot_start_is_set_aside(tmp_path):
    site = write_site(tmp_path, SITE)
    with served(site) as service:
        edit(site, "[site]\n", '[site]\ndatabase = "site.toml/a.db"\n')
        eventually(lambda: service.log.read_text().count("The page is at") == 2)
        eventually(lambda: "not in force" in told(service))
        assert service.tell("POST", "/api/trials", {"chamber": "c1", "animal": "A"}).status == 201


def test_an_edit_that_cannot_start_leaves_the_one_before_it_in_force(tmp_path):
    site = write_site(tmp_path, SITE)
    with served(site) as service:
        edit(site, "[chambers.c1]", "[chambers.north]")
        eventually(lambda: "north" in service.ask("/api/status").body.decode())
        edit(site, "[site]\n", '[site]\ndatabase = "site.toml/a.db"\n')
        eventually(lambda: service.log.read_text().count("The page is at") == 2)
        stay = {"chamber": "north", "animal": "A"}
        assert service.tell("POST", "/api/trials", stay).status == 201


async def test_a_stop_that_comes_while_it_ends_for_an_edit_is_obeyed(tmp_path, monkeypatch):
    def close_and_be_signalled(workers):
        close(workers)
        lab.service.loop.call_soon_threadsafe(lab.stop.set)

    close = Workers.close
    async with laboratory(tmp_path) as lab:
        monkeypatch.setattr(Workers, "close", close_and_be_signalled)
        lab.service.ending.set()
        assert await lab.task is False
