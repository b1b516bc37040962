"""What a new user does, with no terminal."""

import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.assets import wear
from tests.support.browser import fill_form, press
from tests.support.receiver import running_receiver

pytestmark = pytest.mark.xdist_group("dashboard-journey")

DROP = """text => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "pumps.csv"));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


def test_from_an_empty_service_to_an_alert_and_a_replacement(page, site):
    page.goto("/")
    expect(page.get_by_role("link", name="Upload a file")).to_be_visible()

    rows = [
        f"{name},{datetime(2025, 1, 1) + timedelta(hours=row['time'])},{pace * row['value']:.3f}"
        for name, pace in (("north/pump-1", 1), ("pump-2", 0.2))
        for row in wear(50)
    ]
    page.evaluate(DROP, "\n".join(["Machine,Date,Vibration", *rows, "pump-2,2025-03-01 00:00:00,broken"]))
    expect(page.get_by_label("Time column").locator(":checked")).to_have_text("Date")
    expect(page.get_by_label("Asset column").locator(":checked")).to_have_text("Machine")
    expect(page.get_by_label("Vibration")).to_be_checked()
    expect(page.get_by_text("Row 102")).to_contain_text("broken")
    assert site.client.get("/v1/assets").json()["items"] == []
    page.get_by_label("Threshold", exact=True).fill("70")
    press(page, "Store and predict")
    expect(page.get_by_text("100 new readings of 2 assets.")).to_be_visible()
    page.get_by_role("link", name="See the predictions").click()

    expect(page.locator(".assets tbody a")).to_have_text(["north/pump-1", "pump-2"])
    expect(page.locator(".attention li").first).to_contain_text("Replace in")
    expect(page.get_by_text("Among 2 running assets")).to_be_visible()
    assert page.evaluate("typeof Plotly") == "undefined"
    page.locator(".assets").get_by_role("link", name="north/pump-1").click()
    path = "/v1/assets/north%2Fpump-1"
    median = site.client.get(f"{path}/rul?wait=60").json()["rul"]["median"]
    expect(page.locator(".headline .big").first).to_have_text(f"{median:.3g} h")
    expect(page.locator(".js-plotly-plot:visible")).to_have_count(4)
    expect(page.locator(".signal")).to_contain_text("Threshold 70")

    with running_receiver() as receiver:
        page.get_by_role("link", name="Alerts").click()
        press(page, "New webhook")
        fill_form(page, "Save", Name="chat", Address=receiver.url)
        expect(page.get_by_label("Signing secret")).to_have_value(re.compile("^whsec_"))
        press(page, "Done")
        press(page, "Test chat")
        expect(page.get_by_role("status")).to_have_text("The test message was delivered.")
        assert len(receiver.received) == 1
        press(page, "Log chat")
        expect(page.get_by_role("dialog")).to_contain_text("Delivered")
        press(page, "Close")
        press(page, "Delete chat")
        press(page, "Delete")
        expect(page.get_by_text("No webhooks yet")).to_be_visible()

    press(page, "New alert rule")
    fill_form(page, "Save", **{"Name": "soon", "Chance (%)": "50", "Of failing within": "30"})
    expect(page.get_by_text("north/pump-1 has ")).to_contain_text("within 30 h")
    expect(page.locator("#alert-count")).to_have_text("1 new")
    press(page, "Acknowledge")
    expect(page.locator("#alert-count")).to_be_hidden()
    assert site.client.get("/v1/alerts").json()["items"][0]["acknowledged_at"]

    page.get_by_role("link", name="north/pump-1").click()
    press(page, "Record an event")
    page.get_by_label("Event", exact=True).select_option(label="It failed and was replaced")
    fill_form(page, "Record", **{"When (UTC)": "2025-01-03T02:00"})
    expect(page.locator(".labels")).to_contain_text("Warming up")
    expect(page.locator(".signal")).to_contain_text("Life 2")
    first, _ = site.client.get(f"{path}/lives").json()["items"]
    assert first["failed_at"] == first["replaced_at"]
    assert first["failed_at"].startswith("2025-01-03T02:00:00")
    press(page, "Show life 1")
    expect(page.locator(".labels")).to_contain_text("Failed")

    page.locator(".labels").get_by_role("link", name="pumps").click()
    expect(page.get_by_text("1 failed life replayed")).to_be_visible()
    expect(page.locator(".record-verdict")).to_contain_text("too soon to tell")
