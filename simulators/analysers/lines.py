"""An analyser that streams delimited lines, or gives one when it is asked."""

from collections.abc import Mapping
from typing import Any

from simulators.analysers import Sensors, Stream
from simulators.serving import Receive, Send

_EVERY_S = 1.0


class LineAnalyser:
    def __init__(self, table: Mapping[str, Any], sensors: Sensors) -> None:
        self._table, self._sensors = table, sensors
        self.stream = Stream(self._line, _EVERY_S)
        self.stream.is_on = not table.get("request")

    def attach(self, send: Send) -> Receive:
        def receive(data: bytes) -> None:
            if data == self._table.get("request", "").encode():
                send(self._line())

        self.stream.send = send
        return receive

    def _line(self) -> bytes:
        cells = ["0"] * self._table["fields"]
        for name, channel in self._table["channels"].items():
            cells[channel["position"]] = f" {self._sensors[name]():e}"
        if status := self._table.get("status"):
            cells[status["position"]] = str(status["good"])
        return f"{self._table.get('separator', ',').join(cells)}\r\n".encode()


simulate = LineAnalyser
