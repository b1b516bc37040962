"""Users' own models in the library: loading them, checking them, and the example and the manual's page."""

import re
import runpy
import sys
import tomllib
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np
import pytest

from engine.core.unavailable import UnavailableModel
from engine.models import MODELS, choice
from rulstream import Level, RulDistribution, Tracker, check_model, learn_fleet, simulate
from tests.support.plugins import EXAMPLE, install, install_example, install_faulty
from tests.support.processes import ROOT


@pytest.fixture
def site_packages(tmp_path, monkeypatch):
    install_example(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    choice._plugins.cache_clear()
    yield tmp_path
    choice._plugins.cache_clear()
    for module in tmp_path.glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.fixture
def trend_line(site_packages):
    return import_module("trend_line").TrendLine


@pytest.mark.slow
def test_the_example_passes_its_own_tests(site_packages):
    tests = [
        each for name, each in runpy.run_path(f"{EXAMPLE}/test_trend_line.py").items() if "test_" in name
    ]
    assert len(tests) == 2
    for test in tests:
        test()


@pytest.mark.slow
def test_the_model_on_the_manuals_page_registers_and_passes_the_checks(site_packages):
    page = (ROOT / "docs/own-model.md").read_text()
    source, project = (re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("python", "toml"))
    install(site_packages, "mean_pace", tomllib.loads(project)["project"]["entry-points"], mean_pace=source)
    check_model("mean_pace")
    assert Tracker(10, "mean_pace").update(range(5), range(5)).predict().rul.median == pytest.approx(6)


def test_the_library_takes_it_by_name(site_packages):
    path, model = simulate("trend_line"), {"kind": "trend_line", "pace_doubt": 0.5}
    frame = {"asset": np.zeros(201), "time": path.times, "value": path.values}
    tracker = Tracker(fleet=learn_fleet(frame, threshold=1, model=model))
    lower, upper = tracker.update(path.times[:50], path.values[:50]).predict().rul.interval(0.9)
    assert upper / lower == pytest.approx(np.exp(2 * 1.645 * 0.5), rel=0.01)


SUBCLASS = """
from typing import Literal
from trend_line import TrendLine
class Mine(TrendLine):
    kind: Literal["mine"] = "mine"
"""


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_library", "ModuleNotFoundError: No module named 'no_such_library'"),
        ("raise SystemExit('no licence')", "no licence"),
        ("def Mine(:", "SyntaxError"),
        ("", "no attribute 'Mine'"),
        ("class Mine: pass", "not a subclass of rulstream.Model"),
        ("from trend_line import TrendLine as Mine", "its `kind` is 'trend_line'"),
        (SUBCLASS.replace('Literal["mine"]', "str"), "it needs `kind: Literal"),
        (SUBCLASS.replace("trend_line import", "rulstream import Model as"), "it needs `when_to_use`"),
        (
            SUBCLASS.replace("trend_line import", "rulstream import Model as") + "    when_to_use = 'x'",
            "abstract",
        ),
        (SUBCLASS + "    size: float", "its setting `size` needs a default"),
        (SUBCLASS + "    def update(self, state, readings): return [1]", "a state cannot hold a list"),
        (SUBCLASS + "    def predict(self, state, threshold): return 5.0", "must give a RulDistribution"),
    ],
)
def test_a_faulty_one_is_left_out_with_its_reason(site_packages, caplog, source, reason):
    install(site_packages, "mine", {"rulstream.models": {"mine": "mine:Mine"}}, mine=source)
    assert list(choice.installed_models()) == [*MODELS, "trend_line"]
    assert reason in caplog.text
    with pytest.raises(ValueError, match=re.escape(reason)):
        Tracker(1, "mine")


def test_a_name_that_is_taken_is_refused(site_packages, caplog):
    install_faulty(site_packages)
    install(site_packages, "rival", {"rulstream.models": {"trend_line": "brittle:Brittle"}})
    assert choice.installed_models().keys() - MODELS.keys() == {"brittle"}
    assert choice.installed_models()["wiener"] is MODELS["wiener"]
    assert "a built-in model has that name" in caplog.text
    assert "another package gives a model that name too" in caplog.text


def test_stored_settings_that_it_no_longer_accepts_are_kept(site_packages):
    settings = {"kind": "trend_line", "window": 5}
    model = choice.stored_model(settings)
    assert isinstance(model, UnavailableModel)
    assert "no longer accepts these settings: window" in model.explanation
    assert model.model_dump() == settings


@dataclass(frozen=True)
class Kept:
    values: np.ndarray


def counts_calls(self, state, readings):
    state = type(self).__base__.update(self, state, readings)
    return replace(state, value_value=state.value_value + 1e-9)


HOARDS = {
    "start": lambda self, units: Kept(np.empty(0)),
    "update": lambda self, state, readings: Kept(np.append(state.values, readings.values)),
    "level": lambda self, state: Level(float(state.values[-1]), 0.0),
    "predict": lambda self, state, threshold: RulDistribution.from_cdf(lambda t: -np.expm1(-t), 1.0),
    "parameters": lambda self, state, units: {},
}


@pytest.mark.parametrize(
    ("methods", "faults"),
    [
        ({"update": counts_calls}, ["batching and restarts change no bit"]),
        (HOARDS, ["the state stays small", "a flat or improving signal", "the forecast agrees"]),
    ],
)
@pytest.mark.slow
def test_the_checks_name_what_is_wrong(trend_line, methods, faults):
    with pytest.raises(AssertionError) as failure:
        check_model(type("Flawed", (trend_line,), {"__module__": __name__, **methods})())
    assert [fault for fault in faults if fault not in str(failure.value)] == []
    assert "units do not matter" not in str(failure.value)
