"""The page in headless Chromium, which starts once."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pympi
import pytest

from mixphone.cli import main
from reviewing import MODEL, SAID

playwright = pytest.importorskip("playwright.sync_api", reason="the dev extra has playwright")
expect = playwright.expect
expect.set_options(timeout=30_000)  # the machine may be busy
ROW = "li[aria-current]"
RECIPE = """\
format: 2
languages: {es: {}}
data: {train: review/checked.tsv, dev: review/checked.tsv}
systems: {mono: {step: mono, iterations: 2}}
"""


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(browser):
    """It must raise no error, and ask nothing of another host."""
    faults, asked, page = [], [], browser.new_page()
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: asked.append(request.url))
    yield page
    page.close()
    assert not faults and all(re.match(r"(blob:)?http://127\.0\.0\.1:", url) for url in asked)


@contextmanager
def running(audio, out):
    command = [sys.executable, "-m", "mixphone", "review", MODEL, audio, "--out", out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_a_correction_survives_a_kill_and_is_exported_and_trained_on(page, audio, tmp_path):
    with running(audio, tmp_path / "review") as address:
        page.goto(address)
        page.get_by_text("madre", exact=True).first.click()
        press(page, "Enter")
        page.keyboard.type("abuela")  # and no key to save it
        expect(page.locator(f"{ROW} .words")).to_contain_text("su abuela tiene")
    expect(page.locator("#saved")).to_contain_text("has stopped")

    with running(audio, tmp_path / "review") as address:
        page.goto(address)
        expect(page.locator(f"{ROW} .words")).to_contain_text("su abuela tiene")
        press(page, "z")
        expect(page.locator(f"{ROW} .words")).to_contain_text("su madre tiene")
        press(page, "Shift+Z", "c", "c", "c", "Control+s")
        with page.expect_download() as download:
            page.get_by_role("button", name="ELAN").click()
        download.value.save_as(eaf := tmp_path / download.value.suggested_filename)
    assert eaf.name == "talk.eaf"
    assert "su abuela tiene" in pympi.Eaf(eaf).get_annotation_data_for_tier("segments")[0][2]

    (recipe := tmp_path / "recipe.yaml").write_text(RECIPE)
    options = ["--out", str(tmp_path / "exp"), "--cores", "1", "--", "mono/system.npz"]
    assert main(["run", str(recipe), *options]) == 0
    assert "abuela" in (tmp_path / "exp/lang/lexicon.json").read_text("utf-8")


def test_the_keys(page, server, review):
    page.goto(server.address)
    expect(page.locator(".doubtful", has_text="madre")).to_have_count(2)
    for part in (listen, cut_and_name, drag_a_boundary, write_other_scripts, meet_another_window):
        part(page, review)


def listen(page, review):
    with page.expect_request("**/sound?start=8.26*"):
        page.locator(".doubtful", has_text="madre").first.click()
    press(page, "l", "s", "a")
    expect(page.locator("#playing")).to_have_text("Playing · loop · 0.75×")
    expect(page.locator(".heard")).to_be_visible()
    press(page, "Space", "l", "o")
    expect(page.locator("li time")).to_have_text(["0:14", "0:07", "0:00", "0:03", "0:10", "0:17"])
    press(page, "o", "f")
    expect(page.locator("li .speaker")).to_have_text(["S1"] * 3)
    press(page, "f", "f", "Home")


def cut_and_name(page, review):
    press(page, "d", "1", "x", "r")
    page.get_by_label("Rename").fill("<b>guía</b>")
    press(page, "Enter")
    expect(page.locator(f"{ROW} .speaker")).to_have_text("<b>guía</b>")
    expect(page.locator(f"{ROW} .words")).to_have_text("padre tiene un sandwich")
    press(page, "ArrowUp", "j", "e", "n")
    page.keyboard.type("jaja")  # at once, though the box is not yet there
    expect(page.locator("textarea")).to_have_value("jaja")
    press(page, "Control+Enter")
    expect(page.locator(".checked .words")).to_have_text("jaja")
    press(page, "Escape")
    joined = review.entries()[2]
    assert (joined.text, joined.end) == (SAID.replace("madre", "padre"), 10.47)


def drag_a_boundary(page, review):
    press(page, "Home")
    expect(page.locator(f"{ROW} time")).to_have_text("0:00")
    box = page.locator("#wave").bounding_box()  # of the first ten seconds
    page.mouse.move(0.317 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(0.34 * box["width"], box["y"] + 50)
    with page.expect_request("**/sound?*"):
        page.mouse.up()
    assert review.entries()[0].end == pytest.approx(3.4, abs=0.02)


def write_other_scripts(page, review):
    press(page, "Home", "Enter", "Control+a")
    keyboard = page.context.new_cdp_session(page)
    keyboard.send("Input.imeSetComposition", {"text": "ni", "selectionStart": 2, "selectionEnd": 2})
    page.locator("textarea").dispatch_event("keydown", {"key": "Enter", "isComposing": True})
    page.keyboard.insert_text("你")
    expect(page.locator("textarea")).to_have_value("你")
    page.locator("textarea").fill(text := "okay قال لي ثم ذَهَبَ إلى <img src=x>")
    press(page, "Enter", "Control+Alt+x", "ArrowLeft")
    expect(page.locator(f"{ROW} .words")).to_have_text(text)
    expect(page.locator(".current")).to_have_text("قال")
    page.locator(ROW).dispatch_event("keydown", {"key": "я", "code": "KeyZ"})
    expect(page.locator(f"{ROW} .words")).to_have_text(SAID)


def meet_another_window(page, review):
    press(page, "Enter")
    expect(page.locator("textarea")).to_be_focused()
    review.edit("type", text="theirs")
    page.locator("textarea").fill("mine")
    press(page, "Enter")
    expect(page.locator("#notices q")).to_have_text("mine")
    expect(page.locator(f"{ROW} .words")).to_have_text("theirs")
    page.get_by_role("button", name="Save mine").click()
    expect(page.locator(f"{ROW} .words")).to_have_text("mine")
