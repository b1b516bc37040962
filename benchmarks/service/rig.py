"""Every server that a run needs: real processes on loopback, started and ended by the tests' own means."""

import importlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg
import redis

from app.store.jobs import COMPUTING
from benchmarks.peer import environment
from benchmarks.service.client import Connection, request, require

# By name, which keeps the tests' unannotated code away from the type checker.
_servers: Any = importlib.import_module("tests.support.servers")
_processes: Any = importlib.import_module("tests.support.processes")
_RULSTREAM = (sys.executable, "-m", "app.cli")
_PATIENCE_SECONDS = 600


@dataclass(frozen=True)
class Server:
    http: Connection
    port: int
    pid: int
    start_seconds: float


@dataclass(frozen=True)
class Deployment:
    """One API process and one worker, on a database and a Redis database of their own."""

    api: Server
    worker_pid: int
    sql: psycopg.Connection[Any]
    states: redis.Redis

    def count(self, query: str, *values: object) -> Any:
        return self.sql.execute(query, values or None).fetchall()[0][0]

    def rest(self) -> float:
        """Wait until the worker has nothing left to compute, and return how long that took."""
        left = "SELECT count(*) FROM jobs WHERE kind = ANY(%s)"
        return wait_for(lambda: not self.count(left, list(COMPUTING)), "the worker to finish")

    def memory(self) -> int:
        """The resident bytes of the API process, the worker and their children."""
        pages = sum(int(fields[21]) for pid in (self.api.pid, self.worker_pid) for fields in _group(pid))
        return pages * os.sysconf("SC_PAGE_SIZE")

    def worker_seconds(self) -> float:
        ticks = sum(int(fields[11]) + int(fields[12]) for fields in _group(self.worker_pid))
        return ticks / os.sysconf("SC_CLK_TCK")


@dataclass(frozen=True)
class Rig:
    folder: Path
    postgres_url: str
    redis_url: str

    @contextmanager
    def storage(self, *, migrated: bool = True) -> Iterator[dict[str, str]]:
        """Yields the variables that name an empty database and an empty Redis database."""
        with (
            _servers.throwaway_database(self.postgres_url) as database_url,
            _servers.throwaway_redis(self.redis_url) as redis_url,
        ):
            variables = {"RULSTREAM_DATABASE_URL": database_url, "RULSTREAM_REDIS_URL": redis_url}
            if migrated:
                self._spawn([*_RULSTREAM, "migrate"], variables).wait_for_success()
            yield variables

    def api(self, storage: dict[str, str]) -> AbstractContextManager[Server]:
        return self._serving([*_RULSTREAM, "serve", "--port"], storage, "/readyz")

    def peer(self) -> AbstractContextManager[Server]:
        return self._serving(environment.command("server"), {}, "/api/v1/session")

    @contextmanager
    def bare(self) -> Iterator[Server]:
        command = [sys.executable, "-m", f"{__package__}.bare"]
        with self.storage(migrated=False) as storage, self._serving(command, storage, "/readyz") as server:
            yield server

    @contextmanager
    def ours(self) -> Iterator[Deployment]:
        with (
            self.storage() as storage,
            self._spawn([*_RULSTREAM, "worker"], storage) as worker,
            self.api(storage) as api,
            psycopg.connect(storage["RULSTREAM_DATABASE_URL"], autocommit=True) as sql,
            redis.Redis.from_url(storage["RULSTREAM_REDIS_URL"]) as states,
        ):
            # The worker has started once it has done a refit.
            api.http.call("PUT", "/v1/assets/probe", {"threshold": 100, "model": "wiener_pf"})
            rows = [{"time": step, "value": step} for step in range(5)]
            api.http.call("POST", "/v1/assets/probe/readings", rows)
            deployment = Deployment(api, worker.pid, sql, states)
            deployment.rest()
            api.http.call("DELETE", "/v1/assets/probe")
            yield deployment

    @contextmanager
    def _serving(self, command: list[str], variables: dict[str, str], probe: str) -> Iterator[Server]:
        """The port is added to the command."""
        port, start = _servers.free_port(), time.perf_counter()
        with self._spawn([*command, str(port)], variables) as process, closing(Connection(port)) as http:

            def ready() -> bool:
                if not process.running:
                    raise RuntimeError(f"`{' '.join(command)}` stopped:\n{process.log_path.read_text()}")
                with suppress(ConnectionError):
                    return http.exchange(request("GET", probe))[0].status == 200
                return False

            wait_for(ready, f"`{' '.join(command)}` to start")
            yield Server(http, port, process.pid, time.perf_counter() - start)

    def _spawn(self, command: list[str], variables: dict[str, str]) -> Any:
        variables = _processes.clean_environment() | {"PYTHONPATH": str(environment.ROOT)} | variables
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        return _processes.Process(command, variables, folder, folder / "output.log")


@contextmanager
def running() -> Iterator[Rig]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="rulstream-benchmark-"))
        postgres = stack.enter_context(_servers.own_postgres())
        # The tests' PostgreSQL does not wait for the disk. Here it must.
        postgres.stop()
        postgres._command.remove("-F")
        postgres.start()
        with psycopg.connect(postgres.url) as sql:
            for name in ("fsync", "synchronous_commit"):
                value = sql.execute(f"SHOW {name}").fetchone()
                require(value == ("on",), f"PostgreSQL's {name} must be on", value)
        yield Rig(Path(folder), postgres.url, stack.enter_context(_servers.redis_server()))


def wait_for(condition: Callable[[], object], what: str) -> float:
    start = time.perf_counter()
    if not _processes.eventually(condition, _PATIENCE_SECONDS):
        raise TimeoutError(f"Waited {_PATIENCE_SECONDS} s for {what}.")
    return time.perf_counter() - start


def _group(leader: int) -> Iterator[list[str]]:
    """For each process in the group, the fields of /proc/PID/stat that follow its name."""
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(FileNotFoundError, ProcessLookupError):
            fields = path.read_text().rpartition(")")[2].split()
            if int(fields[2]) == leader:
                yield fields
