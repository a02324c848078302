"""Air from the room thins a sample, and the analyser then finds less water than the probe."""

from collections.abc import Iterator, Sequence

import numpy as np

from calc.analyser.corrected import nearest_of
from calc.faults.evidence import (
    DAY_S,
    HOUR_S,
    Fault,
    Kind,
    Outlet,
    deviation_of,
    extent_of,
    growing_runs,
    quantile_of,
    running_median,
)
from calc.faults.probes import WATER, levelled, mismatch
from calc.quantities.arrays import Bools, Floats

_BASELINE_S, _SMOOTHED_OVER_S = 44 * HOUR_S, 4 * HOUR_S
_CUT_AT = 2.5
_FEWEST = 32
_LEAST_LEAK, _LEAST_EXCESS = 0.05, 0.05
_DEVIATIONS = 5.4
_PROBES_OFFSET = 0.07  # a share of its reading, which shows when the humidity changes
# What the analyser's drift can do, with other lines to show it and without.
_DRIFT_AMONG_LINES, _DRIFT_ALONE = 0.015, 0.035


def leaks(outlets: Sequence[Outlet]) -> Iterator[Fault]:
    probed = [(each, probe) for each in outlets if (probe := levelled(each)) is not None]
    for outlet, probe in probed:
        others = [
            (each, mismatch(each, own))
            for each, own in probed
            if each.analyser == outlet.analyser and each.source != outlet.source
        ]
        yield from _leaks_of(outlet, probe, others)


def _leaks_of(
    outlet: Outlet, probe: Floats, others: Sequence[tuple[Outlet, Floats]]
) -> Iterator[Fault]:
    own, excess = mismatch(outlet, probe), 1 - outlet.background[WATER] / probe
    is_used = np.isfinite(own) & outlet.is_rich
    is_used &= outlet.by_stay(excess, is_used, 0.5) > _LEAST_EXCESS
    if is_used.sum() < _FEWEST:
        return
    time_s, own, humidity = outlet.time_s[is_used], own[is_used], np.log(probe[is_used])
    excess = np.nan_to_num(excess[is_used]).clip(min=_LEAST_EXCESS)
    is_baseline = np.arange(len(own)) < max(_BASELINE_S / quantile_of(np.diff(time_s)), _FEWEST)
    besides = np.array([_lack_beside(time_s, own, is_baseline, *each) for each in others])
    known = np.isfinite(besides.reshape(-1, len(own))).sum(axis=0)
    beside = np.nansum(besides.reshape(-1, len(own)), axis=0) / known.clip(min=1)
    lack = np.where(known, beside, _usual(own[is_baseline]) - own)
    lack -= _daily_swing(time_s, lack, is_baseline)
    driest, dampest = (quantile_of(humidity[is_baseline], each) for each in (0.2, 0.8))
    explained = _PROBES_OFFSET * np.abs(humidity - humidity.clip(driest, dampest))
    explained += (known == 0) * (_DRIFT_ALONE - _DRIFT_AMONG_LINES)
    middle, count = running_median(time_s, lack - explained, _SMOOTHED_OVER_S)
    # A mean is the keener, once what an open door does to a visit or two is cut off.
    deviation = deviation_of(own) * np.sqrt(1 + 1 / known.clip(min=1))
    level = np.nan_to_num(middle)
    cut = (lack - explained).clip(level - _CUT_AT * deviation, level + _CUT_AT * deviation)
    smooth = np.convolve(cut, np.ones(count) / count)[: len(cut)] + 0 * middle
    noise = _DEVIATIONS * deviation / np.sqrt(count)
    swing = 2 * np.nan_to_num(quantile_of(smooth[is_baseline], 0.9))
    limit = np.maximum(np.maximum(_LEAST_LEAK * excess, noise), max(_DRIFT_AMONG_LINES, swing))
    for run in growing_runs(lack - explained, smooth, limit, count):
        share = quantile_of(((1 - np.exp(-lack)) / excess)[run][-count:].clip(0, 1))
        extent = extent_of(time_s, run)
        is_open = extent.is_open and bool(outlet.time_s[-1] - time_s[-1] < HOUR_S)
        yield Fault(Kind.LEAK, (outlet.name,), extent._replace(is_open=is_open), WATER, share)


def _lack_beside(
    time_s: Floats, own: Floats, is_baseline: Bools, other: Outlet, theirs: Floats
) -> Floats:
    """Against another line, in which the analyser's drift is the same.

    A probe's error changes with the humidity, so that line has one baseline with animals and one
    without. It is NaN where there is none.
    """
    nearest = nearest_of(other.time_s, time_s)
    apart = theirs[nearest] - own
    apart[np.abs(other.time_s[nearest] - time_s) > HOUR_S] = np.nan
    lack = np.full_like(own, np.nan)
    for is_alike in (other.is_rich[nearest], ~other.is_rich[nearest]):
        if np.isfinite(usual := apart[is_alike & is_baseline]).sum() >= _FEWEST:
            lack[is_alike] = apart[is_alike] - _usual(usual)
    return lack


def _daily_swing(time_s: Floats, lack: Floats, is_baseline: Bools) -> Floats:
    """The day's warmth moves the relative humidity, and with it each probe's error."""
    if np.ptp(time_s[is_baseline]) < DAY_S:
        return np.zeros_like(lack)
    turn = 2 * np.pi * time_s / DAY_S
    terms = np.column_stack([np.ones_like(turn), np.sin(turn), np.cos(turn)])
    usual = lack[is_baseline].clip(*np.quantile(lack[is_baseline], [0.05, 0.95]).tolist())
    swing: Floats = terms @ np.linalg.lstsq(terms[is_baseline], usual, rcond=None)[0]
    return swing


def _usual(value: Floats) -> float:
    """The mean, with the outer tenths drawn in."""
    return float(np.nanmean(value.clip(quantile_of(value, 0.1), quantile_of(value, 0.9))))
