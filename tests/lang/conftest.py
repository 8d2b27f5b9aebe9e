import pytest

from mixphone.lang.lexicon.building import build_lexicon
from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.lang.text.orthography import Orthography
from mixphone.problems import Problems
from mixphone.utterance import Utterance

SPELLING = Orthography(same={"’": "'"}, unspaced=["Han"])


@pytest.fixture
def problems():
    return Problems()


@pytest.fixture
def write(tmp_path):
    def write(content, name="file.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def build(write, problems):
    """A lexicon from each language's lexicon text, or from its whole Language record."""

    def build(*training, orthography=SPELLING, **languages):
        records = [
            given
            if isinstance(given, LanguageFiles)
            else LanguageFiles(code, write(given, f"{code}.txt"))
            for code, given in languages.items()
        ]
        utterances = [
            Utterance(f"u{n}", "", text, "", where=f"text:{n}")
            for n, text in enumerate(training, start=1)
        ]
        return build_lexicon(records, utterances, problems, orthography=orthography)

    return build


@pytest.fixture
def espeak():
    pytest.importorskip("espeakng_loader")
    pytest.importorskip("phonemizer")
