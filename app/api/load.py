"""Turn requests away when there are too many, so that none queues without end. Limits are by process."""

import math
import re
import time
from typing import Literal

from anyio.to_thread import current_default_thread_limiter
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.influx_errors import for_path
from app.api.problems import problem

Lane = Literal["reads", "writes", "large writes", "scrapes"]

# Reads have their own lane, so that clients who `wait` never keep a reading out.
MOST_AT_ONCE: dict[Lane, int] = {"reads": 512, "writes": 128, "large writes": 4, "scrapes": 16}
LARGE_BYTES = 2**20
_PLACE = "rulstream.place"
_BURST_SECONDS = 2.0
# Writers that wait for a lock each hold a thread, so reads need some beyond those.
_THREADS = MOST_AT_ONCE["writes"] + MOST_AT_ONCE["large writes"] + 40
_WAITING_POSTS = re.compile(r"/v1/(fleets/[^/]+/fit|webhooks/[^/]+/test)")
_WHAT_IF = re.compile(r"/v1/(assets|fleets)/[^/]+/what-if(/limit)?")
_PROBES = ("/healthz", "/readyz")


class RateLimits:
    """A token bucket for each key. Only the event loop uses it, so it needs no lock."""

    def __init__(self, per_second: float) -> None:
        self._rate, self._burst = per_second, max(_BURST_SECONDS * per_second, 1.0)
        self._buckets: dict[str, tuple[float, float]] = {}
        self.seconds_to_wait = math.ceil(1 / per_second)

    def admit(self, key: str) -> bool:
        now = time.monotonic()
        tokens, then = self._buckets.get(key, (self._burst, now))
        tokens = min(tokens + (now - then) * self._rate, self._burst)
        self._buckets[key] = tokens - (tokens >= 1), now
        return tokens >= 1


class LoadShedding:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._running = dict.fromkeys(MOST_AT_ONCE, 0)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            current_default_thread_limiter().total_tokens = _THREADS
        if scope["type"] != "http" or scope["path"] in _PROBES:
            await self._app(scope, receive, send)
            return
        place = scope[_PLACE] = _Place(self._running)
        received = 0

        async def receive_counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > LARGE_BYTES:
                place.move_to("large writes")
            return message

        try:
            place.move_to(_lane(scope))
        except HTTPException as busy:
            await for_path(scope["path"], problem(503, busy.detail, busy.headers))(scope, receive, send)
            return
        try:
            await self._app(scope, receive_counting, send)
        finally:
            place.leave()


class _Place:
    """One request's place in a lane."""

    def __init__(self, running: dict[Lane, int]) -> None:
        self._running = running
        self._lane: Lane | None = None

    def move_to(self, lane: Lane) -> None:
        if lane != self._lane:
            if self._running[lane] >= MOST_AT_ONCE[lane]:
                detail = f"The service is busy with {MOST_AT_ONCE[lane]} {lane}. Send this one again shortly."
                raise HTTPException(503, detail, {"Retry-After": "1"})
            self.leave()
            self._lane = lane
            self._running[lane] += 1

    def leave(self) -> None:
        if self._lane is not None:
            self._running[self._lane] -= 1


def count_as_large(scope: Scope) -> None:
    """For a body that proves large only once it is unpacked."""
    scope[_PLACE].move_to("large writes")


def is_what_if(method: str, path: str) -> bool:
    """Such a request only reads. It is a POST because its question needs a body."""
    return method == "POST" and _WHAT_IF.fullmatch(path) is not None


def _lane(scope: Scope) -> Lane:
    if is_what_if(scope["method"], scope["path"]):
        return "reads"
    if scope["path"] == "/metrics":
        return "scrapes"
    if scope["method"] not in ("POST", "PUT", "DELETE") or _WAITING_POSTS.fullmatch(scope["path"]):
        return "reads"
    length = Headers(scope=scope).get("content-length", "")
    return "large writes" if length.isdecimal() and int(length) > LARGE_BYTES else "writes"
