"""A simulated world and simulated devices, made to fit a site file.

This is the only module of the service that knows the simulators.
"""

import asyncio
import random
import re
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial, singledispatchmethod
from typing import Any, TypeVar

import numpy as np

from calc.animals.cigr import herd_heat_kw
from calc.quantities.units import Kind, find_unit, require_unit
from daq.errors import UserError
from daq.rehearsal.sensors import Sensor, Sensors
from daq.site import channels
from daq.site.barns import Barn
from daq.site.chambers import SimulatedChamber
from daq.site.closed_chambers import ClosedChamber
from daq.site.inputs import ByDate, Input
from daq.site.model import Site, Source
from daq.site.tracers import Release
from daq.store.journal import RecoveryTest, Trial
from drivers.campbell.logger import LoggerSettings
from drivers.campbell.valves import LoggerValvesSettings
from drivers.clock import Clock
from drivers.device import LiveSettings
from drivers.files.following import FollowSettings
from drivers.flow.alicat import AlicatSettings
from drivers.flow.alicat_modbus import AlicatModbusSettings
from drivers.flow.bronkhorst import BronkhorstSettings
from drivers.flow.controller import FLOW, FlowSettings
from drivers.innova.monitor import Commands, MonitorSettings
from drivers.innova.sampler import SamplerSettings
from drivers.modbus.meter import MeterSettings
from drivers.modbus.registers import RegisterChannel
from drivers.modbus.relays import RelaySettings
from drivers.modbus.shutoff import ShutoffSettings
from drivers.modbus.unit import UnitSettings
from drivers.mqtt.sensors import SensorSettings
from simulators import air
from simulators import barn as world
from simulators.alicat import Alicat, alicat_on_modbus
from simulators.analysers import maker_for
from simulators.broker import Broker
from simulators.bronkhorst import Bronkhorst
from simulators.chamber import Chamber, ChamberState, Stay
from simulators.cr1000 import Cr1000, Manner
from simulators.innova1309 import GpibAdapter, Innova1309
from simulators.innova1312 import Innova1312
from simulators.logger_memory import SCAN_S, LoggedField, LoggedTable, LoggerMemory
from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.plot import Plot
from simulators.plot import State as PlotState
from simulators.sampling import AirAt, Manifold
from simulators.serving import Faults, Instrument, SharedLine, serve_tcp
from simulators.virtual_time import VirtualLoop
from simulators.zone import Zone

_T = TypeVar("_T")

_USUAL_HEADS, _USUAL_MASS_KG = 1000.0, 2.0
_USUAL_CHAMBER_M3, _USUAL_RUMINANT_KG_PER_M3 = 6.0, 10.0
_FLOW_M3_PER_S_PER_KG, _FLOW_M3_PER_S_PER_M2 = 3 / 3600, 50 / 3600
_FLOW_SWING, _FLOW_NOISE = 0.3, 0.01
_VARIABLE_FAN_SPEED = 0.9
_RICHNESS_OF_PLOTS = (1.0, 2.1, 0.27)
_USUAL_RELEASE_SI, _CO2_G_PER_M3 = 1e-6, 1795.0
_LOGGER_DRIFT = 5e-6
_SECONDS_IN_TABLE_NAME = {"sec": 1, "min": 60, "hour": 3600}


class SimulatedClock(Clock):
    def __init__(self, start_s: float) -> None:
        loop = asyncio.get_running_loop()
        assert isinstance(loop, VirtualLoop)
        self._loop = loop
        self._offset_s = start_s - loop.time()

    def now_s(self) -> float:
        return self._offset_s + self._loop.time()

    def awaiting_io(self, deadline_s: float) -> AbstractAsyncContextManager[object]:
        return self._loop.awaiting_io(deadline_s)


def run_in_simulated_time(work: Coroutine[Any, Any, _T], speed: float, head_start_s: float) -> _T:
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(speed, head_start_s)) as runner:
        return runner.run(work)


class World:
    """The site's barns and chambers, and what every place and channel in them shows."""

    def __init__(self, site: Site, clock: Clock, seed: int) -> None:
        self.sensors = Sensors(site)
        self.places: dict[str, AirAt] = defaultdict(lambda: lambda _time_s: air.OUTDOORS)
        self._site = site
        self._now_s = clock.now_s
        self._random = random.Random(seed)
        self.chambers = {name: self._chamber(name) for name in site.chambers}
        self.zones: dict[str, Zone[Any]] = {n: self._barn(barn) for n, barn in site.barns.items()}
        self.plots = {
            name: self._plot(each, n) for n, (name, each) in enumerate(site.closed_chambers.items())
        }
        self.zones |= self.chambers | self.plots
        self.sensors.solve_formulas()

    def _barn(self, barn: Barn) -> world.Barn:
        heads = self._stock(barn.animals, channels.HEADS, _USUAL_HEADS)
        size = heads * self._stock(barn.mass, channels.MASS, _USUAL_MASS_KG) or 1.0
        source, flow_m3_per_s = world.ANIMAL_G_PER_H_PER_KG, size * _FLOW_M3_PER_S_PER_KG
        if barn.animals is None and barn.area_m2:
            source, size = world.SLURRY_G_PER_H_PER_M2, barn.area_m2
            flow_m3_per_s = size * _FLOW_M3_PER_S_PER_M2
        if balance := barn.co2_balance:  # its animals must breathe as the site file says
            each_kg = np.array([size / heads])
            heat_kw = herd_heat_kw(
                balance.species, balance.production, np.array([heads]), each_kg, np.array([24.0])
            )
            size = float(heat_kw[0]) * balance.m3_per_h_per_kw * _CO2_G_PER_M3 / source["CO2"]
            flow_m3_per_s = size * _FLOW_M3_PER_S_PER_KG
        climate = self._climate(barn)
        ventilation = self._fans(barn) if barn.fans else self._flows(barn, flow_m3_per_s, climate)
        g_per_h = {gas: rate * size for gas, rate in source.items()}
        model = world.Barn(g_per_h, ventilation, climate, self._now_s(), self._site.zone)
        if tracer := barn.tracer:
            model.released_g_per_h[tracer.gas] = self._released_g_per_h(tracer)
        self.places.setdefault(barn.inlet, lambda time_s: model.at(time_s).inlet)
        for name in barn.exhausts:
            self.places[name] = partial(lambda n, time_s: model.at(time_s).exhaust(n), name)
        self._instrument(barn, lambda: model.at(self._now_s()))
        return model

    def _released_g_per_h(self, tracer: Release) -> float:
        si = self.sensors.constant_si(tracer.release, channels.RELEASE) or _USUAL_RELEASE_SI
        self.sensors.show(tracer.release, channels.RELEASE, lambda: si)
        g_per_si = 1000.0
        if isinstance(tracer.release, str) and (
            kelvin := self.sensors.meaning(tracer.release).reference_k
        ):
            g_per_si = air.moles_per_m3(kelvin) * air.MOLAR_MASS_G[tracer.gas]
        return si * g_per_si * 3600 * tracer.purity

    def _plot(self, chamber: ClosedChamber, index: int) -> Plot:
        sizes = chamber.area_m2, chamber.volume_m3, chamber.draw_m3_per_s or 0.0
        richness = _RICHNESS_OF_PLOTS[index % len(_RICHNESS_OF_PLOTS)]
        model = Plot(*sizes, richness, self._climate(chamber), self._now_s(), self._site.zone)
        self.places[chamber.line] = lambda time_s: model.at(time_s).room
        self._show_climate(chamber, lambda: model.at(self._now_s()))
        return model

    def _chamber(self, name: str) -> Chamber:
        site, show = self._site, self.sensors.show
        settings, simulated = site.chambers[name], site.simulation.get(name, SimulatedChamber())
        volume_m3, climate = settings.volume_m3 or _USUAL_CHAMBER_M3, self._climate(settings)
        flow = self.sensors.constant_si(settings.flow, channels.FLOW)
        flow = flow and flow * self._actual_per_stated(settings.flow, *_conditions(climate))
        model = Chamber(
            volume_m3,
            flow or simulated.air_changes_per_h * volume_m3 / 3600,
            climate,
            self._now_s(),
            site.zone,
            simulated.recovery,
            has_door=settings.door is not None,
        )

        def now() -> ChamberState:
            return model.at(self._now_s())

        def flow_m3_per_s() -> float:
            state = now()
            actual = state.inlet_m3_per_s if settings.meter == "inlet" else state.outlet_m3_per_s
            return self._as_metered(settings.flow, actual, state)

        def meter_humidity() -> float:
            sampled = now().inlet if settings.meter == "inlet" else now().room
            return air.relative_humidity(sampled, *_conditions(now()))

        self.places.setdefault(settings.inlet, lambda time_s: model.at(time_s).inlet)
        self.places[settings.outlet] = lambda time_s: model.at(time_s).room
        self._show_climate(settings, now)
        show(settings.flow, channels.FLOW, flow_m3_per_s)
        show(settings.meter_temperature, channels.TEMPERATURE, lambda: now().temperature_k)
        show(settings.meter_pressure, channels.PRESSURE, lambda: now().pressure_pa)
        show(settings.meter_humidity, channels.HUMIDITY, meter_humidity)
        show(settings.door, channels.SWITCH, lambda: float(now().is_door_open))
        show(settings.scale, channels.TROUGH, lambda: self._random.gauss(now().trough_kg, 0.002))
        return model

    def _climate(self, source: Source) -> air.Climate:
        constant, usual = self.sensors.constant_si, air.Climate()
        temperature_k = constant(source.temperature, channels.TEMPERATURE)
        return air.Climate(
            temperature_k or usual.temperature_k,
            temperature_varies=temperature_k is None,
            pressure_pa=constant(source.pressure, channels.PRESSURE) or usual.pressure_pa,
        )

    def _show_climate(
        self, source: Source, now: Callable[[], world.State | ChamberState | PlotState]
    ) -> None:
        self.sensors.show(source.temperature, channels.TEMPERATURE, lambda: now().temperature_k)
        self.sensors.show(source.pressure, channels.PRESSURE, lambda: now().pressure_pa)
        self.sensors.show(source.humidity, channels.HUMIDITY, lambda: now().relative_humidity)

    def _as_metered(self, flow: Input, actual: float, state: world.State | ChamberState) -> float:
        stated = actual / self._actual_per_stated(flow, *_conditions(state))
        return stated * self._random.gauss(1, _FLOW_NOISE)

    def _stock(self, given: Input | None, role: channels.Role, usual: float) -> float:
        value = given.entries[-1][1] if isinstance(given, ByDate) else None
        value = value or self.sensors.constant_si(given, role) or usual
        self.sensors.show(given, role, lambda: value)
        return value

    def _fans(self, barn: Barn) -> world.Ventilation:
        constant = self.sensors.constant_si
        fans = []
        for fan in barn.fans.values():
            running = constant(fan.running, channels.RUNNING)
            speed = constant(fan.speed, channels.SPEED) or _VARIABLE_FAN_SPEED
            self.sensors.show(fan.speed, channels.SPEED, partial(float, speed))
            flows = (flow * (1 if running is None else running) for flow in fan.curve.flow_m3_per_s)
            curve = list(zip(fan.curve.pressure_pa, flows, strict=True))
            exhausts = [fan.exhaust] if fan.exhaust else barn.exhausts
            fans.append(world.Fan(curve, exhausts, running is None, speed))
        pressure_pa = constant(barn.static_pressure, channels.STATIC_PRESSURE)
        return world.StagedFans(fans, barn.exhausts, pressure_pa)

    def _flows(self, barn: Barn, usual: float, climate: air.Climate) -> world.Ventilation:
        means, swings = {}, {}
        for flow, exhausts in barn.flows():
            fixed = self.sensors.constant_si(flow, channels.FLOW)
            actual = self._actual_per_stated(flow, *_conditions(climate))
            for name in exhausts:
                means[name] = (
                    fixed * actual / len(exhausts) if fixed else usual / len(barn.exhausts)
                )
                swings[name] = 0.0 if fixed else _FLOW_SWING
        for name in barn.exhausts if barn.traced_by else ():
            means[name], swings[name] = usual / len(barn.exhausts), _FLOW_SWING
        return world.VariableFans(means, swings)

    def _actual_per_stated(self, flow: Input, temperature_k: float, pressure_pa: float) -> float:
        meaning = self.sensors.meaning(flow, "m3/h") if isinstance(flow, str) else None
        if meaning is None or meaning.reference_k is None:
            return 1.0
        return air.moles_per_m3(meaning.reference_k) / air.moles_per_m3(temperature_k, pressure_pa)

    def _instrument(self, barn: Barn, now: Callable[[], world.State]) -> None:
        def flow_m3_per_s(flow: Input, exhausts: list[str]) -> float:
            state = now()
            actual = sum(state.airflow.m3_per_s[name] for name in exhausts)
            return self._as_metered(flow, actual, state)

        show = self.sensors.show
        self._show_climate(barn, now)
        show(
            barn.static_pressure, channels.STATIC_PRESSURE, lambda: now().airflow.static_pressure_pa
        )
        for index, fan in enumerate(barn.fans.values()):
            show(fan.running, channels.RUNNING, partial(lambda i: now().airflow.fans_on[i], index))
        for flow, exhausts in barn.flows():
            show(flow, channels.FLOW, partial(flow_m3_per_s, flow, exhausts))


class Rig:
    """A simulator for each of the site's live devices, plumbed into the world."""

    def __init__(self, site: Site, clock: Clock, seed: int = 0) -> None:
        self.world = World(site, clock, seed)
        self.devices: dict[str, Any] = {}
        self.faults: dict[str, Faults] = {}
        """By the name of each device that has a port. Those on one port share theirs."""

        self.flows: dict[str, MassFlow] = {}
        self.test_in_hand: Callable[[], RecoveryTest | None] = lambda: None
        self._released_l = 0.0
        self._site = site
        self._seed = seed
        self._now_s = clock.now_s
        self._lines: dict[str, list[Instrument]] = defaultdict(list)
        self._units: dict[tuple[str | None, int], ModbusUnit] = {}
        self._manifolds: dict[str, Manifold] = defaultdict(lambda: Manifold({}, clock.now_s))
        for cycle in site.cycles.values():
            points = {valve: self.world.places[line] for line, valve in cycle.lines.items()}
            manifold = self._manifolds[cycle.multiplexer or ""] = Manifold(points, clock.now_s)
            for name, chamber in site.closed_chambers.items():
                if valve := cycle.lines.get(chamber.line):
                    manifold.on_switch.append(partial(self._move_lid, name, manifold, valve))
        for name, settings in sorted(site.live_devices.items(), key=lambda d: bool(d[1].host)):
            self.devices[name] = self._build(settings, name)
        for name, model in self.world.chambers.items():
            model.take_released_mol = partial(self._take_released_mol, name)

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[Site]:
        """The same site, with each port replaced by that of its simulators, on loopback."""
        # A rehearsal must not take real readings in, so it follows no files.
        devices = {
            name: settings.at_rest() if isinstance(settings, FollowSettings) else settings
            for name, settings in self._site.devices.items()
        }
        async with AsyncExitStack() as stack:
            for port, instruments in self._lines.items():
                faults = Faults()
                address = await stack.enter_async_context(
                    serve_tcp(SharedLine(instruments), faults)
                )
                for name, settings in self._site.live_devices.items():
                    if settings.port == port:
                        self.faults[name] = faults
                        devices[name] = _moved(settings, address)
            yield replace(self._site, devices=devices)

    def house(self, trials: list[Trial]) -> None:
        for name, chamber in self.world.chambers.items():
            volume_m3 = self._site.chambers[name].volume_m3 or _USUAL_CHAMBER_M3
            chamber.stays = [
                Stay(t.start_s, t.until_s, t.mass_kg or _USUAL_RUMINANT_KG_PER_M3 * volume_m3)
                for t in trials
                if t.source == name
            ]

    def _move_lid(self, plot: str, manifold: Manifold, valve: int) -> None:
        self.world.plots[plot].move_lid(self._now_s(), valve in manifold.open_valves)

    def _noisy(self, channel: str) -> Sensor:
        """With the noise that the site file states."""
        sensor, noise = self._sensor(channel), self.world.sensors.meaning(channel).accuracy.noise
        if noise is None:
            return sensor
        gauss = random.Random(f"{self._seed}{channel}").gauss
        return lambda: sensor() * gauss(1, noise.relative) + gauss(0, noise.absolute)

    def _take_released_mol(self, chamber: str) -> dict[str, float]:
        controller, test = self._site.recovery.controller, self.test_in_hand()
        if not (controller and test and test.source == chamber):
            return {}
        total_l = self.flows[controller].delivered_l
        litres, self._released_l = total_l - self._released_l, total_l
        reference_k = self.world.sensors.meaning(f"{controller}.{FLOW}").reference_k or 0
        return {test.gas: litres / 1000 * air.moles_per_m3(reference_k) * test.purity}

    def _draw(self, analyser: str) -> air.Air:
        """The air that reaches an analyser."""
        for cycle in self._site.cycles.values():
            if cycle.analyser == analyser and cycle.multiplexer:
                return self._manifolds[cycle.multiplexer].draw()
        return self.world.places[analyser](self._now_s())

    def _sensor(self, channel: str) -> Sensor:
        device = channel.partition(".")[0]
        if channel in self._site.gas_channels(device).values():
            meaning = self.world.sensors.meaning(channel, "ppm")
            unit = require_unit(meaning.unit, *channels.CONCENTRATION.kinds)
            gas, reference_k = meaning.gas.name if meaning.gas else "", meaning.reference_k or 0

            def concentration() -> float:
                drawn = self._draw(device)
                fraction = (
                    drawn.get(gas, 0) if meaning.basis == "dry" else air.wet_fraction(drawn, gas)
                )
                if unit.kind is Kind.FRACTION:
                    return unit.from_si(fraction)
                return unit.from_si(air.mg_per_m3(fraction, gas, reference_k) * 1e-6)

            self.world.sensors.set(channel, concentration)
        return self.world.sensors[channel]

    @singledispatchmethod
    def _build(self, settings: LiveSettings, name: str) -> object:
        if (make := maker_for(settings.driver)) is None:
            raise UserError(f"{name}: the {settings.driver} driver has no simulator")
        sensors = {own: self._noisy(f"{name}.{own}") for own in settings.declared_channels()}
        instrument = make(self._site.document["devices"][name], sensors)
        self._lines[str(settings.port)].append(instrument)
        return instrument

    @_build.register
    def _files(self, settings: FollowSettings, name: str) -> None:
        """Files are not simulated."""

    @_build.register
    def _monitor(self, settings: MonitorSettings, name: str) -> Innova1312:
        reference_k = channels.parse_reference_k(settings.reference)
        draw = partial(self._draw, name)
        monitor = Innova1312(settings.gases, reference_k, draw, self._now_s, f"{self._seed}{name}")
        monitor.terminator = b"\r" if settings.terminator == "CR" else b"\n"
        # The site's own spellings are taken to be the right ones for its monitor.
        monitor.aliases = {own: getattr(Commands(), key) for key, own in settings.commands}
        self._lines[str(settings.port)].append(monitor)
        return monitor

    @_build.register
    def _sampler(self, settings: SamplerSettings, name: str) -> Innova1309:
        sampler = Innova1309(self._manifolds[name])
        if settings.via:
            self.devices[settings.via].relay_to(sampler, settings.relay_send, settings.relay_fetch)
        else:
            self._lines[str(settings.port)].append(GpibAdapter({settings.address: sampler}))
        return sampler

    @_build.register
    def _logger(self, settings: LoggerSettings, name: str) -> Cr1000:
        site, prefix = self._site, f"{name}."
        fields = [
            LoggedField(
                channel.removeprefix(prefix),
                self._sensor(channel),
                self.world.sensors.meaning(channel).unit,
                "Avg" if "_Avg" in channel else "Smp",
            )
            for channel in site.channels_named()
            if channel.startswith(prefix)
        ]
        battery = [LoggedField("BattV", lambda: 13.2, "Volts")]
        tables = [
            LoggedTable(table, _interval_s(table), battery if index else fields or battery)
            for index, table in enumerate(settings.tables)
        ]
        shown = datetime.fromtimestamp(self._now_s(), settings.timezone or site.zone)
        ahead_s = shown.replace(tzinfo=UTC).timestamp() - self._now_s() + settings.clock_offset_s
        memory = LoggerMemory(tables, self._now_s, round(ahead_s, 3), _LOGGER_DRIFT)
        serial = settings.serial_number or Manner.serial
        logger = Cr1000(
            memory, Manner(settings.address, settings.router, settings.security_code, serial)
        )
        self._lines[str(settings.port)].append(logger)
        return logger

    @_build.register
    def _logger_valves(self, settings: LoggerValvesSettings, name: str) -> LoggerMemory:
        memory: LoggerMemory = self.devices[settings.via].memory
        is_array = settings.holds == "flags"
        values = memory.public[settings.variable] = [0.0] * (settings.valves if is_array else 1)
        memory.on_set.append(
            lambda: self._manifolds[name].open(
                *(
                    valve if is_array else int(value)
                    for valve, value in enumerate(values, 1)
                    if value
                )
            )
        )
        return memory

    @_build.register
    def _meter(self, settings: MeterSettings, name: str) -> ModbusUnit:
        def raw(channel: RegisterChannel, sensor: Sensor) -> float:
            return (sensor() - channel.offset) / channel.scale

        unit = self._unit(settings)
        for own_name, each in settings.channels.items():
            read = partial(raw, each, self._sensor(f"{name}.{own_name}"))
            unit.points.append(Point(each.address, read, each.type, each.table, each.order))
        return unit

    @_build.register
    def _relays(self, settings: RelaySettings, name: str) -> ModbusUnit:
        unit = self._unit(settings)
        coils = range(settings.first_coil, settings.first_coil + settings.valves)
        unit.relays |= dict.fromkeys(coils, False)
        unit.on_switch.append(
            lambda: self._manifolds[name].open(
                *(v for v, coil in enumerate(coils, 1) if unit.relays[coil] != settings.inverted)
            )
        )
        return unit

    @_build.register
    def _alicat(self, settings: AlicatSettings, name: str) -> Alicat:
        model = self._mass_flow(settings, name)
        alicat = Alicat(model, settings.unit, settings.unit_id, settings.reference_celsius)
        alicat.has_totalizer = "total" in (settings.columns or ["total"])
        self._lines[str(settings.port)].append(alicat)
        return alicat

    @_build.register
    def _alicat_modbus(self, settings: AlicatModbusSettings, name: str) -> ModbusUnit:
        alicat_on_modbus(self._mass_flow(settings, name), self._unit(settings))
        return self._unit(settings)

    @_build.register
    def _bronkhorst(self, settings: BronkhorstSettings, name: str) -> Bronkhorst:
        return Bronkhorst(self._mass_flow(settings, name), self._unit(settings), settings.unit)

    @_build.register
    def _shutoff(self, settings: ShutoffSettings, name: str) -> ModbusUnit:
        def switch() -> None:
            policy = self._site.recovery
            if name == policy.shutoff and policy.controller:
                self.flows[policy.controller].supply(unit.relays[settings.coil])

        unit = self._unit(settings)
        unit.relays[settings.coil] = False
        unit.on_switch.append(switch)
        return unit

    @_build.register
    def _mqtt(self, settings: SensorSettings, name: str) -> Broker:
        lines = self._lines[str(settings.port)]
        lines += [] if lines else [Broker()]
        broker = lines[0]
        assert isinstance(broker, Broker)
        for own_name, channel in settings.channels.items():
            broker.sensors[channel.topic][channel.field] = self._sensor(f"{name}.{own_name}")
        return broker

    def _mass_flow(self, settings: FlowSettings, name: str) -> MassFlow:
        unit = find_unit(settings.unit)
        litres_per_unit_s = 1000 * unit.scale if unit else 1.0
        model = MassFlow(settings.gas, settings.full_scale or 1e4, litres_per_unit_s, self._now_s)
        if name != self._site.recovery.controller:
            model.metered = self.world.sensors[f"{name}.{FLOW}"]
        return self.flows.setdefault(name, model)

    def _unit(self, settings: UnitSettings) -> ModbusUnit:
        key = settings.port, settings.unit_id
        if key not in self._units:
            self._units[key] = ModbusUnit()
            line = ModbusLine({settings.unit_id: self._units[key]}, settings.is_rtu)
            self._lines[str(settings.port)].append(line)
        return self._units[key]


def _conditions(of: air.Climate | world.State | ChamberState) -> tuple[float, float]:
    return of.temperature_k, of.pressure_pa


def _moved(settings: LiveSettings, address: str) -> LiveSettings:
    changes: dict[str, object] = {"port": address}
    if isinstance(settings, SensorSettings):
        changes |= {"tls": False, "ca_file": None, "password": None}
    if isinstance(settings, UnitSettings):
        changes["framing"] = "rtu" if settings.is_rtu else "tcp"
    return settings.model_copy(update=changes)


def _interval_s(table: str) -> float:
    """Guessed from a name like Min10, and otherwise a minute."""
    if table == "Public":
        return 0.0
    unit = re.search("|".join(_SECONDS_IN_TABLE_NAME), table.lower())
    count = re.search(r"[1-9]\d*", table)
    if unit is None:
        return 60.0
    return max(_SECONDS_IN_TABLE_NAME[unit[0]] * int(count[0] if count else 1), SCAN_S)
