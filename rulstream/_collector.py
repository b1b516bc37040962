"""Keeps Python's garbage collector from slowing the start and the end of rulstream's own processes.

Imports and Numba make a million objects that live as long as the process, and each collection walks them.
"""

import gc

_USUAL_THRESHOLD = gc.get_threshold()[0]
# Not off altogether, since compiling kernels leaves much garbage.
_RARE_THRESHOLD = 100_000


def collect_rarely() -> None:
    gc.set_threshold(_RARE_THRESHOLD)


def collect_as_usual() -> None:
    """For a process that has started and will run for long. What it has loaded is never walked again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(_USUAL_THRESHOLD)


def skip_last_collection() -> None:
    """For a process that is about to end, and has closed its files."""
    gc.freeze()
