"""The number under which each channel's samples are stored."""

from collections import defaultdict
from functools import cached_property

from sqlalchemy import Connection, bindparam, insert, select

from daq.store import schema
from daq.store.schema import storable, to_ms
from drivers.readings import Channel

_ALL = select(schema.channels).filter_by(site_id=bindparam("site")).order_by(schema.channels.c.id)
_NEWEST = _ALL.order_by(None).order_by(schema.channels.c.id.desc()).limit(1)


class ChannelIds:
    """The channels as they stand in a transaction. It can serve the next one too."""

    def __init__(self, connection: Connection, site_id: int) -> None:
        self._site_id = site_id
        rows = connection.execute(_ALL, {"site": site_id}).all()
        self._newest = rows[-1] if rows else None
        self._ids: dict[tuple[str, str, int], int] = {tuple(row[2:]): row.id for row in rows}
        self._has_added = False
        self.by_device: dict[str, dict[Channel, int]] = defaultdict(dict)
        """Those that `of` has given."""

    def is_current(self, connection: Connection) -> bool:
        """Channels are only ever added, but a transaction that added some may have failed."""
        newest = connection.execute(_NEWEST, {"site": self._site_id}).first()
        return newest == self._newest and not self._has_added

    @property
    def all(self) -> list[int]:
        return list(self._ids.values())

    def channels(self) -> dict[int, Channel]:
        """By their full names."""
        return {n: Channel(name, unit, ms / 1000) for (name, unit, ms), n in self._ids.items()}

    @cached_property
    def namesakes(self) -> dict[int, list[int]]:
        """For a channel that has had other units or intervals, their ids."""
        by_name = defaultdict(list)
        for (name, _, _), number in self._ids.items():
            by_name[name].append(number)
        shared = (ids for ids in by_name.values() if len(ids) > 1)
        return {own: [other for other in ids if other != own] for ids in shared for own in ids}

    def of(self, connection: Connection, device: str, channel: Channel) -> int:
        """Adds it if it is new."""
        key = storable(f"{device}.{channel.name}"), storable(channel.unit), to_ms(channel.average_s)
        if key not in self._ids:
            self._has_added = True
            number = max(self._ids.values(), default=0) + 1
            connection.execute(insert(schema.channels).values((self._site_id, number, *key)))
            self._ids[key] = number
            vars(self).pop("namesakes", None)
        return self.by_device[device].setdefault(channel, self._ids[key])
