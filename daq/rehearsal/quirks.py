"""Switching on the quirks of lines and instruments that `[disturbances]` names."""

import asyncio
import random
from collections.abc import Callable, Collection
from functools import partial

from daq.site.disturbances import Disturbances, Quirk
from drivers.device import LiveSettings
from drivers.modbus.unit import UnitSettings
from simulators.analysers.gasera_one import GaseraOne
from simulators.analysers.licor import Licor
from simulators.cr1000 import Cr1000
from simulators.innova1309 import Innova1309
from simulators.innova1312 import Innova1312
from simulators.serving import Faults

_RAM_ERROR = 2
_SPELL_FROM_S, _SPELL_UNTIL_S = 1200.0, 1800.0


def trouble_line(faults: Faults, settings: LiveSettings, wrong: Disturbances, seed: str) -> None:
    if settings.bus == "MQTT":  # its library has a stream of its own, which loses nothing
        return
    if share := wrong.lost_packets:
        chance = random.Random(seed)
        faults.loses = lambda: chance.random() < share
    if isinstance(settings, UnitSettings) and settings.is_rtu:
        faults.stray = b"\xff" * ("stray_bytes" in wrong.quirks)
        faults.echo = "echo" in wrong.quirks
    if settings.driver == "gasera_one":  # it is on the network, so it has no baud
        faults.hangs_up = "hangs_up" in wrong.quirks
    elif "wire_speed" in wrong.quirks:
        faults.baud = settings.baud


def trouble_instrument(device: object, quirks: Collection[Quirk]) -> None:
    for quirk in quirks:
        match quirk, device:
            case "few_commands", Innova1312() as monitor:
                monitor.lacks = ("EX_S?", "SY?", "O_M?")
            case "values_fill_in", Innova1312() as monitor:
                monitor.fills_in = "over the old"
            case "renumbered_status", Cr1000() as logger:
                logger.manner.renumbers_snapshots = True
            case "inlet_column", GaseraOne() as gasera:
                gasera.inlet = 1
            case "ram_error", Innova1309() as sampler:
                _for_a_spell(partial(_break_ram, sampler))
            case "refusals", Licor() as licor:
                _for_a_spell(partial(_refuse, licor))


def _for_a_spell(switch: Callable[[bool], None]) -> None:
    """For what stops all readings, and so would hide every other quirk if it lasted."""
    loop = asyncio.get_running_loop()
    loop.call_later(_SPELL_FROM_S, switch, True)
    loop.call_later(_SPELL_UNTIL_S, switch, False)


def _break_ram(sampler: Innova1309, is_broken: bool) -> None:
    sampler.lasting_errors, sampler.stuck = _RAM_ERROR * is_broken, is_broken


def _refuse(licor: Licor, refuses: bool) -> None:
    licor.refuses, licor.stream.is_on = refuses, not refuses
