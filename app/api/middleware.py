"""What is done to every request before it is routed."""

from urllib.parse import unquote

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_BODY_BYTES = 32 * 2**20

_UNSTATED_TYPES = (None, "application/x-www-form-urlencoded")


class RequestPreparation:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            _keep_escaped_slashes(scope)
            if scope["method"] in ("POST", "PUT"):
                _assume_json(scope)
            receive = _bounded(receive)
        await self._app(scope, receive, send)


def _keep_escaped_slashes(scope: Scope) -> None:
    """Route on the path as it was sent, so that a name may hold "/". Routes unescape their own parts."""
    raw = scope.get("raw_path") or b""
    if b"%" in raw:
        parts = (unquote(part, errors="surrogateescape") for part in raw.decode("latin-1").split("/"))
        scope["path"] = "/".join(part.replace("%", "%25").replace("/", "%2F") for part in parts)


def _assume_json(scope: Scope) -> None:
    """`curl -d` calls every body a form. So can another site's page, but a browser also sends `Origin`."""
    headers = Headers(scope=scope)
    if headers.get("content-type") in _UNSTATED_TYPES and "origin" not in headers:
        MutableHeaders(scope=scope)["content-type"] = "application/json"


def _bounded(receive: Receive) -> Receive:
    received = 0

    async def receive_within_limit() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > LARGEST_BODY_BYTES:
            raise HTTPException(413, f"The body is over {LARGEST_BODY_BYTES >> 20} MiB. Send it in parts.")
        return message

    return receive_within_limit
