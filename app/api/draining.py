"""Whether this process has been asked to stop. A request that only waits then answers with what it has."""

import threading

draining = threading.Event()
