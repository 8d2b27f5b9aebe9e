"""A later scan of a folder takes in what has changed, and keeps edits and held-out speech."""

import shutil

import numpy as np
import pytest
import soundfile

import layouts
from mixphone import InputError, Progress, Project
from mixphone.recipe.file import RecipeFile

WORDS = "ñuka hospital wasipi gobierno mikuni shamunki".split()  # noqa: SIM905
CHANCE = np.random.default_rng(1)


def clips(speakers, numbers=range(4)):
    def clip(speaker, n):
        loudness = np.interp(np.arange(8000), np.linspace(0, 8000, 8), CHANCE.random(8))
        text = f"{WORDS[n % 6]} {speaker.lower()}{'a' * n}"
        return layouts.Clip(f"{speaker}_{n}", speaker, text, loudness * CHANCE.normal(0, 0.1, 8000))

    return [clip(speaker, n) for speaker in speakers for n in numbers]


SPEAKERS = ("Ana", "Inti", "Killa", "Luis", "Rosa", "Sisa", "Tupak", "Yaku")
FIRST = clips(SPEAKERS)


@pytest.fixture
def folder(tmp_path):
    layouts.txt(tmp_path / "corpus", FIRST)
    return tmp_path / "corpus"


def scan(folder, *codes):
    return Project(folder, cores=1).scan(codes)


def places(found):
    """The set of each text. No two clips have the same."""
    return {u.text: name for name, utterances in found.sets.items() for u in utterances}


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def test_with_nothing_changed_nothing_is_written_even_after_a_move(folder):
    found = Project(folder).scan(["qu", "es"], effort="quick", on_event=(events := []).append)
    assert events[-1] == Progress("reading audio", 32, 32, "utt")
    assert found.minutes["train"] == pytest.approx(24 * 8000 / layouts.RATE / 60, 0.01)
    folder = folder.rename(folder.with_name("moved"))
    files = [folder / "recipe.yaml", *folder.glob("mixphone-data/*.tsv")]
    before = [file.stat().st_ino for file in files]
    assert "kept as you" not in str(scan(folder))
    assert [file.stat().st_ino for file in files] == before


def test_speakers_stay_in_their_sets_and_dev_and_test_grow_by_new_ones(folder):
    before = places(scan(folder, "qu"))
    layouts.txt(
        folder, clips(SPEAKERS, [4]) + clips(f"New{letter}" for letter in "bcdefghijklmnop")
    )
    found = scan(folder)
    assert before.items() <= places(found).items() and len(places(found)) == 100
    speakers = [{u.speaker for u in utterances} for utterances in found.sets.values()]
    assert sum(map(len, speakers)) == 23 and [len(names) for names in speakers[1:]] == [2, 2]


@pytest.mark.parametrize("change", ["renamed", "converted", "copied", "away", "no record"])
def test_held_out_speech_is_known_again(folder, change):
    before = places(first := scan(folder, "qu"))
    speaker = folder / first.sets["test"][0].speaker
    layouts.txt(folder, clips(["Zoila"]))
    if change == "renamed":
        for file in list(speaker.iterdir()):
            file.rename(file.with_name(f"new {file.name}"))
        speaker.rename(folder / "Other")
    elif change in ("converted", "copied"):
        for n, file in enumerate(sorted(speaker.glob("*.wav"))):
            copy = (speaker / str(n) if change == "copied" else file).with_suffix(".flac")
            soundfile.write(copy, *soundfile.read(file))
            copy.with_suffix(".txt").write_bytes(file.with_suffix(".txt").read_bytes())
            if change == "converted":
                file.unlink()
    elif change == "away":
        speaker.rename(folder.parent / "away")
        scan(folder)
        (folder.parent / "away").rename(speaker)
    else:
        (folder / "mixphone-data/.scan.json").unlink()
    after = places(scan(folder))
    assert all(after[text] == name for text, name in before.items() if name != "train")


def test_one_recording_keeps_its_held_out_stretches_as_it_is_transcribed(tmp_path):
    spoken = [clip._replace(speaker="one") for clip in clips(SPEAKERS, range(5))]
    layouts.srt(tmp_path, spoken[:20])
    before = places(scan(tmp_path, "qu"))
    layouts.srt(tmp_path, spoken)
    (subtitles,) = tmp_path.glob("*.srt")
    subtitles.write_text(subtitles.read_text("utf-8").replace("0 --> ", "9 --> "), "utf-8")
    found = scan(tmp_path)
    assert before.items() <= places(found).items()
    assert [len(utterances) for utterances in found.sets.values()] == [32, 4, 4]


def test_edits_to_the_recipe_and_the_words_languages_are_kept(folder):
    recipe, table = scan(folder, "qu", "es").recipe, folder / "mixphone-data/word_languages.tsv"
    edit(recipe, 'end: ""', 'end: ":"')
    edit(recipe, "languages:\n", "languages:  # mine\n")
    edit(table, "hospital\tes", "hospital\tqu")
    edit(table, "gobierno\t", "gobiernos\t")
    sized = recipe.read_text("utf-8").partition("# The systems")[2]
    layouts.txt(folder, [clip._replace(samples=np.tile(clip.samples, 30)) for clip in clips("B")])
    (folder / "B/B_0.txt").write_text("ko: escuela")
    for _ in range(2):
        assert "as you have them: languages, spelling" in str(scan(folder))
        text = recipe.read_text("utf-8")
        assert "# mine" in text and sized not in text
        assert RecipeFile(recipe).recipe(folder).spelling.end == ":"
        rows = dict(line.split("\t")[:2] for line in table.read_text("utf-8").splitlines())
        assert (rows["hospital"], rows["escuela"]) == ("qu", "es")
        assert "ko:" in rows and "gobiernos" in rows and "gobierno" not in rows
    with pytest.raises(InputError, match="`languages` lack en"):
        scan(folder, "qu", "en")


def test_edits_to_the_tables_hold_until_the_transcript_itself_changes(folder):
    first, train = scan(folder, "qu"), folder / "mixphone-data/train.tsv"
    header, corrected, removed, moved, *rest = train.read_text("utf-8").splitlines(keepends=True)
    shutil.copy(first.sets["train"][1].audio, folder.parent / "outside.wav")
    added = f"mine\t{folder.parent / 'outside.wav'}\t0\t-1\t\t\tadded\n"
    train.write_text("".join([header, corrected.replace("\n", " mana\n"), added, *rest]), "utf-8")
    edit(train.with_stem("test"), header, header + moved)
    texts = [line.split("\t")[-1].strip() for line in (corrected, removed, moved)]
    for _ in range(2):
        now = places(scan(folder))
        assert now[f"{texts[0]} mana"] == now["added"] == "train" and now[texts[2]] == "test"
        assert texts[0] not in now and texts[1] not in now
    edit(next(folder.glob(f"*/{corrected.split()[0].partition('-')[2]}.txt")), texts[0], "ari")
    now = places(scan(folder))
    assert "ari" in now and f"{texts[0]} mana" not in now
    edit(train, "\t-1\t", "\tsoon\t")
    with pytest.raises(InputError, match=r"train\.tsv:2"):
        scan(folder)


def test_a_bundled_recipes_name_is_not_taken_for_a_folder_of_that_name(folder, monkeypatch):
    monkeypatch.chdir(folder.rename(folder.with_name("killkan")).parent)
    assert Project("killkan", root="killkan").folder is None
    assert Project("./killkan").out == folder.with_name("killkan") / "exp"


def test_linked_recordings_and_uncut_ones_keep_their_sets(folder):
    (folder / "Ana").rename(folder.parent / "elsewhere")
    (folder / "Ana").symlink_to(folder.parent / "elsewhere")
    (talks := folder.parent / "talks").mkdir()
    soundfile.write(talks / "talk.wav", CHANCE.normal(0, 0.1, 70 * 4000), 4000)
    (talks / "talk.txt").write_text("ñuka wasipi\n" * 100, "utf-8")
    for corpus in (folder, talks):
        assert scan(corpus, "qu").sets == scan(corpus).sets
