"""An LI-820 or LI-850. That it streams once a second from the start is guessed."""

from collections.abc import Mapping
from typing import Any

from simulators.analysers import Sensors, Stream
from simulators.serving import Receive, Send, answer_lines

_EVERY_S = 1.0


class Licor:
    def __init__(self, table: Mapping[str, Any], sensors: Sensors) -> None:
        self._model, self._sensors = table["model"], sensors
        self.refuses = False
        self.stream = Stream(lambda: f"{self._data()}\n".encode(), _EVERY_S)

    def attach(self, send: Send) -> Receive:
        self.stream.send = send
        return answer_lines(self._answer, send)

    def _answer(self, command: str) -> str:
        if command.lower() == self._document("<data>?</data>") and not self.refuses:
            return f"{self._data()}\n{self._document('<ack>true</ack>')}"
        return self._document("<ack>false</ack>")

    def _data(self) -> str:
        values = {"celltemp": 51.46, "cellpres": 98.12}
        values |= {
            gas.lower(): self._sensors[gas]() for gas in ("CO2", "H2O") if gas in self._sensors
        }
        raw = "<co2>3265640</co2><h2o>1852400</h2o>" if "h2o" in values else "3265640,3115406"
        fields = "".join(f"<{tag}>{value:.7e}</{tag}>" for tag, value in values.items())
        return self._document(f"<data><raw>{raw}</raw>{fields}</data>")

    def _document(self, content: str) -> str:
        return f"<{self._model}>{content}</{self._model}>"


simulate = Licor
