"""Alert rules, alerts, webhooks and their outbox."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_KEY = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "alert_rules",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("asset_key", sa.BigInteger),
        sa.Column("fleet_key", sa.BigInteger),
        sa.Column("swept_to", sa.Text),
    )
    op.create_table(
        "alerts",
        sa.Column("key", _KEY, primary_key=True),
        sa.Column("rule", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("asset_key", sa.BigInteger, nullable=False),
        sa.Column("life", sa.Integer, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("fired_at", sa.Double, nullable=False),
        sa.Column("held_at_count", sa.BigInteger, nullable=False),
        sa.Column("resolved_at", sa.Double),
        sa.Column("acknowledged_at", sa.Double),
        sqlite_autoincrement=True,
    )
    op.create_index("alerts_by_asset", "alerts", ["asset_key"])
    op.create_index("alerts_by_resolution", "alerts", ["resolved_at"])
    op.create_table(
        "webhooks",
        sa.Column("name", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("url", "format", "secret")),
    )
    op.create_table(
        "deliveries",
        sa.Column("key", _KEY, primary_key=True),
        *(
            sa.Column(name, sa.Text, nullable=False)
            for name in ("webhook", "message_id", "event", "body", "state")
        ),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("attempted_at", sa.Double),
        sa.Column("outcome", sa.Text),
        sqlite_autoincrement=True,
    )
    op.create_index("deliveries_by_webhook", "deliveries", ["webhook", "key"])
