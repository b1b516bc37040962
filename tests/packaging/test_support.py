"""The suite may be pointed at servers that hold other data, and must leave that data alone."""

import psycopg
import redis

from tests.support.servers import redis_server, throwaway_database, throwaway_redis


def test_a_throwaway_database_is_separate_and_then_gone(postgres_server):
    listed = "SELECT count(*) FROM pg_database WHERE datname = %s"
    with throwaway_database(postgres_server) as first, throwaway_database(postgres_server) as second:
        with psycopg.connect(first) as connection:
            connection.execute("CREATE TABLE mine (value int)")
            name = connection.info.dbname
        with psycopg.connect(second) as connection:
            assert connection.execute("SELECT to_regclass('mine')").fetchone() == (None,)
            assert connection.execute(listed, [name]).fetchone() == (1,)
    with throwaway_database(postgres_server) as third, psycopg.connect(third) as connection:
        assert connection.execute(listed, [name]).fetchone() == (0,)


def test_a_redis_database_in_use_is_never_borrowed():
    with redis_server() as url, redis.Redis.from_url(url.removesuffix("0") + "1") as theirs:
        theirs.set("rulstream:state", "of a live service")
        with throwaway_redis(url) as first, throwaway_redis(url) as second:
            assert [first[-2:], second[-2:]] == ["/2", "/3"]
            with redis.Redis.from_url(first) as ours:
                ours.mset({"rulstream:state": "ours", "stranger": "came later"})
        assert theirs.get("rulstream:state") == b"of a live service"
        with redis.Redis.from_url(first) as ours:
            assert ours.keys() == [b"stranger"]
