"""Readings in and out."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from app.api.parameters import AssetName, Cursor, Fleet, From, Services, To
from app.errors import UnsupportedTypeError
from app.formats.json_readings import read_json
from app.services import ingest, stored_readings
from app.services.ingest import Intake
from app.services.receipts import AssetReceipt, Receipt
from app.services.sifting import OnConflict
from app.services.stored_readings import ReadingPage, Removal, Selection

router = APIRouter(prefix="/v1", tags=["Readings"])

NewInFleet = Annotated[Fleet, Query(description="Create unknown assets in this fleet.")]
Conflicts = Annotated[
    OnConflict, Query(description="What to do with a reading whose time already holds another value.")
]


def _documented_body(example: list[dict[str, Any]]) -> dict[str, Any]:
    """The routes parse the body themselves, since one bad row must not fail the rest."""
    fields = {
        "asset": {"type": "string"},
        "time": {"type": ["number", "string"], "description": "A number or ISO 8601. Left out, it is now."},
        "value": {"type": ["number", "string", "null"], "description": "Null or empty is skipped."},
    }
    row = {
        "type": "object",
        "properties": {name: fields[name] for name in example[0]},
        "required": [name for name in example[0] if name != "time"],
    }
    examples = {"many": {"summary": "Many", "value": example}, "one": {"summary": "One", "value": example[0]}}
    content = {"schema": {"anyOf": [row, {"type": "array", "items": row}]}, "examples": examples}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


_RISING = [{"time": 250 * step, "value": value} for step, value in enumerate([0, 0.47, 0.93, 1.51, 1.96])]


@router.post("/assets/{id}/readings", openapi_extra=_documented_body(_RISING))
async def push_readings(
    backend: Services,
    name: AssetName,
    request: Request,
    on_conflict: Conflicts = "reject",
    fleet: NewInFleet = None,
) -> AssetReceipt:
    """Store one asset's readings and get its prediction. Good rows beside bad ones are stored, and sending
    a request again is safe."""
    body = await _json_body(request)
    return await run_in_threadpool(
        lambda: ingest.ingest_one(backend, name, [read_json(body, name)], Intake(on_conflict, fleet))
    )


@router.post("/readings", openapi_extra=_documented_body([{"asset": "pump-7", **row} for row in _RISING]))
async def push_many_assets(
    backend: Services, request: Request, on_conflict: Conflicts = "reject", fleet: NewInFleet = None
) -> Receipt:
    """Store readings of many assets in one transaction."""
    body = await _json_body(request)
    return await run_in_threadpool(
        lambda: ingest.ingest(backend, [read_json(body, None)], Intake(on_conflict, fleet))
    )


@router.get(
    "/assets/{id}/readings", response_model=ReadingPage, responses={200: {"content": {"text/csv": {}}}}
)
def get_readings(
    backend: Services,
    name: AssetName,
    first: From = None,
    last: To = None,
    points: Annotated[
        int | None, Query(ge=2, le=100_000, description="Thin to at most so many, keeping peaks and dips.")
    ] = None,
    cursor: Cursor = None,
    limit: Annotated[int, Query(ge=1, le=100_000)] = 10_000,
    form: Annotated[Literal["json", "csv"] | None, Query(alias="format")] = None,
    accept: Annotated[str, Header(include_in_schema=False)] = "",
) -> ReadingPage | StreamingResponse:
    """The readings of all lives, oldest first. CSV (also by `Accept: text/csv`) comes whole, not in pages."""
    selection = Selection(first, last, points)
    if form == "csv" or (form is None and accept.startswith("text/csv")):
        return StreamingResponse(
            stored_readings.readings_as_csv(backend, name, selection), media_type="text/csv"
        )
    return stored_readings.page_of_readings(backend, name, selection, cursor, limit)


@router.delete("/assets/{id}/readings")
def delete_readings(backend: Services, name: AssetName, first: From = None, last: To = None) -> Removal:
    """Remove a bad stretch. The answer becomes what it would be had those readings never come."""
    return stored_readings.remove_readings(backend, name, first, last)


async def _json_body(request: Request) -> bytes:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != "application/json" and not media_type.endswith("+json"):
        raise UnsupportedTypeError("Send JSON, with Content-Type: application/json.", field="Content-Type")
    return await request.body()
