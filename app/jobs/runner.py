"""One process of the pool. A byte on standard input wakes it, and the end of input stops it."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Collection

from app.config import Config
from app.errors import SetupError, UnavailableError
from app.logs import configure_logging
from app.services.common.backend import Backend, open_backend
from app.services.operations.retention import schedule_pruning
from app.services.operations.work import LANES, run_due_jobs
from app.services.state.model_changes import follow_model_changes
from rulstream._collector import collect_as_usual

_LOOK_EVERY_SECONDS = 0.5
_NICENESS = 10


def main() -> None:
    config = Config()
    configure_logging(config.log_format, config.log_level)
    # Ctrl-C reaches the whole process group; the parent decides when this one ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    bell = threading.Event()
    threading.Thread(target=_listen, args=(_detached_input(), bell), daemon=True).start()
    try:
        backend = open_backend(config)
        schedule_pruning(backend)
        follow_model_changes(backend)
    except (SetupError, UnavailableError) as error:
        logging.getLogger(__name__).error("Background work cannot start. %s", error)
        sys.exit(1)
    collect_as_usual()
    # Only computing is rung for, since a busy service rings hundreds of times a second.
    for kinds in LANES[1:]:
        threading.Thread(target=_work, args=(backend, kinds, threading.Event()), daemon=True).start()
    _work(backend, LANES[0], bell)


def _work(backend: Backend, kinds: Collection[str], bell: threading.Event) -> None:
    while True:
        bell.clear()
        run_due_jobs(backend, kinds)
        bell.wait(_LOOK_EVERY_SECONDS)


def _detached_input() -> int:
    """Move the parent's pipe off standard input, and return its new descriptor.

    SciPy's Fortran runtime inspects standard input as it loads. On Windows that waits behind a thread's read.
    """
    pipe = os.dup(sys.stdin.fileno())
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return pipe


def _listen(pipe: int, bell: threading.Event) -> None:
    while os.read(pipe, 4096):
        bell.set()
    # The parent has stopped, perhaps by kill -9. A job cut short here is found again in SQL.
    os._exit(0)


if __name__ == "__main__":
    main()
