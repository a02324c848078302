"""Every make that a search knows.

A first question reaches whatever is on the port, so it must be harmless to every make. An Alicat
takes a line that starts with its letter for a command, often by the next character alone: "A1"
is a setpoint, and "STATUS?" may reset the total of unit S. Every Modbus unit obeys address 0.
A text question starts with its terminator, which ends what earlier questions have left unended.
"""

import re
import struct
from collections.abc import Callable
from contextlib import suppress
from string import ascii_uppercase

from drivers.analysers import gasera_one
from drivers.campbell.framing import BROADCAST, SYNC, FrameSplitter, LinkState, Packet, Protocol
from drivers.errors import BadReplyError, RefusedError
from drivers.finding.make import Guess, Keys, Make, Question
from drivers.flow import alicat_protocol, propar_protocol
from drivers.flow.bronkhorst import reference_celsius
from drivers.flow.controller import FLOW
from drivers.innova import monitor_protocol, sampler_protocol
from drivers.innova.abilities import gas_named
from drivers.innova.monitor import TERMINATORS, Commands
from drivers.innova.sampler import adapter_query, adapter_set_up
from drivers.modbus.unit import frame_of, reply_in
from drivers.port import Parity, SerialLine
from drivers.readings import Flag

_OWN_PAKBUS_ADDRESS = 4050  # not 4094, which is LoggerNet's
_HELLO_REQUEST = b"\x0e\x00"
_GATEWAY_EXCEPTIONS = (b"\x0a", b"\x0b")
_FRAMINGS: dict[str, tuple[int, Parity]] = {
    "8N1": (8, "none"),
    "8E1": (8, "even"),
    "8O1": (8, "odd"),
    "7E1": (7, "even"),
    "7O1": (7, "odd"),
    "7N1": (7, "none"),
}
_FLOW_ASSUMED = {
    "gas": ("Air", "the gas that it measures"),
    "unit": ("SLPM", "the unit on its display"),
    "reference": ("25 degC", "from its calibration sheet"),
}


def _lines(*bauds: int, framings: str = "8N1") -> list[SerialLine]:
    ranked = [
        (slower + odder, SerialLine(baud, *_FRAMINGS[framing]))
        for odder, framing in enumerate(framings.split())
        for slower, baud in enumerate(bauds)
    ]
    return [line for _, line in sorted(ranked, key=lambda each: each[0])]


def _whole_lines(reply: bytes) -> list[bytes]:
    return [line for line in re.split(rb"[\r\n]", reply)[:-1] if line.strip()]


def _in_a_line(read: Callable[[bytes], Keys | None]) -> Callable[[bytes, Guess], Keys | None]:
    def read_any(reply: bytes, _guess: Guess) -> Keys | None:
        for line in _whole_lines(reply):
            with suppress(BadReplyError):
                if (keys := read(line)) is not None:
                    return keys
        return None

    return read_any


def _matching(pattern: bytes) -> Callable[[bytes, Guess], Keys | None]:
    """Named groups become keys."""

    def read(reply: bytes, _guess: Guess) -> Keys | None:
        match = re.search(pattern, reply)
        return {k: v.decode() for k, v in match.groupdict().items()} if match else None

    return read


def _query(typed: bytes, pattern: bytes, example: str) -> bytes:
    if not re.fullmatch(pattern, typed, re.I | re.S):
        raise ValueError(f"only a query is sent, such as {example}")
    return typed


# INNOVA


def _innova_query(typed: bytes, example: str) -> str:
    return monitor_protocol.check_command(
        _query(typed, rb"[\w*.-]+\?.*", example).decode("latin-1")
    )


def _typed_to_monitor(typed: bytes, guess: Guess) -> bytes:
    command = typed.rstrip(b"\r\n")
    end = typed.removeprefix(command) or TERMINATORS[str(guess.dialect)]
    return _innova_query(command, "EX_S?").encode() + end


def _of_monitor(command: str, read: Callable[[bytes], Keys | None]) -> Question:
    def request(guess: Guess) -> bytes:
        return (end := TERMINATORS[str(guess.dialect)]) + command.encode() + end

    return Question(request, _in_a_line(read))


def _filters_in_use(line: bytes) -> Keys:
    values = monitor_protocol.parse_sample(line).values_mg_per_m3
    used = [name for name in "ABCDE" if Flag.NOT_MEASURED not in values[name][1]]
    return {f"filters.{name}": None for name in used or "A"}


def _gas_of_filter(name: str) -> Question:
    def read(line: bytes) -> Keys | None:
        return {f"filters.{name}": gas} if (gas := gas_named(line)) else None

    return _of_monitor(Commands().gas_name.replace("{filter}", name), read)


def _is_a_status(line: bytes) -> Keys:
    sampler_protocol.parse_status(line)
    return {}


_MONITOR = Make(
    "innova1312",
    "an INNOVA 1312",
    _of_monitor(Commands().sample, _filters_in_use),
    _lines(9600, 4800, 2400, 1200, 600, 300, framings="7E1 8N1 7O1 8E1 8O1 7N1"),
    wait_s=0.5,
    dialect_key="terminator",
    dialects=list(TERMINATORS),
    details=[_gas_of_filter(name) for name in "ABCDE"],
    assumed={
        "reference": ("20 degC", "its normalisation temperature"),
        **{f"filters.{name}": (f"gas_{name}", "the gas of that filter") for name in "ABCDE"},
    },
    typed=_typed_to_monitor,
)
_SAMPLER = Make(
    "innova1309",
    "an INNOVA 1309",
    Question(
        lambda guess: adapter_set_up(300) + adapter_query(guess.unit, sampler_protocol.STATUS),
        _in_a_line(_is_a_status),
    ),
    wait_s=0.5,
    unit_key="address",
    units=[15, *range(15), *range(16, 31)],
)
_GPIB_ADAPTER = Make(
    "innova1309",
    "a GPIB adapter",
    # No source gives the wording of its version. That it has one of these words is a guess.
    Question(lambda _guess: b"\n++ver\n", _matching(rb"(?i)(prologix|gpib).*[\r\n]")),
    _lines(115_200, 9600, 57_600, 38_400, 19_200),
    wait_s=0.5,
    behind=_SAMPLER,
    typed=lambda typed, guess: (
        adapter_set_up() + adapter_query(guess.unit, _innova_query(typed.strip(), "STATUS?"))
    ),
)


# Campbell Scientific


def _hello_request(_guess: Guess) -> bytes:
    own = _OWN_PAKBUS_ADDRESS
    link = LinkState.READY, BROADCAST, own, 1, 1
    return SYNC * 6 + Packet(*link, Protocol.PAKCTRL, BROADCAST, own, 0, _HELLO_REQUEST).encode()


def _pakbus_neighbour(reply: bytes, _guess: Guess) -> Keys | None:
    for frame in FrameSplitter().feed(reply):
        with suppress(BadReplyError):
            if (address := Packet.decode(frame).from_hop) != _OWN_PAKBUS_ADDRESS:
                return {"address": address, "own_address": _OWN_PAKBUS_ADDRESS}
    return None


_LOGGER = Make(
    "cr1000",
    "a Campbell logger",
    Question(_hello_request, _pakbus_neighbour),
    _lines(38_400, 115_200, 9600, 19_200, 57_600, 4800, 1200),
    wait_s=1.0,
    unit_key="address",
    assumed={"tables": ([], "those to collect; `barndaq probe` lists them")},
)


# Alicat


def _alicat_frame(reply: bytes, guess: Guess) -> Keys | None:
    frame = rf"(?<![!-~]){guess.unit}(?: +[-+]?\d+\.?\d*){{3,}} +(?P<gas>[!-~]+).*\r"
    return _matching(frame.encode())(reply.translate(None, b"\0\x08"), guess)


def _alicat_unit(listing: bytes, _guess: Guess) -> Keys | None:
    with suppress(BadReplyError):
        columns = alicat_protocol.parse_columns(listing.rpartition(b"\r")[0])
        return {"unit": next(each.unit for each in columns if each.channel == FLOW) or None}
    return None


_ALICAT = Make(
    "alicat",
    "an Alicat",
    Question(lambda guess: f"\r{guess.unit}\r".encode(), _alicat_frame),
    _lines(19_200, 9600, 38_400, 115_200, 57_600, 4800, 2400),
    unit_key="unit_id",
    units=ascii_uppercase,
    details=[Question(lambda guess: f"{guess.unit}??D*\r".encode(), _alicat_unit)],
    assumed=_FLOW_ASSUMED,
    typed=lambda typed, _guess: (
        _query(typed.rstrip(b"\r"), rb"[A-Z](VE|\?\?[A-Z]\*|R\d+|FPF \d+)?", "A, AVE or A??M*")
        + b"\r"
    ),
)


# Modbus


def _modbus_read(
    function: int, address: int, count: int, read: Callable[[bytes], Keys | None] | None = None
) -> Question:
    """Without `read`, a refusal will do as well, since only a Modbus unit can make one."""

    def request(guess: Guess) -> bytes:
        body = struct.pack(">BBHH", guess.unit, function, address, count)
        return frame_of(body, is_rtu=guess.dialect == "rtu")

    def read_reply(reply: bytes, guess: Guess) -> Keys | None:
        head = bytes([int(guess.unit or 0), function])
        body = reply_in(reply, head, is_rtu=guess.dialect == "rtu")
        if body and body[0] != function:
            return None if read or body[1:] in _GATEWAY_EXCEPTIONS else {}
        return (read(body[2:]) if read else {}) if body else None

    return Question(request, read_reply)


def _text_as(key: str) -> Callable[[bytes], Keys | None]:
    def read(data: bytes) -> Keys | None:
        match = re.match(rb"([!-~][ -~]*?) *(\0|$)", data)
        return {key: match[1].decode()} if match else None

    return read


def _bronkhorst_unit(data: bytes) -> Keys | None:
    keys = _text_as("unit")(data)
    if keys and (celsius := reference_celsius(keys["unit"])) is not None:
        keys["reference"] = f"{celsius:g} degC"
    return keys


def _alicat_registers(data: bytes) -> Keys | None:
    """A unit that answers at every address gives zeros, and no absolute pressure is zero."""
    gases = {number: name.upper() for name, number in alicat_protocol.GAS_NUMBERS.items()}
    number = int.from_bytes(data[:2])
    return {"gas": gases.get(number, str(number))} if any(data[6:10]) else None


_MODBUS = Make(
    "modbus",
    "a Modbus unit",
    _modbus_read(3, 0, 1),
    _lines(9600, 19_200, 38_400, 115_200, 4800, 57_600, 2400, framings="8N1 8E1 8O1"),
    unit_key="unit_id",
    units=range(1, 11),
    rare_units=range(11, 248),
    dialect_key="framing",
    dialects=["rtu"],
    tcp_dialects=["tcp"],
    kinds=[
        Make(
            "bronkhorst",
            "a Bronkhorst on Modbus",
            _modbus_read(3, 0x81F8, 4, _bronkhorst_unit),
            details=[_modbus_read(3, 0x8188, 5, _text_as("gas"))],
            assumed=_FLOW_ASSUMED,
        ),
        Make(
            "alicat_modbus",
            "an Alicat on Modbus",
            _modbus_read(3, 1199, 11, _alicat_registers),
            assumed=_FLOW_ASSUMED,
        ),
        Make(
            "modbus_relays",
            "a Modbus unit with relays",
            _modbus_read(1, 0, 1, lambda _bits: {}),
            assumed={"valves": (1, "how many valves it drives, if it is a relay board")},
        ),
    ],
    other_drivers=["modbus_shutoff"],
    assumed={
        "channels.value.address": (0, "a register, from its manual"),
        "channels.value.type": ("uint16", "the type of that register"),
    },
    typed=lambda typed, guess: frame_of(
        _query(typed, rb"[^\0][\1-\4].{4}(..)?", r"\x01\x03\x00\x00\x00\x02")[:6],
        is_rtu=guess.dialect == "rtu",
    ),
)


# Bronkhorst's ProPar


def _propar_text(number: int, read: Callable[[bytes], Keys | None]) -> Question:
    """Of process 1. The parameter's number also numbers the request."""
    parameter = propar_protocol.Parameter(1, number, "s")

    def request(guess: Guess) -> bytes:
        body = propar_protocol.read_request(parameter)
        return propar_protocol.frame(number, int(guess.unit or 0), body)

    def read_reply(reply: bytes, _guess: Guess) -> Keys | None:
        with suppress(BadReplyError, RefusedError):
            if body := propar_protocol.find_answer(reply, number):
                return read(propar_protocol.parse_value(body, parameter)) or {}
        return None

    return Question(request, read_reply)


_PROPAR = Make(
    "bronkhorst_propar",
    "a Bronkhorst on ProPar",
    _propar_text(31, _bronkhorst_unit),
    _lines(38_400, 9600, 19_200, 57_600, 115_200),
    wait_s=0.5,
    unit_key="node",
    units=[propar_protocol.ON_THE_CABLE],
    details=[_propar_text(17, _text_as("gas"))],
    assumed=_FLOW_ASSUMED,
    typed=lambda typed, _guess: _query(
        typed,
        rb"\x10\x02[^\x10]{3}\x04[^\x10]+\x10\x03",
        r"\x10\x02\x01\x80\x05\x04\x01\x20\x01\x20\x10\x03",
    ),
)


# Other analysers


def _gasera_gases(reply: bytes, _guess: Guess) -> Keys | None:
    gases = [gas for gas, cas in gasera_one.CAS.items() if f" {cas} ".encode() in reply]
    return {"gases": gases} if gases and reply.endswith(b"\x03") else None


def _delimited(reply: bytes, _guess: Guess) -> Keys | None:
    """The first line may have begun before the port was opened."""
    for line in filter(re.compile(rb"[\t -~]+").fullmatch, _whole_lines(reply)[1:]):
        separator = max(",;\t", key=line.decode().count)
        cells = line.decode().split(separator)
        numbers = [
            at for at, cell in enumerate(cells) if re.fullmatch(r" *[-+]?\d[-+.\deE]*", cell)
        ]
        if len(cells) > 1 and numbers:
            channels = {f"channels.field_{at}.position": at for at in numbers}
            return {"separator": separator, "fields": len(cells), **channels}
    return None


_GASERA = Make(
    "gasera_one",
    "a Gasera ONE",
    Question(lambda _guess: b"\x02 ASTS K0 \x03", _matching(rb"\x02 ASTS [01][ \d]*\x03")),
    _lines(9600, 19_200, 115_200),
    wait_s=1.0,
    details=[Question(lambda _guess: b"\x02 ACON K0 \x03", _gasera_gases)],
    assumed={"gases": (["CH4"], "those that it measures")},
    typed=lambda typed, _guess: (
        b"\x02 %b \x03" % _query(typed.strip(b"\x02\x03 "), rb"A[A-Z]{3} K0[ \w]*", "ASTS K0")
    ),
)
_LICOR = Make(
    "licor",
    "a LI-COR",
    Question(
        lambda _guess: (
            b"\n"
            + b"".join(b"<li%d><data>?</data></li%d>\n" % (n, n) for n in (850, 840, 830, 820))
        ),
        lambda reply, guess: _matching(rb"<(?P<model>li8[2-5]0)><(ack|data)>[^?]")(
            reply.lower(), guess
        ),
    ),
    _lines(9600, 19_200, 38_400),
    wait_s=1.5,
    unit_key="model",
    typed=lambda typed, _guess: (
        _query(typed.strip(), rb"(<\w+>)+\?(</\w+>)+", "<li850><data>?</data></li850>") + b"\n"
    ),
)
_STREAM = Make(
    "lines",
    "an instrument that sends lines of numbers",
    Question(lambda _guess: b"", _delimited),
    _lines(115_200, 9600, 19_200, 38_400, 57_600),
    wait_s=3.0,
    typed=lambda typed, _guess: typed,
)

MAKES = (_MONITOR, _GPIB_ADAPTER, _LOGGER, _MODBUS, _ALICAT, _PROPAR, _GASERA, _LICOR, _STREAM)


def make_of(driver: str) -> Make | None:
    return next((make for make in MAKES if driver in make.drivers), None)
