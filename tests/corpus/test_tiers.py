import pytest
from praatio import textgrid

from importing import eaf, imported, lines, texts, timed, write
from mixphone.corpus import tier_choice
from mixphone.formats.textgrid import as_shown
from mixphone.problems import InputError

SAID = lines("ñuka wasipi mikuni shamunki allku yakuta rikuni tantata puñun kunan chakra urku")
REPLIES = lines("ari mana shinami kaypi chaypi imata pitak maypi ashtawan sumak ñawpa kipa")
ENGLISH = lines("the woman found water near our house and then they went home")
SPANISH = lines("los niños fueron para casa con agua porque estaba muy lejos todo")
RUSSIAN = lines("мама пришла домой потом они пошли через лес очень долго было холодно")
NUMBERS = [f"story.{n}" for n in range(12)]
A, B, EN, ES = timed(SAID), timed(REPLIES), timed(ENGLISH), timed(SPANISH)
LATER = timed(REPLIES, 2.7, 1.5)
WORDS = [(s + n / 2, s + (n + 1) / 2, w) for s, _, text in A for n, w in enumerate(text.split())]


def under(parent, spans, **keys):
    return spans, {"parent": parent, **keys}


def outcomes(folder, outcome):
    return {note.name for note in folder.tiers if note.outcome == outcome}


@pytest.mark.parametrize(
    ("speech", "other"),
    [
        ("Transcripción", "Traducción"),
        ("transcrição", "tradução livre"),
        ("énoncé", "commentaires"),
        ("Äußerung", "Übersetzung"),
        ("текст", "перевод"),
        ("teks", "terjemahan"),
        ("tx@X", "ft@X"),
        ("A_phrase-txt-que", "A_phrase-gls-tpi"),
        ("A_phrase-txt-qu", "A_phrase-txt-qu-fonipa"),
        ("one", "FreeTranslation"),
        ("que", "two"),
        ("orthography", "IPA"),
        ("MB", "mb"),
    ],
)
def test_a_name_settles_tiers_with_the_same_times(speech, other, tmp_path):
    eaf(tmp_path / "a.eaf", {other: B, speech: A})
    folder, found = imported(tmp_path)
    assert texts(found) == sorted(SAID) and outcomes(folder, "not used") == {other}


@pytest.mark.parametrize(
    "tiers",
    [
        {"x": (EN, {"part": "t1"}), "y": (A, {"part": "v1"})},
        {"x": ES, "y": A},
        {"x": timed(RUSSIAN, 0.9), "y": A},
        {"x": (B, {"code": "tpi"}), "y": (A, {"code": "que"})},
        {"x": (B, {"ling": "translation"}), "y": A},
        {"x": (LATER, {"cv": True}), "y": A},
        {"x": (timed(["ab", "cd"] * 6, 2.7, 1), {"part": "v1"}), "y": (A, {"part": "v1"})},
        {"x": [(0, 48, "kallari")], "y": A},
        {"y": A, "x": under("y", B)},
        {"n": timed(NUMBERS), "x": under("n", ES), "y": under("n", A)},
        {"y": A, "x": WORDS},
        {"x": timed(["high", "low"] * 6), "y": WORDS},
        {"y": (A, {"code": "eng"}), "x": under("y", EN, code="eng")},
    ],
)
def test_other_evidence_settles_names_that_say_nothing(tiers, tmp_path):
    eaf(tmp_path / "a.eaf", tiers)
    folder, found = imported(tmp_path, ["qu", "es"])
    assert texts(found) == sorted(SAID) and outcomes(folder, "used") == {"y"}


@pytest.mark.parametrize(
    "tiers",
    [
        {"x": timed(SAID, 0.5, 3), "y": timed(REPLIES, 1.6, 2.1)},
        {"tx@X": timed(SAID, 0.5, 3), "tx@Y": timed(REPLIES, 0.7, 2.9)},
        {"A": A, "B": timed(["mm"] * 12, 1, 0.4)},
        {"tx@X": A, "tx@Y": timed(SPANISH, 2.7, 1.5)},
        {"hablante": A, "entrevistador": timed(SPANISH, 2.7, 1.5)},
    ],
)
def test_a_second_speaker_is_kept(tiers, tmp_path):
    eaf(tmp_path / "a.eaf", tiers)
    _, found = imported(tmp_path, ["qu", "es"])
    assert len(found) == 24 and len({entry.utterance.speaker for entry in found}) == 2


@pytest.mark.parametrize(
    "tiers",
    [
        {"x": B, "y": A},
        {"text": EN, "y": A},
        {"transcription": timed(REPLIES, 2.7, 1.5), "y": A},
        {"x": timed(SPANISH, 0.9), "y": A},
        {"x": LATER[:2], "y": A},
    ],
)
def test_doubt_stops_with_every_tier_shown_and_the_flag_settles_it(tiers, tmp_path):
    eaf(tmp_path / "a.eaf", tiers)
    with pytest.raises(InputError, match=r"(?s)in doubt: .*such as.*--tier") as error:
        tier_choice.check(imported(tmp_path, ["qu", "es"])[0])
    assert all(f": {name} (" in str(error.value) for name in tiers)
    folder, found = imported(tmp_path, tiers=["y"])
    tier_choice.check(folder)
    assert texts(found) == sorted(SAID)


def test_a_translation_into_the_main_language_is_not_taken_for_mixed_speech(tmp_path):
    eaf(tmp_path / "a.eaf", {"x": ES, "y": A})
    assert outcomes(imported(tmp_path, ["es", "qu"])[0], "in doubt") == {"x", "y"}


def test_the_flag_takes_wildcards_and_must_match(tmp_path):
    eaf(tmp_path / "a.eaf", {"notes [X]": A, "notes [Y]": LATER, "text": EN})
    assert texts(imported(tmp_path, tiers=["Notes [*]"])[1]) == sorted(SAID + REPLIES)
    with pytest.raises(InputError, match=r"(?s)text \(12.*--tier txet: no tier"):
        tier_choice.check(imported(tmp_path, tiers=["notes*", "txet"])[0])


def test_files_agree_and_share_their_lines(tmp_path):
    for name in "abc":
        eaf(tmp_path / f"{name}.eaf", {"y": A, "x": under("y", B)})
    eaf(tmp_path / "d.eaf", {"y": [], "x": B})
    folder, found = imported(tmp_path)
    assert texts(found) == sorted(SAID * 3) and not any(entry.utterance.speaker for entry in found)
    assert "d.eaf: none of its tiers" in folder.problems.render()
    assert tier_choice.describe(folder.tiers)[1].startswith("  used: y (36 in 3 files, such as")


@pytest.mark.parametrize("said", [ENGLISH, ["ma55", "ma21", "ma35"] * 4])
def test_a_lone_tier_is_used(said, tmp_path):
    eaf(tmp_path / "a.eaf", {"y": timed(said)})
    assert texts(imported(tmp_path)[1]) == sorted(said)


def test_words_between_slots_without_times_are_joined(tmp_path):
    eaf(path := tmp_path / "a.eaf", {"words": [(1, 2, "ñuka"), (2, 3, "wasi")]})
    document = path.read_text("utf-8").replace(' TIME_VALUE="2000"', "")
    path.write_text(document.replace('REF1="ts4"', 'REF1="ts3"'), "utf-8")
    [(utterance, *_)] = imported(tmp_path)[1]
    assert (utterance.start, utterance.end, utterance.text) == (1, 3, "ñuka wasi")


def test_placeholders_are_no_words_and_trigraphs_are_letters(tmp_path):
    labels = ["silent", r"\nguka", "sounding", "%ignore%", "<p:>", "the silent one", "***"]
    grid = textgrid.Textgrid()
    grid.addTier(textgrid.IntervalTier("silences", timed(labels), 0, 30))
    grid.save(str(tmp_path / "a.TextGrid"), "short_textgrid", includeBlankSpaces=True)
    write(tmp_path, ["a.wav"])
    assert texts(imported(tmp_path)[1]) == ["the silent one", "ŋuka"]


def test_a_label_in_every_gap_is_a_pause(tmp_path):
    eaf(tmp_path / "a.eaf", {"y": A + timed(["upalla"] * 12, 2.5)})
    folder, found = imported(tmp_path)
    assert texts(found) == sorted(SAID) and "upalla" in folder.notes["Labels taken for pauses"]


def test_trigraphs_are_shown_as_praat_shows_them():
    typed = r"\N~a\:f t\^h\ef\~^ \a'\c<\Ae \?g\-5\-1 \bsng \qq 5\% "
    assert as_shown(typed) == "Ñaː tʰɛ̃ áčÆ ʔ˥˩ \\ng \\qq 5%"
