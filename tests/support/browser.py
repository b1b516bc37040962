"""A real Chromium. Run as a script, this says which one the tests will use, or how to get one."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

HOW_TO_GET_ONE = (
    "The dashboard's tests need Chromium or Chrome, and are skipped without it. Install it (on Debian: "
    "apt install chromium), run `python -m playwright install chromium`, or set RULSTREAM_TEST_BROWSER "
    "to its path."
)

_PROGRAMS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_browser():
    """One that is named is taken on trust, so that a wrong path fails the tests rather than skips them."""
    if found := os.environ.get("RULSTREAM_TEST_BROWSER") or next(
        filter(None, map(shutil.which, _PROGRAMS)), None
    ):
        return found
    with sync_playwright() as playwright:
        return shutil.which(playwright.chromium.executable_path)


@contextmanager
def running_browser(path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def fill_form(page, action, **fields):
    for label, value in fields.items():
        page.get_by_role("dialog").get_by_label(label, exact=True).fill(value)
    press(page, action)


if __name__ == "__main__":
    path = find_browser()
    print(f"The dashboard's tests will use {path}." if path else HOW_TO_GET_ONE)
