import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import PATIENCE, Api, Client, HeldWorker

BROWSER = os.environ.get("HOPMARK_BROWSER") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("needs Chromium on the PATH, or HOPMARK_BROWSER")
    expect.set_options(timeout=PATIENCE * 250)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET)


@pytest.fixture
def page(browser, api):
    """A page that may raise no error, break no policy, and ask no other host."""
    page, faults = browser.new_page(base_url=str(api.base_url)), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "console",
        lambda message: "Content Security Policy" in message.text and faults.append(message),
    )
    page.on(
        "request",
        lambda asked: asked.url.startswith((str(api.base_url), "data:")) or faults.append(asked),
    )
    yield page
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def shared_worker(shared_place):
    with HeldWorker(**shared_place) as worker:
        yield worker


@pytest.fixture(scope="module")
def shared_service(shared_place, shared_worker):
    """Real processes, since a test pauses the worker."""
    with Api(**shared_place) as process, Client(process.url) as client:
        yield client
