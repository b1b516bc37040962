"""The accuracy page's own arithmetic, and that it can be written for sets it has never seen."""

import json

import numpy as np
import pytest

from benchmarks.accuracy import left_out, models, protocol, stages
from benchmarks.accuracy.section import Section
from engine.core.series import Series
from engine.models.auto import Auto


def test_a_set_has_no_say_in_its_own_constants():
    losses = {"suits the first": [0, 2, 2], "suits the rest": [9, 1, 1]}
    assert left_out.choices(losses) == ["suits the rest", "suits the first", "suits the first"]


def test_a_reading_is_asked_about_once_in_each_stage():
    times = np.arange(5.0)
    data = protocol.DataSet("few", 1.0, "up", [protocol.Unit("only", Series(times, times / 4.9), 4.9)])
    trials = protocol.cold(data, Auto(), None, protocol.ALL_SHARES)
    assert [(trial.share, trial.age) for trial in trials] == [(0.5, 2), (0.7, 3), (0.9, 4), (0.95, 4)]


def test_a_page_is_written_for_any_set(tmp_path):
    lengths = [20.5, 24.5, 28.5, 32.5, 36.5, 80.0]
    rows = [f"p{length},{time},{2 - time / length}" for length in lengths for time in range(40)]
    (tmp_path / "pumps.csv").write_text("\n".join(["asset,time,value", *rows]))
    (tmp_path / "sets.json").write_text(json.dumps({"pumps": {"threshold": 1, "direction": "down"}}))
    sets = protocol.load(tmp_path)
    assert [unit.end or np.nan for unit in sets[0].units] == pytest.approx(
        [*lengths[:5], np.nan], nan_ok=True
    )

    page, section = tmp_path / "page.md", Section("part")
    page.write_text("<!-- begin part --><!-- end part -->")
    models.write_auto(section, sets)
    stages.write_misses(section, sets)
    section.replace_in(page)
    assert "| `pumps` | 1 | 6 | 5 | 35 |" in page.read_text()
    assert "(page/part-cold.png)" in page.read_text()
    assert (tmp_path / "page" / "part-cold.png").is_file()
