"""Recovery tests worked out from files, whatever the analyser's stays and the logs' holes."""

import math
import shutil

import pytest
from pytest import approx

from tests.support.commands import barndaq, succeed, table
from tests.support.machine import ROOT
from tests.support.release_files import Release, rounds, stay
from tests.support.steady_chamber import CH4_G_PER_M3, G_PER_H, load

CASES = ROOT / "tests" / "cases"
STAYS = {
    "hours": stay(-170, 300),
    "from just before": stay(-3, 152),
    "from the start": stay(0, 151),
    "45 min": rounds(45, 5, -25),
    "5 min": rounds(5, 5, 3),
    "2 min": rounds(2, 2),
}
HOLES = {"whole": {}, "air": {"air_hole": (22, 28)}, "gas": {"gas_hole": (26, 32)}}


def case(folder, name, files, released, *times):
    shutil.copytree(CASES / name, folder, dirs_exist_ok=True)
    site = ("--site", folder / "site.toml")
    for device, file in files.items():
        succeed("import", device, folder / file, *site)
    chamber = "c" if name == "slow_chamber_tau" else "c1"
    options = zip(("--from", "--to", "--release-end"), times, strict=False)
    given = [word for option, time in options for word in (option, f"2026-03-{time}")]
    succeed("recovery", "add", chamber, *given, *released, *site)
    return table("recovery", "list", *site)[0]


@pytest.mark.parametrize("end", [(), ("02T01:10",)])
def test_the_start_of_a_long_stay_is_not_averaged(tmp_path, end):
    files, times = {"gas": "gas.csv", "air": "air.csv"}, ("02T00:40", "02T01:30", *end)
    row = case(tmp_path, "recovery_in_a_long_stay", files, ("--released", "5 g"), *times)
    assert (float(row["recovery_percent"]), row["cause"]) == (approx(100, abs=0.05), "")


def test_a_short_hole_in_the_flow_is_bridged_and_flagged(tmp_path):
    files = {"room": "gas.csv", "out": "gas.csv", "air": "air.csv"}
    times = "02T00:00", "02T06:00", "02T01:00"
    row = case(tmp_path, "recovery_with_a_hole", files, ("--released", "12 g"), *times)
    assert float(row["recovery_percent"]) == approx(100, abs=0.05)
    assert (row["cause"], "bridged" in row["flags"]) == ("a hole in the flow was bridged", True)


@pytest.mark.parametrize("times", [("04T00:00",), ("04T00:00", "03T01:00"), ("03T01:00",)])
def test_a_slow_chamber_has_its_time_constant(tmp_path, times):
    files, released = {"a": "d.csv", "b": "d.csv"}, ("--released", "36 L", "--reference", "0 degC")
    row = case(tmp_path, "slow_chamber_tau", files, released, "02T01:00", *times)
    figures = [float(row[name]) for name in ("recovery_percent", "plateau_percent", "tau_min")]
    assert figures == approx([100, 100, 480], rel=0.001)


@pytest.mark.parametrize("hole", HOLES)
@pytest.mark.parametrize("stays", STAYS)
@pytest.mark.parametrize(("percent", "time_constant_min"), [(74, 12), (91, 20), (100, 8)])
def test_a_recovery_is_found_within_half_a_point(tmp_path, percent, time_constant_min, stays, hole):
    row = Release(percent, STAYS[stays], time_constant_min, **HOLES[hole]).row(tmp_path)
    assert float(row["recovery_percent"]) == approx(percent, abs=0.5)
    assert ("bridged" in row["flags"]) == bool(HOLES[hole])


@pytest.mark.parametrize(
    "release",
    [
        Release(91, stay(-12, 200), is_end_told=False, selection="keep = 1"),
        Release(91, stay(-3, 200), selection="", every_s=4),
        Release(91, rounds(3, 12, 4), is_end_told=False),
        Release(74, rounds(10, 10, 3), time_constant_min=8),
        Release(91, flow_step=(20, 1.5), every_s=10),
        Release(91, air_hole=(110, 140), gas_hole=(100, 140)),
        Release(91, air_hole=(148, 999)),
        Release(91, has_volume=False),
        Release(100, end_min=25, is_end_told=False),
    ],
)
def test_so_it_is_in_less_usual_tests(tmp_path, release):
    # By 25 min, the sagging release has given 84.03 % of its gas.
    true_percent = release.percent * (0.8403 if release.end_min == 25 else 1)
    assert float(release.row(tmp_path)["recovery_percent"]) == approx(true_percent, abs=0.5)


@pytest.mark.parametrize(
    ("release", "cause"),
    [
        (Release(air_hole=(10, 50)), "a hole of 41 min in the flow could matter"),
        (Release(air_hole=(22, 28), flow_step=(23, 1.5)), "7 min in the flow could matter"),
        (Release(gas_hole=(20, 45)), "a hole of 26 min in the outlet could matter"),
        (Release(gas_hole=(-999, 20)), "20 min in the outlet could matter"),
        (Release(air_hole=(40, 999)), "the flow was read for only the first 40 min"),
        (Release(air_hole=(-999, 10)), "the flow has no reading at its start"),
        (Release(is_on_outlet=stay(-20, 25)), "the outlet was read for only the first 24 min"),
        (Release(is_on_outlet=stay(-999, 999)), "the inlet has no reading"),
        (Release(is_on_outlet=stay(0, 0)), "the outlet has no reading"),
        (Release(is_on_outlet=rounds(60, 60, -40)), "unread for too much of its rise and fall"),
        (Release(is_on_outlet=stay(33, 200)), "unread for too much of its rise and fall"),
        (
            Release(100, rounds(20, 20, 10), 27, is_end_told=False),
            "the release's end must be given",
        ),
        (Release(has_volume=False, end_min=45), "needs the volume"),
    ],
)
def test_where_a_hole_could_matter_there_is_no_figure_but_a_cause(tmp_path, release, cause):
    row = release.row(tmp_path)
    assert [row[f"{name}_percent"] for name in ("recovery", "area", "plateau")] == [""] * 3
    assert cause in row["cause"]
    refusal = barndaq("recovery", "accept", 1, "--site", tmp_path / "site.toml")
    assert (refusal.code, cause in refusal.err) == (1, True)
    succeed(
        "report", "--test", 1, "--output", tmp_path / "t.html", "--site", tmp_path / "site.toml"
    )


def test_the_inlet_is_taken_from_near_the_test(tmp_path):
    row = Release(background_step=(-100, 20), time_constant_min=10).row(tmp_path)
    assert float(row["recovery_percent"]) == approx(100, abs=0.5)


def test_a_background_that_moved_unseen_is_in_the_uncertainty(tmp_path):
    row = Release(background_step=(120, 4)).row(tmp_path)
    assert 1 < abs(float(row["recovery_percent"]) - 100) < 2 * float(row["u_percent"])
    assert row["largest_uncertainty"] == "background"


@pytest.mark.parametrize("start", ["01:00", "01:03"])
def test_a_test_may_lie_wholly_on_a_plateau(tmp_path, monkeypatch, start):
    monkeypatch.chdir(tmp_path)
    load(tmp_path, minutes=range(0, 200, 5))
    period = ("--from", f"2026-03-14T{start}", "--to", f"2026-03-14T02{start[2:]}")
    succeed("recovery", "add", "c1", *period, "--released", f"{G_PER_H / 0.9} g")
    (row,) = table("recovery", "list")
    assert (float(row["recovery_percent"]), row["tau_min"]) == (approx(90, abs=0.05), "")


def test_gas_left_over_from_an_earlier_test_does_not_count(tmp_path, monkeypatch):
    def ppm(minute):
        """6 g from 00:20 to 00:50, and again from 01:02 to 01:32."""
        decay = [math.exp(-max(minute - at, 0) / 12) for at in (20, 50, 62, 92)]
        return 2 + 12 / CH4_G_PER_M3 / 60 * 1e6 * (decay[1] - decay[0] + decay[3] - decay[2])

    monkeypatch.chdir(tmp_path)
    load(tmp_path, minutes=range(0, 200, 5), CH4=ppm)
    period = ("--from", "2026-03-14T01:02", "--to", "2026-03-14T02:03")
    succeed("recovery", "add", "c1", *period, "--released", "6 g")
    (row,) = table("recovery", "list")
    figures = [float(row[name]) for name in ("recovery_percent", "plateau_percent", "tau_min")]
    assert figures == approx([100, 100, 12], abs=0.1)


def test_what_a_figure_assumes_or_lacks_is_said(tmp_path_factory):
    unread = Release(is_on_outlet=stay(0, 151)).row(tmp_path_factory.mktemp("unread"))
    assert "gas left over may count" in unread["cause"]
    hood = Release(time_constant_min=0.1).row(tmp_path_factory.mktemp("hood"))
    assert (hood["tau_min"], "no time constant fits" in hood["cause"]) == ("", True)
