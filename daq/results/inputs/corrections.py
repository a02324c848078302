"""The one place where an analyser's readings are corrected, before any balance sees them.

Rates, closures and recovery tests all take their gases from here. Whatever a correction reads from
outside its window must join `daq.results.kept.fingerprints`.
"""

from collections.abc import Callable

from calc.signals.series import Series
from daq.results.inputs.channels import ChannelSignals

AnalyserCorrection = Callable[[ChannelSignals, str, Series], Series]
"""Is given a gas's channel and its readings, in that channel's unit, and gives better ones."""

CORRECTIONS: list[AnalyserCorrection] = []
"""In the order in which they apply."""


def corrected(signals: ChannelSignals, channel: str, readings: Series) -> Series:
    for correction in CORRECTIONS:
        readings = correction(signals, channel, readings)
    return readings
