"""An INNOVA 1312, as its successors' manual describes them. Comments mark what is guessed."""

import asyncio
import random
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Literal

from simulators.air import OUTDOORS, Air, blend, mg_per_m3, wet_fraction
from simulators.innova1309 import Innova1309
from simulators.serving import Receive, Send, answer_lines

_SAMPLE_S, _SAMPLE_OF_TWO_GASES_S = 60.0, 40.0
CARRY_OVER = 0.1
_INTAKE_S, _GAS_S = 10.0, 4.0
_NAMES = {"CH4": "Methane", "CO2": "Carbon dioxide", "NH3": "Ammonia"}
_NOISE = 0.01
_NOISE_FLOOR_MG_PER_M3 = {"CH4": 0.03, "CO2": 1.5, "N2O": 0.02, "NH3": 0.03}
_IDLE, _MEASURING = 0, 8
_NOTHING_YET = ",".join(["....."] * 6) + ",000,R0,X0,E____,1 00:00:00"  # guessed


class Innova1312:
    def __init__(
        self,
        filters: Mapping[str, str],
        reference_k: float,
        draw: Callable[[], Air],
        now_s: Callable[[], float],
        seed: int | str = 0,
    ) -> None:
        self.state = _MEASURING
        self.synchronised = False
        self.terminator = b"\n"
        self.status = "000,R0,X0,E____"
        self.replaced_values: dict[str, str] = {}
        """By filter, text to send in place of the concentration."""

        self.commands: list[str] | None = None
        """Set to a list, to have every command noted in it."""

        self.aliases: dict[str, str] = {}
        """Other spellings that this unit understands."""

        self.lacks: tuple[str, ...] = ()
        """The starts of the queries that it does not answer."""

        self.fills_in: Literal["over the old", "over dots"] | None = None
        """How its values come gas by gas, under one stamp. That one does so is only feared."""

        self._filters = {**filters, "W": "H2O"}
        self._sample_s = _SAMPLE_S if len(self._filters) > 3 else _SAMPLE_OF_TWO_GASES_S
        self._reference_k = reference_k
        self._draw = draw
        self._now_s = now_s
        self._random = random.Random(seed)
        self._cell = OUTDOORS
        self._line = _NOTHING_YET
        self._unlocked = False
        self._relay: tuple[Innova1309, str, str] | None = None
        self._relayed: str | None = None
        self._busy: asyncio.TimerHandle | None = None
        self._begin_sample()

    def attach(self, send: Send) -> Receive:
        return answer_lines(self.answer, send, self.terminator)

    def relay_to(
        self, sampler: Innova1309, send: str = 'I_O 1,"{job}"', fetch: str = "I_E? 1"
    ) -> None:
        """The successors relay to their own sampler so. That a 1312 does is a hypothesis."""
        self._relay = sampler, re.escape(send).replace(r"\{job\}", "(.*)"), fetch

    def reset(self) -> None:
        """A power cut. That it comes back idle and free-running is guessed."""
        if self._busy:
            self._busy.cancel()
        self.state, self.synchronised, self._busy = _IDLE, False, None
        self.status = self.status.replace("R0", "R1")

    def answer(self, command: str) -> str | None:
        """Anything unknown is met with silence, which is guessed."""
        if self.commands is not None:
            self.commands.append(command)
        command = self.aliases.get(command, command)
        unlocked, self._unlocked = self._unlocked, command == "E_C 59"  # its spelling is recalled
        if self._relay and (job := re.fullmatch(self._relay[1], command)):
            self._relayed = self._relay[0].answer(job[1])
        elif command == "STA_M" and self.state == _IDLE:  # recalled
            self.state = _MEASURING
        elif command in ("SY Y", "SY N") and unlocked:
            self.synchronised = command == "SY Y"
        if not self.synchronised or (command == "SY" and unlocked):
            self._begin_sample()
        if self._relay and command == self._relay[2]:
            answer, self._relayed = self._relayed, None
            return answer
        names = {f"O_M? G_N,F_{n}": _NAMES.get(g, g) for n, g in self._filters.items()}  # guessed
        answers = {
            "EX_S?": str(self.state),
            "O_SP_C? SA_DA,AL": self._line,
            "SY?": "Yes" if self.synchronised else "No",
            "O_M? N_T": f"{self._reference_k - 273.15:.1f}",  # its unit is guessed
        }
        return None if command.startswith(self.lacks) else (answers | names).get(command)

    def _begin_sample(self) -> None:
        if self._busy is None and self.state == _MEASURING:
            self._busy = asyncio.get_running_loop().call_later(_INTAKE_S, self._seal)

    def _seal(self) -> None:
        self._cell = blend(self._draw(), self._cell, CARRY_OVER)
        self._busy = asyncio.get_running_loop().call_later(self._sample_s - _INTAKE_S, self._finish)

    def _finish(self) -> None:
        values = [self.replaced_values.get(name) or self._measure(name) for name in "ABCDEW"]
        shown = datetime.fromtimestamp(self._now_s(), UTC)
        rest = f",{self.status},{shown.day} {shown:%H:%M:%S}"
        old = self._line.split(",")[:6] if self.fills_in == "over the old" else ["....."] * 6
        for done in range(1, 7) if self.fills_in else ():
            line = ",".join([*values[:done], *old[done:]]) + rest
            asyncio.get_running_loop().call_later(_GAS_S * (done - 1), setattr, self, "_line", line)
        if not self.fills_in:
            self._line = ",".join(values) + rest
        self._busy = None
        if not self.synchronised:
            self._begin_sample()

    def _measure(self, name: str) -> str:
        if (gas := self._filters.get(name)) is None:
            return "....."
        value = mg_per_m3(wet_fraction(self._cell, gas), gas, self._reference_k)
        value *= self._random.gauss(1, _NOISE)
        value += self._random.gauss(0, _NOISE_FLOOR_MG_PER_M3.get(gas, 0.01))
        # Five digits, with an exponent that is a multiple of three, as in the manual's examples.
        digits, _, exponent = f"{abs(value):.4E}".replace(".", "").partition("E")
        whole = int(exponent) % 3 + 1
        sign = "-" if value < 0 else ""
        return f"{sign}{digits[:whole]}.{digits[whole:]}E{int(exponent) - whole + 1:+03d}"
