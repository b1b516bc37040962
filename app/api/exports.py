"""Flat rows as a CSV reply."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any, Literal

from fastapi import Depends, Header, Query
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from app.formats.csv_export import as_csv

CSV_REPLY: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


async def _wants_csv(
    form: Annotated[
        Literal["json", "csv"] | None,
        Query(alias="format", description="CSV, also by `Accept: text/csv`, comes whole and not in pages."),
    ] = None,
    accept: Annotated[str, Header(include_in_schema=False)] = "",
) -> bool:
    return form == "csv" or (form is None and accept.startswith("text/csv"))


WantsCsv = Annotated[bool, Depends(_wants_csv)]


def csv_reply(text: Iterator[str], file_name: str) -> StreamingResponse:
    """`file_name` is ours, never a user's."""
    headers = {"Content-Disposition": f'attachment; filename="{file_name}.csv"'}
    return StreamingResponse(text, media_type="text/csv", headers=headers)


def rows_as_csv(columns: Sequence[str], items: Iterable[BaseModel], **same_in_all: str) -> Iterator[str]:
    rows = ([*same_in_all.values(), *(_cell(getattr(item, name)) for name in columns)] for item in items)
    return as_csv([*same_in_all, *columns], rows)


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        value = [f"{name}={text}" for name, text in value.items()]
    return "; ".join(value) if isinstance(value, list) else value
