"""One flow meter, written straight to the store."""

from contextlib import contextmanager

from daq.store.records import Readings
from daq.store.snapshot import ALWAYS, snapshot
from drivers.readings import NO_FLAGS, Batch, Channel, Sample
from tests.support.times import START_S

FLOW = Channel("flow", "m3/h")


def readings(*values, flags=NO_FLAGS, positions=None):
    samples = [Sample(FLOW, START_S + at_s, value, flags) for at_s, value in values]
    return Readings("meter", Batch(samples, positions or {}))


def stored(database):
    with snapshot(database) as data:
        samples = data.all_samples(data.channel_names, ALWAYS)
        return [(sample.time_s - START_S, sample.value, sample.flags) for sample in samples]


def sql(database, query):
    with database.writing() as connection:
        found = connection.exec_driver_sql(query)
        return list(map(tuple, found)) if found.returns_rows else None


@contextmanager
def away(database):
    sql(database, "ALTER TABLE samples RENAME TO away")
    yield
    sql(database, "ALTER TABLE away RENAME TO samples")
