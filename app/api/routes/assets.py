"""Assets and their settings."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Response
from pydantic import AfterValidator, ConfigDict, model_validator

from app.api.parameters import AssetName, Cursor, Fleet, Services, without_fields
from app.formats.names import LONGEST_NAME, check_text
from app.services import assets
from app.services.assets import AssetPage, AssetQuery, AssetReport
from app.services.settings import AssetSettings
from engine.prediction import Status

router = APIRouter(prefix="/v1/assets", tags=["Assets"])

_EXAMPLES: dict[str, Any] = {
    "simplest": {"summary": "A threshold is enough", "value": {"threshold": 4.5}},
    "battery": {
        "summary": "A falling signal, counted in cycles",
        "value": {"threshold": 1.4, "direction": "down", "time_unit": "cycles", "tags": {"site": "north"}},
    },
    "model": {
        "summary": "A model with settings",
        "value": {"threshold": 500, "model": {"kind": "wiener", "shape": "power", "estimation": "mle"}},
    },
}


class AssetBody(AssetSettings):
    model_config = ConfigDict(defer_build=False)

    @model_validator(mode="before")
    @classmethod
    def _without_read_only(cls, body: Any) -> Any:
        return without_fields(body, AssetReport.model_fields.keys() - AssetSettings.model_fields.keys())


@router.get("")
def list_assets(
    backend: Services,
    fleet: Fleet = None,
    status: Status | None = None,
    q: Annotated[
        str,
        Query(max_length=LONGEST_NAME, description="Part of a name or a tag."),
        AfterValidator(check_text),
    ] = "",
    sort: Annotated[
        Literal["risk", "name"], Query(description="`risk`: failed first, then by the interval's early end.")
    ] = "risk",
    cursor: Cursor = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> AssetPage:
    """Each asset with its latest summary, as a flat row."""
    query = AssetQuery(None if fleet is None else frozenset([fleet]), status, q, sort)
    return assets.list_assets(backend, query, cursor, limit)


@router.put("/{id}", responses={201: {"model": AssetReport, "description": "The asset is new."}})
def put_asset(
    backend: Services,
    name: AssetName,
    settings: Annotated[AssetBody, Body(openapi_examples=_EXAMPLES)],
    response: Response,
) -> AssetReport:
    """Create an asset, or replace its settings. Changed settings apply to the stored readings."""
    report, created = assets.put_asset(backend, name, settings)
    response.status_code = 201 if created else 200
    return report


@router.get("/{id}")
def get_asset(backend: Services, name: AssetName) -> AssetReport:
    return assets.get_asset(backend, name)


@router.delete("/{id}", status_code=204)
def delete_asset(backend: Services, name: AssetName) -> None:
    """Delete an asset with all its readings, events and history."""
    assets.delete_asset(backend, name)
