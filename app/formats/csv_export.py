"""Readings as CSV."""

from collections.abc import Iterable, Iterator

from app.formats.scalars import TimeKind, format_time
from engine.series import Series


def readings_csv(kind: TimeKind | None, chunks: Iterable[Series]) -> Iterator[str]:
    yield "time,value\r\n"
    for chunk in chunks:
        pairs = zip(chunk.times.tolist(), chunk.values.tolist(), strict=True)
        yield "".join(f"{format_time(kind, time)},{value}\r\n" for time, value in pairs)
