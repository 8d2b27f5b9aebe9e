"""Chosen files of a public GitHub repository at one commit."""

import hashlib
import re
import shutil
import sys
import tarfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile

from mixphone import limits
from mixphone.download import advice, download
from mixphone.files import replacing
from mixphone.portability.platforms import cache_folder
from mixphone.problems import InputError
from mixphone.progress import progress

HOST = "https://github.com"
_FAILURES = (OSError, EOFError, BadZipFile, tarfile.TarError, zlib.error)


@dataclass(frozen=True)
class Repository:
    name: str  # owner/name
    commit: str
    wanted: str  # a regular expression for the paths to keep
    count: int  # of those files
    sha256: str  # their `digest`; GitHub may compress the same commit to other bytes


def fetch(repository: Repository) -> ZipFile:
    """The wanted files, checked; downloaded unless the cache holds an intact copy.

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
    """Of the names and contents, whatever their order."""
    total = hashlib.sha256()
    for name in sorted(files.namelist()):
        total.update(f"{name}\0".encode() + hashlib.sha256(files.read(name)).digest())
    return total.hexdigest()


def _verify(path: Path, repository: Repository) -> None:
    with ZipFile(path) as files:
        if digest(files) != repository.sha256:
            raise OSError("the files are incomplete or changed, by their checksum")


def _repack(archive: Path, path: Path, repository: Repository) -> None:
    with ZipFile(path, "w") as files:
        members = _members(archive, repository.wanted)
        for name, source in progress(members, repository.name, repository.count, "file"):
            with files.open(name, "w", force_zip64=True) as target:
                shutil.copyfileobj(source, target)


def _members(archive: Path, wanted: str) -> Iterator[tuple[str, IO[bytes]]]:
    with tarfile.open(archive, "r|gz") as tar:
        for member in tar:
            if member.offset_data + member.size > limits.ARCHIVE:
                raise OSError(f"it unpacks to more than {limits.ARCHIVE >> 30} GB")
            name = member.name.partition("/")[2]  # all lies in a folder named after the commit
            if member.isfile() and re.fullmatch(wanted, name) and (file := tar.extractfile(member)):
                yield name, file
