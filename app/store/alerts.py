"""Alert rules, and the alerts that they have raised."""

import dataclasses
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import starmap

import sqlalchemy as sa

from app.store.assets import SELECT_ROWS, AssetRow
from app.store.database import Transaction, upsert
from app.store.listing import in_fleets
from app.store.tables import alert_rules, alerts, assets, fleets


@dataclass(slots=True)
class RuleRow:
    name: str
    settings: str
    asset_key: int | None
    fleet_key: int | None
    swept_to: str | None
    """A new or changed rule looks at all its assets once. This is the last name done, and None at the end."""


@dataclass(slots=True)
class AlertRow:
    key: int | None
    rule: str
    kind: str
    asset_key: int
    life: int
    message: str
    fired_at: float
    held_at_count: int
    """How many readings the life had when the condition last held."""
    resolved_at: float | None = None
    acknowledged_at: float | None = None


@dataclass(frozen=True, slots=True)
class AlertFilter:
    fleets: Collection[str] | None = None
    asset: str | None = None
    firing: bool | None = None
    first: float | None = None
    last: float | None = None


_RULES = sa.select(*(alert_rules.c[field.name] for field in dataclasses.fields(RuleRow)))
_ALERTS = sa.select(*(alerts.c[field.name] for field in dataclasses.fields(AlertRow)))
_FIRING = alerts.c.resolved_at.is_(None)


def all_rules(transaction: Transaction) -> list[RuleRow]:
    return list(starmap(RuleRow, transaction.execute(_RULES.order_by(alert_rules.c.name))))


def find_rule(transaction: Transaction, name: str, *, lock: bool = False) -> RuleRow | None:
    query = _RULES.where(alert_rules.c.name == name)
    row = transaction.execute(query.with_for_update() if lock else query).first()
    return None if row is None else RuleRow(*row)


def save_rule(transaction: Transaction, rule: RuleRow) -> None:
    values = dataclasses.asdict(rule)
    statement = upsert(transaction, alert_rules).values(values)
    transaction.execute(statement.on_conflict_do_update(index_elements=alert_rules.primary_key, set_=values))


def delete_rule(transaction: Transaction, name: str, now: float) -> None:
    transaction.execute(alert_rules.delete().where(alert_rules.c.name == name))
    transaction.execute(alerts.update().where(alerts.c.rule == name, _FIRING).values(resolved_at=now))


def resolve_strays(transaction: Transaction, now: float) -> None:
    """Resolve the alerts whose rule is gone or no longer covers their asset."""
    covers = sa.or_(alert_rules.c.asset_key == assets.c.key, alert_rules.c.fleet_key == assets.c.fleet_key)
    covered = sa.exists().where(
        alert_rules.c.name == alerts.c.rule, assets.c.key == alerts.c.asset_key, covers
    )
    transaction.execute(alerts.update().where(_FIRING, ~covered).values(resolved_at=now))


def changed_assets(transaction: Transaction, rules: Sequence[RuleRow], limit: int) -> list[AssetRow]:
    """Settled assets under these rules that have changed since they were last looked at."""
    query = SELECT_ROWS.where(assets.c.unwatched, assets.c.settled, ~assets.c.stale, _under(rules))
    return list(starmap(AssetRow, transaction.execute(query.limit(limit))))


def assets_after(transaction: Transaction, rule: RuleRow, name: str, limit: int) -> list[AssetRow]:
    query = SELECT_ROWS.where(_under([rule]), assets.c.name > name).order_by(assets.c.name)
    return list(starmap(AssetRow, transaction.execute(query.limit(limit))))


def newly_silent(transaction: Transaction, rule: RuleRow, since: float, limit: int) -> list[AssetRow]:
    alerted = sa.exists().where(alerts.c.asset_key == assets.c.key, alerts.c.rule == rule.name, _FIRING)
    query = SELECT_ROWS.where(
        _under([rule]), assets.c.heard_at < since, assets.c.status != "failed", ~alerted
    )
    return list(starmap(AssetRow, transaction.execute(query.limit(limit))))


def mark_watched(transaction: Transaction, seen: Sequence[AssetRow]) -> None:
    """Only those that have not changed again. One that a writer holds is left for the next look."""
    if seen:
        current = sa.select(assets.c.key).where(
            assets.c.key.in_([asset.key for asset in seen]),
            assets.c.revision.in_([asset.revision for asset in seen]),
        )
        free = list(transaction.scalars(current.with_for_update(skip_locked=True)))
        transaction.execute(assets.update().where(assets.c.key.in_(free)).values(unwatched=False))


def firing_for(transaction: Transaction, asset_keys: Collection[int]) -> list[AlertRow]:
    return list(
        starmap(AlertRow, transaction.execute(_ALERTS.where(_FIRING, alerts.c.asset_key.in_(asset_keys))))
    )


def add(transaction: Transaction, alert: AlertRow) -> None:
    values = {name: value for name, value in dataclasses.asdict(alert).items() if name != "key"}
    alert.key = transaction.scalar(alerts.insert().values(values).returning(alerts.c.key))


def update(transaction: Transaction, alert: AlertRow, *fields: str) -> None:
    transaction.execute(
        alerts.update().where(alerts.c.key == alert.key).values({n: getattr(alert, n) for n in fields})
    )


def page(
    transaction: Transaction, which: AlertFilter, below_key: int, limit: int
) -> list[tuple[AlertRow, str, str | None]]:
    """Newest first, each with its asset's name and fleet."""
    joined = alerts.join(assets, assets.c.key == alerts.c.asset_key).outerjoin(
        fleets, fleets.c.key == assets.c.fleet_key
    )
    query = (
        _ALERTS.add_columns(assets.c.name, fleets.c.name).select_from(joined).where(alerts.c.key < below_key)
    )
    if which.fleets is not None:
        query = query.where(in_fleets(which.fleets))
    if which.asset is not None:
        query = query.where(assets.c.name == which.asset)
    if which.firing is not None:
        query = query.where(_FIRING if which.firing else ~_FIRING)
    if which.first is not None:
        query = query.where(alerts.c.fired_at >= which.first)
    if which.last is not None:
        query = query.where(alerts.c.fired_at <= which.last)
    rows = transaction.execute(query.order_by(alerts.c.key.desc()).limit(limit))
    return [(AlertRow(*row[:-2]), row[-2], row[-1]) for row in rows]


def _under(rules: Sequence[RuleRow]) -> sa.ColumnElement[bool]:
    return sa.or_(
        assets.c.key.in_({rule.asset_key for rule in rules} - {None}),
        assets.c.fleet_key.in_({rule.fleet_key for rule in rules} - {None}),
    )
