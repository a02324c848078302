"""The first schema. Once released, a migration is never edited."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_FLAGS = (
    "missing not_measured not_calculated saturated mixed conflict clock device_error "
    "device_warning air_flow filter_alignment power_lost operating_fault event_mark "
    "over_range wrong_gas not_controlling pressure_limit"
)
_VIEW = """
CREATE VIEW readings AS
SELECT sites.name AS site,
       {time} AS time,
       samples.time_ms AS time_ms,
       channels.name AS channel,
       samples.value AS value,
       channels.unit AS unit,
       coalesce((SELECT {names} FROM flags WHERE samples.flags & bit <> 0), '') AS flags
FROM sites
JOIN channels ON channels.site_id = sites.id
JOIN samples ON samples.site_id = channels.site_id AND samples.channel_id = channels.id
"""
_DIALECTS = {
    "sqlite": {
        "time": "strftime('%Y-%m-%dT%H:%M:%fZ', samples.time_ms / 1000.0, 'unixepoch')",
        "names": "group_concat(name, ';')",
    },
    "postgresql": {
        "time": "to_timestamp(samples.time_ms / 1000.0)",
        "names": "string_agg(name, ';' ORDER BY bit)",
    },
}


def _key(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _required(**kinds: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _site_table(name: str, *parts: Any, **options: Any) -> None:
    op.create_table(name, _key("site_id", sa.Integer), *parts, **options)


def upgrade() -> None:
    op.create_table(
        "sites",
        sa.Column("id", sa.Integer, primary_key=True),
        *_required(name=sa.Text, simulated=sa.Boolean),
        sa.UniqueConstraint("name"),
    )
    _site_table(
        "channels",
        _key("id", sa.Integer),
        *_required(name=sa.Text, unit=sa.Text, average_ms=sa.BigInteger),
        sa.UniqueConstraint("site_id", "name", "unit", "average_ms"),
    )
    for name, kind in (("samples", sa.Double), ("texts", sa.Text)):
        _site_table(
            name,
            _key("channel_id", sa.Integer),
            _key("time_ms", sa.BigInteger),
            _key("variant", sa.SmallInteger),
            sa.Column("value", kind),
            *_required(flags=sa.BigInteger),
            sqlite_with_rowid=False,
        )
    _site_table(
        "visits",
        _key("cycle", sa.Text),
        _key("start_ms", sa.BigInteger),
        *_required(end_ms=sa.BigInteger, line=sa.Text, valve=sa.Integer),
        *_required(state=sa.Text, cause=sa.Text),
    )
    _site_table(
        "events",
        _key("id", sa.BigInteger),
        *_required(time_ms=sa.BigInteger, source=sa.Text, kind=sa.Text),
        *_required(message=sa.Text, data=sa.LargeBinary),
    )
    _site_table(
        "positions", _key("device", sa.Text), _key("name", sa.Text), *_required(position=sa.JSON)
    )
    _site_table("changes", _key("day", sa.Integer), *_required(mark=sa.BigInteger))
    _site_table(
        "rigs",
        _key("rig", sa.Text),
        *_required(host=sa.Text, is_running=sa.Boolean, run=sa.Text, number=sa.BigInteger),
    )
    _site_table(
        "journal",
        _key("kind", sa.Text),
        _key("number", sa.Integer),
        _key("revision", sa.Integer),
        *_required(entered_ms=sa.BigInteger, source=sa.Text, start_ms=sa.BigInteger),
        sa.Column("end_ms", sa.BigInteger),
        *_required(withdrawn=sa.Boolean, details=sa.JSON),
    )
    flags = op.create_table("flags", _key("bit", sa.BigInteger), *_required(name=sa.Text))
    op.bulk_insert(flags, [{"bit": 1 << n, "name": name} for n, name in enumerate(_FLAGS.split())])
    connection = op.get_bind()
    connection.exec_driver_sql(_VIEW.format(**_DIALECTS[connection.dialect.name]))
