"""How many readings the service takes in, singly and in batches, beside the bare stack."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import median

from benchmarks.service.client import Errand, drive, run_errand
from benchmarks.service.feed import Feed
from benchmarks.service.population import new_fleet, populate
from benchmarks.service.results import Row, Scale, duration, rate, within
from benchmarks.service.rig import Rig

BATCH, HISTORY = 1000, 100
_ASSETS_A_BATCH = 10
_Sources = Callable[[Feed, int], list[Callable[[], Errand]]]


def single(rig: Rig, scale: Scale) -> Iterator[Row]:
    feeds = [Feed("single", 128, 5000, predicts=predicts) for predicts in (True, False)]
    ours, bare, notes = _race(rig, scale, "auto", feeds, Feed.pushers, (1, 4, 16, 64))
    yield Row("Single pushes, `auto`", ours, bare, "at least", 1 / 2, notes, rate)


def batched(rig: Rig, scale: Scale) -> Iterator[Row]:
    def sources(feed: Feed, connections: int) -> list[Callable[[], Errand]]:
        shares = (range(each * _ASSETS_A_BATCH, (each + 1) * _ASSETS_A_BATCH) for each in range(connections))
        return [partial(feed.batch, share, BATCH // _ASSETS_A_BATCH) for share in shares]

    feeds = [Feed("batched", 4 * _ASSETS_A_BATCH, 1_000_000) for _ in range(2)]
    ours, bare, notes = _race(rig, scale, "wiener", feeds, sources, (1, 2, 4))
    figure = f"Batched readings, `wiener`, {BATCH:,} a request over {_ASSETS_A_BATCH} assets"
    yield Row(figure, BATCH * ours, BATCH * bare, "at least", 1 / 3, notes, rate)


def wide(rig: Rig, scale: Scale) -> Iterator[Row]:
    with rig.ours() as ours:

        def timed(feed: Feed, *, creating: bool) -> float:
            seconds = run_errand(ours.api.http, feed.batch(range(BATCH), 1, creating=creating))
            feed.check_current(ours.api.http)
            ours.rest()
            return seconds

        known = populate(ours, Feed("known", BATCH, 10 * HISTORY), HISTORY)
        existing, created = [], []
        for turn in range(scale.rounds):
            existing.append(timed(known, creating=False))
            new_fleet(ours, fresh := Feed(f"new{turn}", BATCH, 10 * HISTORY))
            created.append(timed(fresh, creating=True))
    yield within(f"One reading each for {BATCH:,} assets, `auto`", median(existing), 1)
    yield within("The same, when the batch creates the assets", median(created), 1)


def _race(
    rig: Rig, scale: Scale, model: str, feeds: Sequence[Feed], sources: _Sources, concurrencies: Sequence[int]
) -> tuple[float, float, tuple[str, str]]:
    """Our requests a second and the bare stack's, each at its own best concurrency."""
    own: dict[int, list[float]] = {each: [] for each in concurrencies}
    other: dict[int, list[float]] = {each: [] for each in concurrencies}
    lags: dict[int, list[float]] = {each: [] for each in concurrencies}
    with rig.ours() as ours, rig.bare() as bare:
        populate(ours, feeds[0], HISTORY, model)
        for port, feed in zip((ours.api.port, bare.port), feeds, strict=True):
            # Opens the servers' connections to PostgreSQL.
            drive(port, sources(feed, max(concurrencies)), scale.turn_seconds / 2)
        ours.rest()
        for each in list(concurrencies) * scale.rounds:
            own[each].append(drive(ours.api.port, sources(feeds[0], each), scale.turn_seconds).per_second)
            feeds[0].check_current(ours.api.http)
            lags[each].append(ours.rest())
            other[each].append(drive(bare.port, sources(feeds[1], each), scale.turn_seconds).per_second)
    own_best = max(concurrencies, key=lambda each: median(own[each]))
    other_best = max(concurrencies, key=lambda each: median(other[each]))
    notes = (
        f"at concurrency {own_best}; the worker is done {duration(median(lags[own_best]))} later",
        f"bare stack, at concurrency {other_best}",
    )
    return median(own[own_best]), median(other[other_best]), notes
