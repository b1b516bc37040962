"""One signal's past lives, as the stress clock is learned from them and as they are on it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.exposure import Exposure
from engine.core.past_life import PastLife
from engine.core.series import Series
from engine.load.clock import Clock
from engine.load.projection import Trace


def traces_of(lives: Sequence[PastLife], names: tuple[str, ...]) -> list[Trace]:
    """Where any life has its conditions, those that were kept without them are left out."""
    return [_trace(life, names) for life in [life for life in lives if names and life.use] or lives]


def on_the_clock(life: PastLife, names: tuple[str, ...], clock: Clock) -> PastLife:
    exposure = _trace(life, names).exposure
    stress = clock.at_edges(exposure)
    times = np.interp(life.readings.times, exposure.edges, stress)
    moved = np.diff(times, prepend=-1.0) > 0
    failed_at = None if life.failed_at is None else float(np.interp(life.failed_at, exposure.edges, stress))
    return replace(life, readings=Series(times, life.readings.values)[moved], failed_at=failed_at)


def _trace(life: PastLife, names: tuple[str, ...]) -> Trace:
    length = float(life.readings.times[-1]) if life.failed_at is None else life.failed_at
    if (use := life.use) is None:
        exposure = replace(Exposure.steady(np.full((1, len(names)), np.nan)), edges=np.array([0.0, length]))
    else:
        exposure = use.exposure.columns(
            [use.names.index(name) if name in use.names else -1 for name in names]
        )
    trace = Trace(exposure, length, life.failed_at is not None, began=0.0 if use is None else use.began)
    if not isinstance(life.threshold, float | int):
        return trace
    return replace(trace, readings=life.readings, threshold=life.threshold)
