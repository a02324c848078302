"""The kinds of source."""

from typing import Any

from daq.results.sources.barn.day import BarnDay
from daq.results.sources.barn.method import BarnMethod
from daq.results.sources.chamber.day import ChamberDay
from daq.results.sources.chamber.method import ChamberMethod
from daq.results.sources.closed_chamber.day import ClosedChamberDay
from daq.results.sources.closed_chamber.method import ClosedChamberMethod
from daq.results.sources.day import SourceDay
from daq.results.sources.method import Method
from daq.site.barns import Barn
from daq.site.chambers import Chamber
from daq.site.closed_chambers import ClosedChamber
from daq.site.instruments import Instruments, Source

KINDS: dict[type[Source], tuple[type[Method[Any]], type[SourceDay[Any]]]] = {
    Barn: (BarnMethod, BarnDay),
    Chamber: (ChamberMethod, ChamberDay),
    ClosedChamber: (ClosedChamberMethod, ClosedChamberDay),
}


def method_of(site: Instruments, source: Source) -> Method[Any]:
    return KINDS[type(source)][0](site, source)
