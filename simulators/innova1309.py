"""An INNOVA 1309 sampler, and the Prologix GPIB adapter that can stand in front of it."""

import re
from collections.abc import Mapping

from simulators.sampling import Manifold
from simulators.serving import Receive, Send, answer_lines

_RESET_WARNING = 1
_JOB_ERROR = 32
_POWER_UP_ERROR = 128


class Innova1309:
    def __init__(self, manifold: Manifold) -> None:
        self.stuck = False
        """The valves ignore jobs."""

        self.flags_as_bits = False
        """The manual leaves open whether flags come as a number or as ones and zeros."""

        self.lasting_errors = 0
        """Flags that reading does not clear, such as 2 for its RAM."""

        self._manifold = manifold
        self.reset()

    def reset(self) -> None:
        self._manifold.open()
        self._manifold.bypassed = True
        self._flags = {"W?": _RESET_WARNING, "E?": _POWER_UP_ERROR}

    def answer(self, job: str) -> str | None:
        header, _, data = job.upper().replace(",", " ").partition(" ")
        header = _initials(header) + "?" * header.endswith("?")
        if header == "S?":
            valves = sum(1 << (valve - 1) for valve in self._manifold.open_valves)
            return f"{valves + 4096 * (not self._manifold.bypassed):.1f}"
        if header in self._flags:
            flags, self._flags[header] = self._flags[header], 0
            flags |= self.lasting_errors * (header == "E?")
            return f"{flags:08b}" if self.flags_as_bits else str(flags)
        if header == "OSV" and re.fullmatch(r"(([1-9]|1[0-2])( |$))*", data):
            if not self.stuck:
                self._manifold.open(*map(int, data.split()))
        elif header == "CSV" and _initials(data) in ("TM", "TSP"):
            self._manifold.bypassed = _initials(data) == "TSP"
        else:
            self._flags["E?"] |= _JOB_ERROR
        return None


def _initials(words: str) -> str:
    return "".join(word[:1] for word in re.split(r"[-_.]", words))


class GpibAdapter:
    def __init__(self, samplers: Mapping[int, Innova1309]) -> None:
        self._samplers = samplers
        self._settings = {"addr": "0", "mode": "0", "eos": "0"}
        self._unread: dict[int, str] = {}

    def attach(self, send: Send) -> Receive:
        return answer_lines(self._answer, send)

    def _answer(self, line: str) -> str | None:
        address = int(self._settings["addr"])
        if line.startswith("++"):
            name, _, value = line[2:].partition(" ")
            if name == "ver":
                return "Prologix GPIB-USB Controller version 6.107"  # its wording is recalled
            if name == "read":
                return self._unread.pop(address, None)
            self._settings[name] = value
            return None
        # A job gets through only from the bus controller, and only if LF alone ends it.
        is_set_up = (self._settings["mode"], self._settings["eos"]) == ("1", "2")
        if is_set_up and address in self._samplers:
            answer = self._samplers[address].answer(line)
            if answer is not None:
                self._unread[address] = answer
        return None
