"""Start the HTTP server."""

import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import uvicorn

from app.api.application import create_app
from app.config import Config
from app.errors import SetupError
from app.jobs.background import background_for_server
from app.services.access import require_safe_listener
from app.services.backend import Backend, open_backend
from app.services.demo import run_demo
from engine.warmup import warm_up

_DRAIN_SECONDS = 10
_log = logging.getLogger("rulstream")


def run_server(config: Config, host: str, port: int, *, demo: bool = False) -> None:
    with _bound_socket(host, port) as listener:
        backend = open_backend(config)
        require_safe_listener(backend, listener.getsockname()[0])
        _log.info("Readings are stored in %s", backend.database.description)
        _log.info("Loading the models. The first start compiles them, which can take a minute or two.")
        warm_up()
        background = background_for_server(config)
        app = create_app(backend, _with_demo(backend, background) if demo else background)
        address = f"[{host}]" if ":" in host else host
        _log.info("Serving at http://%s:%d", address, listener.getsockname()[1])
        settings = uvicorn.Config(
            app, log_config=None, access_log=False, timeout_graceful_shutdown=_DRAIN_SECONDS
        )
        uvicorn.Server(settings).run([listener])


@contextmanager
def _with_demo(
    backend: Backend, background: AbstractContextManager[Callable[[], None]]
) -> Iterator[Callable[[], None]]:
    stopping = threading.Event()
    plant = threading.Thread(target=run_demo, args=(backend, stopping), name="demo")
    with background as wake:
        plant.start()
        try:
            yield wake
        finally:
            stopping.set()
            plant.join()


def _bound_socket(host: str, port: int) -> socket.socket:
    """Bound first, so that a port in use is reported before the slow part of the start."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        message = f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port."
        raise SetupError(message) from None
    return listener
