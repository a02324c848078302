"""What is known of the files that some makes of instrument write."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from drivers.files.header import Header
from drivers.files.settings import DateOrder
from drivers.readings import Flag

LUMASOFT, LUMASOFT_TIME, LUMASOFT_VALVE = "LumaSoft Gas", "Date & Time", "Channel"


@dataclass(frozen=True)
class Make:
    device: str
    """The name that its device is given."""

    title: str
    signs: tuple[str, ...] = ()
    """Patterns, each of which matches some column's name."""

    time: tuple[str, ...] = ()
    date_order: DateOrder | None = None
    """For dates that do not show it."""

    valve: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    """By gas, or "" for any other: the unit that is meant where none is stated."""

    basis: str | None = None
    """Of a gas whose column does not say."""

    pressure: str | None = None
    flags: Mapping[str, tuple[Flag, str]] = field(default_factory=dict)
    """By a column of true and false: what it says, and how the names of those concerned start."""

    is_analyser: bool = True
    """Then its times have seconds, and its other columns are mostly about itself."""

    has_longer_rows: bool = False
    is_titled: bool = False
    """Whether it is known only with lines above its names, which people's own tables have too."""


UNKNOWN = Make("data", "a table", is_analyser=False)
LOGGER = Make("logger", "a Campbell logger", is_analyser=False)
MAKES = (
    Make(
        "innova",
        LUMASOFT,
        (LUMASOFT_TIME, "[A-EW]: .*"),
        time=(LUMASOFT_TIME,),
        valve=LUMASOFT_VALVE,
        basis="wet",
        pressure="P : Pressure",
        flags={
            "AirFlag": (Flag.AIR_FLOW, ""),
            "ErrorFlag": (Flag.DEVICE_ERROR, ""),
            "WarningFlag": (Flag.DEVICE_WARNING, ""),
            "MuxErrorFlag": (Flag.DEVICE_ERROR, ""),
            "MuxWarningFlag": (Flag.DEVICE_WARNING, ""),
            **{f"Filter{f}AlignmentErrorFlag": (Flag.FILTER_ALIGNMENT, f"{f}:") for f in "ABCDEW"},
        },
    ),
    Make(
        "picarro",
        "Picarro",
        ("EPOCH_TIME",),
        time=("EPOCH_TIME",),  # DATE and TIME are UTC on some units, and local on others
        valve="MPVPosition",
        units={"": "ppm", "NH3": "ppb", "H2S": "ppb", "H2O": "%"},
        basis="wet",
    ),
    Make(
        "licor",
        "LI-COR LI-78xx",
        ("SECONDS", "NANOSECONDS", "NDX|DIAG"),
        time=("SECONDS", "NANOSECONDS"),
        basis="dry",
    ),
    Make(
        "li850",
        "LI-COR LI-850",
        (r"System_Date_\(.*", r"System_Time_\(.*"),
        time=("System_Date_", "System_Time_"),
    ),
    Make(
        "lgr",
        "LGR, ABB",
        ("Time", r"\[\w+\]d?_pp.*"),
        ("Time",),
        valve="MIU_VALVE",
        basis="wet",
        is_titled=True,
    ),
    Make("gasmet", "Gasmet Calcmet", ("Date", "Residual"), ("Date", "Time"), valve="Line"),
    Make(
        "gasera",
        "Gasera ONE",
        ("Timestamp", "inlet"),
        ("Timestamp",),
        valve="inlet",
        is_titled=True,
    ),
    Make("aeris", "Aeris", ("Time Stamp", "Inlet Number"), ("Time Stamp",), "MDY", "Inlet Number"),
    Make(
        "egm5",
        "PP Systems EGM-5",
        (r"Tag ?\(\w+\)", "Date", "Time"),
        time=("Date", "Time"),
        date_order="DMY",
        units={"CO2": "ppm", "O2": "%", "H2O": "hPa"},
        has_longer_rows=True,
    ),
    Make("labview", "LabVIEW", ("X_Value",), ("X_Value",), is_analyser=False),
)


def make_of(header: Header) -> Make:
    names = "\n".join(name[:100] for name in header.names.names)
    for make in MAKES:
        signs = (re.search(f"(?mi)^(?:{sign})$", names) for sign in make.signs)
        if make.title == header.sheet.facts["format"] or (
            all(signs) and header.line > make.is_titled
        ):
            return make
    return UNKNOWN
