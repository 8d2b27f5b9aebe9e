import errno
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import layouts
from mixphone.audio.encoder import Encoder
from mixphone.audio.samples import map_utterances
from mixphone.cli import main
from mixphone.corpus.sets import read_set, read_untranscribed
from mixphone.problems import Problems
from mixphone.recipe.effort import BOTH, LEVELS, SMALL, Amounts
from mixphone.recipe.file import RecipeFile
from mixphone.workflow.plan import Plan

WORDS = 'ñuka wasipi mikuni shamunki, "hospital" gobierno'.split()  # noqa: SIM905
CHANCE = np.random.default_rng(0)


def sound(length):
    """Low noise that swells and fades. No two are alike."""
    loudness = np.interp(np.arange(length), np.linspace(0, length, 8), CHANCE.random(8))
    return loudness * np.convolve(CHANCE.normal(0, 0.3, length), np.ones(8) / 8, "same")


CLIPS = [
    layouts.Clip(
        f"{speaker}_{n}",
        speaker,
        f"{WORDS[n]} {WORDS[(n + 2) % 6]} {speaker.lower()}",
        sound(8000 + 1600 * n),
    )
    for speaker in ("Ana", "Inti", "Killa", "Luis", "Rosa", "Sisa", "Tupak", "Yaku")
    for n in range(4)
]


def init(folder, *options):
    return main(["init", str(folder), "--language", "qu", "--language", "es", *options])


def read(folder):
    recipe, problems = Plan.make(str(folder / "recipe.yaml")).recipe, Problems()
    sets = {name: read_set(paths, problems) for name, paths in recipe.data.items()}
    assert not list(problems)
    return sets


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "my 'córpus'").mkdir()
    return tmp_path / "my 'córpus'"


@pytest.mark.parametrize("layout", layouts.LAYOUTS)
def test_each_form_gives_the_same_utterances(layout, folder, capsys):
    layout(folder, CLIPS)
    assert init(folder) == 0
    assert "skipped" not in capsys.readouterr().out
    sets = read(folder.rename(folder.with_name("moved")))
    every = [one for utterances in sets.values() for one in utterances]
    heard = map_utterances(lambda _, x: len(x), every, layouts.RATE, Problems())
    expected = {clip.text: pytest.approx(len(clip.samples), abs=20) for clip in CLIPS}
    assert {one.text: length for one, length in heard} == expected and len(every) == len(CLIPS)
    voices = {name: {one.text.split()[-1] for one in own} for name, own in sets.items()}
    assert sorted(map(len, voices.values())) == [1, 1, 6]
    if layout is not layouts.srt:  # which names no speakers
        assert all(one.speaker.lower() == one.text.split()[-1] for one in every)


def test_a_recipe_that_init_did_not_write_is_left_alone(folder, capsys):
    layouts.txt(folder, CLIPS)
    (folder / "recipe.yaml").write_text("mine")
    assert init(folder) == 2 and "recipe.yaml: it exists already" in capsys.readouterr().err
    assert (folder / "recipe.yaml").read_text() == "mine"


def test_languages_are_guessed_and_the_users_own_files_are_used(folder, capsys):
    layouts.txt(folder, CLIPS)
    (folder / "rules_qu.txt").write_text("sh ʃ\nñ ɲ\n", "utf-8")
    (folder / "es.dict").write_text("yaku ʝ a k u\n", "utf-8")
    (folder / "Ana/Ana_0.txt").write_text("=ñuka wasi@es [noise]", "utf-8")
    assert init(folder) == 0
    table = (folder / "mixphone-data/word_languages.tsv").read_text("utf-8")
    guesses = dict(line.split("\t")[:2] for line in table.splitlines())
    expected = {"ñuka": "qu", "hospital": "es", "yaku": "es", "wasi": "es"}
    assert expected.items() <= guesses.items() and "[noise]" not in guesses
    languages = Plan.make(str(folder / "recipe.yaml")).recipe.languages
    assert languages["qu"].rules.name == "rules_qu.txt" and languages["qu"].g2p is None
    assert languages["es"].lexicon.name == "es.dict" and languages["es"].guest
    assert "=ñuka wasi@es [noise]" in [u.text for own in read(folder).values() for u in own]
    assert all("\t=" not in t.read_text("utf-8") for t in folder.glob("mixphone-data/*.tsv"))
    assert main(["check", str(folder / "recipe.yaml")]) == 0


def test_what_cannot_be_used_is_listed(folder, capsys):
    layouts.txt(folder, CLIPS)
    (folder / "Ana/Ana_0.wav").write_bytes(b"not audio")
    (folder / "Ana/Ana_1.txt").unlink()
    (folder / "Ana/Ana_2.wav").unlink()
    assert init(folder) == 0
    said = capsys.readouterr().out
    for cause in ("Ana_0.wav: not readable", "Ana_1.wav: no transcript", "Ana_2.txt: no recording"):
        assert cause in said
    assert sum(map(len, read(folder).values())) == len(CLIPS) - 3


def test_one_recording_is_split_by_time_and_a_stated_split_is_kept(folder):
    layouts.srt(folder, [clip._replace(speaker="one") for clip in CLIPS])
    assert init(folder) == 0
    sets = read(folder)
    assert max(u.end for u in sets["train"]) < min(u.start for u in sets["dev"] + sets["test"])
    shutil.rmtree(folder)
    for name, own in {"training": CLIPS[:9], "valid": CLIPS[9:30], "eval": CLIPS[30:]}.items():
        layouts.txt(folder / name, own)
    assert init(folder) == 0
    assert [len(own) for own in read(folder).values()] == [9, 21, 2]


@pytest.mark.parametrize(
    ("layout", "pattern", "damage", "message"),
    [
        (layouts.textgrids, "*.TextGrid", lambda text: text[:400], "cut short"),
        (layouts.elan, "*.eaf", lambda text: text[:-40], "broken XML"),
        (layouts.elan, "*.eaf", lambda t: t.replace("<ANN", "<!DOCTYPE a []><ANN", 1), "DOCTYPE"),
        (layouts.srt, "*.srt", lambda text: text.replace("00:00:00,5", "half"), "pair of times"),
    ],
)
def test_a_broken_file_is_named_and_nothing_is_written(
    folder, capsys, layout, pattern, damage, message
):
    layout(folder, CLIPS)
    file = min(folder.glob(pattern))
    file.write_text(damage(file.read_text("utf-8")), "utf-8")
    assert init(folder) == 2
    said = capsys.readouterr().err
    assert f"{file.name}:" in said and message in said
    assert not list(folder.glob("*mixphone*")) and not (folder / "recipe.yaml").exists()


def test_bad_arguments_and_an_empty_folder_are_refused(folder, capsys):
    for arguments, message in [
        ((folder,), "no transcribed audio"),
        ((folder / "absent",), "not a folder"),
        ((folder, "--language", "a,b"), "not a language's code"),
        ((folder, "--language", "ES"), "twice"),
    ]:
        assert init(*arguments) == 2 and message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("clips", "expected"), [(CLIPS, True), ([c._replace(text="a b") for c in CLIPS], False)]
)
def test_subwords_are_turned_on_where_dev_has_many_unseen_words(
    folder, clips, expected, monkeypatch
):
    monkeypatch.setattr("mixphone.recipe.init.has_torch", lambda: False)
    layouts.txt(folder, clips)
    assert init(folder) == 0
    assert ("subwords" in Plan.make(str(folder / "recipe.yaml")).systems) == expected


@pytest.mark.parametrize(
    ("neural", "effort", "systems"),
    [
        (True, "quick", "ctc"),
        (True, "normal", "mono tri tandem ctc combined"),
        (True, "thorough", "mono tri tandem ctc combined"),
        (False, "quick", "mono tri subwords"),
        (False, "normal", "mono tri lda sat subwords"),
        (False, "thorough", "mono tri lda sat subwords"),
    ],
)
def test_an_effort_is_a_way_to_write_the_recipe(
    folder, neural, effort, systems, monkeypatch, capsys
):
    monkeypatch.setattr("mixphone.recipe.init.has_torch", lambda: neural)
    layouts.txt(folder, CLIPS)
    assert init(folder, "--effort", effort) == 0
    recipe, said = RecipeFile(folder / "recipe.yaml").recipe(folder), capsys.readouterr().out
    assert list(recipe.systems) == systems.split()
    assert bool(recipe.augment.speed) == (effort == "thorough" and not neural)
    assert "The run takes about" in said and ("Without the `neural` extra" in said) != neural
    assert ("It first downloads" in said) == ("The encoder is whisper" in said) == neural
    assert not neural or recipe.systems["ctc"].epochs >= 24  # as the speech is so little


@pytest.mark.parametrize(("hours", "epochs"), [(0.01, 36), (0.4, 15), (1, 24), (2, 12), (50, 12)])
def test_little_speech_gets_more_epochs(hours, epochs):
    assert LEVELS["normal"].effort(Amounts(60 * hours), 2).systems["ctc"]["epochs"] == epochs


@pytest.mark.parametrize(
    ("minutes", "cores", "encoder"), [(10, 1, BOTH), (30, 2, BOTH), (200, 2, SMALL), (200, 8, BOTH)]
)
def test_the_encoder_is_the_strongest_that_the_time_allows(minutes, cores, encoder):
    effort = LEVELS["normal"].effort(Amounts(0.8 * minutes, 0.2 * minutes), cores)
    assert effort.encoder == encoder and encoder.title in effort.reason


def test_quick_halves_the_frame_rate_and_that_is_another_encoder_than_the_whole():
    halved = LEVELS["quick"].effort(Amounts(140, 60), 2).encoder
    stored = Encoder(SMALL.keys["name"], "", "", (9, 12), halve_after=halved.keys["halve_after"])
    assert halved.describes(stored) and not SMALL.describes(stored)


def test_a_processor_that_multiplies_bytes_affords_both_encoders_for_longer():
    effort = LEVELS["normal"].effort(Amounts(140, 60), 2, multiplies_bytes=True)
    assert effort.encoder == BOTH


def test_a_corpus_that_grows_keeps_its_encoder(folder, monkeypatch):
    monkeypatch.setattr("mixphone.recipe.init.has_torch", lambda: True)
    layouts.txt(folder, CLIPS)
    assert init(folder) == 0
    monkeypatch.setattr("mixphone.recipe.effort.ENCODING", 1e-6)  # as if it were now too large
    assert init(folder) == 0
    assert RecipeFile(folder / "recipe.yaml").recipe(folder).encoder.beside.layers == [14]
    assert LEVELS["normal"].effort(Amounts(1), 2).encoder == SMALL


@pytest.mark.parametrize(("text", "pitch"), [("mo fẹ́ lọ sí ilé", True), ("mo fe lo si ile", False)])
def test_written_tone_brings_pitch(tmp_path, text, pitch):
    layouts.txt(tmp_path, [one._replace(text=text) for one in CLIPS])
    assert main(["init", str(tmp_path), "--language", "yo"]) == 0
    assert RecipeFile(tmp_path / "recipe.yaml").recipe(tmp_path).features.pitch == pitch


@pytest.mark.parametrize(("spare", "taken"), [(2, 0), (12, 12), (200, 84)])
def test_recordings_with_no_transcript_are_for_self_training(
    folder, spare, taken, monkeypatch, capsys
):
    monkeypatch.setitem(LEVELS, "thorough", LEVELS["thorough"]._replace(untranscribed=0))
    monkeypatch.setattr("mixphone.recipe.init.has_torch", lambda: True)
    layouts.txt(folder, CLIPS)
    (folder / "more").mkdir()
    for n in range(spare):
        soundfile.write(folder / f"more/{n}.wav", np.zeros(11900), layouts.RATE)
    for clip in list(folder.rglob("*_0.wav")):  # the same recording in a worse format
        soundfile.write(clip.with_suffix(".ogg"), *soundfile.read(clip))
    assert init(folder, "--effort", "thorough") == 0
    recipe = RecipeFile(folder / "recipe.yaml").recipe(folder)
    found = read_untranscribed(recipe.data.get("untranscribed", []), Problems(), None, False)
    assert len(found) == taken and ("self_trained" in recipe.systems) == bool(taken)
    said = capsys.readouterr().out
    assert not any(f"{Path(u.audio).resolve()}: no transcript" in said for u in found)
    assert (".wav: no transcript" in said) == (spare > taken)
    if taken:
        assert recipe.lineage("self_trained").names == ["self_trained", "ctc"]


@pytest.mark.parametrize(("guest", "listed"), [("house@en big@en", ["en"]), ("hxws@en bxg@en", [])])
def test_common_words_are_added_only_for_a_guest_that_is_spelt_like_them(tmp_path, guest, listed):
    layouts.txt(tmp_path, [one._replace(text=f"la casa {guest}") for one in CLIPS])
    assert main(["init", str(tmp_path), "--language", "es", "--language", "en"]) == 0
    assert list(RecipeFile(tmp_path / "recipe.yaml").recipe(tmp_path).lm.common) == listed


def copied(clip, folder):
    for file in (clip, clip.with_suffix(".txt")):
        shutil.copy(file, file.with_stem(f"{file.stem} (1)"))


def backed_up_and_corrected(clip, folder):
    (folder / "Backup").mkdir(exist_ok=True)
    (folder / "Backup" / f"{clip.stem}.txt").write_text("other words")
    shutil.copy(clip, folder / "Backup")


def converted_and_trimmed(clip, folder):
    samples, rate = soundfile.read(clip)
    soundfile.write(copy := clip.with_name(f"{clip.stem}-small.mp3"), samples[201:] / 2, rate)
    copy.with_suffix(".txt").write_bytes(clip.with_suffix(".txt").read_bytes().replace(b",", b""))


@pytest.mark.parametrize("repeat", [copied, backed_up_and_corrected, converted_and_trimmed])
def test_a_clip_that_is_there_twice_is_used_once(folder, capsys, repeat):
    layouts.txt(folder, CLIPS)
    for clip in sorted(folder.rglob("*.wav")):
        repeat(clip, folder)
    assert init(folder) == 0 and "it is a copy of" in (said := capsys.readouterr().out)
    assert ("whose transcript differs" in said) == (repeat is backed_up_and_corrected)
    every = [utterance for own in read(folder).values() for utterance in own]
    assert sorted(utterance.text for utterance in every) == sorted(clip.text for clip in CLIPS)


def test_long_recordings_are_used_once_beside_their_copies_and_clips(folder):
    layouts.elan(folder, CLIPS)
    layouts.elan(folder / "backup", CLIPS)
    layouts.txt(folder / "clips", CLIPS)
    assert init(folder) == 0
    every = [utterance for own in read(folder).values() for utterance in own]
    assert len(every) == len(CLIPS) and all(utterance.end for utterance in every)


def test_of_two_copies_the_one_in_the_corpus_s_own_test_set_stays(folder):
    for name, own in {"train": CLIPS, "dev": CLIPS[:2], "test": CLIPS[1:5]}.items():
        layouts.txt(folder / name, own)
    assert init(folder) == 0
    assert [len(own) for own in read(folder).values()] == [len(CLIPS) - 5, 2, 4]


@pytest.mark.parametrize(
    ("retyped", "speakers"),
    [(str.upper, 8), ("{}.".format, 8), (lambda name: name.replace("a", "á"), 14)],
)
def test_a_speaker_is_in_one_set_however_the_name_is_typed(folder, retyped, speakers):
    clips = [c._replace(speaker=retyped(c.speaker)) if n % 2 else c for n, c in enumerate(CLIPS)]
    layouts.spreadsheet(folder, clips)
    assert init(folder) == 0
    sets = read(folder).values()
    assert sorted(len({u.text.split()[-1] for u in own}) for own in sets) == [1, 1, 6]
    assert len({u.speaker for own in sets for u in own}) == speakers


@pytest.mark.parametrize("spontaneous", [False, True])
def test_self_training_takes_no_common_voice_clip_that_is_held_out_or_reported(
    folder, spontaneous, monkeypatch
):
    monkeypatch.setattr("mixphone.recipe.init.has_torch", lambda: True)
    clips = {
        "train": [("p", "ari"), ("p", "mana")],
        "dev": [("q", "wasi")],
        "test": [("r", "yaku")],
        "other": [("s", "alku"), ("p", "misi"), ("r", "kuy"), ("q", "inti")],
        "reported": [("p", "sisa"), ("s", "")],
        "unlisted": [("r", "")],
    }
    rows, audio = {}, folder / ("audios" if spontaneous else "clips")
    audio.mkdir()
    for name, own in clips.items():
        rows[name] = [[who, f"{name}{n}.wav", text] for n, (who, text) in enumerate(own)]
        for _, file, _ in rows[name]:
            soundfile.write(audio / file, sound(16000), layouts.RATE)
    tables = {name: rows[name] for name in ("train", "dev", "test", "other")}
    if spontaneous:
        listed = [[*row, name] for name in ("train", "dev", "test") for row in rows[name]]
        listed += [[*row[:2], "", ""] for row in rows["other"]] + rows["reported"]
        tables = {"ss-corpus-qu": listed, "ss-reported-audios-qu": rows["reported"]}
    else:
        tables["other"] = [*rows["other"], rows["reported"][0]]
        reports = "sentence\treason\nsisa\tmy own name\nalku\tdifficult-pronounce\n"
        (folder / "reported.tsv").write_text(reports)
    for name, own in tables.items():
        lines = [["client_id", "path", "sentence", "split"], *own]
        (folder / f"{name}.tsv").write_text("".join("\t".join(row) + "\n" for row in lines))
    assert init(folder, "--effort", "thorough") == 0
    data = RecipeFile(folder / "recipe.yaml").recipe(folder).data
    spare = read_untranscribed(data["untranscribed"], Problems(), None, False)
    assert [(u.id, u.speaker) for u in spare] == [("other0", "s"), ("other1", "p")]
    assert [u.id for u in read_set(data["train"], Problems())] == ["train0", "train1"]


def test_a_read_only_folder_is_refused_and_out_leaves_it_untouched(folder, monkeypatch, capsys):
    layouts.txt(folder, CLIPS)
    (folder / "es.dict").write_text("yaku ʝ a k u\n", "utf-8")
    before, mkdir = sorted(folder.rglob("*")), Path.mkdir

    def refusing(path, *arguments, **keywords):  # permissions do not stop root
        if path.is_relative_to(folder):
            raise OSError(errno.EROFS, "Read-only file system")
        mkdir(path, *arguments, **keywords)

    monkeypatch.setattr(Path, "mkdir", refusing)
    assert init(folder) == 2
    assert "(read-only file system); give another folder with `--out" in capsys.readouterr().err
    assert init(folder, "--out", str(out := folder.parent / "work/first")) == 0
    assert str(out / "recipe.yaml") in capsys.readouterr().out
    assert sorted(folder.rglob("*")) == before
    assert main(["check", str(out.rename(folder.parent / "moved") / "recipe.yaml")]) == 0
    assert "errors: 0, skipped: 0" in capsys.readouterr().out
