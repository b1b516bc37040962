"""The dashboard in Chromium, on a large plant."""

import shutil
from collections.abc import Iterator
from contextlib import closing
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from benchmarks.service.client import LOOPBACK, Connection, request, require
from benchmarks.service.feed import Feed
from benchmarks.service.growth import SHORT_HISTORY, long_life
from benchmarks.service.population import populate
from benchmarks.service.results import Row, Scale, within
from benchmarks.service.rig import Rig

_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_FLEET_ROW, _SIGNAL_TRACE = "table.assets tbody tr", ".signal .plot .scatterlayer .trace"
# Milliseconds from the start of navigation to the frame after the one that first holds the element.
_WHEN_SHOWN = """selector => new Promise(resolve => {
    const look = () => {
        if (document.querySelector(selector)?.checkVisibility()) {
            requestAnimationFrame(() => resolve(performance.now()));
        } else if (performance.now() > 60000) resolve(null);
        else requestAnimationFrame(look);
    };
    requestAnimationFrame(look);
})"""
_POLLS_A_ROUND = 50
_ABOUT_AS_MUCH = 1.5


def dashboard(rig: Rig, scale: Scale) -> Iterator[Row]:
    with rig.ours() as ours, sync_playwright() as playwright:
        populate(ours, Feed("plant", scale.assets, 200), SHORT_HISTORY)
        name = long_life(ours, scale.readings).name(0)
        polled = {
            "list of assets": "/v1/assets?trend=true&limit=50",
            "overview": "/v1/overview",
            "asset's prediction": f"/v1/assets/{name}/rul",
        }
        yield from _unchanged_polls(ours.api.http, polled, scale)

        # With neither on PATH, Playwright uses the browser that `playwright install chromium` fetched.
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        with closing(playwright.chromium.launch(executable_path=program, args=_FLAGS)) as browser:
            home, fleet, asset = f"http://{LOOPBACK}:{ours.api.port}/", [], []
            for _ in range(1 + scale.rounds):
                fleet.append(_until_shown(browser, home, _FLEET_ROW))
                asset.append(_until_shown(browser, f"{home}#/asset/{name}", _SIGNAL_TRACE))
    # The first round also pays for starting the browser.
    yield within(f"Fleet view usable, {scale.assets:,} assets", median(fleet[1:]), 1)
    yield within(f"An asset with {scale.readings:,} readings drawn", median(asset[1:]), 2)


def _unchanged_polls(http: Connection, polled: dict[str, str], scale: Scale) -> Iterator[Row]:
    for what, path in polled.items():
        tag = http.exchange(request("GET", path))[0].headers["etag"]
        poll, own, other = request("GET", path, header=f"If-None-Match: {tag}"), [], []
        for _ in range(scale.rounds * _POLLS_A_ROUND):
            (reply, seconds), (health, least) = http.exchange(poll), http.exchange(request("GET", "/readyz"))
            require((reply.status, health.status) == (304, 200), f"{path} changed", (reply, health))
            own.append(seconds)
            other.append(least)
        figure = f"Unchanged poll of the {what}"
        yield Row(figure, median(own), median(other), "at most", _ABOUT_AS_MUCH, ("", "`/readyz`"))


def _until_shown(browser: Browser, url: str, selector: str) -> float:
    """A first visit, with nothing cached."""
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(url, wait_until="commit")
        milliseconds: float | None = page.evaluate(_WHEN_SHOWN, selector)
        require(milliseconds is not None, f"{url} never showed `{selector}`", page.inner_text("body"))
        # Lets the page's later requests end, so that they do not slow the next visit.
        page.wait_for_load_state("networkidle")
        return (milliseconds or 0) / 1000
