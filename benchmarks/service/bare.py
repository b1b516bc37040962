"""The stack with no model and no rules: what storing a reading costs at the least."""

import json
import os
import sys
import threading
from functools import cache
from itertools import count
from typing import Any

import psycopg
import redis
import uvicorn
from fastapi import FastAPI, Request, Response
from starlette.concurrency import run_in_threadpool

_STATE = os.urandom(40_000)
_TABLE = "CREATE TABLE readings (asset bigint, time float8, value float8 NOT NULL, PRIMARY KEY (asset, time))"
_ONE = "INSERT INTO readings VALUES (%s, %s, %s)"
_MANY = "INSERT INTO readings SELECT * FROM unnest(%b::bigint[], %b::float8[], %b::float8[])"


def create_app(database_url: str, redis_url: str) -> FastAPI:
    app, states, own, keys = FastAPI(), redis.Redis.from_url(redis_url), threading.local(), count()

    @cache
    def key_of(name: str) -> int:
        return next(keys)

    def commit(statement: str, *values: Any) -> Response:
        if not hasattr(own, "connection"):
            own.connection = psycopg.connect(database_url, autocommit=True)
        stored = own.connection.execute(statement, values or None).rowcount
        return Response(f'{{"accepted": {stored}}}', media_type="application/json")

    def store_one(name: str, row: dict[str, float]) -> Response:
        states.get(f"rulstream:{name}")
        states.set(f"rulstream:{name}", _STATE)
        return commit(_ONE, key_of(name), row["time"], row["value"])

    def store_many(rows: list[dict[str, Any]]) -> Response:
        assets = [key_of(row["asset"]) for row in rows]
        return commit(_MANY, assets, [row["time"] for row in rows], [row["value"] for row in rows])

    @app.get("/readyz")
    async def ready() -> None:
        return None

    @app.post("/v1/assets/{name}/readings")
    async def push(name: str, request: Request) -> Response:
        return await run_in_threadpool(store_one, name, json.loads(await request.body()))

    @app.post("/v1/readings")
    async def push_batch(request: Request) -> Response:
        return await run_in_threadpool(store_many, json.loads(await request.body()))

    commit(_TABLE)
    return app


if __name__ == "__main__":
    application = create_app(os.environ["RULSTREAM_DATABASE_URL"], os.environ["RULSTREAM_REDIS_URL"])
    uvicorn.run(application, host="127.0.0.1", port=int(sys.argv[1]), log_level="warning")
