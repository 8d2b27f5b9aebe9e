"""Lexicons, spelling rules and word lists, known by names such as `lexicon_es.txt` or `es.dict`."""

import re
from pathlib import Path

from mixphone.corpus.importers.folder import Folder

_KINDS = {
    "lexicon": r"lexiconp?|dict?|dictionary|lex",
    "rules": r"rules|spelling",
    "words": r"words|wordlist|vocab(ulary)?",
    "ipa": r"ipa",
}


def find_language_files(folder: Folder) -> dict[str, dict[str, Path]]:
    """For each language, its files by their recipe key. A lone language need not be named."""
    found: dict[str, dict[str, Path]] = {code: {} for code in folder.languages}
    files = folder.untaken(".txt", ".tsv", ".csv", ".dic", ".dict", ".lex", ".rules")
    for file in sorted(files, key=lambda file: len(file.parts)):
        for code, own in found.items():
            language = rf"({re.escape(code)}[-_. ]){'?' * (len(found) == 1)}"
            for key, kind in _KINDS.items():
                name = rf"({language}({kind})|({kind})[-_. ]{re.escape(code)})(\.[a-z]+)?"
                if re.fullmatch(name, file.name.lower()) and not folder.recording_of(file):
                    own.setdefault(key, file)
                    folder.take(file)
    return found
