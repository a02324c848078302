"""Which instrument answers for each device, by the serial numbers that they tell."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from daq.site.model import Site
from daq.store.records import Event, Readings, Sink
from drivers.clock import Clock
from drivers.readings import NO_FLAGS, Batch, EventKind, Flag, Position

_POSITION = ".serial_number"  # a name that no table can have


class Verdict(NamedTuple):
    flag: Flag = NO_FLAGS
    message: str = ""


class Identities:
    """A device's own number is the one that the site file states, or else the first that it told.

    One that has taken its place is remembered beside it, so that it too is known at a wrong port.
    """

    def __init__(
        self, site: Site, clock: Clock, sink: Sink, positions: Mapping[str, Mapping[str, Position]]
    ) -> None:
        self._devices, self._clock, self._sink = site.live_devices, clock, sink
        self._stored = {name: positions.get(name, {}).get(_POSITION, {}) for name in self._devices}
        self.verdicts = dict.fromkeys(self._devices, Verdict())
        self._found: dict[str, str] = {}

    def note(self, name: str, found: str | None) -> None:
        """Takes the number that answered at a connection. Without one, the last verdict stands."""
        if not (found and isinstance(found, str)):  # another's driver may have its own use for it
            return
        self._found[name] = found
        # A spare that this device has given up may be at another, which connected first.
        swapped = [n for n, verdict in self.verdicts.items() if verdict.flag is Flag.SWAPPED]
        for each in (name, *swapped):
            self._judge(each, self._found[each])

    def swap(self, name: str) -> str | None:
        """In words, if another device's instrument is at its port."""
        flag, message = self.verdicts[self._devices[name].host or name]
        return message if flag is Flag.SWAPPED else None

    def judged(self, name: str, batch: Batch) -> Batch:
        if not (flag := self.verdicts[name].flag):
            return batch
        samples = [sample._replace(flags=sample.flags | flag) for sample in batch.samples]
        return replace(batch, samples=samples)

    def _judge(self, name: str, found: str) -> None:
        own = self._own(name) or found
        mend = f'If it is meant, put serial_number = "{found}" under [devices.{name}]'
        change = f"serial number {found} answers in place of {own}"
        if found == own:
            verdict = Verdict()
            self._remember(name, {"own": own})
        elif owner := self._owner(found, name):
            cause = f"it is that of {owner}, so their cables are swapped and nothing counts"
            verdict = Verdict(Flag.SWAPPED, f"{change}; {cause}. {mend}")
        else:
            verdict = Verdict(Flag.REPLACED, f"{change}; its readings count, flagged. {mend}")
            self._remember(name, {"own": own, "in_its_place": found})
        if verdict != self.verdicts[name]:
            self.verdicts[name] = verdict
            message = verdict.message or f"serial number {own} answers again"
            self._sink(Event(self._clock.now_s(), name, EventKind.DEVICE_STATUS, message))

    def _own(self, name: str) -> str | None:
        stated = getattr(self._devices[name], "serial_number", None)
        return str(stated) if stated else self._stored[name].get("own")

    def _owner(self, number: str, at: str) -> str | None:
        """Two makers may well give out the same number."""
        for name, settings in self._devices.items():
            is_its = number in (self._own(name), self._stored[name].get("in_its_place"))
            if is_its and name != at and settings.driver == self._devices[at].driver:
                return name
        return None

    def _remember(self, name: str, position: Position) -> None:
        if position != self._stored[name]:
            self._stored[name] = position
            self._sink(Readings(name, Batch([], {_POSITION: position})))
