"""Corpora that are published in a GitHub repository: fetching one commit, and unpacking it."""

import hashlib
import re
import shutil
import sys
import tarfile
import zlib
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

from mixphone import limits
from mixphone.download import advice, download
from mixphone.files import replacing, write_text
from mixphone.portability.platforms import cache_folder
from mixphone.problems import InputError

HOST = "https://github.com"
_FAILURES = (OSError, EOFError, BadZipFile, tarfile.TarError, zlib.error)


@dataclass(frozen=True)
class Repository:
    name: str  # owner/name
    commit: str
    wanted: str  # a regular expression for the paths to keep
    sha256: str  # the `digest` of those files; GitHub may compress the same commit to other bytes


class PublishedClip(NamedTuple):
    set: str  # train, dev or test
    id: str
    path: str  # of its audio, in the repository
    text: str
    speaker: str


def unpack(
    files: ZipFile, folder: Path, clips: Iterable[PublishedClip], others: Iterable[str]
) -> None:
    """Write a Kaldi folder for each set, with the clips' audio, and copy the other named files."""
    (folder / "audio").mkdir(parents=True)
    tables = defaultdict[str, str](str)
    for clip in sorted(clips):
        audio = f"audio/{clip.id}{Path(clip.path).suffix}"
        (folder / audio).write_bytes(files.read(clip.path))
        columns = {"wav.scp": f"../{audio}", "text": clip.text, "utt2spk": clip.speaker}
        for name, value in columns.items():
            tables[f"{clip.set}/{name}"] += f"{clip.id} {value}\n"
    for name, text in tables.items():
        write_text(folder / name, text)
    for name in others:
        (folder / Path(name).name).write_bytes(files.read(name))


def fetch(repository: Repository) -> ZipFile:
    """Return the wanted files, checked. They are downloaded unless the cache has them intact.

    They stay inside one zip file, so that no name or link in a download can reach the disk.
    """
    name = f"{repository.name.replace('/', '-')}-{repository.commit[:8]}.zip"
    path = cache_folder("downloads") / name
    with suppress(*_FAILURES):
        _verify(path, repository)
        return ZipFile(path)
    url = f"{HOST}/{repository.name}/archive/{repository.commit}.tar.gz"
    print(f"downloading {url}", file=sys.stderr)
    archive = path.with_suffix(".tar.gz")
    try:
        download(url, archive)
        with replacing(path) as temporary:
            _repack(archive, temporary, repository)
            _verify(temporary, repository)
    except _FAILURES as error:
        usual = f"check the network and the free space in {path.parent}, and try again"
        raise InputError(
            f"could not fetch {url}: {error}\n  -> {advice(error, usual)}; or copy {name} to "
            f"{path.parent} from a machine that has it; or give a prepared folder with `--root DIR`"
        ) from None
    finally:
        archive.unlink(missing_ok=True)
    return ZipFile(path)


def digest(files: ZipFile) -> str:
    """Return the SHA-256 of the files' names and contents, whatever their order."""
    total = hashlib.sha256()
    for name in sorted(files.namelist()):
        total.update(f"{name}\0".encode() + hashlib.sha256(files.read(name)).digest())
    return total.hexdigest()


def _verify(path: Path, repository: Repository) -> None:
    with ZipFile(path) as files:
        if digest(files) != repository.sha256:
            raise OSError("the files are incomplete or changed, by their checksum")


def _repack(archive: Path, path: Path, repository: Repository) -> None:
    with tarfile.open(archive, "r|gz") as tar, ZipFile(path, "w") as files:
        for member in tar:
            if member.offset_data + member.size > limits.ARCHIVE:
                raise OSError(f"it unpacks to more than {limits.ARCHIVE >> 30} GB")
            name = member.name.partition("/")[2]  # all lies in a folder named after the commit
            is_wanted = member.isfile() and re.fullmatch(repository.wanted, name)
            if is_wanted and (source := tar.extractfile(member)):
                with files.open(name, "w", force_zip64=True) as target:
                    shutil.copyfileobj(source, target)
