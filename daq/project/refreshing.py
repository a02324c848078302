"""Bringing the view `results`, and all else that is kept, up to date."""

from itertools import groupby

from daq.project.answers import Reply
from daq.project.opening import Project
from daq.results.progress import no_progress
from daq.results.refreshing import arrears, work_off
from daq.results.soundness.findings import findings
from daq.store.kept import drop
from daq.store.snapshot import ALWAYS

_DAYS_AT_ONCE = 32  # then the view has them, and the database's log can be emptied


def refresh(project: Project) -> Reply[int]:
    """Gives the number of days that were worked out."""
    with project.enquiry(claims=True) as enquiry:
        findings(enquiry, ALWAYS)  # first, since the rows are flagged by them
    with project.enquiry() as enquiry:
        due, outlived = enquiry.one(arrears)
    drop(project.database(), outlived)
    periods = [list(own) for _, own in groupby(due, lambda each: each.period)]
    warnings: dict[str, None] = {}
    for at in range(0, len(periods), _DAYS_AT_ONCE):
        some = [each for own in periods[at : at + _DAYS_AT_ONCE] for each in own]
        with project.enquiry(claims=True) as enquiry:
            enquiry.progress = no_progress
            failures = list(work_off(enquiry, some))
        drop(project.database(), [slot for slots, _ in failures for slot in slots])
        warnings |= dict.fromkeys(cause for _, cause in failures)
        project.progress("Working out results", min(1, (at + _DAYS_AT_ONCE) / len(periods)))
    days = {project.site.local(each.period.start_s).date() for each in due}
    return Reply(len(days), list(warnings))
