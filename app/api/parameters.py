"""The parameters that several routes share."""

from collections.abc import Set
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import Depends, Path, Query, Request
from pydantic import AfterValidator
from starlette.concurrency import run_in_threadpool

from app.api.guard import LIMITED_BACKEND
from app.errors import InvalidError
from app.formats.names import check_name
from app.formats.scalars import LARGEST_NUMBER
from app.services.access import permissions
from app.services.common.backend import Backend

LONGEST_WAIT_SECONDS = 300


# These are coroutines only so that FastAPI does not send each to a thread.
async def _backend(request: Request) -> Backend:
    backend: Backend = request.scope.get(LIMITED_BACKEND) or request.app.state.backend
    return backend


async def _asset_name(
    request: Request,
    escaped: Annotated[str, Path(alias="id", description="The asset's name.", examples=["pump-7"])],
) -> str:
    name = _name(escaped)
    if LIMITED_BACKEND in request.scope:
        await run_in_threadpool(permissions.require_asset, request.scope[LIMITED_BACKEND], name)
    return name


async def _fleet_name(
    request: Request,
    escaped: Annotated[str, Path(alias="id", description="The fleet's name.", examples=["pumps"])],
) -> str:
    name = _name(escaped)
    permissions.require_fleet(await _backend(request), name)
    return name


async def _any_name(escaped: Annotated[str, Path(alias="id", description="A name of your choice.")]) -> str:
    return _name(escaped)


def _name(escaped: str) -> str:
    try:
        return check_name(unquote(escaped), "id")
    except ValueError as error:
        raise InvalidError(str(error), field="id") from None


def without_fields(body: Any, read_only: Set[str]) -> Any:
    """So that what GET returns can be edited and sent back."""
    return (
        {name: value for name, value in body.items() if name not in read_only}
        if isinstance(body, dict)
        else body
    )


Services = Annotated[Backend, Depends(_backend)]
AssetName = Annotated[str, Depends(_asset_name)]
Name = Annotated[str, Depends(_any_name)]
FleetName = Annotated[str, Depends(_fleet_name)]
Fleet = Annotated[str, AfterValidator(lambda name: check_name(name, "fleet"))] | None

AsOf = Annotated[str | None, Query(description="Answer from what was known up to this time alone.")]
From = Annotated[str | None, Query(alias="from", description="The earliest time to include.")]
To = Annotated[str | None, Query(alias="to", description="The latest time to include.")]
Cursor = Annotated[str | None, Query(max_length=4096, description="The `next` of the page before.")]
Confidence = Annotated[
    float, Query(gt=0, lt=1, description="The chance that the interval holds the truth, such as 0.9.")
]
Horizon = Annotated[
    float | None, Query(ge=0, le=LARGEST_NUMBER, description="Adds the chance of failure within it.")
]
Wait = Annotated[
    float,
    Query(ge=0, le=LONGEST_WAIT_SECONDS, description="Seconds to hold the reply while it is not settled."),
]
