"""What the people in a demo do."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from daq.service.running import Service
from daq.store.journal import Acceptance, Trial, save

_FIRST_READINGS_S = 70.0
_GOATS = (
    ("Alba", 58.0, "hay"),
    ("Bruna", 64.0, "hay"),
    ("Cora", 61.0, "linseed"),
    ("Dina", 67.0, "linseed"),
)


@dataclass(frozen=True)
class Script:
    play: Callable[[float, Service], Awaitable[None]]
    """It is given the time at which the demo proper starts."""

    prelude_s: float = 0.0
    """How long the service runs before that."""


async def _watch(_start_s: float, _service: Service) -> None:
    pass


async def _test_the_leakiest_chamber(_start_s: float, service: Service) -> None:
    site = service.site
    chamber = min(site.simulation, key=lambda name: site.simulation[name].recovery)
    await asyncio.sleep(_FIRST_READINGS_S)
    await service.recovery.start(chamber, site.recovery, "centre")
    await service.recovery.finished()


async def _calibrate_and_lead_goats_in(start_s: float, service: Service) -> None:
    await _test_the_leakiest_chamber(start_s, service)
    status, site = service.recovery.status, service.site
    assert status is not None
    gases = tuple(site.gases(site.chambers[status.chamber]))
    accepted = Acceptance(
        source=status.chamber, start_s=service.clock.now_s(), tests=(status.test,), gases=gases
    )
    await asyncio.to_thread(save, service.database, accepted)
    await _lead_goats_in(start_s, service)


async def _lead_goats_in(start_s: float, service: Service) -> None:
    entries = [
        Trial(
            source=chamber,
            start_s=start_s,
            animal=animal,
            mass_kg=mass_kg,
            diet=diet,
            dry_matter=0.88,
            gross_energy_mj_per_kg=18.2,
        )
        for chamber, (animal, mass_kg, diet) in zip(service.site.chambers, _GOATS, strict=False)
    ]
    for entry in entries:
        await asyncio.to_thread(save, service.database, entry)


NO_SCRIPT = Script(_watch)
SCRIPTS = {
    "chambers": Script(_calibrate_and_lead_goats_in, prelude_s=2 * 3600.0),
    "faults": Script(_lead_goats_in),
    "recovery": Script(_test_the_leakiest_chamber),
}
