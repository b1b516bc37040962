"""Create, change, list and delete assets."""

import json
from dataclasses import replace
from typing import Any

from app.errors import InvalidError, NotFoundError
from app.formats.scalars import TimeKind
from app.services.access.permissions import require_fleet
from app.services.common.backend import Backend
from app.services.common.lookup import find_asset, lock_asset
from app.services.common.reports import SettingsReport, Summary
from app.services.common.settings import AssetSettings, parse_fleet_settings, parse_settings
from app.services.state.changes import changing
from app.services.state.membership import bring_in_step, find_fleet
from app.store import assets, fleets
from app.store.assets import AssetRow
from app.store.database import Transaction
from app.store.fleets import FleetRow
from engine.core.rows import VALUE


class AssetReport(SettingsReport):
    """The settings in force. The whole object can be sent back with PUT."""

    asset: str
    fleet: str | None
    tags: dict[str, str] | list[str]
    time_kind: TimeKind | None
    names: list[str]
    """Those that its readings have had: its signals and its conditions."""
    own_settings: dict[str, Any]
    """Those that were set on the asset itself, and not left to its fleet or to a default."""
    summary: Summary


def put_asset(backend: Backend, name: str, settings: AssetSettings) -> tuple[AssetReport, bool]:
    """Also says whether the asset is new. Changed settings apply to the stored readings."""
    require_fleet(backend, settings.fleet)
    with changing(backend) as changes:
        fleet, asset, created = _fleet_to_join(changes.transaction, settings), None, False
        in_force = settings if fleet is None else settings.over(parse_fleet_settings(fleet.settings))
        settings.require_laws_of(in_force.conditions)
        while asset is None:  # Another request may delete it between the two steps.
            created = bool(assets.create_missing(changes.transaction, [name]))
            asset = assets.lock(changes.transaction, [name]).get(name)
        if not settings.fits(asset.time_kind):
            message = "This asset's times are timestamps, so `time_unit` must be s, min, h or d."
            raise InvalidError(message, field="time_unit")
        if asset.own_settings != settings.stored():
            asset = bring_in_step(changes, replace(asset, own_settings=settings.stored()), fleet)
    return _report(asset), created


def get_asset(backend: Backend, name: str) -> AssetReport:
    with backend.database.reading() as transaction:
        return _report(find_asset(transaction, name))


def delete_asset(backend: Backend, name: str) -> None:
    with backend.database.writing() as transaction:
        key = lock_asset(transaction, name).key
        assets.delete(transaction, key)
    backend.states.forget(key)


def _fleet_to_join(transaction: Transaction, settings: AssetSettings) -> FleetRow | None:
    """An asset with a threshold of its own may name a fleet that is new."""
    if settings.fleet is None:
        if not settings.has_limit:
            message = "`threshold` is missing. Add it, or one in `signals`, or name a `fleet`."
            raise InvalidError(message, field="threshold")
        return None
    if settings.has_limit:
        fleets.create_if_missing(transaction, settings.fleet)
    try:
        return find_fleet(transaction, settings.fleet, "share")
    except NotFoundError as error:
        raise InvalidError(str(error), field="fleet") from None


def _report(asset: AssetRow) -> AssetReport:
    settings = parse_settings(asset.settings)
    return AssetReport(
        asset=asset.name,
        fleet=settings.fleet,
        threshold=settings.threshold,
        relative_threshold=settings.relative_threshold,
        own_settings=json.loads(asset.own_settings),
        direction=settings.direction,
        model=settings.chosen_model().model_dump(mode="json"),
        time_unit=settings.unit(asset.time_kind),
        stopped_below=settings.stopped_below,
        stopped_above=settings.stopped_above,
        detect=settings.detect,
        signals=settings.signals,
        conditions=settings.conditions,
        laws=settings.laws,
        names=sorted([*asset.other_names, *[VALUE] * (asset.has_bare_value and asset.last_time is not None)]),
        tags=settings.tags,
        time_kind=asset.time_kind,
        summary=Summary.model_validate_json(asset.summary),
    )
