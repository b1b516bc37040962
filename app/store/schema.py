"""Bring a database to this release's schema, or say why it cannot be used."""

from importlib.resources import files

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.errors import SetupError
from app.store.database import Database, Transaction, is_postgresql

_MIGRATION_LOCK = 0x52554C


def migrate(database: Database) -> bool:
    """Apply every missing migration in one transaction. False if there was none."""
    with database.writing() as transaction:
        if is_postgresql(transaction):
            transaction.exec_driver_sql("SET LOCAL lock_timeout = 0")
            transaction.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        if _is_current(transaction):
            return False
        config = alembic_config()
        config.attributes["connection"] = transaction
        command.upgrade(config, "head")
    return True


def require_current(database: Database) -> None:
    with database.reading() as transaction:
        if not _is_current(transaction):
            raise SetupError("The database's schema is behind this release. Run `rulstream migrate` first.")


def _is_current(transaction: Transaction) -> bool:
    scripts = ScriptDirectory.from_config(alembic_config())
    found = MigrationContext.configure(transaction).get_current_revision()
    head = scripts.get_current_head()
    if found is not None and found not in {script.revision for script in scripts.walk_revisions()}:
        raise SetupError(
            f"The database was written by a newer release of rulstream (schema {found}; this release "
            f"knows up to {head}). Nothing was changed. Upgrade rulstream, or restore an older backup."
        )
    return found == head


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config
