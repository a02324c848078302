"""Adding, withdrawing and restoring imports of readings.

Each takes many small transactions, which leave a running service its turns at the database. An
import is marked unfinished meanwhile.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from daq.store.channel_ids import ChannelIds
from daq.store.database import Database
from daq.store.imported.parts import UNRECORDED, Parts
from daq.store.imported.records import ImportRecord, State, save_import
from daq.store.samples import Rows
from daq.store.schema import to_ms
from daq.store.snapshot import ALWAYS, snapshot
from daq.store.transaction import Transaction
from drivers.files.blocks import Block

_SAMPLES_IN_A_PART = 50_000


def save_record(database: Database, record: ImportRecord) -> ImportRecord:
    with database.writing() as connection:
        return save_import(connection, database.site_id, record)


def add_blocks(
    database: Database,
    record: ImportRecord,
    device: str,
    blocks: Iterable[Block],
    overrides_below: int,
) -> int:
    """Returns how many samples were new."""
    with database.writing() as connection:
        transaction = Transaction(database, connection)
        rows = transaction.rows_of(device, blocks)
        if not rows.time_ms:
            return 0
        added = transaction.imported(device).add(record.number, rows, overrides_below)
        transaction.add([])
        return added


def set_state(database: Database, record: ImportRecord, state: State) -> None:
    save_record(database, replace(record, state=State.UNFINISHED))
    with database.reading() as connection:
        parts = Parts(connection, database.site_id).of(record.number)
    for part in parts:
        with database.writing() as connection:
            transaction = Transaction(database, connection)
            transaction.imported(database.former_names.device(part.device)).set_state(part, state)
            transaction.add([])
    save_record(database, replace(record, state=state))


def strike_unrecorded(
    database: Database, device: str, blocks: Iterable[Block], holders: Iterable[int]
) -> None:
    with database.writing() as connection:
        transaction = Transaction(database, connection)
        if (rows := transaction.rows_of(device, blocks)).time_ms:
            transaction.imported(device).strike_unrecorded(rows, holders)
            transaction.add([])


def adopt_unrecorded(database: Database, record: ImportRecord) -> None:
    """Makes one import of all its device's samples that are in none."""
    with database.reading() as connection:
        channels = ChannelIds(connection, database.site_id).channels()
    for number, channel in channels.items():
        name = database.former_names.channel(channel.name)
        if name.partition(".")[0] != record.device:
            continue
        with snapshot(database) as data:
            stored = data.all_samples([name], ALWAYS)
            times_ms = np.fromiter((to_ms(each.time_s) for each in stored), np.int64)
        for at in range(0, len(times_ms), _SAMPLES_IN_A_PART):
            some = times_ms[at : at + _SAMPLES_IN_A_PART].tolist()
            with database.writing() as connection:
                samples = Transaction(database, connection).imported(record.device)
                samples.keep_unrecorded(Rows.of((number, time_ms, None, 0) for time_ms in some))
    with database.writing() as connection:
        parts = Parts(connection, database.site_id)
        saved = save_import(connection, database.site_id, record)
        for part in parts.of(UNRECORDED):
            if database.former_names.device(part.device) == record.device:
                parts.change(part, import_id=saved.number)


def blocks_of(database: Database, record: ImportRecord) -> Iterator[Block]:
    """What it brought, by its device's own names for the channels."""
    with database.reading() as connection:
        parts = Parts(connection, database.site_id)
        channels = ChannelIds(connection, database.site_id).channels()
        for rows in map(parts.rows, parts.of(record.number)):
            is_text = isinstance(rows.value[0], str)
            ids, time_ms, flags = map(np.array, (rows.channel_id, rows.time_ms, rows.flags))
            values = np.array(rows.value, object if is_text else float)
            for number in dict.fromkeys(rows.channel_id):
                own, channel = ids == number, channels[number]
                yield Block(
                    channel._replace(name=channel.name.partition(".")[2]),
                    time_ms[own] / 1000,
                    values[own].tolist() if is_text else values[own],
                    flags[own],
                )
