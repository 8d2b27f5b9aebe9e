"""A headless browser for the review page: Chromium, or Firefox with MIXPHONE_BROWSER=firefox."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

playwright = pytest.importorskip("playwright.sync_api", reason="the dev extra has playwright")
expect = playwright.expect
expect.set_options(timeout=30_000)  # the machine may be busy
FIREFOX = os.environ.get("MIXPHONE_BROWSER") == "firefox"
_DOWNLOADS = tempfile.TemporaryDirectory()
ROW = "li[aria-current]"
# The page's own module. After a restart, a relative address would load a second copy.
STORE = "import(performance.getEntries().find(({ name }) => name.endsWith('/store.js')).name)"


@contextmanager
def browser():
    names = (
        ["firefox", "firefox-esr"] if FIREFOX else ["chromium", "chromium-browser", "google-chrome"]
    )
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip(f"{names[0]} is not on the PATH")
    with playwright.sync_playwright() as driver:
        if FIREFOX:  # this channel drives an ordinary Firefox, by WebDriver BiDi
            launched = driver.firefox.launch(
                executable_path=path, channel="moz-firefox", downloads_path=_DOWNLOADS.name
            )
        else:
            flags = ["--disable-gpu", "--disable-quic"]
            launched = driver.chromium.launch(executable_path=path, args=flags)
        yield launched.new_context()


@contextmanager
def running(*arguments):
    """Gives the address of `mixphone review`, and kills it at the end."""
    command = [sys.executable, "-m", "mixphone", "review", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()


def download(page, button):
    """Clicks it, and returns the file that the browser saves, under its suggested name."""
    folder = Path(_DOWNLOADS.name)
    for old in folder.iterdir():
        old.unlink()
    if FIREFOX:  # Playwright gets no event from it for a link's download
        button.click()
        for _ in range(600):
            files = list(folder.iterdir())
            if len(files) == 1 and files[0].suffix != ".part" and files[0].stat().st_size:
                return files[0]
            page.wait_for_timeout(100)
        pytest.fail("nothing was downloaded")
    with page.expect_download() as event:
        button.click()
    event.value.save_as(path := folder / event.value.suggested_filename)
    return path


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def settle(page):
    """Waits until every key so far has had its turn."""
    page.evaluate(f"{STORE}.then((store) => store.inTurn(() => {{}}))")


def catch_up(page):
    """Has the tab look for other windows' edits, as it does every two seconds."""
    settle(page)
    page.evaluate("dispatchEvent(new Event('focus'))")
