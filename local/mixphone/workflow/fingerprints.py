"""Short texts that change when a rule's input or code does, and not when a file is only touched."""

import ast
import hashlib
import json
import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

from mixphone.files import write_text
from mixphone.formats.fields import files_named, is_command
from mixphone.portability.platforms import cache_folder

PACKAGE = Path(__file__).parents[1]
# These change no result: a job's settings reach it as its arguments.
INERT = re.compile(
    r"(workflow\.(job|layout|fingerprints)|recipe\.(schema|steps|values)|portability"
    r"|files|modules|problems|progress|parallel)\b"
)


def digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Fingerprints:
    """Remembers each file's stamp until its size or its dates change."""

    def __init__(self, memory: Path) -> None:
        self._memory, self._known, self._changed = memory, {}, False
        with suppress(OSError, ValueError, TypeError):
            self._known = dict(json.loads(memory.read_bytes()))

    def of(self, path: Path, how: Callable[[Path], str] = sha256) -> str:
        """Empty for a file that cannot be read; the job that needs it says why."""
        try:
            status = os.stat(path)
            seen = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
            if self._known.get(str(path), [])[1:] != seen:
                self._known[str(path)] = [how(path) if os.path.isfile(path) else "", *seen]
                self._changed = True
        except (OSError, ValueError):
            return ""
        return str(self._known[str(path)][0])

    def of_audio(self, audio: str) -> str:
        """Of an utterance's recording. A command counts with the files that it names."""
        if is_command(audio):
            return digest([audio, *(self.of(Path(file)) for file in files_named(audio))])
        return self.of(Path(audio)) or audio

    def code(self, *modules: str) -> str:
        """Of these modules of the package and all that they import, comments and layout aside."""
        found = [name for module in modules for name in _named(module)]
        for module in found:
            found += [one for one in _imports(module) if one not in found]
        files = [_file(module) for module in sorted(found)]
        pages = [p for f in files if f.stem == "page" for p in sorted(f.parent.glob("templates/*"))]
        of = self._of_code.of
        return digest([[of(path, _syntax) for path in files], list(map(of, pages))])[:12]

    @cached_property
    def _of_code(self) -> "Fingerprints":
        """All output folders share these, since parsing the package takes seconds."""
        return Fingerprints(cache_folder("code") / f"{digest([PACKAGE, sys.version])[:16]}.json")

    def save(self) -> None:
        if "_of_code" in vars(self):
            self._of_code.save()
        if self._changed:
            with suppress(OSError):  # they can be read again
                write_text(self._memory, json.dumps(self._known))


def _named(pattern: str) -> list[str]:
    """`package.*` stands for a package whose modules are found by a registry."""
    if not pattern.endswith(".*"):
        return [pattern]
    paths = sorted((PACKAGE / pattern[:-2]).rglob("[!_]*.py"))
    return [".".join(path.relative_to(PACKAGE).with_suffix("").parts) for path in paths]


def _file(module: str) -> Path:
    path = PACKAGE.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _imports(module: str) -> Iterable[str]:
    text, found = _file(module).read_text(encoding="utf-8"), set[str]()
    for source, names in re.findall(r"from mixphone\.?([\w.]*) import (\([^)]*|.*)", text):
        found |= {source, *(f"{source}.{name}".lstrip(".") for name in re.findall(r"\w+", names))}
    there = (one for one in found if one and not INERT.match(one) and _file(one).is_file())
    return sorted(one for one in there if one == one.lower())  # a file system may ignore case


def _syntax(path: Path) -> str:
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        documented = ast.Module | ast.ClassDef | ast.FunctionDef
        if isinstance(node, documented) and ast.get_docstring(node):
            del node.body[0]
    return digest(ast.unparse(tree))
