"""Any device whose simulator is found by the name of its driver, as analysers' are."""

import random

from daq.errors import UserError
from daq.rehearsal.instruments.rack import Rack
from daq.rehearsal.world.sensors import Sensor
from drivers.device import LiveSettings
from simulators.analysers import maker_for
from simulators.serving import Instrument


def by_driver(name: str, settings: LiveSettings, rack: Rack) -> Instrument:
    if (make := maker_for(settings.driver)) is None:
        raise UserError(f"{name}: the {settings.driver} driver has no simulator")
    sensors = {own: _noisy(f"{name}.{own}", rack) for own in settings.declared_channels()}
    instrument = make(rack.site.document["devices"][name], sensors)
    rack.plug_in(settings, instrument)
    return instrument


def _noisy(channel: str, rack: Rack) -> Sensor:
    """With the noise that the site file states."""
    sensor, noise = rack.sensor(channel), rack.world.sensors.meaning(channel).accuracy.noise
    if noise is None:
        return sensor
    gauss = random.Random(f"{rack.seed}{channel}").gauss
    return lambda: sensor() * gauss(1, noise.relative) + gauss(0, noise.absolute)
