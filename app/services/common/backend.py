"""The backend that every service takes: configuration, database and state cache."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from app.config import Config
from app.errors import SetupError, UnavailableError
from app.store import jobs, schema
from app.store.cache import MemoryCache, RedisCache, connect_redis
from app.store.database import Database
from app.store.working_states import WorkingStates

redis_client = connect_redis
"""For the job queue, which shares the cache's Redis."""

_log = logging.getLogger(__name__)


@dataclass
class Backend:
    config: Config
    database: Database
    states: WorkingStates
    wake_workers: Callable[[], None] = lambda: None
    """Only a hint: workers also find due jobs in SQL by themselves."""
    fleets: frozenset[str] | None = None
    """For a request whose key is limited: the only fleets that it may reach."""

    def close(self) -> None:
        self.database.close()


@dataclass(frozen=True)
class Health:
    cache_reachable: bool
    jobs_waiting: int


def open_backend(config: Config) -> Backend:
    """Raises `SetupError` unless the database can be used. SQLite is migrated on the way."""
    cache = RedisCache(config.redis_url) if config.redis_url else MemoryCache()
    database = Database(config.database_url, config.data_dir)
    _prepare(database, schema.migrate if database.embedded else schema.require_current)
    return Backend(config, database, WorkingStates(cache))


def migrate(config: Config) -> str:
    """Bring the database up to date, and say what was done."""
    database = Database(config.database_url, config.data_dir)
    changed = _prepare(database, schema.migrate)
    warn_of_risks(database)
    database.close()
    return f"Migrated {database.description}." if changed else f"{database.description} is up to date."


def warn_of_risks(database: Database) -> None:
    for risk in schema.risks(database):
        _log.warning("%s", risk)


def health(backend: Backend) -> Health:
    return Health(jobs_waiting=check_database(backend), cache_reachable=backend.states.cache.reachable())


def check_database(backend: Backend) -> int:
    """How many jobs wait. Raises `UnavailableError` if the database does not answer, or is read-only."""
    with backend.database.reading() as transaction:
        waiting = jobs.count_due(transaction, jobs.COMPUTING, time.time())
        jobs.require_writable(transaction)
    return waiting


def _prepare(database: Database, step: Callable[[Database], bool | None]) -> bool | None:
    try:
        return step(database)
    except UnavailableError as error:
        database.close()
        raise SetupError(f"{error} (at {database.description})") from error
    except SetupError:
        database.close()
        raise
