"""Telling a server that is silent from one that refuses."""

import psycopg
import pytest
from sqlalchemy.exc import OperationalError

from daq.site.server import Server
from daq.store.engines.postgresql import Postgresql


def run(url, query, longest_silence_s):
    engine = Postgresql(Server.parse(url), 10, longest_silence_s)
    try:
        with engine.reading() as connection:
            connection.exec_driver_sql(query)
    finally:
        engine.pool.dispose()


def test_a_silent_server_is_given_up(postgresql):
    with pytest.raises(OperationalError, match="the server does not answer"):
        run(postgresql.url(), "SELECT pg_sleep(60)", 2)


@pytest.mark.parametrize("longest_silence_s", [None, 60])
def test_a_refusal_keeps_its_cause_whatever_psycopg_calls_its_time_out(
    postgresql, monkeypatch, longest_silence_s
):
    monkeypatch.delattr(psycopg.errors, "_WaitTimeout", raising=False)
    query = "SET LOCAL statement_timeout = 1; SELECT pg_sleep(30)"
    with pytest.raises(OperationalError, match="statement timeout"):
        run(postgresql.url(), query, longest_silence_s)
