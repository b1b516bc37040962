"""The background job that learns a fleet's next version from its members' lives."""

import math
import time
from collections.abc import Iterator

import numpy as np

from app.formats.scalars import format_time, now
from app.services.common.backend import Backend
from app.services.common.settings import machine_of, parse_fleet_settings
from app.services.fleets.manage import FailureLevelReport, Learned
from app.services.state import fleet_lives
from app.services.state.changes import Changes, changing
from app.services.state.fleet_lives import StoredLife
from app.services.state.fleet_priors import TrainingSet, ensure_learned
from app.services.state.lives import all_lives
from app.services.state.membership import as_member, pass_on
from app.store import assets, fleets, jobs, readings
from app.store.assets import AssetRow
from app.store.database import Transaction
from app.store.fleets import FleetRow, VersionRow
from app.store.jobs import Claim
from app.store.span import Span
from engine.core.rows import VALUE, Rows
from engine.fleet.limit import failure_level
from engine.machine.fleet import fleet_life, lives_of, only_signal

_CHUNK_READINGS = 100_000


def fit_fleet(backend: Backend, claim: Claim) -> None:
    started = time.time()
    with backend.database.reading() as transaction:
        fleet = fleets.find(transaction, claim.subject)
        members = [] if fleet is None else assets.members(transaction, fleet.key)
    entries = [
        entry
        for member in sorted(members, key=lambda row: row.key)
        for entry in _entries(backend, as_member(member, fleet))
    ]

    with changing(backend) as changes:
        fleet = fleets.find(changes.transaction, claim.subject, "alone")
        if fleet is not None:
            _publish(changes, fleet, entries)
    # Learned before the job ends, so that a member added afterwards has its answer at once.
    if fleet is not None and fleet.version_key is not None:
        life_index = fleet_lives.LifeIndex.of(entries)
        calendar = mostly_calendar(life_index)
        machine = parse_fleet_settings(fleet.settings).machine("timestamp" if calendar else "number")
        ensure_learned(
            backend, TrainingSet(fleet.version_key, machine, life_index.open_to(None, math.inf, calendar))
        )
    with backend.database.writing() as transaction:
        if jobs.changed_from(transaction, claim) == jobs.UNCHANGED:
            jobs.finish(transaction, claim)
        else:
            # Ahead of its members, which would otherwise all settle on a version that is out of date.
            jobs.release(transaction, claim, started)


def mostly_calendar(life_index: fleet_lives.LifeIndex) -> bool:
    return 2 * int(life_index.calendar.sum()) > len(life_index.calendar)


def _entries(backend: Backend, asset: AssetRow) -> list[StoredLife]:
    """One snapshot an asset, so that no transaction lasts for the whole fleet."""
    entries, machine = [], machine_of(asset)
    with backend.database.reading() as transaction:
        for life in all_lives(transaction, asset):
            found = fleet_life(
                machine, Rows.joined(list(_chunks(transaction, asset, life.span))), life.failed_at
            )
            end = readings.last_time(transaction, life.span)
            if found is not None and end is not None:
                entries.append(StoredLife(asset.name, asset.time_kind == "timestamp", end, found))
    return entries


def _chunks(transaction: Transaction, asset: AssetRow, span: Span) -> Iterator[Rows]:
    while len(chunk := readings.earliest(transaction, span, _CHUNK_READINGS, asset.other_names)):
        yield chunk
        span = span.narrowed(after=float(chunk.times[-1]))


def _publish(changes: Changes, fleet: FleetRow, entries: list[StoredLife]) -> None:
    transaction, lives = changes.transaction, [entry.life for entry in entries]
    members = assets.members(transaction, fleet.key, lock=True)
    level, previous = (
        failure_level(lives_of(lives, only_signal(lives) or VALUE)),
        fleets.find_version(transaction, fleet.version_key),
    )
    quantiles = None if level is None else np.sort(level.quantiles(np.array([0.05, 0.5, 0.95]))).tolist()
    learned = Learned(
        fitted_at=str(format_time("timestamp", now())),
        lives=len(lives),
        failures=sum(life.failed for life in lives),
        failure_level=quantiles
        and FailureLevelReport(lower=quantiles[0], median=quantiles[1], upper=quantiles[2]),
    )
    fleet.version_key, number = assets.new_revision(), 1 if previous is None else previous.number + 1
    version = VersionRow(
        fleet.version_key, fleet.key, number, fleet.settings, learned.model_dump_json(), None
    )
    fleets.add_version(transaction, version, *fleet_lives.encode(entries))
    fleets.save(transaction, fleet)
    pass_on(changes, members, fleet, at_once=False)
