"""One process of the pool. A byte on standard input wakes it, and the end of input stops it."""

import logging
import os
import signal
import sys
import threading

from app.config import Config
from app.errors import SetupError
from app.logs import configure_logging
from app.services.backend import open_backend
from app.services.work import run_due_jobs
from engine.warmup import warm_up

_LOOK_EVERY_SECONDS = 1.0
_NICENESS = 10


def main() -> None:
    configure_logging()
    # Ctrl-C reaches the whole process group; the parent decides when this one ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    woken = threading.Event()
    threading.Thread(target=_listen, args=(woken,), daemon=True).start()
    try:
        backend = open_backend(Config())
    except SetupError as error:
        logging.getLogger(__name__).error("Background work cannot start. %s", error)
        sys.exit(1)
    warm_up()
    while True:
        woken.clear()
        run_due_jobs(backend)
        woken.wait(_LOOK_EVERY_SECONDS)


def _listen(woken: threading.Event) -> None:
    while os.read(sys.stdin.fileno(), 4096):
        woken.set()
    # The parent has stopped, perhaps by kill -9. A job cut short here is found again in SQL.
    os._exit(0)


if __name__ == "__main__":
    main()
