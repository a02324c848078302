"""What an analyser's checks say of one stretch of time: its interference, its zero and its span."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from calc.analyser.interference import Responses, fit_responses
from calc.analyser.zero_and_span import Check, Part, ZeroAndSpan
from daq.results.inputs.analyser.standards import Sampling
from daq.site.instruments import Instruments
from daq.store.schema import DAY_S

_WIDEST_LONE_ZERO = {"CO2": 200e-6}  # half of what a room's air would read


class Checks:
    def __init__(
        self, site: Instruments, device: str, samplings: Sequence[Sampling], has_interference: bool
    ) -> None:
        self._site, self._channels = site, site.gas_channels(device)
        self._samplings, self._has_interference = samplings, has_interference
        self.responses, self.zero_and_span = cache(self._responses), cache(self._zero_and_span)
        self.samplings: dict[Check, Sampling] = {}
        """Where each check of `zero_and_span` comes from."""

        # Of the usual gases, only CO2 shows that the room's air is coming in place of zero gas.
        self._with_room_air = {
            each.check.time_s
            for each in self._plain("CO2").judged
            if each.part is Part.ZERO and not each.is_sound
        }

    def disturbers(self, gas: str) -> dict[str, float | None]:
        return self._site.disturbers(self._channels[gas]) if self._has_interference else {}

    def _plain(self, gas: str) -> ZeroAndSpan:
        checks = [each.checks[gas] for each in self._samplings if gas in each.checks]
        return ZeroAndSpan(checks, _WIDEST_LONE_ZERO.get(gas, math.inf))

    def _responses(self, gas: str) -> Responses | None:
        """To each of its disturbers. None if one must be fitted, and cannot be."""
        disturbers = self.disturbers(gas)
        known = np.array([math.nan if each is None else each for each in disturbers.values()])
        is_free = np.isnan(known)
        if not is_free.any():
            return Responses(known, np.empty((len(known), 0)))
        rows = [
            (check.time_s // DAY_S, check.holds, check.read, *self._levels(each, gas))
            for each in self._samplings
            if (check := each.checks.get(gas)) and check.time_s not in self._with_room_air
        ]
        table = np.array(rows).reshape(-1, 3 + len(known))
        table = table[np.isfinite(table).all(axis=1)]
        (day, holds, read), levels = table[:, :3].T, table[:, 3:]
        free = [name for name, each in disturbers.items() if each is None]
        read = read - levels @ np.nan_to_num(known)
        found = fit_responses(free, levels[:, is_free], holds, read, day.astype(np.int64), 0.0)
        if found is None:
            return None
        shifts = np.zeros((len(known), len(free)))
        known[is_free], shifts[is_free] = found
        return Responses(known, shifts)

    def _zero_and_span(self, gas: str) -> ZeroAndSpan:
        responses, checks = self.responses(gas), []
        for each in self._samplings:
            if check := each.checks.get(gas):
                levels = np.nan_to_num(self._levels(each, gas))
                read = check.read - (levels @ responses.coefficients if responses else 0.0)
                is_doubted = check.time_s in self._with_room_air
                checks.append(replace(check, read=float(read), is_doubted=is_doubted))
                self.samplings[checks[-1]] = each
        return ZeroAndSpan(checks, _WIDEST_LONE_ZERO.get(gas, math.inf))

    def _levels(self, sampling: Sampling, gas: str) -> list[float]:
        return [sampling.read.get(each, math.nan) for each in self.disturbers(gas)]
