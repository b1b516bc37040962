"""A body of any media type, unpacked if it came compressed."""

from typing import Annotated

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool

from app.api.middleware import LARGEST_BODY_BYTES
from app.formats.compression import decompress


async def _raw_body(request: Request) -> bytes:
    body, encoding = await request.body(), request.headers.get("content-encoding")
    return await run_in_threadpool(decompress, body, encoding, LARGEST_BODY_BYTES) if encoding else body


RawBody = Annotated[bytes, Depends(_raw_body)]
