"""Keeping one device connected, and recording its faults as they begin, change and clear."""

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable
from typing import TypeVar

from daq.acquire.identities import Identities
from drivers.device import Device, Report, Source
from drivers.errors import BadReplyError, DeviceError, RefusedError
from drivers.port import Port
from drivers.readings import EventKind

_FIRST_BACKOFF_S = 1.0
_MAX_BACKOFF_S = 30.0
_BAD_REPLIES_BEFORE_FAULT = 3
_ATTEMPTS = 3
_log = logging.getLogger(__name__)

_T = TypeVar("_T")


class Supervisor:
    def __init__(
        self, name: str, device: Device, port: Port, report: Report, identities: Identities
    ) -> None:
        self.device = device
        self.healthy = asyncio.Event()
        self.backoff_s = 0.0
        """How long to leave the device alone after its last failure."""

        self._name, self._identities = name, identities
        self._port = port
        self._report = report
        self._connecting = asyncio.Lock()
        self._connected_on: int | None = None
        self._description = ""
        self.fault: str | None = None
        self._bad_replies = 0
        self._unwell_since_s = -math.inf

    def unwell_for_s(self) -> float:
        return (
            0.0 if self.healthy.is_set() else self._port.clock.monotonic_s() - self._unwell_since_s
        )

    async def attempt(self, action: Callable[[], Awaitable[_T]], *, only_reads: bool = False) -> _T:
        """Connects if need be, and does `action`. Any failure is recorded as a DeviceError."""
        began_s = self._port.clock.monotonic_s()
        try:
            await self._connect()
            self._refuse_a_stranger(only_reads)
            result = await action()
        except DeviceError as error:
            self._failed(error, began_s)
            raise
        except Exception as error:
            # A defect in one driver must not take the other devices down with it.
            wrapped = DeviceError(f"internal error, please report it: {error!r}")
            if str(wrapped) != self.fault:
                _log.exception("a driver failed")
            self._failed(wrapped, began_s)
            raise wrapped from error
        self._succeeded()
        return result

    async def insist(self, action: Callable[[], Awaitable[_T]]) -> _T:
        """Like `attempt`, but tries again if the link, and not the device, was at fault."""
        for _ in range(_ATTEMPTS - 1):
            try:
                return await self.attempt(action)
            except RefusedError:
                raise
            except DeviceError:
                await asyncio.sleep(_FIRST_BACKOFF_S)
        return await self.attempt(action)

    def _refuse_a_stranger(self, only_reads: bool) -> None:
        """Another device's instrument is read, and flagged, only for what would else be lost."""
        is_fleeting = isinstance(self.device, Source) and not self.device.keeps_records
        if (swap := self._identities.swap(self._name)) and not (only_reads and is_fleeting):
            raise RefusedError(swap)

    async def _connect(self) -> None:
        async with self._connecting:
            is_open = self._port.is_open or not self.device.uses_port
            if is_open and self._connected_on == self._port.openings:
                return
            try:
                self._description = await self.device.connect()
            finally:  # that it is the wrong instrument may be why it fails
                self._identities.note(self._name, self.device.serial_number)
            self._connected_on = self._port.openings
            # After a fault, only doing real work shows that it has cleared.
            if self.fault is None:
                self._announce()

    def _succeeded(self) -> None:
        self.fault, self._bad_replies, self.backoff_s = None, 0, 0.0
        self._announce()

    def _announce(self) -> None:
        if not self.healthy.is_set():
            self.healthy.set()
            self._report(EventKind.CONNECTED, self._description)

    def _failed(self, error: DeviceError, began_s: float) -> None:
        if isinstance(error, BadReplyError):
            self._bad_replies += 1
            if self._bad_replies <= _BAD_REPLIES_BEFORE_FAULT:
                self._report(EventKind.BAD_BYTES, str(error), error.data)
                return
        if self.healthy.is_set():
            self._unwell_since_s = began_s  # a driver's resending must not delay shutting the gas
        self.healthy.clear()
        self._connected_on = None
        self.backoff_s = min(2 * self.backoff_s or _FIRST_BACKOFF_S, _MAX_BACKOFF_S)
        if str(error) != self.fault:
            self.fault = str(error)
            self._report(EventKind.FAULT, self.fault, error.data)
