"""Assets and fleets, what happened to them, and what is derived from that."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "assets",
        *_key_and_name(),
        sa.Column("own_settings", sa.Text, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("search_text", sa.Text, nullable=False),
        sa.Column("fleet_key", sa.BigInteger),
        sa.Column("version_key", sa.BigInteger),
        sa.Column("stale", sa.Boolean, nullable=False),
        sa.Column("time_kind", sa.Text),
        sa.Column("last_time", sa.Double),
        sa.Column("life", sa.Integer, nullable=False),
        sa.Column("life_start", sa.Double),
        sa.Column("failed_at", sa.Double),
        sa.Column("shock_times", sa.LargeBinary, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("settled", sa.Boolean, nullable=False),
        sa.Column("unsaved", sa.Integer, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("risk", sa.Double, nullable=False),
        sa.Column("time_unit", sa.Text, nullable=False),
        sa.Column("threshold", sa.Double),
        sa.Column("heard_at", sa.Double),
        sa.Column("unwatched", sa.Boolean, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("trend", sa.LargeBinary, nullable=False),
        sa.Column("law", sa.LargeBinary, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("assets_by_risk", "assets", ["risk", "name", "revision"])
    op.create_index("assets_by_fleet", "assets", ["fleet_key"])

    op.create_table(
        "fleets",
        *_key_and_name(),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("version_key", sa.BigInteger),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "fleet_versions",
        sa.Column("key", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("fleet_key", sa.BigInteger, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("report", sa.Text),
        sa.Column("roster", sa.LargeBinary),
        sa.Column("lives", sa.LargeBinary),
    )
    op.create_index("fleet_versions_by_fleet", "fleet_versions", ["fleet_key"])
    op.create_table(
        "fleet_lessons",
        sa.Column("version_key", sa.BigInteger, primary_key=True),
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("lesson", sa.LargeBinary, nullable=False),
    )

    op.create_table(
        "readings", *_asset_and_time(), sa.Column("value", sa.Double, nullable=False), sqlite_with_rowid=False
    )
    op.create_table("events", *_asset_and_time(), sa.Column("kind", sa.Text, primary_key=True))
    op.create_table(
        "checkpoints",
        *_asset_and_time(),
        sa.Column("lasting", sa.Boolean, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "predictions",
        *_asset_and_time(),
        sa.Column("life", sa.Integer, nullable=False),
        sa.Column("readings", sa.BigInteger, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        *(
            sa.Column(figure, sa.Double)
            for figure in ("level", "level_sd", "median", "mean", "lower", "upper", "p_never")
        ),
    )

    op.create_table(
        "jobs",
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("subject", sa.BigInteger, primary_key=True),
        sa.Column("run_after", sa.Double, nullable=False),
        sa.Column("holder", sa.BigInteger),
        sa.Column("changed_from", sa.Double, nullable=False),
    )
    op.create_index("jobs_by_turn", "jobs", ["run_after"])


def _key_and_name() -> tuple[sa.Column[int], sa.Column[str]]:
    name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    return (
        sa.Column("key", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("name", name, nullable=False, unique=True),
    )


def _asset_and_time() -> tuple[sa.Column[int], sa.Column[float]]:
    return (
        sa.Column("asset_key", sa.BigInteger, primary_key=True),
        sa.Column("time", sa.Double, primary_key=True),
    )
