"""`wait` and ETags, for every answer that a refit can still change."""

import asyncio
import hashlib
import time
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.draining import draining
from app.services.common.backend import Backend
from app.services.predictions import current
from rulstream import __version__

Found = TypeVar("Found")

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "The answer whose ETag is in `If-None-Match` still holds."}
}

_FIRST_PAUSE_SECONDS = 0.005
_LONGEST_PAUSE_SECONDS = 0.25
# Shared among all who wait, so that a crowd of them cannot take the time that pushes need.
_MOST_POLLS_A_SECOND = 100

_waiting: set[object] = set()


class Serialisable(Protocol):
    def model_dump_json(self) -> str: ...


class Settling(Serialisable, Protocol):
    @property
    def settled(self) -> bool: ...


Settled = TypeVar("Settled", bound=Settling)


async def settled_reply(
    request: Request, backend: Backend, name: str, wait: float, answer: Callable[[], tuple[Settling, int]]
) -> Response:
    """`answer` gives the report and the asset's revision that it belongs to."""
    held = _held_tags(request)
    if held:
        tag = _etag(request, await run_in_threadpool(current.revision_of, backend, name), settled=True)
        if tag in held:
            return Response(status_code=304, headers=_headers(tag))

    report, revision = await once_settled(backend, name, wait, answer)
    return _reply(_etag(request, revision, report.settled), held, report)


async def once_settled(
    backend: Backend, name: str, wait: float, answer: Callable[[], tuple[Settled, int]]
) -> tuple[Settled, int]:
    """The first settled answer, or the last within `wait` seconds."""
    deadline = time.monotonic() + wait
    report, revision = await run_in_threadpool(answer)
    while not report.settled and _seconds_left(deadline) > 0:
        await _until_changed(backend, name, revision, deadline)
        report, revision = await run_in_threadpool(answer)
    return report, revision


def versioned_reply(
    request: Request, version: Callable[[], int], answer: Callable[[], tuple[Serialisable, int]]
) -> Response:
    """`version` is the cheap way to the number that `answer` gives with its report."""
    held = _held_tags(request)
    if held and (tag := _etag(request, version(), settled=True)) in held:
        return Response(status_code=304, headers=_headers(tag))
    report, found = answer()
    return _reply(_etag(request, found, settled=True), held, report)


async def poll(ask: Callable[[], Found], done: Callable[[Found], bool], seconds: float) -> Found:
    """The first answer that is `done`, or the last. It sleeps on the event loop, and so holds no thread."""
    deadline, pause, waiter = time.monotonic() + seconds, _FIRST_PAUSE_SECONDS, object()
    _waiting.add(waiter)
    try:
        while not done(found := await run_in_threadpool(ask)) and (left := _seconds_left(deadline)) > 0:
            await asyncio.sleep(min(max(pause, len(_waiting) / _MOST_POLLS_A_SECOND), left))
            pause = min(pause * 1.3, _LONGEST_PAUSE_SECONDS)
    finally:
        _waiting.remove(waiter)
    return found


def _seconds_left(deadline: float) -> float:
    return 0.0 if draining.is_set() else deadline - time.monotonic()


async def _until_changed(backend: Backend, name: str, revision: int, deadline: float) -> None:
    await run_in_threadpool(current.hurry, backend, name)
    await poll(lambda: current.revision_of(backend, name), revision.__ne__, deadline - time.monotonic())


def _held_tags(request: Request) -> set[str]:
    return {tag.strip().removeprefix("W/") for tag in request.headers.get("if-none-match", "").split(",")} - {
        ""
    }


def _reply(tag: str, held: set[str], report: Serialisable) -> Response:
    if tag in held or "*" in held:
        return Response(status_code=304, headers=_headers(tag))
    return Response(report.model_dump_json(), headers=_headers(tag), media_type="application/json")


def _etag(request: Request, revision: int, settled: bool) -> str:
    question = sorted(item for item in request.query_params.multi_items() if item[0] != "wait")
    identity = repr((__version__, revision, settled, request.scope["path"], question))
    return f'"{hashlib.blake2b(identity.encode(), digest_size=12).hexdigest()}"'


def _headers(tag: str) -> dict[str, str]:
    return {"ETag": tag, "Cache-Control": "no-cache"}
