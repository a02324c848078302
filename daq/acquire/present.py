"""The newest value of every channel, for decisions that cannot wait for the database."""

import math

import numpy as np

from daq.acquire.records import Readings
from daq.site.channels import Role, interpret
from daq.site.model import FormulaChannel, Site
from drivers.clock import Clock
from drivers.readings import UNUSABLE, Sample
from drivers.settings import ChannelSettings, SettingError

_FRESH_S = 150.0


class Present:
    def __init__(self, site: Site, clock: Clock) -> None:
        self._site = site
        self._clock = clock
        self._newest: dict[str, Sample] = {}

    def note(self, readings: Readings) -> None:
        for sample in readings.batch.samples:
            self._newest[f"{readings.device}.{sample.channel.name}"] = sample

    def sample(self, channel: str) -> Sample | None:
        return self._newest.get(channel)

    def si(self, channel: str, role: Role) -> float:
        """NaN if it is absent, stale, marked bad, or out of range."""
        sample = self._newest.get(channel)
        try:
            meaning = interpret(
                channel, self._settings(channel), sample.channel.unit if sample else ""
            )
            value = self._raw(channel)
            si = meaning.unit_as(role).to_si(value)
        except SettingError:
            return math.nan
        (low, high), checked = (meaning.limits, value) if meaning.limits else (role.limits_si, si)
        return si if low <= checked <= high else math.nan

    def _raw(self, channel: str) -> float:
        settings = self._settings(channel)
        if isinstance(settings, FormulaChannel):
            inputs = np.array([self._raw(name) for name in settings.expression.channels])
            return float(settings.expression(*inputs)) if np.isfinite(inputs).all() else math.nan
        sample = self._newest.get(channel)
        if sample is None or not isinstance(sample.value, float) or sample.flags & UNUSABLE:
            return math.nan
        age_s = abs(self._clock.now_s() - sample.time_s)
        return sample.value if age_s <= _FRESH_S + sample.channel.average_s else math.nan

    def _settings(self, channel: str) -> ChannelSettings:
        return self._site.channel(channel) or ChannelSettings()
