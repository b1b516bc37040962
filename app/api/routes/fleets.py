"""Fleets: shared defaults, and what is learned from the members' lives."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Response
from fastapi.responses import JSONResponse
from pydantic import ConfigDict, model_validator
from starlette.concurrency import run_in_threadpool

from app.api.parameters import Confidence, Cursor, FleetName, Services, Wait, without_fields
from app.api.polling import poll
from app.formats.scalars import LARGEST_NUMBER
from app.services.common.reports import DEFAULT_CONFIDENCE
from app.services.common.settings import FleetSettings
from app.services.fleets import manage
from app.services.fleets.conditions import FleetConditions, conditions_of_fleet
from app.services.fleets.expected_failures import FleetForecast, forecast_fleet
from app.services.fleets.manage import FleetPage, FleetReport
from app.services.fleets.seen import FleetLives, lives_of_fleet
from app.services.fleets.track_record import TrackRecord, track_record

router = APIRouter(prefix="/v1/fleets", tags=["Fleets"])

_EXAMPLES: dict[str, Any] = {
    "threshold": {"summary": "A threshold for every member", "value": {"threshold": 4.5}},
    "relative": {"summary": "80% of the first capacity", "value": {"relative_threshold": 0.8}},
    "learned": {"summary": "No threshold: learn it from reported failures", "value": {}},
}


class FleetBody(FleetSettings):
    model_config = ConfigDict(defer_build=False)

    @model_validator(mode="before")
    @classmethod
    def _without_read_only(cls, body: Any) -> Any:
        return without_fields(body, FleetReport.model_fields.keys() - FleetSettings.model_fields.keys())


@router.get("")
def list_fleets(
    backend: Services, cursor: Cursor = None, limit: Annotated[int, Query(ge=1, le=1000)] = 100
) -> FleetPage:
    return manage.list_fleets(backend, cursor, limit)


@router.put("/{id}", responses={201: {"model": FleetReport, "description": "The fleet is new."}})
def put_fleet(
    backend: Services,
    name: FleetName,
    settings: Annotated[FleetBody, Body(openapi_examples=_EXAMPLES)],
    response: Response,
) -> FleetReport:
    """Create a fleet, or replace its defaults. They apply to every setting that a member leaves out."""
    report, created = manage.put_fleet(backend, name, settings)
    response.status_code = 201 if created else 200
    return report


@router.get("/{id}")
def get_fleet(backend: Services, name: FleetName) -> FleetReport:
    return manage.get_fleet(backend, name)


@router.delete("/{id}", status_code=204)
def delete_fleet(backend: Services, name: FleetName) -> None:
    """Its members stay, and keep its defaults as their own settings."""
    manage.delete_fleet(backend, name)


@router.post("/{id}/fit", responses={202: {"model": FleetReport, "description": "Still learning."}})
async def fit_fleet(backend: Services, name: FleetName, response: Response, wait: Wait = 0) -> FleetReport:
    """Learn a new version from the members' lives, finished or not. Members then move to it in the
    background, and are not `settled` until they have."""
    await run_in_threadpool(manage.request_fit, backend, name)
    report = await poll(lambda: manage.get_fleet(backend, name), lambda found: not found.fitting, wait)
    response.status_code = 202 if report.fitting else 200
    return report


@router.get(
    "/{id}/report", response_model=TrackRecord, responses={202: {"description": "Still working it out."}}
)
async def get_track_record(backend: Services, name: FleetName, wait: Wait = 60) -> TrackRecord | Response:
    """How the fleet's failed lives would have been predicted, each from lives other than its own."""
    record = await poll(lambda: track_record(backend, name), lambda found: found is not None, wait)
    return record or JSONResponse({"detail": "The track record is being worked out. Ask again."}, 202)


@router.get("/{id}/forecast")
def get_fleet_forecast(
    backend: Services,
    name: FleetName,
    horizon: Annotated[
        float,
        Query(ge=0, le=LARGEST_NUMBER, description="From each member's latest reading, in its unit of RUL."),
    ],
    confidence: Confidence = DEFAULT_CONFIDENCE,
) -> FleetForecast:
    """The distribution of how many running members fail within the horizon."""
    return forecast_fleet(backend, name, horizon, confidence)


@router.get("/{id}/conditions")
def get_fleet_conditions(backend: Services, name: FleetName) -> FleetConditions:
    """What the fleet has learned of each condition's effect on wear, with its lives against each."""
    return conditions_of_fleet(backend, name)


@router.get("/{id}/lives")
def get_fleet_lives(
    backend: Services,
    name: FleetName,
    signal: Annotated[str | None, Query(description="Left out, the health index or the main signal.")] = None,
) -> FleetLives:
    """The signals ranked by what they tell of failure, and the lives that the fleet has learned from."""
    return lives_of_fleet(backend, name, signal)
