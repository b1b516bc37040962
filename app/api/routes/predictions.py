"""Routes for predictions, their history, forecasts and maintenance advice."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.api.exports import CSV_REPLY, WantsCsv, csv_reply, rows_as_csv
from app.api.parameters import AsOf, AssetName, Confidence, Cursor, From, Horizon, Services, To, Wait
from app.api.polling import NOT_MODIFIED, Settling, poll, settled_reply
from app.formats.scalars import LARGEST_NUMBER
from app.services.common.backend import Backend
from app.services.common.reports import (
    DEFAULT_CONFIDENCE,
    DistributionReport,
    ForecastReport,
    HistoryReport,
    PredictionReport,
    Summary,
)
from app.services.predictions.conditions import AssetConditions, conditions_of
from app.services.predictions.current import asset_state_of
from app.services.predictions.forecast import forecast_of
from app.services.predictions.history import HistoryQuery, history_of
from app.services.predictions.maintenance import Costs, MaintenanceReport, maintenance_of
from app.services.predictions.shocks import ShockList, shocks_of
from app.services.state.asset_state import AssetState

router = APIRouter(
    prefix="/v1/assets/{id}",
    tags=["Predictions"],
    responses=NOT_MODIFIED,
)

Cost = Annotated[float, Query(gt=0, le=1e15)]
Points = Annotated[int, Query(ge=2, le=10_000)]
# A history that stops short after an upload is of little use, so these routes wait unless told not to.
_HISTORY_WAIT_SECONDS = 10.0
_MOST_EXPORTED_ROWS = 1_000_000


@router.get("/rul", response_model=PredictionReport)
async def get_rul(
    request: Request,
    backend: Services,
    name: AssetName,
    confidence: Confidence = DEFAULT_CONFIDENCE,
    horizon: Horizon = None,
    as_of: AsOf = None,
    wait: Wait = 0,
) -> Response:
    """The remaining useful life, counted from the latest reading, given no failure so far."""
    return await _reply(request, backend, name, as_of, wait, lambda seen: seen.report(confidence, horizon))


@router.get("/rul/distribution", response_model=DistributionReport)
async def get_distribution(
    request: Request,
    backend: Services,
    name: AssetName,
    points: Points = 200,
    as_of: AsOf = None,
    wait: Wait = 0,
) -> Response:
    """The density and the CDF on a grid that spans the mass. The CDF rises to 1 less `p_never`."""
    return await _reply(request, backend, name, as_of, wait, lambda seen: seen.distribution(points))


@router.get("/rul/history", response_model=HistoryReport, responses=CSV_REPLY)
async def get_history(
    request: Request,
    backend: Services,
    name: AssetName,
    csv: WantsCsv,
    life: Annotated[int | None, Query(ge=1, description="Left out, the current one.")] = None,
    first: From = None,
    last: To = None,
    as_of: AsOf = None,
    cursor: Cursor = None,
    limit: Annotated[int, Query(ge=1, le=100_000)] = 10_000,
    wait: Wait = _HISTORY_WAIT_SECONDS,
) -> Response:
    """What the answer was along a life: at each of its first 128 readings, more sparsely after that, and
    at its latest. No row has seen a later reading."""
    query = HistoryQuery(life, first, last, as_of, cursor, limit)
    if csv:
        whole = replace(query, cursor=None, limit=_MOST_EXPORTED_ROWS)
        report = await poll(lambda: history_of(backend, name, whole)[0], lambda found: found.settled, wait)
        return csv_reply(rows_as_csv(list(Summary.model_fields), report.items, asset=name), "history")
    return await settled_reply(request, backend, name, wait, lambda: history_of(backend, name, query))


@router.get("/forecast", response_model=ForecastReport)
async def get_forecast(
    request: Request,
    backend: Services,
    name: AssetName,
    confidence: Confidence = DEFAULT_CONFIDENCE,
    horizon: Annotated[
        float | None, Query(gt=0, le=LARGEST_NUMBER, description="Left out, far enough to show the failure.")
    ] = None,
    points: Points = 100,
    signal: Annotated[str | None, Query(description="One with a threshold. Left out, `limited_by`.")] = None,
    as_of: AsOf = None,
    wait: Wait = _HISTORY_WAIT_SECONDS,
) -> Response:
    """The filtered level so far, and quantile bands of its future."""
    return await _reply(
        request,
        backend,
        name,
        as_of,
        wait,
        lambda seen: forecast_of(backend, seen, confidence, horizon, points, signal),
    )


@router.get("/shocks", response_model=ShockList)
async def get_shocks(
    request: Request,
    backend: Services,
    name: AssetName,
    as_of: AsOf = None,
    wait: Wait = _HISTORY_WAIT_SECONDS,
) -> Response:
    """The life's recorded shocks, and with `shock_imm` or `competing_risks` the likely unrecorded ones."""
    return await _reply(request, backend, name, as_of, wait, shocks_of)


@router.get("/conditions", response_model=AssetConditions)
async def get_conditions(
    request: Request, backend: Services, name: AssetName, as_of: AsOf = None, wait: Wait = 0
) -> Response:
    """How the asset is usually used, and what it and its fleet show of each condition's effect on wear."""
    return await _reply(request, backend, name, as_of, wait, conditions_of)


@router.get("/maintenance", response_model=MaintenanceReport)
async def get_maintenance(
    request: Request,
    backend: Services,
    name: AssetName,
    planned_cost: Cost = 1.0,
    failure_cost: Cost = 10.0,
    lead_time: Annotated[float, Query(ge=0, le=LARGEST_NUMBER, description="How long a spare takes.")] = 0.0,
    as_of: AsOf = None,
    wait: Wait = 0,
) -> Response:
    """The replacement time with the lowest long-run cost for each unit of time, and when to order."""
    costs = Costs(planned_cost, failure_cost, lead_time)
    return await _reply(request, backend, name, as_of, wait, lambda seen: maintenance_of(seen, costs))


async def _reply(
    request: Request,
    backend: Backend,
    name: str,
    as_of: str | None,
    wait: float,
    describe: Callable[[AssetState], Settling],
) -> Response:
    def answer() -> tuple[Settling, int]:
        asset_state = asset_state_of(backend, name, as_of, wait)
        return describe(asset_state), asset_state.asset.revision

    return await settled_reply(request, backend, name, wait, answer)
