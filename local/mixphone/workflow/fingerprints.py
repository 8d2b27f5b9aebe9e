"""Checksums of the user's files, which change with their content and not when they are touched."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

from mixphone.files import sha256, write_text
from mixphone.formats.fields import files_named, is_command


def digest(value: object) -> str:
    """Return a checksum of a value, by how Python writes it."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()


class Fingerprints:
    """Remembers each file's SHA-256, in the file `memory`, until its size or its dates change."""

    def __init__(self, memory: Path) -> None:
        self._memory, self._known, self._changed = memory, {}, False
        with suppress(OSError, ValueError, TypeError):
            self._known = dict(json.loads(memory.read_bytes()))

    def of(self, path: Path) -> str:
        """Return "" for a file that cannot be read, since the job that needs it will say why."""
        try:
            status = os.stat(path)
            seen = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
            if self._known.get(str(path), [])[1:] != seen:
                self._known[str(path)] = [sha256(path) if os.path.isfile(path) else "", *seen]
                self._changed = True
        except (OSError, ValueError):
            return ""
        return str(self._known[str(path)][0])

    def of_audio(self, audio: str) -> str:
        """Return that of an utterance's audio. A command counts with the files that it names."""
        if is_command(audio):
            return digest([audio, *(self.of(Path(file)) for file in files_named(audio))])
        return self.of(Path(audio)) or audio

    def save(self) -> None:
        if self._changed:
            with suppress(OSError):  # the files can be read again
                write_text(self._memory, json.dumps(self._known))
