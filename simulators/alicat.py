"""An Alicat of the M and MC lines, in ASCII and over Modbus."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusUnit, Point
from simulators.serving import Receive, Send, answer_lines

_GASES = {0: "Air", 1: "Ar", 2: "CH4", 4: "CO2", 6: "H2", 8: "N2", 9: "N2O", 11: "O2", 19: "SF6"}
_PRESSURE_PSIA, _TEMPERATURE_C = 14.62, 21.9
_HELD_BIT = 8


@dataclass
class Alicat:
    model: MassFlow
    unit: str = "SCCM"
    unit_id: str = "A"
    reference_celsius: float = 25.0
    firmware: tuple[int, int] = (10, 20)
    has_totalizer: bool = True
    serial: str = "SIM1"
    controlled_variable: int = 37
    codes: list[str] = field(default_factory=list)

    def attach(self, send: Send) -> Receive:
        return answer_lines(self._answer, send, b"\r")

    def _answer(self, line: str) -> str | None:
        if line[:1].upper() != self.unit_id:
            return None
        command = line[1:].upper().removeprefix("$$").strip()
        if self.firmware < (8, 0) and command.startswith("L"):
            self.codes.append("LCK")  # as seen on real units
            return self._frame()
        for pattern, since, act in self._commands():
            if self.firmware >= since and (match := re.fullmatch(pattern, command)):
                return act(*match.groups()) or self._frame()
        return "?"

    def _commands(self) -> list[tuple[str, tuple[int, int], Callable[..., str | None]]]:
        model, me, always = self.model, self.unit_id, (0, 0)
        commands: list[tuple[str, tuple[int, int], Callable[..., str | None]]] = [
            ("", always, lambda: None),
            ("VE", always, lambda: "{}   {}v{:02}.0-R24".format(me, *self.firmware)),
            (r"\?\?D\*", always, self._listing),
            (r"\?\?M\*", always, self._identity),
            (r"(?:G ?|W46=)(\d+)", always, self._select_gas),
            ("R46", always, lambda: f"{me}   046 = {_gas_number(model)}"),
            ("DCFRT [SN]", (10, 5), lambda: f"{me} {self.reference_celsius:+.2f} 2 `C"),
        ]
        if not model.metered:
            commands += [
                (r"S ?(\d+\.?\d*)", always, lambda text: model.ask(float(text))),
                ("R122", always, lambda: f"{me}   122 = {self.controlled_variable}"),
                (
                    "LS",
                    (9, 0),
                    lambda: f"{me} {self._show(model.setpoint, model.asked)} 12 {self.unit}",
                ),
                ("HC", (5, 7), lambda: model.hold_shut(True)),
                ("C", (5, 7), lambda: model.hold_shut(False)),
            ]
        if self.has_totalizer:  # the shape of the batch's reply is that which a client expects
            commands += [
                (r"TB 1(?: ([\d.]+).*)?", (10, 0), self._batch),
                ("T 1", (8, 0), model.reset_total),
            ]
        return commands

    def _select_gas(self, number: str) -> None:
        self.model.gas = _GASES.get(int(number), self.model.gas)

    def _batch(self, volume: str | None) -> str:
        if volume:
            self.model.stop_after(float(volume) or None)
        return f"{self.unit_id} 1 {self.model.batch_l:+.3f} 4 {self.unit[0].upper()}L"

    def _columns(self) -> list[tuple[str, str, str]]:
        model = self.model
        columns = [
            ("Abs Press", f"{_PRESSURE_PSIA:+07.2f}", "PSIA"),
            ("Flow Temp", f"{_TEMPERATURE_C:+07.2f}", "`C"),
            ("Volu Flow", self._show(model.flow), self.unit[1:]),
            ("Mass Flow", self._show(model.flow), self.unit),
        ]
        if not model.metered:
            columns.append(("Mass Flow Setpt", self._show(model.setpoint), self.unit))
        if self.has_totalizer:
            columns.append(("Mass Total", f"{model.total_l:+09.3f}", f"{self.unit[0].upper()}L"))
        return columns

    def _listing(self) -> str:
        lines = ["D00 ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________"]
        lines.append("D01 700 Unit ID                    string          1")
        for number, (name, _, unit) in enumerate(self._columns(), 2):
            lines.append(f"D{number:02} {number:03} {name:26} s decimal     7/2 012 02 {unit}")
        lines.append(f"D{len(lines):02} 703 Gas                        string          6")
        return "\r".join(f"{self.unit_id} {line}" for line in lines)

    def _identity(self) -> str:
        """Which line has what is documented, and the words are guessed."""
        lines = {4: "Model Number MC", 5: f"Serial Number {self.serial}"}
        return "\r".join(f"{self.unit_id} M{n:02} {lines.get(n, '')}" for n in range(10))

    def _frame(self) -> str:
        numbers = (text for _, text, _ in self._columns())
        codes = [*self.codes, *["HLD"] * self.model.is_held_shut]
        return " ".join([self.unit_id, *numbers, f"{self.model.gas:>6}", *codes])

    def _show(self, *flows: float) -> str:
        decimals = max(5 - len(str(int(self.model.full_scale))), 0)
        return " ".join(f"{flow:+07.{decimals}f}" for flow in flows)


def _gas_number(model: MassFlow) -> int:
    numbers = {name.casefold(): number for number, name in _GASES.items()}
    return int(model.gas) if model.gas.isdecimal() else numbers.get(model.gas.casefold(), 255)


def alicat_on_modbus(model: MassFlow, unit: ModbusUnit) -> None:
    """Gives `unit` an Alicat's registers."""

    def command(both: float) -> None:
        number, argument = divmod(int(both), 0x10000)
        if number == 1:
            model.gas = _GASES.get(argument, str(argument))
        elif number == 6:
            model.hold_shut(argument == 1)

    unit.points += [
        Point(999, lambda: 0, "uint32", write=command),
        Point(1009, lambda: model.asked, write=model.ask),
        Point(1199, lambda: _gas_number(model), "uint16"),
        Point(1200, lambda: model.is_held_shut << _HELD_BIT, "uint32"),
        Point(1202, lambda: _PRESSURE_PSIA),
        Point(1204, lambda: _TEMPERATURE_C),
        Point(1206, lambda: model.flow),
        Point(1208, lambda: model.flow),
        Point(1210, lambda: model.setpoint),
    ]
