"""One day of a rig in a few numbers for each visit, which is all that the rules need."""

import base64
import json
from contextlib import suppress

import numpy as np

from calc.faults import meters, settling
from calc.faults.evidence import OUTDOORS
from calc.quantities.arrays import Floats
from calc.quantities.gases import STANDARD_PRESSURE_PA, WATER, water_fraction
from calc.signals.signal import Points
from calc.signals.visits import Visit, visit_means
from daq.errors import UserError
from daq.results.inputs.visits import RawSignals
from daq.results.sources.barn.fans import flow_of_fan
from daq.site import channels
from daq.site.barns import Barn, Fan
from daq.site.chambers import Chamber
from daq.site.inputs import Constant
from daq.site.instruments import Place
from daq.site.model import Site
from daq.store.schema import DAY_S
from daq.store.snapshot import Period, Snapshot

Digest = dict[tuple[str, ...], Floats]
"""By keys such as ("gas", LINE, "CO2"). Those of one line have an element for each visit."""

GASES = (*OUTDOORS, WATER.name)
_MARGIN_S = 3600.0
_PIECE_S = 600.0  # of an analyser that stays on one place
_USUAL_PRESSURE = Constant(STANDARD_PRESSURE_PA)


def digest_of(site: Site, data: Snapshot, day: int) -> str:
    """As text. What cannot be read is left out, since the rates tell of that."""
    period = Period(day * DAY_S, (day + 1) * DAY_S)
    raw = RawSignals(site, data, Period(period.start_s - _MARGIN_S, period.end_s + _MARGIN_S))
    found: Digest = {}
    for name in watched_places(site):
        with suppress(UserError):
            found |= _of_place(site, raw, site.places[name], period)
    for name in site.cycles:
        with suppress(UserError):
            found |= _unsettled(site, raw, name, period)
    for name, source in site.ventilated.items():
        with suppress(UserError):
            found |= _of_source(site, raw, name, source, found, period)
    cells = [
        (key, base64.b64encode(each.astype("<f8").tobytes()).decode())
        for key, each in found.items()
    ]
    return json.dumps(cells)


def unpacked(text: str) -> Digest:
    return {
        tuple(key): np.frombuffer(base64.b64decode(each), "<f8") for key, each in json.loads(text)
    }


def watched_places(site: Site) -> list[str]:
    sources = site.ventilated.values()
    return list(dict.fromkeys(name for each in sources for name in (*each.inlets, *each.exhausts)))


def has_probe(site: Site, source: Barn | Chamber) -> bool:
    """A barn's warmth follows the weather, so only a chamber's can be taken as constant."""
    is_warmth_known = isinstance(source.temperature, str) or (
        isinstance(source, Chamber) and source.temperature is not None
    )
    devices = (site.places[name].device for name in (*source.inlets, *source.exhausts))
    has_water = bool(source.inlets) and all(WATER.name in site.gas_channels(d) for d in devices)
    return isinstance(source.humidity, str) and is_warmth_known and has_water


def _of_place(site: Site, raw: RawSignals, place: Place, period: Period) -> Digest:
    own = {g: c for g, c in site.gas_channels(place.device).items() if g in GASES}
    if not own:
        return {}
    first = next(gas for gas in GASES if gas in own)
    if place.cycle:
        visits = raw.visits_by_line(place.cycle)[place.name]
    else:
        starts_s = np.arange(period.start_s, period.end_s, _PIECE_S).tolist()
        visits = [Visit(0, each, each + _PIECE_S - 1e-3, settled=True) for each in starts_s]
    visits = [each for each in visits if period.start_s <= each.end_s < period.end_s]
    means = {
        gas: visit_means(raw.as_read(channel), visits, site.selection(place, gas))
        for gas, channel in own.items()
    }
    is_used = np.isfinite(means[first].value)
    found: Digest = {("time", place.name): means[first].time_s[is_used] - site.delay_s(place)}
    return found | {("gas", place.name, gas): each.value[is_used] for gas, each in means.items()}


def _unsettled(site: Site, raw: RawSignals, name: str, period: Period) -> Digest:
    cycle, by_line = site.cycles[name], raw.visits_by_line(name)
    visits = [
        v for own in by_line.values() for v in own if period.start_s <= v.end_s < period.end_s
    ]
    visits = sorted((each for each in visits if not each.settled), key=lambda each: each.start_s)
    if not visits or any(each.line in cycle.lines for each in site.closed_chambers.values()):
        return {}
    found: Digest = {}
    for gas, channel in site.gas_channels(cycle.analyser).items():
        if gas != WATER.name:
            readings = raw.as_read(channel)
            means = visit_means(readings, visits, cycle.selection(gas)).value
            share = settling.share_left(readings, visits, means)
            found["unsettled", name, gas] = np.array([visits[0].start_s, visits[-1].end_s, share])
    return found


def _of_source(
    site: Site, raw: RawSignals, name: str, source: Barn | Chamber, places: Digest, period: Period
) -> Digest:
    flows = [
        flow_of_fan(source, flow, raw)
        if isinstance(flow, Fan) and isinstance(source, Barn)
        else raw.of_input(flow, channels.FLOW)  # type: ignore[arg-type]
        for flow, _ in source.streams()
    ]
    found: Digest = {}
    for line in source.exhausts:
        if (time_s := places.get(("time", line))) is None:
            continue
        points = Points.at(time_s)
        if flows:
            found["flow", name, line] = np.sum([each.read(points).value for each in flows], axis=0)
        if isinstance(source.humidity, str) and source.temperature:
            inputs = (
                (source.humidity, channels.HUMIDITY),
                (source.temperature, channels.TEMPERATURE),
                (source.pressure or _USUAL_PRESSURE, channels.PRESSURE),
            )
            found["probe", name, line] = water_fraction(
                *(raw.of_input(*each).read(points).value for each in inputs)
            )
    for flow, _ in source.streams():
        if isinstance(flow, str):
            found["still", flow] = _stillness(site, raw, flow, period)
    if isinstance(source, Chamber) and source.door:
        openings_s = raw.of_input(source.door, channels.SWITCH).spans_not_zero_s()
        found["door", name] = np.array(openings_s).ravel()
    return found


def _stillness(site: Site, raw: RawSignals, flow: str, period: Period) -> Floats:
    signal = raw.of_input(flow, channels.FLOW)
    is_used = np.diff(signal.reading, append=-1) != 0
    is_used &= (period.start_s <= signal.time_s) & (signal.time_s < period.end_s)
    time_s = signal.time_s[is_used]
    is_moving = np.full(len(time_s), False)
    for name in set(site.measured_channels(flow)) - {flow}:
        value = raw.in_its_own_unit(name).read(Points.at(time_s)).value
        is_moving |= np.diff(value, prepend=value[:1]) != 0
    return meters.stillness(time_s, signal.value[is_used], is_moving).ravel()
