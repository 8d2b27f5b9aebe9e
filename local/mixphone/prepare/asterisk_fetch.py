"""The Asterisk core sounds, from Debian's packages or else from Asterisk's own archives."""

import gzip
import hashlib
import io
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mixphone.download import advice, download
from mixphone.files import replacing
from mixphone.portability.platforms import cache_folder
from mixphone.problems import InputError

# MERGED from apt
# Debian packages through the machine's own apt sources, with no root and nothing installed.

# Read after the machine's settings. Its update hooks are cleared because they change the system.
SETTINGS = """\
Dir::State::Lists "{folder}/lists";
Dir::Cache "{folder}/cache";
Acquire::Languages "none";
Acquire::Retries "1";
Acquire::http::Timeout "20";
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
"""


def download_packages(targets: Mapping[str, Path]) -> None:
    """Save each named package at its path. Raises OSError with apt's complaint."""
    with tempfile.TemporaryDirectory(prefix="mixphone-apt-") as name:
        folder = Path(name)
        for needed in ("lists/partial", "cache/archives/partial"):
            (folder / needed).mkdir(parents=True)
        settings = folder / "apt.conf"
        settings.write_text(SETTINGS.format(folder=folder))
        # One broken source fails the update, though the others' lists arrive.
        with suppress(OSError):
            _run("apt-get", "-c", settings, "update")
        _run("apt-get", "-c", settings, "download", *targets, folder=folder)
        saved = {path.name.partition("_")[0]: path for path in folder.glob("*.deb")}
        for package, target in targets.items():
            if package not in saved:
                raise OSError(f"apt-get saved no file for {package}")
            with replacing(target) as temporary:
                shutil.copyfile(saved[package], temporary)


def as_tar(package: Path) -> bytes:
    """The package's files as a tar archive, whatever its compression."""
    return _run("dpkg-deb", "--fsys-tarfile", package)


def _run(program: str, *arguments: str | Path, folder: Path | None = None) -> bytes:
    if not shutil.which(program):
        raise OSError(f"{program} is not installed")
    done = subprocess.run(
        [program, *arguments],
        cwd=folder,
        env=os.environ | {"LC_ALL": "C"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    if done.returncode:
        complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise OSError(f"{program} failed: {complaint}")
    return done.stdout


# MERGED from asterisk_fetch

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


class Packages:
    name = "Debian's packages"

    def __init__(self, language: str, cache: Path) -> None:
        self._language = language
        names = [f"asterisk-core-sounds-{language}{part}" for part in ("", "-wav")]
        self._paths = {name: cache / f"{name}.deb" for name in names}

    def download(self) -> None:
        download_packages(self._paths)

    def read(self) -> Sounds:
        sounds = _unpack([as_tar(path) for path in self._paths.values()])
        if sounds.digest() != CONTENT_SHA256[self._language]:
            raise OSError(f"the checksum is not that of version {VERSION}")
        return sounds


class Archive:
    name = "Asterisk's archive"

    def __init__(self, language: str, cache: Path) -> None:
        self._language = language
        self._path = cache / f"asterisk-core-sounds-{language}-wav-{VERSION}.tar.gz"

    def download(self) -> None:
        download(f"{RELEASES}/{self._path.name}", self._path)

    def read(self) -> Sounds:
        archive = self._path.read_bytes()
        if hashlib.sha512(archive).hexdigest() != ARCHIVE_SHA512[self._language]:
            raise OSError(f"the checksum is not that of version {VERSION}")
        return _unpack([archive])


def fetch(language: str) -> Sounds:
    """One language's sounds, checked; downloaded unless the cache holds an intact copy."""
    cache = cache_folder("downloads")
    sources = Packages(language, cache), Archive(language, cache)
    for source in sources:
        with suppress(*_FAILURES):
            return source.read()
    failures = step = ""
    for source in sources:
        print(f"{language}: downloading the prompts from {source.name}", file=sys.stderr)
        try:
            source.download()
            return source.read()
        except _FAILURES as error:
            failures += f"  {source.name}: {error}\n"
            step = advice(error)
    raise InputError(
        f"could not fetch the Asterisk core sounds for {language}\n{failures}"
        f"  -> {step}; or use `mixphone run synthetic`, which works offline"
    )


def _unpack(archives: Sequence[bytes]) -> Sounds:
    """In memory, so that no name or link in an archive can reach the disk."""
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
