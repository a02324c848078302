"""A unit that a file states, wherever and however, is held against the site file's."""

import pytest

from drivers.files.errors import FileError
from tests.support.files import TOA5_HEAD, read_samples, toa5_row

ROW = "2026-03-14 08:00,2100\n"
LI_7810 = (
    "Model:\tLI-7810\nTimezone:\tEurope/Amsterdam\nDATAH\ttime\tREMARK\tCO2\tCH4\n"
    'DATAU\tsecs\t\tppm\tppb\nDATA\t1773471600\t""\t450.5\t2100\n'
)


@pytest.fixture
def read(tmp_path):
    def read(text, column, unit, **more):
        (path := tmp_path / "data.txt").write_text(text, "utf-8")
        channel = {"column": column, "unit": unit, **more}
        device = {"driver": "file", "time": "time", "channels": {"x": channel}}
        return read_samples(path, device)[0][0].value

    return read


def check(read, text, column, right, wrong):
    with pytest.raises(FileError, match=f"is not in {wrong}, .* mislabelled = true"):
        read(text, column, wrong)
    assert read(text, column, right) == read(text, column, wrong, mislabelled=True) == 2100


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("CH4 (ppb)", "ppb", "ppm"),
        ("CH4_ppb", "nmol/mol", "ppm"),
        ("CH4ppb", "ppb", "ppm"),
        ("CH4/ppb", "ppb", "ppm"),
        ("CH4.ppb.", "ppb", "ppm"),
        ("ppb CH4", "ppb", "ppm"),
        ("[CH4]d_ppm", "ppm", "ppb"),
        ("CH4 (dry) [ppbv] mean", "ppb", "ppm"),
        ("CH4 (ppb dry)", "ppb", "ppm"),
        ("甲烷\uff08ppb\uff09", "ppb", "ppm"),
        ("CO₂_(µmol_mol⁻¹)", "ppm", "mmol/mol"),
        ("CO2 (umol mol-1)", "µmol_mol⁻¹", "%"),
        ("H2O (Vol.-%)", "vol-%", "ppm"),
        ("CO2%", "%", "ppm"),
        ("NH3_mg_m3", "mg/m3", "ppm"),
        ("NH3 [mg·m^-3]", "mg/m3", "ppm"),
        ("Flow m3 h-1", "m3/h", "L/min"),
        ("flow_l_per_min", "L/min", "L/h"),
        ("Temp_F", "degF", "degC"),
        ("Temp ºF", "degF", "degC"),
        ("Temp (Â°C)", "degC", "K"),
        ("Temp (deg. F)", "degF", "degC"),
        ("P_mbar", "hPa", "kPa"),
        ("CO2 (mA)", "mA", "ppm"),
        ("Flow (m3/d)", "m3/d", "m3/h"),
    ],
)
def test_a_unit_in_the_name(read, name, right, wrong):
    check(read, f"time,{name}\n{ROW}", name, right, wrong)


@pytest.mark.parametrize(
    "text",
    [
        LI_7810,
        f"time,CH4\n,ppb\n{ROW}",
        f"time,CH4\nlocal,mean\n[-],[nmol mol-1]\n{ROW}",
        f",ppb\ntime,CH4\n{ROW}",
        "Y_Unit_Label,ppb,ppm\nName,a,b\ntime,CH4,CO2\n2026-03-14 08:00,2100,400\n",
        "time   CH4\n       ppb\n2026-03-14T08:00   2100\n",
        "time,CO2,Unit,CH4,Unit\n2026-03-14 08:00,400,ppm,2100,ppb\n",
        f"Units: ppb\ntime,CH4\n{ROW}",
        f"Unit,ppb\ntime,CH4\n{ROW}",
        f"# All concentrations in ppb.\ntime,CH4\n{ROW}",
        f"# CO2 in ppm, CH4 in ppb\ntime,CH4\n{ROW}",
        f"# CH4 and N2O (ppb); CO2 (ppm)\ntime,CH4\n{ROW}",
        f"CH4 unit,ppb\nCO2 unit,ppm\ntime,CH4\n{ROW}",
    ],
)
def test_a_unit_anywhere_else(read, text):
    check(read, text, "CH4", "ppb", "ppm")


def test_joined_files_must_keep_their_unit(read):
    with pytest.raises(FileError, match='by "ppb" among its rows'):
        read(f"time,CH4\n,ppm\n{ROW}time,CH4\n,ppb\n{ROW}", "CH4", "ppm")


@pytest.mark.parametrize(
    ("above", "name", "unit"),
    [
        ("", "C", "ppm"),
        ("", "CO2_atm", "ppm"),
        ("", "P_atm", "kPa"),
        ("", "NH3_M3", "ppm"),
        ("", "CH4_1", "ppm"),
        ("", "Flow_L", "m3/h"),
        ("", "Room F temperature", "degC"),
        ("", "Temperature of air", "degC"),
        ("", "CH4 mole fraction (dry)", "ppm"),
        ("", "Flow (L/min at 20 °C)", "L/min"),
        ("CH4 span gas: 2.5 %\n", "CH4", "ppm"),
        ("N2O in ppb\n", "CH4", "ppm"),
        ("Units: ppb\n", "CO2_ppm", "ppm"),
        ("Pig unit C\n", "CH4", "ppm"),
    ],
)
def test_what_only_looks_like_another_unit(read, above, name, unit):
    assert read(f"{above}time,{name}\n{ROW}", name, unit) == 2100


def test_a_loggers_label_is_checked_too(tmp_path):
    (path := tmp_path / "a.dat").write_text(TOA5_HEAD + toa5_row(1))
    device = {"driver": "file", "channels": {"T_Avg": {"unit": "degF"}}}
    (warning,) = read_samples(path, device)[1]
    assert '"T_Avg" is not in degF, as the site file has it, by "Deg C"' in warning
    with pytest.raises(FileError, match="is not in degF"):
        read_samples(path, device | {"time": "TIMESTAMP"})
