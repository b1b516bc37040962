"""What ten times the assets, or ten times the history, does to a push and to the servers' memory."""

from collections.abc import Callable, Iterator, Sequence
from statistics import median

import numpy as np

from benchmarks.service.client import run_errand
from benchmarks.service.feed import Feed
from benchmarks.service.population import populate
from benchmarks.service.results import Row, Scale, size
from benchmarks.service.rig import Deployment, Rig
from benchmarks.service.throughput import BATCH

SHORT_HISTORY = 10
_TARGET = 1.3
_PUSHES_A_SECOND = 200


def assets(rig: Rig, scale: Scale) -> Iterator[Row]:
    def build(ours: Deployment, count: int) -> Feed:
        feed = populate(ours, Feed("plant", count, 200), SHORT_HISTORY)
        # Copies have not passed through the server, so anything that it keeps for an asset would not show.
        touched = np.random.default_rng(0).permutation(count)[: count // 10].tolist()
        for first in range(0, len(touched), BATCH):
            run_errand(ours.api.http, feed.batch(touched[first : first + BATCH], 1))
        return feed

    return _compare(rig, scale, build, (10 * scale.assets, scale.assets), "assets")


def history(rig: Rig, scale: Scale) -> Iterator[Row]:
    return _compare(rig, scale, long_life, (scale.readings, scale.readings // 10), "readings of one asset")


def long_life(ours: Deployment, readings: int) -> Feed:
    """One asset, halfway through its life."""
    return populate(ours, Feed("long", 1, 2 * readings), readings)


def _compare(
    rig: Rig, scale: Scale, build: Callable[[Deployment, int], Feed], counts: Sequence[int], what: str
) -> Iterator[Row]:
    generator = np.random.default_rng(1)
    with rig.ours() as large, rig.ours() as small:
        sides = [(ours, build(ours, count)) for ours, count in zip((large, small), counts, strict=True)]
        seconds: list[list[float]] = [[], []]
        for _ in range(scale.rounds):
            for (ours, feed), own in zip(sides, seconds, strict=True):
                large.rest()
                small.rest()
                chosen = generator.integers(len(feed.sent), size=int(_PUSHES_A_SECOND * scale.turn_seconds))
                own += [run_errand(ours.api.http, feed.push(index)) for index in chosen.tolist()]
        notes = ("", f"with {counts[1]:,}")
        subject = f"with {counts[0]:,} {what}"
        yield Row(f"Push {subject}", median(seconds[0]), median(seconds[1]), "at most", _TARGET, notes)
        yield Row(f"Server memory {subject}", large.memory(), small.memory(), "at most", _TARGET, notes, size)
