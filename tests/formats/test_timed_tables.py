import pytest

from mixphone.corpus.reading import Reading, read_speech
from mixphone.formats.text import Uncut
from mixphone.problems import InputError, Problems

SAID = ["kay wasi hatun", "ari, chay", "mana yachani", "pay shamurka", "ñuka rini", "alli puncha"]
ENGLISH = ["this house is big", "yes that", "I do not know", "he came", "I am going", "good day"]
NAMES = ["Rosa", "Luis"]
TURNS = [(0.5 + 4 * n, 3.25 + 4 * n, text, NAMES[n % 2]) for n, text in enumerate(SAID)]


def table(row, header=""):
    lines = (
        row.format(n=n + 1, a=a, b=b, d=b - a, text=text, who=who, english=ENGLISH[n])
        .replace("A_MS", f"{1000 * a:.0f}")
        .replace("B_MS", f"{1000 * b:.0f}")
        for n, (a, b, text, who) in enumerate(TURNS)
    )
    return header + "\n".join(lines) + "\n"


def read(home, content, suffix=".txt"):
    (home / "talk.wav").touch()
    (home / f"talk{suffix}").write_text(content, "utf-8")
    return read_speech(home, Reading(languages=["qu"]), Problems()).utterances


def rows(utterances):
    return [(u.start, u.end, u.text, u.speaker) for u in utterances]


CLOCKS = "00:00:{a:06.3f}\t{a}\t00:00:{b:06.3f}\t{b}\t00:00:{d:06.3f}\t{d}"


@pytest.mark.parametrize(
    ("header", "row", "suffix"),
    [
        ("", "tx@{who}\t{who}\t" + CLOCKS + "\t{text}", ".txt"),
        ('"#file:///talk.wav -- offset: 0"\n\n', "{who}\t\tA_MS\tB_MS\t{text}\ttalk.eaf", ".txt"),
        ("", "tx\t{who}\t{a}\t{b}\t{text}\nft\t{who}\t{a}\t{b}\t{english}", ".txt"),
        ("Line\tSpkr\tStTime\tContent\tEnTime\n", "{n}\t{who}\t{a}\t{text}\t{b}", ".txt"),
        ("tmin\ttier\ttext\ttmax\n", "{a}\t{who}\t{text}\t{b}", ".txt"),
        ("", "{n}\t{a}\t{b}\t{who}\t{text}", ".tsv"),
        ("Our talk\nInicio;Fin;Hablante;Texto;Inglés\n", "{a};{b};{who};{text};{english}", ".csv"),
        ("start,duration,speaker,text\n", "{a},{d},{who},{text}", ".csv"),
        ("Nro,Alku,Loppu,Puhuja,Puhe\n", '{n},{a},{b},{who},"{text}"', ".csv"),
        ("", "[00:{a:06.3f} --> 00:{b:06.3f}]  {who}: {text}", ".txt"),
        ("", "{a}\t{b}\t{who}: {text}", ".txt"),
        ("# call 7\n", "{a:.2f} {b:.2f} {who}: {text}", ".txt"),
        ("", "{who} {a} {b} {text}", ".txt"),
        ("from   to   who   text\n", "{a}  {b}  {who}   {text}", ".txt"),
        ("", "[{a},{b}]\t{who}\tadult\t{text}", ".txt"),
        ("Timespan\tContent\tSpeaker\n", "0:{a:05.2f} - 0:{b:05.2f}\t{text}\t{who}", ".txt"),
        ("In\tOut\tCharacter\tDialogue\n", "{a}s\t{b}s\t{who}\t{text}", ".txt"),
        ("transcript,who,line,from,to\n", 'talk.trs,{who},"{text}",{a},{b}', ".csv"),
    ],
)
def test_each_row_is_an_utterance_with_its_speaker(tmp_path, header, row, suffix):
    assert rows(read(tmp_path, table(row, header), suffix)) == TURNS


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start\tend\ttext\n", "A_MS\tB_MS\t{text}"),
        ("", "{a:.6f}\t{b:.6f}\t{text}\n\\\t100.0\t900.0"),
        ("", "{a} {b} {text}"),
        ("", "{text}\t{a}\t{b}\t{who}"),
        ("", "utt{n},{a},{b},{text}"),
        ("Begin Time - ss.msec\tEnd Time - ss.msec\ttx\tft\n", "{a}\t{b}\t{text}\t{english}"),
        ("", "{a}\t{b}\t{text}\t{english}"),
    ],
)
def test_a_table_needs_no_speakers_and_its_translation_is_left_out(tmp_path, header, row):
    found = rows(read(tmp_path, table(row, header)))
    assert [turn[:3] for turn in found] == [turn[:3] for turn in TURNS]


def test_speakers_may_be_numbered(tmp_path):
    content = table("{who}\t{a}\t{b}\t{text}").replace("Rosa", "1").replace("Luis", "2")
    assert [u.speaker[-1] for u in read(tmp_path, content)] == list("121212")


@pytest.mark.parametrize("row", ["{a}\t{a}\t{text}", "{a}\t{who}\t{text}"])
def test_labels_at_points_are_running_text(tmp_path, row):
    assert [u.text for u in read(tmp_path, table(row))] == [" ".join(SAID)]


@pytest.mark.parametrize("row", ["{a}\t{b}\t", "tx@{who}\t{who}\t{a:.2E}\t{b:.3E}\t"])
def test_a_table_with_no_text_yet_is_no_transcript(tmp_path, row):
    with pytest.raises(InputError, match="it holds no transcript"):
        read(tmp_path, table(row))


def test_a_table_with_no_ends_is_running_text(tmp_path):
    content = table('0:{a:02.0f},{who},"{text}",{english}', "Time,Speaker,Text,English\n")
    [whole] = read(tmp_path, content, ".csv")
    assert isinstance(whole, Uncut) and whole.text == " ".join(SAID)
    assert [(t.speaker, t.start) for t in whole.lines(None)[1:3]] == [("Rosa", 0), ("Luis", 4)]


@pytest.mark.parametrize(
    "text",
    [
        "1\tkay\n2\twasi",
        "10, 20, 30 shamurka",
        "1990 1995 kay\nwasi",
        "kay\n1, 2, 3, wasi",
        "Start, stop, go\na, b, c",
    ],
)
def test_numbers_in_running_text_make_no_table(tmp_path, text):
    assert [u.text for u in read(tmp_path, text)] == [" ".join(text.split())]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("{a}\t{b}\t{text}").replace("8.5", "8.5?"), r"talk.txt:3: '8.5\?' is not a time"),
        (table("{a}\t{b}\t{text}").replace("11.25", ""), "talk.txt:3: .* lacks a time"),
        (table("A_MS00\tB_MS00\t{text}"), "neither seconds nor milliseconds"),
        (table("{a},{text},{b}", "start,text,end\n"), "talk.txt:3: the row has 4 cells"),
    ],
)
def test_a_broken_table_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
