import pytest
from trend_line import TrendLine

from rulstream import Tracker, check_model


def test_it_passes_the_shared_checks():
    check_model(TrendLine())


def test_it_carries_a_line_forward():
    prediction = Tracker(0, TrendLine()).update([0, 10, 20, 30], [8, 7, 6, 5]).predict()
    assert prediction.parameters["slope"] == pytest.approx(-0.1)
    assert prediction.rul.median == pytest.approx(50, rel=1e-3)
