import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import require

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    chromium = require(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)
