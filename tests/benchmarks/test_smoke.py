"""The benchmarks' parts still run. Nothing here judges a speed."""

import numpy as np
import pytest

from benchmarks import costs, report
from benchmarks.reproductions.study import Page
from engine.models.wiener import Wiener


def test_the_timed_prediction_solves_the_problem():
    figures = costs.Stepper(Wiener()).measure()
    assert figures["median_rul"] == pytest.approx(100, rel=0.2)
    sizes = costs.growth(Wiener(), (10, 2000)).state_bytes
    assert sizes[10] < sizes[2000]


def test_a_section_is_rewritten_alone(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("kept <!-- begin a -->old<!-- end a --> too")
    report.rewrite("a", "new", page)
    assert page.read_text() == "kept <!-- begin a -->\n\nnew\n\n<!-- end a --> too"
    with pytest.raises(ValueError, match="begin b"):
        report.rewrite("b", "new", page)


def test_a_page_reads_data_draws_it_and_says_what_it_skipped(tmp_path, monkeypatch):
    monkeypatch.setenv("RULSTREAM_DATASETS", str(tmp_path))
    (tmp_path / "pumps.csv").write_text("asset,time,value\np,2,5\np,1,4\np,3,\n")
    page = Page("paper")
    pump = page.dataset("pumps")["p"]
    assert np.array_equal([pump.times, pump.values], [[1, 2], [4, 5]])
    assert not page.dataset("fans")
    with page.plot("pump", "A pump") as (axes,):
        axes.plot(pump.times, pump.values)
    text = page.write(tmp_path).read_text()
    assert "skipped: it needs `fans.csv`" in text
    assert "![A pump](paper-pump.png)" in text
    assert (tmp_path / "paper-pump.png").read_bytes().startswith(b"\x89PNG")
