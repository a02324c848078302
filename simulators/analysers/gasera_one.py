"""A Gasera ONE. Its pace, and its replies before a first result and to ATSK, are guessed."""

import asyncio
from collections.abc import Mapping
from typing import Any

from simulators.analysers import Sensors
from simulators.serving import Receive, Send, answer_lines

_GAS_EXCHANGE_S, _ANALYSIS_S = 15.0, 25.0
_IDLE, _MEASURING = 2, 5
_CAS = {"CH4": "74-82-8", "CO2": "124-38-9", "H2O": "7732-18-5", "N2O": "10024-97-2"}
_CAS |= {"NH3": "7664-41-7", "H2S": "7783-06-4", "SF6": "2551-62-4"}


class GaseraOne:
    def __init__(self, _table: Mapping[str, Any], sensors: Sensors) -> None:
        self.state = _MEASURING
        self.inlet: int | None = None
        """Where it is given, it follows each concentration. That place is guessed."""

        self._sensors = sensors
        self._result = ""
        self._loop = asyncio.get_running_loop()
        self._loop.call_later(_GAS_EXCHANGE_S, self._seal)

    def attach(self, send: Send) -> Receive:
        return answer_lines(self._answer, send, b"\x03")

    def _answer(self, request: str) -> str | None:
        _, start, message = request.rpartition("\x02")
        if not (start and message.isascii()):
            return None
        command = "".join(message.split()[:1])
        if command == "STAM" and self.state == _IDLE:
            self.state = _MEASURING
        answers = {
            "ACON": self._result,
            "ASTS": self.state,
            "AERR": "",
            "ATSK": "11 Barn",
            "STAM": "",
        }
        return f"\x02 {command} {f'0 {answers[command]}' if command in answers else 1}".rstrip()

    def _seal(self) -> None:
        stamp = 1_511_865_967 + int(self._loop.time())
        inlet = "" if self.inlet is None else f" {self.inlet}"
        triples = (
            f"{stamp} {_CAS[gas]} {read():.6g}{inlet}"
            for gas, read in sorted(self._sensors.items())
        )
        self._loop.call_later(_ANALYSIS_S, self._finish, " ".join(triples))

    def _finish(self, result: str) -> None:
        if self.state == _MEASURING:
            self._result = result
        self._loop.call_later(_GAS_EXCHANGE_S, self._seal)


simulate = GaseraOne
