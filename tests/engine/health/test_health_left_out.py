"""The benchmark that chooses constants without the set that it scores."""

import pytest

from benchmarks.machines import left_out
from engine.health import features


def test_a_set_has_no_say_in_its_own_constants():
    def preferring(ridge, factor):
        return lambda constants: factor if constants.get("features._RIDGE") == ridge else 1.0

    chosen = left_out.choices({"a": preferring(3.0, 0.1), "b": preferring(0.03, 0.9), "c": lambda _: 1.0})
    assert [each["features._RIDGE"] for each in chosen.values()] == [0.03, 3.0, 3.0]
    assert all(len(each) == 1 for each in chosen.values())


def test_every_alternative_names_a_constant_and_is_undone():
    before = features._RIDGE
    with left_out.using({name: values[0] for name, values in left_out.ALTERNATIVES.items()}):
        assert before != features._RIDGE
    assert before == features._RIDGE
    with pytest.raises(AttributeError), left_out.using({"features._NO_SUCH": 1}):
        pass
