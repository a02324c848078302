"""The Innova gas monitor, and its sampler."""

from functools import partial

from daq.rehearsal.instruments.rack import Rack
from daq.site.channels import parse_reference_k
from drivers.innova.monitor import Commands, MonitorSettings
from drivers.innova.sampler import SamplerSettings
from simulators.innova1309 import GpibAdapter, Innova1309
from simulators.innova1312 import Innova1312


def monitor(name: str, settings: MonitorSettings, rack: Rack) -> Innova1312:
    reference_k, draw = parse_reference_k(settings.reference), partial(rack.world.tubing.draw, name)
    device = Innova1312(settings.gases, reference_k, draw, rack.world.now_s, f"{rack.seed}{name}")
    device.terminator = b"\r" if settings.terminator == "CR" else b"\n"
    # The site's own spellings are taken to be the right ones for its monitor.
    device.aliases = {own: getattr(Commands(), key) for key, own in settings.commands}
    rack.plug_in(settings, device)
    return device


def sampler(name: str, settings: SamplerSettings, rack: Rack) -> Innova1309:
    device = Innova1309(rack.world.tubing.manifolds[name])
    if settings.via:
        rack.devices[settings.via].relay_to(device, settings.relay_send, settings.relay_fetch)
    else:
        rack.plug_in(settings, GpibAdapter({settings.address: device}))
    return device
