import json
import subprocess

from playwright.sync_api import expect

from rulstream._launch import python_command
from tests.support.browser import fill_form, press
from tests.support.processes import ROOT, clean_environment


def test_a_key_is_asked_for_kept_and_held_to_its_scope(page, site, tolerated):
    tolerated += ["status of 401", "status of 403"]
    command = python_command("app.cli", "keys", "create", "wall", "--scope", "read", "--json")
    made = subprocess.check_output(command, env=clean_environment() | site.setup.environment, cwd=ROOT)
    key = json.loads(made)["key"]

    page.goto("/#/alerts")
    fill_form(page, "Continue", **{"API key": "wrong"})
    expect(page.get_by_role("dialog")).to_contain_text("unknown or revoked")
    fill_form(page, "Continue", **{"API key": key})
    expect(page.get_by_text("needs a key with the scope admin")).to_be_visible()
    assert page.evaluate("[Object.values(sessionStorage), Object.values(localStorage)]") == [[key], []]

    page.goto("/#/fleets")
    page.reload()
    press(page, "New fleet")
    fill_form(page, "Save", Name="refused", Threshold="1")
    expect(page.get_by_role("dialog")).to_contain_text("needs a key with the scope write")
    press(page, "Cancel")

    press(page, "Forget key")
    page.get_by_label("Remember").check()
    fill_form(page, "Continue", **{"API key": key})
    expect(page.get_by_role("button", name="Forget key")).to_be_visible()
    assert page.evaluate("[Object.values(sessionStorage), Object.values(localStorage)]") == [[], [key]]
