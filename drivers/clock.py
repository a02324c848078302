"""Time, as drivers and the service see it."""

import asyncio
import time
from contextlib import AbstractAsyncContextManager


class Clock:
    """The computer's clock. A simulation passes a subclass in its place."""

    def now_s(self) -> float:
        """Unix time, for stamping. It may step, so schedules use `monotonic_s`."""
        return time.time()

    def monotonic_s(self) -> float:
        return asyncio.get_running_loop().time()

    def awaiting_io(self, deadline_s: float) -> AbstractAsyncContextManager[object]:
        """Wraps a wait for a device: raises TimeoutError at the monotonic `deadline_s`."""
        return asyncio.timeout_at(deadline_s)
