"""Water dilutes oxygen by as much as an animal takes up, so none of it may be guessed."""

import pytest
from pytest import approx

from tests.support.commands import succeed, table
from tests.support.files import write_table
from tests.support.site_files import write_site
from tests.support.times import START_S

# Moles an hour: the dry air that comes in, and what the animal adds to it.
AIR, O2, CO2, CH4, N2O, WATER = 4000, -345 / 31.999, 10.0, 0.9, 8e-5, 40.0
INLET = {"O2": 0.2095 * AIR, "CO2": 420e-6 * AIR, "CH4": 2e-6 * AIR, "N2O": 0.33e-6 * AIR}
INLET_WATER = 0.008 * AIR


def chamber(folder, waters, basis="wet", humidity="", hole=range(0)):
    """Its first hour, by gas, and what `results` warns of. The meter counts the moist outflow."""
    added = {"O2": O2, "CO2": CO2, "CH4": CH4, "N2O": N2O, "H2O": WATER}
    inlet = {**INLET, "H2O": INLET_WATER}
    airs = {
        "room": (inlet, AIR + INLET_WATER),
        "box": ({g: inlet[g] + added[g] for g in inlet}, AIR + INLET_WATER + sum(added.values())),
    }
    text = ""
    for place, (moles, total) in airs.items():
        text += f'[devices.{place}]\ndriver = "file"\ntime = "time"\n'
        text += 'channels.flow = { unit = "m3/h", reference = "0 degC" }\n'
        for gas in [*INLET, *["H2O"] * (place in waters)]:
            stated = basis if gas == "O2" else "wet"
            text += f'channels.{gas} = {{ unit = "ppm"' + f', basis = "{stated}"' * bool(stated)
            text += " }\n"
        ppm = [1e6 * each / total for each in moles.values()]
        rows = [
            (START_S + 60 * m, total * 0.022414, *ppm[:-1], "" if m in hole else ppm[-1])
            for m in range(61)
        ]
        write_table(folder / place, f"time,flow,{','.join(moles)}", rows)
    text += f'[chambers.c]\ninlet = "room"\noutlet = "box"\nflow = "box.flow"\n{humidity}'
    site = ("--site", write_site(folder, text))
    for place in airs:
        succeed("import", place, folder / place, *site)
    return {row["gas"]: row for row in table("results", *site)}, succeed("results", *site).err


def test_with_the_water_of_both_airs_wet_oxygen_is_right(tmp_path):
    rows, warnings = chamber(tmp_path, ["room", "box"])
    assert (float(rows["O2"]["g_per_h"]), warnings) == (approx(-345, rel=1e-3), "")
    assert float(rows["N2O"]["g_per_h"]) == approx(N2O * 44.013, rel=1e-3)
    assert "small_difference" not in rows["N2O"]["flags"]


@pytest.mark.parametrize(
    ("given", "flag", "needed"),
    [
        ((["box"],), "no_water", 'an H2O channel at "room"'),
        (([], "wet", 'humidity = "77 %"'), "no_water", 'an H2O channel at "room"'),
        (([],), "no_water", 'an H2O channel at "room"'),
        ((["room"],), "no_water", 'an H2O channel at "box"'),
        ((["room", "box"], None), "no_basis", "the basis of room.O2, box.O2"),
    ],
)
def test_without_it_there_is_no_oxygen_and_the_need_is_named(tmp_path, given, flag, needed):
    rows, warnings = chamber(tmp_path, *given)
    assert (rows["O2"]["g_per_h"], flag in rows["O2"]["flags"]) == ("", True)
    assert needed in warnings
    assert needed in succeed("check", "--site", tmp_path / "site.toml").out
    assert float(rows["CH4"]["g_per_h"]) == approx(CH4 * 16.043, rel=0.02)


def test_a_hole_in_the_water_is_a_hole_in_the_oxygen(tmp_path):
    rows, _ = chamber(tmp_path, ["room", "box"], hole=range(16, 45))
    assert float(rows["O2"]["g_per_h"]) == approx(-345, rel=1e-3)
    assert (float(rows["O2"]["coverage"]), "no_water" in rows["O2"]["flags"]) == (0.5, True)
    assert (rows["CH4"]["coverage"], "nitrogen_off" in rows["CH4"]["flags"]) == ("1.0", True)


def test_another_gas_near_its_background_is_flagged(tmp_path):
    rows, _ = chamber(tmp_path, ["box"])
    assert float(rows["N2O"]["g_per_h"]) < 0.9 * N2O * 44.013
    assert [gas for gas in rows if "small_difference" in rows[gas]["flags"]] == ["N2O"]
