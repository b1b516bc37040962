"""The filtered level so far, and where it is heading."""

import math
from dataclasses import replace

import numpy as np

from app.errors import InvalidError
from app.formats.scalars import finite, format_time, quoted
from app.services.common.backend import Backend
from app.services.common.reports import FilteredLevels, ForecastReport, LevelBands
from app.services.common.settings import machine_of
from app.services.predictions.current import read_or_repair
from app.services.predictions.history import rows_along
from app.services.state.asset_state import AssetState
from app.services.state.lives import all_lives, life_holding
from app.store.assets import AssetRow
from app.store.database import Transaction
from app.store.derived import PredictionRow
from app.store.span import just_before
from engine.core.rows import VALUE
from engine.machine.predicting import forecast

_MOST_FILTERED_POINTS = 100_000


def forecast_of(
    backend: Backend,
    asset_state: AssetState,
    confidence: float,
    horizon: float | None,
    points: int,
    signal: str | None = None,
) -> ForecastReport:
    if signal is not None:
        state = asset_state.state
        if state.health is not None or signal not in machine_of(asset_state.asset).followed_in(state):
            raise InvalidError(
                f"{quoted(signal)} has no threshold here, so it has no forecast of its own.", field="signal"
            )
        asset_state = replace(asset_state, signal=signal)
    signal = signal or asset_state.prediction.limited_by
    rows, complete = _filtered_rows(backend, asset_state)
    kind, rows = (
        asset_state.asset.time_kind,
        [row for row in rows if (row.limited_by or VALUE) == (signal or VALUE)],
    )
    return ForecastReport(
        **{**asset_state.heading(), "settled": complete and asset_state.settled},
        signal=signal,
        threshold=asset_state.threshold,
        swing=asset_state.swing,
        confidence=confidence,
        filtered=FilteredLevels(
            time=[format_time(kind, row.time) for row in rows],
            mean=[row.level for row in rows],
            sd=[row.level_sd for row in rows],
        ),
        future=level_bands(asset_state, confidence, horizon, points),
    )


def _filtered_rows(backend: Backend, asset_state: AssetState) -> tuple[list[PredictionRow], bool]:
    if not asset_state.state.count:
        return [], True
    cleaning = asset_state.life_state.cleaning
    earlier = asset_state.life.span.narrowed(
        just_before(cleaning.trusted_from), just_before(asset_state.state.now)
    )

    def read(transaction: Transaction, asset: AssetRow) -> tuple[list[PredictionRow], bool]:
        life = life_holding(all_lives(transaction, asset), asset_state.state.last_time)
        return rows_along(transaction, asset, life, earlier, _MOST_FILTERED_POINTS)

    rows, complete = read_or_repair(backend, asset_state.asset.name, read)
    return [*rows, asset_state.row()], complete


def level_bands(
    asset_state: AssetState, confidence: float, horizon: float | None, points: int
) -> LevelBands | None:
    if asset_state.prediction.status in ("warming_up", "failed"):
        return None
    ahead = np.linspace(0.0, horizon or _natural_horizon(asset_state, confidence), points)
    probabilities = np.array([0.5 - confidence / 2, 0.25, 0.5, 0.75, 0.5 + confidence / 2])
    prediction, signal = asset_state.prediction, asset_state.signal or asset_state.prediction.limited_by
    quantiles = forecast(
        machine_of(asset_state.asset), asset_state.state, prediction, signal, ahead, probabilities
    )
    if quantiles is None:
        return None
    names = ("lower", "lower_quartile", "median", "upper_quartile", "upper")
    bands = {name: [finite(level) for level in band] for name, band in zip(names, quantiles, strict=True)}
    return LevelBands(time=[asset_state.time_after(elapsed) for elapsed in ahead.tolist()], **bands)


def _natural_horizon(asset_state: AssetState, confidence: float) -> float:
    """Far enough to show the crossing, or as far ahead as the life is old where none is in sight."""
    rul = asset_state.prediction.rul
    if rul is not None and asset_state.prediction.status == "degrading" and math.isfinite(rul.median):
        return 1.1 * min(rul.interval(confidence)[1], 3 * rul.median)
    return asset_state.age
