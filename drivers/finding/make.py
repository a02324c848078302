"""How a make of instrument is described for a search."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from drivers.port import SerialLine

Keys = dict[str, Any]
"""Of a device's table in the site file. A key may be dotted."""

LINE_KEYS = ("baud", "data_bits", "parity", "stop_bits")


class Guess(NamedTuple):
    """Settings at which an instrument may answer."""

    line: SerialLine
    unit: str | int | None = None
    dialect: str | None = None
    """Its terminator, or its framing."""


class Question(NamedTuple):
    request: Callable[[Guess], bytes]
    read: Callable[[bytes, Guess], Keys | None]
    """What a reply tells; None if it is not this make's, or is not yet whole."""


@dataclass(frozen=True, eq=False)
class Make:
    """In each list of things to try, the likeliest comes first."""

    driver: str
    title: str
    question: Question
    lines: Sequence[SerialLine] = ()
    wait_s: float = 0.2
    unit_key: str = ""
    units: Sequence[str | int | None] = (None,)
    rare_units: Sequence[int] = ()
    dialect_key: str = ""
    dialects: Sequence[str | None] = (None,)
    tcp_dialects: Sequence[str] = ()
    """They come first on a network, and are not tried elsewhere."""

    details: Sequence[Question] = ()
    """Asked only once it is known to be this make, as are `kinds` and `behind`."""

    kinds: Sequence["Make"] = ()
    """Those that it may turn out to be."""

    behind: "Make | None" = None
    """For an adapter, what is reached through it."""

    other_drivers: Sequence[str] = ()
    assumed: Mapping[str, tuple[Any, str]] = field(default_factory=dict)
    """For each key that it may not tell, a value that loads, and what the user must put there."""

    typed: Callable[[bytes, Guess], bytes] | None = None
    """The request for a query that a user typed. Raises ValueError if it may be no query."""

    @property
    def drivers(self) -> list[str]:
        return [self.driver, *(kind.driver for kind in self.kinds), *self.other_drivers]

    def keys_of(self, guess: Guess) -> Keys:
        keys = {key: asdict(guess.line)[key] for key in LINE_KEYS}
        keys |= {self.dialect_key: guess.dialect, self.unit_key: guess.unit}
        return {key: value for key, value in keys.items() if key and value is not None}
