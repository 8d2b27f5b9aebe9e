"""The page in headless Chromium, which starts once. With MIXPHONE_BROWSER=firefox, in Firefox."""

import re
import threading
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import pympi
import pytest

from browsing import FIREFOX, ROW, browser, catch_up, download, expect, press, running, settle
from mixphone import Segment
from mixphone.cli import main
from mixphone.review.background import Background
from mixphone.review.folder import first_segments
from mixphone.review.journal import Journal
from mixphone.review.recordings import RecordingsFolder
from mixphone.review.session import FolderSession
from mixphone.review.settings import Settings
from mixphone.review.tasks import make_copy
from reviewing import MODEL, SAID, Review, record, serving, tokeniser, transcript

RECIPE = """\
format: 2
languages: {es: {}}
data: {train: review/checked.tsv, dev: review/checked.tsv}
systems: {mono: {step: mono, iterations: 2}}
"""


@pytest.fixture(scope="module")
def context():
    with browser() as context:
        yield context


@pytest.fixture
def tabs(context):
    """Opens tabs, which must raise no error, and ask nothing of another host. A new tab costs more
    than most tests do, so those of earlier tests are used again."""
    faults, asked, free, used = [], [], list(context.pages), []
    listeners = {
        "weberror": lambda fault: faults.append(fault.error),
        "console": lambda line: "Policy" in line.text and faults.append(line.text),
        "request": lambda request: asked.append(request.url),
    }
    for event, listener in listeners.items():
        context.on(event, listener)

    def tab(address, ready=ROW):
        used.append(page := free.pop(0) if free else context.new_page())
        page.goto(address)
        page.locator(ready).wait_for()
        return page

    yield tab
    for page in used:
        page.goto("about:blank")
    for event, listener in listeners.items():
        context.remove_listener(event, listener)
    assert not faults and all(re.match(r"(blob:)?http://127\.0\.0\.1:", url) for url in asked)


@pytest.fixture
def page(tabs, server):
    return tabs(server.address)


def word(page, row, text):
    return page.locator("li").nth(row).get_by_text(text, exact=True)


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@contextmanager
def slow_saves(review):
    """No edit is answered until the block ends, so every key in it comes before the answer."""
    post, ended = review.session.edit, threading.Event()
    review.session.edit = lambda *request: ended.wait() and post(*request)
    try:
        yield
    finally:
        ended.set()


def test_a_correction_survives_a_kill_and_is_exported_and_fit_to_train_on(tabs, audio, tmp_path):
    with running(MODEL, audio, "--out", tmp_path / "review") as address:
        page = tabs(address)
        press(page, "End", "Delete")
        page.get_by_text("madre", exact=True).first.click()
        press(page, "Enter")
        page.keyboard.type("abuela")  # and no key to save it
        expect(page.locator(f"{ROW} .words")).to_contain_text("su abuela tiene")
    page.keyboard.type(" mayor")
    press(page, "Enter")
    expect(page.locator("#saved")).to_contain_text("has stopped")
    expect(page.locator("#notices q")).to_contain_text("abuela mayor")

    with running(MODEL, audio, "--out", tmp_path / "review") as again:
        assert again != address
        page.get_by_role("button", name="Save mine").click()
        expect(page.locator(f"{ROW} .words")).to_contain_text("su abuela mayor tiene")
        expect(page.locator("#notices")).to_be_empty()
        page.reload()
        expect(page.locator(f"{ROW} .words")).to_contain_text("su abuela mayor tiene")
        page = tabs(again)  # which may undo what was done before the restart, and asks of the rest
        press(page, "z")
        page.get_by_role("button", name="Undo it").click()
        expect(page.locator(f"{ROW} .words")).to_contain_text("su madre tiene")
        rows = page.locator("li").count()
        press(page, "z")
        expect(page.locator("li")).to_have_count(rows + 1)
        press(page, "Shift+Z", "Shift+Z", "c", "c", "c", "Control+s")
        eaf = download(page, page.get_by_role("button", name="ELAN"))
    assert eaf.name == "talk.eaf"
    assert "su abuela mayor" in pympi.Eaf(eaf).get_annotation_data_for_tier("segments")[0][2]

    (recipe := tmp_path / "recipe.yaml").write_text(RECIPE)
    assert main(["check", str(recipe)]) == 0
    assert "su abuela mayor" in (tmp_path / "review/checked.tsv").read_text("utf-8")


def test_the_keys(page, review):
    expect(page.locator(".doubtful", has_text="madre")).to_have_count(2)
    for part in (listen, cut_and_name, drag_a_boundary, write_other_scripts, meet_another_window):
        part(page, review)


def listen(page, review):
    with page.expect_request("**/sound?start=8.26*"):
        page.locator(".doubtful", has_text="madre").first.click()
    press(page, "Escape", "l", "s", "a")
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
    with page.expect_request("**/sound?*"):
        drag(page, 3.17, 3.4)
    assert review.entries()[0].end == pytest.approx(3.4, abs=0.02)


def write_other_scripts(page, review):
    press(page, "Home", "Enter", "Control+a")
    if not FIREFOX:  # whose protocol has no input method
        composed = {"text": "ni", "selectionStart": 2, "selectionEnd": 2}
        page.context.new_cdp_session(page).send("Input.imeSetComposition", composed)
    page.locator("textarea").dispatch_event("keydown", {"key": "Enter", "isComposing": True})
    page.keyboard.insert_text("你")
    expect(page.locator("textarea")).to_have_value("你")
    page.locator("textarea").fill(text := "okay قال لي ثم ذَهَبَ إلى <img src=x>")
    expect(page.locator("textarea")).to_have_attribute("dir", "rtl")
    press(page, "Enter", "Control+Alt+x", "ArrowLeft")
    expect(page.locator(f"{ROW} .words")).to_have_text(text)
    expect(page.locator(".current")).to_have_text("قال")
    page.locator(ROW).dispatch_event("keydown", {"key": "я", "code": "KeyZ"})
    expect(page.locator(f"{ROW} .words")).to_have_text(SAID)


def meet_another_window(page, review):
    press(page, "Enter")
    page.locator("textarea").fill("min")
    expect(page.locator(f"{ROW} .words")).to_have_text("min")
    review.edit("type", text="theirs")
    page.locator("textarea").fill("mine")
    press(page, "Enter")
    expect(page.locator("#notices q")).to_have_text("mine")
    expect(page.locator("#notices bdi")).to_have_text("theirs")
    expect(page.locator(f"{ROW} .words")).to_have_text("theirs")
    press(page, "c")
    settle(page)
    assert 0 not in review.corpus()
    page.get_by_role("button", name="Save mine").click()
    expect(page.locator(f"{ROW} .words")).to_have_text("mine")


def test_a_double_click_low_in_the_list_types_over_that_word(tabs, tmp_path):
    review = Review(tmp_path / "review", record(tmp_path / "long.wav", 24), 24)
    with serving(review) as server:
        page = tabs(server.address)
        x, y = middle(word(page, 8, "madre"))
        listed = page.locator("#segments").bounding_box()
        assert 2 / 3 < (y - listed["y"]) / listed["height"] < 1
        page.mouse.click(x, y)
        expect(page.locator(f"{ROW} time")).to_have_text("0:28")
        settle(page)
        page.mouse.down(click_count=2)
        page.mouse.up(click_count=2)
        page.keyboard.type("casa\n")
        settle(page)
    assert review.texts() == [SAID] * 8 + [SAID.replace("madre", "casa")] + [SAID] * 15


def test_keys_after_a_click_on_the_text_are_typing(page, review):
    word(page, 0, "madre").click()
    page.keyboard.type("casa")
    word(page, 1, "tiene").click()
    press(page, *["Backspace"] * 4)
    word(page, 2, "un").click()
    page.keyboard.insert_text("ñuka")  # as an input method or a dead key gives it
    word(page, 3, "su").click()
    press(page, "Space", "Enter")  # which play, and go on to type
    page.keyboard.type("cada")
    x, y = middle(last := word(page, 4, "sandwich"))
    page.mouse.click(x + last.bounding_box()["width"] / 2 + 12, y)
    page.keyboard.type(" caro\n")
    press(page, "ArrowDown", "Backspace", "Enter")
    settle(page)
    assert review.texts() == [
        SAID.replace("madre", "casa"),
        SAID.replace("madre tiene", "mad"),
        SAID.replace("un", "ñuka"),
        SAID.replace("su", "cada"),
        f"{SAID} caro",
        SAID.removeprefix("of "),
    ]
    assert not review.corpus()


def test_the_mouse_alone_corrects_a_word(page, review):
    word(page, 1, "madre").click()
    page.get_by_role("button", name="padre").click()
    word(page, 1, "su").click()
    page.get_by_role("button", name="Language").click()
    page.locator(".mark").nth(1).click()
    settle(page)
    assert review.corpus() == {1: SAID.replace("su madre", "su@en padre")}


def test_a_click_stays_on_its_row_when_a_tall_box_above_it_closes(page, review):
    press(page, "Enter")
    page.locator("textarea").fill("uno" + " " * 2000 + "\n\ndos")
    page.locator("#segments").evaluate("(list) => (list.scrollTop = 0)")
    word(page, 1, "madre").click()
    page.keyboard.type("casa\n")
    settle(page)
    assert review.texts()[:3] == ["uno dos", SAID.replace("madre", "casa"), SAID]


def test_each_tab_undoes_its_own_edits(page, tabs, server, review):
    page.keyboard.type("\nuno\n")
    settle(page)
    other = tabs(server.address)
    press(other, "ArrowDown")
    other.keyboard.type("\ndos")
    expect(other.locator(f"{ROW} .words")).to_contain_text("dos")
    catch_up(page)
    expect(word(page, 1, "dos")).to_be_visible()
    press(page, "z")
    settle(page)
    assert review.texts()[:2] == [SAID, theirs := SAID.replace("of", "dos")]
    press(page, "z")
    expect(page.locator("dialog[open]")).to_contain_text("another window")
    press(page, "Enter")  # which cancels
    press(other, "Control+Enter")
    settle(other)
    assert review.corpus() == {1: theirs}
    page.reload()
    page.locator(ROW).wait_for()
    press(page, "Shift+Z")
    settle(page)
    assert review.texts()[:2] == [SAID.replace("of", "uno"), theirs]


def test_only_the_text_in_the_box_is_checked(page, review):
    page.keyboard.type("\nuno")
    expect(page.locator(f"{ROW} .words")).to_contain_text("uno")
    review.edit("type", text=SAID, window="other")
    catch_up(page)
    expect(page.locator(f"{ROW} .words")).to_have_text(SAID)
    press(page, "Control+Enter")
    page.keyboard.type("jaca\n")  # meant for the next segment
    expect(page.locator("#notices q")).to_have_text([SAID.replace("of", "uno"), "jaca"])
    assert not review.corpus() and review.texts() == [SAID] * 6


@pytest.mark.parametrize("row", [0, 1])
def test_typing_goes_on_in_a_segment_that_another_tab_joins(page, tabs, server, review, row):
    review.edit("assign", 1, speaker="S1")
    other = tabs(server.address)
    word(page, row, "madre").dblclick()
    page.keyboard.type("ca")
    expect(page.locator(f"{ROW} .words")).to_contain_text("su ca tiene")
    catch_up(other)
    expect(word(other, row, "ca")).to_be_visible()
    press(other, "j")
    settle(other)
    catch_up(page)
    expect(page.locator("li")).to_have_count(5)
    page.keyboard.type("cerola")
    press(page, "Control+Enter")  # which must not check the half that this person has not heard
    settle(page)
    halves = [SAID.replace("madre", "cacerola") if n == row else SAID for n in range(2)]
    assert review.texts() == [" ".join(halves), *[SAID] * 4] and not review.corpus()


def test_no_key_strays_when_another_tab_deletes_the_segment(page, review):
    review.edit("delete", 0, window="other")
    catch_up(page)
    expect(page.locator("li")).to_have_count(5)
    press(page, "c")
    expect(page.locator("#message")).to_contain_text("Another window")
    page.keyboard.type("\nca")
    expect(page.locator(f"{ROW} .words")).to_contain_text("ca course")
    review.edit("delete", 1, window="other")
    catch_up(page)
    expect(page.locator("li")).to_have_count(4)
    page.keyboard.type("cerola\n")
    page.get_by_role("button", name="Save mine").click()
    settle(page)
    assert review.texts() == [*[SAID] * 4, SAID.replace("of", "cacerola")] and not review.corpus()
    assert (review.entries()[6].start, review.entries()[6].speaker) == (3.5, "S2")


def test_a_respelt_word_keeps_its_language(page, review):
    review.edit("type", text="su numero@en tiene")  # the model's main language is Spanish
    catch_up(page)
    word(page, 0, "numero").dblclick()
    page.keyboard.type("número\nc")
    expect(page.locator(".checked [data-hue]")).to_have_text("número")
    settle(page)
    assert tokeniser()(review.corpus()[0])[1] == ("número", "en")


def test_a_tagged_word_is_one_word(page, review):
    press(page, "Enter")
    page.locator("textarea").fill("ka-sa office@es-ൽ k'iche'@en")
    press(page, "Enter", "g", "c")
    expect(page.locator(".checked .words span")).to_have_text(["ka-sa", "office-ൽ", "k'iche'"])
    expect(page.locator(".checked [data-hue]")).to_have_text(["ka-sa", "k'iche'"])
    settle(page)
    assert review.corpus() == {0: "ka-sa@en office@es-ൽ k'iche'@en"}
    assert tokeniser()(review.corpus()[0]) == [
        ("ka-sa", "en"),
        ("office-ൽ", "es"),
        ("k'iche", "en"),
    ]


def test_a_checked_segment_that_is_retyped_or_emptied_must_be_checked_again(page, review):
    press(page, "c", "c", "Home", "Enter")
    page.keyboard.type("ca")
    expect(page.locator(f"{ROW} .words")).to_contain_text("ca course")
    assert list(review.corpus()) == [1]
    press(page, "Control+Enter", "Escape", "ArrowUp", "Enter", "Control+a", "Backspace", "Enter")
    page.keyboard.type("\nme\n")
    settle(page)
    assert review.texts()[1] == "me" and review.corpus() == {0: SAID.replace("of", "ca")}


def drag(page, start, end):
    """From one time to another, while the waveform shows the first ten seconds."""
    box = page.locator("#wave").bounding_box()
    page.mouse.move(start / 10 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(end / 10 * box["width"], box["y"] + 50)
    page.mouse.up()
    settle(page)


def test_words_get_their_times_back_with_the_boundary(page, review):
    before = review.entries()[0].words
    drag(page, 3.17, 1.2)
    assert review.entries()[0].words[-1].end == pytest.approx(1.2, abs=0.02)
    drag(page, 1.2, 3.2)
    assert review.entries()[0].words == before


def test_a_new_segment_fills_only_the_pause(page, review):
    press(page, "n", "Escape", "End", "Shift+N", "Escape")
    settle(page)
    added = [(entry.start, entry.end) for entry in review.entries().values()][6:]
    assert added == [(3.17, 3.5), (17.57, 17.9)]
    press(page, "Home", "n")
    page.keyboard.type("jaca\n")
    expect(page.locator("#notices")).to_contain_text("no pause")
    assert len(review.entries()) == 8 and not review.corpus()


def test_joining_two_speakers_is_a_question(page, review):
    press(page, "j")
    expect(page.locator("dialog[open]")).to_contain_text("S2")
    press(page, "Escape", "j")
    assert len(review.entries()) == 6
    page.get_by_role("button", name="Join as S2").click()
    expect(page.locator("li .speaker")).to_have_text(["S2", "S1", "S2", "S1", "S2"])


def test_merging_two_speakers_is_a_question(page, review):
    page.keyboard.type("rS2\n")
    expect(page.locator("dialog[open]")).to_contain_text("one speaker")
    page.get_by_role("button", name="Cancel").click()
    settle(page)
    assert [entry.speaker for entry in review.entries().values()] == ["S1", "S2"] * 3
    page.keyboard.type("rs2\n")
    page.get_by_role("button", name="Merge").click()
    expect(page.locator("li .speaker")).to_have_text(["S2"] * 6)


def test_after_playback_runs_on_the_segment_that_was_heard_is_checked(tabs, server, review):
    for later in range(2, 6):  # so that the second one outlasts any delay
        review.edit("join", 1, next=later, speaker="S2")
    page = tabs(server.address)
    press(page, *["ArrowRight"] * 6, "p")
    expect(page.locator(f"{ROW} time")).to_have_text("0:03")
    press(page, "c")
    settle(page)
    assert list(review.corpus()) == [0]


def test_every_key_counts_while_saves_are_slow(page, review):
    with slow_saves(review):
        page.keyboard.type("\nuno")
        press(page, "Control+Enter")
        page.keyboard.type("dosx")
        press(page, "Backspace", "End", "Control+Backspace")
        page.evaluate("document.execCommand('insertText', false, 'ñandú')")  # as a dead key does
        press(page, "Control+Enter", "Control+a")
        page.keyboard.type("tes")
        press(page, "ArrowLeft", "ArrowLeft", "r", "Enter", "Enter", "End")
        page.evaluate("document.execCommand('insertText', false, ' má')")
        page.keyboard.type("s\nvRosa\nn")
        page.keyboard.type("jaja\nc")
        word(page, 5, "madre").click()
        page.keyboard.type("\ncasa")
    settle(page)
    assert page.evaluate("document.activeElement.tagName") == "TEXTAREA"
    page.keyboard.type("s\n")
    settle(page)
    second = SAID.replace("of", "dos").replace("sandwich", "ñandú")
    assert review.corpus() == {0: SAID.replace("of", "uno"), 1: second, 6: "jaja"}
    assert review.texts()[2:6] == ["tres más", SAID, SAID, SAID.replace("madre", "casas")]
    assert review.entries()[2].speaker == "Rosa"


def test_a_key_that_was_meant_for_the_half_of_a_failed_split_does_nothing(page, review):
    with slow_saves(review):
        press(page, "x", "Delete")  # at the first word, where nothing can be split
    expect(page.locator("#message")).to_contain_text("An earlier key")
    assert review.texts() == [SAID] * 6


def test_a_key_after_a_change_of_recording_acts_in_the_new_one(tabs, review, tmp_path):
    other = Review(review.folder.path, audio := record(tmp_path / "other.wav", 2), 2)
    review.session.recordings[other.key] = audio
    with serving(review) as server:
        page = tabs(server.address)
        with slow_saves(review):
            page.keyboard.type("gm\nuno\n")
        settle(page)
    assert (review.texts()[0], other.texts()[0]) == (f"of@es{SAID[2:]}", f"uno{SAID[2:]}")


def test_speech_with_no_words_is_a_row_to_type_into_and_exports_say_what_is_unchecked(
    tabs, server, review
):
    first = transcript(1).segments[0]
    heard = replace(transcript(2), segments=(first, Segment((), "S2", span=(3.65, 6.6))))
    Journal.create(review.folder.journal(review.key), first_segments(heard), heard.duration)
    review.folder._read.cache_clear()
    page = tabs(server.address)

    def export():
        press(page, "Control+s")
        return download(page, page.get_by_role("button", name="Plain text")).name

    page.locator(".words:empty").click()
    page.keyboard.type("casa")
    press(page, "Control+Enter", "Escape")
    assert export() == "talk.unchecked.txt" and review.corpus() == {1: "casa"}
    press(page, "c")
    assert export() == "talk.txt"


def test_new_drafts_wait_until_their_rows_are_out_of_sight_or_are_asked_for(tabs, tmp_path):
    review = Review(tmp_path / "review", record(tmp_path / "long.wav", 24), 24)
    with serving(review) as server:
        page = tabs(server.address)
        page.evaluate("new Promise((seen) => requestAnimationFrame(() => setTimeout(seen)))")
        review.draft("nuevo", 0, 1, 23)
        catch_up(page)
        expect(page.locator("#newer")).to_contain_text("2 segments")
        expect(page.locator(".words").nth(23)).to_have_text("nuevo")
        page.keyboard.type("\nabuelita\nu")
        expect(page.locator(".words").nth(1)).to_have_text("nuevo")
        assert review.texts()[0] == SAID.replace("of", "abuelita")

        page.keyboard.press(
            "ArrowDown"
        )  # where the word just typed is a completion and a candidate
        page.keyboard.type("\nabu")
        expect(page.locator("#completion")).to_contain_text("abuelita")
        press(page, "ArrowDown", "Backspace", "Enter")
        page.get_by_role("button", name="abuelita").click()
        expect(page.locator("#message")).to_contain_text("became")
    assert review.texts()[1] == "abuelita"


def test_a_word_is_replaced_in_all_recordings_and_one_key_undoes_it(tabs, review, tmp_path):
    other = Review(review.folder.path, audio := record(tmp_path / "other.wav", 2), 2)
    review.session.recordings[other.key] = audio
    with serving(review) as server:
        page = tabs(server.address)
        page.keyboard.type("kMADRE")
        expect(page.locator("#hits mark")).to_have_text(["madre"] * 8)
        with page.expect_request(f"**/{other.key}/sound?*"):
            page.locator("#hits button").first.click()
        page.locator("#hits input").first.uncheck()
        page.get_by_label("Replace with").fill("Rosa")
        press(page, "Enter")
        expect(page.locator("#message")).to_contain_text("7 places, in 2 recordings")
        assert other.texts() + review.texts() == [SAID] + [SAID.replace("madre", "Rosa")] * 7
        press(page, "Escape", "z")
        expect(page.locator("#message")).to_contain_text("Undone in 2 recordings")
    assert other.texts() + review.texts() == [SAID] * 8


def test_a_folder_gets_its_languages_and_first_words_in_the_page(tabs, audio):
    (folder := RecordingsFolder(audio.parent)).scan()
    session = FolderSession(Background(folder, Settings(checkpoint="none")))
    [key] = folder.recordings
    with serving(SimpleNamespace(session=session)) as server:
        page = tabs(server.address, "dialog[open]")
        for name in ("spanish", "english"):
            page.keyboard.type(f"{name}\n")
            expect(page.locator("#chosen")).to_contain_text(name.title())
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#recordings td")).to_contain_text(["talk.wav", "0:21", "0%", "Wait"])
        page.get_by_role("link", name="talk.wav").click()
        expect(page.locator("#unready")).to_be_visible()

        make_copy(audio, folder.audio(key))
        folder.begin(key, [replace(one, words=()) for one in first_segments(transcript(3))], 21.6)
        catch_up(page)
        page.locator(ROW).wait_for()
        page.keyboard.type("\nmi casa")
        press(page, "Control+Enter", "Control+Enter")  # the second has no speech, say
        page.keyboard.type("su casa")
        press(page, "Control+Enter", "Escape", "q")
        expect(page.locator("#lately")).to_contain_text("100% of the letters")
        page.get_by_role("button", name="Pause").click()
        expect(page.locator("#training")).to_contain_text("paused")
        page.get_by_role("button", name="Export all").click()
        assert download(page, page.get_by_role("button", name="ELAN")).name.endswith("-eaf.zip")
        page.get_by_role("button", name="Check next").click()
        expect(page.locator(f"{ROW} time")).to_have_text("0:03")
    assert session.background.settings.languages == ["es", "en"]
    assert list(folder.summary(key).texts) == ["mi casa", "su casa"]
