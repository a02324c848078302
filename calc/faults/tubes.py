"""A line that does not bring its source's air, and an inlet that does."""

from collections.abc import Iterator, Sequence

import numpy as np

from calc.faults.evidence import (
    HOUR_S,
    OUTDOORS,
    Extent,
    Fault,
    Kind,
    Line,
    Outlet,
    extent_of,
    quantile_of,
    runs_of,
)
from calc.faults.probes import WATER, levelled
from calc.quantities.arrays import Bools, Floats

_FLAT_SHARE_OF_USUAL = 0.25
_LEAST_IN_A_CHAMBER = 0.3
_ABRUPT = 3.0
# A door that nobody entered looks the same for a while, and so does a gust in an open barn.
_LEAST_S, _LEAST_IN_THE_WIND_S = 28 * 60.0, 3 * HOUR_S
_LEAST_WATER_EXCESS = 0.08
_ALIKE_WITHIN = 0.15
_RISEN_SHARE_OF_EXCESS = 0.3
_SHARE_OF_TWO_GASES, _SHARE_OF_ONE = 0.08, 0.3
_HIGHEST_CLEAN = {"CO2": 1.25, "CH4": 3.0, "NH3": 3.0}  # times what is usual outdoors


def lost_lines(outlets: Sequence[Outlet], lines: Sequence[Line]) -> Iterator[Fault]:
    """Each outlet that reads as its inlet. If all the lines of its analyser do, it is the valve."""
    flat = [(outlet, fault) for outlet in outlets for fault in _flat_spells(outlet)]
    for outlet, fault in flat:
        extent, own = fault.extent, [each for each in lines if each.analyser == outlet.analyser]
        inside = Extent(extent.first_s, extent.last_s, *extent[2:])
        levels = [quantile_of(each.gases[fault.gas][inside.holds(each.time_s)]) for each in own]
        known = np.array(levels)[np.isfinite(levels)]
        scale = max(known.mean(), OUTDOORS[fault.gas]) if len(known) > 1 else 0.0
        is_alike = scale > 0 and np.ptp(known) < _ALIKE_WITHIN * scale
        has_company = any(
            other.name != outlet.name
            and other.analyser == outlet.analyser
            and extent.overlaps(each.extent)
            for other, each in flat
        )
        has_risen = _has_risen(outlet)[inside.holds(outlet.time_s)].mean() > 0.5
        if is_alike and (has_risen or has_company):
            places = tuple(each.name for each in own)
            yield Fault(Kind.STUCK_VALVE, places, extent, fault.gas, float(known.mean()))
        elif not has_risen:
            yield fault


def _flat_spells(outlet: Outlet) -> Iterator[Fault]:
    gas, time_s, flow = outlet.marker, outlet.time_s, outlet.flow_m3_per_s
    excess, is_metered = outlet.excess(gas), np.isfinite(flow).any()
    # More air thins it too, so the rate is what counts.
    rate = excess * np.where(flow > 0, flow, np.nan) if is_metered else excess
    usual = outlet.by_stay(rate, outlet.is_rich, 0.2)
    is_low = ~outlet.is_raised
    if outlet.is_chamber:  # a room's air can be this far above the inlet's, and an animal's is more
        is_low = excess < _LEAST_IN_A_CHAMBER * outlet.background[gas]
        usual[np.isnan(outlet.by_stay(excess, ~is_low, 0.5))] = np.nan
    is_flat = np.where(
        np.isnan(usual), (gas == "CO2") & is_low, rate < _FLAT_SHARE_OF_USUAL * usual
    )
    is_moist, is_dry = _by_the_probe(outlet)
    is_due = (outlet.occupied == 1) | (np.isnan(outlet.occupied) & np.isfinite(usual))
    is_bad = is_flat & (is_moist | (is_due & (_has_risen(outlet) | ~is_dry)))
    known = np.flatnonzero(np.isfinite(rate))
    for run in runs_of(is_bad[known], time_s[known], HOUR_S / 6):
        own, before = known[run], known[max(run.start - 3, 0) : run.start]
        is_abrupt = not len(before) or rate[before].max() > max(
            _ABRUPT * rate[own[1]], usual[own[0]] / 2
        )
        least_s = _LEAST_S if is_metered or outlet.is_chamber else _LEAST_IN_THE_WIND_S
        is_lasting = time_s[own[-1]] - time_s[own[0]] >= least_s
        if is_moist[own].mean() > 0.5 or (is_lasting and (is_abrupt or outlet.is_chamber)):
            expected = outlet.by_stay(excess, outlet.is_rich, 0.5)[own[0]]
            figures = quantile_of(excess[own]), float(np.nan_to_num(expected))
            yield Fault(
                Kind.FALLEN_TUBE, (outlet.name,), extent_of(time_s[known], run), gas, *figures
            )


def _by_the_probe(outlet: Outlet) -> tuple[Bools, Bools]:
    """Where it shows an animal that the analyser misses, and where it shows none."""
    if (probe := levelled(outlet)) is None:
        return np.full(len(outlet.time_s), False), np.full(len(outlet.time_s), False)
    outside, sampled = outlet.background[WATER], outlet.excess(WATER)
    usual = outlet.by_stay(sampled, outlet.is_rich, 0.5)
    share = (probe - outside) / np.where(usual > _LEAST_WATER_EXCESS * outside, usual, np.nan)
    is_missed = (share > 0.6) & (sampled < 0.35 * (probe - outside))
    return is_missed, share < 0.35


def _has_risen(outlet: Outlet) -> Bools:
    """Whether the inlet reads far above its usual."""
    gas, background = outlet.marker, outlet.background[outlet.marker]
    usual = np.nan_to_num(outlet.by_stay(outlet.excess(gas), outlet.is_rich, 0.5))
    least = np.maximum(_RISEN_SHARE_OF_EXCESS * usual, OUTDOORS[gas] / 2)
    has_risen: Bools = background - _cleanest(gas, background) > least
    return has_risen


def _cleanest(gas: str, level: Floats) -> float:
    return min(quantile_of(level, 0.1), _HIGHEST_CLEAN[gas] * OUTDOORS[gas])


def exhaust_in_inlet(inlet: Line, outlets: Sequence[Outlet]) -> Iterator[Fault]:
    """A still night raises CO2 outdoors too, so a second gas must agree where there is one."""
    gases = [gas for gas in OUTDOORS if all(gas in each.gases for each in (inlet, *outlets))][:2]
    shares = []
    for gas in gases if outlets else ():
        levels = np.array([each.at(gas, inlet.time_s) for each in outlets])
        exhaust = np.nansum(levels, axis=0) / np.isfinite(levels).sum(axis=0).clip(min=1)
        clean = _cleanest(gas, inlet.gases[gas])
        above = np.where(exhaust - clean > OUTDOORS[gas], exhaust - clean, np.nan)
        shares.append((inlet.gases[gas] - clean) / above)
    if not shares:
        return
    share = np.min(shares, axis=0)
    time_s, share = inlet.time_s[np.isfinite(share)], share[np.isfinite(share)]
    least = _SHARE_OF_TWO_GASES if len(gases) > 1 else _SHARE_OF_ONE
    for run in runs_of(share > least, time_s, HOUR_S):
        extent, seen = extent_of(time_s, run), min(quantile_of(share[run]), 1.0)
        yield Fault(Kind.EXHAUST_IN_INLET, (inlet.name,), extent, " and ".join(gases), seen)
