"""The published corpora fetch and prepare themselves, here from a server on loopback."""

import io
import zipfile
from dataclasses import replace

import pytest

from mixphone.corpus.sets import read_set
from mixphone.lang.lm.arpa import read_arpa
from mixphone.prepare import an4, github, killkan, mlenspeech
from mixphone.problems import InputError, Problems
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import prepare

AN4 = {
    "LICENSE": "BSD",
    "etc/an4.dic": "YES Y EH S\n",
    "etc/an4.lm": "lm",
    "etc/an4_train.fileids": "clstk/fash/an1-fash-b\nclstk/mblw/an2-mblw-b\n",
    "etc/an4_train.transcription": "<s> YES </s> (an1-fash-b)\n<s> GO ON </s> (an2-mblw-b)\n",
    "etc/an4_test.fileids": "test/fcaw/an3-fcaw-b\n",
    "etc/an4_test.transcription": "NO (an3-fcaw-b)\n",
    **{f"wav/{name}-b.wav": "RIFF" for name in ("clstk/fash/an1-fash", "clstk/mblw/an2-mblw")},
    "wav/test/fcaw/an3-fcaw-b.wav": "RIFF",
}
SENTENCES = {1: ("Ñuka", "celular"), 13: ("Wasi", "celular"), 15: ("Chay", "escuelapi")}
KILLKAN = {
    "README.md": "credit",
    killkan.TREEBANK: "".join(
        f"# sent_id = {n}_0\n# sent = ¿{a} {b}?\n1\t{a}\t_\tCSID=KC\n2\t{b}\t_\tCSID=MIXED\n\n"
        for n, (a, b) in SENTENCES.items()
    ),
    **{f"data/Chapter{n}/1/1.mp4": "video" for n in SENTENCES},
}
MLENSPEECH = {
    **dict.fromkeys(mlenspeech.CREDITS, "credit"),
    mlenspeech.TRANSCRIPTS: "1_AudioSample002 fundിൽ  ആണ്\u200c \n\n"
    "3_AudioSample001 ഒരു\n6_AudioSample017 cash",
    **{
        f"MLENSPEECH/{name}.wav": "RIFF"
        for name in ("Spk1/1_AudioSample002", "Spk3/3_AudioSample001", "Spk5/6_AudioSample017")
    },
}


@pytest.fixture
def publish(server, tar, tmp_path, monkeypatch):
    monkeypatch.setattr(github, "HOST", server)
    monkeypatch.setattr(github, "cache_folder", lambda _: tmp_path / "cache")

    def publish(module, files):
        with zipfile.ZipFile(io.BytesIO(), "w") as expected:
            for name, text in files.items():
                expected.writestr(name, text)
            repository = replace(module.REPOSITORY, sha256=github.digest(expected))
        monkeypatch.setattr(module, "REPOSITORY", repository)
        path = tmp_path / f"served/{repository.name}/archive/{repository.commit}.tar.gz"
        path.parent.mkdir(parents=True)
        members = files | {"unwanted.py": "", "../../escape": ""}
        path.write_bytes(tar({f"top/{name}": text.encode() for name, text in members.items()}))
        return path

    return publish


def texts(folder):
    sets = {name: read_set([folder / name], Problems()) for name in ("train", "dev", "test")}
    assert all(one.audio.startswith(str(folder)) for own in sets.values() for one in own)
    return {name: [(one.id, one.text) for one in own] for name, own in sets.items()}


def test_an4_holds_out_its_dev_speakers_and_is_fetched_once(publish, tmp_path):
    archive = publish(an4, AN4)
    prepare(Job(), "an4", ["en"], None, tmp_path / "one")
    archive.unlink()
    prepare(Job(), "an4", ["en"], None, tmp_path / "two")
    assert texts(tmp_path / "two") == {
        "train": [("fash-an1-fash-b", "YES")],
        "dev": [("mblw-an2-mblw-b", "GO ON")],
        "test": [("fcaw-an3-fcaw-b", "NO")],
    }
    assert not list(tmp_path.rglob("escape")) and not list(tmp_path.rglob("unwanted.py"))


def test_killkan_is_split_by_episode_and_its_trigram_knows_only_train(publish, tmp_path):
    publish(killkan, KILLKAN)
    prepare(Job(), "killkan", ["qu", "es"], None, folder := tmp_path / "made")
    assert texts(folder) == {
        "train": [("ch01_001", "ñuka celular")],
        "dev": [("ch13_001", "wasi celular")],
        "test": [("ch15_001", "chay escuelapi")],
    }
    spanish = (folder / "lexicon_es.txt").read_text("utf-8").splitlines()
    assert [line.split()[0] for line in spanish] == ["celular", "escuelapi"]
    model = read_arpa(folder / "lm.arpa", Problems())
    paired = {model.vocabulary[word] for word in model.orders[1].words.ravel()}
    assert "wasi" in model.vocabulary and paired == {"<s>", "ñuka", "celular", "</s>"}


def test_killkan_has_the_sentences_words_and_the_tags_of_its_own_episodes(publish, tmp_path):
    treebank = (
        "# sent_id = 1_0\n# sent = Nikunyari…\xa0don toallata.\n1-2\tNikunyari\t_\t_\n"
        "1\tnikun\t_\tCSID=KC\n2\tyari\t_\tCSID=KC\n3\tdon\t_\tCSID=ES\n\n"
        "# sent_id = 19_0\n# sent = don don\n1\tdon\t_\tCSID=KC\n2\tdon\t_\tCSID=KC\n"
    )
    publish(killkan, KILLKAN | {killkan.TREEBANK: treebank})
    prepare(Job(), "killkan", ["qu", "es"], None, folder := tmp_path / "made")
    assert (folder / "train/text").read_text("utf-8") == "ch01_001 nikunyari don toallata\n"
    assert (folder / "lexicon_es.txt").read_text("utf-8") == "don\td o n\n"


def test_mlenspeech_is_split_by_speaker_and_its_text_is_as_published(publish, tmp_path):
    publish(mlenspeech, MLENSPEECH)
    prepare(Job(), "mlenspeech", ["en", "ml"], None, folder := tmp_path / "made")
    assert {name: (folder / name / "text").read_text("utf-8") for name in texts(folder)} == {
        "train": "spk1-002 fundിൽ ആണ്\u200c\n",
        "dev": "spk3-001 ഒരു\n",
        "test": "spk5-017 cash\n",
    }
    assert (folder / "test/utt2spk").read_text() == "spk5-017 spk5\n"


@pytest.mark.parametrize("fault", ["absent", "cut", "changed"])
def test_a_failed_download_says_what_to_do_and_leaves_nothing(publish, tar, tmp_path, fault):
    archive = publish(an4, AN4)
    whole = archive.read_bytes()
    archive.write_bytes(whole[:200] if fault == "cut" else tar({"top/LICENSE": b"other"}))
    if fault == "absent":
        archive.unlink()
    with pytest.raises(InputError, match=r"(?s)could not fetch.*--root DIR"):
        prepare(Job(), "an4", ["en"], None, tmp_path / "made")
    assert {path.suffix for path in (tmp_path / "cache").iterdir()} <= {".lock"}
    assert not (tmp_path / "made").exists()
    archive.write_bytes(whole)
    prepare(Job(), "an4", ["en"], None, tmp_path / "made")
    assert (tmp_path / "made/an4.dic").read_text() == AN4["etc/an4.dic"]
