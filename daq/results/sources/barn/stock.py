"""A barn's animals, from wherever they are known."""

from daq.site.barns import Barn
from daq.site.inputs import ByDate
from daq.site.instruments import Instruments
from daq.store.journal import HeadCount
from daq.store.snapshot import Snapshot


def with_stock(site: Instruments, data: Snapshot, name: str, given: Barn) -> Barn:
    """With the head counts that were imported, where the site file gives none."""
    counts = data.entries(HeadCount, name)

    def by_date(key: str) -> ByDate | None:
        known = (each for each in counts if getattr(each, key) is not None)
        entries = tuple((site.local(each.start_s), getattr(each, key)) for each in known)
        return ByDate(entries) if entries else None

    counted = {"animals": by_date("animals"), "mass": given.mass or by_date("mass_kg")}
    barn = given if given.animals else given.model_copy(update=counted)
    return barn.model_copy(update={"mass": barn.mass or barn.usual_mass})
