"""Comparing treatments and fitting models, against published tables."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from calc.statistics.comparison import letters
from tests.support import steady_chamber
from tests.support.commands import barndaq, column, succeed, table
from tests.support.files import write_table

# Ye, Li, Zhang et al. (2011). By depth and ventilation: slurry °C and flux, then with a curtain.
PIT = {
    0.15: [
        (13.3, 0.15, 14.5, 0.15),
        (14.6, 0.20, 14.9, 0.20),
        (14.1, 0.22, 12.9, 0.19),
        (9.0, 0.17, 10.5, 0.19),
    ],
    0.40: [
        (12.6, 0.33, 11.7, 0.28),
        (14.5, 0.47, 14.6, 0.41),
        (12.1, 0.35, 12.4, 0.33),
        (8.8, 0.28, 8.8, 0.32),
    ],
    0.65: [
        (11.7, 0.36, 11.2, 0.31),
        (11.0, 0.35, 11.0, 0.32),
        (11.3, 0.42, 12.1, 0.53),
        (13.0, 0.52, 12.6, 0.75),
    ],
}
VARIABLES = ("--y", "flux", "--x", "V", "--x", "T", "--x", "H")
# The strength of cotton blends, from Montgomery's "Design and Analysis of Experiments".
COTTON = {
    15: [7, 7, 15, 11, 9],
    20: [12, 17, 12, 18, 18],
    25: [14, 18, 18, 19, 19],
    30: [19, 25, 22, 19, 23],
    35: [7, 10, 11, 15, 11],
}


@pytest.fixture
def pit(tmp_path):
    rows = [
        row
        for depth, runs in PIT.items()
        for flow, run in zip((211, 650, 1852, 3088), runs, strict=True)
        for row in ((depth, flow, "no", *run[:2]), (depth, flow, "yes", *run[2:]))
    ]
    return write_table(tmp_path / "pit.csv", "H,V,curtain,T,flux", rows)


@pytest.mark.parametrize(
    ("curtain", "terms"),
    [("no", [0.01432, 0.0867, 1.238, 0.586]), ("yes", [0.00318, 0.257, 1.435, 0.751])],
)
def test_the_pits_power_law(pit, curtain, terms):
    rows = table("analyse", "power", pit, *VARIABLES, "--where", f"curtain={curtain}")
    assert column(rows, "estimate") == approx(terms, rel=2e-3)


def test_the_pits_regressions(pit):
    r2 = {r["variables"]: float(r["r2"]) for r in table("analyse", "subsets", pit, *VARIABLES)}
    assert (r2["H"], r2["V + T + H"]) == approx((0.582, 0.849), abs=5e-4)


@pytest.mark.parametrize(("factor", "p"), [("V", 0.638), ("curtain", 0.825)])
def test_the_pits_anova(pit, factor, p):
    (row,) = table("analyse", "anova", pit, "--y", "flux", "--by", factor)
    assert float(row["p"]) == approx(p, abs=5e-4)


@pytest.mark.parametrize(
    ("exponent", "at", "between", "percent"),
    [
        (0.09, 1450, (197, 685), 29.5),
        (1.29, 12.2, (8.7, 9.7), 118.9),
        (0.6, 0.4, (0.15, 0.235), 80.8),
    ],
)
def test_the_pits_sensitivities(exponent, at, between, percent):
    (row,) = table(
        "analyse", "sensitivity", "--exponent", exponent, "--at", at, "--between", *between
    )
    assert float(row["sensitivity_percent"]) == approx(percent, abs=0.05)


def test_a_regression_agrees_with_scipys(pit):
    depth, flux = np.loadtxt(pit, delimiter=",", skiprows=1, usecols=(0, 4), unpack=True)
    theirs = stats.linregress(depth, flux)
    _, ours = table("analyse", "regression", pit, "--y", "flux", "--x", "H")
    found = [float(ours[name]) for name in ("estimate", "se", "p")]
    assert found == approx([theirs.slope, theirs.stderr, theirs.pvalue])


@pytest.mark.parametrize(
    ("test", "expected"), [("tukey", ["d", "bc", "ab", "a", "cd"]), ("duncan", list("cbbac"))]
)
def test_a_textbooks_letters(tmp_path, test, expected):
    rows = [(share, value) for share, values in COTTON.items() for value in values]
    path = write_table(tmp_path / "cotton.csv", "treatment,psi", rows)
    means = table("analyse", "means", path, "--y", "psi", "--letters", test)
    assert [row["letters"] for row in means] == expected
    assert float(table("analyse", "anova", path, "--y", "psi")[0]["f"]) == approx(14.76, abs=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_groups_of_unequal_size_share_a_letter_just_where_scipy_finds_no_difference(seed):
    random = np.random.default_rng(seed)
    groups = [random.normal(0.8 * mean, 1, random.integers(2, 12)) for mean in range(5)]
    marks, p = (
        letters(dict(enumerate(groups)), 0.05, by_duncan=False),
        stats.tukey_hsd(*groups).pvalue,
    )
    for a, b in combinations(range(5), 2):
        assert bool(set(marks[a]) & set(marks[b])) == (p[a, b] >= 0.05)


def test_an_animal_counts_once_however_many_days_it_has(tmp_path):
    means = {("a", "hay"): 20, ("b", "hay"): 24, ("c", "oil"): 15, ("d", "oil"): 19}
    rows = [(*key, mean + day) for key, mean in means.items() for day in (-1, 0, 1)]
    path = write_table(
        tmp_path / "days.csv", "animal,treatment,ch4_g_d", [*rows, ("a", "hay", "?!")]
    )
    (row,) = table("analyse", "anova", path)
    assert (row["df_within"], float(row["f"])) == ("2", approx(25 / 8))
    assert "line 14" in succeed("analyse", "anova", path).err


def test_what_cannot_be_analysed_is_named(pit):
    assert "flux" in barndaq("analyse", "means", pit, "--y", "flx").err
    few = ("--where", "H=0.4", "--where", "curtain=no")
    assert "4 points are too few" in barndaq("analyse", "power", pit, *VARIABLES, *few).err


def test_stored_days_by_diet_and_within_a_window(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    site = steady_chamber.SITE.replace('volume = "12 m3"', "")
    excess = [50, 60, 30, 40]

    def ppm(minute):
        day, into = divmod(minute - 14 * 60, 1440)
        return 2 + (excess[day % 4] if into <= 19 * 60 else 500)

    steady_chamber.load(tmp_path, site, range(0, 5 * 1440, 10), CH4=ppm)
    for day, diet in enumerate(["hay", "hay", "oil", "oil"], 14):
        succeed(
            "trial", "start", "c1", "--animal", day, "--diet", diet, "--at", f"2026-03-{day}T14:00"
        )
        succeed("trial", "end", "c1", "--at", f"2026-03-{day + 1}T14:00")
    rows = table("analyse", "means", "--window", "14:00-09:00")
    assert [(row["group"], row["n"]) for row in rows] == [("hay", "2"), ("oil", "2")]
    g_per_d = 24 * steady_chamber.G_PER_H
    assert column(rows, "mean") == approx([1.1 * g_per_d, 0.7 * g_per_d], rel=0.005)
    days = table("results", "--per", "day", "--gas", "CH4", "--window", "14:00-09:00")
    assert next(row["end"][:16] for row in days if row["coverage"] == "1.0") == "2026-03-15T09:00"


# Six cows on one diet each, in three periods. With the cow as the replicate, F(1, 4) = 0.130.
COWS = {"hay": [(338, 342, 343), (421, 422, 420), (471, 469, 473)]}
COWS |= {"oil": [(318, 322, 323), (391, 392, 390), (461, 459, 463)]}


def cows(tmp_path, header, names="abcdef"):
    """The header chooses among the columns; its first names the cows' own."""
    first, *others = header.split(",")
    herd = [(diet, grams) for diet, own in COWS.items() for grams in own]
    records = [
        {first: name, "period": n, "day": n, "treatment": diet, "ch4_g_d": g, "id": f"{name}{n}"}
        for name, (diet, grams) in zip(names, herd, strict=True)
        for n, g in enumerate(grams, 1)
    ]
    rows = ([record[key] for key in (first, *others)] for record in records)
    return write_table(tmp_path / "cows.csv", header, rows)


@pytest.mark.parametrize("name", ["cow", "Cow ID", "goat_no", "ear tag", "牛号"])
@pytest.mark.parametrize("beside", ["period", "id"])
def test_a_column_named_for_an_animal_is_the_replicate(tmp_path, name, beside):
    (row,) = table("analyse", "anova", cows(tmp_path, f"{name},{beside},treatment,ch4_g_d"))
    assert row["df_within"] == "4"
    assert (float(row["f"]), float(row["p"])) == approx((0.130, 0.74), abs=0.005)


@pytest.mark.parametrize(
    "names", ["abcdef", range(101, 107), "abcabc", [1, 2, 3] * 2, [1.1, 1.2, 1.3, 2.1, 2.2, 2.3]]
)
@pytest.mark.parametrize("beside", ["period", "day", "day,id"])
def test_the_unit_is_not_guessed_where_another_column_could_be_the_animal(tmp_path, names, beside):
    path = cows(tmp_path, f"Tier,{beside},treatment,ch4_g_d", names)
    refusal = barndaq("analyse", "anova", path)
    assert (refusal.code, refusal.out, '--unit "Tier"' in refusal.err) == (1, "", True)
    (row,) = table("analyse", "anova", path, "--unit", "Tier")
    assert float(row["p"]) == approx(0.74, abs=0.005)


def test_numbers_that_keep_to_one_treatment_could_be_animals_with_no_time_beside_them(tmp_path):
    path = cows(tmp_path, "nr,treatment,ch4_g_d", range(6))
    assert '"nr" could be the animal, so' in barndaq("analyse", "means", path).err
    assert column(table("analyse", "means", path, "--unit", "row"), "n") == [9, 9]


def test_a_factor_that_crosses_the_groups_is_named_and_no_more(pit):
    said = succeed("analyse", "anova", pit, "--y", "flux", "--by", "curtain")
    assert '"V" could be the animal, and is not taken for it' in said.err


def test_periods_are_replicates_where_nothing_else_could_be(tmp_path):
    rows = [
        (barn, period, "ab"[period % 2], f"2026-03-{3 * period + day:02}", 10.5 + day, period + day)
        for period, barn in enumerate(["east", "east", "west", "west"])
        for day in (1, 2)
    ]
    path = write_table(tmp_path / "a.csv", "source,period,treatment,when,T,ch4_g_d", rows)
    assert column(table("analyse", "means", path), "n") == [2, 2]


def test_factors_count_an_animal_once_whatever_its_column_is_called(tmp_path):
    for names in ("abcdef", range(6)):
        assert table("factors", cows(tmp_path, "cow,period,ch4_g_d", names))[0]["n"] == "6"
        refusal = barndaq("factors", cows(tmp_path, "Tier,period,ch4_g_d", names))
        assert (refusal.code, '"Tier" could be the animal' in refusal.err) == (1, True)
    spelt = ["Alba", "ALBA", "1_11", "11_1", "e", "f"]
    assert table("factors", cows(tmp_path, "animal,ch4_g_d", spelt))[0]["n"] == "5"
