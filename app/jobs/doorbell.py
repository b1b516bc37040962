"""Wake workers from a thread of its own, so that a request never waits for the waking."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_log = logging.getLogger(__name__)


@contextmanager
def doorbell(
    wake: Callable[[], None], check: Callable[[], None] = lambda: None, check_every: float = 60.0
) -> Iterator[Callable[[], None]]:
    """Yields `ring`. Rings that come while `wake` runs merge into one. `check` runs every so many seconds."""
    rung, closed = threading.Event(), threading.Event()

    def attend() -> None:
        next_check = time.monotonic() + check_every
        while not closed.is_set():
            try:
                if rung.wait(check_every):
                    rung.clear()
                    wake()
                if time.monotonic() >= next_check and not closed.is_set():
                    next_check = time.monotonic() + check_every
                    check()
            except Exception:
                _log.exception("Waking the background work failed")

    thread = threading.Thread(target=attend, name="doorbell", daemon=True)
    thread.start()
    try:
        yield rung.set
    finally:
        closed.set()
        rung.set()
        thread.join()
