"""The columns of an asset's row that follow from its state, so that lists and alerts need not load it."""

import json
from typing import Any

import numpy as np

from app.services.common.settings import machine_of, parse_settings
from app.services.state.asset_state import AssetState, summarise
from app.store import assets
from app.store.assets import AssetRow
from app.store.derived import PredictionRow
from engine.core.clock import MICROSECONDS
from engine.core.rows import VALUE
from engine.core.series import Series
from engine.models import MODELS

_TREND_POINTS = 24
_TREND_STEPS = np.arange(_TREND_POINTS, dtype=np.float64)


def write_summary(asset_state: AssetState) -> None:
    """Fill in the row in memory, under a new revision. The caller saves it."""
    asset, row, rul = asset_state.asset, asset_state.row(), asset_state.prediction.rul
    asset.revision = assets.new_revision()
    asset.settled = asset_state.state.settled
    asset.unwatched = True
    asset.status = row.status
    asset.risk = _risk(asset_state, row)
    asset.threshold = asset_state.threshold
    asset.time_unit = parse_settings(asset.settings).unit(asset.time_kind) or ""
    asset.summary = _summary(asset_state, row)
    asset.trend = _trend(asset_state.life_state.history.kept)
    asset.distribution = b"" if rul is None else rul.to_bytes()


def listed_fields(asset: AssetRow) -> dict[str, Any]:
    """Those of a `Summary`, with `running` and `limited_by`."""
    stored: dict[str, Any] = json.loads(asset.summary)
    return _usual(asset) | stored


def is_of_installed_model(asset: AssetRow) -> bool:
    """False if its plug-in has come, gone or changed its `state_version` since the summary was written."""
    model = machine_of(asset).model
    return model.kind in MODELS or json.loads(asset.summary).get("state_version") == model.state_version


def _summary(asset_state: AssetState, row: PredictionRow) -> str:
    asset, prediction = asset_state.asset, asset_state.prediction
    summary = summarise(asset, row, asset.failed_at)
    further: dict[str, Any] = {"running": prediction.running, "limited_by": prediction.limited_by}
    if (model := machine_of(asset).model).kind not in MODELS:
        further["state_version"] = model.state_version
    if further == _usual(asset):
        return summary.model_dump_json()
    return json.dumps(dict(summary) | further, separators=(",", ":"))


def _usual(asset: AssetRow) -> dict[str, Any]:
    """What a stored summary leaves out."""
    return {"running": True, "limited_by": VALUE if asset.names is None else None}


def _trend(kept: Series) -> bytes:
    """A few readings evenly spaced in time, for a sparkline."""
    values = kept.values
    if len(kept) > _TREND_POINTS:
        first, last = float(kept.times[0]), float(kept.times[-1])
        wanted = _TREND_STEPS * ((last - first) / (_TREND_POINTS - 1)) + first
        wanted[-1] = last
        values = values.take(kept.times.searchsorted(wanted), mode="clip")
    return values.astype("<f8").tobytes()


def _risk(asset_state: AssetState, row: PredictionRow) -> float:
    """Failed assets first, then by the early end of the interval, in hours where there is a calendar."""
    if row.status == "failed":
        return -1.0
    if row.lower is None or (row.status == "healthy" and not asset_state.is_grounded):
        # With neither a trend nor a fleet, a short interval says only that the asset is young.
        return assets.NO_RISK_IN_SIGHT
    if asset_state.asset.time_kind == "timestamp":
        return row.lower * (machine_of(asset_state.asset).ticks_per_unit / MICROSECONDS["h"])
    return row.lower
