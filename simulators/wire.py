"""What a serial port makes of bytes that were sent at other settings than its own."""

from typing import NamedTuple


class Framing(NamedTuple):
    baud: int
    data_bits: int = 8
    parity: str = "none"
    stop_bits: int = 1

    def bits(self, byte: int) -> list[int]:
        """A start bit, the data from the lowest bit up, any parity bit, and the stop bits."""
        data = [byte >> place & 1 for place in range(self.data_bits)]
        parity = {"none": [], "even": [sum(data) % 2], "odd": [1 - sum(data) % 2]}[self.parity]
        return [0, *data, *parity, *[1] * self.stop_bits]


def carried(data: bytes, sender: Framing, receiver: Framing, *, drops_faulty: bool) -> bytes:
    """The receiver waits for a falling edge, and then samples the middle of each of its own bits.

    A computer passes on a byte whose parity or stop bit is wrong. That an instrument
    `drops_faulty` ones is a guess.
    """
    if sender == receiver:
        return data
    levels = [1, *(bit for byte in data for bit in sender.bits(byte))]
    width, count = sender.baud / receiver.baud, len(receiver._replace(stop_bits=1).bits(0))
    heard, busy_until = bytearray(), 0.0
    for edge in range(1, len(levels)):
        if edge < busy_until or levels[edge - 1 : edge + 1] != [1, 0]:
            continue
        times = [edge + (place + 0.5) * width for place in range(count)]
        bits = [levels[int(time)] if time < len(levels) else 1 for time in times]
        if bits[0]:  # too short for a start bit
            continue
        byte = sum(bit << place for place, bit in enumerate(bits[1 : 1 + receiver.data_bits]))
        if not drops_faulty or bits == receiver.bits(byte)[:count]:
            heard.append(byte)
        busy_until = times[-1]
    return bytes(heard)
