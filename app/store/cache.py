"""Working states, each tagged with the SQL revision that it belongs to. Losing one costs only time."""

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from app.errors import SetupError

_TAG_BYTES = 8
_MEMORY_BUDGET_BYTES = 64 * 2**20
_REDIS_EXPIRY_SECONDS = 30 * 86_400
_REDIS_TIMEOUT_SECONDS = 1.0
_REDIS_REST_SECONDS = 2.0
_ABSENT_KEY = "rulstream:absent"

_log = logging.getLogger(__name__)


class StateCache(ABC):
    shared = False
    """Whether other processes read it too."""

    def get(self, revisions: Mapping[int, int]) -> dict[int, bytes]:
        """By asset key, the states that are held at exactly these revisions."""
        entries = self._fetch(list(revisions)) if revisions else []
        return {
            key: entry[_TAG_BYTES:]
            for (key, revision), entry in zip(revisions.items(), entries, strict=True)
            if entry is not None and entry[:_TAG_BYTES] == revision.to_bytes(_TAG_BYTES)
        }

    def put(self, states: Mapping[int, tuple[int, bytes]]) -> None:
        """Hold a (revision, state) for each asset key."""
        self._store({key: revision.to_bytes(_TAG_BYTES) + state for key, (revision, state) in states.items()})

    @abstractmethod
    def forget(self, key: int) -> None: ...

    @abstractmethod
    def reachable(self) -> bool: ...

    @abstractmethod
    def _fetch(self, keys: Sequence[int]) -> Sequence[bytes | None]: ...

    @abstractmethod
    def _store(self, entries: Mapping[int, bytes]) -> None: ...


class MemoryCache(StateCache):
    """Drops the states written longest ago once it is over its budget."""

    def __init__(self, budget_bytes: int = _MEMORY_BUDGET_BYTES) -> None:
        self._entries: OrderedDict[int, bytes] = OrderedDict()
        self._free_bytes = budget_bytes
        self._lock = threading.Lock()

    def forget(self, key: int) -> None:
        with self._lock:
            self._free_bytes += len(self._entries.pop(key, b""))

    def reachable(self) -> bool:
        return True

    def _fetch(self, keys: Sequence[int]) -> Sequence[bytes | None]:
        with self._lock:
            return [self._entries.get(key) for key in keys]

    def _store(self, entries: Mapping[int, bytes]) -> None:
        with self._lock:
            for key, entry in entries.items():
                self._free_bytes += len(self._entries.pop(key, b"")) - len(entry)
                self._entries[key] = entry
            while self._free_bytes < 0:
                self._free_bytes += len(self._entries.popitem(last=False)[1])


class RedisCache(StateCache):
    """Treats every failure as a miss, and then leaves Redis alone for a moment."""

    shared = True

    def __init__(self, url: str) -> None:
        self._client = connect_redis(url)
        self._resting_until = 0.0

    def forget(self, key: int) -> None:
        self._attempt(lambda: self._client.delete(redis_key(key)))

    def reachable(self) -> bool:
        # A replica or a full Redis answers a ping, but refuses this write, which stores nothing.
        return bool(self._attempt(lambda: self._client.set(_ABSENT_KEY, "", xx=True) is None))

    def _fetch(self, keys: Sequence[int]) -> Sequence[bytes | None]:
        return self._attempt(lambda: self._client.mget([redis_key(key) for key in keys])) or [None] * len(
            keys
        )

    def _store(self, entries: Mapping[int, bytes]) -> None:
        if len(entries) == 1:
            ((key, entry),) = entries.items()
            self._attempt(lambda: self._client.set(redis_key(key), entry, ex=_REDIS_EXPIRY_SECONDS))
            return
        pipeline = self._client.pipeline(transaction=False)
        for key, entry in entries.items():
            pipeline.set(redis_key(key), entry, ex=_REDIS_EXPIRY_SECONDS)
        self._attempt(pipeline.execute)

    def _attempt(self, call: Callable[[], Any]) -> Any:
        if time.monotonic() < self._resting_until:
            return None
        try:
            return call()
        except redis.RedisError as error:
            _log.warning("Redis cannot be used, so states are rebuilt from SQL: %s", error)
            self._resting_until = time.monotonic() + _REDIS_REST_SECONDS
            # After a failover, the same address leads a new connection to the new primary.
            if isinstance(error, redis.ReadOnlyError):
                self._client.connection_pool.disconnect(inuse_connections=False)
            return None


def redis_key(asset_key: int) -> str:
    return f"rulstream:state:{asset_key}"


def connect_redis(url: str) -> redis.Redis:
    """A client that fails fast, since no caller needs Redis to give a right answer."""
    try:
        return redis.Redis.from_url(
            url,
            socket_timeout=_REDIS_TIMEOUT_SECONDS,
            socket_connect_timeout=_REDIS_TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 1),
        )
    except ValueError:
        raise SetupError("RULSTREAM_REDIS_URL must look like redis://host:6379/0.") from None
