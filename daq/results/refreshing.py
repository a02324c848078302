"""Bringing all that is kept up to date."""

from collections import defaultdict
from collections.abc import Iterator

from daq.errors import UserError
from daq.results.enquiry import Enquiry
from daq.results.kept.lookup import Wanted, outdated, work_out
from daq.results.means import MEAN
from daq.results.plotted import READINGS
from daq.results.rates import ROWS, days_of
from daq.results.soundness.faults import DIGEST, FAULTS, recorded_days
from daq.store.engines.engine import StoreError
from daq.store.kept import Slot, read_kept
from daq.store.schema import DAY_MS
from daq.store.snapshot import ALWAYS

PRODUCTS = (*ROWS.values(), MEAN, READINGS)


def arrears(enquiry: Enquiry) -> tuple[list[Wanted], list[Slot]]:
    """What must be worked out, the newest first; and what is kept of days that no longer exist."""
    site, wanted = enquiry.site, list[Wanted]()
    for name, source in site.sources.items():
        gases = site.gases(source)
        days = {per: days_of(enquiry, name, gases, ALWAYS, per) for per in ROWS}
        wanted += [Wanted(p, name, gas, d) for p in PRODUCTS for d in days[p.per] for gas in gases]
    kept = read_kept(enquiry.database, has_content=False)
    due = sorted(outdated(enquiry, wanted, kept), key=lambda each: each.period, reverse=True)
    reviewed = enquiry.once(recorded_days, "")
    of_review = {
        s for s in kept if s.product in (DIGEST, FAULTS) and s.start_ms // DAY_MS in reviewed
    }
    return due, list(kept.keys() - of_review - {each.slot for each in wanted})


def work_off(enquiry: Enquiry, due: list[Wanted]) -> Iterator[tuple[list[Slot], str]]:
    """Gives the slots that cannot be filled, and why. One gas's fault stops no other."""
    try:
        work_out(enquiry, due)
    except StoreError:
        raise
    except UserError as error:
        apart = defaultdict(list)
        for each in due:
            apart[each.source, each.gas].append(each)
        if len(apart) == 1:
            yield [each.slot for each in due], f"{due[0].source} has no {due[0].gas}: {error}"
        else:
            for own in apart.values():
                yield from work_off(enquiry, own)
