"""Give every request an id, a line in the log and a place in the metrics."""

import os
import re
import time

from prometheus_client import Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.logs import AccessLog, request_id
from app.metrics import REQUEST_SECONDS

_HEADER = b"x-request-id"
_SANE_ID = re.compile(rb"[\w.:=+/-]{1,128}")
_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"))
_PROBES = frozenset(("/healthz", "/readyz", "/metrics"))
_LONGEST_LOGGED_PATH = 300


class Observed:
    """It goes around the whole application, so that it also sees the 500 that follows a crash."""

    def __init__(self, app: ASGIApp, access_log: AccessLog | None) -> None:
        self._app, self._access_log = app, access_log
        self._series: dict[tuple[str, str, int], Histogram] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, identity, status = time.perf_counter(), _identity(scope), 500
        # Never reset: the server logs a crash's traceback after this call has ended, in the same task.
        request_id.set(identity)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (_HEADER, identity.encode())]
            await send(message)

        try:
            return await self._app(scope, receive, send_with_id)
        finally:
            self._record(scope, identity, status, time.perf_counter() - started)

    def _record(self, scope: Scope, identity: str, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "OTHER"
        route = getattr(scope.get("route"), "path", "other")
        if (series := self._series.get((method, route, status))) is None:
            series = self._series[method, route, status] = REQUEST_SECONDS.labels(method, route, status)
        series.observe(seconds)
        if self._access_log is not None and not (status == 200 and route in _PROBES):
            client = scope["client"][0] if scope.get("client") else "-"
            path = scope["path"][:_LONGEST_LOGGED_PATH]
            self._access_log.write(identity, method, path, status, seconds, client)


def _identity(scope: Scope) -> str:
    for name, value in scope["headers"]:
        if name == _HEADER and _SANE_ID.fullmatch(value):
            return str(value.decode())
    return os.urandom(8).hex()
