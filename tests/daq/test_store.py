import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.exc import StatementError

from daq.acquire.records import Readings
from daq.errors import UserError
from daq.store import schema
from daq.store.database import Database, StoreError
from daq.store.reading import ALWAYS, snapshot
from daq.store.writer import Writer
from daq.store.writing import withdraw, write
from drivers.files.blocks import Block
from drivers.readings import NO_FLAGS, Batch, Channel, Flag, Sample
from tests.support import START_S, make_site

FLOW = Channel("flow", "m3/h")


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path, "")


@pytest.fixture
def database(site):
    with Database(site, create=True) as database:
        yield database


def readings(*values, flags=NO_FLAGS, positions=None):
    samples = [Sample(FLOW, START_S + at_s, value, flags) for at_s, value in values]
    return Readings("meter", Batch(samples, positions or {}))


def stored(database):
    with snapshot(database) as data:
        samples = data.all_samples(data.channel_names, ALWAYS)
        return [(sample.time_s - START_S, sample.value, sample.flags) for sample in samples]


def sql(path, query):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(query).fetchall()


def test_the_migrations_make_the_schema_that_the_code_uses(database):
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2
    assert sql(database.path, "SELECT * FROM flags") == [(f, f.name.lower()) for f in Flag]


def test_a_repeat_is_stored_once_and_another_value_is_kept_and_flagged(database):
    assert write(database, [readings((0, 1.0), (0, 1.0), (1, None), (2, "open"))]) == 3
    assert write(database, [readings((0, 1.0), (1, None), (2, "open"))]) == 0
    assert write(database, [readings((0, 5.0), (0, 5.0), (3, 7.0))]) == 2
    assert write(database, [readings((0, 5.0))]) == 0
    assert stored(database) == [
        (0, 1, Flag.CONFLICT),
        (0, 5, Flag.CONFLICT),
        (1, None, 0),
        (2, "open", 0),
        (3, 7, 0),
    ]


def test_withdrawing_one_side_of_a_conflict_clears_it(database):
    write(database, [readings((0, 1.0), (0, 5.0), (1, None))])
    (first, _), device = readings((0, 1.0), (1, None)).batch.samples, readings().device
    times_s, values = first.time_s + np.arange(2), np.array([1, np.nan])
    withdraw(database, device, [Block(first.channel, times_s, values, np.zeros(2, int))])
    assert write(database, [readings((0, 5.0))]) == 0
    assert stored(database) == [(0, 5, 0)]


def test_a_position_is_saved_with_its_rows_or_not_at_all(database):
    write(database, [readings((0, 1.0), positions={"Min1": {"record": 0}})])
    with pytest.raises((StatementError, StoreError)):
        write(database, [readings((1, 2.0), (2, object()), positions={"Min1": {"record": 2}})])
    with snapshot(database) as data:
        assert data.positions() == {"meter": {"Min1": {"record": 0}}}
    assert len(stored(database)) == 1


def test_two_sites_share_a_database_without_mixing(site, database):
    with Database(replace(site, name="other"), create=True) as other:
        write(database, [readings((0, 1.0))])
        write(other, [readings((0, 2.0))])
        assert (stored(database), stored(other)) == ([(0, 1, 0)], [(0, 2, 0)])


def test_the_view_is_readable_without_us(database):
    write(database, [readings((0.25, 1.5), flags=Flag.MIXED | Flag.CLOCK)])
    assert sql(database.path, "SELECT site, time, channel, value, unit, flags FROM readings") == [
        ("test", "2026-03-14T00:00:00.250Z", "meter.flow", 1.5, "m3/h", "mixed;clock")
    ]


def test_a_sample_takes_at_most_32_bytes(site):
    channels = [Channel(f"c{number}", "V") for number in range(20)]
    random = np.random.default_rng(1)
    with Database(site, create=True) as database:
        for start in range(0, 6000, 20):
            samples = [
                Sample(channel, START_S + second + 0.123, random.random())
                for second in range(start, start + 20)
                for channel in channels
            ]
            write(database, [Readings("meter", Batch(samples))])
    assert site.database.stat().st_size / 120_000 <= 32


def test_records_wait_in_order_while_the_database_cannot_be_written(database):
    troubles = []
    writer = Writer(database, lambda _records: None, troubles.append)
    sql(database.path, "ALTER TABLE samples RENAME TO away")
    for value in (1.0, 2.0):
        writer.put(readings((0, value)))
        writer.flush()
    sql(database.path, "ALTER TABLE away RENAME TO samples")
    writer.flush()
    assert [value for _, value, _ in stored(database)] == [1, 2]
    assert len(troubles) == 2


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE alembic_version SET version_num = '9999'", "from a newer barndaq"),
        ("DROP TABLE alembic_version", "belongs to another program"),
        ("UPDATE sites SET simulated = 1", "holds simulated data"),
    ],
)
def test_a_database_that_is_not_for_us_is_refused(site, database, statement, cause):
    sql(database.path, statement)
    with pytest.raises(UserError, match=cause):
        Database(site, create=True)


def test_a_file_that_is_no_database_is_left_as_it_is(site):
    site.database.write_text("my notes " * 100)
    with pytest.raises(UserError, match="not a database"):
        Database(site, create=True)
    assert site.database.read_text() == "my notes " * 100
