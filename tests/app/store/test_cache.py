from app.store.cache import MemoryCache


def test_a_state_is_served_at_its_own_revision_alone(backend):
    backend.states.cache.put({1: (10, b"one"), 2: (20, b"two")})
    assert backend.states.cache.get({1: 10, 2: 21, 3: 30}) == {1: b"one"}


def test_the_memory_cache_drops_the_oldest_to_keep_its_budget():
    cache = MemoryCache(budget_bytes=350)
    for key in (1, 2, 3, 1, 4):
        cache.put({key: (0, bytes(100))})
    assert set(cache.get(dict.fromkeys((1, 2, 3, 4), 0))) == {1, 3, 4}
