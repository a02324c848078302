"""The methods section of an experiment's paper."""

from collections.abc import Iterator, Sequence
from statistics import fmean, stdev

from daq.report.contents import Report
from daq.site.in_words import listed
from daq.studies.experiments import Experiment
from daq.studies.frame import spelling_of

_INTAKES = {
    "days": "the feed that was weighed each day",
    "meals": "the meals that were weighed",
    "trial": "one figure for each stay",
    "scale": "a scale under the trough",
}


def experiment_methods(report: Report, experiment: Experiment) -> Iterator[str]:
    """Paragraphs."""
    yield " ".join([*_design(experiment), *_chambers(report, experiment)])
    yield from report.methods()
    yield " ".join(_figures(report, experiment))
    if sentences := list(_statistics(experiment)):
        yield " ".join(sentences)


def _mean_and_sd(values: Sequence[float], decimals: int) -> str:
    sd = f" ± {stdev(values):.{decimals}f}" if len(values) > 1 else ""
    return f"{fmean(values):.{decimals}f}{sd}"


def _design(experiment: Experiment) -> Iterator[str]:
    stays = [each for each in experiment.stays if experiment.days_in(each, used=True)]
    animals = {spelling_of(each.animal) for each in stays}
    yield (
        f"{len(animals)} animals were measured in {len(stays)} stays, on the diets "
        f"{listed(experiment.diets)}."
    )
    if design := next((each.design for each in experiment.outcomes if each.design), None):
        yield f"The design was {design.kind}."
    masses = experiment.by_stay("bw_kg")
    by_animal = (
        [masses[s.number] for s in stays if spelling_of(s.animal) == name and s.number in masses]
        for name in animals
    )
    if known := [fmean(own) for own in by_animal if own]:
        yield f"Their body mass was {_mean_and_sd(known, int(max(known) < 100))} kg (mean ± SD)."
    counts = sorted({len(experiment.days_in(each, used=True)) for each in stays})
    days = f"{counts[0]}" + f" to {counts[-1]}" * (len(counts) > 1)
    starts = listed(sorted({f"{each.start:%H:%M}" for each in experiment.used})[:4])
    yield f"Days used in each stay: {days}, starting at {starts}."


def _chambers(report: Report, experiment: Experiment) -> Iterator[str]:
    yield f"Gas exchange was measured in {len(report.sources)} open-circuit respiration chambers."
    if changes := list(experiment.by_stay("air_changes_1_h").values()):
        yield f"Their air was changed {_mean_and_sd(changes, 1)} times an hour."
    factors = [r for r in report.factors if r.gas == experiment.gas]
    if percents := [row.recovery_percent for row in factors if row.recovery_percent]:
        yield f"The recovery that corrected {experiment.gas} was {_mean_and_sd(percents, 1)} %."
        corrected = dict.fromkeys(row.chamber for row in factors if row.recovery_percent)
        if len(corrected) < len(report.sources):
            yield f"It was applied only to {listed(list(corrected))}."


def _figures(report: Report, experiment: Experiment) -> Iterator[str]:
    used = experiment.used
    quantities, flags = {each.quantity for each in used}, {f.name for e in used for f in e.flags}
    yield "Only whole days were used, with readings for at least three quarters of their time."
    if origins := [_INTAKES[n] for n in dict.fromkeys(e.intake_from for e in used) if n]:
        yield f"Dry matter intake was taken from {listed(origins)}."
    for name, formula in dict.fromkeys((e.quantity, e.formula) for e in used):
        if name in ("ECM", "FPCM"):
            yield f"{name} followed the formula of {formula}."
    if "FROM_OTHER_DAYS" in flags:
        yield "What was sampled or weighed on some days only was carried to the stay's others."
    if "Ym" in quantities:
        yield f"Methane was taken to hold {report.site.animals.methane_j_per_kg / 1e6:g} MJ/kg."
    if "GROSS_ENERGY_ASSUMED" in flags:
        yield "Where the feed's gross energy was not known, 18.45 MJ/kg of dry matter was assumed."
    if "DRY_MATTER_ASSUMED" in flags:
        yield "Where the feed's dry matter was not known, it was taken to be dry."
    if "heat production" in quantities:
        yield "Heat production followed Brouwer (1965)."
    if "NO_URINARY_NITROGEN" in flags:
        yield "Its term for urinary nitrogen was left out where that was not known."


def _statistics(experiment: Experiment) -> Iterator[str]:
    if (fitted := next((each for each in experiment.outcomes if each.design), None)) is None:
        return
    assert fitted.design is not None
    terms = fitted.design.terms
    yield "The days of each animal and period were averaged."
    fixed = listed(["diet", *terms.blocks])
    if terms.random:
        yield (
            f"A linear mixed model with {fixed} as fixed and the animal as random was fitted by "
            "REML."
        )
        yield "Degrees of freedom followed Satterthwaite."
    else:
        yield f"A linear model with {fixed} as fixed was fitted by least squares."
    yield "Least-squares means were compared by Tukey's test, at P < 0.05."
    if experiment.control:
        yield f"Each diet was compared with {experiment.control} by Dunnett's test."
    if fitted.rows[0].p_linear is not None:
        yield "Linear and quadratic effects of the dose were tested by orthogonal contrasts."
