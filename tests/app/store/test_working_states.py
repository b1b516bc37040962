import numpy as np

from app.services.common.settings import AssetSettings
from app.store.cache import MemoryCache
from app.store.working_states import Working, WorkingStates
from engine.core.rows import Rows
from engine.core.series import Series
from engine.machine.predicting import predict

MACHINE, OTHER_MACHINE = (AssetSettings(threshold=limit).machine("number") for limit in (1000, 2000))


def after(count):
    times = np.arange(float(count))
    return MACHINE.advance(MACHINE.begin(), Rows.of(Series(times, times + np.sin(times))))


def pushed(states, key, count):
    """Revisions are the counts of readings."""
    states.save({key: Working(1, MACHINE, after(1))})
    states.load({key: (1, MACHINE)}, to_change=True)
    states.save({key: Working(count, MACHINE, state := after(count))})
    return state


def test_a_decoded_state_is_served_at_its_own_revision_and_settings_alone():
    states = WorkingStates(MemoryCache())
    state = pushed(states, 7, 5)
    assert states.load({7: (5, MACHINE)}, to_change=False)[7] is state
    assert not states.load({7: (6, MACHINE)}, to_change=False)
    assert not states.load({7: (5, OTHER_MACHINE)}, to_change=False)
    states.forget(7)
    assert not states.load({7: (5, MACHINE)}, to_change=False)


def test_states_over_the_budget_go_to_the_cache_and_are_not_lost():
    states = WorkingStates(MemoryCache(), budget_bytes=25_000)
    expected = {key: MACHINE.save(pushed(states, key, 2 + key)) for key in range(10)}
    assert 5 < len(states.cache.get({key: 2 + key for key in expected})) < 10
    found = states.load({key: (2 + key, MACHINE) for key in expected}, to_change=True)
    assert {key: MACHINE.save(state) for key, state in found.items()} == expected


def test_a_state_that_grew_much_is_encoded_at_once():
    states = WorkingStates(MemoryCache())
    state = pushed(states, 7, 200)
    assert states.cache.get({7: 200}) == {7: MACHINE.save(state)}


def test_a_cache_that_other_processes_read_gets_every_state(backend):
    state = pushed(backend.states, 7, 5)
    found = WorkingStates(backend.states.cache).load({7: (5, MACHINE)}, to_change=False)
    expected = [] if backend.database.embedded else [MACHINE.save(state)]
    assert [MACHINE.save(each) for each in found.values()] == expected


def test_a_state_that_stays_decoded_is_never_changed_and_ends_as_one_that_was_encoded():
    settings = {"signals": {"heat": {"threshold": 3}}, "conditions": ["load", "speed"]}
    machine, times = AssetSettings.model_validate(settings).machine("number"), np.arange(60.0)
    load = times // 3 % 2
    heat = times / 60 + 0.3 * load + 0.01 * np.sin(5 * times) + 9 * (times == 40)
    rows = Rows(times, ("heat", "load", "speed"), np.column_stack((heat, load, times % 20 < 17)))
    decoded = machine.begin()
    encoded = machine.save(decoded)
    for step in range(len(rows)):
        earlier, decoded = decoded, machine.advance(decoded, rows[step : step + 1])
        predict(machine, earlier)
        assert machine.save(earlier) == encoded
        encoded = machine.save(machine.advance(machine.load(encoded), rows[step : step + 1]))
