from dataclasses import replace

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.exc import StatementError

from daq.errors import UserError
from daq.store import schema
from daq.store.database import Database
from daq.store.delivery.packing import pack, unpack
from daq.store.delivery.writer import Writer
from daq.store.engines.engine import StoreError
from daq.store.imported.records import ImportRecord, Kind, State
from daq.store.imported.steps import add_blocks, save_record, set_state
from daq.store.records import ClockMend, Event, Readings, SiteFileUsed, ValveVisit, VisitState
from daq.store.snapshot import ALWAYS, snapshot
from daq.store.transaction import write
from drivers.files.blocks import Block
from drivers.readings import Batch, Channel, EventKind, Flag, Sample
from tests.support.meter import FLOW, away, readings, sql, stored
from tests.support.processes import eventually
from tests.support.site_files import make_site, site_head
from tests.support.times import START_S, unix_s


@pytest.fixture
def site(tmp_path, address):
    return make_site(tmp_path, "", site_head(address))


@pytest.fixture
def database(site):
    with Database(site, create=True) as database:
        yield database


def events(database):
    with snapshot(database) as data:
        return list(data.events(ALWAYS))


def test_the_migrations_make_the_schema_that_the_code_uses(database):
    with database.reading() as connection:
        context = MigrationContext.configure(
            connection, opts={"version_table": schema.VERSION_TABLE}
        )
        assert compare_metadata(context, schema.metadata) == []
        if connection.dialect.name == "sqlite":
            assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
            assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2
    assert sql(database, "SELECT * FROM flags") == [(f, f.name.lower()) for f in Flag]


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
    record = save_record(database, ImportRecord(Kind.READINGS, "meter", "", 0.0))
    block = Block(FLOW, START_S + np.arange(2), np.array([1, np.nan]), np.zeros(2, int))
    add_blocks(database, record, "meter", [block], 0)
    write(database, [readings((0, 5.0))])
    set_state(database, record, State.WITHDRAWN)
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
    ((time, *others),) = sql(
        database, "SELECT time, site, channel, value, unit, flags FROM readings"
    )
    assert unix_s(str(time)) == START_S + 0.25
    assert others == ["test", "meter.flow", 1.5, "m3/h", "mixed;clock"]


def test_a_sample_takes_at_most_32_bytes(tmp_path):
    site = make_site(tmp_path, "")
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


def test_records_wait_in_order_across_a_restart_and_their_positions_with_them(site, database):
    with away(database):
        for value in (1.0, 2.0):
            with Writer(site, database, lambda: START_S) as writer:
                writer.put(readings((0, value), positions={"Min1": {"record": value}}))
        assert Writer(site, database, lambda: 0).positions() == {"meter": {"Min1": {"record": 2}}}
    with Writer(site, database, lambda: START_S) as writer:
        writer.put(readings((0, 3.0)))
    assert [value for _, value, _ in stored(database)] == [1, 2, 3]
    assert not writer.backlog


def test_what_was_stored_just_before_a_kill_is_not_stored_again(site, database):
    with away(database), Writer(site, database, lambda: START_S) as writer:
        writer.put(Event(START_S, "meter", EventKind.CONNECTED, "once"))
        writer.put(readings((0, 1.0)))
    spool = site.spool.read_bytes()
    with Writer(site, database, lambda: START_S):
        pass
    site.spool.write_bytes(spool)
    with Writer(site, database, lambda: START_S):
        pass
    assert [event.message for event in events(database)].count("once") == 1


def test_a_full_spool_keeps_the_oldest_and_counts_the_rest(site, database):
    writer = Writer(replace(site, spool_mb=0.001), database, lambda: START_S)
    with away(database):
        for second in range(40):
            writer.put(readings((second, 1.0)))
            writer.flush()
            writer.backlog.secure(at_once=True)
    with writer:
        writer.flush()
    kept = [at_s for at_s, _, _ in stored(database)]
    assert kept == list(range(40 - writer.backlog.lost_samples))
    assert any(f": {40 - len(kept)} samples were lost" in e.message for e in events(database))


def test_a_record_that_cannot_be_stored_is_set_aside_and_holds_up_no_other(site, database):
    with Writer(site, database, lambda: START_S) as writer:
        for record in (readings((0, 1.0)), readings((1e20, 2.0)), readings((2, "a\0b"))):
            writer.put(record)
    assert [value for _, value, _ in stored(database)] == [1, "a\ufffdb"]
    (event,) = events(database)
    assert unpack(event.data) == [readings((1e20, 2.0))]


def test_a_damaged_spool_is_kept_and_stops_nothing(site, database):
    site.spool.write_text("scribble " * 200)
    with Writer(site, database, lambda: START_S) as writer:
        writer.put(readings((0, 1.0)))
    assert (len(stored(database)), events(database)[0].kind) == (1, "records_lost")
    assert len(list(site.spool.parent.glob("*.damaged"))) == 1


def test_every_kind_of_record_can_wait():
    records = [
        readings((0.5, None), (1, "门"), flags=Flag.CLOCK | Flag.MIXED, positions={"T": {"n": 1}}),
        Event(1.5, "meter", EventKind.BAD_BYTES, "noise", b"\xff\0"),
        ValveVisit("main", "east", 2, 1.0, 2.0, VisitState.SPOILED, "a reset"),
        ClockMend(1.0, 2.0, 3.0),
        SiteFileUsed(1.0, "run", "[site]"),
    ]
    assert unpack(pack(records)) == records


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE barndaq_schema SET version_num = '9999'", "from a newer barndaq"),
        ("DROP TABLE barndaq_schema", "belongs to another program"),
        ("UPDATE sites SET simulated = true", "holds simulated data"),
    ],
)
def test_a_database_that_is_not_for_us_is_refused(site, database, statement, cause):
    sql(database, statement)
    with pytest.raises(UserError, match=cause):
        Database(site, create=True)


def test_a_file_that_is_no_database_is_left_as_it_is(tmp_path):
    site = make_site(tmp_path, "")
    site.database.write_text("my notes " * 100)
    with pytest.raises(UserError, match="not a database"):
        Database(site, create=True)
    assert site.database.read_text() == "my notes " * 100


def test_with_many_channels_the_database_rests_and_the_spool_holds_them(
    site, database, monkeypatch
):
    def poll(second):
        samples = [Sample(Channel(f"c{n}", ""), START_S + second, 1.0) for n in range(1000)]
        writer.put(Readings("meter", Batch(samples)))

    monkeypatch.setattr("daq.store.delivery.writer._CHANNELS_A_SECOND", 1)
    monkeypatch.setattr("daq.store.delivery.writer._LONGEST_REST_S", 1000)
    with Writer(site, database, lambda: START_S) as writer:
        poll(0)
        eventually(lambda: stored(database) and not writer.backlog)
        poll(1)
        eventually(lambda: writer.backlog.is_on_disk)
        assert len(stored(database)) == 1000
        writer.put(ValveVisit("main", "c1", 1, START_S, START_S + 1, VisitState.COMPLETE))
        eventually(lambda: sql(database, "SELECT * FROM visits"))
        assert len(stored(database)) == 2000
        poll(2)
    assert len(stored(database)) == 3000
