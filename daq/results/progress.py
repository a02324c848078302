"""How long work tells of its progress."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Is told what is being done, and the share of that which is done."""


def no_progress(_doing: str, _share: float) -> None:
    pass
