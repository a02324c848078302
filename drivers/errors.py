"""The ways in which a device can fail us."""


class DeviceError(Exception):
    """Something that the device or its link did. `data` holds the bytes concerned, if any."""

    def __init__(self, message: str, data: bytes = b"") -> None:
        super().__init__(message)
        self.data = data


class LinkError(DeviceError):
    """The port cannot be opened, or was lost."""


class NoReplyError(DeviceError):
    """No complete reply came in time."""


class BadReplyError(DeviceError):
    """A reply made no sense."""


class RefusedError(DeviceError):
    """The device understood, and would not or did not do as asked."""
