"""A Bronkhorst instrument's Modbus registers."""

from functools import partial

from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusUnit, Point

_BUS, _ANALOGUE, _VALVE_SHUT = 0, 1, 3
_SETPOINT_MODE, _NEW_SETPOINT, _COUNTER_MODE, _LIMIT = 0x0D05, 0x0D06, 0x0D08, 0xE818


class Bronkhorst:
    """It powers up following its analogue input, as one that was ordered so does."""

    def __init__(
        self,
        model: MassFlow,
        unit: ModbusUnit,
        label: str = "mln/min",
        has_counter: bool = True,
        serial: str = "SIM1",
    ) -> None:
        self.model = model
        self.alarms = 0
        self._counter = dict.fromkeys((_SETPOINT_MODE, _NEW_SETPOINT, _COUNTER_MODE, _LIMIT), 0.0)
        self._set_mode(_ANALOGUE)
        unit.points += [
            Point(0x0024, lambda: self._mode, "uint16", write=self._set_mode),
            Point(0x0034, lambda: self.alarms, "uint16"),
            Point(0x8168, lambda: model.full_scale),
            Point(0xA100, lambda: min(model.flow, 1.3107 * model.full_scale)),
            Point(0xA118, lambda: model.asked, write=model.ask),
            *_text(0x8188, 5, model.gas),
            *_text(0x81F8, 4, label),
            *_text(0xF118, 8, serial),
        ]
        if has_counter:  # how it acts at its limit is from the manual, and not seen on hardware
            unit.points += [
                Point(0xE808, lambda: model.total_l),
                Point(0x0E68, lambda: 0, "uint16", write=lambda _which: model.reset_total()),
                *_text(0xE838, 2, "ls" if "s/" in label else "ln"),
            ]
            for address in self._counter:
                read, write = (
                    partial(self._counter.__getitem__, address),
                    partial(self._set, address),
                )
                kind = "float32" if address == _LIMIT else "uint16"
                unit.points.append(Point(address, read, kind, write=write))

    def _set_mode(self, mode: float) -> None:
        self._mode = mode
        self.model.hold_shut(mode == _VALVE_SHUT)
        self.model.follows_analogue = 0.0 if mode == _ANALOGUE else None

    def _set(self, address: int, value: float) -> None:
        counter = self._counter
        counter[address] = value
        stops = [counter[each] for each in (_COUNTER_MODE, _SETPOINT_MODE, _NEW_SETPOINT)] == [
            2,
            1,
            0,
        ]
        self.model.stop_after(counter[_LIMIT] if stops else None)


def _text(address: int, registers: int, text: str) -> list[Point]:
    data = text.encode().ljust(2 * registers, b"\0")
    words = (int.from_bytes(data[at : at + 2]) for at in range(0, 2 * registers, 2))
    return [Point(at, partial(int, word), "uint16") for at, word in enumerate(words, address)]
