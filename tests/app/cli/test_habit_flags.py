"""Stops, cycles and repairs, in the terminal."""

import re

import pytest

from app.cli.asset_flags import Stage
from app.services.common.settings import Detect
from tests.support import habits


def test_notes_are_grouped_and_stops_are_not_suspect(command, table_of):
    pumps = {f"pump{n}": habits.nights_off(0.1 + n / 100) for n in range(9)}
    text = command("predict", table_of(**pumps, fan=habits.cycling()), "--threshold", 5).stdout
    assert "stopped machine, not counted as wear: 1,080 (in pump0," in text
    assert not re.search("Suspect.*stopped", text)
    assert text.count("The machine is stopped now") == text.count("fan: The signal has a cycle") == 1
    assert re.search("Likewise, with other figures: pump.* and 2 more", text)
    cells = re.search("pump0 +degrading +stopped.*", text)[0].split()
    assert (float(cells[5]), float(cells[-1])) == pytest.approx((120, 60), rel=0.15)


def test_the_flags_state_a_rule_or_switch_stages_off(command, as_json, table_of):
    arguments = ("predict", table_of(pump=habits.nights_off()), "--threshold", 5)
    assert "below 0.5" in as_json(*arguments, "--stopped-below", 0.5)[0]["notes"][0]
    off = as_json(*arguments, *(f"--no-detect={stage}" for stage in Detect.model_fields))[0]
    assert (off["running"], off["notes"]) == (True, [])
    assert list(Stage) == list(Detect.model_fields)
    assert (
        "or --stopped-below"
        in command(*arguments, "--stopped-below", 1, "--stopped-above", 9, status=2).stderr
    )
    assert "'stops'" in command(*arguments, "--no-detect", "stop", status=2).stderr


def test_a_backtest_follows_the_flags(as_json, table_of):
    def accuracy(*flags):
        file = table_of(pump=habits.nights_off())
        result = as_json("backtest", file, "--threshold", 3.8, "--model", "wiener", *flags)
        return result["rankings"][0]["models"][0]["accuracy"]

    assert accuracy("--stopped-below", 1) > accuracy(*(f"--no-detect={stage}" for stage in Stage))


def test_a_meter_that_restarts_within_a_file_is_named(command, table_of):
    rows = habits.cleaned_twice()
    file = table_of(pump=[{**row, "time": row["time"] % 60} for row in rows[:63]])
    assert "give each life a file of its own" in command("predict", file, "--threshold", 6).stdout
