"""Prediction equations, factors and inventories, against published and hand-worked figures."""

import pytest
from pytest import approx

from calc.animals.equations import EQUATIONS
from tests.support import steady_chamber
from tests.support.commands import barndaq, column, succeed, table
from tests.support.files import write_table

# The lactating cow of the Taiwan Livestock Research Institute's report on INRAE's methods.
COW = {"dmi_kg_d": 23.67, "ge_mj_kg": 17.14, "ym_percent": 6.5, "domi_kg_d": 14.21}
COW |= {"mcf_percent": 2.7, "ch4_g_d": 383.59}
G_PER_L, G_PER_MJ = 16.043 / 22.414, 1000 / 55.65

# Round inputs, so that each equation can be worked out by hand from its printed form.
ROUND = dict.fromkeys(("dmi_kg_d", "acetate_mol_d", "cp_percent", "me_mj_kg", "dei_mj_d"), 10)
ROUND |= {"ge_mj_kg": 10, "bw_kg": 100, "propionate_mol_d": 5, "feeding_level": 2, "ym_percent": 5}
ROUND |= dict.fromkeys(("ddm_percent", "de_percent", "ndfd_percent", "starch_percent"), 50)
ROUND |= {"fndf_fom_percent": 50, "ndf_om_percent": 50, "ee_kg_d": 0.1, "butyrate_mol_d": 3}
ROUND |= {"nds_kg_d": 1, "hemicellulose_kg_d": 2, "cellulose_kg_d": 3, "cf_kg_d": 2, "nfe_kg_d": 5}
ROUND |= {f"digested_{name}": ROUND[name] for name in ROUND if "cellul" in name or "nds" in name}
ROUND |= {"degraded_ndf_kg_d": 2, "degraded_adf_kg_d": 1, "fom_kg_d": 2, "domi_kg_d": 6}
ROUND |= {"mcf_percent": 3, "category": "lamb", "valerate_mol_d": 1, "lipid_mol_d": 0.5}
ROUND |= {"microbes_on_amino_acids_kg_d": 1, "microbes_on_ammonia_kg_d": 2}
ROUND |= {"hydrogen_per_unsaturated_acid": 2}
BY_HAND = {
    "ipcc-tier2": 5 * G_PER_MJ,
    "ipcc-tier2-2006": 4.5 * G_PER_MJ,
    "ipcc-tier2-2019": 6.7 * G_PER_MJ,
    "inrae-tier3": 180,
    "kriss-1930": 243,
    "axelsson-1949": 249.63,
    "moe-tyrrell-1979-eaten": 277.98,
    "moe-tyrrell-1979-digested": 448.65,
    "kirchgessner-1991": 3.739 * 4.184 * G_PER_MJ,
    "shibata-1992": 215.52,
    "shibata-1993": 325.23 * G_PER_L,
    "kurihara-2000": 6.79 * G_PER_MJ,
    "demarchi-2002-spring-bw": 68.11,
    "demarchi-2002-spring-ddmi": 177.65,
    "demarchi-2002-winter-bw": 70.81,
    "demarchi-2002-winter-ddmi": 144.19,
    "han-1997": 190.52,
    "han-1997-ndf": 148.99,
    "han-1997-adf": 154.25,
    "han-1997-acetate": 112.37,
    "han-1997-propionate": 142.95,
    "han-1997-acids": 101.18,
    "han-1997-ratio": 132.13,
    "feng-2000-fndf": 150.62 * G_PER_L,
    "feng-2000-ndf": 150.26 * G_PER_L,
    "feng-2000-fndf-energy": 1.053 * G_PER_MJ,
    "feng-2000-ndf-energy": 1.053 * G_PER_MJ,
    "blaxter-clapperton-1965": 6.64 * G_PER_MJ,
    "oecd-1991": 90,
    "moss-1994": 5.27 * G_PER_MJ,
    "sun-1998-young": 95.25,
    "sun-1998-older": 85.26,
    "sun-1998-young-energy": 5.33064 * G_PER_MJ,
    "sun-1998-older-energy": 4.73587 * G_PER_MJ,
    "pelchen-peters-1998": -1.05,
    "pelchen-peters-1998-fat": 14.91,
    "baldwin-1987": (20 - 5.0 - 1.8) / 4 * 16.043,
}


@pytest.fixture
def animals(tmp_path):
    def write(*rows):
        cells = ((f"a{index}", *row.values()) for index, row in enumerate(rows))
        return write_table(tmp_path / "animals.csv", ",".join(["id", *rows[0]]), cells)

    return write


def by(name, rows):
    return {row[name]: row for row in rows}


def test_the_published_cow(animals):
    rows = table("predict", animals(COW))
    assert list(rows[0])[:4] == ["id", "equation", "g_per_d", "kg_per_year"]
    found = by("equation", rows)
    tier2, tier3 = column([found["ipcc-tier2"], found["inrae-tier3"]], "kg_per_year")
    assert (tier2, tier3, tier3 / tier2) == approx((172.96, 140.04, 0.81), abs=0.005)
    own = by("quantity", table("factors", animals(COW)))
    assert column([own["conversion factor"], own["Ym"]], "mean") == approx([2.70, 5.26], abs=0.005)


def test_digestible_organic_matter_and_inraes_factor_follow_from_the_diet(animals):
    diet = {"dmi_kg_d": 23.67, "om_percent": 89.86, "omd_percent": 66.89}
    diet |= {"bw_kg": 789, "concentrate_percent": 30}
    row = by("equation", table("predict", animals(diet)))["inrae-tier3"]
    assert float(row["g_per_d"]) == approx(14.23 * 32.514, rel=3e-4)


def test_every_equation_gives_its_printed_form(animals):
    found = {row["equation"]: float(row["g_per_d"]) for row in table("predict", animals(ROUND))}
    assert found == approx(BY_HAND, rel=1e-4)
    assert [row["equation"] for row in table("predict", "--list")] == [e.name for e in EQUATIONS]


def test_a_row_tells_of_its_range_and_of_a_misprint(animals):
    found = by("equation", table("predict", animals({"dmi_kg_d": 25})))
    assert "outside its range" in found["axelsson-1949"]["warning"]
    assert "negative" in found["axelsson-1949"]["warning"]
    assert "read as L/d" in found["shibata-1993"]["note"]
    assert not found["kriss-1930"]["warning"]


def test_an_impossible_value_is_named_and_the_other_animals_are_predicted(animals):
    path = animals({"dmi_kg_d": -3}, {"dmi_kg_d": 10}, {"dmi_kg_d": "lots"})
    assert {row["id"] for row in table("predict", path)} == {"a1"}
    assert "line 2 (a0): dmi_kg_d: -3 is impossible" in succeed("predict", path).err
    assert "dmi_kg_d" in barndaq("predict", animals({"dmi": 10})).err


def test_equations_are_ranked_and_the_sites_own_yield_has_an_interval(animals):
    path = animals(*({"dmi_kg_d": kg, "ch4_g_d": 8 + 22.5 * kg} for kg in (8, 10, 12)))
    kriss = by("equation", ranked := table("predict", path, "--rank"))["kriss-1930"]
    assert column(ranked, "rmspe_percent") == sorted(column(ranked, "rmspe_percent"))
    found = [float(kriss[name]) for name in ("bias_g_per_d", "rmspe_g_per_d", "concordance")]
    assert found == approx([10, 10, 2700 / 2800])
    row = by("quantity", table("factors", path))["CH4"]
    half = 4.303 * 45 / 3**0.5
    assert (float(row["low"]), float(row["high"])) == approx((233 - half, 233 + half), abs=0.02)


def test_stored_trials_give_their_own_factors(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steady_chamber.load(tmp_path)
    succeed("trial", "start", "c1", "--animal", "Alba", "--at", "2026-03-14", "--intake", "2 kg")
    succeed("trial", "end", "c1", "--at", "2026-03-16")
    g_per_d = 24 * steady_chamber.G_PER_H
    row = by("quantity", table("factors"))["CH4 yield"]
    assert (row["n"], float(row["mean"])) == ("1", approx(g_per_d / 2, rel=0.005))
    kriss = by("equation", table("predict", "--rank"))["kriss-1930"]
    assert float(kriss["bias_g_per_d"]) == approx(63 - g_per_d, abs=0.2)


def test_a_barn_is_told_that_factors_need_a_trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    devices = steady_chamber.SITE.partition("[chambers.c1]")[0]
    barn = '[barns.house]\ninlet = "room"\nexhausts = ["out"]\nflow = "out.flow"'
    steady_chamber.load(tmp_path, devices + barn)
    assert len(table("analyse", "days")) == 2
    for command in ("factors", "predict"):
        refusal = barndaq(command).err
        assert ("no trial is recorded" in refusal, "rates per animal" in refusal) == (True, True)


def test_a_published_inventory(tmp_path):
    """Wang, Dai, Huang et al., "Sources of Methane in China"."""
    path = tmp_path / "inventory.csv"
    herds = [("cattle", 97_525_250, 154, "L/d"), ("sheep", 201_336_200, 30, "L/d")]
    total = table("inventory", write_table(path, "name,activity,factor,unit", herds))[-1]
    assert float(total["t_per_year"]) == approx(5.5e6, abs=0.05e6)
    assert float(total["co2e_t_per_year"]) == approx(27 * float(total["t_per_year"]))
    header = "name,activity,activity m3,factor share,factor,factor kept,unit"
    write_table(path, header, [("compost", 1.9e8, 300, 0.1, 0.71, 0.8, "kg/yr")])
    assert float(table("inventory", path)[-1]["t_per_year"]) == approx(3.2e6, abs=0.05e6)
