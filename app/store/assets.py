"""The asset rows: settings, the lock that gives one writer an asset, and the latest summary."""

import dataclasses
import json
import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import starmap
from operator import attrgetter
from typing import Literal

import numpy as np
import sqlalchemy as sa

from app.store import driver, tables
from app.store.database import Transaction, is_postgresql, upsert
from app.store.tables import assets
from engine.core.rows import VALUE

TimeKind = Literal["number", "timestamp"]

NO_RISK_IN_SIGHT = 1e300

# Both databases cap the parameters of one statement.
_NAMES_AT_ONCE = 5000


@dataclass(slots=True)
class AssetRow:
    key: int
    name: str
    own_settings: str
    settings: str
    """In force: the asset's own, over its fleet's defaults."""
    search_text: str
    fleet_key: int | None
    version_key: int | None
    """The fleet version in use."""
    stale: bool
    """The fleet has changed, and the background has yet to bring the asset in step."""
    time_kind: TimeKind | None
    last_time: float | None
    """The latest reading of any life."""
    names: str | None
    """As a JSON array: those that its readings have had, in the order of storing. None if only `value`."""
    life: int
    life_start: float | None
    """The latest replacement: the current life holds the readings after it."""
    failed_at: float | None
    shock_times: bytes
    """The recorded shocks as little-endian floats: a copy of the events that spares each push a query."""
    repair_records: bytes | None
    """Likewise its repairs, changes of sensor and dismissals, as pairs of a kind's number and a time."""
    revision: int
    settled: bool
    unsaved: int
    """About how many readings have come since the last checkpoint."""
    status: str
    risk: float
    """Lower is more urgent."""
    time_unit: str
    threshold: float | None
    heard_at: float | None
    """When a reading last arrived, in ticks."""
    unwatched: bool
    """It has changed since alert rules last looked."""
    summary: str
    trend: bytes
    distribution: bytes
    """The RUL distribution in short, or empty. It answers questions about many assets at once."""

    @property
    def other_names(self) -> tuple[str, ...]:
        return _parsed_names(self.names) if self.names else ()

    @property
    def has_bare_value(self) -> bool:
        return self.names is None or VALUE in json.loads(self.names)

    def trend_values(self) -> list[float]:
        return [float(f"{value:.6g}") for value in np.frombuffer(self.trend, "<f8").tolist()]


@lru_cache(maxsize=1024)
def _parsed_names(names: str) -> tuple[str, ...]:
    return tuple(name for name in json.loads(names) if name != VALUE)


_FIELDS = [field.name for field in dataclasses.fields(AssetRow)]
_SETTINGS = _FIELDS[_FIELDS.index("own_settings") : _FIELDS.index("stale")]
_CHANGING = _FIELDS[_FIELDS.index("stale") :]
SELECT_ROWS = sa.select(*(assets.c[name] for name in _FIELDS))
_BY_NAME = SELECT_ROWS.where(assets.c.name == sa.bindparam("name"))
_BY_KEY = SELECT_ROWS.where(assets.c.key == sa.bindparam("key"))
_LOCK_BY_KEY = _BY_KEY.with_for_update()
_COLUMNS = ", ".join(assets.c[name].name for name in _FIELDS)
_LOCK_BY_NAMES = f"SELECT {_COLUMNS} FROM assets WHERE name {{names}} ORDER BY name {{locking}}"
_UPDATE = assets.update().where(assets.c.key == sa.bindparam("row_key"))
_ASSIGNMENTS = ", ".join(f"{assets.c[name].name} = ?" for name in _CHANGING)
_SAVE_PROGRESS = f"UPDATE assets SET {_ASSIGNMENTS} WHERE key = ?"
_progress_of = attrgetter(*_CHANGING, "key")
_BLANK = {
    **dict.fromkeys(("own_settings", "settings", "search_text", "status", "time_unit", "summary"), ""),
    **dict.fromkeys(("shock_times", "trend", "distribution"), b""),
    **{
        "life": 1,
        "revision": 0,
        "unsaved": 0,
        "risk": 0.0,
        "settled": True,
        "stale": False,
        "unwatched": True,
    },
}


def new_revision() -> int:
    """Random, not counted: a rollback or a restored backup can then never reuse a cached state's tag."""
    return secrets.randbits(63)


def find(transaction: Transaction, name: str) -> AssetRow | None:
    row = transaction.execute(_BY_NAME, {"name": name}).first()
    return None if row is None else AssetRow(*row)


def find_by_key(transaction: Transaction, key: int, *, lock: bool = False) -> AssetRow | None:
    row = transaction.execute(_LOCK_BY_KEY if lock else _BY_KEY, {"key": key}).first()
    return None if row is None else AssetRow(*row)


def lock(transaction: Transaction, names: Iterable[str], *, wait: bool = True) -> dict[str, AssetRow]:
    """Lock the assets that exist, in sorted order so that two batches cannot deadlock.

    Without `wait`, one that another writer holds is left out.
    """
    parameter: list[str] | str = list(names)
    if is_postgresql(transaction):
        query = _LOCK_BY_NAMES.format(
            names="= ANY(?)", locking="FOR UPDATE" if wait else "FOR UPDATE SKIP LOCKED"
        )
    else:
        query = _LOCK_BY_NAMES.format(names="IN (SELECT value FROM json_each(?))", locking="")
        parameter = json.dumps(parameter)
    return {row.name: row for row in starmap(AssetRow, driver.fetch(transaction, query, [parameter]))}


def existing(transaction: Transaction, names: Sequence[str]) -> set[str]:
    found: set[str] = set()
    for start in range(0, len(names), _NAMES_AT_ONCE):
        wanted = assets.c.name.in_(names[start : start + _NAMES_AT_ONCE])
        found.update(transaction.scalars(sa.select(assets.c.name).where(wanted)))
    return found


def members(transaction: Transaction, fleet_key: int, *, lock: bool = False) -> list[AssetRow]:
    query = SELECT_ROWS.where(assets.c.fleet_key == fleet_key).order_by(assets.c.name)
    return list(starmap(AssetRow, transaction.execute(query.with_for_update() if lock else query)))


def with_model_other_than(transaction: Transaction, kinds: Iterable[str]) -> Iterator[AssetRow]:
    """Settings are stored as compact JSON, in which a built-in model's `kind` comes first."""
    opening, settings = '"model":{', assets.c.settings
    others = (~settings.contains(f'{opening}"kind":"{kind}"', autoescape=True) for kind in kinds)
    return starmap(AssetRow, transaction.execute(SELECT_ROWS.where(settings.contains(opening), *others)))


def create_missing(transaction: Transaction, names: Iterable[str]) -> set[str]:
    """Insert blank rows, for the caller to fill in before it commits. Returns the names that were new."""
    statement = upsert(transaction, assets).on_conflict_do_nothing().returning(assets.c.name)
    rows = [{**_BLANK, "name": name} for name in sorted(names)]
    return set(transaction.scalars(statement, rows)) if rows else set()


def save_settings(transaction: Transaction, rows: Sequence[AssetRow]) -> None:
    if rows:
        values = [{"row_key": row.key, **{name: getattr(row, name) for name in _SETTINGS}} for row in rows]
        transaction.execute(_UPDATE, values)


def save_progress(transaction: Transaction, rows: Sequence[AssetRow]) -> None:
    """Write all but the settings."""
    driver.execute_each(transaction, _SAVE_PROGRESS, [*map(_progress_of, rows)])


def delete(transaction: Transaction, key: int) -> None:
    for table in (
        tables.readings,
        tables.events,
        tables.checkpoints,
        tables.predictions,
        tables.alert_rules,
        tables.alerts,
    ):
        transaction.execute(table.delete().where(table.c.asset_key == key))
    transaction.execute(assets.delete().where(assets.c.key == key))
