"""Whether the tables of a site file, each sound by itself, agree with one another."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from daq.site.barns import Barn
from daq.site.chambers import Chamber
from daq.site.channels import CONCENTRATION, Role, gas_of, interpret
from daq.site.closed_chambers import ClosedChamber
from daq.site.cycles import DEFAULT, Cycle
from daq.site.instruments import FORMULAS, UNDESCRIBED, Source, channel_key
from daq.site.model import Site
from drivers.device import LiveSettings, MultiplexerSettings, SourceSettings
from drivers.files.makes import LUMASOFT_TIME
from drivers.files.settings import FileSettings
from drivers.flow.controller import FlowSettings
from drivers.modbus.relays import RelaySettings
from drivers.modbus.shutoff import ShutoffSettings
from drivers.settings import Renamable, SettingError, suggest

Problems = Iterator[tuple[str, str]]
"""Each is a key, and what is wrong with it."""


def crosscheck(site: Site) -> Problems:
    for name, device in site.live_devices.items():
        yield from _prefixed(f"devices.{name}", _check_connection(site, name, device))
    yield from _check_channels(site)
    yield from _check_formulas(site)
    for name, cycle in site.cycles.items():
        yield from _prefixed(f"cycles.{name}", _check_cycle(site, name, cycle))
    for table, sources in (("barns", site.barns), ("chambers", site.chambers)):
        for name, source in sources.items():
            yield from _prefixed(f"{table}.{name}", _check_source(site, source))
    for name, closed in site.closed_chambers.items():
        yield from _prefixed(f"closed_chambers.{name}", _check_closed(site, name, closed))
    for name in site.barns.keys() & site.chambers.keys():
        yield f"chambers.{name}", "a barn has the same name"
    for name in site.simulation.keys() - site.chambers.keys():
        yield f"simulation.{name}", f"there is no such chamber; {suggest(name, site.chambers)}"
    for name in site.alarms.least_m3_per_s.keys() - site.sources.keys():
        yield f"alarms.least_ventilation.{name}", f"it is no source; {suggest(name, site.sources)}"
    for fault in site.disturbances.faults:
        known = site.ventilated.keys() if fault.what.endswith("meter") else site.places.keys()
        for name in fault.at - known:
            yield "disturbances.faults.at", f'nothing is "{name}"; {suggest(name, known)}'
    yield from _prefixed("recovery", _check_recovery(site))
    yield from _check_former_names({"devices": site.devices})
    yield from _check_former_names({"cycles": site.cycles})
    yield from _check_former_names(
        {"barns": site.barns, "chambers": site.chambers, "closed_chambers": site.closed_chambers}
    )


def _check_former_names(tables: Mapping[str, Mapping[str, Renamable]]) -> Problems:
    """What is stored under a name must have one owner."""
    owners = {name: f"{table}.{name}" for table, named in tables.items() for name in named}
    for table, named in tables.items():
        for name, settings in named.items():
            for former in settings.formerly:
                if (owner := owners.setdefault(former, f"{table}.{name}")) != f"{table}.{name}":
                    yield f"{table}.{name}.formerly", f'"{former}" is a name of {owner} too'


def _prefixed(table: str, problems: Problems) -> Problems:
    return ((f"{table}.{key}", message) for key, message in problems)


def _check_connection(site: Site, name: str, device: LiveSettings) -> Problems:
    if not device.has_port:
        if device.port:
            yield "port", "a device that follows files has none"
    elif device.host is not None:
        hosts = [n for n, other in site.devices.items() if other.driver == device.host_driver]
        if device.port:
            yield "port", "give either port or via, not both"
        if device.host not in hosts:
            yield "via", f"must name a {device.host_driver} device; {suggest(device.host, hosts)}"
    elif device.port is None:
        yield "port", 'is missing; give one like "/dev/ttyUSB0", "COM3" or "tcp://host:port"'
    else:
        first, other = next((n, d) for n, d in site.live_devices.items() if d.port == device.port)
        if first != name and (device.bus is None or device.bus != other.bus):
            yield "port", f'is also the port of "{first}", and these two cannot share one'
        elif device.serial_line != other.serial_line:
            yield "port", f'is shared with "{first}", so baud, parity and the like must be the same'
    is_in_a_cycle = any(cycle.analyser == name for cycle in site.cycles.values())
    if isinstance(device, SourceSettings) and device.waits_for_start and not is_in_a_cycle:
        yield "mode", "only a cycle's analyser can be synchronised"


def _check_channels(site: Site) -> Problems:
    seen: dict[tuple[str, str], str] = {}
    for name, settings in site.declared_channels():
        device, _, own_name = name.partition(".")
        is_unit_unknown = settings.unit is None and site.is_labelled_by_device(name)
        if is_unit_unknown:
            settings = settings.model_copy(update={"accuracy": None, "noise": None})
        try:
            meaning = interpret(name, settings)
            if meaning.gas and device != FORMULAS and not is_unit_unknown:
                meaning.unit_as(CONCENTRATION)
        except SettingError as error:
            key = f"{channel_key(name)}.{error.key}"
            # A driver may hand one of its own settings on to all its channels.
            if getattr(site.devices.get(device), error.key, None) is not None:
                key = f"devices.{device}.{error.key}"
            yield key, str(error)
        gas = gas_of(own_name, settings)
        if gas and device != FORMULAS and seen.setdefault((device, gas.name), name) != name:
            yield channel_key(name), f"measures {gas.name}, as {seen[device, gas.name]} does"
        for other, _ in settings.disturbed_by or ():
            others = [each for each in site.gas_channels(device) if gas and each != gas.name]
            if other not in others:
                cause = f'"{other}" is no other gas of this analyser; {suggest(other, others)}'
                yield f"{channel_key(name)}.disturbed_by", cause


def _check_formulas(site: Site) -> Problems:
    needs = {f"{FORMULAS}.{name}": each.channels for name, each in site.formulas.items()}
    for name, channels in needs.items():
        for channel in channels:
            if problem := _check_use(site, channel, None):
                yield f"{name}.expression", problem
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        circle = error.args[1]
        yield f"{circle[0]}.expression", f"depends on itself: {', then '.join(circle)}"


def _check_use(site: Site, channel: str, role: Role | None) -> str | None:
    settings = site.channel(channel)
    if settings is None:
        own_name = channel.partition(".")[2]
        names = [name for name, _ in site.declared_channels()]
        names += [f"{n}.{own_name}" for n in site.devices if site.channel(f"{n}.{own_name}")]
        return f'there is no channel "{channel}"; {suggest(channel, names)}'
    for name, _ in site.declared_channels():
        if site.is_labelled_by_device(name) and name != channel and name.lower() == channel.lower():
            return f'"{channel}" is spelt "{name}" where it is described; the two must agree'
    if role is None or (settings.unit is None and site.is_labelled_by_device(channel)):
        return None
    try:
        meaning = interpret(channel, settings)
    except SettingError:
        return None  # reported where the channel is described
    try:
        meaning.unit_as(role)
    except SettingError as error:
        return f"{channel_key(channel)}.{error.key}: {error}"
    return None


def _check_cycle(site: Site, name: str, cycle: Cycle) -> Problems:
    analysers = [device for device in site.devices if site.gas_channels(device)]
    if cycle.analyser not in analysers:
        yield (
            "analyser",
            f"must name a device with gas channels; {suggest(cycle.analyser, analysers)}",
        )
        return
    yield from _check_gases_named(site, cycle)
    for other_name, other in list(site.cycles.items())[: list(site.cycles).index(name)]:
        for key in ("analyser", "multiplexer"):
            if getattr(cycle, key) and getattr(cycle, key) == getattr(other, key):
                yield key, f'already serves the cycle "{other_name}"'
    names = Counter([*site.devices, *(n for each in site.cycles.values() for n in each.lines)])
    for line in cycle.lines:
        if names[line] > 1:
            yield f"lines.{line}", "a device or another cycle's line has the same name"
    analyser = site.devices[cycle.analyser]
    if isinstance(analyser, SourceSettings) and analyser.has_port:
        yield from _check_live_cycle(site, cycle, analyser)
    elif not (
        isinstance(analyser, FileSettings) and (analyser.valve or analyser.time == [LUMASOFT_TIME])
    ):
        yield "analyser", f'"{cycle.analyser}" needs a valve column, to tell the lines apart'
    elif cycle.multiplexer:
        yield "multiplexer", "cannot be used with a file, whose valve column gives the lines"


def _check_gases_named(site: Site, cycle: Cycle) -> Problems:
    gases = [*site.gas_channels(cycle.analyser), DEFAULT]
    for key, by_gas in (("keep", cycle.keep), ("skip", cycle.skip), ("trim", cycle.trim)):
        for gas in by_gas.keys() - gases:
            yield f"{key}.{gas}", f"the analyser has no such gas; {suggest(gas, gases)}"
    for line, standard in cycle.standards.items():
        for gas in standard.holds.keys() - gases:
            cause = f"the analyser has no such gas; {suggest(gas, gases[:-1])}"
            yield f"standards.{line}.holds.{gas}", cause


def _check_live_cycle(site: Site, cycle: Cycle, analyser: SourceSettings) -> Problems:
    valves = {n: d.valves for n, d in site.devices.items() if isinstance(d, MultiplexerSettings)}
    if cycle.multiplexer not in valves:
        yield "multiplexer", f"must name a multiplexer; {suggest(cycle.multiplexer or '', valves)}"
        return
    for line, valve in cycle.lines.items():
        if not 1 <= valve <= (count := valves[cycle.multiplexer]):
            yield f"lines.{line}", f'"{cycle.multiplexer}" has valves 1 to {count}'
    for line, standard in cycle.standards.items():
        if line not in cycle.round and not standard.every_s:
            yield f"standards.{line}.every", "is missing, and the cycle's order leaves it out"
        if (standard.readings or math.inf) < (cycle.readings or 0):
            yield f"standards.{line}.readings", "must be at least as many as the cycle's"
    if cycle.readings is None:
        yield "readings", "is missing; give the number of readings in each visit"
        return
    for gas in site.gas_channels(cycle.analyser):
        selection = cycle.selection(gas)
        skipped = (selection.skip.readings or 0) if selection.skip else 0
        dropped = max(skipped, analyser.mixed_readings) + (selection.trim.readings or 0)
        if dropped >= cycle.readings:
            cause = "skipped, trimmed, or mixed with the previous line's air"
            yield "readings", f"must be more than {dropped}, since that many are {cause}"
        if selection.keep and (selection.keep.readings or 0) > cycle.readings:
            yield "keep", f"is more than the {cycle.readings} readings in a visit"


def _check_inputs(site: Site, source: Source) -> Problems:
    for key, channel, role in source.named_channels():
        if problem := _check_use(site, channel, role):
            yield key, problem


def _check_closed(site: Site, name: str, chamber: ClosedChamber) -> Problems:
    yield from _check_inputs(site, chamber)
    cycles = {line: cycle for cycle in site.cycles.values() for line in cycle.round}
    if name in {*site.barns, *site.chambers}:
        yield "line", "a barn or another chamber has this one's name"
    elif (cycle := cycles.get(chamber.line)) is None:
        yield "line", f'no cycle visits "{chamber.line}"; {suggest(chamber.line, cycles)}'
    elif sum(other.line == chamber.line for other in site.closed_chambers.values()) > 1:
        yield "line", "is another closed chamber's too"
    elif cycle.multiplexer and cycle.rest in (None, chamber.line):
        yield "line", "its cycle needs a rest: a line without a lid, so that none stays shut"
    elif cycle.purge_s:
        yield "line", "its cycle can have no purge, since a closure starts with the switch"
    elif (
        cycle.multiplexer
        and not cycle.period_s
        and (chamber.line,) * 2 in pairwise(cycle.round * 2)
    ):
        yield "line", "its lid would never open between two visits; give its cycle a period"


def _check_source(site: Site, source: Barn | Chamber) -> Problems:
    yield from _check_inputs(site, source)
    places = site.places
    way_out = "outlet" if isinstance(source, Chamber) else "exhausts"
    named = [*(("inlet", n) for n in source.inlets), *((way_out, n) for n in source.exhausts)]
    for key, name in named:
        if name not in places:
            yield key, f'no line, or device with gas channels, is "{name}"; {suggest(name, places)}'
        elif (cycle := site.cycles.get(places[name].cycle or "")) and name in cycle.standards:
            yield key, f'"{name}" carries a standard, and no air'
        elif cycle and name not in cycle.round:
            yield key, f'"{name}" is never visited, since its cycle\'s order leaves it out'
    is_measured = all(n in places and site.gas_channels(places[n].device) for _, n in named)
    if is_measured and not site.gases(source):
        yield way_out, "no gas is measured both at the inlet and here"
    tracer = source.traced_by if isinstance(source, Barn) and is_measured else None
    if tracer and not all(tracer.gas in site.gas_channels(places[n].device) for _, n in named):
        yield way_out, f"its flow follows from {tracer.gas}, which the inlet or an exhaust lacks"
    elif tracer and source.constant_inlet and tracer.gas not in source.constant_inlet:
        yield "inlet", f"its flow follows from {tracer.gas}, which the inlet lacks"
    if is_measured and (gas := _on_several_bases(site, source.inlets)):
        yield "inlet", f"its places must all give {gas} on one basis"


def _on_several_bases(site: Site, names: list[str]) -> str | None:
    bases = defaultdict(set)
    for name in names:
        for gas, channel in site.gas_channels(site.places[name].device).items():
            bases[gas].add((site.channel(channel) or UNDESCRIBED).basis or "wet")
    return next((gas for gas, own in bases.items() if len(own) > 1), None)


def _check_recovery(site: Site) -> Problems:
    policy, devices = site.recovery, site.devices
    controllers = [n for n, d in devices.items() if isinstance(d, FlowSettings) and d.full_scale]
    if policy.controller and policy.controller not in controllers:
        cause = "must name a flow controller that has a full_scale"
        yield "controller", f"{cause}; {suggest(policy.controller, controllers)}"
    for name, source in site.sources.items():
        used = (leaf for _, c, _ in source.named_channels() for leaf in site.measured_channels(c))
        if any(channel.partition(".")[0] == policy.controller for channel in used):
            yield "controller", f'also ventilates "{name}", and would be shut at every start'
    if policy.shutoff:
        shutoff = devices.get(policy.shutoff)
        if not isinstance(shutoff, ShutoffSettings):
            names = [n for n, d in devices.items() if isinstance(d, ShutoffSettings)]
            yield "shutoff", f"must name a modbus_shutoff device; {suggest(policy.shutoff, names)}"
            return
        for name, board in devices.items():
            if (
                isinstance(board, RelaySettings)
                and (board.port, board.unit_id) == (shutoff.port, shutoff.unit_id)
                and 0 <= shutoff.coil - board.first_coil < board.valves
            ):
                yield "shutoff", f'its coil is one of the valves of "{name}", which would open it'
