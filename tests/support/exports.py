"""Made-up files in the layouts of analysers' exports, and what Excel makes of them."""

import csv
import io
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from openpyxl import Workbook

ZONE = ZoneInfo("Europe/Amsterdam")
TIMES = [datetime(2026, 3, 14, 13, 0, 7, tzinfo=ZONE) + timedelta(seconds=21 * n) for n in range(6)]
VALVES = [1, 1, 1, 2, 2, 2]
VALUES = [2.25, 2.5, 2.75, 31.25, 32.5, 33.75]


@dataclass(frozen=True)
class Export:
    separator: str
    head: str
    row: str
    """With the time `t`, that in UTC `u` and as Unix time `s`, the `valve` and the value `x`."""

    gas: str
    unit: str
    basis: str | None
    has_lines: bool = True
    tail: str = ""
    encoding: str = "utf-8"

    @property
    def text(self):
        rows = (
            self.row.format(t=t, u=t.astimezone(UTC), s=int(t.timestamp()), valve=valve, x=x)
            for t, valve, x in zip(TIMES, VALVES, VALUES, strict=True)
        )
        text = "\r\n".join([*self.head.split("\n"), *rows, *self.tail.splitlines(), ""])
        return text.replace("|", self.separator)


EXPORTS = {
    "picarro": Export(
        "      ",
        "DATE|TIME|EPOCH_TIME|MPVPosition|solenoid_valves|NH3_Raw|NH3_dry|NH3_30s|H2O",
        "{u:%F|%T}.000|{s}.000|{valve:.10E}|0.0E+00|1.0E+00|{x:.10E}|2.0E+00|1.2E+00",
        "NH3",
        "ppb",
        "dry",
    ),
    "licor": Export(
        "\t",
        "Model:|LI-7820\nSN:|TG20-00000\nTimestamp:|2026-03-14 13:00:00\nTimezone:|Europe/Amsterdam"
        "\nDATAH|SECONDS|NANOSECONDS|NDX|DIAG|REMARK|DATE|TIME|H2O|N2O|CAVITY_P"
        "\nDATAU|secs|nsecs|index|diag||date|time|ppm|ppb|kPa",
        'DATA|{s}|0|4|0|""|{t:%F|%T}|nan|{x}|39.9',
        "N2O",
        "ppb",
        "dry",
        has_lines=False,
    ),
    "li850": Export(
        "\t",
        '"2026-03-14 at 13:00"\nSystem_Date_(Y-M-D)|System_Time_(h:m:s)|CO₂_(µmol_mol⁻¹)'
        "|H₂O_(mmol_mol⁻¹)|H₂O_(°C)|",
        "{t:%F|%T}|{x:.5e}|1.2e1|9.8|",
        "CO2",
        "ppm",
        None,
        has_lines=False,
    ),
    "lgr": Export(
        ",",
        "SN:0000 BD:May 20 2019 VC:0\nSysTime|     Time|  [CH4]_ppm| [CH4]_ppm_sd|  [CH4]d_ppm"
        "| [CH4]d_ppm_sd| GasP_torr| MIU_VALVE| MIU_DESC",
        "{t:%d/%m/%Y %T}.205| {t:%d/%m/%Y %T}.000| 1.0e+0| 0.0e+0| {x:.5e}| 0.0e+0| 5.0e+2"
        "| {valve}| pen {valve}",
        "CH4",
        "ppm",
        "dry",
        tail="\n-----BEGIN PGP MESSAGE-----\nVersion: GnuPG v1\n\n"
        + "7b/Q7+xa\n+b/Q7+xb\n" * 20
        + "-----END PGP MESSAGE-----",
    ),
    "gasmet": Export(
        "\t",
        "Line|Date|Time|SpectrumFile|Water vapor H2O|Unit| Compensation| Residual|Methane CH4|Unit"
        "| Compensation| Residual|Carbon monoxide CO|Unit| Compensation| Residual| Status",
        "{valve}|{t:%F|%T}|C:\\Mätning\\1.SPE|  1.04|vol-%|wet|0.0007|{x}|ppm|dry|0.001|17.1|ppm"
        "|dry|0.001|OK",
        "CH4",
        "ppm",
        "dry",
        encoding="cp1252",
    ),
    "gasera": Export(
        "\t",
        "Device:|0\nTask:|barn\nIterations:|1\nFlush:|on\nAverage:|1\nUnit set:|mass"
        "\nTimestamp|inlet|NH3 (mg/m3)|H2O (mg/m3)",
        "{t:%F %T}|{valve}|{x}|9000.5",
        "NH3",
        "mg/m3",
        None,
    ),
    "aeris": Export(
        ",",
        "Time Stamp|Inlet Number|P (mbars)|T (degC)|CH4 (ppm)|H2O (ppm)|C2H6 (ppb)",
        "{t:%m/%d/%Y %T}.000|{valve}|180.5|42.5|{x}|9000.5|3.5",
        "CH4",
        "ppm",
        None,
    ),
    "egm5": Export(
        ",",
        "Tag(M3)|Date|Time|Plot_No|Rec_No|CO2|Pressure|H2O\n\nZero\nStart",
        "M5|{t:%d/%m/%y|%T}|   1|  7|  {x}| 953.1| 0.0| 20| 0.0000",
        "CO2",
        "ppm",
        None,
        has_lines=False,
        tail="End",
    ),
}


def through_excel(export, path, country):
    """Split into cells, and saved as a workbook or, as that country shows them, as CSV."""
    text = export.text.replace(export.separator, "\t")
    rows = [
        [_as_typed(cell.strip(), country) for cell in cells]
        for cells in csv.reader(io.StringIO(text), delimiter="\t")
    ]
    if path.suffix == ".xlsx":
        return write_workbook(path, {"Sheet1": rows})
    width = max(map(len, rows))
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file, delimiter=";" if country == "DE" else ",").writerows(
            [_as_shown(cell, country) for cell in cells] + [""] * (width - len(cells))
            for cells in rows
        )
    return path


def _as_typed(cell, country):
    days = ["%Y-%m-%d", *(["%d/%m/%Y", "%d/%m/%y"] if country == "DE" else ["%m/%d/%Y"])]
    for form in [*days, *(f"{day} %H:%M:%S{end}" for day in days for end in ("", ".%f"))]:
        with suppress(ValueError):
            moment = datetime.strptime(cell, form)
            return moment if " " in form else moment.date()
    for form in ("%H:%M:%S", "%H:%M:%S.%f"):
        with suppress(ValueError):
            return datetime.strptime(cell, form).time()
    if re.fullmatch(r"[\d.]+([eE][-+]?\d+)?", cell):
        return float(cell)
    return "#NAME?" if cell[:1] in ("+", "-") else cell


def _as_shown(cell, country):
    day = "%d.%m.%Y" if country == "DE" else "%m/%d/%Y"
    if isinstance(cell, float):
        return f"{cell:.10g}".replace(".", "," if country == "DE" else ".")
    if isinstance(cell, datetime):
        return f"{cell:{day} %H:%M}"
    return f"{cell:{day}}" if hasattr(cell, "year") else str(cell)


def write_workbook(path, sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    with path.open("wb") as file:
        book.save(file)
    return path


FLAGS = ["FilterAAlignmentErrorFlag", "FilterBAlignmentErrorFlag", "AirFlag", "ErrorFlag"]
FLAGS += ["WarningFlag", "MuxErrorFlag", "MuxWarningFlag"]


def lumasoft(path, readings, *, by_gas=False):
    """Each reading is its time, channel, NH3, CH4 and dew point, and the flags that are set."""
    sheets = {"Monitor Setup": [["Filter Position", "Name"], ["A", "Ammonia"], ["B", "Methane"]]}
    places = {1: "Outside", 2: "Pen 1", 10: "Unused"}
    if by_gas:
        names = ["Date & Time", *(f"Channel {n} ({place}) " for n, place in places.items())]
        for at, title in enumerate(["Ammonia (ppm)", "Methane (ppm)", "Water Vapour (Tdew)"], 2):
            rows = ([r[0], *(r[at] if r[1] == n else None for n in places)] for r in readings)
            sheets[title] = [[], names, *rows]
        return write_workbook(path, sheets)
    names = ["Date & Time", "A: Ammonia(ppm)", "B: Methane(ppm)", "W: Water Vapour(Tdew)"]
    for number, place in places.items():
        title = f"Channel {number} Measurement Data"
        own = (each for each in readings if each[1] == number)
        sheets[title] = [
            [title, f"Measurement Location : {place}"],
            [*names, "E: (ppm)", "P : Pressure (mbar)", *FLAGS, "MuxErrorNumber"],
            *([r[0], *r[2:5], None, 900.0, *(flag in r[5:] for flag in FLAGS), 0] for r in own),
        ]
    return write_workbook(path, sheets)
