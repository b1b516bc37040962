"""A body of any media type, unpacked if it came compressed."""

from typing import Annotated

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from app.api.middleware import LARGEST_BODY_BYTES
from app.formats.compression import TooLargeError, decompress


async def _raw_body(request: Request) -> bytes:
    if _from_another_site(request):
        raise HTTPException(403, "A page of another site may not write here without an Authorization header.")
    body, encoding = await request.body(), request.headers.get("content-encoding")
    try:
        return await run_in_threadpool(decompress, body, encoding, LARGEST_BODY_BYTES) if encoding else body
    except TooLargeError as error:
        raise HTTPException(413, str(error)) from None


def _from_another_site(request: Request) -> bool:
    """A browser lets any page post plain text anywhere, but only with leave may it add `Authorization`."""
    headers = request.headers
    if (
        "origin" not in headers
        or "authorization" in headers
        or headers.get("sec-fetch-site") == "same-origin"
    ):
        return False
    return headers["origin"].partition("://")[2] != headers.get("host")


RawBody = Annotated[bytes, Depends(_raw_body)]
