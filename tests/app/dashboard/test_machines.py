"""Whole machines: their pages, their settings, and a table of finished and running ones."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.asset_page import SIGNAL, open_asset, trace
from tests.support.assets import Asset, wear
from tests.support.browser import fill_form, press
from tests.support.stress import THRESHOLD, as_rows, oven_test

pytestmark = pytest.mark.xdist_group("dashboard-machines")

MARKUP = "<b>hot<br>"
SPARES = [f"spare{number}" for number in range(5)]
PHONE = {"width": 360, "height": 740}


def engine_table(lengths):
    """`lengths` gives each engine's life, and how much of it the table holds."""
    generator = np.random.default_rng(0)
    lines = [",".join(["unit", "cycle", MARKUP, "thin", *SPARES, "load"])]
    for name, (life, seen) in lengths.items():
        for cycle in range(seen):
            worn, load = (cycle / (life - 1)) ** 2, generator.integers(1, 4)
            levels = np.array([600 + 20 * load + 5 * worn, 40 - 3 * load - worn, *[10] * len(SPARES)])
            values = levels + generator.normal(0, [0.3, 0.06, *[1] * len(SPARES)])
            lines.append(",".join([name, str(cycle), *(f"{value:.3f}" for value in values), str(load)]))
    return "\n".join(lines)


def choose_file(page, name, text):
    page.goto("/#/upload")
    page.locator("[type=file]").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )


def pump_rows():
    noise = np.random.default_rng(1).normal(size=(80, 2))
    return [
        {
            "time": hour,
            "values": {
                "shake": 2 + hour / 25 + 0.03 * first,
                "heat": 60 + hour / 10 + 0.3 * second,
                "speed": 1450,
            },
        }
        for hour, (first, second) in enumerate(noise.tolist())
    ]


def tiles(page, group="Signals"):
    return page.get_by_role("region", name=group).locator(".sensor")


def fits_a_phone(page):
    page.set_viewport_size(PHONE)
    return page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_one_form_takes_finished_and_running_engines_to_predictions(page, site, tolerated):
    tolerated.append("status of 422")
    finished = {f"old{number}": (60 + 3 * number,) * 2 for number in range(16)}
    choose_file(page, "engines.csv", engine_table({**finished, "new1": (80, 64), "new2": (90, 30)}))
    page.get_by_label("The columns are one machine's signals").check()
    page.get_by_role("group", name="Condition columns").get_by_label("load").check()
    expect(page.get_by_text("18 machines with 7 signals and 1 condition.")).to_be_visible()
    page.get_by_label("Each series ended in failure").check()
    page.get_by_label("Except those still running").fill("mew*")
    expect(page.get_by_text("No series is named mew*.")).to_be_visible()
    press(page, "Store and predict")
    assert page.locator("input:invalid").count() == 1
    page.get_by_label("Except those still running").fill("NEW*")
    expect(page.get_by_text("16 failed (old0, old1, old2, …). 2 still running (new1, new2).")).to_be_visible()
    press(page, "Store and predict")

    expect(page.get_by_role("heading", name="Lives: health index")).to_be_visible()
    fleet = site.client.get("/v1/fleets/engines").json()
    assert (fleet["conditions"], fleet["learned"]["lives"], fleet["learned"]["failures"]) == (
        ["load"],
        18,
        16,
    )
    assert [event["time"] for event in site.client.get("/v1/assets/old1/events").json()["items"]] == [62]
    assert site.client.get("/v1/assets/new1/events").json()["items"] == []
    assert "conditions" not in site.client.get("/v1/assets/new1").json()["own_settings"]
    assert set(page.locator(".ranks button").all_text_contents()[:2]) == {MARKUP, "thin"}
    press(page, MARKUP)
    expect(page.locator(".lives .ytitle")).to_have_text(MARKUP)
    assert len(page.evaluate("document.querySelector('.lives .plot').data.at(-1).x")) == 16

    site.client.get("/v1/assets/new1/rul?wait=100")
    page.get_by_role("link", name="new1").click()
    expect(page.get_by_role("heading", name="Health index and forecast")).to_be_visible()
    expect(tiles(page).locator(".js-plotly-plot")).to_have_count(6)
    assert set(tiles(page).locator("h3").all_text_contents()[:2]) == {MARKUP, "thin"}
    expect(tiles(page, "Conditions").locator("h3")).to_have_text(["load"])
    assert trace(page, "Health index")
    assert page.evaluate(f"{SIGNAL}.data.flatMap(trace => trace.y).every(level => level < 5)")
    press(page, "Show all 7")
    expect(tiles(page).locator(".js-plotly-plot")).to_have_count(7)
    assert fits_a_phone(page)


def test_one_signal_that_ended_in_failure_needs_no_threshold(page, site):
    rows = (f"fan{fan},{hour},{2 + hour / (3 + fan)}\n" for fan in range(2) for hour in range(18 + 6 * fan))
    choose_file(page, "old fans.csv", f"unit,hours,shake\n{''.join(rows)}")
    page.get_by_label("Each series ended in failure").check()
    press(page, "Store and predict")
    expect(page.get_by_text("Level at failure")).to_be_visible()
    assert site.client.get("/v1/fleets/old fans").json()["threshold"] is None


def test_an_upload_gives_the_fleet_the_thresholds_that_were_typed(page, site, tolerated):
    tolerated.append("status of 422")
    rows = "".join(f"{hour},{2 + hour / 10},{60 + hour % 2},900\n" for hour in range(20))
    choose_file(page, "blower.csv", f"hours,shake (mm/s),heat,speed\n{rows}")
    page.get_by_label("The columns are one machine's signals").check()
    page.get_by_text("Thresholds and units").click()
    page.get_by_label("Threshold of shake").fill("7")
    page.get_by_role("group", name="Condition columns").get_by_label("speed").check()
    expect(page.get_by_text("1 machine with 2 signals and 1 condition.")).to_be_visible()
    press(page, "Store and predict")
    page.get_by_role("link", name="See the predictions").click()
    expect(tiles(page).first).to_contain_text("fails at 7 mm/s")
    assert site.client.get("/v1/fleets/blower").json()["signals"]["shake"]["threshold"] == 7


def test_a_machine_shows_its_limiting_signal_and_each_ones_part(page, site):
    limits = {"shake": {"threshold": 7.1, "unit": "<i>%{y}"}, "heat": {"threshold": 95}}
    pump = Asset(site.client, pump_rows(), threshold=None, signals=limits, conditions=["speed"])
    open_asset(page, pump)
    expect(page.locator(".signal")).to_contain_text("Threshold 7.1")
    expect(page.locator(".signal .ytitle")).to_have_text("<i>%{y}")
    expect(tiles(page).locator("h3")).to_have_text(["shake", "heat"])
    own = {part["name"]: part["rul"]["median"] for part in pump.settled()["signals"]}
    expect(tiles(page).last).to_contain_text(f"{own['heat']:.3g} left")

    press(page, "Forecast of heat")
    expect(page.locator(".signal")).to_contain_text("Threshold 95")
    assert min(page.evaluate(f"{SIGNAL}.data.find(trace => trace.name === 'Readings').y")) > 55
    page.evaluate("Plotly.relayout(document.querySelector('.sensor .plot'), {'xaxis.range': [20, 40]}), null")
    page.wait_for_function(
        "() => [...document.querySelectorAll('.sensor .plot, .signal .plot')]"
        ".every(plot => String(plot.layout.xaxis.range) === '20,40')"
    )

    press(page, "Add readings")
    fill_form(page, "Add", heat="68", When="80")
    expect(page.locator("#toast")).to_have_text("Added.")
    assert pump.get("readings", signal="heat")["items"][-1]["values"] == {"heat": 68}


def test_one_signal_has_no_tiles_and_one_request_for_readings(page, site):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    open_asset(page, Asset(site.client, wear(30), threshold=70))
    expect(page.get_by_role("heading", name="Signal and forecast")).to_be_visible()
    assert (page.locator(".sensor").count(), sum("/readings" in url for url in asked)) == (0, 1)


def test_settings_edit_signals_and_drop_none(page, site):
    signals = {"shake": {"threshold": 7.1, "stopped_below": 0.5}, "constructor": {"relative_threshold": 2}}
    site.client.put(
        "/v1/fleets/fans", json={"signals": signals, "conditions": ["speed"], "fields_as_signals": True}
    )
    own = {"fleet": "fans", "signals": {"heat": {"threshold": 95, "direction": "up"}}}
    fan = Asset(site.client, pump_rows(), threshold=None, **own)

    def save(path):
        press(page, "Save")
        expect(page.get_by_role("dialog")).to_be_hidden()
        return site.client.get(path).json()

    before = site.client.get("/v1/fleets/fans").json()
    page.goto("/#/fleet/fans")
    press(page, "Settings")
    page.get_by_label("Unit of shake").fill("mm/s")
    press(page, "Add a signal or condition")
    page.get_by_label("New signal or condition").fill("ambient")
    page.get_by_label("Role of ambient").select_option("condition")
    after = save("/v1/fleets/fans")
    before["signals"]["shake"]["unit"] = "mm/s"
    assert (after["signals"], after["fields_as_signals"]) == (before["signals"], True)
    assert after["conditions"] == ["speed", "ambient"]

    open_asset(page, fan)
    expect(tiles(page, "Conditions").locator("h3")).to_have_text(["speed"])
    press(page, "Settings")
    expect(page.get_by_label("Threshold of shake")).to_have_attribute("placeholder", "Fleet: 7.1")
    page.get_by_label("Threshold of shake").fill("6")
    kept = save(fan.path)["own_settings"]
    assert (kept["signals"], kept.get("conditions")) == ({**own["signals"], "shake": {"threshold": 6}}, None)


def test_a_fleet_shows_its_law_and_a_member_answers_what_if(page, site):
    frame = oven_test().rename(columns={"celsius": MARKUP}).assign(fan=1.0)
    frame["time"] = (np.datetime64("2026-03-01T00") + frame["time"].to_numpy(int)).astype("M8[s]").astype(str)
    settings = {"threshold": THRESHOLD, "conditions": [MARKUP, "fan"], "auto_fit": False}
    site.client.put("/v1/fleets/ovens", json=settings)
    site.client.post("/v1/readings?fleet=ovens", json=as_rows(frame))
    page.goto("/#/fleet/ovens")
    press(page, "Settings")
    page.get_by_label(f"Law of {MARKUP}").select_option("Arrhenius")
    press(page, "Save")
    expect(page.get_by_text(f"{MARKUP} (Arrhenius), fan")).to_be_visible()
    press(page, "Learn now")
    heat, fan = (tiles(page, "Life against conditions").nth(place) for place in range(2))
    expect(heat.locator("strong")).to_have_text(re.compile(r"Activation energy 0\.[45]\d*\seV"))
    expect(heat.locator(".xtitle")).to_have_text(MARKUP)
    expect(heat.locator(".legend")).to_contain_text("Median life")
    expect(fan.locator(".tag")).to_have_text("The data cannot tell")
    expect(fan.locator(".legend")).not_to_contain_text("Median life")
    assert fits_a_phone(page)

    path = "/v1/assets/part-new"
    site.client.get(f"{path}/rul?wait=100")
    page.goto("/#/asset/part-new")
    panel = page.get_by_role("region", name="What if")
    panel.get_by_label(f"{MARKUP}, slider").fill("60")
    cooler = site.client.post(f"{path}/what-if", json={"plan": [{"conditions": {MARKUP: 60}}]}).json()
    expect(panel.locator(".compared .big").last).to_have_text(f"{cooler['rul']['median']:.0f} h")
    expect(panel.locator(".legend")).to_contain_text("What if")
    drawn = panel.locator(".plot").evaluate("node => node.data.find(({name}) => name === 'What if')")
    crossing = np.interp(THRESHOLD, drawn["y"], pd.to_datetime(drawn["x"]).map(pd.Timestamp.timestamp))
    assert crossing == pytest.approx(pd.Timestamp(cooler["failure_at"]["median"]).timestamp(), abs=3600)

    # The latest reading is at 15:00 on the 2nd, so this is 120 h on.
    panel.get_by_label("Last until (UTC)").fill("2026-03-07T15:00")
    query = {"horizon": 120, "condition": MARKUP}
    highest = np.floor(10 * site.client.post(f"{path}/what-if/limit", params=query).json()["value"]) / 10
    expect(panel.locator(".limit .big")).to_have_text(f"{MARKUP} at most {highest:g}")
    press(page, "Show this forecast")
    expect(panel.get_by_label(MARKUP, exact=True)).to_have_value(f"{highest:g}")
    page.reload()
    expect(panel.get_by_label(MARKUP, exact=True)).to_have_value(f"{highest:g}")
    panel.get_by_label("By changing").select_option("fan")
    expect(panel.locator(".limit")).to_contain_text("The data cannot tell how fan")
    assert fits_a_phone(page)
