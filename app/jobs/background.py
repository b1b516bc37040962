"""Start the background workers of each set-up: a local pool, or a queue on Redis."""

import signal
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, closing

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.exposition import ThreadingWSGIServer

from app.config import Config
from app.errors import SetupError
from app.jobs.pool import running_pool
from app.jobs.queue import consuming, remote_workers
from app.metrics import Totals, shared_metrics
from app.services.common.backend import open_backend, warn_of_risks
from app.services.operations.monitoring import start_counts
from engine.machine.warmup import warm_up
from rulstream._collector import collect_as_usual

_SIGNAL_CHECK_SECONDS = 0.2


def background_for_server(config: Config) -> AbstractContextManager[Callable[[], None]]:
    """The server's own pool, or with Redis the workers. Yields the function that wakes them."""
    return running_pool(config) if config.redis_url is None else remote_workers(config.redis_url)


def run_worker(config: Config, metrics_host: str, metrics_port: int | None) -> None:
    """Work until SIGTERM or Ctrl-C."""
    if config.redis_url is None:
        raise SetupError(
            "A worker needs RULSTREAM_REDIS_URL. Without Redis, `rulstream serve` does this work itself."
        )
    with closing(open_backend(config)) as backend:
        warn_of_risks(backend.database)
    # With no kernels on disk yet, compile them once here and not in every process of the pool.
    if config.refit_processes > 1:
        warm_up()
    collect_as_usual()
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    with shared_metrics():
        if metrics_port is not None:
            _serve_metrics(metrics_host, metrics_port)
        with running_pool(config) as wake, consuming(config.redis_url, wake):
            # On Windows, a signal's handler does not run until a wait ends.
            while not stopping.wait(_SIGNAL_CHECK_SECONDS):
                pass


def _serve_metrics(host: str, port: int) -> None:
    start_counts()
    registry = CollectorRegistry()
    registry.register(Totals())
    # On Windows, SO_REUSEADDR would let it bind a port that is in use.
    ThreadingWSGIServer.allow_reuse_address = sys.platform != "win32"
    try:
        start_http_server(port, host, registry)
    except OSError as error:
        message = f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --metrics-port."
        raise SetupError(message) from None
