"""Create, change, list and delete fleets, and ask for a new version of one."""

import json
import time

from app.services.common.backend import Backend
from app.services.common.cursors import decode_cursor, encode_cursor
from app.services.common.reports import Report, SettingsReport
from app.services.common.settings import (
    FleetSettings,
    parse_fleet_settings,
    parse_settings,
)
from app.services.state.changes import changing
from app.services.state.membership import find_fleet, pass_on
from app.store import assets, fleets, jobs, listing
from app.store.database import Transaction
from app.store.fleets import FleetRow
from app.store.jobs import FIT

_NOT_PASSED_ON = {"auto_fit", "fields_as_signals"}


class FailureLevelReport(Report):
    """Where members have failed: the median, and an interval that holds nine in ten."""

    median: float
    lower: float
    upper: float


class Learned(Report):
    fitted_at: str
    lives: int
    failures: int
    """The other lives are survivors, or were still running."""
    failure_level: FailureLevelReport | None


class FleetReport(SettingsReport):
    """The defaults in force, and what has been learned. The whole object can be sent back with PUT."""

    fleet: str
    auto_fit: bool
    fields_as_signals: bool
    members: dict[str, int]
    """How many have each status."""
    version: int | None
    learned: Learned | None
    fitting: bool
    """True while a new version is being learned."""


class FleetPage(Report):
    items: list[FleetReport]
    next: str | None


def put_fleet(backend: Backend, name: str, settings: FleetSettings) -> tuple[FleetReport, bool]:
    """Also says whether the fleet is new. Changed defaults apply to its members."""
    settings.require_laws_of(settings.conditions)
    with changing(backend) as changes:
        created = fleets.create_if_missing(changes.transaction, name)
        fleet = find_fleet(changes.transaction, name, "alone")
        before, fleet.settings = parse_fleet_settings(fleet.settings), settings.stored()
        fleets.save(changes.transaction, fleet)
        if before.model_dump(exclude=_NOT_PASSED_ON) != settings.model_dump(exclude=_NOT_PASSED_ON):
            pass_on(changes, assets.members(changes.transaction, fleet.key, lock=True), fleet, at_once=True)
            if fleet.version_key is not None:
                # Where the lives ended depends on the threshold.
                changes.fleets_to_learn.add(fleet.key)
    return get_fleet(backend, name), created


def get_fleet(backend: Backend, name: str) -> FleetReport:
    with backend.database.reading() as transaction:
        return _report(transaction, find_fleet(transaction, name))


def list_fleets(backend: Backend, cursor: str | None, limit: int) -> FleetPage:
    with backend.database.reading() as transaction:
        rows = fleets.page(transaction, decode_cursor(cursor)[1], limit + 1, backend.fleets)
        following = encode_cursor(0.0, rows[limit - 1].name) if len(rows) > limit else None
        return FleetPage(items=[_report(transaction, row) for row in rows[:limit]], next=following)


def delete_fleet(backend: Backend, name: str) -> None:
    """Its members stay, and keep its defaults as their own settings."""
    with changing(backend) as changes:
        fleet = find_fleet(changes.transaction, name, "alone")
        members = assets.members(changes.transaction, fleet.key, lock=True)
        for member in members:
            kept = parse_settings(member.own_settings).over(parse_fleet_settings(fleet.settings))
            member.own_settings, member.fleet_key = kept.model_copy(update={"fleet": None}).stored(), None
        assets.save_settings(changes.transaction, members)
        pass_on(changes, members, None, at_once=True)
        fleets.delete(changes.transaction, fleet.key)


def request_fit(backend: Backend, name: str) -> None:
    with backend.database.writing() as transaction:
        key = find_fleet(transaction, name).key
        jobs.request(transaction, FIT, {key: 0.0}, time.time())
        jobs.hurry(transaction, FIT, key)
    backend.wake_workers()


def _report(transaction: Transaction, fleet: FleetRow) -> FleetReport:
    settings, version = (
        parse_fleet_settings(fleet.settings),
        fleets.find_version(transaction, fleet.version_key),
    )
    return FleetReport(
        **settings.model_dump(exclude={"model"}),
        fleet=fleet.name,
        model=settings.chosen_model().model_dump(mode="json"),
        members=listing.statuses(transaction, listing.Filter([fleet.name])),
        version=None if version is None else version.number,
        learned=None if version is None else Learned(**json.loads(version.summary)),
        fitting=jobs.exists(transaction, FIT, fleet.key),
    )
