"""What a reader of a result should know about it."""

from enum import IntFlag
from itertools import count

# An array's element holds 63 bits. Notes that only an animal's figures have need none of them.
_OF_ARRAYS = (1 << bit for bit in range(63))
_OF_FIGURES = (1 << bit for bit in count(63))


class Note(IntFlag):
    """The flags of a result. Their names, in lower case, are part of the public interface."""

    # Why all or part of a period has no value
    INCOMPLETE = next(_OF_ARRAYS)
    NO_EXHAUST = next(_OF_ARRAYS)
    NO_INLET = next(_OF_ARRAYS)
    NO_FLOW = next(_OF_ARRAYS)
    NO_TEMPERATURE = next(_OF_ARRAYS)
    NO_PRESSURE = next(_OF_ARRAYS)
    NO_WATER = next(_OF_ARRAYS)
    NO_BASIS = next(_OF_ARRAYS)
    SPOILED_VISIT = next(_OF_ARRAYS)
    DOOR = next(_OF_ARRAYS)
    RECOVERY_TEST = next(_OF_ARRAYS)
    EXCLUDED = next(_OF_ARRAYS)
    PART_DAY = next(_OF_FIGURES)
    ANALYSER_CHECK = next(_OF_ARRAYS)

    # Doubts about the value
    SUSPECT = next(_OF_ARRAYS)
    PROVISIONAL = next(_OF_ARRAYS)
    FILLED = next(_OF_ARRAYS)
    BRIDGED = next(_OF_ARRAYS)
    NEGATIVE = next(_OF_ARRAYS)
    IMPLAUSIBLE = next(_OF_ARRAYS)
    INTAKES_DIFFER = next(_OF_FIGURES)
    NEEDS_TRIM = next(_OF_ARRAYS)
    SHORT_VISIT = next(_OF_ARRAYS)
    SPARSE = next(_OF_ARRAYS)
    BELOW_DETECTION = next(_OF_ARRAYS)
    STRONGLY_CURVED = next(_OF_ARRAYS)
    SMALL_DIFFERENCE = next(_OF_ARRAYS)
    MODELLED = next(_OF_ARRAYS)
    OFF_CURVE = next(_OF_ARRAYS)
    OUT_OF_RANGE = next(_OF_ARRAYS)
    BAD_READING = next(_OF_ARRAYS)
    DEVICE_WARNING = next(_OF_ARRAYS)
    CLOCK = next(_OF_ARRAYS)
    CONFLICT = next(_OF_ARRAYS)
    UNCHECKED = next(_OF_ARRAYS)

    # What stands in for an absent input
    DRY_AIR_ASSUMED = next(_OF_ARRAYS)
    INLET_ASSUMED = next(_OF_ARRAYS)
    INLET_WATER_ASSUMED = next(_OF_ARRAYS)
    WET_BASIS_ASSUMED = next(_OF_ARRAYS)
    TEMPERATURE_ASSUMED = next(_OF_ARRAYS)
    PRESSURE_ASSUMED = next(_OF_ARRAYS)
    ACCURACY_UNSTATED = next(_OF_ARRAYS)
    DOOR_ASSUMED_SHUT = next(_OF_ARRAYS)
    GROSS_ENERGY_ASSUMED = next(_OF_FIGURES)
    DRY_MATTER_ASSUMED = next(_OF_FIGURES)
    NO_URINARY_NITROGEN = next(_OF_FIGURES)
    FROM_OTHER_DAYS = next(_OF_FIGURES)
    NO_REFUSALS = next(_OF_FIGURES)

    # Corrections that were made, or not
    RECOVERY_APPLIED = next(_OF_ARRAYS)
    RECOVERY_FAILED = next(_OF_ARRAYS)
    RECOVERY_HOLDS_SPAN = next(_OF_ARRAYS)
    CALIBRATED = next(_OF_ARRAYS)
    INTERFERENCE_REMOVED = next(_OF_ARRAYS)
    CARRY_OVER_UNDONE = next(_OF_ARRAYS)
    TEMPERATURE_OFF = next(_OF_ARRAYS)
    PRESSURE_OFF = next(_OF_ARRAYS)
    HUMIDITY_OFF = next(_OF_ARRAYS)
    INTERPOLATION_OFF = next(_OF_ARRAYS)
    STORAGE_OFF = next(_OF_ARRAYS)
    NITROGEN_OFF = next(_OF_ARRAYS)
    DOORS_OFF = next(_OF_ARRAYS)
    RECOVERY_OFF = next(_OF_ARRAYS)
    DRAW_OFF = next(_OF_ARRAYS)
    CARRY_OVER_OFF = next(_OF_ARRAYS)
    INTERFERENCE_OFF = next(_OF_ARRAYS)
    CALIBRATION_OFF = next(_OF_ARRAYS)


DOUBTS = (
    Note.SUSPECT
    | Note.FILLED
    | Note.IMPLAUSIBLE
    | Note.INTAKES_DIFFER
    | Note.NEEDS_TRIM
    | Note.MODELLED
    | Note.OFF_CURVE
    | Note.UNCHECKED
    | Note.RECOVERY_FAILED
    | Note.ACCURACY_UNSTATED
)
"""Those that a figure of many days still carries."""
