"""From an untranscribed folder to better drafts and an exported corpus, in a browser."""

import os
import zipfile

import numpy as np
import pytest
import soundfile

from browsing import ROW, STORE, browser, expect, press, running, settle
from mixphone import Model
from mixphone.prepare import synthetic
from mixphone.review.effort import letters_changed

pytestmark = pytest.mark.slow
LONG = 1_800_000  # milliseconds, for work in the background
FLAGS = ["--checkpoint", "none", "--speakers", "1"]
# Lessons read the tiny encoder, and have the usual priority, since other tests may be running.
SETTINGS = """
import sys
if "mixphone.review.lesson" in sys.orig_argv:
    from mixphone.recipe import effort
    effort.SMALL.keys.update(name={encoder!r}, layers=[1, 2])
    effort.LEVELS["normal"].encoders[:] = [effort.SMALL]
elif "review" in sys.orig_argv:
    from mixphone.review import learning
    learning.PRIORITY = learning.psutil.Process().nice()
"""


def speak(path, sentences):
    """Returns the middle and the text of each sentence."""
    synthesiser, chance = synthetic.Synthesiser(), np.random.default_rng(0)
    sounds, said, length = [], [], 0
    for sentence in sentences:
        sound = synthetic._record(synthesiser, sentence, "m1", chance)
        sounds += [sound, chance.normal(0, synthetic.NOISE, synthetic.RATE)]
        text = " ".join(word for word, _ in sentence)
        said.append(((length + len(sound) / 2) / synthetic.RATE, text))
        length += len(sound) + synthetic.RATE
    soundfile.write(path, np.concatenate(sounds), synthetic.RATE)
    return said


def shown(page):
    return page.evaluate(f"{STORE}.then((module) => module.store.inTime)")


def heard(page, said):
    """Returns what is said in each of the open recording's segments."""
    page.locator(ROW).wait_for(timeout=LONG)
    spans = [(one["start"], one["end"]) for one in shown(page)]
    return [" ".join(text for time, text in said if start < time < end) for start, end in spans]


def type_and_check(page, texts):
    press(page, "Enter")
    for text in texts:
        settle(page)
        page.locator("textarea").fill(text)
        press(page, "Control+Enter")
    settle(page)
    if page.locator("textarea").count():
        press(page, "Escape")


def test_nothing_is_lost_to_a_kill_during_typing_or_training(tmp_path, monkeypatch):
    pytest.importorskip("espeakng_loader", reason="synthetic speech needs the g2p extra")
    from encoders import whisper

    encoder = str(whisper(tmp_path / "encoder"))
    (tmp_path / "sitecustomize.py").write_text(SETTINGS.format(encoder=encoder))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    (home := tmp_path / "stories").mkdir()
    sentences = synthetic.sentences(40, seed=1)
    said = speak(home / "first.wav", sentences[:34]), speak(home / "second.wav", sentences[34:])

    with browser() as context:
        context.set_default_timeout(120_000)
        page = context.new_page()
        with running(home, *FLAGS) as address:
            page.goto(address)
            page.locator("dialog[open]").wait_for()
            for name in ("Spanish", "English"):
                page.keyboard.type(f"{name}\n")
                expect(page.locator("#chosen")).to_contain_text(name)
            page.get_by_role("button", name="Save").click()
            page.get_by_role("link", name="first.wav").click()
            first = heard(page, said[0])
            assert all(first) and not any(one["text"] for one in shown(page))
            type_and_check(page, first[:3])
            page.keyboard.type(f"\n{first[3][:5]}")
            expect(page.locator(f"{ROW} .words")).to_have_text(first[3][:5].strip())
        page.keyboard.type(f"{first[3][5:]}\n")
        expect(page.locator("#notices q")).to_have_text(first[3])

        with running(home, *FLAGS):
            page.get_by_role("button", name="Save mine").click()
            press(page, "c")
            type_and_check(page, first[4:])
            expect(page.locator("#state")).to_contain_text("Training…")
            stage = "async () => (await (await fetch('session')).json()).learning.stage"
            while not page.evaluate(stage).startswith("train"):
                expect(page.locator("#state")).to_contain_text("Training…")
                page.wait_for_timeout(500)
        expect(page.locator("#saved")).to_contain_text("has stopped")

        with running(home, *FLAGS):
            press(page, "q")
            page.locator("#models tr, #training.fault").wait_for(timeout=LONG)
            expect(page.locator("#drafter")).to_contain_text("your model")
            expect(page.locator("#lately")).to_contain_text("100%")
            page.get_by_role("link", name="second.wav").click()
            second = heard(page, said[1])
            page.locator(".newer, .words span").first.wait_for(timeout=LONG)
            press(page, "u")
            settle(page)
            drafts = [one["text"] for one in shown(page)]
            changed, letters = np.sum(list(map(letters_changed, drafts, second)), axis=0)
            print(f"{changed} of {letters} letters had to be changed")
            assert changed < 0.75 * letters
            type_and_check(page, second)

            press(page, "q")
            page.get_by_role("button", name="Export all").click()
            with page.expect_download() as corpus:
                page.get_by_role("button", name="Plain text").click()
            with page.expect_download() as model:
                page.get_by_role("link", name="Download the model").click()
            model.value.save_as(tmp_path / "model.mixphone")
            corpus.value.save_as(tmp_path / "corpus.zip")

    with zipfile.ZipFile(tmp_path / "corpus.zip") as files:
        for name, texts in (("first.txt", first), ("second.txt", second)):
            assert files.read(name).decode().splitlines() == [f"S1: {text}" for text in texts]
    assert Model(tmp_path / "model.mixphone").transcribe(home / "second.wav").words
