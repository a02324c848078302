"""Trying makes and settings on one port, likeliest first, until something answers."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from drivers.errors import LinkError, NoReplyError
from drivers.finding.make import LINE_KEYS, Guess, Keys, Make, Question
from drivers.port import Port, tcp_endpoint

_MAX_REPLY_BYTES = 2048
_PATIENT_S = 1.0

Progress = Callable[[str, float], None]
"""What is being done, and the share that is done."""


class Trial(NamedTuple):
    make: Make
    guess: Guess


@dataclass(frozen=True)
class Answer:
    make: Make
    guess: Guess
    keys: Keys
    """All that is known of it. A value is None where the key is needed, and was not told."""


def plan(makes: Sequence[Make], address: str) -> list[Trial]:
    """One unusual setting is likelier than two, so the places in the lists are multiplied."""
    is_tcp = tcp_endpoint(address) is not None
    ranked = [
        (nth_line * nth_unit * nth_dialect, Trial(make, Guess(line, unit, dialect)))
        for make in makes
        for nth_line, line in enumerate(make.lines[:1] if is_tcp else make.lines, 1)
        for nth_unit, unit in enumerate(make.units, 1)
        for nth_dialect, dialect in enumerate(
            dict.fromkeys([*(make.tcp_dialects if is_tcp else ()), *make.dialects]), 1
        )
    ]
    return [trial for _, trial in sorted(ranked, key=lambda each: each[0])]


def longest_s(trials: Sequence[Trial]) -> float:
    """About how long they take if nothing answers."""
    return sum(
        make.wait_s + len(make.question.request(guess)) * guess.line.character_s
        for make, guess in trials
    )


class Search:
    """It leaves the port at whichever settings it tried last."""

    def __init__(self, port: Port, progress: Progress = lambda _doing, _share: None) -> None:
        self.echoes = False
        self.strange: list[tuple[Guess, bytes]] = []
        """The replies that were not understood."""

        self._port, self._progress = port, progress
        self._is_tcp = tcp_endpoint(port.address) is not None

    async def run(self, trials: Sequence[Trial]) -> list[Answer]:
        """The first instrument that answers, and its like on the same bus. Raises LinkError."""
        for done, (make, guess) in enumerate(trials):
            self._progress(f"{self._port.address}, looking for {make.title}", done / len(trials))
            if await self._ask(make.question, guess, make.wait_s) is None:
                continue
            # It may have been a late reply to an earlier guess.
            await asyncio.sleep(_PATIENT_S)
            if await self._ask(make.question, guess, make.wait_s + _PATIENT_S) is not None:
                return await self.on_the_bus(make, guess)
        return []

    async def on_the_bus(self, make: Make, guess: Guess) -> list[Answer]:
        answers = []
        for done, unit in enumerate(make.units):
            self._progress(
                f"{self._port.address}, trying each address of {make.title}", done / len(make.units)
            )
            wait_s = make.wait_s + _PATIENT_S * (unit == guess.unit)
            if answer := await self.answer(make, guess._replace(unit=unit), wait_s):
                answers.append(answer)
        if answers and make.behind:
            return await self.on_the_bus(make.behind, guess) or answers
        # Many a Modbus TCP device answers to any address.
        return answers[:1] if len(answers) == len(make.units) else answers

    async def answer(self, make: Make, guess: Guess, wait_s: float) -> Answer | None:
        if (told := await self._ask(make.question, guess, wait_s)) is None:
            return None
        for kind in make.kinds:
            if answer := await self.answer(kind, guess, _PATIENT_S):
                return replace(answer, keys=answer.keys | self._keys_of(make, guess))
        for question in make.details:
            told |= await self._ask(question, guess, _PATIENT_S) or {}
            with suppress(LinkError):
                await self._port.drain(make.wait_s)
        return Answer(make, guess, self._keys_of(make, guess) | told)

    def _keys_of(self, make: Make, guess: Guess) -> Keys:
        keys = make.keys_of(guess)
        return {key: keys[key] for key in keys if not (self._is_tcp and key in LINE_KEYS)}

    async def _ask(self, question: Question, guess: Guess, wait_s: float) -> Keys | None:
        port, request, heard, reply = self._port, question.request(guess), b"", b""
        await port.set_line(guess.line)
        async with port.turn():
            port.discard_input()
            if request:
                port.send(request)
            deadline_s = port.clock.monotonic_s() + wait_s
            with suppress(NoReplyError, LinkError):  # a server may hang up on a stranger
                while len(heard) < _MAX_REPLY_BYTES:
                    heard += await port.receive(deadline_s)
                    # What may yet prove to be an echo is no reply.
                    reply = b"" if request.startswith(heard) else heard.replace(request, b"", 1)
                    self.echoes |= bool(request) and request in heard
                    if (keys := question.read(reply, guess)) is not None:
                        return keys
        if reply.strip():
            self.strange.append((guess, port.shown(reply)))
        if self._is_tcp:
            await port.close()  # or the server may take the next request for the rest of this one
        return None
