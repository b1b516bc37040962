"""A body of any media type, unpacked if it came compressed."""

from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool

from app.api.load import LARGE_BYTES, count_as_large
from app.api.middleware import LARGEST_BODY_BYTES
from app.errors import TooLargeError
from app.formats.compression import decompress


async def _raw_body(request: Request) -> bytes:
    body, encoding = await request.body(), request.headers.get("content-encoding")
    if not encoding:
        return body
    with suppress(TooLargeError):
        return await run_in_threadpool(decompress, body, encoding, LARGE_BYTES)
    count_as_large(request.scope)
    return await run_in_threadpool(decompress, body, encoding, LARGEST_BODY_BYTES)


RawBody = Annotated[bytes, Depends(_raw_body)]
