"""A browser, and a service that is empty when a module's tests begin."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import HOW_TO_GET_ONE, find_browser, running_browser
from tests.support.processes import Service
from tests.support.servers import LOOPBACK, Setup

PATIENCE_MS = 60_000


# Not for the session: while playwright runs, it holds the thread's event loop, which other tests need.
@pytest.fixture(scope="module")
def browser():
    path = find_browser()
    if path is None:
        pytest.skip(HOW_TO_GET_ONE)
    expect.set_options(timeout=PATIENCE_MS)
    with running_browser(path) as running:
        yield running


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    data_dir = tmp_path_factory.mktemp("dashboard") / "data"
    data_dir.mkdir()
    environment = {"RULSTREAM_WEBHOOK_NETWORKS": f"{LOOPBACK}/32"}
    with Service(Setup("embedded", data_dir), environment=environment) as running:
        yield running


@pytest.fixture
def tolerated():
    """Parts of the console errors that a test brings about on purpose."""
    return []


@pytest.fixture
def page(browser, site, tolerated):
    """Fails the test on a console error, a breach of the security policy, a pop-up or another host."""
    # The time zone is far from UTC, to show a time that is misread.
    opened, faults = browser.new_page(base_url=site.url, timezone_id="Asia/Tokyo"), []
    opened.set_default_timeout(PATIENCE_MS)
    opened.on("console", lambda message: message.type == "error" and faults.append(message.text))
    opened.on("pageerror", lambda error: faults.append(error.stack))
    opened.on("dialog", lambda dialog: (faults.append(f"pop-up: {dialog.message}"), dialog.dismiss()))
    opened.on("request", lambda request: request.url.startswith(f"{site.url}/") or faults.append(request.url))
    yield opened
    opened.close()
    assert [fault for fault in faults if not any(part in fault for part in tolerated)] == []
