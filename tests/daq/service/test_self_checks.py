"""Standards, step tests and findings on a rig that is running."""

import asyncio
from functools import partial
from unittest import mock

from pytest import approx

from daq.journal.calibration_entries import CalibrationForm, StepForm
from daq.project.calibrating import add_calibration, start_step
from daq.project.opening import Project
from daq.rehearsal.rehearse import simulate_hours
from daq.rehearsal.scenarios import scenario_text
from daq.rehearsal.scripts import SCRIPTS, Script
from tests.support.commands import column, table
from tests.support.processes import NO_RESTS, eventually, served
from tests.support.site_files import make_site, simulated_site
from tests.support.times import START_S, unix_s
from tests.support.truth import keyed

STANDARD = '[cycles.main.standards.span]\nholds = { CH4 = "50 ppm" }\nevery = "2 h"\n'


def test_the_demo_catches_its_drift_and_its_tube(tmp_path):
    site = make_site(tmp_path, scenario_text("faults"), head="")
    truth = keyed(simulate_hours(site, 7, START_S, SCRIPTS["faults"]))
    spans = [
        r
        for r in table("calibration", "list", "--gas", "CH4", "--site", site.path)
        if r["line"] == "span"
    ]
    assert [(unix_s(row["start"]) - START_S) // 3600 for row in spans] == [
        0,
        1,
        3,
        5,
    ]  # by Paris's clock
    (found,) = table("review", "--site", site.path)
    assert (found["source"], found["finding"]) == ("c2", "fallen_tube")
    hours = table("results", "--source", "c1", "--gas", "CH4", "--site", site.path)[1:6]
    assert sum(column(hours, "g_per_h")) == approx(
        sum(truth["c1", "CH4", r["start"]] for r in hours), rel=0.02
    )


def test_the_service_makes_a_step_and_a_hold_becomes_a_check(tmp_path):
    async def play(_start_s, service):
        def hold(*stays):
            service.ask(partial(service.hold, *stays))

        await asyncio.sleep(600)
        await asyncio.to_thread(
            start_step, service.project, StepForm(cycle="main", gas="NH3"), hold
        )
        await asyncio.sleep(6000)
        service.hold("span", 600)

    text = scenario_text("barn").replace("point4 = 5", "point4 = 5, span = 7") + STANDARD
    site = make_site(tmp_path, f"{text}[disturbances]\nwalls = true\n", head="")
    simulate_hours(site, 3, START_S, Script(play))
    with Project(site) as project, mock.patch("time.time", return_value=START_S + 3 * 3600):
        add_calibration(project, CalibrationForm(analyser="main", gas="CH4", holds="49 ppm"))
    step, check = (
        row for row in table("calibration", "list", "--site", site.path) if row["calibration"]
    )
    assert (step["what"], step["use"]) == ("step", "applied")
    assert float(check["read_ppm"]) == approx(50, rel=0.015)
    assert "cycle_overrun" not in str(table("export", "events", "--site", site.path))


def test_findings_raise_alarms_and_show_on_the_page(tmp_path):
    site = simulated_site(tmp_path, "faults")
    tube = '{ what = "fallen_tube", at = "c2", after = "2 h" }'
    bottle = '{ what = "empty_bottle", at = "span", after = "1 s" }'
    site.write_text(site.read_text().partition("faults = [")[0] + f"faults = [{tube}, {bottle}]\n")
    with served(site, "--speed", 2000, prelude=NO_RESTS) as service:
        service.tell("POST", "/api/trials", {"chamber": "c2", "animal": "Alba", "mass": "60 kg"})

        def raised():
            return {(each["rule"], each["source"]) for each in service.ask("/api/alarms").json()}

        eventually(lambda: {("fallen_tube", "c2"), ("bad_standard", "main")} <= raised())
        assert service.ask("/review").body.decode().count('class="card finding"') == 2
        assert "Zero and span" in service.ask("/calibration").body.decode()
        dismissal = {"source": "c2", "finding": "fallen_tube", "note": "a test"}
        assert service.tell("POST", "/api/findings/dismissals", dismissal).status == 204
        assert [each["finding"] for each in service.ask("/api/findings").json()] == ["bad_standard"]
