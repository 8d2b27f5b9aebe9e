"""Carnegie Mellon University's AN4: English letters and numbers."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from zipfile import ZipFile

from mixphone.files import write_text
from mixphone.prepare import layout
from mixphone.prepare.github import Repository, fetch

REPOSITORY = Repository(
    "cmusphinx/an4",
    "b567d132f43304e70a2b2eca6077f22255311812",
    r"LICENSE|etc/an4\.(dic|lm)|etc/an4_(train|test)\.(fileids|transcription)|wav/.+\.wav",
    count=1085,
    sha256="24041b7fdee3ed0d46a34190aae50cff9e1bc19e99237da222f43d731ff39b2f",
)
# Every ninth speaker of the published training set.
DEV_SPEAKERS = {"ffmm", "fmjd", "mblw", "mdmc", "mjbh", "mmaf", "mrab", "msmn"}

# ARPAbet to General American IPA. Model-written, and not checked by a phonetician.
IPA = (
    "AA ɑ, AE æ, AH ʌ, AO ɔ, AW aʊ, AY aɪ, B b, CH tʃ, D d, DH ð, EH ɛ, ER ɝ, EY eɪ, F f, G ɡ, "
    "HH h, IH ɪ, IY i, JH dʒ, K k, L l, M m, N n, NG ŋ, OW oʊ, OY ɔɪ, P p, R ɹ, S s, SH ʃ, T t, "
    "TH θ, UH ʊ, UW u, V v, W w, Y j, Z z, ZH ʒ"
)


def prepare(folder: Path, languages: Sequence[str]) -> None:
    """Fill the empty `folder` with Kaldi folders, audio, the dictionary and the language model.

    The files are the same whatever the recipe calls its `languages`.
    """
    sets: dict[str, list[layout.Row]] = {name: [] for name in layout.SETS}
    with fetch(REPOSITORY) as files:
        (folder / "audio").mkdir(parents=True)
        for published in ("train", "test"):
            for path, text in _transcripts(files, published):
                speaker = path.parent.name
                key = f"{speaker}-{path.stem}"
                row = layout.Row(key, f"audio/{key}.wav", text, speaker, language="")
                (folder / row.audio).write_bytes(files.read(str(path)))
                sets["dev" if speaker in DEV_SPEAKERS else published].append(row)
        for name in ("LICENSE", "etc/an4.dic", "etc/an4.lm"):
            (folder / name.removeprefix("etc/")).write_bytes(files.read(name))
    for name, rows in sets.items():
        layout.write_kaldi(folder, name, rows)
    write_text(folder / "ipa_en.txt", IPA.replace(", ", "\n") + "\n")


def _transcripts(files: ZipFile, published: str) -> Iterator[tuple[PurePosixPath, str]]:
    """Each recording and its words, from lines such as `<s> YES </s> (an251-fash-b)`."""
    names = files.read(f"etc/an4_{published}.fileids").decode().split()
    lines = files.read(f"etc/an4_{published}.transcription").decode().splitlines()
    for name, line in zip(names, lines, strict=True):
        words = re.sub(r"</?s>|\(.*\)", "", line).split()
        yield PurePosixPath(f"wav/{name}.wav"), " ".join(words)
