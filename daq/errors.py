"""The error that users see."""

import re
from collections.abc import Sequence

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class UserError(Exception):
    """A failure that the user can mend. Its message names the cause and the mend."""

    warnings: Sequence[str] = ()
    """Those that had arisen by then, which may explain it."""


class InputError(UserError):
    """In what was typed for one option of a command, or one field of a form."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key = key
        self.cause = cause


def printable(text: str) -> str:
    """Text from a device or a file must not steer the terminal."""
    return _CONTROLS.sub(" ", text)
