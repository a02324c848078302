"""Packets captured from real loggers, and the examples in the maker's manual."""

import json
import math
from datetime import datetime

import pytest

from drivers.campbell import messages
from drivers.campbell.client import Client
from drivers.campbell.datatypes import Cursor, decode_fp2, wall_time
from drivers.campbell.framing import FrameSplitter, Packet
from drivers.campbell.link import Link, Route
from drivers.campbell.messages import Mode, Program, ResponseError
from drivers.campbell.naming import is_secret
from drivers.campbell.tables import parse_definitions
from drivers.errors import BadReplyError
from tests.support.benches import Script, bench

HEADER = {
    "link_state": "link_state",
    "dst_phy": "to_hop",
    "src_phy": "from_hop",
    "expect_more": "expect_more",
    "priority": "priority",
    "protocol": "protocol",
    "dst_node": "to_node",
    "src_node": "from_node",
    "hops": "hops",
}


@pytest.fixture(scope="module")
def vectors(reference_data):
    return json.loads((reference_data / "campbell" / "pakbus_vectors.json").read_text())


@pytest.fixture(scope="module")
def packets(vectors):
    return {
        each["name"]: (Packet.decode(bytes.fromhex(each["wire_hex"])[1:-1]), each["expected"])
        for each in vectors["packets"]
    }


@pytest.fixture(scope="module")
def definitions(vectors):
    return bytes.fromhex(vectors["payloads"]["tdf"]["hex"])


@pytest.mark.parametrize("size", [1, 7, 100_000])
def test_every_packet_decodes_however_the_stream_is_cut(vectors, size):
    stream = b"".join(bytes.fromhex(each["wire_hex"]) for each in vectors["packets"])
    splitter = FrameSplitter()
    frames = [
        f for at in range(0, len(stream), size) for f in splitter.feed(stream[at : at + size])
    ]
    for frame, vector in zip(frames, vectors["packets"], strict=True):
        packet, expected = Packet.decode(frame), vector["expected"]
        for key in HEADER.keys() & expected.keys():
            assert getattr(packet, HEADER[key]) == expected[key], vector["name"]
        assert list(packet.message[:2]) == [
            expected[k] for k in ("msg_type", "tran") if k in expected
        ]
        assert packet.encode().hex() == vector["wire_hex"]


@pytest.mark.parametrize("name", ["clock_response", "clock_response_manual"])
def test_clock_replies(packets, name):
    packet, expected = packets[name]
    shown = wall_time(Cursor(packet.message[3:]).nsec_s())
    assert shown == datetime.fromisoformat(expected["time"])


def test_program_statistics(packets):
    packet, expected = packets["prog_stats_response"]
    keys = "os_version os_signature serial power_up_program compile_state program program_signature"
    program = Program.parse(packet.message[3:])
    assert program == Program(
        *(expected[key] for key in keys.split()), program.compiled_s, expected["compile_result"]
    )
    assert wall_time(program.compiled_s) == datetime.fromisoformat(expected["compile_time"])


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("clock_command", messages.READ_CLOCK),
        ("tdf_command", messages.read_file("CPU:Def.tdf", 0, 128)),
        ("collect_mode5_command", messages.collect(3, 17173, Mode.NEWEST, 60)),
        ("collect_mode4_command", messages.collect(2, 40615, Mode.FROM, 89052)),
        ("set_value_command", messages.set_numbers("Public", "Valve(1)", [-1.0])),
    ],
)
def test_our_commands_are_the_known_bytes(packets, name, command):
    message = packets[name][0].message
    assert (message[0], message[4:]) == command


def test_table_definitions(vectors, definitions):
    expected_tables = vectors["payloads"]["tdf"]["expected"]["tables"]
    for table, expected in zip(parse_definitions(definitions), expected_tables, strict=True):
        for key in ("number", "name", "size", "time_type", "signature"):
            assert getattr(table, key) == expected[key]
        assert table.interval_s == expected["interval"][0]
        for field, stated in zip(table.fields, expected["fields"], strict=True):
            assert json.loads(json.dumps(list(vars(field).values()))) == list(stated.values())
        whole = bytes(8 + expected["record_bytes"])
        assert len(table.parse_record(0, whole).values) == len(dict(table.columns))
        assert table.parse_record(0, whole[:-1]) is None


def test_arrays_are_named_by_element(definitions):
    names = dict(parse_definitions(definitions)[0].columns)
    assert {"OSVersion", "PortConfig(8)", "DataRecordSize(1,2)", "CalGain(18)"} <= names.keys()
    assert not {"PortConfig(9)", "DataRecordSize(2,1)"} & names.keys()


def test_definitions_cut_short_are_an_error(definitions):
    with pytest.raises(BadReplyError):
        parse_definitions(definitions[:4096])


def test_collected_records(vectors, packets, definitions):
    table = parse_definitions(definitions)[1]
    payload = vectors["payloads"]["collect_table1"]
    assert packets["collect_response_wrapped"][0].message[3:].hex() == payload["hex"]
    collected = table.parse_collected(bytes.fromhex(payload["hex"]))
    assert collected.more is payload["expected"]["more"]
    assert [
        {
            "record": record.number,
            "time": wall_time(record.logger_s).isoformat(),
            "values": {n: v for (n, _), (v, _) in zip(table.columns, record.values, strict=True)},
        }
        for record in collected.records
    ] == payload["expected"]["records"]


def test_fp2_words(vectors):
    for vector in vectors["fp2"]:
        value, expected = decode_fp2(int(vector["hex"], 16)), float(vector["value"])
        assert value == expected or (math.isnan(value) and math.isnan(expected))


class Replay(Script):
    """Answers any request with these bytes."""

    def attach(self, send):
        return lambda _data: self.remaining and send(self.remaining.pop(0))


def client_at(rig, transaction):
    link = Link(rig.port, Route(own_address=2050, next_hop=1, node=1), 5, print)
    for _ in range(transaction - 1):
        link.new_transaction()
    return Client(link)


@pytest.mark.parametrize("is_split", [False, True])
async def test_the_client_waits_past_real_stray_packets_for_its_reply(packets, is_split):
    names = ["empty_broadcast", "hello_request_broadcast", "prog_stats_response", "clock_response"]
    async with bench(Replay(b"".join(packets[name][0].encode() for name in names))) as rig:
        rig.faults.split = is_split
        shown = wall_time(await client_at(rig, 5).clock_s())
    assert shown == datetime(2012, 7, 26, 9, 40, 26, 990_000)


async def test_a_repeated_chunk_of_the_definitions_is_not_taken_for_the_next(packets, definitions):
    first, _ = packets["tdf_first_chunk_tran5"]
    assert first.message[7:] == definitions[:512]
    rest = [
        Packet(**vars(first) | {"message": b"\x9d\x05\0" + at.to_bytes(4) + definitions[at:][:512]})
        for at in (*range(512, len(definitions), 512), len(definitions))
    ]
    replies = [first.encode(), *(first.encode() + packet.encode() for packet in rest)]
    async with bench(Replay(*replies)) as rig:
        tables = await client_at(rig, 5).tables()
    assert [table.signature for table in tables] == [14472, 40615, 46224]


async def test_a_changed_signature_is_its_own_response_code(packets, definitions):
    async with bench(Replay(packets["collect_bad_signature_response"][0].encode())) as rig:
        with pytest.raises(ResponseError) as raised:
            await client_at(rig, 7).collect(parse_definitions(definitions)[1], Mode.ALL)
    assert raised.value.code == messages.TABLE_CHANGED


def test_a_real_status_table_has_two_secret_fields(definitions):
    status = parse_definitions(definitions)[0]
    secret = [field.name for field in status.fields if is_secret(status.name, field.name)]
    assert sorted(secret) == ["Security", "pppPassword"]
