"""Warnings about ports whose names may pass to another adapter."""

import re
from collections.abc import Iterator
from pathlib import Path

from daq.site.model import Site

_BY_ID = Path("/dev/serial/by-id")
_NUMBERED_AS_FOUND = re.compile(r"/dev/tty(USB|ACM)\d+")


def unstable_ports(site: Site, by_id: Path = _BY_ID) -> Iterator[str]:
    stable = {link.resolve().name: link for link in by_id.glob("*")}
    for name, settings in site.live_devices.items():
        if (port := settings.port) and _NUMBERED_AS_FOUND.fullmatch(port):
            link = stable.get(Path(port).name)
            mend = f'port = "{link}"' if link else f"its name in {by_id}"
            yield f"{name} is on {port}, which may be another adapter after a restart; use {mend}"
