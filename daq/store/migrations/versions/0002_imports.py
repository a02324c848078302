"""Imports are recorded, with a copy of what each brought."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _create(name: str, **kinds: Any) -> None:
    keys = (
        sa.Column(key, sa.Integer, primary_key=True, autoincrement=False)
        for key in ("site_id", "id")
    )
    op.create_table(name, *keys, *(sa.Column(n, kind, nullable=False) for n, kind in kinds.items()))


def upgrade() -> None:
    _create(
        "imports",
        kind=sa.Text,
        device=sa.Text,
        digest=sa.Text,
        sheet=sa.Text,
        paths=sa.JSON,
        terms=sa.JSON,
        kept_under=sa.JSON,
        imported_ms=sa.BigInteger,
        overrides_below=sa.Integer,
        state=sa.Text,
    )
    _create(
        "import_parts",
        import_id=sa.Integer,
        device=sa.Text,
        first_ms=sa.BigInteger,
        last_ms=sa.BigInteger,
        size=sa.Integer,
        overrides_below=sa.Integer,
        state=sa.Text,
        data=sa.LargeBinary,
    )
    op.create_index("import_parts_by_import", "import_parts", ["site_id", "import_id", "id"])
    op.create_index("import_parts_by_time", "import_parts", ["site_id", "last_ms", "first_ms"])
