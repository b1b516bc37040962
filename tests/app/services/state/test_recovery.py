"""Whatever is derived can be lost or damaged, and the answer stays the same."""

import pytest

from app.services.common.lookup import find_asset
from app.services.common.settings import machine_of
from app.services.state.loading import cached_states
from app.store import jobs, tables
from app.store.cache import RedisCache
from app.store.working_states import WorkingStates
from tests.support.assets import wear
from tests.support.direct import answer, create, push, settled
from tests.support.servers import LOOPBACK, free_port

ROWS = wear(50)


@pytest.fixture
def expected(backend):
    create(backend, "quiet", ROWS)
    return settled(backend, "quiet")


def row_of(backend, name):
    with backend.database.reading() as transaction:
        return find_asset(transaction, name)


def encoded(backend, row):
    return machine_of(row).save(cached_states(backend.states, [row])[row.key])


@pytest.mark.parametrize("fault", ["missing", "stale", "flipped bit", "cut short"])
def test_a_bad_cache_entry_is_rebuilt(backend, expected, fault):
    create(backend, "a", ROWS[:20])
    old = row_of(backend, "a")
    old_state = encoded(backend, old)
    push(backend, "a", ROWS[20:48])
    settled(backend, "a")
    row = row_of(backend, "a")
    state = encoded(backend, row)

    entries = {
        "stale": (old.revision, old_state),
        "flipped bit": (row.revision, state[:-2] + bytes([state[-2] ^ 1]) + state[-1:]),
        "cut short": (row.revision, state[:5]),
    }
    backend.states.forget(row.key)
    if fault in entries:
        backend.states.cache.put({row.key: entries[fault]})
    assert push(backend, "a", ROWS[48:]).prediction.readings == 50
    assert settled(backend, "a") == expected


@pytest.mark.parametrize("found_by", ["read", "push", "job"])
def test_bad_checkpoints_are_rebuilt_from_the_readings(backend, expected, found_by):
    create(backend, "a", ROWS[:20])
    settled(backend, "a")
    push(backend, "a", ROWS[20:49] if found_by == "push" else ROWS[20:])
    with backend.database.writing() as transaction:
        transaction.execute(tables.checkpoints.update().values(state=b"rubbish"))
    backend.states.forget(row_of(backend, "a").key)

    if found_by == "push":
        push(backend, "a", ROWS[49:])
    elif found_by == "read":
        assert answer(backend, "a")["readings"] == 50
    assert settled(backend, "a") == expected


def test_lost_checkpoints_make_a_job_due_again(backend, expected):
    with backend.database.writing() as transaction:
        transaction.execute(tables.checkpoints.delete())
    backend.states.forget(row_of(backend, "quiet").key)
    assert not answer(backend, "quiet")["settled"]
    assert settled(backend, "quiet") == expected


def test_without_redis_the_answer_is_the_same(backend, expected):
    backend.states = WorkingStates(RedisCache(f"redis://{LOOPBACK}:{free_port()}"))
    create(backend, "a")
    for row in ROWS:
        push(backend, "a", row)
    assert settled(backend, "a") == expected
    assert not backend.states.cache.reachable()


def test_a_push_that_fails_halfway_leaves_nothing(backend, expected, monkeypatch):
    create(backend, "a", ROWS[:30])
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "request", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            push(backend, "a", [{**row, "value": 0} for row in ROWS[30:]])
    assert push(backend, "a", ROWS[30:]).accepted == 20
    assert settled(backend, "a") == expected
