import io
from collections import Counter

import numpy as np
import pytest
import soundfile

from mixphone.prepare import asterisk
from mixphone.prepare.asterisk import Sounds
from mixphone.problems import InputError

TRANSCRIPTS = """\
digits/1: 1
LOUD: Due.
twin: Due.
/a/b: Tre.
slow: Sei.
tone: [tono]
spy-zap: Zap
twice: sette
twice: otto
unheard: nove
"""


def wav(seconds, seed):
    file = io.BytesIO()
    noise = np.random.default_rng(seed).uniform(-0.5, 0.5, int(8000 * seconds))
    soundfile.write(file, np.pad(noise, 8000 * seed), 8000, format="WAV")
    return file.getvalue()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    names = ["digits/1", "loud", "/a/b", "tone", "spy-zap", "twice", "unwritten"]
    audio = {name: wav(0.5, seed) for seed, name in enumerate(names)}
    audio |= {"twin": audio["loud"], "slow": wav(3, 0)}
    monkeypatch.setattr(asterisk, "fetch", lambda _: Sounds(TRANSCRIPTS.encode(), audio))
    asterisk.prepare(tmp_path / "corpus", ["it", "es"])
    return tmp_path / "corpus"


def test_manifests_and_word_lists_cover_the_audio(folder, read_table):
    rows = [row for name in ("train", "dev", "test") for row in read_table(folder / f"{name}.tsv")]
    assert list(rows[0]) == ["id", "audio", "text", "speaker", "language"]
    assert {folder / row["audio"] for row in rows} == set(folder.parent.rglob("*.wav"))
    assert {row["audio"].count("/") for row in rows} == {1}
    assert Counter(row["speaker"] for row in rows) == {"it": 3, "es": 3}
    assert (folder / "words_it.txt").read_text() == "due\ntre\nuno\n"


def test_every_other_prompt_is_listed_with_its_reason(folder, read_table):
    reasons = {row["prompt"]: row["reason"] for row in read_table(folder / "left_out.tsv")}
    assert reasons == {
        "slow": "3.0 s of speech for a text of about 0.5 s",
        "spy-zap": "a channel driver's name, often spelled or said in English",
        "tone": "not speech",
        "twice": "scripts that disagree",
        "twin": "the same recording as loud",
        "unheard": "no audio",
        "unwritten": "no script",
    }


def test_the_order_of_languages_changes_nothing(folder, contents):
    asterisk.prepare(folder.with_name("again"), ["es", "it"])
    assert contents(folder.with_name("again")) == contents(folder)


def test_a_tenth_is_held_out_twice():
    counts = Counter(asterisk.choose_set(f"frase {n}", []) for n in range(2000))
    assert [counts[name] / 2000 for name in ("train", "dev", "test")] == pytest.approx(
        [0.8, 0.1, 0.1], abs=0.02
    )
    odds = {"train": 1, "adapt": 3}
    counts = Counter(asterisk.choose_set(f"frase {n}", [], odds) for n in range(2000))
    assert counts["adapt"] / 2000 == pytest.approx(0.75, abs=0.03)


def test_a_phrase_inside_another_prompt_is_not_held_out():
    phrases = (f"frase {n}" for n in range(100))
    phrase = next(text for text in phrases if asterisk.choose_set(text, [text]) == "test")
    assert asterisk.choose_set(phrase, [phrase, f"una {phrase} lunga"]) == "train"
    assert asterisk.choose_set(phrase, [phrase, f"para{phrase}"]) == "test"


def test_an_unsupported_language_is_refused(tmp_path):
    with pytest.raises(InputError, match="de; choose among en, es, fr, it, ru"):
        asterisk.prepare(tmp_path, ["it", "de"])
