"""API keys. Only a digest of each is kept."""

import dataclasses
from dataclasses import dataclass, field
from itertools import starmap

import sqlalchemy as sa

from app.store.database import Transaction
from app.store.tables import api_keys


@dataclass(frozen=True, slots=True)
class KeyRow:
    id: str
    name: str
    digest: str = field(repr=False)
    scope: str
    fleets: str | None
    """A JSON array of names, or None for no limit."""
    created_at: float
    revoked_at: float | None


def all_keys(transaction: Transaction) -> list[KeyRow]:
    query = sa.select(*(api_keys.c[each.name] for each in dataclasses.fields(KeyRow)))
    return list(starmap(KeyRow, transaction.execute(query.order_by(api_keys.c.created_at))))


def add(transaction: Transaction, key: KeyRow) -> None:
    transaction.execute(api_keys.insert().values(dataclasses.asdict(key)))


def revoke(transaction: Transaction, key_id: str, now: float) -> None:
    active = (api_keys.c.id == key_id, api_keys.c.revoked_at.is_(None))
    transaction.execute(api_keys.update().where(*active).values(revoked_at=now))
