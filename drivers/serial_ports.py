"""This computer's serial ports, under names that outlast a restart."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from serial.tools.list_ports import comports

_STABLE_FOLDERS = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))


class SerialPort(NamedTuple):
    name: str
    description: str


def serial_ports(stable_folders: Sequence[Path] = _STABLE_FOLDERS) -> list[SerialPort]:
    """No port is opened."""
    links = [link for folder in stable_folders for link in sorted(folder.glob("*"))]
    ports, found = [], comports()
    identities = [(each.vid, each.pid, each.serial_number, each.interface) for each in found]
    for port, identity in zip(found, identities, strict=True):
        own = [link for link in links if link.resolve() == Path(port.device).resolve()]
        if port.vid and not port.serial_number and identities.count(identity) > 1:
            own.reverse()  # twins share one name by-id, which goes to either
        about = [port.description] * (port.description != "n/a") + [f"now {port.device}"] * bool(
            own
        )
        ports.append(SerialPort(str(own[0]) if own else port.device, ", ".join(about)))
    return sorted(ports)
