"""Framing and data types, on bytes worked out from the maker's manual."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.campbell.datatypes import Cursor
from drivers.campbell.framing import FrameSplitter, LinkState, Packet, Protocol, signature
from drivers.campbell.link import Link, Route
from drivers.campbell.tables import Field, Table, parse_definitions
from drivers.errors import DeviceError, NoReplyError
from drivers.readings import Flag
from tests.support.benches import bench

h = bytes.fromhex


def field(datatype, dimension=1, shape=(), first=1):
    return Field("X", datatype, True, (), "Smp", "", "", first, dimension, shape)


def test_the_manuals_ring():
    assert signature(h("90 01 0F FE")) == 0x332E
    assert Packet(LinkState.RING, 1, 4094).encode() == h("BD 90 01 0F FE 71 D2 BD")


@given(st.lists(st.sampled_from([0xBC, 0xBD, 0xDC, 0xDD, 0]), max_size=20).map(bytes))
def test_quoting_survives_any_run_of_the_special_bytes(message):
    packet = Packet(LinkState.READY, 1, 2, protocol=1, message=message)
    (frame,) = FrameSplitter().feed(packet.encode())
    assert Packet.decode(frame) == packet


def test_a_stream_without_sync_bytes_is_not_hoarded():
    splitter = FrameSplitter()
    assert len(list(splitter.feed(bytes(5000)))) == 1
    assert splitter.pending == b""


@pytest.mark.parametrize(
    ("datatype", "data", "value", "flags"),
    [
        (1, "FE", 254, 0),
        (2, "0102", 258, 0),
        (3, "FFFFFFFE", 2**32 - 2, 0),
        (4, "FE", -2, 0),
        (5, "FFFE", -2, 0),
        (6, "FFFFFFFE", -2, 0),
        (6, "80000000", None, Flag.MISSING),
        (7, "4551", 13.61, 0),
        (7, "9FFE", None, Flag.MISSING),
        (7, "1FFF", None, Flag.SATURATED),
        (7, "9F3F", -7999, Flag.SATURATED),
        (9, "41950000", 18.625, 0),
        (9, "FFFFFFFF", None, Flag.MISSING),
        (10, "01", -1, 0),
        (12, "00015180", "1990-01-02 00:00:00", 0),
        (13, "0000000249F0", "1990-01-01 00:00:01.5", 0),
        (14, "0000003C1DCD6500", "1990-01-01 00:01:00.5", 0),
        (16, "4F4B00", "OK", 0),
        (17, "81", 129, 0),
        (18, "4032A00000000000", 18.625, 0),
        (19, "FEFF", -2, 0),
        (20, "FEFFFFFF", -2, 0),
        (21, "0201", 258, 0),
        (22, "02010000", 258, 0),
        (23, "3C0000000065CD1D", "1990-01-01 00:01:00.5", 0),
        (24, "00009541", 18.625, 0),
        (25, "0000000000A03240", 18.625, 0),
        (27, "0000", 0, 0),
        (28, "FFFFFFFF", -1, 0),
    ],
)
def test_every_data_type(datatype, data, value, flags):
    cursor = Cursor(h(data))
    assert (field(datatype).read(cursor), cursor.remaining) == ([(value, flags)], 0)


def test_text_is_cut_at_its_first_nul_and_arrays_of_it_are_split():
    texts = field(11, 8, (2, 4))
    assert texts.column_names() == ["X(1)", "X(2)"]
    assert texts.read(Cursor(b"ab\0z\xb0C  ")) == [("ab", 0), ("°C", 0)]


def test_part_of_an_array_is_named_from_its_first_index():
    assert field(9, 3, (2, 3), first=3).column_names() == ["X(1,3)", "X(2,1)", "X(2,2)"]


def test_a_legacy_field_is_stepped_over():
    table = Table(1, "T", 1, 14, 60, (field(15), field(1)), 0)
    assert table.parse_record(0, bytes(8) + h("AAAAAA 07")).values == [(7, 0)]


@given(st.binary(max_size=80))
def test_any_bytes_give_data_or_our_own_error(data):
    table = Table(1, "T", 1, 14, 60, (field(7), field(14), field(16)), 0)
    for parse, prefix in (
        (Packet.decode, b""),
        (parse_definitions, b"\1"),
        (table.parse_collected, b"\0\1"),
    ):
        with suppress(DeviceError):
            assert parse(prefix + data) is not None


@pytest.mark.parametrize(
    ("unasked", "answer"),
    [
        (Packet(LinkState.RING, 4094, 1), Packet(LinkState.READY, 1, 4094)),
        (Packet(LinkState.FINISHED, 4094, 1), Packet(LinkState.OFF_LINE, 1, 4094)),
        (
            Packet(LinkState.READY, 4094, 1, 0, 1, 0, 4094, 1, 0, h("09 2A 00 02 0708")),
            Packet(LinkState.READY, 1, 4094, 1, 1, 0, 1, 4094, 0, h("89 2A 00 02 FFFE")),
        ),
        (
            Packet(LinkState.READY, 4094, 1, 0, 1, 1, 4094, 1, 0, h("1B 07 0000")),
            Packet(LinkState.READY, 1, 4094, 1, 1, 0, 1, 4094, 0, h("8100 04 1FFE 0001 1B070000")),
        ),
    ],
)
async def test_the_link_wakes_the_logger_and_answers_what_it_asks(unasked, answer):
    heard = bytearray()

    class Talker:
        def attach(self, send):
            send(unasked.encode())
            return heard.extend

    async with bench(Talker()) as rig:
        link = Link(rig.port, Route(4094, 1, 1), 5, print)
        with pytest.raises(NoReplyError):
            await link.transact(Protocol.BMP5, h("17 17 0000") + bytes(8))
    assert heard.startswith(b"\xbd" * 7)
    assert heard.count(answer.encode()) == 1
    assert heard.count(h("17 17 0000") + bytes(8)) == 4  # once, and three more times
