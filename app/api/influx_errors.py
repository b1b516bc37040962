"""Errors in the shape that InfluxDB's clients read."""

import json

from fastapi import Response

WRITE_PATH = "/api/v2/write"

_CODES = {
    400: "invalid",
    401: "unauthorized",
    403: "forbidden",
    404: "not found",
    413: "request too large",
    415: "unsupported media type",
    422: "unprocessable entity",
    429: "too many requests",
    503: "unavailable",
}


def for_path(path: str, problem: Response) -> Response:
    """A problem document, restated if it answers InfluxDB's write route."""
    return restated(problem, problem.status_code) if path == WRITE_PATH else problem


def restated(problem: Response, status: int) -> Response:
    members = json.loads(bytes(problem.body))
    body = {"code": _CODES.get(status, "internal error"), "message": members["detail"]}
    body |= {"line": members["line"]} if "line" in members else {}
    headers = {name: text for name, text in problem.headers.items() if not name.startswith("content-")}
    return Response(json.dumps(body), status, headers, "application/json")
