"""Fleets of any size: a few assets are fed over HTTP, and the rest are copies of them."""

from app.store import tables
from app.store.cache import redis_key
from benchmarks.service.client import require, run_errand
from benchmarks.service.feed import PATHS, Feed
from benchmarks.service.rig import Deployment

_UPLOAD_READINGS = 10_000


def new_fleet(ours: Deployment, feed: Feed, model: object = "auto") -> None:
    ours.api.http.call("PUT", f"/v1/fleets/{feed.fleet}", {"threshold": feed.threshold, "model": model})


def populate(ours: Deployment, feed: Feed, history: int, model: object = "auto") -> Feed:
    """Give each asset `history` readings or a few more, so that they do not all refit in step."""
    new_fleet(ours, feed, model)
    for index in range(min(len(feed.sent), PATHS)):
        while left := history + index - feed.sent[index]:
            run_errand(ours.api.http, feed.batch([index], min(left, _UPLOAD_READINGS), creating=True))
    ours.rest()
    if len(feed.sent) > PATHS:
        _copy(ours, feed)
    # Or PostgreSQL would do both by itself, in the middle of a measurement.
    ours.sql.execute("VACUUM ANALYZE")
    ours.sql.execute("CHECKPOINT")
    feed.check_current(ours.api.http)
    return feed


def _copy(ours: Deployment, feed: Feed) -> None:
    """An asset's state does not depend on its name, so a copy is what the same readings would have made."""
    copies = range(PATHS, len(feed.sent))
    names = [feed.name(index) for index in copies], [feed.name(index % PATHS) for index in copies]
    plan = "unnest(%s::text[], %s::text[]) AS plan(copy, original) JOIN assets ON assets.name = original"
    same = ", ".join(
        f'"{each.name}"' for each in tables.assets.c if each.name not in ("key", "name", "search_text")
    )
    ours.sql.execute(
        f"""INSERT INTO assets (name, search_text, {same})
        SELECT copy, replace(search_text, original, copy), {same} FROM {plan}""",
        names,
    )
    pairs = ours.sql.execute(
        f"SELECT assets.key, made.key FROM {plan} JOIN assets made ON made.name = copy ORDER BY 2", names
    ).fetchall()
    for table in tables.metadata.tables.values():
        if "asset_key" in table.primary_key.columns:
            same = ", ".join(f'"{each.name}"' for each in table.c if each.name != "asset_key")
            ours.sql.execute(
                f"""INSERT INTO {table.name} (asset_key, {same}) SELECT copy, {same}
                FROM unnest(%s::bigint[], %s::bigint[]) AS plan(original, copy)
                JOIN {table.name} ON asset_key = original ORDER BY copy, time""",
                [list(keys) for keys in zip(*pairs, strict=True)],
            )
    pipeline = ours.states.pipeline(transaction=False)
    for original, copy in pairs:
        pipeline.copy(redis_key(original), redis_key(copy))
    require(all(pipeline.execute()), "Redis lacked a state to copy in", feed.fleet)

    for index in copies:
        feed.sent[index] = feed.sent[index % PATHS]
    one, other = (ours.api.http.call("GET", f"/v1/assets/{each[-1]}/rul") | {"asset": ""} for each in names)
    require(one == other, "A copy answers unlike its original", (one, other))
