"""The reports, in a real browser."""

import numpy as np
import pytest

from tests.support import habits
from tests.support.browser import HOW_TO_GET_ONE, find_browser, running_browser
from tests.support.machines import history, worn

CHROMIUM = find_browser()
pytestmark = [
    pytest.mark.skipif(CHROMIUM is None, reason=HOW_TO_GET_ONE),
    pytest.mark.xdist_group("reports"),
]

MARKUP = "</script><!--<b>&amp;{{data}}"


@pytest.fixture(scope="module")
def browser():
    with running_browser(CHROMIUM) as running:
        yield running


@pytest.fixture
def report(browser, command, tmp_path):
    """Opens a command's report, and afterwards checks that it neither failed nor fetched anything."""
    path, page, faults = tmp_path / "out.html", browser.new_page(offline=True), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url != path.as_uri() and faults.append(request.url))

    def opened(*arguments):
        command(*arguments, "--report", path)
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert not faults


def traces(page, chart):
    drawn = page.evaluate("id => document.getElementById(id).data.map(({name, x, y}) => [name, x, y])", chart)
    return {name: (x, y) for name, x, y in drawn}


def test_a_prediction_is_drawn(report, as_json, table):
    values = 1 + np.arange(20_000) / 10_000 + np.random.default_rng(0).normal(0, 0.01, 20_000)
    values[777] = -9999
    rows = [(MARKUP, time, value) for time, value in enumerate(values)]
    others = [("new", 0, 1), *(("worn", time, 1 + time) for time in range(9))]
    file = table([*rows, *others], ("asset", "time", "<i>wear</i>"))
    page = report("predict", file, "--threshold", 5)

    assert page.inner_text("#name") == MARKUP
    assert page.text_content("#signal .ytitle") == "<i>wear</i>"
    signal = traces(page, "signal")
    assert signal.keys() == {"Readings", "Suspect", "Forecast", "50%", "90%"}
    assert len(signal["Readings"][0]) <= 3000
    assert max(signal["Readings"][1]) == values.max()
    assert signal["Suspect"][0] == [777]
    assert page.evaluate("document.getElementById('signal').layout.yaxis.range[0]") > 0
    rul, density = as_json("predict", file, "--threshold", 5)[1]["rul"], traces(page, "density")
    assert density["Median"][0][0] == rul["median"]
    assert np.trapezoid(*density["90% interval"][::-1]) == pytest.approx(0.9, abs=0.01)

    for name, said in (("worn", "No life is left."), ("new", "Too few readings.")):
        page.fill("#filter", name)
        page.click("#assets tbody tr:visible")
        assert said in page.text_content("#density")


def test_stops_swings_and_repairs_are_drawn(report, table_of):
    file = table_of(pump=habits.nights_off(), fan=habits.cycling(), sieve=habits.cleaned_twice())
    page = report("predict", file, "--threshold", 6)

    def chosen(name, note):
        page.click(f"#assets td:text-is('{name}')")
        assert note in page.inner_text("#notes")
        return traces(page, "signal")

    pump = chosen("pump", "stopped now")
    assert pump["Stopped"][0][::5] == [11.5 + 24 * day for day in range(10)]
    assert "Suspect" not in pump
    assert "of running" in page.inner_text("#verdict")
    assert chosen("fan", "a cycle")["Swing"][1][:2] == pytest.approx([4.5, 3.5], abs=0.1)
    assert chosen("sieve", "2 unrecorded repairs")["Repair found"][0] == [59, 119]


def test_a_wrong_clock_does_not_stretch_the_chart(report, table_of):
    page = report("predict", table_of(pump=habits.with_wrong_clocks()), "--threshold", 6)
    assert [time[:10] for time in traces(page, "signal")["Suspect"][0]] == ["2025-03-01", "2025-03-31"]


def test_a_backtest_is_drawn(report, example):
    page = report("backtest", example, "--threshold", 4.5, "--model", "auto")
    assert "lifetimes alone" in page.locator("section").first.inner_text()
    truth, calibration = traces(page, "truth"), traces(page, "calibration")
    held, missed = len(truth["90% interval held"][0]), len(truth["Missed"][0])
    assert held + missed == 6 * 9
    assert dict(zip(*calibration["As a fleet"], strict=True))[0.9] == pytest.approx(held / (held + missed))
    page.select_option("#life", "sim-pump-02")
    assert len(traces(page, "truth")["Median"][0]) == 9
    assert "sim-pump-02" in traces(page, "signals")


def test_a_machines_health_and_signals_are_drawn(report, table_from):
    running = worn("new", 99, 0.8)[0]
    file = table_from(*(frame.rename(columns={"hot": MARKUP}) for frame in (history(6), running)))
    flags = ("--signal", "*", "--condition", "load", "--ends-in-failure")
    page = report("predict", file, *flags, "--running", "new")
    assert page.locator("#assets tbody tr").count() == 1
    times, index = traces(page, "signal")["Readings"]
    assert (times[-1], index[-1]) == (len(running) - 1, pytest.approx(0.64, abs=0.2))
    assert {text.split(":")[0] for text in page.locator("#signals p").all_inner_texts()} == {MARKUP, "thin"}
    assert report("predict", file, *flags).locator("#verdict").inner_text() == "Failed at its last reading."
    assert len(traces(report("backtest", file, *flags, "--running", "new"), "signals")["Failures"][0]) == 6


def test_a_plan_is_drawn_beside_the_usual_use(report, table):
    file = table([("one", time, time / 10 + 0.01 * (-1) ** time) for time in range(20)])
    page = report("predict", file, "--threshold", 5, "--what-if", "duty=0.5")
    drawn = traces(page, "density")
    usual, planned = (times[np.argmax(density)] for times, density in (drawn["As usual"], drawn["What if"]))
    assert planned == pytest.approx(2 * usual, rel=0.1)
    assert "Under the plan: about" in page.inner_text("#verdict")
