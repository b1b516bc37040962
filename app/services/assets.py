"""Create, change, list and delete assets."""

import json
from typing import Any

from app.errors import InvalidError
from app.formats.scalars import TimeKind
from app.services.backend import Backend
from app.services.changes import changing
from app.services.cursors import decode_cursor, encode_cursor
from app.services.lookup import find_asset, lock_asset
from app.services.reports import Report, Summary
from app.services.settings import AssetSettings, parse_settings
from app.services.tracks import monitor_of
from app.store import assets
from app.store.assets import AssetRow, Order
from engine.frame import Direction
from engine.prediction import Status


class AssetReport(Report):
    """The settings in force. The whole object can be sent back with PUT."""

    asset: str
    threshold: float
    direction: Direction | None
    model: dict[str, Any]
    time_unit: str | None
    tags: dict[str, str] | list[str]
    time_kind: TimeKind | None
    summary: Summary


class ListedAsset(Summary):
    asset: str
    model: str
    threshold: float
    time_unit: str | None
    tags: dict[str, str] | list[str]
    settled: bool


class AssetPage(Report):
    items: list[ListedAsset]
    next: str | None


def put_asset(backend: Backend, name: str, settings: AssetSettings) -> tuple[AssetReport, bool]:
    """Also says whether the asset is new. Changed settings apply to the stored readings."""
    with changing(backend) as changes:
        asset, created = None, False
        while asset is None:  # Another request may delete it between the two steps.
            created = assets.create_if_missing(changes.transaction, name)
            asset = assets.lock(changes.transaction, [name]).get(name)
        if not settings.fits(asset.time_kind):
            message = "This asset's times are timestamps, so `time_unit` must be s, min, h or d."
            raise InvalidError(message, field="time_unit")
        if asset.settings != settings.stored():
            before = None if created else monitor_of(asset).fingerprint
            asset.settings, asset.search_text = settings.stored(), settings.search_text(name)
            assets.save_settings(changes.transaction, asset)
            if before in (None, monitor_of(asset).fingerprint):
                changes.refreshed(asset)
            else:
                changes.rewritten(asset)
    return _report(asset), created


def get_asset(backend: Backend, name: str) -> AssetReport:
    with backend.database.reading() as transaction:
        return _report(find_asset(transaction, name))


def delete_asset(backend: Backend, name: str) -> None:
    with backend.database.writing() as transaction:
        key = lock_asset(transaction, name).key
        assets.delete(transaction, key)
    backend.cache.forget(key)


def list_assets(
    backend: Backend, status: Status | None, search: str | None, order: Order, cursor: str | None, limit: int
) -> AssetPage:
    after = decode_cursor(cursor)
    with backend.database.reading() as transaction:
        rows = assets.page(
            transaction, status=status, search=search, order=order, after=after, limit=limit + 1
        )
    following = encode_cursor(rows[limit - 1].risk, rows[limit - 1].name) if len(rows) > limit else None
    return AssetPage(items=[_listed(row) for row in rows[:limit]], next=following)


def _report(asset: AssetRow) -> AssetReport:
    settings = parse_settings(asset.settings)
    return AssetReport(
        asset=asset.name,
        threshold=settings.threshold,
        direction=settings.direction,
        model=settings.chosen_model().model_dump(mode="json"),
        time_unit=settings.unit(asset.time_kind),
        tags=settings.tags,
        time_kind=asset.time_kind,
        summary=Summary.model_validate_json(asset.summary),
    )


def _listed(asset: AssetRow) -> ListedAsset:
    settings = parse_settings(asset.settings)
    return ListedAsset(
        **json.loads(asset.summary),
        asset=asset.name,
        model=monitor_of(asset).model.kind,
        threshold=settings.threshold,
        time_unit=settings.unit(asset.time_kind),
        tags=settings.tags,
        settled=asset.settled,
    )
