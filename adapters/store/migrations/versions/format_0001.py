"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TIME = sa.DateTime(timezone=True)
_ROW_NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _system() -> sa.Column[str]:
    return sa.Column("system", sa.String, primary_key=True)


def upgrade() -> None:
    op.create_table(
        "store",
        sa.Column("identity", sa.String, primary_key=True),
        sa.Column("created", _TIME, nullable=False),
    )
    op.create_table(
        "systems",
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("first_planned", _TIME, nullable=False),
        sa.Column("as_of", _TIME),
    )
    op.create_table(
        "components",
        _system(),
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("register_age", sa.Float),
        sa.Column("register_read", _TIME),
        sa.Column("retired", sa.Boolean, nullable=False),
        sa.Column("age", sa.Float),
        sa.Column("last_done", _TIME),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("updated", _TIME),
    )
    op.create_table(
        "events",
        sa.Column("number", _ROW_NUMBER, primary_key=True, autoincrement=False),
        sa.Column("system", sa.String, nullable=False),
        sa.Column("id", sa.String, nullable=False),
        sa.Column("type", sa.String, nullable=False),
        sa.Column("received", _TIME, nullable=False),
        sa.Column("takes_effect", _TIME, nullable=False),
        sa.Column("cancelled", sa.Boolean, nullable=False),
        sa.Column("body", sa.String, nullable=False),
    )
    op.create_index("events_by_id", "events", ["system", "id"], unique=True)
    op.create_index("events_by_arrival", "events", ["system", "number"])
    op.create_index("events_by_effect", "events", ["system", "takes_effect", "number"])
    op.create_table(
        "rejections",
        _system(),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("type", sa.String, nullable=False),
        sa.Column("received", _TIME, nullable=False),
        sa.Column("error", sa.String, nullable=False),
        sa.Column("payload", sa.String, nullable=False),
    )
    op.create_table(
        "memory",
        sa.Column("key", sa.LargeBinary, primary_key=True),
        sa.Column("value", sa.String, nullable=False),
    )
    op.create_table(
        "snapshots",
        _system(),
        sa.Column("ordinal", sa.Integer, primary_key=True),
        sa.Column("fingerprint", sa.String, nullable=False),
        sa.Column("takes_effect", _TIME, nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "plans",
        _system(),
        sa.Column("version", sa.Integer, primary_key=True),
        sa.Column("created", _TIME, nullable=False),
        sa.Column("fingerprint", sa.String, nullable=False),
        sa.Column("last_number", sa.BigInteger, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "thinnings",
        _system(),
        sa.Column("until", _TIME, nullable=False),
    )
