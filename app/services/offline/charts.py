"""The data of one life's chart, thinned to a bounded size."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from app.formats.scalars import TimeKind, format_time
from app.services.common.reports import DistributionReport, LevelBands, PredictionReport, Report, Time
from app.services.predictions.forecast import level_bands
from app.services.readings.flags import NONE, Flagged
from app.services.state.asset_state import AssetState
from engine.core.past_life import PastLife
from engine.core.rows import VALUE, Rows
from engine.core.series import Floats, Series
from engine.signals.downsample import extremes
from engine.signals.plant.repairs import RepairKind
from engine.signals.screen.rules import BAD_TIME, FLAG_NAMES, GOOD, STOPPED

_POINTS_IN_ALL = 300_000
_FEWEST_POINTS, _MOST_POINTS = 100, 3000
_MOST_SIGNALS = 8
_BAND_POINTS, _DENSITY_POINTS = 30, 120


class Points(Report):
    time: list[Time | None]
    value: list[float]


class SuspectPoints(Points):
    """One from a wrong clock stands at the nearer end of the life, and its flag gives its stamp."""

    flag: list[str]


class Stops(Report):
    """The longest ones, if there are more than a chart can show."""

    start: list[Time | None]
    end: list[Time | None]
    count: int


class FoundRepair(Report):
    time: Time | None
    kind: RepairKind
    before: float
    after: float


class SignalPoints(Points):
    name: str


class WhatIf(Report):
    prediction: PredictionReport
    distribution: DistributionReport


class Picture(Report):
    prediction: PredictionReport
    signal: Points
    """The one that limits the life, or the learned health index."""
    signals: list[SignalPoints]
    """A machine's most telling ones, as they read."""
    suspect: SuspectPoints
    stops: Stops
    repairs: list[FoundRepair]
    swing: float | None
    future: LevelBands | None
    distribution: DistributionReport
    what_if: WhatIf | None


class FailedLife(Points):
    """Its times count from its first reading, in units of RUL."""

    asset: str
    failed_at: float
    threshold: float | None


def points_for_each(assets: int) -> int:
    return max(_FEWEST_POINTS, min(_POINTS_IN_ALL // assets, _MOST_POINTS))


def picture(
    asset_state: AssetState,
    prediction: PredictionReport,
    rows: Rows,
    flagged: Mapping[str, Flagged],
    points: int,
    planned: AssetState | None = None,
) -> Picture:
    leading = flagged.get(prediction.limited_by or "", NONE)
    life, flags = leading.readings, leading.flags
    if (health := asset_state.state.health) is not None and health.index.count:
        life = Series(health.index.reading_times(), health.index.history.kept.values)
        flags = np.full(len(life), GOOD, np.int8)
    kind, good = asset_state.asset.time_kind, flags == GOOD
    timed = flags != BAD_TIME
    rul = prediction.rul
    return Picture(
        prediction=prediction,
        signal=_as_points(_thinned(life[good], points), kind),
        signals=_signals(prediction, rows, flagged, points // 4, kind),
        suspect=_suspects(life, flags, points // 4, kind),
        stops=_stops(life.times[timed], flags[timed] == STOPPED, points // 2, kind),
        repairs=[
            FoundRepair(
                time=format_time(kind, each.time), kind=each.kind, before=each.before, after=each.after
            )
            for each in asset_state.life_state.cleaning.repairs.listed()
        ],
        swing=asset_state.swing,
        future=rul and level_bands(asset_state, rul.confidence, None, _BAND_POINTS),
        distribution=asset_state.distribution(_DENSITY_POINTS),
        what_if=planned
        and rul
        and WhatIf(
            prediction=planned.report(rul.confidence), distribution=planned.distribution(_DENSITY_POINTS)
        ),
    )


def failed_lives(lives: Mapping[str, PastLife]) -> list[FailedLife]:
    points = points_for_each(5 * len(lives))  # They share one chart.
    return [
        FailedLife(
            **dict(_as_points(_thinned(life.readings, points), "number")),
            asset=name,
            failed_at=end,
            threshold=life.threshold if isinstance(life.threshold, float) else None,
        )
        for name, life in lives.items()
        if (end := life.failed_at) is not None
    ]


def _signals(
    prediction: PredictionReport,
    rows: Rows,
    flagged: Mapping[str, Flagged],
    points: int,
    kind: TimeKind | None,
) -> list[SignalPoints]:
    if all(each.name == VALUE for each in prediction.signals):
        return []
    drawn = []
    for part in sorted(prediction.signals, key=lambda each: (-each.weight, each.threshold is None)):
        own = flagged.get(part.name)
        readings = rows.signal(part.name) if own is None else own.readings[own.flags == GOOD]
        if len(readings) and (part.threshold is not None or np.ptp(readings.values)):
            drawn.append(SignalPoints(**dict(_as_points(_thinned(readings, points), kind)), name=part.name))
        if len(drawn) == _MOST_SIGNALS:
            break
    return drawn


def _suspects(life: Series, flags: NDArray[np.int8], points: int, kind: TimeKind | None) -> SuspectPoints:
    chosen, trusted = np.flatnonzero((flags != GOOD) & (flags != STOPPED)), life.times[flags != BAD_TIME]
    first, last = (float(trusted[0]), float(trusted[-1])) if len(trusted) else (0.0, 0.0)
    if len(chosen) > points and first < last:
        chosen = chosen[extremes(life[chosen], first, last, points)]
    suspect = life[chosen]
    names = [
        f"{FLAG_NAMES[flag]}" + (f", stamped {format_time(kind, time)}" if flag == BAD_TIME else "")
        for flag, time in zip(flags[chosen].tolist(), suspect.times.tolist(), strict=True)
    ]
    return SuspectPoints(
        time=_as_times(suspect.times.clip(first, last), kind), value=suspect.values.tolist(), flag=names
    )


def _stops(times: Floats, stopped: NDArray[np.bool_], most: int, kind: TimeKind | None) -> Stops:
    """Each reaches halfway to the running readings on either side."""
    edges = np.concatenate((times[:1], (times[:-1] + times[1:]) / 2, times[-1:]))
    start, end = edges[np.flatnonzero(np.diff(stopped, prepend=False, append=False))].reshape(-1, 2).T
    kept = np.sort(np.argsort(start - end, kind="stable")[:most])
    return Stops(start=_as_times(start[kept], kind), end=_as_times(end[kept], kind), count=len(start))


def _thinned(readings: Series, points: int) -> Series:
    """Peaks and dips are kept."""
    if len(readings) <= points:
        return readings
    return readings[extremes(readings, float(readings.times[0]), float(readings.times[-1]), points)]


def _as_points(readings: Series, kind: TimeKind | None) -> Points:
    return Points(time=_as_times(readings.times, kind), value=readings.values.tolist())


def _as_times(times: Floats, kind: TimeKind | None) -> list[Time | None]:
    return [format_time(kind, time) for time in times.tolist()]
