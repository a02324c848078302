"""What a site file means, and what may be wrong with it."""

import time
import tomllib
from contextlib import suppress
from dataclasses import dataclass, replace

from daq.checks.edits import changed_results
from daq.checks.review import what_review_can_find
from daq.checks.slips import doubts, likely_slips
from daq.errors import UserError
from daq.project.answers import Reply
from daq.project.opening import Project
from daq.results.kept.fingerprints import rig_digest
from daq.results.sources.kinds import method_of
from daq.site.in_words import describe_cycle
from daq.site.load import site_of
from daq.site.stored_copy import changed_keys, copy_of
from daq.store.journal import SiteFile
from daq.store.snapshot import Snapshot, snapshot

_NEW_FOR_S = 86_400.0
_MOST_KEYS_NAMED = 6


@dataclass(frozen=True)
class SiteInWords:
    sections: dict[str, list[str]]
    """By a title: what each cycle's and source's results will assume, and what an edit changed."""

    unchecked: list[str]
    """What cannot be checked yet."""


def check_site(project: Project) -> Reply[SiteInWords]:
    """It needs no database, but finds more with one."""
    site = project.site
    sections = {f"Cycle {name}": list(describe_cycle(site, c)) for name, c in site.cycles.items()}
    for name, source in site.sources.items():
        method = method_of(site, source)
        sections[f"{method.title} {name}"] = list(method.assumptions())
        if name in site.ventilated:
            sections[f"{method.title} {name}"] += what_review_can_find(site, site.ventilated[name])
    stored, warnings = [], list(likely_slips(site))
    with suppress(UserError), snapshot(project.database()) as data:
        stored, warnings = data.channel_names, list(doubts(site, data))
        sections |= _since_the_edit(project, data)
    read = {name.partition(".")[0] for name in stored}
    unchecked = [
        f"The channels of {name} cannot be checked until it is read: `barndaq probe`."
        for name, device in site.devices.items()
        if device.names_its_own_channels and name not in read
    ]
    return Reply(SiteInWords(sections, unchecked), warnings)


def _since_the_edit(project: Project, data: Snapshot) -> dict[str, list[str]]:
    """An edit counts as new until it has been in use for a day."""
    site, text = project.site, copy_of(project.site)
    used = list(data.latest(SiteFile).values())
    if used and used[-1].text == text and time.time() - used.pop().entered_s > _NEW_FOR_S:
        return {}
    if not (used and (keys := changed_keys(used[-1].text, text))):
        return {}
    earlier = replace(
        site_of(tomllib.loads(used[-1].text), site.path),
        name=site.name,
        database=site.database,
        server=site.server,
    )
    changes = []
    if rig_digest(earlier) != rig_digest(site):
        with (
            Project(earlier, progress=project.progress) as past,
            past.glance() as before,
            project.glance() as after,
        ):
            changes = list(changed_results(before, after))
    named = ", ".join(keys[:_MOST_KEYS_NAMED]) + " and more" * (len(keys) > _MOST_KEYS_NAMED)
    lines = [
        *changes,
        "If the rig itself changed, give the setting by date, so that the past stays.",
    ]
    return {f"Past results, after the edit of {named}": lines if changes else ["None changes."]}
