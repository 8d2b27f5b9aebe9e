"""Each parser as a function of bytes, with samples. It may refuse them, and must do no worse."""

import gzip
import io
import json
import zipfile
from contextlib import redirect_stderr, suppress
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from importing import ods
from mixphone.audio.samples import read_audio
from mixphone.corpus.finding import find_utterances
from mixphone.corpus.folder import Folder, Reading
from mixphone.corpus.sets import read_set
from mixphone.evaluate.files import score_files
from mixphone.formats.text import turns
from mixphone.formats.text_files import read_lines
from mixphone.lang.lexicon import new_words
from mixphone.lang.lexicon.entries import read_ipa_map, read_lexicon
from mixphone.lang.lexicon.lexicon import NON_SPEECH, UNK, Lexicon, Phone, Pronunciation, Word
from mixphone.lang.lm.arpa import read_arpa
from mixphone.lang.lm.kneser_ney import read_word_list
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.lang.text.word_languages import read_word_languages
from mixphone.model.file import ModelFile
from mixphone.model.written import written_words
from mixphone.multilingual.units import constraints_for, read_mapping
from mixphone.problems import InputError, Problems
from mixphone.recipe.file import bundled
from mixphone.workflow.plan import Plan

FIXTURES = Path(__file__).parent / "fixtures"
PHONES = (*NON_SPEECH, *(Phone(s, code, s) for code in ("es", "zh") for s in "apt"))
WORDS = (UNK, Word("don't", "es"), Word("la", "es"), Word("la", "zh"), Word("你好", "zh"))
LEXICON = Lexicon(("es", "zh"), PHONES, WORDS, ((Pronunciation((2,)),),) * len(WORDS))
NEXT = b"\n%%\n"  # between the files of one sample
GZIPPED = gzip.compress(b"a\n", mtime=0)
PARSERS = {}


def parser(*samples):
    def register(function):
        PARSERS[function.__name__] = (
            function,
            [s.encode() if type(s) is str else s for s in samples],
        )
        return function

    return register


def parse(name, data, folder):
    """`folder` is this parser's own."""
    with suppress(InputError), redirect_stderr(io.StringIO()):
        PARSERS[name][0](data, folder)


def written(path, data):
    path.write_bytes(data)
    return path


def files(folder, names, data):
    parts = data.split(NEXT)
    for name in names:
        (folder / name).unlink(missing_ok=True)
    return [written(folder / name, part) for name, part in zip(names, parts, strict=False)]


def imported(folder, name, data):
    written(folder / "a.wav", b""), written(folder / name, data)
    for found in find_utterances(Folder(folder, Reading(languages=["es"]), Problems())):
        json.dumps(vars(found.utterance), allow_nan=False, ensure_ascii=False).encode()


def sound(kind, subtype):
    file = io.BytesIO()
    soundfile.write(file, np.sin(np.arange(500)) / 2, 8000, subtype, format=kind)
    return file.getvalue()


@parser("año 1\r\nb", "a b\n".encode("utf-16"), "el año".encode("cp1252"), GZIPPED)
def text(data, folder):
    list(read_lines(written(folder / "text", data), [None, "gbk", "latin-1"][len(data) % 3]))


@parser(
    b"u la\nv b" + NEXT + b"r a.wav\ns cat 'a' |" + NEXT + b"u r 0 1,5\nv r 1:02 -1" + NEXT + b"u s"
)
def kaldi(data, folder):
    files(folder, ["text", "wav.scp", "segments", "utt2spk", "utt2lang"], data)
    read_set([folder], Problems(), allow_commands=len(data) % 2 == 0)


@parser(
    'Title\nid;audio;text;start;end_ms;split\n1;a.wav;"a ""b""\nc";0,5;900;dev\n',
    '{"audio": {"path": "a.wav"}, "text": "la", "offset": 1.5, "duration": 2, "id": null}\n',
    'path\tsentence\tclient_id\nx/a.wav\t"la\tx\ny/a.wav\tla\t\n',
)
def manifest(data, folder):
    imported(folder, "all.csv", data)


@parser("a la b\nx/a.wav\tla\n", 'id,text\na,"la, b"\n', "a|la 1|la uno\n", '( a "la" )\n')
def id_list(data, folder):
    imported(folder, "text.txt", data)


@parser(ods(io.BytesIO(), {"s": [["audio", "text", "end"], ["a.wav", 1, (0, 2)]]}).getvalue())
def workbook(data, folder):
    imported(folder, "all.ods", data)


@parser(
    "prose\n\\data\\\nngram 1=3\nngram 2=1\nngram 3=1\n\\1-grams:\n-99 <s> -1\n-1 </s>\n-1 a -0.5\n"
    "\\2-grams:\n-1 a </s>\n\\3-grams:\n-1 <s> a a\n\\end\\\n"
)
def arpa(data, folder):
    read_arpa(written(folder / "lm", data), Problems())


@parser(";;; c\nla(2) 0.5 L AA1\nb\t1.0 0.1 1 1 b\n", 'Title\nword,gloss,ipa\nla,"the, f",l a\n')
def lexicon(data, folder):
    read_lexicon(written(folder / "lexicon", data), Problems())


@parser("symbol ipa\nAA /ɑ/\nB b # c\n", "la 1\nb\n", "Title\nword;language\n'=a;es\nla;zh\n")
def lists(data, folder):
    path = written(folder / "list", data)
    read_ipa_map(path, Problems()), read_word_list(path, Problems())
    read_word_languages(path, LEXICON, Problems())


@parser("ch -> tʃ\nn ŋ / _#\nh -\nr r #_\n", "letters,phones,context\nll,ʎ,a_a\n")
def spelling_rules(data, folder):
    rules = new_words.read_rules(written(folder / "rules", data), Problems())
    new_words.RuleReader(rules)("chañrra")


@parser("# c\nphone\tunit\twith\tapart\na@es\tx\t\t\np@es\t\tp@zh\tt@es, t@zh\n")
def mapping(data, folder):
    read_mapping(written(folder / "mapping", data), PHONES, constraints_for(PHONES), Problems())


@parser(*(path.read_bytes() for path in bundled().values()), "root: ~\nformat: !!int 1\na: &a [*a]")
def recipe(data, folder):
    plan = Plan.make(str(written(folder / "recipe.yaml", data)), out=str(folder / "out"))
    plan.arguments(steps=plan.steps, tests=list(map(plan.tests, plan.systems)))


@parser(
    'File type = "ooTextFile"\nObject class = "TextGrid"\n0 2 <exists> 2\n'
    '"IntervalTier" "a" 0 2 1\n'
    'intervals [1]:\nxmin = 0\nxmax = 1.5\ntext = "la ""b"""\n"TextTier" "p" 0 2 1 0.5 "x" ! c\n'
)
def praat(data, folder):
    imported(folder, "a.TextGrid", data)


@parser(
    '<?xml version="1.0" encoding="UTF-8"?><ANNOTATION_DOCUMENT><HEADER><MEDIA_DESCRIPTOR '
    'MEDIA_URL="file:///x/a%20.wav" TIME_ORIGIN="5"/></HEADER><TIME_SLOT TIME_SLOT_ID="1" '
    'TIME_VALUE="0"/><TIME_SLOT TIME_SLOT_ID="2" TIME_VALUE="900"/><TIER TIER_ID="tx"><ANNOTATION>'
    '<A ANNOTATION_ID="a" TIME_SLOT_REF1="1" TIME_SLOT_REF2="2"><ANNOTATION_VALUE>la'
    '</ANNOTATION_VALUE></A></ANNOTATION></TIER><TIER TIER_ID="ft" PARENT_REF="tx"><ANNOTATION>'
    '<R ANNOTATION_REF="a"/></ANNOTATION></TIER></ANNOTATION_DOCUMENT>'
)
def eaf(data, folder):
    imported(folder, "a.eaf", data)


@parser(
    "1\n00:00:01,000 --> 00:00:02,5\n<i>la</i> &amp; {\\an8}\n\n2\n0:03 -> 0:04\nb\n",
    "WEBVTT\n\n00:01.0 --> 00:02.0 x\n<v.a Ana>la<rt>x</rt>&#65;\n\nNOTE\n",
)
def srt(data, folder):
    imported(folder, "a.srt", data)


@parser(
    "@Begin\n@Languages:\tspa, eng\n@Participants:\tA Ana Adult\n@ID:\ts|c|A|||||Adult||Ana|\n"
    '@Media:\ta, audio\n*A:\t[- eng] la@s\n\tb . \x15%snd:"a"_1_20\x15\n%eng:\tx\n*B:\tla .\n@End\n'
)
def chat(data, folder):
    imported(folder, "a.cha", data)


@parser(
    '<Trans audio_filename="a"><Speaker id="s" name="A"/><Section><Turn speaker="s t" '
    'startTime="0" endTime="2"><Sync time="0"/><Who nb="2"/>la<Event desc="es" type="language" '
    'extent="previous"/><Sync time="1.5"/><Event desc="b"/>b</Turn></Section></Trans>'
)
def transcriber(data, folder):
    imported(folder, "a.trs", data)


@parser(
    '<basic-transcription><referenced-file url="a.wav"/><basic-body><common-timeline><tli id="0" '
    'time="0"/><tli id="1"/><tli id="2" time="2"/></common-timeline><tier speaker="s" category="v" '
    'type="t"><event start="0" end="1">l</event><event start="1" end="2">a. </event></tier>'
    "</basic-body></basic-transcription>"
)
def exmaralda(data, folder):
    imported(folder, "a.exb", data)


@parser(
    '<document><interlinear-text><paragraphs><paragraph><phrases><phrase begin-time-offset="0" '
    'end-time-offset="9" media-file="m"><words><word><item type="txt" lang="es">la</item></word>'
    '</words></phrase></phrases></paragraph></paragraphs><media guid="m" location="a.wav"/>'
    "</interlinear-text></document>"
)
def flex(data, folder):
    imported(folder, "a.flextext", data)


@parser("0.5\t1,5\tla\n\\\t1\t2\n", "0 1000 la\n1000 2000 b\n")
def labels(data, folder):
    imported(folder, "a.lab", data)


@parser(
    '{"id": "r", "sources": [{"type": "file", "channels": [0], "source": "a.wav"}]}\n'
    '{"id": "u", "recording_id": "r", "start": 0, "duration": 1, "channel": [0], "text": "la"}\n',
    '[{"start": 1, "duration": 1, "supervisions": [{"id": 1}], "recording": {"sources": []}}]',
)
def cuts(data, folder):
    imported(folder, "cuts.jsonl", data)


@parser("Don’t, la@zh 你好吗@es [noise] 3.5% <s>\n!SIL ＡＢ-c")
def tokeniser(data, _):
    said = data.decode(errors="ignore")
    assert all(w.spelling.split() == [w.spelling] for w in Tokeniser(LEXICON)(said))
    written_words("\n".join(one.said for one in turns(said)), Tokeniser(LEXICON))


@parser("u 我 喜欢 a@en\nv\n".encode() + NEXT + "u 我喜欢 b\nw c".encode())
def scores(data, folder):
    files(folder, ["ref", "hyp"], data)
    score_files(folder / "ref", folder / "hyp")


@parser(sound("WAV", "PCM_16"), sound("NIST", "ULAW"), sound("OGG", "OPUS"), sound("AIFF", "FLOAT"))
def audio(data, folder):
    assert np.isfinite(read_audio(written(folder / "audio", data), 8000)).all()


@cache
def members():
    with zipfile.ZipFile(FIXTURES / "format-1/model.mixphone") as file:
        return {name: file.read(name) for name in file.namelist()}


@parser(*(bytes([n, 0, 130, 255, 255]) for n in range(0, 40, 3)), b"\xffPK\x05\x06" + bytes(18))
def model(data, folder):
    """Checksums would stop most changes, so the data is a member's number, a place and a patch."""
    path = written(folder / "model", data[1:])
    if len(data) > 3 and data[0] < 255:
        changed, at = list(members())[data[0] % len(members())], 256 * data[1] + data[2]
        with zipfile.ZipFile(path, "w") as file:
            for name, old in members().items():
                start = at % len(old)
                new = old[:start] + data[3:] + old[start + len(data) - 3 :]
                file.writestr(name, new if name == changed else old)
    ModelFile.load(path)
