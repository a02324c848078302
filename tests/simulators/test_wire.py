"""Each expected byte follows from the levels on the line, lowest bit first."""

import pytest

from simulators.wire import Framing, carried


@pytest.mark.parametrize(
    ("sent", "sender", "receiver", "passed_on", "kept"),
    [
        # C has three ones, so its even parity bit is set, and is taken for an eighth data bit.
        (b"AC", Framing(9600, 7, "even"), Framing(9600), b"A\xc3", b"A\xc3"),
        (b"AC", Framing(9600), Framing(9600, 7, "even"), b"AC", b"A"),
        (b"AC", Framing(9600, 8, "odd"), Framing(9600, 8, "even"), b"AC", b""),
        # A start bit that is twice as long covers the first data bit too.
        (b"\xff", Framing(4800), Framing(9600), b"\xfe", b"\xfe"),
        # Nine low bits, at four times the speed, end within the second data bit.
        (b"\x00", Framing(38_400), Framing(9600), b"\xfe", b"\xfe"),
        (b"AC", Framing(9600, stop_bits=2), Framing(9600), b"AC", b"AC"),
    ],
)
def test_bytes_are_sampled_at_the_receivers_own_settings(sent, sender, receiver, passed_on, kept):
    assert carried(sent, sender, receiver, drops_faulty=False) == passed_on
    assert carried(sent, sender, receiver, drops_faulty=True) == kept
