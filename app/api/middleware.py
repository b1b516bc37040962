"""Middleware that runs on every request before it is routed."""

import asyncio
from urllib.parse import unquote

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.influx_errors import for_path
from app.api.problems import problem

LARGEST_BODY_BYTES = 32 * 2**20
LARGEST_TABLE_BYTES = 2**30
LARGEST_SETTINGS_BYTES = 2**20
_LONGEST_QUERY_BYTES = 2**14
_LONGEST_PAUSE_SECONDS = 60

_BODY_LIMIT = "rulstream.body_limit"
_UNSTATED_TYPES = (None, "application/x-www-form-urlencoded")


class RequestPreparation:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            if refusal := _refusal_by_size(scope):
                await for_path(scope["path"], refusal)(scope, receive, send)
                return
            _keep_escaped_slashes(scope)
            if scope["method"] in ("POST", "PUT"):
                _assume_json(scope)
            receive = _bounded(scope, receive)
        await self._app(scope, receive, send)


def _refusal_by_size(scope: Scope) -> Response | None:
    if len(scope["query_string"]) > _LONGEST_QUERY_BYTES:
        return problem(414, f"The URL's query is over {_LONGEST_QUERY_BYTES:,} bytes. Shorten it.")
    if _stated_length(scope) > LARGEST_TABLE_BYTES:
        return problem(413, f"The body is over {LARGEST_TABLE_BYTES >> 20} MiB. Send it in parts.")
    return None


def _stated_length(scope: Scope) -> float:
    """A float, since `int` refuses thousands of digits, even if they are leading zeros."""
    return next((float(value) for name, value in scope["headers"] if name == b"content-length"), 0)


def _keep_escaped_slashes(scope: Scope) -> None:
    """Route on the path as it was sent, so that a name may hold "/". Routes unescape their own parts."""
    raw = scope.get("raw_path") or b""
    if b"%" in raw:
        parts = (unquote(part, errors="surrogateescape") for part in raw.decode("latin-1").split("/"))
        scope["path"] = "/".join(part.replace("%", "%25").replace("/", "%2F") for part in parts)


def _assume_json(scope: Scope) -> None:
    """`curl -d` calls every body a form."""
    if Headers(scope=scope).get("content-type") in _UNSTATED_TYPES:
        MutableHeaders(scope=scope)["content-type"] = "application/json"


def allow_large_body(scope: Scope) -> None:
    """For a route that keeps the rest of the body on disk."""
    scope[_BODY_LIMIT] = LARGEST_TABLE_BYTES


def _bounded(scope: Scope, receive: Receive) -> Receive:
    received, complete = 0, False
    if scope["method"] == "PUT" or scope["path"].endswith(("/events", "/what-if", "/what-if/limit")):
        scope[_BODY_LIMIT] = LARGEST_SETTINGS_BYTES

    async def receive_within_limit() -> Message:
        nonlocal received, complete
        try:
            # Once the body is in, a reply that streams listens here for as long as it takes.
            async with asyncio.timeout(None if complete else _LONGEST_PAUSE_SECONDS):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, f"No part of the body came for {_LONGEST_PAUSE_SECONDS} s.") from None
        complete = not message.get("more_body")
        received += len(message.get("body", b""))
        if received > (limit := scope.get(_BODY_LIMIT, LARGEST_BODY_BYTES)):
            raise HTTPException(413, f"The body is over {limit >> 20} MiB. Send it in parts.")
        if complete and received < (stated := _stated_length(scope)):
            detail = f"Only {received:,} of the {stated:,.0f} bytes in `Content-Length` came. Send it again."
            raise HTTPException(400, detail)
        return message

    return receive_within_limit
