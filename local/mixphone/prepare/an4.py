"""Carnegie Mellon University's AN4: English letters and numbers."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from zipfile import ZipFile

from mixphone.files import write_text
from mixphone.prepare.github import PublishedClip, Repository, fetch, unpack

REPOSITORY = Repository(
    "cmusphinx/an4",
    "b567d132f43304e70a2b2eca6077f22255311812",
    r"LICENSE|etc/an4\.(dic|lm)|etc/an4_(train|test)\.(fileids|transcription)|wav/.+\.wav",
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
    """Write Kaldi folders, audio, and the published dictionary and language model."""
    with fetch(REPOSITORY) as files:
        unpack(files, folder, _clips(files), ["LICENSE", "etc/an4.dic", "etc/an4.lm"])
    write_text(folder / "ipa_en.txt", IPA.replace(", ", "\n") + "\n")


def _clips(files: ZipFile) -> Iterator[PublishedClip]:
    for published in ("train", "test"):
        names = files.read(f"etc/an4_{published}.fileids").decode().split()
        lines = files.read(f"etc/an4_{published}.transcription").decode().splitlines()
        for name, line in zip(names, lines, strict=True):
            speaker, stem = name.split("/")[-2:]
            text = " ".join(re.sub(r"</?s>|\(.*\)", "", line).split())  # <s> YES </s> (an2-fash-b)
            part = "dev" if speaker in DEV_SPEAKERS else published
            yield PublishedClip(part, f"{speaker}-{stem}", f"wav/{name}.wav", text, speaker)
