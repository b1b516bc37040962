import numpy as np
import pytest

from engine.models import MODELS

# Lives that rise in a straight line from 0, and so reach 10 at 10 / slope.
SLOPES = {"a": 0.37, "b": 0.41, "c": 0.45, "d": 0.52}


@pytest.fixture
def lines(table):
    rows = [
        (name, time, slope * time) for name, slope in SLOPES.items() for time in range(int(10 / slope) + 2)
    ]
    return table([*rows, *(("runs", time, 0.4 * time) for time in range(8)), ("new", 0, 0)])


def test_scores_follow_from_the_true_crossings(as_json, lines):
    costs = ("--planned-cost", 2, "--failure-cost", 30)
    found = as_json("backtest", lines, "--threshold", 10, "--model", "auto", "--model", "wiener", *costs)
    assert (found["assets"], found["failures"], found["survivors"]) == (6, 4, 1)
    assert [ranking["as_fleet"] for ranking in found["rankings"]] == [True, False]
    stages, top = found["verdict"]["stages"], found["rankings"][0]["models"][0]
    late = sum(stage["predictions"] for stage in stages if stage["share_of_life"] > 0.9)
    assert late == top["late_life"]["predictions"] > 0
    assert sum(stage["predictions"] for stage in stages) == top["predictions"] + late
    for ranking in found["rankings"]:
        best, other = ranking["models"]
        assert best["interval_score"] <= other["interval_score"]
        truth, median = np.array([(trial["truth"], trial["median"]) for trial in best["trials"]]).T
        assert truth == pytest.approx(
            [10 / SLOPES[trial["asset"]] - trial["age"] for trial in best["trials"]]
        )
        assert best["accuracy"] == pytest.approx(np.maximum(1 - abs(median / truth - 1), 0).mean())
        assert 0 < best["crps"] < truth.mean() / 2
        assert truth.mean() < best["prognostic_horizon"] < truth.max()
    assert found["costs"]["run_to_failure"] == pytest.approx(
        30 * 4 / sum(10 / each for each in SLOPES.values())
    )
    assert found["costs"]["fixed_age"] == pytest.approx(2 / (10 / 0.52))
    assert found["costs"]["advice"] < found["costs"]["run_to_failure"]


@pytest.mark.slow
def test_by_default_every_model_is_tried_and_a_sample_is_declared(command, lines, monkeypatch):
    monkeypatch.setattr("app.services.offline.backtest._LARGEST_SAMPLE", 2)
    text = command("backtest", lines, "--threshold", 10).stdout
    assert {row.split()[0] for row in text.splitlines() if row} >= set(MODELS)
    assert text.count("on 4 lives") == text.count("on a sample of 2 lives") == 2
    assert "Run to failure" in text
    assert (
        text.index("With 4 failed lives it is too soon") < text.index("By stage") < text.index("best first")
    )


@pytest.mark.parametrize(("threshold", "modes"), [((), [True]), (("--threshold", 50), [True, False])])
def test_series_that_end_in_failure(as_json, lines, threshold, modes):
    found = as_json("backtest", lines, "--ends-in-failure", "--model", "wiener", *threshold)
    assert found["failures"] == 5
    assert [ranking["as_fleet"] for ranking in found["rankings"]] == modes
    trials = found["rankings"][0]["models"][0]["trials"]
    assert {trial["age"] + trial["truth"] for trial in trials if trial["asset"] == "a"} == {28}


def test_nothing_to_test_against(command, lines, table):
    said = command("backtest", lines, "--threshold", 50, status=1).stderr
    assert "No life reaches" in said
    assert "--ends-in-failure" in said
    assert "--threshold" in command("backtest", lines, status=2).stderr
    lone = table([("a", time, time) for time in range(20)])
    assert "--threshold" in command("backtest", lone, "--ends-in-failure", status=1).stderr
    assert "no fleet" in command("backtest", lone, "--threshold", 15, "--model", "auto").stdout
