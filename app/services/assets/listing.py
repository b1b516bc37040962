"""Many assets at once: a page of summaries, and the counts over all."""

import math
from dataclasses import dataclass

from app.errors import InvalidError
from app.formats.scalars import TimeKind, format_time, parse_time
from app.services.common.backend import Backend
from app.services.common.cursors import decode_cursor, encode_cursor
from app.services.common.reports import DEFAULT_CONFIDENCE, Report, Summary, Time
from app.services.common.settings import machine_of, parse_settings
from app.services.fleets.expected_failures import FleetForecast, forecast_from
from app.services.state.summary import listed_fields
from app.store import listing
from app.store.assets import AssetRow
from app.store.listing import Filter as Filter
from app.store.listing import Order as Order


class ListedAsset(Summary):
    asset: str
    fleet: str | None
    model: str
    threshold: float | None
    time_unit: str | None
    time_kind: TimeKind | None
    tags: dict[str, str] | list[str]
    settled: bool
    heard_at: Time | None
    """When a reading last arrived, by the service's clock."""
    trend: list[float] | None
    """If asked for: up to 24 evenly spaced good readings of this life."""
    running: bool
    """False while the latest readings are those of a stopped machine."""
    limited_by: str | None
    """The signal that `level` and `threshold` are of. Null where they are of the learned health index."""


class AssetPage(Report):
    items: list[ListedAsset]
    next: str | None


class Overview(Report):
    statuses: dict[str, int]
    time_units: dict[str, int]
    """How many assets count their RUL in each unit. Those with no unit are under the empty name."""
    forecast: FleetForecast | None
    """With `horizon`: the failures to expect among the assets in `time_unit`."""


@dataclass(frozen=True, slots=True)
class PageQuery:
    which: Filter
    order: Order
    cursor: str | None
    limit: int


def last_reading_between(first: str | None, last: str | None) -> tuple[TimeKind, float, float] | None:
    ends: dict[str, tuple[TimeKind, float]] = {}
    for field, raw in (("from", first), ("to", last)):
        try:
            ends |= {} if raw is None else {field: parse_time(raw, field)}
        except ValueError as error:
            raise InvalidError(str(error), field=field) from None
    kinds = {kind for kind, _ in ends.values()}
    if len(kinds) > 1:
        raise InvalidError("`from` and `to` must be both numbers or both timestamps.", field="to")
    if not kinds:
        return None
    return (
        kinds.pop(),
        ends["from"][1] if "from" in ends else -math.inf,
        ends["to"][1] if "to" in ends else math.inf,
    )


def page_version(backend: Backend, query: PageQuery) -> int:
    """It changes whenever the page would, and costs one narrow query."""
    with backend.database.reading() as transaction:
        after = decode_cursor(query.cursor)
        return hash(
            tuple(listing.page_revisions(transaction, query.which, query.order, after, query.limit + 1))
        )


def list_assets(backend: Backend, query: PageQuery, *, trend: bool = False) -> tuple[AssetPage, int]:
    """Also gives the page's version."""
    limit = query.limit
    with backend.database.reading() as transaction:
        rows = listing.page(transaction, query.which, query.order, decode_cursor(query.cursor), limit + 1)
    following = encode_cursor(rows[limit - 1].risk, rows[limit - 1].name) if len(rows) > limit else None
    page = AssetPage(items=[_listed(row, trend) for row in rows[:limit]], next=following)
    return page, hash(tuple(row.revision for row in rows))


def overview_version(backend: Backend, which: Filter) -> int:
    with backend.database.reading() as transaction:
        return listing.checksum(transaction, which)


def overview(
    backend: Backend, which: Filter, horizon: float | None, time_unit: str | None
) -> tuple[Overview, int]:
    with backend.database.reading() as transaction:
        statuses, units = listing.statuses(transaction, which), listing.time_units(transaction, which)
        distributions = None if horizon is None else listing.distributions(transaction, which, time_unit)
        version = listing.checksum(transaction, which)
    forecast = (
        None
        if distributions is None or horizon is None
        else forecast_from(distributions, horizon, DEFAULT_CONFIDENCE)
    )
    return Overview(statuses=statuses, time_units=units, forecast=forecast), version


def _listed(asset: AssetRow, with_trend: bool) -> ListedAsset:
    settings = parse_settings(asset.settings)
    return ListedAsset(
        **listed_fields(asset),
        asset=asset.name,
        fleet=settings.fleet,
        model=machine_of(asset).model.kind,
        threshold=asset.threshold,
        time_unit=asset.time_unit or None,
        time_kind=asset.time_kind,
        tags=settings.tags,
        settled=asset.settled and not asset.stale,
        heard_at=format_time("timestamp", asset.heard_at),
        trend=asset.trend_values() if with_trend else None,
    )
