import pytest
from pytest import approx

from tests.support import pig_barn
from tests.support.commands import succeed, table


@pytest.fixture(scope="module")
def site(reference_data, tmp_path_factory):
    if not (reference_data.parent / "examples" / "pig-barn.toml").exists():
        pytest.skip("examples/pig-barn.toml is not beside the reference data")
    return pig_barn.import_record(reference_data, tmp_path_factory.mktemp("pigs"))


# The authors' ammonia column is 100 times g/h.
@pytest.mark.parametrize(("gas", "authors_factor"), [("CH4", 1), ("NH3", 100)])
def test_the_authors_rates_are_reproduced(reference_data, site, gas, authors_factor):
    errors = pig_barn.rate_errors(reference_data, site, gas, authors_factor)
    reproduced = [abs(error) for error in errors if error is not None]
    assert len(errors) > 900
    assert gas != "CH4" or len(reproduced) == 916
    assert len(reproduced) >= 0.95 * len(errors)
    assert max(reproduced) < 0.002


def test_the_long_gaps_are_not_bridged_and_their_days_show_it(site):
    rows = table("results", "--per", "day", "--gas", "CH4", "--source", "section5", "--site", site)
    days = {int(row["start"][8:10]): row for row in rows}
    lost_h = {day: 24 * (1 - float(row["coverage"])) for day, row in days.items() if 2 < day < 21}
    assert lost_h.pop(3) == approx(8.0, abs=0.4)
    assert lost_h.pop(11) + lost_h.pop(12) == approx(4.4, abs=0.1)
    assert lost_h.pop(19) + lost_h.pop(20) == approx(16.9, abs=0.4)
    assert set(lost_h.values()) == {0}
    assert "no_flow" in days[12]["flags"]
    assert all("incomplete;no_exhaust" in days[day]["flags"] for day in (3, 20))


def test_raw_valve_files_give_the_authors_visit_means(reference_data, tmp_path):
    errors = pig_barn.visit_mean_errors(reference_data, tmp_path, trim="7 s")
    assert len(errors) == 6 * 4
    assert max(abs(error) for error, _ in errors) < 0.005
    assert not any("needs_trim" in flags for _, flags in errors)


def test_without_a_trim_the_next_lines_air_spoils_a_mean_and_a_warning_says_so(
    reference_data, tmp_path
):
    errors = pig_barn.visit_mean_errors(reference_data, tmp_path, trim="0 s")
    assert max(error for error, _ in errors) == approx(0.34, abs=0.01)
    assert all("needs_trim" in flags for error, flags in errors if abs(error) > 0.01)
    assert "trim" in succeed("results", "--site", tmp_path / "site.toml").err
