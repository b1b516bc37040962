"""The real `rulstream` commands, run as child processes on loopback."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx

from app.config import Config
from app.services.common.backend import migrate
from rulstream._launch import python_command
from tests.support.forked import Forked
from tests.support.servers import LOOPBACK, free_port

ROOT = Path(__file__).resolve().parents[2]
# Long enough for a start that has to compile every kernel on a busy machine.
START_SECONDS = 600


def clean_environment():
    """This process's environment, less anything that could point a child at real data or other code.

    A child keeps its bytecode whatever the shell says, or each one would compile the same modules again.
    """
    left_out = ("RULSTREAM_", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    return {name: value for name, value in os.environ.items() if not name.startswith(left_out)}


def write_namesakes(folder):
    """A user's own modules, with the names of three of rulstream's packages."""
    (folder / "migrations").mkdir()
    for name in ("app.py", "engine.py", "migrations/__init__.py"):
        (folder / name).write_text(f"raise SystemExit('the namesake {name} was run')")


def eventually(condition, seconds=120):
    """The condition's first true value, or its last false one when the time is up."""
    deadline = time.monotonic() + seconds
    while not (value := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return value


def children_of(pid):
    """Needs Linux."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for children in lists for child in children.read_text().split()]


def alive(pid):
    """Needs Linux."""
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


class Process:
    """A command in a process group of its own, so that ending it leaves none of its children behind."""

    def __init__(self, command, environment, folder, log_path):
        self.command, self.log_path = command, log_path
        self._child = self._start(environment | {"PYTHONUNBUFFERED": "1"}, folder)
        self._ended = False

    def _start(self, environment, folder):
        with self.log_path.open("ab") as output:
            return subprocess.Popen(
                self.command,
                env=environment,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def pid(self):
        return self._child.pid

    @property
    def running(self):
        return self._child.poll() is None

    def wait_until_ready(self, client):
        deadline = time.monotonic() + START_SECONDS
        while self.running and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get("/readyz", timeout=5).status_code == 200:
                    return
            time.sleep(0.05)
        raise self._failure("never became ready")

    def wait_for_success(self):
        with self:
            if self._child.wait(START_SECONDS) != 0:
                raise self._failure("failed")

    def stop(self):
        self._child.terminate()
        try:
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(20)
        finally:
            self.kill()

    def kill(self):
        if not self._ended:
            self._ended = True
            # macOS reports a group of nothing but dead processes as forbidden.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, signal.SIGKILL)
            self._child.wait()

    def _failure(self, what):
        command = " ".join(map(str, self.command))
        log = self.log_path.read_text(errors="replace")
        return RuntimeError(f"`{command}` {what} (exit status {self._child.poll()}). Its log:\n{log}")


class ForkedProcess(Process):
    """Its `command` is the arguments of `rulstream`."""

    def _start(self, environment, folder):
        return Forked(self.command, environment, folder, self.log_path)

    def kill(self):
        # Just after the fork it has no group of its own yet.
        self._child.kill()
        super().kill()


class Service:
    """`rulstream serve` on a set-up; when deployed, migrated first and with a worker beside it.

    `url` and `client` stay valid across `kill`, `stop` and `start`. `environment` adds variables. To save
    time its processes are forked with their modules loaded, unless `fresh` asks for new interpreters.
    """

    def __init__(self, setup, *, worker=True, environment=None, fresh=False):
        self.setup = setup
        self.port = free_port()
        self.url = f"http://{LOOPBACK}:{self.port}"
        self.client = httpx.Client(base_url=self.url, trust_env=False, timeout=120)
        self._wants_worker = worker
        # Elsewhere, system libraries do not survive a fork.
        self._fresh = fresh or sys.platform != "linux"
        self._environment = (
            clean_environment() | {"PYTHONPATH": str(ROOT)} | setup.environment | (environment or {})
        )
        self._folder = Path(tempfile.mkdtemp(prefix="service-", dir=setup.data_dir.parent))
        self._log_path = self._folder / "service.log"
        self._log_path.touch()
        self._server = self._worker = None

    def __enter__(self):
        try:
            if self.setup.database_url is not None:
                migrate(Config(database_url=self.setup.database_url, redis_url=None))
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.client.close()
        self.stop()

    @property
    def pid(self):
        return self._server.pid

    @property
    def worker_pid(self):
        return self._worker.pid

    @property
    def log(self):
        """All that the server and the worker have printed, across restarts."""
        return self._log_path.read_text(errors="replace")

    def start(self):
        """Start whichever of the server and the worker is not running, and wait for the server."""
        if self._wants_worker:
            self.start_worker()
        if self._server is None:
            self._server = self._spawn("serve", "--host", LOOPBACK, "--port", str(self.port))
        self._server.wait_until_ready(self.client)

    def stop(self):
        """Ask the server to shut down, and end the worker."""
        self.kill_worker()
        if self._server is not None:
            self._server.stop()
            self._server = None

    def kill(self):
        """SIGKILL the server. A worker goes on."""
        if self._server is not None:
            self._server.kill()
            self._server = None

    def start_worker(self):
        """Start a worker, if the set-up has Redis: without it the server does its own background work."""
        if self.setup.redis_url is not None and self._worker is None:
            self._worker = self._spawn("worker")

    def kill_worker(self):
        if self._worker is not None:
            self._worker.kill()
            self._worker = None

    def _spawn(self, *arguments):
        if self._fresh:
            return Process(
                python_command("app.cli", *arguments), self._environment, self._folder, self._log_path
            )
        return ForkedProcess(arguments, self._environment, self._folder, self._log_path)
