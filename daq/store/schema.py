"""The tables, as the newest migration leaves them.

Every table's key starts with the site, so that a shared database can be sharded by it. Times are
milliseconds since 1970 in UTC. A sample's key holds its time, so that it can be partitioned by it.
"""

import re
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
)

REVISION = "0003"
VERSION_TABLE = "barndaq_schema"
DAY_S = 86_400
DAY_MS = 1000 * DAY_S
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
metadata = MetaData()


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _readings(name: str, kind: Any) -> Table:
    return Table(
        name,
        metadata,
        _key("site_id", Integer),
        _key("channel_id", Integer),
        _key("time_ms", BigInteger),
        _key("variant", SmallInteger),  # 0, and then 1, 2, ... for other values at the same time
        Column("value", kind),
        Column("flags", BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )


sites = Table(
    "sites",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("simulated", Boolean, nullable=False),
)

# A channel whose unit or interval changes gets another row, so the past keeps its meaning.
channels = Table(
    "channels",
    metadata,
    _key("site_id", Integer),
    _key("id", Integer),
    Column("name", Text, nullable=False),
    Column("unit", Text, nullable=False),
    Column("average_ms", BigInteger, nullable=False),
    UniqueConstraint("site_id", "name", "unit", "average_ms"),
)

samples = _readings("samples", Double)
texts = _readings("texts", Text)

flags = Table(
    "flags",
    metadata,
    _key("bit", BigInteger),
    Column("name", Text, nullable=False),
)

visits = Table(
    "visits",
    metadata,
    _key("site_id", Integer),
    _key("cycle", Text),
    _key("start_ms", BigInteger),
    Column("end_ms", BigInteger, nullable=False),
    Column("line", Text, nullable=False),
    Column("valve", Integer, nullable=False),
    Column("state", Text, nullable=False),
    Column("cause", Text, nullable=False),
)

events = Table(
    "events",
    metadata,
    _key("site_id", Integer),
    _key("id", BigInteger),  # the order of writing, which a wrong clock cannot disturb
    Column("time_ms", BigInteger, nullable=False),
    Column("source", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("message", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

positions = Table(
    "positions",
    metadata,
    _key("site_id", Integer),
    _key("device", Text),
    _key("name", Text),
    Column("position", JSON, nullable=False),
)

# A day's mark changes whenever its samples or visits do, which outdates what is kept of it.
changes = Table(
    "changes",
    metadata,
    _key("site_id", Integer),
    _key("day", Integer),  # since 1970, in UTC
    Column("mark", BigInteger, nullable=False),
)

# Each computer that has run the service, and the last parcel of records that it delivered.
rigs = Table(
    "rigs",
    metadata,
    _key("site_id", Integer),
    _key("rig", Text),
    Column("host", Text, nullable=False),
    Column("is_running", Boolean, nullable=False),
    Column("run", Text, nullable=False),
    Column("number", BigInteger, nullable=False),
)

# Rows are only ever added. The highest revision of an entry is the one in force.
journal = Table(
    "journal",
    metadata,
    _key("site_id", Integer),
    _key("kind", Text),
    _key("number", Integer),
    _key("revision", Integer),
    Column("entered_ms", BigInteger, nullable=False),
    Column("source", Text, nullable=False),
    Column("start_ms", BigInteger, nullable=False),
    Column("end_ms", BigInteger),
    Column("withdrawn", Boolean, nullable=False),
    Column("details", JSON, nullable=False),
)

imports = Table(
    "imports",
    metadata,
    _key("site_id", Integer),
    _key("id", Integer),
    Column("kind", Text, nullable=False),
    Column("device", Text, nullable=False),
    Column("digest", Text, nullable=False),
    Column("sheet", Text, nullable=False),
    Column("paths", JSON, nullable=False),
    Column("terms", JSON, nullable=False),
    Column("kept_under", JSON, nullable=False),
    Column("imported_ms", BigInteger, nullable=False),
    Column("overrides_below", Integer, nullable=False),
    Column("state", Text, nullable=False),
)

# A copy of what each import brought, so that it can be withdrawn and restored exactly.
import_parts = Table(
    "import_parts",
    metadata,
    _key("site_id", Integer),
    _key("id", Integer),
    Column("import_id", Integer, nullable=False),
    Column("device", Text, nullable=False),
    Column("first_ms", BigInteger, nullable=False),
    Column("last_ms", BigInteger, nullable=False),
    Column("size", Integer, nullable=False),
    Column("overrides_below", Integer, nullable=False),
    Column("state", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Index("import_parts_by_import", "site_id", "import_id", "id"),
    Index("import_parts_by_time", "site_id", "last_ms", "first_ms"),
)

# Results, which can be deleted at any time. The view `results` unpacks the hours and the days.
kept = Table(
    "kept",
    metadata,
    _key("site_id", Integer),
    _key("product", Text),
    _key("source", Text),
    _key("gas", Text),
    _key("start_ms", BigInteger),
    Column("settings", Text, nullable=False),
    Column("site_file", Text, nullable=False),
    Column("fingerprint", Text, nullable=False),
    Column("aftermath_s", Double, nullable=False),
    Column("reach_s", Double, nullable=False),
    Column("worked_out_ms", BigInteger, nullable=False),
    Column("content", Text, nullable=False),
)


def to_ms(time_s: float) -> int:
    return round(time_s * 1000)


def storable(value: Any) -> Any:
    """PostgreSQL's text cannot hold a NUL, and neither engine's a lone surrogate."""
    return _UNSTORABLE.sub("\ufffd", value) if isinstance(value, str) else value
