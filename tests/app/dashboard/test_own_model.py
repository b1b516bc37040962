import shutil

import pytest
from playwright.sync_api import expect

from tests.support.assets import Asset, wear
from tests.support.browser import fill_form, press
from tests.support.plugins import environment_with, install_example, install_faulty
from tests.support.processes import Service


@pytest.mark.parametrize("setup", ["embedded"], indirect=True)
def test_a_plug_in_has_a_form_and_its_absence_is_explained(setup, tmp_path, watched_page, tolerated):
    tolerated += ["status of 422", "ERR_CONNECTION"]
    info = install_example(tmp_path)
    install_faulty(tmp_path)
    with Service(setup, environment=environment_with(tmp_path), fresh=True) as service:
        asset, page = Asset(service.client, wear(30), "pump"), watched_page(f"{service.url}/")
        page.goto("/#/asset/pump")
        for model, label, setting, text in (
            ("brittle", "Note", "note", "plain text"),
            ("trend_line", "Pace doubt", "pace_doubt", "0.5"),
        ):
            press(page, "Settings")
            page.get_by_label("Model", exact=True).select_option(model)
            page.get_by_text("Model settings").click()
            fill_form(page, "Save", **{label: text})
            expect(page.get_by_role("dialog")).to_be_hidden()
            assert str(service.client.get(asset.path).json()["model"][setting]) == text

        service.stop()
        shutil.rmtree(info)
        service.start()
        page.reload()
        expect(page.get_by_text("The model 'trend_line' is not installed")).to_be_visible()
        press(page, "Settings")
        press(page, "Save")
        expect(page.get_by_role("dialog")).to_contain_text("There is no model 'trend_line'")
