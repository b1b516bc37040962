"""Two API processes and two workers, on a PostgreSQL and a Redis of their own, written to through faults."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import psycopg
import pytest
import redis

from app.store.cache import redis_key
from tests.support.assets import REFITTED, Asset, expect, problem, wear
from tests.support.processes import Service, eventually
from tests.support.servers import Setup, own_postgres, own_redis
from tests.support.writers import Writers

pytestmark = pytest.mark.xdist_group("faults")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with own_postgres() as postgres, own_redis() as cache, ExitStack() as stack:
        setup = Setup("deployed", tmp_path_factory.mktemp("faults") / "data", postgres.url, cache.url)
        # The second gets SIGTERM, and a forked process would skip part of Python's exit.
        first, second = stack.enter_context(Service(setup)), Service(setup, fresh=True)
        stack.push(second)
        second.start()
        yield SimpleNamespace(
            postgres=postgres, redis=cache, first=first, second=second, services=(first, second)
        )


@pytest.fixture
def cluster(running):
    for service in running.services:
        service.start()
    return running


def select(cluster, column, asset):
    query = f"SELECT {column} FROM assets LEFT JOIN jobs ON kind = 'settle' AND subject = key WHERE name = %s"
    with psycopg.connect(cluster.postgres.url) as connection:
        return connection.execute(query, [asset.name]).fetchone()[0]


def statuses(cluster):
    return {service.client.get("/readyz").json()["status"] for service in cluster.services}


def test_an_api_process_is_killed(cluster):
    with Writers(*cluster.services) as writers:
        cluster.first.kill()
        writers.make_progress()
    assert writers.disconnections
    assert not writers.refusals
    writers.check(cluster.second)


def test_redis_stops_and_comes_back_empty(cluster):
    with Writers(*cluster.services) as writers:
        cluster.redis.stop(signal.SIGKILL)
        try:
            writers.make_progress()
            assert statuses(cluster) == {"degraded"}
            meanwhile = Asset(cluster.first.client, wear(40), model=REFITTED).settled()
        finally:
            cluster.redis.start()
        assert eventually(lambda: statuses(cluster) == {"ok"})
    assert not writers.refusals + writers.disconnections
    writers.check()
    assert meanwhile == Asset(cluster.first.client, wear(40), model=REFITTED).settled()


SPOILERS = {
    "stale": lambda old, _: old,
    "a flipped bit": lambda _, new: new[:-40] + bytes([new[-40] ^ 1]) + new[-39:],
    "cut short": lambda _, new: new[: len(new) // 2],
}


def test_redis_holds_stale_and_corrupt_entries(cluster):
    rows = wear(42)
    quiet = Asset(cluster.first.client, rows[:41], model=REFITTED)
    before, _, after = quiet.settled(), expect(quiet.push(rows[41])), quiet.settled()
    with redis.Redis.from_url(cluster.redis.url) as cache, Writers(*cluster.services) as writers:
        busy = [redis_key(select(cluster, "key", asset)) for asset in writers.assets]
        for name, spoiled in SPOILERS.items():
            old = cache.mget(busy)
            writers.make_progress(2)
            cache.mset(dict(zip(busy, map(spoiled, old, cache.mget(busy)), strict=True)))

            # On a busy asset the next refit would hide a wrong state, so a still one is asked too.
            asset = Asset(cluster.first.client, rows[:40], model=REFITTED)
            key, _ = redis_key(select(cluster, "key", asset)), asset.settled()
            old, _, _ = cache.get(key), expect(asset.push(rows[40])), asset.settled()
            entry = spoiled(old, cache.get(key))
            cache.set(key, entry)
            # The process that took the push may hold the state decoded. The other has to ask Redis.
            asset.client = cluster.second.client
            assert asset.settled() == before, name
            cache.set(key, entry)
            expect(asset.push(rows[41]))
            assert asset.settled() == after, name
    assert not writers.refusals + writers.disconnections
    writers.check()


def test_postgresql_crashes_and_restarts(cluster):
    with Writers(*cluster.services) as writers:
        cluster.postgres.stop(signal.SIGQUIT)
        try:
            assert eventually(lambda: len(writers.refusals) > 20)
            for service in cluster.services:
                expect(service.client.get("/healthz"))
                for path in ("/readyz", f"{writers.assets[0].path}/rul", "/v1/assets?format=csv"):
                    reply = service.client.get(path)
                    assert "database" in problem(reply, 503)
                    assert reply.headers["retry-after"]
        finally:
            cluster.postgres.start()
    assert not writers.disconnections
    writers.check()


def test_connections_that_died_in_the_pool_cost_no_refusal(cluster):
    asset = Asset(cluster.first.client, model=REFITTED)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda row: expect(asset.push(row)), wear(32)))
    asset.settled()
    cluster.postgres.stop()
    cluster.postgres.start()
    for row in wear(10, start=32):
        expect(asset.push(row))
    expect(cluster.second.client.get("/readyz"))


def test_a_worker_is_killed_in_the_middle_of_a_refit(cluster):
    model, rows, doomed = {**REFITTED, "refit_every": 1}, wear(60), cluster.first

    def frozen_with_the_job():
        os.killpg(doomed.worker_pid, signal.SIGSTOP)
        if select(cluster, "holder", asset) is None:
            os.killpg(doomed.worker_pid, signal.SIGCONT)
            return False
        return True

    with Writers(*cluster.services) as writers:
        # With the other one away, whoever has the job is the one that is killed.
        cluster.second.kill_worker()
        asset = Asset(doomed.client, rows, model=model)
        assert eventually(frozen_with_the_job)
        doomed.kill_worker()
        cluster.second.start_worker()
        waiting = asset.get("rul")
        assert not waiting["settled"]
        assert waiting["rul"]["median"] > 0
    assert not writers.refusals + writers.disconnections
    quiet = Asset(doomed.client, rows, model=model)
    writers.check()
    assert asset.settled() == quiet.settled()
    assert asset.settled("rul/history") == quiet.settled("rul/history")


def test_an_api_process_and_a_worker_get_sigterm(cluster):
    with Writers(*cluster.services) as writers:
        os.kill(cluster.second.worker_pid, signal.SIGTERM)
        os.kill(cluster.second.pid, signal.SIGTERM)
        assert eventually(lambda: writers.disconnections)
        writers.make_progress()
        cluster.second.stop()
    assert not writers.refusals
    writers.check(cluster.first)
