"""What a reader of a result should know about it."""

from enum import IntFlag, auto


class Note(IntFlag):
    """The flags of a result. Their names, in lower case, are part of the public interface."""

    # Why all or part of a period has no value
    INCOMPLETE = auto()
    NO_EXHAUST = auto()
    NO_INLET = auto()
    NO_FLOW = auto()
    NO_TEMPERATURE = auto()
    NO_PRESSURE = auto()
    SPOILED_VISIT = auto()

    # Doubts about the value
    PROVISIONAL = auto()
    FILLED = auto()
    NEGATIVE = auto()
    IMPLAUSIBLE = auto()
    NEEDS_TRIM = auto()
    SHORT_VISIT = auto()
    OFF_CURVE = auto()
    OUT_OF_RANGE = auto()
    BAD_READING = auto()
    DEVICE_WARNING = auto()
    CLOCK = auto()
    CONFLICT = auto()

    # What stands in for an absent input
    DRY_AIR_ASSUMED = auto()
    INLET_WATER_ASSUMED = auto()
    WET_BASIS_ASSUMED = auto()
    TEMPERATURE_ASSUMED = auto()
    PRESSURE_ASSUMED = auto()
    ACCURACY_UNSTATED = auto()
