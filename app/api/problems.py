"""Every error as an RFC 9457 problem document."""

import difflib
import errno
import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from app import errors
from app.services.common.settings import setting_names
from engine.models.choice import installed_models

MEDIA_TYPE = "application/problem+json"

_STATUS: dict[type[errors.RulstreamError], int] = {
    errors.MalformedError: 400,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.TooLargeError: 413,
    errors.ConflictError: 409,
    errors.UnsupportedTypeError: 415,
    errors.InvalidError: 422,
    errors.UnavailableError: 503,
}
_MOST_FIELD_ERRORS = 20
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class FieldError(BaseModel):
    field: str
    detail: str


class Problem(BaseModel):
    """RFC 9457. When every reading of a request is rejected, it also has the receipt's fields."""

    type: str
    title: str
    status: int
    detail: str = Field(examples=["`threshold` is missing. Add it."])
    errors: list[FieldError] = []


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, /, **members: Any
) -> Response:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    return Response(json.dumps(body | members), status, headers, MEDIA_TYPE)


def install_problem_handlers(app: FastAPI) -> None:
    @app.exception_handler(errors.RulstreamError)
    async def refused(_: Request, error: errors.RulstreamError) -> Response:
        status = _STATUS.get(type(error), 500)
        fields = [{"field": error.field, "detail": str(error)}] if error.field else []
        headers = {"Retry-After": "1"} if status == 503 else None
        return problem(status, str(error), headers, errors=fields, **error.extra)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        found = error.errors()
        if found[0]["type"] == "json_invalid":
            cause = f"{found[0]['ctx']['error']} at character {found[0]['loc'][-1]}"
            return problem(400, f"The body is not valid JSON: {cause}. Check its quotes and commas.")
        fields = [_field_error(each) for each in _most_telling(found)[:_MOST_FIELD_ERRORS]]
        return problem(422, " ".join(each["detail"] for each in fields), errors=fields)

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        details = {
            404: "There is no such route. /docs lists them.",
            405: f"This route does not take {request.method}. /docs lists what it takes.",
        }
        return problem(error.status_code, details.get(error.status_code, error.detail), error.headers)

    @app.exception_handler(OSError)
    async def no_room(_: Request, error: OSError) -> Response:
        if error.errno not in _NO_ROOM:
            raise error
        return problem(503, "The server's disk has no room for this upload.", {"Retry-After": "10"})

    @app.exception_handler(Exception)
    async def crashed(_: Request, __: Exception) -> Response:
        return problem(500, "The service failed; its log has the cause. Sending the request again is safe.")


def _most_telling(found: Sequence[Any]) -> list[Any]:
    """A union reports once for each branch; leave out the branches that never applied."""
    return [each for each in found if not _is_other_branch(each)] or list(found[:1])


def _is_other_branch(error: Mapping[str, Any]) -> bool:
    return error["type"] in ("dict_type", "list_type") and "[" in str(error["loc"][-1])


def _field_error(error: Mapping[str, Any]) -> dict[str, str]:
    source, *steps = error["loc"]
    if steps[:1] == ["model"] and steps[1:2] and steps[1] in installed_models():
        del steps[1]
    field = ".".join(str(step)[:80] for step in steps if "[" not in str(step)) or source
    if field == "body" and error["type"] != "value_error":
        detail = "The body must be a JSON object, sent with Content-Type: application/json."
    elif error["type"] == "missing":
        detail = f"`{field}` is missing. Add it."
    elif error["type"] == "extra_forbidden":
        known = {"from", "conditions", "duty"} if steps[0] == "plan" else setting_names() | {"plan"}
        near = difflib.get_close_matches(str(steps[-1])[:80], known - {steps[-1]}, n=1)
        detail = f"`{field}` is not a field here. " + (f"Did you mean `{near[0]}`?" if near else "Remove it.")
    else:
        detail = f"`{field}`: {error['msg'].removeprefix('Value error, ').rstrip('.')}."
    return {"field": field, "detail": detail}
