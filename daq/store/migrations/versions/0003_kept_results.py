"""Results are kept, and the view `results` shows them."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

# In the order of a kept row's cells.
_COLUMNS = {
    "source": "text",
    "gas": "text",
    "start": "timestamptz",
    "end": "timestamptz",
    "g_per_h": "float8",
    "u_g_per_h": "float8",
    "coverage": "float8",
    "flags": "text",
    "u_noise_g_per_h": "float8",
    "u_bias_g_per_h": "float8",
    "g_per_h_per_animal": "float8",
    "g_per_h_per_500kg": "float8",
    "g_per_h_per_m2": "float8",
    "flow_m3_per_h": "float8",
    "inlet_ppm": "float8",
    "exhaust_ppm": "float8",
    "line": "text",
    "largest_uncertainty": "text",
    "animal": "text",
    "g_per_h_uncorrected": "float8",
    "recovery_percent": "float8",
    "air_changes_per_h": "float8",
    "method": "text",
    "reason": "text",
    "linear_g_per_h_per_m2": "float8",
    "exponential_g_per_h_per_m2": "float8",
    "detection_limit_g_per_h_per_m2": "float8",
    "u_sampling_g_per_h": "float8",
}
_VIEW = """
CREATE VIEW results AS
SELECT sites.name AS site, kept.product AS per, {cells}, {worked_out} AS worked_out
FROM sites
JOIN kept ON kept.site_id = sites.id
CROSS JOIN {rows} AS cells
WHERE kept.product IN ('hour', 'day')
"""
_DIALECTS = {
    "sqlite": {
        "cell": "json_extract(cells.value, '$[{place}]')",
        "worked_out": "strftime('%Y-%m-%dT%H:%M:%fZ', kept.worked_out_ms / 1000.0, 'unixepoch')",
        "rows": "json_each(kept.content)",
    },
    "postgresql": {
        "cell": "CAST(cells.value ->> {place} AS {kind})",
        "worked_out": "to_timestamp(kept.worked_out_ms / 1000.0)",
        "rows": "jsonb_array_elements(CAST(kept.content AS jsonb))",
    },
}
_READERS = """
SELECT DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE CAST(CAST(grantee AS regrole) AS text) END
FROM pg_class, aclexplode(relacl)
WHERE pg_class.oid = CAST(:name AS regclass) AND privilege_type = 'SELECT'
"""


def upgrade() -> None:
    keys = {"site_id": sa.Integer, "product": sa.Text, "source": sa.Text, "gas": sa.Text}
    op.create_table(
        "kept",
        *(sa.Column(n, kind, primary_key=True, autoincrement=False) for n, kind in keys.items()),
        sa.Column("start_ms", sa.BigInteger, primary_key=True, autoincrement=False),
        *(sa.Column(n, sa.Text, nullable=False) for n in ("settings", "site_file", "fingerprint")),
        sa.Column("aftermath_s", sa.Double, nullable=False),
        sa.Column("reach_s", sa.Double, nullable=False),
        sa.Column("worked_out_ms", sa.BigInteger, nullable=False),
        sa.Column("content", sa.Text, nullable=False),
    )
    connection = op.get_bind()
    words = _DIALECTS[connection.dialect.name]
    cells = {
        n: words["cell"].format(place=at, kind=k) for at, (n, k) in enumerate(_COLUMNS.items())
    }
    cells |= {"source": "kept.source", "gas": "kept.gas"}  # so that a filter unpacks less
    listed = ", ".join(f'{cell} AS "{name}"' for name, cell in cells.items())
    op.execute(_VIEW.format(cells=listed, **words))
    if connection.dialect.name == "postgresql":
        # Those who could read the first release's tables can read the later ones.
        for old, new in (("samples", "imports, import_parts, kept"), ("readings", "results")):
            for role in connection.scalars(sa.text(_READERS), {"name": old}).all():
                op.execute(f"GRANT SELECT ON {new} TO {role}".replace(":", r"\:"))
