import pickle

import pytest

from engine.life import estimator


@pytest.fixture
def shared_cleaning(monkeypatch):
    """For a test that gives several models the same readings: cleaning is pure, so it is done once."""
    clean, steps = estimator.cleaned, {}

    def cleaned(*arguments):
        key = pickle.dumps(arguments)
        if key not in steps:
            steps[key] = clean(*arguments)
        return steps[key]

    monkeypatch.setattr(estimator, "cleaned", cleaned)
