"""The requests are as the maker's library sends them, and it accepts these answers."""

import pytest

from drivers.errors import BadReplyError, RefusedError
from drivers.flow import propar_protocol as protocol
from drivers.flow.bronkhorst_propar import Node, ProparSettings
from drivers.flow.propar_protocol import Parameter
from tests.support.benches import Script, bench

h = bytes.fromhex
MEASURE, FMEASURE, FLUID = Parameter(1, 0, "H"), Parameter(33, 0, "f"), Parameter(1, 17, "s")
SETTINGS = ProparSettings(driver="bronkhorst_propar", unit="ln/min", reference="0 degC", gas="N2")


@pytest.mark.parametrize("is_split", [False, True])
async def test_byte_for_byte(is_split):
    late = h("10 02 01 80 05 02 01 20 3E 80 10 03")
    script = Script(
        (h("10 02 01 80 05 04 01 20 01 20 10 03"), late),
        (
            h("10 02 02 80 05 04 21 40 21 40 10 03"),
            late + h("10 02 02 80 07 02 21 40 3F A0 00 00 10 03"),
        ),
        (h("10 02 03 80 05 01 01 21 3E 80 10 03"), h("10 02 03 80 03 00 00 05 10 03")),
    )
    async with bench(script) as rig:
        rig.faults.split = is_split
        node = Node(SETTINGS, rig.port)
        assert await node.read(MEASURE) == (16_000).to_bytes(2)
        assert await node.read(FMEASURE) == h("3F A0 00 00")
        await node.write(Parameter(1, 1, "H"), (16_000).to_bytes(2))
    script.assert_played()


def test_a_10_inside_a_frame_goes_twice_and_ends_nothing():
    wire = h("10 02 10 10 80 05 02 01 20 10 10 03 10 03")
    assert protocol.frame(16, 128, h("02 01 20 10 03")) == wire
    assert protocol.find_answer(wire, 16) == h("02 01 20 10 03")
    assert protocol.find_answer(wire[:-2], 16) is None


@pytest.mark.parametrize(("data", "text"), [(b"\0N2\0", b"N2\0"), (b"\x04N2  ", b"N2  ")])
def test_both_forms_of_a_text(data, text):
    assert protocol.parse_value(h("02 01 71") + data, FLUID) == text


@pytest.mark.parametrize(
    ("content", "error", "cause"),
    [
        ("03 00 04 05", RefusedError, "33/0 with status 4: it has no such parameter"),
        ("01 05", RefusedError, "error 5"),
        ("07 02 21 40 3F A0 00", BadReplyError, "not as long"),
        ("07 02 21 43 3F A0 00 00", BadReplyError, "not the value"),
        ("05 02 21 40 3F A0", BadReplyError, "not the value"),
    ],
)
def test_what_is_no_value(content, error, cause):
    with pytest.raises(error, match=cause):
        protocol.parse_value(protocol.find_answer(h(f"10 02 01 80 {content} 10 03"), 1), FMEASURE)
