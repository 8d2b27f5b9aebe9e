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
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from mixphone.download import advice, download
from mixphone.files import replacing
from mixphone.portability.platforms import cache_folder
from mixphone.problems import InputError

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
