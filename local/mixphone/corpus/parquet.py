"""Finding Hugging Face's datasets, and saving the recordings that they hold as files."""

import atexit
import hashlib
import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PurePosixPath

import langcodes

from mixphone.corpus.common_voice import with_validated
from mixphone.corpus.folder import AUDIO, Folder, Found, set_named
from mixphone.corpus.languages import TRANSLATED_INTO, language_meant
from mixphone.corpus.listings import found_in_rows
from mixphone.corpus.named_sets import in_named_sets
from mixphone.files import replacing
from mixphone.formats import parquet
from mixphone.formats.manifest import NoManifest
from mixphone.problems import FileError

_STEM = 40  # the most characters of a recording's own name that its file keeps
_VALIDATED, _UNVALIDATED = "validated", ("other", "invalidated")  # Common Voice's further splits


def find_parquet(folder: Folder) -> Iterator[Found]:
    """Yield the utterances of every shard, in the sets that files, folders or a column name."""
    folder.take(*(files := folder.untaken(".parquet")))
    found, validated = list[Found](), list[Found]()
    for file in _wanted(folder, files):
        try:
            rows = parquet.read_rows(file, folder.problems, partial(_save, folder))
        except NoManifest as error:
            folder.problems.skip(file, error.cause, error.advice)
        except FileError as error:
            error.report(folder.problems)
        else:
            listed = found_in_rows(folder, file, rows, folder.problems)
            if _split_of(file) == _VALIDATED:
                validated += listed
            else:
                found += in_named_sets(folder, file, listed)
    found = with_validated(folder, found, validated)
    # The language of a whole dataset says nothing of a borrowed word.
    if len({entry.utterance.language for entry in found}) == 1:
        found = [e._replace(utterance=replace(e.utterance, language=None)) for e in found]
    yield from found


def _wanted(folder: Folder, files: list[Path]) -> Iterator[Path]:
    """Yield the shards, but for unvalidated ones and the configurations of other languages."""
    codes = tuple(folder.reading.languages)
    configurations = {file: list(filter(_is_language, folder.parts(file)[:-1])) for file in files}
    # One such as `hi-en` or `en_us` is ours if either of its parts is.
    meant = {
        file: {language_meant(part, codes) for name in names for part in re.split("[-_]", name)}
        for file, names in configurations.items()
    }
    # If none has the main language's code, it may be there under another.
    has_main = any(code in found for code in codes[:1] for found in meant.values())
    for file, names in configurations.items():
        if has_main and meant[file] == {None}:
            folder.notes["Configurations left out, as no --language names them"][names[0]] = None
        elif _split_of(file) in _UNVALIDATED and not folder.lone:
            advice = "to use it all the same, begin its name with train"
            folder.problems.skip(file, "its name says that its text is not validated", advice)
        else:
            yield file


def _split_of(shard: Path) -> str:
    """Return `other` for other-00000-of-00002.parquet, and for partial-other/0000.parquet."""
    name = shard.parent.name if shard.stem.isdecimal() else shard.stem
    return re.sub(r"^partial-|[-_]\d.*", "", name.lower())


def _is_language(name: str) -> bool:
    first = re.split("[-_]", name.lower())[0]
    is_code = len(first) <= 3 and langcodes.tag_is_valid(first) and not set_named([first])
    return is_code or any(re.fullmatch(names, first) for names in TRANSLATED_INTO.values())


def _save(folder: Folder, name: str, content: bytes) -> str:
    """Write a recording once, under a name that its bytes decide and that is safe on any system."""
    stem, suffix = PurePosixPath(name).stem, PurePosixPath(name).suffix.lower()
    stem = "_".join(re.findall(r"[^\W_]+", stem))[:_STEM] or "audio"
    name = f"{stem}-{hashlib.sha256(content).hexdigest()[:16]}"
    name += suffix if suffix in AUDIO else ".audio"
    if not folder.reading.needs_audio:
        return name
    path = (folder.reading.unpacked or _temporary_folder()) / name
    if not path.is_file() or path.stat().st_size != len(content):
        with replacing(path) as temporary:
            temporary.write_bytes(content)
    return str(path)


@cache
def _temporary_folder() -> Path:
    atexit.register(shutil.rmtree, path := tempfile.mkdtemp(prefix="mixphone-"), ignore_errors=True)
    return Path(path)
