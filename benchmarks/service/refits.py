"""What refits of other assets do to the slowest pushes."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

import numpy as np

from benchmarks.service.client import drive, require, run_errand
from benchmarks.service.feed import Feed
from benchmarks.service.population import new_fleet, populate
from benchmarks.service.results import Row, Scale
from benchmarks.service.rig import Deployment, Rig, wait_for
from benchmarks.service.throughput import HISTORY

_BUSY_ASSETS, _BUSY_READINGS = 2, 4000
# Turns are longer here, so that a 99th percentile rests on several pushes.
_LONGER = 3
_BUSY = "SELECT key FROM assets WHERE starts_with(name, 'busy-')"
_JOBS = f"SELECT count(*) FROM jobs WHERE kind = 'settle' AND subject IN ({_BUSY})"
_PROGRESS = f"""SELECT coalesce(sum(reached), 0) FROM
    (SELECT max(time) AS reached FROM checkpoints WHERE asset_key IN ({_BUSY}) GROUP BY asset_key) AS own"""


def refits(rig: Rig, scale: Scale) -> Iterator[Row]:
    with rig.ours() as ours:
        feed = populate(ours, Feed("pushed", 128, 5000), HISTORY)

        def turn() -> tuple[float, float]:
            """The 99th percentile, and the share of a core that the worker used meanwhile."""
            before = ours.worker_seconds()
            load = drive(ours.api.port, feed.pushers(1), _LONGER * scale.turn_seconds)
            return float(np.quantile(load.latencies, 0.99)), (ours.worker_seconds() - before) / load.seconds

        quiet, busy = [], []
        for _ in range(scale.rounds):
            ours.rest()
            quiet.append(turn())
            with _refitting(ours):
                busy.append(turn())
    (slowed, used), (usual, idle) = (map(median, zip(*turns, strict=True)) for turns in (busy, quiet))
    notes = f"with the worker at {used:.0%} of a core", f"without them, the worker at {idle:.0%}"
    yield Row("Push, 99th percentile, while refits run", slowed, usual, "at most", 3, notes)


@contextmanager
def _refitting(ours: Deployment) -> Iterator[None]:
    """Gives the worker far more refits than it can do during the block, and checks that it was at them."""
    feed = Feed("busy", _BUSY_ASSETS, 2 * _BUSY_READINGS)
    new_fleet(ours, feed, {"kind": "wiener_pf", "refit_every": 1})
    run_errand(ours.api.http, feed.batch(range(_BUSY_ASSETS), _BUSY_READINGS, creating=True))
    wait_for(lambda: ours.count(_PROGRESS), "the first refits")
    progress, seconds = ours.count(_PROGRESS), ours.worker_seconds()
    yield
    require(ours.worker_seconds() > seconds, "The worker did not run", seconds)
    require(ours.count(_JOBS) == _BUSY_ASSETS, "The refits ended too soon, at", ours.count(_PROGRESS))
    wait_for(lambda: ours.count(_PROGRESS) > progress, "the refits to be stored")
    for index in range(_BUSY_ASSETS):
        ours.api.http.call("DELETE", f"/v1/assets/{feed.name(index)}")
    # A slice that is under way runs to its end although its asset is gone.
    wait_for(lambda: _is_idle(ours), "the worker to stop")


def _is_idle(ours: Deployment) -> bool:
    before = ours.worker_seconds()
    time.sleep(0.3)
    return ours.worker_seconds() - before < 0.03
