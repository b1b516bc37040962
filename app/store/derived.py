"""Checkpoints and prediction history: settled results that spare a replay from the first reading."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import starmap

import sqlalchemy as sa

from app.store.database import Transaction
from app.store.span import Span
from app.store.tables import checkpoints, predictions
from engine.core import codec


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """The settled state after the reading at `time`. One that is not `lasting` gives way to the next."""

    time: float
    lasting: bool
    state: bytes


@dataclass(frozen=True, slots=True)
class PredictionRow:
    time: float
    life: int
    readings: int
    status: str
    level: float | None
    level_sd: float | None
    median: float | None
    mean: float | None
    lower: float | None
    upper: float | None
    p_never: float | None
    crossed_at: float | None
    """When the signal reached the threshold, if it has."""
    limited_by: str | None
    """The signal that the level is of. None, which takes no room, for `value` or a learned health index."""


def last_checkpoint(transaction: Transaction, span: Span) -> Checkpoint | None:
    query = sa.select(checkpoints.c.time, checkpoints.c.lasting, checkpoints.c.state)
    query = query.where(span.holds(checkpoints)).order_by(checkpoints.c.time.desc()).limit(1)
    row = transaction.execute(query).first()
    return None if row is None else Checkpoint(row.time, row.lasting, codec.decompress(row.state))


def prediction_rows(transaction: Transaction, span: Span, limit: int) -> list[PredictionRow]:
    query = sa.select(*(predictions.c[field.name] for field in dataclasses.fields(PredictionRow)))
    query = query.where(span.holds(predictions)).order_by(predictions.c.time).limit(limit)
    return list(starmap(PredictionRow, transaction.execute(query)))


def append(
    transaction: Transaction, life: Span, states: Sequence[Checkpoint], rows: Sequence[PredictionRow]
) -> None:
    """Store results that follow all those stored for the life."""
    transaction.execute(checkpoints.delete().where(life.holds(checkpoints), ~checkpoints.c.lasting))
    packed = [dataclasses.replace(each, state=codec.compress(each.state)) for each in states]
    for table, records in ((checkpoints, packed), (predictions, rows)):
        if records:
            values = [{"asset_key": life.asset_key, **dataclasses.asdict(record)} for record in records]
            transaction.execute(table.insert(), values)


def discard(transaction: Transaction, asset_key: int, since: float) -> None:
    """Drop the checkpoints from `since` on, and the rows that a replay from the last one left will write."""
    transaction.execute(checkpoints.delete().where(Span.between(asset_key, since, None).holds(checkpoints)))
    kept = transaction.scalar(
        sa.select(sa.func.max(checkpoints.c.time)).where(checkpoints.c.asset_key == asset_key)
    )
    rest = Span(asset_key) if kept is None else Span(asset_key, kept)
    transaction.execute(predictions.delete().where(rest.holds(predictions)))
