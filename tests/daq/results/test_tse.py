from pytest import approx

from tests.support import tse


def test_totals_agree_with_the_instrument_and_need_the_nitrogen_balance(reference_data, tmp_path):
    site, totals = tse.import_cages(reference_data, tmp_path)
    whole, by_cage = tse.total_ratios(site, totals)
    assert whole == approx({"O2": 1, "CO2": 1}, abs=0.001)
    # The file gives each cage's flow to two digits only.
    assert list(by_cage.values()) == approx([1] * 10, abs=0.002)
    unbalanced, _ = tse.total_ratios(site, totals, "--without", "nitrogen")
    assert unbalanced["O2"] == approx(0.963, abs=0.001)
