"""The rules for what goes into the journal, whoever enters it."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import tzinfo

from daq.errors import UserError
from daq.journal.stays import Stays
from daq.results.animals.ration import date_of_meal
from daq.site.model import Site
from daq.store.database import Database
from daq.store.journal import (
    AnyEntry,
    Batch,
    Entry,
    Happening,
    HeadCount,
    Listed,
    RecoveryTest,
    Trial,
    What,
    save,
)
from daq.store.snapshot import snapshot
from drivers.settings import suggest

_YEAR_1971_S, _YEAR_2100_S = 31_536_000, 4_102_444_800
_FAR_AHEAD_S, _LONGEST_BATCH_S = 7 * 86_400.0, 1100 * 86_400.0
_MOST_MARKETED_SHARE = 1.05  # hatcheries add a few chicks
_HEAVIEST_KG = 1500.0
_MOST_EATEN_SHARE, _MOST_EATEN_KG, _LEAST_DRY_MATTER = 0.3, 60.0, 0.03


def record(site: Site, database: Database, entry: AnyEntry) -> AnyEntry:
    """Saves a new entry or a correction, or raises UserError."""
    check_alone(site, entry)
    if isinstance(entry, Trial | RecoveryTest) and not entry.withdrawn:
        with snapshot(database) as data:
            trials = data.entries(Trial)
        if isinstance(entry, Trial):
            Stays(trials).enter(entry)
        else:
            for trial in trials:
                if trial.source == entry.source and trial.overlaps(entry.start_s, entry.until_s):
                    raise UserError(
                        f"{trial.animal} was in {trial.source} then, by trial {trial.number}"
                    )
    if isinstance(entry, Batch):
        with snapshot(database) as data:
            require_empty_barn(entry, data.entries(Batch))
    return save(database, entry)


def require_empty_barn(batch: Batch, others: Iterable[Listed]) -> None:
    for other in () if batch.withdrawn else others:
        is_rival = other.source == batch.source and other.number != batch.number
        if is_rival and not other.withdrawn and other.overlaps(batch.start_s, batch.until_s):
            raise UserError(f"batch {other.number} is in {other.source} then; end or correct that")


def check_alone(site: Site, entry: Entry) -> None:
    """Raises UserError for what is wrong whatever else the journal holds."""
    if not all(_YEAR_1971_S < t < _YEAR_2100_S for t in (entry.start_s, entry.end_s) if t):
        raise UserError("its year must lie between 1971 and 2099")
    if entry.withdrawn:
        return
    if entry.until_s <= entry.start_s:
        raise UserError("its end must be later than its start")
    if isinstance(entry, Trial):
        _check_trial(site, entry)
    elif isinstance(entry, Happening):
        _check_happening(site, entry)
    elif isinstance(entry, HeadCount):
        _check_count(site, entry)
    elif isinstance(entry, Batch):
        _check_batch(site, entry)
    elif isinstance(entry, RecoveryTest):
        require_gases(site, entry.source, [entry.gas])


def doubts_about(
    entry: Trial | Happening, trials: list[Trial], zone: tzinfo, now_s: float
) -> Iterator[str]:
    """What is possible, but more likely a slip."""
    if entry.withdrawn:
        return
    if entry.start_s > now_s + _FAR_AHEAD_S:
        yield "it starts more than a week from now"
    trial: Trial | None
    if isinstance(entry, Trial):
        trial, eaten_kg = entry, entry.intake_kg_per_d
        if entry.dry_matter is not None and entry.dry_matter < _LEAST_DRY_MATTER:
            yield f"{100 * entry.dry_matter:g} % is very little dry matter"
    else:
        stays = (each for each in trials if each.source == entry.source)
        end_s = entry.until_s if date_of_meal(entry, zone) else entry.start_s + 1
        trial = next((t for t in stays if t.overlaps(entry.start_s, end_s)), None)
        eaten_kg = entry.eaten_kg
        if entry.what is What.MEAL and trial is None:
            yield f"no trial has an animal in {entry.source} then"
    mass_kg = trial.mass_kg if trial else None
    if eaten_kg and eaten_kg > (_MOST_EATEN_SHARE * mass_kg if mass_kg else _MOST_EATEN_KG):
        yield f"{eaten_kg:g} kg is very much feed" + (f" for {mass_kg:g} kg" if mass_kg else "")


def _check_trial(site: Site, trial: Trial) -> None:
    volume_m3 = site.chamber(trial.source).volume_m3(site.local(trial.start_s))
    if not trial.animal.strip():
        raise UserError("the animal needs a name")
    if volume_m3 and (trial.mass_kg or 0) / 1000 >= volume_m3 / 2:
        raise UserError(f"an animal of {trial.mass_kg:g} kg does not fit in {trial.source}")


def _check_happening(site: Site, happening: Happening) -> None:
    name = happening.source
    site.source(name)
    if happening.what in (What.DOOR, What.MEAL):
        site.chamber(name)
    if happening.what is What.EXCLUDE and not (happening.end_s and happening.note.strip()):
        raise UserError("a period that is left out needs an end, and a note that gives the reason")
    if happening.what is What.TREATMENT and not (happening.end_s and happening.note.strip()):
        raise UserError("a treatment needs an end, and a note that names it")
    if happening.eaten_kg is not None and happening.what is not What.MEAL:
        raise UserError("only a meal has an amount eaten")


def _check_count(site: Site, count: HeadCount) -> None:
    if site.barn(count.source).animals:
        raise UserError(f"barns.{count.source}.animals would override it; remove that key first")


def _check_batch(site: Site, batch: Batch) -> None:
    site.barn(batch.source)
    if (batch.marketed or 0) > _MOST_MARKETED_SHARE * batch.placed:
        raise UserError(f"{batch.marketed} cannot be marketed of {batch.placed} that were placed")
    if (batch.mass_kg or 0) > _HEAVIEST_KG:
        raise UserError(f"{batch.mass_kg:g} kg is too much; the mass is that of one animal")
    if batch.end_s and batch.end_s - batch.start_s > _LONGEST_BATCH_S:
        raise UserError("it would last more than three years; check its dates")


def require_gases(site: Site, chamber: str, gases: Sequence[str]) -> None:
    measured = site.gases(site.chamber(chamber))
    for gas in gases:
        if gas not in measured:
            raise UserError(f'{chamber} does not measure "{gas}"; {suggest(gas, measured)}')
