import numpy as np
import pytest
from pytest import approx

from calc.quantities.gases import (
    GASES,
    fraction_per_kg_per_m3,
    molar_density_mol_per_m3,
    water_fraction,
)
from calc.quantities.units import Kind, UnitError, parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("20 degC", Kind.TEMPERATURE, 293.15),
        ("20℃", Kind.TEMPERATURE, 293.15),
        ("20 Deg C", Kind.TEMPERATURE, 293.15),
        ("68 °F", Kind.TEMPERATURE, 293.15),
        ("14.696 psia", Kind.PRESSURE, 101_325),
        ("1013.25 mbar", Kind.PRESSURE, 101_325),
        ("3600 m³/h", Kind.VOLUME_FLOW, 1),
        ("2118.88 cfm", Kind.VOLUME_FLOW, 1),
        ("6e4 l/min", Kind.VOLUME_FLOW, 1),
        ("250 µmol/mol", Kind.FRACTION, 250e-6),
        ("250 ppb", Kind.FRACTION, 250e-9),
        ("816 m^2", Kind.AREA, 816),
    ],
)
def test_quantities_convert_to_si(text, kind, si):
    assert parse_quantity(text, kind) == approx(si, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("20 kPa", "is a unit of pressure; use a unit of temperature: degC"),
        ("20", "it has no unit"),
        ("20 degrees", "not a known unit"),
        ("warm", "not a number"),
        ("20,5 degC", "decimal point"),
        ("1e999 K", "not a number"),
    ],
)
def test_a_bad_quantity_is_explained(text, cause):
    with pytest.raises(UnitError, match=cause):
        parse_quantity(text, Kind.TEMPERATURE)


@pytest.mark.parametrize(
    ("kelvin", "litres"), [(273.15, 22.414), (293.15, 24.055), (298.15, 24.465)]
)
def test_molar_volumes_are_the_tabulated_ones(kelvin, litres):
    assert 1000 / molar_density_mol_per_m3(kelvin, 101_325.0) == approx(litres, abs=5e-4)


def test_methane_weighs_0_7158_g_per_litre_at_stp():
    assert fraction_per_kg_per_m3(GASES["CH4"], 273.15) * 0.7158 == approx(1, rel=1e-4)


def test_water_fraction_agrees_with_steam_tables():
    # Water boils at 2.339 kPa at 20 °C.
    fraction = water_fraction(np.array(0.6), np.array(293.15), np.array(100e3))
    assert fraction == approx(0.6 * 2.339 / 100, rel=0.005)
