"""Keep assets in step with their fleet's defaults and its current version."""

import time
from collections.abc import Mapping
from dataclasses import replace

from app.errors import NotFoundError
from app.formats.scalars import quoted
from app.services.common.settings import AssetSettings, machine_of, parse_fleet_settings, parse_settings
from app.services.state.changes import Changes
from app.store import assets, fleets, jobs
from app.store.assets import AssetRow
from app.store.database import Transaction
from app.store.fleets import FleetRow, Lock
from app.store.jobs import SETTLE

_MEMBERS_AT_ONCE = 200
# Any would do: jobs are taken in the order of their times.
_HEAD_START_SECONDS = 0.001


def find_fleet(transaction: Transaction, name: str, lock: Lock = "none", field: str = "id") -> FleetRow:
    fleet = fleets.find(transaction, name, lock)
    if fleet is None:
        raise NotFoundError(
            f"There is no fleet {quoted(name)}. Create it first: PUT /v1/fleets/{{id}}.", field=field
        )
    return fleet


def as_member(asset: AssetRow, fleet: FleetRow | None) -> AssetRow:
    """The row as it is once in step."""
    settings = parse_settings(asset.own_settings)
    if fleet is not None:
        settings = settings.over(parse_fleet_settings(fleet.settings))
    if not settings.fits(asset.time_kind):
        settings = settings.model_copy(update={"time_unit": None})
    return replace(
        asset,
        settings=settings.stored(),
        search_text=settings.search_text(asset.name),
        fleet_key=None if fleet is None else fleet.key,
        version_key=None if fleet is None else fleet.version_key,
        stale=False,
    )


def bring_in_step(changes: Changes, asset: AssetRow, fleet: FleetRow | None) -> AssetRow:
    """For a locked asset whose own settings or whose fleet may have changed, or that is new."""
    member = as_member(asset, fleet)
    assets.save_settings(changes.transaction, [member])
    if asset.settings and (machine_of(asset).fingerprint, asset.version_key) != (
        machine_of(member).fingerprint,
        member.version_key,
    ):
        changes.rewritten(member)
    else:
        changes.refreshed(member)
    return member


def pass_on(changes: Changes, members: list[AssetRow], fleet: FleetRow | None, *, at_once: bool) -> None:
    """Bring locked members in step: the first few `at_once`, and the rest in the background."""
    count = _MEMBERS_AT_ONCE if at_once else 0
    for member in members[:count]:
        bring_in_step(changes, member, fleet)
    later = [replace(member, stale=True, revision=assets.new_revision()) for member in members[count:]]
    if later:
        assets.save_progress(changes.transaction, later)
        # Running members go first, since theirs are the answers that are acted on.
        now = time.time()
        for failed, due_at in ((False, now - _HEAD_START_SECONDS), (True, now)):
            keys = [member.key for member in later if (member.status == "failed") == failed]
            jobs.request(changes.transaction, SETTLE, dict.fromkeys(keys, -float("inf")), due_at)
        changes.wakes_workers = True


def enrol(
    changes: Changes,
    names: list[str],
    fleet: FleetRow,
    tags: Mapping[str, dict[str, str]],
    settings: AssetSettings,
) -> dict[str, AssetRow]:
    """Lock these assets, creating in the fleet those that do not exist, with `settings` as their own."""
    transaction = changes.transaction
    created = assets.create_missing(transaction, set(names) - assets.existing(transaction, names))
    locked = assets.lock(transaction, names)
    for name in created:
        own = settings.model_copy(update={"fleet": fleet.name, "tags": tags.get(name, {})}).stored()
        locked[name] = as_member(replace(locked[name], own_settings=own), fleet)
        changes.blank[locked[name].key] = locked[name]
    assets.save_settings(transaction, [locked[name] for name in created])
    return locked
