"""`init` and `check`."""

from contextlib import suppress
from pathlib import Path

from typer import echo

from daq.checks.slips import doubts, likely_slips
from daq.errors import UserError
from daq.rehearsal.scenarios import scenario_text
from daq.results.sources.descriptions import describe_source
from daq.site.in_words import describe_cycle
from daq.site.load import load_site
from daq.store.database import Database
from daq.store.snapshot import snapshot


def init(scenario: str, path: Path) -> None:
    text = scenario_text(scenario)
    if path.exists():
        raise UserError(f"{path} exists already; move it away, or name another file with --site")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    echo(f"Wrote {path}. Edit it to match your rig, then run `barndaq check`.")


def check(path: Path) -> None:
    site = load_site(path)
    echo(f'{path} is valid: the site "{site.name}", in the zone {site.zone}.')
    sections = {f"Cycle {name}": describe_cycle(site, each) for name, each in site.cycles.items()}
    for name, source in site.sources.items():
        kind = "Closed chamber" if name in site.closed_chambers else type(source).__name__
        sections[f"{kind} {name}"] = describe_source(site, source)
    for title, lines in sections.items():
        echo(f"\n{title}")
        for line in lines:
            echo(f"  {line}")
    stored, warnings = [], list(likely_slips(site))
    with suppress(UserError), Database(site) as database, snapshot(database) as data:
        stored, warnings = data.channel_names, list(doubts(site, data))
    read = {name.partition(".")[0] for name in stored}
    for name, device in site.devices.items():
        if device.names_its_own_channels and name not in read:
            echo(f"\nThe channels of {name} cannot be checked until it is read: `barndaq probe`.")
    for warning in warnings:
        echo(f"\nWarning: {warning}")
