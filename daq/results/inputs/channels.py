"""From a channel's stored samples to a signal, in the unit that a calculation takes."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import tzinfo
from enum import Enum, auto

import numpy as np

from calc.quantities.accuracy import Accuracy
from calc.quantities.arrays import Floats
from calc.quantities.notes import Note
from calc.quantities.units import Kind, Unit, find_unit
from calc.signals.series import NEVER_BRIDGED_S, Series, join, merge
from calc.signals.signal import FOREVER_S, Signal, Span, combine, spliced
from daq.errors import UserError
from daq.site.channels import Meaning, Role, interpret
from daq.site.inputs import ByDate, Constant, Input
from daq.site.instruments import UNDESCRIBED, FormulaChannel, Instruments, channel_key
from daq.store.snapshot import Period, Samples, Snapshot
from drivers.readings import UNUSABLE, Flag
from drivers.settings import SettingError

_NOTES = {
    UNUSABLE | Flag.NOT_CALCULATED: Note.BAD_READING,
    Flag.DEVICE_WARNING
    | Flag.OPERATING_FAULT
    | Flag.POWER_LOST
    | Flag.REPLACED
    | Flag.PRESSURE_LIMIT: Note.DEVICE_WARNING,
    Flag.CLOCK: Note.CLOCK,
    Flag.CONFLICT: Note.CONFLICT,
}
_STRAY_S = 31 * 86_400  # a reading further off than this is no part of the same record

_OLDEST_AIR_S = 86_400.0


class Hold(Enum):
    """Where a channel's first and last readings are carried on a little."""

    NOWHERE = auto()
    AT_ENDS_OF_RECORD = auto()  # so that the newest visit has a provisional rate
    AT_ENDS_OF_WINDOW = auto()  # so that nothing outside the window has any bearing


def window_of(period: Period, max_gap_s: float | None) -> Period:
    """The time whose readings can bear on `period`."""
    margin_s = max(NEVER_BRIDGED_S, max_gap_s or 0)
    return Period(period.start_s - margin_s, period.end_s + margin_s)


class ChannelSignals:
    """A site's signals from its readings within `window`."""

    def __init__(
        self, site: Instruments, data: Snapshot, window: Period, max_gap_s: float | None, hold: Hold
    ) -> None:
        self._site, self.zone = site, site.zone
        self._data = data
        self.window = window
        self._max_gap_s = max_gap_s
        self._hold = hold
        self._stored: dict[str, list[Samples]] = {}
        self._judged: dict[tuple[str, Role | None], Series] = {}
        self._signals: dict[tuple[str, Role | None], Signal] = {}

    def near(self, spans: Iterable[Span]) -> list[Span]:
        """Those that can touch its readings, whose air may be older than their stamps."""
        start_s = self.window.start_s - _OLDEST_AIR_S
        end_s = self.window.end_s + self._data.longest_average_s
        return [span for span in spans if span.start_s < end_s and span.end_s > start_s]

    def meaning(self, channel: str) -> Meaning:
        settings = self._site.channel(channel) or UNDESCRIBED
        labels = [each.channel.unit for each in self._samples(channel)]
        stated = next(filter(None, labels[::-1]), "")
        if not labels and settings.unit is None:
            settings = settings.model_copy(update={"accuracy": None, "noise": None})
        try:
            return interpret(channel, settings, stated)
        except SettingError as error:
            raise self._refusal(channel, error) from None

    def of_input(self, given: Input, role: Role, *, stepwise: bool = False) -> Signal:
        """In SI. Values by date change in steps, or else along straight lines."""
        if isinstance(given, Constant):
            return Signal.constant(given.si)
        if isinstance(given, ByDate):
            return _by_date(given, self._site.zone, stepwise)
        return self._channel(given, role)

    def in_its_own_unit(self, channel: str) -> Signal:
        return self._channel(channel, None)

    def of_hour(self, function: Callable[[Floats], Floats]) -> Signal:
        """A function of the local hour."""
        time_s = np.arange(self.window.start_s // 900 * 900, self.window.end_s + 900, 900)
        local = [self._site.local(each) for each in time_s.tolist()]
        return join(
            Series.of_instants(time_s, function(np.array([t.hour + t.minute / 60 for t in local])))
        )

    def _channel(self, channel: str, role: Role | None) -> Signal:
        """In SI for a role; without one, in the channel's own unit."""
        key = channel, role
        if key not in self._signals:
            settings = self._site.channel(channel)
            if isinstance(settings, FormulaChannel):
                signal = self._formula(channel, settings, role)
            else:
                signal = self._join(
                    channel, self._series(channel, role), self.meaning(channel).accuracy
                )
            unit = self._unit(channel, role) if role else None
            self._signals[key] = signal.scaled(unit.scale, unit.offset) if unit else signal
        return self._signals[key]

    def _formula(self, channel: str, settings: FormulaChannel, role: Role | None) -> Signal:
        for name in settings.channels:
            if len(self._units_given(name)) > 1 and not (self._site.channel(name) or settings).unit:
                cause = f"it has had several units; give the one that {channel} expects"
                raise self._refusal(name, SettingError("unit", cause))
        limits = self._limits(channel, role)
        formulas = [*(earlier for _, earlier in settings.until), settings.expression]
        parts = [
            combine(each, [self._channel(name, None) for name in each.channels], limits)
            for each in formulas
        ]
        changes_s = [time.replace(tzinfo=self._site.zone).timestamp() for time, _ in settings.until]
        signal = spliced(parts, changes_s)
        if (references_k := self.meaning(channel).references_k) and references_k.changes:
            from_s = [-FOREVER_S, *references_k.changes_s(self._site.zone)]
            factors = self._to_present_reference(channel, np.array(from_s))
            signal = spliced([signal.scaled(each) for each in np.ravel(factors)], from_s[1:])
        return signal.with_errors(self.meaning(channel).accuracy)

    def _join(self, channel: str, series: Series, accuracy: Accuracy) -> Signal:
        def is_all_of_it(outside: Period) -> bool:
            if self._hold is Hold.AT_ENDS_OF_RECORD:
                return self._data.extent([channel], outside) is None
            return self._hold is Hold.AT_ENDS_OF_WINDOW

        start_s, end_s = self.window
        return join(
            series,
            accuracy,
            self._max_gap_s,
            hold_first=is_all_of_it(Period(start_s - _STRAY_S, start_s)),
            hold_last=is_all_of_it(Period(end_s, end_s + _STRAY_S)),
        )

    def _series(self, channel: str, role: Role | None) -> Series:
        if (channel, role) in self._judged:
            return self._judged[channel, role]
        parts = []
        for stored in self._samples(channel):
            notes = np.zeros_like(stored.flags)
            for flags, note in _NOTES.items():
                notes |= (stored.flags & int(flags) != 0) * int(note)
            value = np.where(stored.flags & int(UNUSABLE | Flag.MIXED), np.nan, stored.value)
            value = self._in_present_unit(stored, value) * self._to_present_reference(
                channel, stored.time_s
            )
            average_s = np.full_like(value, stored.channel.average_s)
            series = Series(stored.time_s, value, notes, average_s, np.ones_like(value))
            parts.append(series.within(*self._limits(channel, role)))
        whole = merge(*parts)
        for stored in self._samples(channel):
            if (is_shared := stored.flags & int(Flag.SAME_SECOND) != 0).any():
                clashes_s = stored.time_s[stored.flags & int(Flag.CONFLICT) != 0]
                sound_s = np.setdiff1d(stored.time_s[is_shared], clashes_s)
                whole.notes[np.isin(whole.time_s, sound_s)] &= ~int(Note.CONFLICT)
        return self._judged.setdefault((channel, role), whole)

    def _in_present_unit(self, stored: Samples, value: Floats) -> Floats:
        """A swapped sensor leaves earlier samples in another unit."""
        channel, label = stored.channel.name, stored.channel.unit
        present = self.meaning(channel).unit
        settings = self._site.channel(channel) or UNDESCRIBED
        was, now = find_unit(label), find_unit(present)
        is_relabelled = settings.unit is not None and self._site.is_labelled_by_device(channel)
        is_relabelled &= was is None or len(self._units_given(channel)) == 1
        if label in ("", present) or is_relabelled or not len(value):
            return value
        if was is None or now is None or was.kind != now.kind:
            cause = f'stored samples are in "{label}", which cannot be converted to "{present}"'
            raise self._refusal(channel, SettingError("unit", f"{cause}; give it another name"))
        return now.from_si(was.to_si(value))

    def _to_present_reference(self, channel: str, time_s: Floats) -> Floats:
        """The same gas is a larger volume, and less of it is in each m3, at a warmer reference."""
        meaning = self.meaning(channel)
        if (references_k := meaning.references_k) is None or not references_k.changes:
            return np.ones(len(time_s))
        unit = find_unit(meaning.unit)
        power = {Kind.VOLUME_FLOW: 1, Kind.MASS_CONCENTRATION: -1}.get(unit.kind, 0) if unit else 0
        warmer: Floats = references_k.latest / references_k.at_each(time_s, self._site.zone)
        return warmer**power

    def _units_given(self, channel: str) -> set[Unit]:
        return set(filter(None, (find_unit(each.channel.unit) for each in self._samples(channel))))

    def _limits(self, channel: str, role: Role | None) -> tuple[float, float]:
        """In the channel's own unit."""
        if limits := self.meaning(channel).limits:
            return limits
        if role is None:
            return -np.inf, np.inf
        unit = self._unit(channel, role)
        return unit.from_si(role.limits_si[0]), unit.from_si(role.limits_si[1])

    def _unit(self, channel: str, role: Role) -> Unit:
        meaning = self.meaning(channel)
        if not (meaning.unit or self._samples(channel)):
            return Unit("", role.kinds[0], 1.0)  # nothing is stored, so nothing is converted
        try:
            return meaning.unit_as(role)
        except SettingError as error:
            raise self._refusal(channel, error) from None

    def _samples(self, channel: str) -> list[Samples]:
        if channel not in self._stored:
            self._stored[channel] = self._data.samples(channel, self.window)
        return self._stored[channel]

    def _refusal(self, channel: str, error: SettingError) -> UserError:
        return UserError(f"{self._site.path}: {channel_key(channel)}.{error.key}: {error}")


def _by_date(given: ByDate, zone: tzinfo, stepwise: bool) -> Signal:
    """Unknown before its first date, and unchanged after its last."""
    time_s = np.array([time.replace(tzinfo=zone).timestamp() for time, _ in given.entries])
    value = np.array([value for _, value in given.entries])
    time_s = np.append(time_s, FOREVER_S)
    if stepwise:
        series = Series.of_instants(time_s[1:], value)
        series = replace(series, average_s=np.diff(time_s))
    else:
        series = Series.of_instants(time_s, np.append(value, value[-1]))
    return join(series, max_gap_s=np.inf)
