"""The time at which tests start, and a clock that starts there."""

from datetime import UTC, datetime

from daq.rehearsal.clock import SimulatedClock

START_S = datetime(2026, 3, 14, tzinfo=UTC).timestamp()


def new_clock():
    return SimulatedClock(START_S)


def unix_s(text):
    return datetime.fromisoformat(text).timestamp()
