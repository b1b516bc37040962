"""One process that answers requests. Run as a module, it is one of those that `serve --workers` starts."""

import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress

import uvicorn

from app.api.application import create_app
from app.api.draining import draining
from app.api.observation import Observed
from app.api.protocol import HttpProtocol
from app.config import Config
from app.errors import SetupError
from app.jobs.queue import remote_workers
from app.logs import AccessLog, configure_logging
from app.services.common.backend import Backend, open_backend
from engine.machine.warmup import warm_up
from rulstream._collector import collect_as_usual

_DRAIN_SECONDS = 10
LONGEST_STOP_SECONDS = _DRAIN_SECONDS + 5


class ApiServer(uvicorn.Server):
    def __init__(self, backend: Backend, background: AbstractContextManager[Callable[[], None]]) -> None:
        config = backend.config
        access_log = AccessLog(config.log_format) if config.log_level == "info" else None
        app = Observed(create_app(backend, background), access_log)
        super().__init__(
            uvicorn.Config(
                app,
                http=HttpProtocol,
                ws="none",
                log_config=None,
                access_log=False,
                timeout_graceful_shutdown=_DRAIN_SECONDS,
            )
        )

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        draining.set()
        await super().shutdown(sockets)


def load_models() -> None:
    warm_up()
    collect_as_usual()


def main(listener: int, bell: int) -> None:
    """The arguments are file descriptors. The end of standard input stops the process."""
    config = Config()
    configure_logging(config.log_format, config.log_level)
    backend = open_backend(config)
    load_models()

    def ring() -> None:
        with suppress(OSError):
            os.write(bell, b".")

    server = ApiServer(backend, remote_workers(config.redis_url) if config.redis_url else nullcontext(ring))
    threading.Thread(target=_stop_with_parent, args=(server,), daemon=True).start()
    server.run([socket.socket(fileno=listener)])


def _stop_with_parent(server: ApiServer) -> None:
    os.read(sys.stdin.fileno(), 1)
    server.should_exit = True
    # After kill -9 of the parent, nobody else would end a process that hangs.
    time.sleep(LONGEST_STOP_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        try:
            main(*map(int, sys.argv[1:]))
        except SetupError as error:
            logging.getLogger("rulstream").error("An API process cannot start. %s", error)
            sys.exit(1)
