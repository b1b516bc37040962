"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.engine.interfaces import DBAPIConnection
from sqlalchemy.exc import ArgumentError, DBAPIError

from app.errors import SetupError, UnavailableError

Transaction = sa.Connection

_SQLITE_FILE = "rulstream.db"
_LOCK_WAIT_SECONDS = 30
_OUTAGES = (
    sqlite3.OperationalError,
    sqlite3.InterfaceError,
    psycopg.OperationalError,
    psycopg.InterfaceError,
)
# Of a process's 20 connections, so that writers held up by a lock leave some for readers.
_MOST_POSTGRESQL_WRITERS = 14


class Database:
    def __init__(self, url: str | None, data_dir: Path) -> None:
        address = _address(url, data_dir)
        self.embedded = address.get_backend_name() == "sqlite"
        self.description = address.set(query={}).render_as_string(hide_password=True)
        self._writer_turn: threading.Lock | threading.Semaphore
        if self.embedded:
            self._engine = self._snapshots = _sqlite_engine(address)
            # SQLite makes a waiting writer sleep and retry; a lock hands over at once.
            self._writer_turn = threading.Lock()
        else:
            self._engine = _postgresql_engine(address)
            self._snapshots = self._engine.execution_options(isolation_level="REPEATABLE READ")
            self._writer_turn = threading.Semaphore(_MOST_POSTGRESQL_WRITERS)

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        """One consistent snapshot, which blocks no writer."""
        with self._transaction(self._snapshots, "BEGIN") as transaction:
            yield transaction

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """Durable once the block is left. On SQLite it excludes every other writer."""
        if not self._writer_turn.acquire(timeout=_LOCK_WAIT_SECONDS):
            raise UnavailableError("The database is busy: other writers hold its locks.")
        try:
            with self._transaction(self._engine, "BEGIN IMMEDIATE") as transaction:
                yield transaction
        finally:
            self._writer_turn.release()

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, engine: sa.Engine, sqlite_begin: str) -> Iterator[Transaction]:
        try:
            with engine.begin() as connection:
                if self.embedded:
                    connection.exec_driver_sql(sqlite_begin)
                yield connection
        except (DBAPIError, sqlite3.Error, psycopg.Error) as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            if not (type(cause) is sqlite3.DatabaseError or isinstance(cause, _OUTAGES)):
                raise
            first_line = str(cause).partition("\n")[0]
            raise UnavailableError(f"The database cannot be used: {first_line}") from error
        except sa.exc.TimeoutError as error:
            raise UnavailableError("Every database connection is busy.") from error


def is_postgresql(transaction: Transaction) -> bool:
    return transaction.dialect.name == "postgresql"


def upsert(transaction: Transaction, table: sa.Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that takes ON CONFLICT."""
    return postgresql.insert(table) if is_postgresql(transaction) else sqlite.insert(table)


def _address(url: str | None, data_dir: Path) -> sa.URL:
    if url is None:
        try:
            data_dir.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            message = f"Cannot use {data_dir} for data: {error.strerror}. Name another with --data-dir."
            raise SetupError(message) from error
        return sa.URL.create("sqlite", database=str(data_dir.resolve() / _SQLITE_FILE))
    try:
        address = sa.make_url(url)
    except (ArgumentError, ValueError):
        address = sa.URL.create("unknown")
    if address.get_backend_name() in ("postgresql", "postgres"):
        return address.set(drivername="postgresql+psycopg")
    if address.get_backend_name() == "sqlite" and address.database not in (None, "", ":memory:"):
        return address.set(drivername="sqlite")
    raise SetupError(
        "RULSTREAM_DATABASE_URL must look like postgresql://user:password@host/database or "
        "sqlite:///path/to/file.db. Leave it out to keep an SQLite file in the data folder."
    )


def _sqlite_engine(address: sa.URL) -> sa.Engine:
    options = {"timeout": _LOCK_WAIT_SECONDS, "isolation_level": None}
    engine = sa.create_engine(
        address, connect_args=options, hide_parameters=True, pool_size=8, max_overflow=-1
    )

    @sa.event.listens_for(engine, "connect")
    def make_durable(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA journal_mode=WAL")
        connection.execute("PRAGMA synchronous=FULL")

    return engine


def _postgresql_engine(address: sa.URL) -> sa.Engine:
    options = {} if "connect_timeout" in address.query else {"connect_timeout": 5}
    engine = sa.create_engine(
        address, connect_args=options, hide_parameters=True, pool_size=10, max_overflow=10, pool_timeout=10
    )

    @sa.event.listens_for(engine, "connect")
    def bound_waiting(connection: DBAPIConnection, _: object) -> None:
        connection.cursor().execute(f"SET lock_timeout = '{_LOCK_WAIT_SECONDS}s'")
        connection.commit()

    return engine
