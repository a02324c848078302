"""What a site file means, and what may be wrong with it."""

from contextlib import suppress
from dataclasses import dataclass

from daq.checks.slips import doubts, likely_slips
from daq.errors import UserError
from daq.project.answers import Reply
from daq.project.opening import Project
from daq.results.sources.kinds import method_of
from daq.site.in_words import describe_cycle
from daq.store.snapshot import snapshot


@dataclass(frozen=True)
class SiteInWords:
    sections: dict[str, list[str]]
    """For each cycle and source, by a title, what its results will assume."""

    unchecked: list[str]
    """What cannot be checked yet."""


def check_site(project: Project) -> Reply[SiteInWords]:
    """It needs no database, but finds more with one."""
    site = project.site
    sections = {f"Cycle {name}": list(describe_cycle(site, c)) for name, c in site.cycles.items()}
    for name, source in site.sources.items():
        method = method_of(site, source)
        sections[f"{method.title} {name}"] = list(method.assumptions())
    stored, warnings = [], list(likely_slips(site))
    with suppress(UserError), snapshot(project.database()) as data:
        stored, warnings = data.channel_names, list(doubts(site, data))
    read = {name.partition(".")[0] for name in stored}
    unchecked = [
        f"The channels of {name} cannot be checked until it is read: `barndaq probe`."
        for name, device in site.devices.items()
        if device.names_its_own_channels and name not in read
    ]
    return Reply(SiteInWords(sections, unchecked), warnings)
