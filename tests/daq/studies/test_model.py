"""`analyse model`, against published answers, R, and designs that it must refuse."""

import csv
import subprocess
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from calc.statistics.mixed_model import MixedModel
from tests.support.commands import barndaq, column, succeed, table
from tests.support.files import write_table
from tests.support.machine import ROOT, program

CASES = ROOT / "tests" / "cases"
SQUARE = CASES / "latin_square" / "d.csv"
IN_R = """
suppressMessages({library(lmerTest); library(emmeans)})
for (file in commandArgs(TRUE)) {
  d <- read.csv(file, colClasses = c(animal = "factor", period = "factor", treatment = "factor"))
  y <- if (grepl("log", basename(file))) "log(y)" else "y"
  terms <- if (grepl("covariate", basename(file))) "+ x" else ""
  formula <- as.formula(paste(y, "~ treatment + period", terms, "+ (1 | animal)"))
  tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
  fit <- suppressMessages(lmer(formula, d, control = tight))
  means <- emmeans(fit, "treatment", lmer.df = "satterthwaite")
  if (y != "y") means <- update(means, tran = "log")
  out <- as.data.frame(summary(means, type = "response"))
  names(out) <- c("group", "mean", "se", "df", "low", "high")
  out[c("f", "df_within", "p")] <- anova(fit)["treatment", c("F value", "DenDF", "Pr(>F)")]
  doses <- contr.poly(nrow(out), as.numeric(sub("d", "", out$group)))
  trends <- summary(contrast(means, list(doses[, 1], doses[, 2])))$p.value
  out$p_linear <- trends[1]; out$p_quadratic <- trends[2]
  out$tukey <- c(NA, head(summary(pairs(means))$p.value, nrow(out) - 1))
  write.csv(out, paste0(file, ".r"), row.names = FALSE)
}
"""


def has_r():
    check = ["Rscript", "-e", 'stopifnot(c("lmerTest", "emmeans") %in% dir(.libPaths()))']
    return program("Rscript") and not subprocess.run(check, capture_output=True).returncode


def unbalanced(seed, effect=1.0):
    """A crossover or repeated measurements, with about a seventh of its values lost."""
    chance = np.random.default_rng(seed)
    doses = [10, 20, 45, 80][: chance.integers(3, 5)]
    between, rows = chance.choice([0.2, 1, 3]), []
    for animal in range(len(doses) * chance.integers(2, 4) + 1):
        own = chance.normal(0, between)
        for period in range(len(doses)):
            dose, x = doses[(animal + period * bool(seed % 3)) % len(doses)], chance.normal(20, 2)
            y = 30 + own + period / 2 - effect * dose / 40 + 0.3 * (x - 20) + chance.normal()
            if not period or chance.random() > 0.2:
                rows.append((f"a{animal}", period + 1, f"d{dose}", round(x, 2), round(y, 3)))
    return rows


def fitted(rows):
    animals, periods, groups, _, y = zip(*rows, strict=True)
    return MixedModel(np.array(y), groups, {"period": periods}, {}, ("animal", animals))


def test_fifty_unbalanced_designs_agree_with_r(tmp_path):
    if not has_r():
        pytest.skip("R's lmerTest and emmeans are not installed")
    options = {"plain": (), "log": ("--log",), "covariate": ("--covariate", "x")}
    names = {f"{[*options][seed % 5 % 3]}-{seed}.csv": unbalanced(seed) for seed in range(50)}
    for name, rows in names.items():
        write_table(tmp_path / name, "animal,period,treatment,x,y", rows)
    subprocess.run(["Rscript", "-e", IN_R, *names], cwd=tmp_path, check=True)
    for name, rows in names.items():
        ours = table("analyse", "model", tmp_path / name, "--y", "y", *options[name.split("-")[0]])
        theirs = list(csv.DictReader((tmp_path / f"{name}.r").read_text().splitlines()))
        assert [row["group"] for row in ours] == [row["group"] for row in theirs]
        for key in theirs[0].keys() - {"group", "tukey"}:
            assert column(ours, key) == approx(column(theirs, key), rel=0.005), (name, key)
        if name.startswith("plain"):
            model = fitted(rows)
            tukey = [model.tukey_p(model.groups[0], other) for other in model.groups[1:]]
            assert tukey == approx(column(theirs[1:], "tukey"), rel=0.005, abs=1e-6), name


def test_without_an_effect_one_experiment_in_twenty_is_significant():
    p = np.array([fitted(unbalanced(seed, effect=0)).f_test().p for seed in range(1000)])
    assert 0.035 <= np.mean(p < 0.05) <= 0.065


@pytest.mark.parametrize(
    "options",
    [(), ("--block", "period", "--random", "animal"), ("--block", "animal", "--block", "period")],
)
def test_the_latin_square(options):
    row = table("analyse", "model", SQUARE, *options)[0]
    assert (row["df_between"], float(row["df_within"])) == ("3", approx(6))
    assert (float(row["f"]), float(row["p"])) == (
        approx(17.69, abs=0.005),
        approx(0.0022, abs=5e-5),
    )


def test_it_says_what_it_fitted_and_the_others_point_to_it():
    said = succeed("analyse", "model", SQUARE).err
    assert "4 Latin square" in said
    assert "treatment and period as fixed, and animal as random" in said
    assert "`analyse model`" in succeed("analyse", "anova", SQUARE).err


def test_cows_that_keep_to_one_diet_are_the_replicates():
    row = table("analyse", "model", CASES / "cow_column" / "d.csv")[0]
    assert [float(row[name]) for name in ("f", "df_within", "p")] == approx(
        [0.13, 4, 0.74], abs=5e-3
    )


def test_days_become_one_mean(tmp_path):
    head, *lines = (line.split(",") for line in SQUARE.read_text().splitlines())
    days = [(*line[:3], float(line[3]) + off) for line in lines for off in (-9, 2, 7)]
    assert table(
        "analyse", "model", write_table(tmp_path / "d.csv", ",".join(head), days)
    ) == table("analyse", "model", SQUARE)


def test_dunnett_and_the_letters_of_parallel_groups(tmp_path):
    groups = {"oil": [31, 33, 29, 35], "Control": [40, 37, 43, 39, 41], "algae": [38, 35, 39]}
    rows = [(f"{name}{n}", name, y) for name, own in groups.items() for n, y in enumerate(own)]
    file = write_table(tmp_path / "d.csv", "ewe,diet,ch4_g_d", rows)
    control, *others = table("analyse", "model", file, "--control", "control")
    theirs = stats.dunnett(
        groups["oil"], groups["algae"], control=groups["Control"], random_state=1
    )
    assert column(others, "p_against_control") == approx(theirs.pvalue, abs=5e-4)
    assert [row["letters"] for row in (control, *others)] == ["a", "b", "a"]
    assert (control["p_against_control"], control["p_linear"]) == ("", "")


@pytest.mark.parametrize(
    ("diet", "said"),
    [
        (lambda animal, period: "AB"[period % 2], 'told apart from "period"'),
        (lambda animal, period: "ABCD"[animal], "told apart from animal"),
        (lambda animal, period: "AB"[animal // 2], "within one chamber"),
        (lambda animal, period: "A", "two or more groups"),
    ],
)
def test_a_confounded_design_is_refused(tmp_path, diet, said):
    rows = [
        (
            a,
            p,
            diet(a, p),
            (a // 2 if "chamber" in said else (a + p) % 2),
            300 + (7 * a + 3 * p * a) % 11,
        )
        for a, p in product(range(4), range(4))
    ]
    file = write_table(tmp_path / "d.csv", "animal,period,diet,chamber,ch4_g_d", rows)
    outcome = barndaq("analyse", "model", file)
    assert (outcome.code, outcome.out) == (1, "")
    assert said in outcome.err


def test_numbered_groups_are_no_doses(tmp_path):
    rows = [(n, f"T{n % 3 + 1}", 300 + n * n % 7) for n in range(9)]
    file = write_table(tmp_path / "d.csv", "animal,diet,ch4_g_d", rows)
    assert table("analyse", "model", file)[0]["p_linear"] == ""


def test_pens_are_the_replicates_and_a_far_off_value_is_named(tmp_path):
    rows = [(n, n // 3, "AB"[n // 6 % 2], 300 + n // 3 * 7 % 10 + n % 3) for n in range(24)]
    file = write_table(tmp_path / "d.csv", "pig,pen,diet,ch4_g_d", [*rows, (24, 7, "B", -999)])
    assert table("analyse", "model", file)[0]["df_within"] == "6.0"
    assert "line 26: ch4_g_d is -999" in succeed("analyse", "model", file).err


def test_cows_that_are_numbered_anew_in_each_square(tmp_path):
    rows = [
        (
            square,
            cow,
            period,
            "ABC"[(cow + period) % 3],
            300 + (5 * square + cow * cow + 3 * period * cow) % 13,
        )
        for square, cow, period in product(range(2), range(3), range(3))
    ]
    file = write_table(tmp_path / "d.csv", "square,cow,period,diet,ch4_g_d", rows)
    assert column(table("analyse", "model", file), "n") == [6, 6, 6]


def test_a_square_with_no_scatter_left_is_refused(tmp_path):
    rows = "a,1,A,410 a,2,B,352 a,3,C,371 x,1,B,309 b,2,C,322 b,3,A,362 c,1,C,405 c,2,A,447"
    file = write_table(tmp_path / "d.csv", "cow,period,diet,ch4_g_d", [[r] for r in rows.split()])
    assert "too few values" in barndaq("analyse", "model", file).err
