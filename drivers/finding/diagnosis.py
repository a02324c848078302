"""Why a device did not answer as it should, and how to mend that."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from drivers.campbell.logger import LoggerSettings
from drivers.device import LiveSettings
from drivers.finding.make import Guess, Keys, Make
from drivers.finding.makes import MAKES, make_of
from drivers.finding.search import Answer, Search, Trial, longest_s, plan
from drivers.modbus.unit import UnitSettings
from drivers.port import Port

_SHOWN_BYTES = 60


class Cause(StrEnum):
    NO_PORT = "no port"
    SILENCE = "silence"
    GARBAGE = "garbage"
    SERIAL_SETTINGS = "wrong serial settings"
    TERMINATOR = "wrong terminator"
    FRAMING = "wrong framing"
    ECHO = "echo"
    OTHER_MAKE = "another make"
    DEAD_SAMPLER = "no 1309 behind the adapter"
    NOT_RELAYED = "only its host answers"
    ADDRESS = "wrong address"
    DEAD_UNIT = "only its neighbours answer"
    COMMAND = "a command that it does not take"


@dataclass(frozen=True)
class Diagnosis:
    cause: Cause
    evidence: str
    mend: str


NO_PORT = Diagnosis(
    Cause.NO_PORT,
    "The port cannot be used.",
    "Close the maker's program. Compare the port's name with the list of `barndaq scan`. On Linux, "
    "you must be in the group dialout. For tcp://, check the host and its port.",
)
DEAD_SAMPLER = Diagnosis(
    Cause.DEAD_SAMPLER,
    "The GPIB adapter answers, but no 1309 does, at any address.",
    "Switch the 1309 on, check its GPIB cable, and unplug that cable from the monitor.",
)
NOT_RELAYED = Diagnosis(
    Cause.NOT_RELAYED,
    "The device in `via` answers, but nothing comes through it.",
    "Check the power and the cable between the two. A 1312 may be unable to relay at all; then "
    "reach the 1309 through a GPIB adapter.",
)
_SILENCE = Diagnosis(
    Cause.SILENCE,
    "Not one byte came, at any setting that was tried.",
    "Check that it is on, and on this port. Try a null-modem cable on RS-232, or swap A and B on "
    "RS-485. `barndaq scan PORT --all-addresses` tries the most.",
)
_ONLY_ECHO = Diagnosis(
    Cause.ECHO,
    "What is sent comes back, and nothing answers it.",
    "Remove any loop-back plug, and look for a short between the wires. A two-wire adapter may "
    "echo by itself: then check the instrument's power, and swap A and B.",
)
_ECHO = Diagnosis(
    Cause.ECHO,
    "It answers, but what is sent comes back first, and is taken for the reply.",
    "Switch the echo off, in the adapter or in the instrument.",
)
_COMMAND = Diagnosis(
    Cause.COMMAND,
    "It answers another query at these settings, so the cable and the settings are right.",
    "Compare the device's table with its driver's page, or try a longer `timeout`. If that does "
    "not help, send us the transcript.",
)


async def diagnose(
    port: Port,
    settings: LiveSettings,
    neighbours: Iterable[LiveSettings],
    searching: Callable[[float], None],
) -> Diagnosis | None:
    """None for a make that is not known. `searching` is told how many seconds it may take."""
    if not (make := make_of(settings.driver)):
        return None
    search, own = Search(port), guess_of(make, settings)
    port.listener = None
    await port.close()
    try:
        if answer := await search.answer(make, own, max(make.wait_s, settings.timeout_s)):
            answers = [answer]
            if make.behind:
                answers = await search.on_the_bus(make.behind, own) or answers
        else:
            trials = _plan(make, own, port.address)
            searching(longest_s(trials))
            answers = await search.run(trials)
    finally:
        await port.set_line(settings.serial_line)
    if not answers:
        return without_an_answer(search)
    taken = [guess_of(make, each).unit for each in neighbours]
    return _from_answers(answers, make, settings, taken, echoes=search.echoes)


def guess_of(make: Make, settings: LiveSettings) -> Guess:
    """The site file's."""
    unit = getattr(settings, (make.behind or make).unit_key, None)
    dialect = getattr(settings, make.dialect_key, None)
    if isinstance(settings, UnitSettings):
        dialect = "rtu" if settings.is_rtu else "tcp"
    if isinstance(settings, LoggerSettings):
        unit = settings.router or unit
    return Guess(settings.serial_line, unit, dialect)


def without_an_answer(search: Search) -> Diagnosis:
    if not search.strange:
        return _ONLY_ECHO if search.echoes else _SILENCE
    # Garbage can pass for a few characters of text, but not for many.
    if texts := [each for each in search.strange if len(each[1]) >= 8 and is_text(each[1])]:
        guess, reply = max(texts, key=lambda each: len(each[1]))
        return Diagnosis(
            Cause.OTHER_MAKE,
            f"Something that was not looked for sends {reply[:_SHOWN_BYTES].decode('latin-1')!a} "
            f"at {guess.line.baud} baud.",
            "Check which instrument is on this port, and send us the transcript of a probe.",
        )
    return Diagnosis(
        Cause.GARBAGE,
        "Bytes come that make no sense at any setting that was tried, such as "
        f"{search.strange[0][1][:12].hex(' ')}.",
        "Read baud, data_bits and parity off the instrument's panel, and put them in the site "
        "file. If they are right, check the ground wire, and that both ends are RS-232 or RS-485.",
    )


def is_text(data: bytes) -> bool:
    return sum(32 <= byte < 127 or byte in b"\r\n" for byte in data) >= 0.9 * len(data)


def as_toml(keys: Keys) -> list[str]:
    return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]


def _plan(make: Make, own: Guess, address: str) -> list[Trial]:
    """Its own make in full, and the others as they would most likely be."""

    def led_by(first: Any, usual: Sequence[Any]) -> list[Any]:
        return list(dict.fromkeys([first, *usual]))

    units = led_by(own.unit, make.units) if make.units[1:] else make.units
    dialects = led_by(own.dialect, make.dialects)
    # A handshake that the cable lacks stops everything, whatever the other settings are.
    lines = [replace(own.line, handshake="none"), *make.lines]
    widened = replace(make, lines=led_by(own.line, lines), units=units, dialects=dialects)
    others = [
        replace(each, lines=led_by(own.line, each.lines[:1]), units=each.units[:1])
        for each in MAKES
        if each is not make
    ]
    return plan([widened, *others], address)


def _from_answers(
    answers: list[Answer], make: Make, settings: LiveSettings, taken: list[Any], *, echoes: bool
) -> Diagnosis:
    own, unit_key = guess_of(make, settings), (make.behind or make).unit_key
    by_unit = {answer.keys.get(unit_key): answer for answer in answers}
    answer = by_unit.get(own.unit, answers[0])
    kinds = [kind.driver for kind in make.kinds]
    is_other_kind = own.unit in by_unit and settings.driver in kinds and answer.make.driver in kinds
    if answer.make.driver not in ([settings.driver] if is_other_kind else make.drivers):
        return Diagnosis(
            Cause.OTHER_MAKE,
            f"What answers is {answer.make.title}.",
            "Two ports or cables may be swapped. `barndaq scan PORT` prints the right table.",
        )
    if answer.make.behind:
        return DEAD_SAMPLER
    stated = make.keys_of(own)
    wrong = {k: v for k, v in answer.keys.items() if k != unit_key and stated.get(k, v) != v}
    if answer.guess.line == replace(own.line, handshake="none") != own.line:
        wrong["handshake"] = "none"
    if own.unit not in by_unit:
        return _at_other_units([u for u in by_unit if u not in taken], unit_key, wrong)
    if wrong:
        cause = Cause.TERMINATOR if "terminator" in wrong else Cause.FRAMING
        return Diagnosis(
            Cause.SERIAL_SETTINGS if answer.guess.line != own.line else cause,
            f"It answers, but with another {' and '.join(wrong)}.",
            f"Set {', '.join(as_toml(wrong))}.",
        )
    return _ECHO if echoes and not isinstance(settings, UnitSettings) else _COMMAND


def _at_other_units(free: list[Any], unit_key: str, wrong: Keys) -> Diagnosis:
    also = "".join(f" Also set {line}." for line in as_toml(wrong))
    if not free:
        return Diagnosis(
            Cause.DEAD_UNIT,
            "The other devices on this port answer, and this one does not.",
            f"Check its power and wires, and read its {unit_key} and baud off its panel.{also}",
        )
    choices = " or ".join(line for unit in free for line in as_toml({unit_key: unit}))
    return Diagnosis(
        Cause.OTHER_MAKE if unit_key == "model" else Cause.ADDRESS,
        f"Such an instrument answers, but with another {unit_key}.",
        f"If it is this one, set {choices}.{also}",
    )
