"""An SQLite file: durable, and private to its owner, since it holds the webhooks' secrets."""

import logging
import os
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import sqlalchemy as sa

from app.errors import SetupError

_FILE_NAME = "rulstream.db"
_FILE_ENDINGS = ("", "-wal", "-shm", "-journal")
# The first with RETURNING.
_OLDEST_VERSION = (3, 35)

_log = logging.getLogger(__name__)


def address_in(data_dir: Path) -> sa.URL:
    try:
        data_dir.mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        message = f"Cannot use {data_dir} for data: {error.strerror}. Name another with --data-dir."
        raise SetupError(message) from error
    # A folder that holds anything else may be a home or a project, which is not ours to close.
    with suppress(OSError):
        if set(os.listdir(data_dir)) <= {_FILE_NAME + ending for ending in _FILE_ENDINGS}:
            _close_to_others(data_dir)
    return sa.URL.create("sqlite", database=str(data_dir.resolve() / _FILE_NAME))


def create_engine(address: sa.URL, lock_wait_seconds: int) -> sa.Engine:
    _require_capable_library()
    _keep_private(_file_of(address))
    options = {"timeout": lock_wait_seconds, "isolation_level": None}
    engine = sa.create_engine(
        address, connect_args=options, hide_parameters=True, pool_size=8, max_overflow=-1
    )

    @sa.event.listens_for(engine, "connect")
    def make_durable(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA journal_mode=WAL")
        connection.execute("PRAGMA synchronous=FULL")

    return engine


@contextmanager
def transaction(engine: sa.Engine, writing: bool) -> Iterator[sa.Connection]:
    with engine.begin() as connection:
        # Straight to the driver, since every push pays for it.
        driver: Any = connection.connection.dbapi_connection
        driver.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
        yield connection


def is_busy(error: BaseException | None) -> bool:
    """Whether another writer was in the way."""
    return isinstance(error, sqlite3.Error) and error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY


def _require_capable_library() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_VERSION or not _has_json():
        raise SetupError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and rulstream needs "
            f"{'.'.join(map(str, _OLDEST_VERSION))} or later, with its JSON functions. Use a Python that "
            "brings its own, as those of uv and conda do, or set RULSTREAM_DATABASE_URL to use PostgreSQL."
        )


def _has_json() -> bool:
    """Before 3.38, a build has to ask for them."""
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(":memory:")) as scratch:
        scratch.execute("SELECT value FROM json_each('[]')")
        return True
    return False


def _file_of(address: sa.URL) -> Path:
    name = address.database or ""
    is_uri = "uri" in address.query and name.startswith("file:")
    return Path(unquote(urlsplit(name).path) if is_uri else name).resolve()


def _keep_private(file: Path) -> None:
    """SQLite gives the files that it adds the mode of the first."""
    # Only a new file is opened: closing one that is in use would drop this process's locks on it.
    with suppress(OSError):
        file.touch(0o600, exist_ok=False)
    for ending in _FILE_ENDINGS:
        if os.path.isfile(path := f"{file}{ending}"):
            _close_to_others(Path(path))


def _close_to_others(path: Path) -> None:
    """A mode that shuts others out was chosen and stays. So does a group that may write."""
    try:
        mode = stat.S_IMODE(path.stat().st_mode)
        if os.name == "posix" and mode & stat.S_IRWXO and not mode & stat.S_ISVTX:
            path.chmod(mode & ~(stat.S_IRWXO if mode & stat.S_IWGRP else stat.S_IRWXO | stat.S_IRWXG))
    except FileNotFoundError:
        return
    except OSError as error:
        _log.warning("%s is open to every user, and its mode cannot be changed: %s.", path, error.strerror)
