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
    NO_WATER = auto()
    NO_BASIS = auto()
    SPOILED_VISIT = auto()
    DOOR = auto()
    RECOVERY_TEST = auto()
    EXCLUDED = auto()
    PART_DAY = auto()

    # Doubts about the value
    PROVISIONAL = auto()
    FILLED = auto()
    BRIDGED = auto()
    NEGATIVE = auto()
    IMPLAUSIBLE = auto()
    INTAKES_DIFFER = auto()
    NEEDS_TRIM = auto()
    SHORT_VISIT = auto()
    SPARSE = auto()
    BELOW_DETECTION = auto()
    STRONGLY_CURVED = auto()
    SMALL_DIFFERENCE = auto()
    MODELLED = auto()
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
    DOOR_ASSUMED_SHUT = auto()
    GROSS_ENERGY_ASSUMED = auto()
    DRY_MATTER_ASSUMED = auto()
    NO_URINARY_NITROGEN = auto()

    # Corrections that were made, or not
    RECOVERY_APPLIED = auto()
    RECOVERY_FAILED = auto()
    TEMPERATURE_OFF = auto()
    PRESSURE_OFF = auto()
    HUMIDITY_OFF = auto()
    INTERPOLATION_OFF = auto()
    STORAGE_OFF = auto()
    NITROGEN_OFF = auto()
    DOORS_OFF = auto()
    RECOVERY_OFF = auto()
    DRAW_OFF = auto()
