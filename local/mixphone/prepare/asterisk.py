"""Real telephone speech in five languages: the prompts of the Asterisk core sounds. They come from
Debian's packages, or else from Asterisk's own archives."""

import gzip
import hashlib
import io
import os
import re
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from num2words import num2words

from mixphone.download import advice, download
from mixphone.files import replacing
from mixphone.formats.text_files import normalise
from mixphone.portability.platforms import cache_folder
from mixphone.prepare import MANIFEST, write_table, write_words
from mixphone.problems import InputError

LANGUAGES = ("en", "es", "fr", "it", "ru")
SPLIT = {"train": 8, "dev": 1, "test": 1}  # the odds of each set

_ENTRY = re.compile(r"^([\w/-]+):(.*)", re.MULTILINE)
# Round and angle brackets hold notes. So do square ones around all the text, or around a symbol.
_NOTE = re.compile(r"\(.*?\)|<.*?>|^\[[^]]*\]$|\[\W*\]")
_INITIALS = re.compile(r"\b[B-DF-HJ-NP-TV-XZ]{2,}\b")  # no vowel, so said letter by letter
_WORD = re.compile(r"\w+(?:'\w+)*")

# What marks a script whose words cannot be known without listening.
_DOUBTS = {
    r"\bbeep\b": "not speech",
    r"\[": "words in brackets, which may not be said",
    r"\?\s+[a-z]": "a question mark in place of an accented letter",
    r"\d{4}|\d[.,]\d|\d[^\W\d]|[^\W\d]\d": "a number with several readings",
    r"[*#/@&%+=]|[a-z]\.[a-z]{2}": "a symbol with several readings",
    r"\b[A-Z]{2,}\b": "an acronym that may be spelled or said as a word",
}

# One spelling for each word, and one that G2P reads as it is said.
_RESPELLINGS = {
    # Most Spanish scripts lack accents. Those only mark stress, so all go; but ñ is a sound.
    "es": {
        **dict(zip("áéíóú", "aeiou", strict=True)),
        r"\bcontraseni?a": "contraseña",
        r"\bmanana": "mañana",
    },
    "it": {r"\be'(?!\w)": "è", r"\bmenu\b": "menù", r"\bperpiacere\b": "per piacere"},
    "ru": {r"\bрешетк": "решётк", r"\bзвездочк": "звёздочк"},
}

VERSION = "1.6.1"
RELEASES = "https://downloads.asterisk.org/pub/telephony/sounds/releases"

# Of `Sounds.digest`, not of the packages, so that they hold for any repackaging of this version.
CONTENT_SHA256 = {
    "en": "2d0e393ca8d1e5867b054d982bebfb73e96416cefc599120b38c8ee723d77203",
    "es": "09f16904b701e6c21e4dbc0e33c29aedf01f13167ef7f487d2cb93d2e494c6fa",
    "fr": "d722add626e09dc54f050ba35f4200d94f11ec584d607dd018c5d1172eda6674",
    "it": "d56b21f3504e862831a3f51addd831f95bb1075279697aba5c406e1f5c13cdba",
    "ru": "9b09e46877ca4c94b49a02e0fce1fff6d859ce80f922810a5c65526d65559f55",
}
# Of the archives, as Gentoo's manifest for net-misc/asterisk-core-sounds publishes them.
ARCHIVE_SHA512 = {
    "en": "2dd0da005a80d8cc40c31137c26ce2f51bc4b6ccc0fd0cdf092396d340974490"
    "5e94c6225d79e0c587ce3bd31917f06d902f31a58296dfd83768346ca47e81ae",
    "es": "26b56fd2d9efbf86611a8b4f00997444b7f98d54c2eaac043a56630dedbbeafa"
    "945c57f53895b6fad249d2f52f456997642469752a6e1be4e27ed49311dfbf6e",
    "fr": "04ee670ef99848c772a29e2a717346fe71e83291ca0b26cee9c68f0960485af1"
    "5ba410dfba2c39b949b4d3963a73eb61dc377f822e10b44ea946e481bd88de0e",
    "it": "db4495f93d307c13a131b8d1b70c3f59a999dd162f8338c594761affba7c8b02"
    "7390397a84d365c7d550d04dbd66788233bc76cf082a5c91aa0050debe67d8d3",
    "ru": "fbb5d99f2100cc51ac075409e7e321fad3c21c57cc6783fe90484e5a12a7bed5"
    "59cb314abce49b41b2e1841b005c5f5e0e44ff3deed38bb9530267def113548b",
}

# apt reads these after the machine's settings. Its hooks are cleared, since they change the system.
APT_SETTINGS = """\
Dir::State::Lists "{folder}/lists";
Dir::Cache "{folder}/cache";
Acquire::Languages "none";
Acquire::Retries "1";
Acquire::http::Timeout "20";
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
"""
# Packages keep a voice's sounds in a folder of their own, and archives at the top.
_SOUND = re.compile(r"(?:\./)?(?:usr/share/asterisk/sounds/[^/]+/)?(.+)\.wav")
_TRANSCRIPTS = re.compile(r"(?:.*/)?core-sounds-\w+\.txt(\.gz)?")
_FAILURES = (OSError, EOFError, tarfile.TarError, zlib.error)


@dataclass(frozen=True)
class Sounds:
    transcripts: bytes
    audio: dict[str, bytes]  # WAV files by the prompt's name, such as "digits/1"

    def digest(self) -> str:
        digest = hashlib.sha256(self.transcripts)
        for name, wav in sorted(self.audio.items()):
            digest.update(f"\0{name}\0{len(wav)}\0".encode() + wav)
        return digest.hexdigest()


class Unusable(Exception):
    """A prompt to leave out. The message says why."""


def prepare(folder: Path, languages: Sequence[str], split: Mapping[str, int] = SPLIT) -> None:
    """Write manifests, word lists, audio and `left_out.tsv`."""
    if unknown := [language for language in languages if language not in LANGUAGES]:
        raise InputError(
            f"the Asterisk prompts cannot be prepared in {', '.join(unknown)}; "
            f"choose among {', '.join(LANGUAGES)}"
        )
    (folder / "audio").mkdir(parents=True)
    sets: dict[str, list[tuple[str, ...]]] = {name: [] for name in ("train", *split)}
    left_out = []
    for language in sorted(set(languages)):
        sounds = fetch(language)
        scripts = read_scripts(sounds.transcripts)
        texts, reasons = _select(sounds, scripts, language)
        for name, text in texts.items():
            key = re.sub(r"\W", "-", f"{language}-{name}")
            (folder / f"audio/{key}.wav").write_bytes(sounds.audio[name])
            row = (key, f"audio/{key}.wav", text, language, language)  # one speaker a language
            sets[choose_set(text, texts.values(), split)].append(row)
        write_words(folder, language, " ".join(texts.values()).split())
        for name, reason in sorted(reasons.items()):
            script = " | ".join(scripts.get(name.lower(), []))
            left_out.append((language, name, reason, " ".join(script.split())))
        summary = f"{len(texts)} prompts; left_out.tsv lists {len(reasons)} more"
        print(f"{language}: {summary}", file=sys.stderr)
    for name, rows in sets.items():
        write_table(folder / f"{name}.tsv", MANIFEST, sorted(rows))
    write_table(folder / "left_out.tsv", ("language", "prompt", "reason", "script"), left_out)


def choose_set(text: str, texts: Collection[str], split: Mapping[str, int] = SPLIT) -> str:
    """Choose by a hash of the text, but never hold out a phrase that a longer prompt contains."""
    if " " in text and any(f" {text} " in f" {other} " for other in texts if other != text):
        return "train"
    lots = [name for name, odds in split.items() for _ in range(odds)]
    return lots[int.from_bytes(hashlib.sha256(text.encode()).digest()) % len(lots)]


def _select(
    sounds: Sounds, scripts: Mapping[str, list[str]], language: str
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the text of each prompt to keep, and the reason for leaving out each other one."""
    recorded = {name.lower() for name in sounds.audio}
    reasons = {name: "no audio" for name in scripts if name not in recorded}
    texts: dict[str, str] = {}
    first_with: dict[bytes, str] = {}
    for name, wav in sorted(sounds.audio.items()):
        try:
            text = _text(name, scripts.get(name.lower(), []), language)
            if first_with.setdefault(wav, name) != name:
                raise Unusable(f"the same recording as {first_with[wav]}")
            texts[name] = text
        except Unusable as reason:
            reasons[name] = str(reason)
    reasons.update(_misfits(texts, sounds.audio))
    return {name: text for name, text in texts.items() if name not in reasons}, reasons


def _text(name: str, scripts: Sequence[str], language: str) -> str:
    if name.startswith("spy-"):
        raise Unusable("a channel driver's name, often spelled or said in English")
    if len(scripts) != 1:
        raise Unusable("scripts that disagree" if scripts else "no script")
    return tidy(scripts[0], language)


def _misfits(texts: Mapping[str, str], audio: Mapping[str, bytes]) -> Iterator[tuple[str, str]]:
    """Yield the prompts that last far longer or shorter than their text would, with the reason."""
    seconds = {name: _speech_seconds(audio[name]) for name in texts}
    # An utterance's last sound is drawn out, by about five letters' worth.
    letters = {name: len(text.replace(" ", "")) + 5 for name, text in texts.items()}
    pace = statistics.median(seconds[name] / letters[name] for name in texts)
    for name, spoken in seconds.items():
        expected = pace * letters[name]
        shorter, longer = sorted((spoken, expected))
        # The pace of a long prompt varies less than that of a word or two.
        if longer > 1.35 * shorter + 0.4:
            yield name, f"{spoken:.1f} s of speech for a text of about {expected:.1f} s"


def _speech_seconds(wav: bytes) -> float:
    """Return the time within 30 dB of the loudest 10 ms, which leaves pauses out."""
    samples, rate = soundfile.read(io.BytesIO(wav))
    energy = np.add.reduceat(samples**2, np.arange(0, len(samples), rate // 100))
    return int(np.count_nonzero(energy > energy.max() / 1000)) / 100


def read_scripts(transcripts: bytes) -> dict[str, list[str]]:
    """Return each prompt's distinct scripts, by its name in lower case, as files differ in case."""
    entries = _ENTRY.findall(normalise(transcripts.decode("utf-8-sig")))
    # A lost line end leaves the next entry inside a script, and a name may be typed twice.
    names = "|".join(re.escape(name) for name, _ in entries)
    inner_name = re.compile(rf"(?=\w+-)(?:{names}):")  # with a hyphen, so no ordinary word
    scripts: dict[str, list[str]] = {name.lower(): [] for name, _ in entries}
    for name, line in entries:
        script = next(filter(None, map(str.strip, inner_name.split(line))), "")
        if script and script not in scripts[name.lower()]:
            scripts[name.lower()].append(script)
    return scripts


def tidy(script: str, language: str) -> str:
    """Return the script's words in lower case. Raises Unusable where they are in doubt."""
    text = _INITIALS.sub(lambda match: " ".join(match[0]), _NOTE.sub(" ", script))
    for pattern, reason in _DOUBTS.items():
        if re.search(pattern, text):
            raise Unusable(reason)
    if language == "ru" and re.search("[A-Za-z]", text):
        raise Unusable("Latin letters, which Russian G2P cannot read")
    text = re.sub(r"\d+", lambda match: num2words(int(match[0]), lang=language), text).lower()
    for pattern, spelling in _RESPELLINGS.get(language, {}).items():
        text = re.sub(pattern, spelling, text)
    if words := _WORD.findall(text):
        return " ".join(words)
    raise Unusable("not speech")


def fetch(language: str) -> Sounds:
    """Return one language's sounds, checked. They are downloaded unless the cache has them."""
    cache, name = cache_folder("downloads"), f"asterisk-core-sounds-{language}"
    packages = [cache / f"{name}.deb", cache / f"{name}-wav.deb"]
    archive = cache / f"{name}-wav-{VERSION}.tar.gz"

    def read_packages() -> Sounds:
        sounds = _unpack([_run("dpkg-deb", "--fsys-tarfile", path) for path in packages])
        _check(sounds.digest(), CONTENT_SHA256[language])
        return sounds

    def read_archive() -> Sounds:
        _check(
            hashlib.sha512(content := archive.read_bytes()).hexdigest(), ARCHIVE_SHA512[language]
        )
        return _unpack([content])

    sources = {
        "Debian's packages": (partial(_download_packages, packages), read_packages),
        "Asterisk's archive": (
            partial(download, f"{RELEASES}/{archive.name}", archive),
            read_archive,
        ),
    }
    for _, read in sources.values():
        with suppress(*_FAILURES):
            return read()
    failures = step = ""
    for source, (get, read) in sources.items():
        print(f"{language}: downloading the prompts from {source}", file=sys.stderr)
        try:
            get()
            return read()
        except _FAILURES as error:
            failures += f"  {source}: {error}\n"
            step = advice(error)
    raise InputError(
        f"could not fetch the Asterisk core sounds for {language}\n{failures}"
        f"  -> {step}; or use `mixphone run synthetic`, which works offline"
    )


def _check(checksum: str, expected: str) -> None:
    if checksum != expected:
        raise OSError(f"the checksum is not that of version {VERSION}")


def _download_packages(paths: Sequence[Path]) -> None:
    """Save at each path the Debian package of its name. It uses the machine's own apt sources, but
    needs no root and installs nothing. Raises OSError with apt's complaint."""
    with tempfile.TemporaryDirectory(prefix="mixphone-apt-") as name:
        folder = Path(name)
        for needed in ("lists/partial", "cache/archives/partial"):
            (folder / needed).mkdir(parents=True)
        (settings := folder / "apt.conf").write_text(APT_SETTINGS.format(folder=folder))
        with suppress(OSError):  # one broken source fails the update, but the others' lists arrive
            _run("apt-get", "-c", settings, "update")
        _run("apt-get", "-c", settings, "download", *(path.stem for path in paths), folder=folder)
        for path in paths:
            for saved in folder.glob(f"{path.stem}_*.deb"):
                with replacing(path) as temporary:
                    shutil.copyfile(saved, temporary)


def _run(program: str, *arguments: str | Path, folder: Path | None = None) -> bytes:
    if not shutil.which(program):
        raise OSError(f"{program} is not installed")
    command, english = [program, *arguments], os.environ | {"LC_ALL": "C"}
    done = subprocess.run(command, cwd=folder, env=english, input=b"", capture_output=True)
    if done.returncode:
        complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise OSError(f"{program} failed: {complaint}")
    return done.stdout


def _unpack(archives: Sequence[bytes]) -> Sounds:
    """Read tar archives in memory, so that no name or link in them can reach the disk."""
    transcripts, audio = b"", {}
    for archive in archives:
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            for member in tar:
                if not member.isfile() or not (file := tar.extractfile(member)):
                    continue
                if match := _SOUND.fullmatch(member.name):
                    audio[match[1]] = file.read()
                elif match := _TRANSCRIPTS.fullmatch(member.name):
                    transcripts = gzip.decompress(file.read()) if match[1] else file.read()
    if not transcripts or not audio:
        raise OSError("the transcripts or the recordings are missing")
    return Sounds(transcripts, audio)
